"""The right to write into a run's folder."""

import errno
import os
import re
import sys
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from masw_dist.errors import InputError, MaswError, require
from masw_dist.store.folder import TEMPORARY, Folder, remedy, temporary_name
from masw_dist.store.record import MANIFEST

_LOCK = ".masw-lock"
_OWNER = ".masw-owner"
_LEFT_BY_FILE_BROWSERS = re.compile(
    r"\.DS_Store|\._.*|\.localized|(eh)?Thumbs\.db|desktop\.ini|\.directory", re.IGNORECASE
)
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.ENOTSUP)


@dataclass(frozen=True)
class Claim:
    """Not every store has locks, so the newest writer also leaves a token, and an older one stops on seeing it."""

    folder: Folder
    token: str

    def is_current(self) -> bool:
        """On a worker, this also shows that it sees the driver's folder."""
        return self.folder.read(_OWNER) == self.token.encode()

    def require_current(self) -> None:
        if not self.is_current():
            raise MaswError(f"Another run has taken over {self.folder}, or it was removed. This one has stopped.")


def holds_a_run(folder: Folder) -> bool:
    """False for a new or empty folder. One that holds anything else is refused."""
    require(
        not folder.is_local or os.path.isdir(folder.location) or not os.path.lexists(folder.location),
        f"{folder} is a file: give --out a new or empty folder.",
    )
    names = {name for name in folder.list() if name not in (_LOCK, _OWNER) and not TEMPORARY.fullmatch(name)}
    names = {name for name in names if not _LEFT_BY_FILE_BROWSERS.fullmatch(name)}
    require(
        MANIFEST in names or not names,
        f"{folder} holds other files, which masw will not overwrite: give --out a new or empty folder.",
    )
    return bool(names)


@contextmanager
def claim(folder: Folder) -> Iterator[Claim]:
    """The operating system frees the lock when its holder dies, however that happens."""
    with ExitStack() as stack:
        if folder.is_local:
            try:
                os.makedirs(folder.location, exist_ok=True)
                if _has_locks(folder):
                    stack.enter_context(FileLock(folder.path(_LOCK), timeout=0))
            except Timeout:
                raise InputError(
                    f"Another masw run is writing to {folder}: wait for it, or use another --out."
                ) from None
            except OSError as error:
                advice = remedy(error, "Give --out another folder")
                raise MaswError(f"Cannot write to {folder}: {error.strerror}. {advice}.") from error
        held = Claim(folder, uuid.uuid4().hex)
        folder.write(_OWNER, held.token.encode())
        yield held


def _has_locks(folder: Folder) -> bool:
    """Lustre and some NFS mounts have none. filelock would fail there, or leave a marker that outlives a killed run."""
    if sys.platform == "win32":
        return True
    import fcntl

    probe = Path(folder.path(temporary_name()))
    try:
        with probe.open("wb") as file:
            fcntl.flock(file.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in _NO_LOCKS:
            return False
        raise
    finally:
        probe.unlink(missing_ok=True)
    return True
