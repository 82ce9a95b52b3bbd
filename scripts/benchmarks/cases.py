"""What every section shares: a search to time, and how to time it."""

import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from statistics import median
from typing import NamedTuple

from benchmarks.commands import CHECKOUT, BenchmarkError, Timed, Version

Figures = Iterator[tuple[str, str]]
FOLDER = "run"


class Case(NamedTuple):
    name: str
    settings: str
    smaller: str  # overrides that make it quick, and need the same kernels
    cold: bool = False  # whether it starts from an empty kernel cache


def merged(*settings: str) -> str:
    """Of two values for one key, the later stands."""
    return " ".join({setting.partition("=")[0]: setting for text in settings for setting in text.split()}.values())


def typical(runs: Sequence[Timed]) -> Timed:
    """The median time, and the most memory."""
    return Timed(median(run.seconds for run in runs), max(run.megabytes for run in runs), runs[-1].output)


def without_compiling(version: Version, command: Callable[[], Timed]) -> Timed:
    """A command that had to compile a kernel is timed again."""
    before, timed = version.compiled(), command()
    return timed if version.compiled() == before else command()


@dataclass
class Bench:
    beside: Version | None = None
    repeats: int = 1
    small: bool = False
    faults: list[str] = field(default_factory=list)
    _warmed: set[tuple[Case, Version]] = field(default_factory=set)

    def fault(self, words: str) -> str:
        """The benchmark goes on, and fails at its end."""
        self.faults.append(words)
        return f"FAILED: {words}"

    def settings(self, case: Case) -> str:
        return merged(case.settings, case.smaller) if self.small else case.settings

    def warm(self, case: Case, version: Version = CHECKOUT) -> None:
        if not case.cold and (case, version) not in self._warmed:
            _search(version, merged(case.settings, case.smaller, "ray.workers=0"), "warming")
            self._warmed.add((case, version))

    def once(self, case: Case, version: Version = CHECKOUT, folder: str = FOLDER) -> Timed:
        if not case.cold:
            return without_compiling(version, lambda: _search(version, self.settings(case), folder))
        with tempfile.TemporaryDirectory() as empty:
            return _search(replace(version, kernels=Path(empty)), self.settings(case), folder)

    def time(self, *cases: Case) -> list[Timed]:
        """In this checkout, taking turns so that a drifting machine slows all alike. The last stays in FOLDER."""
        for case in cases:
            self.warm(case)
        turns = [[self.once(case) for case in cases] for _ in range(self.repeats)]
        return [typical(runs) for runs in zip(*turns, strict=True)]

    def take_turns(self, command: Callable[[Version], Timed]) -> tuple[dict[Version, Timed], str]:
        """This checkout and any revision, each going first in turn. If the revision fails, its error instead."""
        runs: dict[Version, list[Timed]] = {version: [] for version in (CHECKOUT, self.beside) if version}
        refusal = ""
        for turn in range(self.repeats):
            for version in list(runs)[:: -1 if turn % 2 else 1]:
                try:
                    runs[version].append(command(version))
                except BenchmarkError as error:
                    if version == CHECKOUT:
                        raise
                    refusal = str(error)
                    del runs[version]
        return {version: typical(own) for version, own in runs.items()}, refusal


def _search(version: Version, settings: str, folder: str) -> Timed:
    shutil.rmtree(folder, ignore_errors=True)
    return version.masw(f"run {settings} --out {folder}")
