"""The right to write into a run's folder."""

import os
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from filelock import FileLock, Timeout

from masw_dist.errors import InputError, MaswError, require
from masw_dist.store import manifest
from masw_dist.store.folder import TEMPORARY, Folder

_LOCK, _OWNER = ".masw-lock", ".masw-owner"


@dataclass(frozen=True)
class Claim:
    """An object store has no locks, so the newest writer also leaves a token, and an older one stops on seeing it."""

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
    require(
        manifest.NAME in names or not names,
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
                stack.enter_context(FileLock(folder.path(_LOCK), timeout=0))
            except Timeout:
                raise InputError(
                    f"Another masw run is writing to {folder}: wait for it, or use another --out."
                ) from None
            except OSError as error:
                raise MaswError(f"Cannot write to {folder}: {error.strerror}. Give --out another folder.") from error
        held = Claim(folder, uuid.uuid4().hex)
        folder.write(_OWNER, held.token.encode())
        yield held
