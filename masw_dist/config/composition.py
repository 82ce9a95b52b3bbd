"""The files that make a configuration, in the order that Hydra gives their defaults lists.

Hydra sees only the lists, with a number for each file. It would misread the files' values (see `syntax`), and it
would expand `${...}` in a name. `hydra.compose` reads whole files, so this calls the private functions beneath it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydra._internal.defaults_list import Overrides, _create_defaults_tree, _create_root, _tree_to_list
from hydra.core.default_element import ConfigDefault, GroupDefault, InputDefault
from hydra.plugins.config_source import ConfigResult
from omegaconf import DictConfig

from masw_dist.config import shipped
from masw_dist.config.documents import Choice, Document, Entry, Inclusion, Own
from masw_dist.config.layers import Setting
from masw_dist.config.lookup import Disk, require_file, unknown_option
from masw_dist.errors import require

_MOST_READS = 300  # Hydra reads up to four times for each file that is named
_NO_VALUES = DictConfig({})
_MOST_KEPT = 100

_composed: dict[str, "_Composition"] = {}  # every point of a sweep asks again, and Hydra takes milliseconds


def composed_settings(path: Path | None, choices: Mapping[str, Any]) -> tuple[Setting, ...]:
    """What the user's file and choices of options set. The last setting of a key wins.

    A choice takes the place of the file's own for that group. Where the file has none, an experiment goes beneath
    the file, and any other option above it.
    """
    if path is not None:
        require_file(path)
    request = repr((path, choices))
    known = _composed.get(request)
    if known is None or not known.disk.is_unchanged():
        known = _compose(path, choices)
        if len(_composed) >= _MOST_KEPT:
            _composed.clear()
        _composed[request] = known
    return known.settings


def _compose(path: Path | None, choices: Mapping[str, Any]) -> "_Composition":
    disk = Disk()
    folders = [Path(), shipped.CONF]
    files = []
    if path is not None:
        folders.insert(0, path.parent)
        files.append(_Source(path))
    listed = _Repository(folders, disk).compose(files, choices).listed_groups
    beneath = [Choice(group, None) for group in choices if group not in listed and group == "experiment"]
    above = [Choice(group, None) for group in choices if group not in listed and group != "experiment"]
    return _Repository(folders, disk).compose([*beneath, *files, *above], choices)


@dataclass(frozen=True)
class _Source:
    """A file that has been found."""

    path: Path
    group: str | None = None  # of which it is an option


@dataclass(frozen=True)
class _Option:
    """A file that is looked for only if no later choice replaces it."""

    group: str
    name: Any
    named_in: Path | None
    optional: bool = False


@dataclass(frozen=True)
class _Composition:
    settings: tuple[Setting, ...]
    listed_groups: set[str]  # those for which some file makes a choice
    disk: Disk


class _Repository:
    """As much of Hydra's IConfigRepository as its defaults tree reads. It serves one composition."""

    def __init__(self, folders: list[Path], disk: Disk) -> None:
        self._disk = disk
        self._folders = folders  # which hold the groups' folders. The first match wins
        self._numbered: list[_Source | _Option] = []
        self._loaded: dict[str, ConfigResult] = {}
        self._settings: dict[str, tuple[Setting, ...]] = {}
        self._listed_groups: set[str] = set()
        self._reads = 0

    def compose(self, entries: Sequence[_Source | Choice], choices: Mapping[str, Any]) -> _Composition:
        """`choices` replace any that the entries make."""
        overrides = [self._override(Choice(group, option), None) for group, option in choices.items()]
        self._keep("root", (), [*self._defaults_list([*entries, Own()], None), *overrides])
        repository: Any = self
        tree = _create_defaults_tree(
            repo=repository,
            root=_create_root("root", with_hydra=False),
            is_root_config=True,
            skip_missing=False,
            interpolated_subtree=False,
            overrides=Overrides(repository, []),
        )
        # A group that is chosen twice has the last option in both places. The first place is the one that Hydra keeps.
        paths = dict.fromkeys(str(default.config_path) for default in _tree_to_list(tree))
        settings = tuple(setting for path in paths for setting in self._settings[path])
        return _Composition(settings, self._listed_groups, self._disk)

    def config_exists(self, config_path: str) -> bool:
        return True  # `load_config` explains a missing file better

    def load_config(self, config_path: str) -> ConfigResult:
        self._reads += 1
        require(
            self._reads <= _MOST_READS,
            "The defaults lists name too many files, or lead back to one of them: remove the loop.",
        )
        if config_path not in self._loaded:
            source = self._source(self._numbered[int(config_path.rpartition("/")[2])])
            document = self._disk.read(source.path, source.group) if source else Document()
            self._keep(config_path, document.settings, self._defaults_list(document.entries, source))
        return self._loaded[config_path]

    def _keep(self, config_path: str, settings: tuple[Setting, ...], defaults: list[InputDefault]) -> None:
        self._settings[config_path] = settings
        self._loaded[config_path] = ConfigResult("masw", config_path, _NO_VALUES, {"package": "_global_"}, defaults)

    def _source(self, named: _Source | _Option) -> _Source | None:
        """None for an option that sets nothing."""
        if isinstance(named, _Source):
            return named
        folders = [named.named_in.parent, *self._folders] if named.named_in else self._folders
        path = None
        if isinstance(named.name, str):
            path = self._disk.find(named.name, [folder / named.group for folder in folders], named.named_in)
        if path is None and not named.optional:
            raise unknown_option(named.group, named.name, folders)
        repeats_defaults = path == shipped.CONF / named.group / "default.yaml"
        return None if path is None or repeats_defaults else _Source(path, named.group)

    def _defaults_list(self, entries: Sequence[Entry | _Source], within: _Source | None) -> list[InputDefault]:
        places: list[InputDefault] = []
        overrides: dict[str, InputDefault] = {}
        for entry in (resolved for written in entries for resolved in self._resolved(written, within)):
            if isinstance(entry, Own):
                places.append(ConfigDefault(path="_self_"))
            elif isinstance(entry, Choice):
                self._listed_groups.add(entry.group)
                places.append(self._place(entry, within))
                if entry.overrides:
                    overrides[entry.group] = self._override(entry, within)
            else:
                places.append(ConfigDefault(path=f"/{self._number(entry)}"))
        return [*places, *overrides.values()]

    def _place(self, choice: Choice, within: _Source | None) -> InputDefault:
        """A list of its own, which both chooses and overrides. So a choice replaces an earlier one, if there is any."""
        path = f"choice_{len(self._loaded)}"
        place = GroupDefault(group=f"/{choice.group}", value=[])
        self._keep(path, (), [place, ConfigDefault(path="_self_"), self._override(choice, within)])
        return ConfigDefault(path=f"/{path}")

    def _override(self, choice: Choice, within: _Source | None) -> InputDefault:
        numbers = [self._number(option) for option in _options(choice, within)]
        return GroupDefault(group=f"/{choice.group}", value=numbers, override=True)

    def _resolved(self, entry: Entry | _Source, within: _Source | None) -> list[Own | Choice | _Source | _Option]:
        """An inclusion as the file that it names. An option that names another of its own group builds on that."""
        if isinstance(entry, Choice) and within is not None and entry.group == within.group:
            return [*_options(entry, within)]
        if not isinstance(entry, Inclusion):
            return [entry]
        assert within is not None
        group = entry.group or within.group
        if beside := self._disk.find(entry.name, [within.path.parent / (entry.group or "")], within.path):
            return [_Source(beside, group)]
        if entry == Inclusion("config"):  # the defaults, which lie beneath already
            return []
        if group in (None, "experiment") and within.group != "experiment":
            return [Choice("experiment", entry.name)]
        return [_Option(str(group), entry.name, within.path)]

    def _number(self, named: _Source | _Option) -> str:
        self._numbered.append(named)
        return str(len(self._numbered) - 1)


def _options(choice: Choice, within: _Source | None) -> list[_Option]:
    if choice.option is None:
        return []
    names = choice.option if isinstance(choice.option, list | tuple) else [choice.option]
    return [_Option(choice.group, name, within.path if within else None, choice.optional) for name in names]
