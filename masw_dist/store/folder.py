"""A run's folder, on a file system or an object store. Each file appears whole or not at all."""

import os
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, urlencode, urlsplit

from masw_dist.errors import InputError, MaswError, brief, require

Location = str | os.PathLike[str]

TEMPORARY = re.compile(r"\.masw-[0-9a-f]{32}\.tmp")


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
        return self.location if self.is_local else re.sub(r"//.*@", "//", self.location).partition("?")[0]

    def filesystem(self) -> Any:
        if self.is_local:
            from pyarrow.fs import LocalFileSystem

            return LocalFileSystem()
        return _object_store(self.location)[0]

    def path(self, name: str) -> str:
        return f"{self.location if self.is_local else _object_store(self.location)[1]}/{name}".rstrip("/")

    def read(self, name: str) -> bytes | None:
        """None if there is no such file."""
        with self._explaining("read", name), suppress(FileNotFoundError, NotADirectoryError):
            if self.is_local:
                return Path(self.path(name)).read_bytes()
            with self.filesystem().open_input_stream(self.path(name), compression=None) as stream:
                return bytes(stream.read())
        return None

    def write(self, name: str, content: bytes | memoryview) -> None:
        with self._explaining("write", name):
            if self.is_local:
                Path(self.path(name)).parent.mkdir(parents=True, exist_ok=True)
                with replacing(Path(self.path(name))) as temporary, temporary.open("wb") as file:
                    file.write(content)
                    file.flush()
                    os.fsync(file.fileno())
                return
            # An upload is atomic, and a rename would be a copy.
            with self.filesystem().open_output_stream(self.path(name), compression=None) as stream:
                stream.write(content)

    def list(self, within: str = "") -> dict[str, int]:
        """The size of each entry, by name."""
        with self._explaining("list", within):
            if self.is_local:
                sizes = {}
                for entry in os.scandir(self.path(within)) if os.path.exists(self.path(within)) else ():
                    with suppress(FileNotFoundError):  # a running writer has just renamed it
                        sizes[entry.name] = entry.stat().st_size
                return sizes
            from pyarrow.fs import FileSelector

            found = self.filesystem().get_file_info(FileSelector(self.path(within), allow_not_found=True))
            return {info.base_name: info.size or 0 for info in found}

    def delete(self, name: str) -> None:
        with self._explaining("delete", name), suppress(FileNotFoundError):
            os.remove(self.path(name)) if self.is_local else self.filesystem().delete_file(self.path(name))

    @contextmanager
    def _explaining(self, action: str, name: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            remedy = "Free some space or check access" if action == "write" else "Check the location and access to it"
            raise MaswError(
                f"Cannot {action} {self}/{name}: {brief(error.strerror or error, 300)}. "
                f"{remedy}, then give the same command again."
            ) from error


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """A temporary path that takes the target's place only if the block succeeds."""
    temporary = target.with_name(f".masw-{uuid.uuid4().hex}.tmp")
    try:
        yield temporary
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


@cache
def _object_store(uri: str) -> tuple[Any, str]:
    from pyarrow.fs import FileSystem

    # Without a region or an endpoint in the URI, pyarrow asks Amazon for the bucket's, whatever the environment says.
    setting = os.environ.get
    options = {"region": setting("AWS_REGION") or setting("AWS_DEFAULT_REGION")}
    try:
        if endpoint := setting("AWS_ENDPOINT_URL_S3") or setting("AWS_ENDPOINT_URL"):
            options |= {"endpoint_override": urlsplit(endpoint).netloc, "scheme": urlsplit(endpoint).scheme}
        base, _, query = uri.partition("?")
        given = {key: value for key, value in options.items() if value} | dict(parse_qsl(query))
        filesystem, path = FileSystem.from_uri(f"{base}?{urlencode(given)}")
    except ValueError:
        raise InputError(f"{Folder(uri)} is not a usable S3 address: write s3://bucket/prefix.") from None
    return filesystem, path.rstrip("/")
