"""Which file a name in a defaults list, or a choice such as model=low, stands for."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from masw_dist.config import shipped
from masw_dist.config.documents import Document, read_document
from masw_dist.config.layers import GROUPS
from masw_dist.errors import InputError, brief
from masw_dist.sheets.files import label
from masw_dist.values import did_you_mean, field_types, shown


class Disk:
    """Finds and reads files, and remembers what it saw, so that an edited or new file is never missed."""

    def __init__(self) -> None:
        self._seen: dict[tuple[Callable[..., Any], tuple[Any, ...]], Any] = {}

    def find(self, name: str, folders: Sequence[Path], named_in: Path | None) -> Path | None:
        return self._look(_find, name, tuple(folders), named_in)

    def read(self, path: Path, group: str | None) -> Document:
        return self._look(read_document, path, group)

    def is_unchanged(self) -> bool:
        return all(_is_same(look(*arguments), result) for (look, arguments), result in self._seen.items())

    def _look(self, look: Callable[..., Any], *arguments: Any) -> Any:
        self._seen[look, arguments] = look(*arguments)
        return self._seen[look, arguments]


def _is_same(found: Path | Document | None, before: Path | Document | None) -> bool:
    """Documents are cached by content. Two that are equal could still differ in their quotes."""
    return found is before if isinstance(found, Document) else found == before


def _find(name: str, folders: Sequence[Path], named_in: Path | None) -> Path | None:
    """The first NAME.yaml. A file never names itself, so a user's sohip.yaml can build on the shipped one."""
    for folder in folders:
        path = folder / f"{name.removesuffix('.yaml')}.yaml"
        if os.path.isfile(os.path.expanduser(path)) and not (named_in and _is_one_file(path, named_in)):
            return path
    return None


def _is_one_file(first: Path, second: Path) -> bool:
    return os.path.samefile(os.path.expanduser(first), os.path.expanduser(second))


def unknown_option(group: str, option: Any, folders: Sequence[Path]) -> InputError:
    known = sorted({name for folder in folders for name in shipped.options(group, Path(os.path.expanduser(folder)))})
    listing = brief(", ".join(known), 300)
    if option == "???":
        return InputError(f"{group} is left to be chosen: add {group}=NAME, with one of {listing}.")
    hint = did_you_mean(shown(option), known)
    if not hint:
        hint = f" An option of your own is a file {group}/NAME.yaml, beside your YAML file or in the working folder."
        if group in GROUPS and (names := list(field_types(GROUPS[group]))):
            hint += f" To set a key, name it, as in {group}.{names[0]}."
    return InputError(f"{group}={shown(option)} is not one of {listing}.{hint}")


def require_file(path: Path) -> None:
    if not os.path.exists(os.path.expanduser(path)):
        close = did_you_mean(path.stem, shipped.options("experiment")).replace("mean ", "mean experiment=")
        raise InputError(f"There is no file {label(path)}: give a YAML file, or settings as key=value.{close}")
