"""A run's folder, on a file system or an object store. Each file appears whole or not at all."""

import os
import re
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from masw_dist.errors import MaswError, brief, require
from masw_dist.store.buckets import Address, explained, open_bucket, upload
from masw_dist.store.waiting import off_the_clock, outlasting_outages

Location = str | os.PathLike[str]
Value = TypeVar("Value")

TEMPORARY = re.compile(r"\.masw-[0-9a-f]{32}\.tmp")
_PAUSES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.4, 0.6, 0.6)  # seconds
_LONGEST_WINDOWS_PATH = 260

_reached: set[str] = set()  # buckets that have answered. Silence from another is more likely a wrong address


@dataclass(frozen=True)
class Folder:
    """`location` is an absolute path, since workers have another working directory, or an s3:// URI."""

    location: str

    @classmethod
    def at(cls, location: Location) -> "Folder":
        text = os.fspath(location).removeprefix("file://")
        require(text and "\0" not in text, "The run's folder is not a usable name: give a path or an s3:// URI.")
        if text.startswith("s3://"):
            return cls(text)
        require(not re.match(r"\w+://", text), f"{brief(text)} is not supported: give a path or an s3:// URI.")
        return cls(os.path.abspath(os.path.expanduser(text)))

    @property
    def is_local(self) -> bool:
        return not self.location.startswith("s3://")

    def __str__(self) -> str:
        """Without any credentials."""
        return self.location if self.is_local else str(Address.of(self.location))

    def child(self, name: str) -> "Folder":
        options = "" if self.is_local else Address.of(self.location).options
        return Folder(f"{self.location.removesuffix(options).rstrip('/')}/{name}{options}")

    @property
    def may_be_listed(self) -> bool:
        return not self.is_local or os.path.isdir(self.location)

    def filesystem(self) -> Any:
        if self.is_local:
            from pyarrow.fs import LocalFileSystem

            return LocalFileSystem()
        return open_bucket(self.location)[0]

    def path(self, name: str) -> str:
        return f"{self.location if self.is_local else open_bucket(self.location)[1]}/{name}".rstrip("/")

    def read(self, name: str) -> bytes | None:
        """None if there is no such file."""
        return self._call("read", name, lambda: self._read(name))

    def write(self, name: str, content: bytes | memoryview) -> None:
        self._call("write", name, lambda: self._write(name, content))

    def list(self, within: str = "") -> dict[str, int]:
        """The size of each entry, by name."""
        return self._call("list", within, lambda: self._list(within))

    def delete(self, name: str) -> None:
        """For files that the run no longer needs. One that stays open elsewhere is left for the next run to tidy."""
        self._call("delete", name, lambda: self._delete(name))

    def _call(self, verb: str, name: str, action: Callable[[], Value]) -> Value:
        """Explain a failure, and wait out an outage."""

        def attempt() -> Value:
            try:
                return action()
            except OSError as error:
                raise self._explained(error, verb, name) from error

        with off_the_clock():
            if self.is_local:
                return attempt()
            bucket = Address.of(self.location).bucket
            result = outlasting_outages(attempt, f"s3://{bucket}") if bucket in _reached else attempt()
            _reached.add(bucket)
            return result

    def _explained(self, error: OSError, verb: str, name: str) -> MaswError:
        what = f"Cannot {verb} {self}/{name}"
        if not self.is_local:
            return explained(error, what)
        usual = "Free some space or check access" if verb == "write" else "Check the location and access to it"
        cause = brief(error.strerror or error, 300)
        return MaswError(f"{what}: {cause}. {remedy(error, usual)}, then give the same command again.")

    def _read(self, name: str) -> bytes | None:
        with suppress(FileNotFoundError, NotADirectoryError):
            if self.is_local:
                return _patiently(Path(self.path(name)).read_bytes)
            with self.filesystem().open_input_stream(self.path(name), compression=None) as stream:
                return bytes(stream.read())
        return None

    def _write(self, name: str, content: bytes | memoryview) -> None:
        if not self.is_local:
            upload(self.filesystem(), self.path(name), content)
            return
        Path(self.path(name)).parent.mkdir(parents=True, exist_ok=True)
        with replacing(Path(self.path(name))) as temporary, temporary.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())

    def _list(self, within: str) -> dict[str, int]:
        if self.is_local:
            sizes = {}
            for entry in os.scandir(self.path(within)) if os.path.exists(self.path(within)) else ():
                with suppress(FileNotFoundError):  # a running writer has just renamed it
                    sizes[entry.name] = entry.stat().st_size
            return sizes
        from pyarrow.fs import FileSelector

        found = self.filesystem().get_file_info(FileSelector(self.path(within), allow_not_found=True))
        return {info.base_name: info.size or 0 for info in found}

    def _delete(self, name: str) -> None:
        with suppress(FileNotFoundError):
            if self.is_local:
                with suppress(PermissionError):
                    _patiently(lambda: os.remove(self.path(name)))
            else:
                self.filesystem().delete_file(self.path(name))


def temporary_name() -> str:
    return f".masw-{uuid.uuid4().hex}.tmp"


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """A temporary path that takes the target's place only if the block succeeds."""
    temporary = target.with_name(temporary_name())
    try:
        yield temporary
        _patiently(lambda: os.replace(temporary, target))
    finally:
        with suppress(OSError):  # it must not hide the first failure
            _patiently(temporary.unlink)


def _patiently(action: Callable[[], Value]) -> Value:
    """Windows refuses to touch a file that is open elsewhere, as in a reader of the run or a virus scanner."""
    for pause in _PAUSES:
        try:
            return action()
        except PermissionError:
            time.sleep(pause)
    return action()


def remedy(error: OSError, usual: str) -> str:
    """What to do about a failure with a file, where its cause shows."""
    if sys.platform == "win32" and len(str(error.filename or "")) >= _LONGEST_WINDOWS_PATH:
        return f"Windows ends paths at {_LONGEST_WINDOWS_PATH} characters: choose a shorter one"
    if isinstance(error, PermissionError):
        return "Close any program that has it open, or check access to it"
    return usual
