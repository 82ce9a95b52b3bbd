"""Where the files under conf/ are."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"


def options(group: str, folder: Path = CONF) -> tuple[str, ...]:
    return tuple(sorted(path.stem for path in (folder / group).glob("*.yaml")))
