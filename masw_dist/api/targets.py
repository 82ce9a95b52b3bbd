"""Files that a user asks for. Each appears whole or not at all, and none replaces another unasked."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from masw_dist.errors import MaswError, brief, require
from masw_dist.store.folder import Folder, Location, remedy, replacing


def checked_target(target: Location, suffixes: Sequence[str], force: bool, run: Folder | None = None) -> Path:
    text = os.fspath(target)
    require("://" not in text and "\0" not in text, f"{brief(text)} is not a local file's name: give one.")
    path = Path(os.path.expanduser(text))
    require(
        path.suffix.lower() in suffixes,
        f"The name {brief(path.name)} does not say which format to write: end it with {' or '.join(suffixes)}.",
    )
    if os.path.lexists(path):
        require(not os.path.isdir(path), f"{path} is a folder: give a file's name.")
        inside = run and run.is_local and path.resolve().is_relative_to(Path(run.location).resolve())
        require(not inside or path.suffix != ".parquet", f"{path} may belong to the run itself: give another name.")
        require(force, f"{path} exists already: give another name, or add --force to replace it.")
    return path


@contextmanager
def writing(path: Path) -> Iterator[Path]:
    """A temporary path, which becomes `path` if the block succeeds."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path.absolute()) as temporary:
            yield temporary
    except OSError as error:
        advice = remedy(error, "Check the folder and its space")
        raise MaswError(f"Cannot write {path}: {brief(error.strerror or error, 200)}. {advice}.") from error
