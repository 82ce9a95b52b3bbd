"""The first of a run's designs, by rising cost, that keeps its promise in simulation."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from itertools import islice
from typing import Any

from masw_dist.api.result import Result
from masw_dist.confirmation import words
from masw_dist.confirmation.candidates import candidates
from masw_dist.confirmation.search import Search
from masw_dist.confirmation.trials import Refusal, Simulator
from masw_dist.confirmation.workers import Workers
from masw_dist.distributed.settings import RaySettings
from masw_dist.errors import InputError, NoDesignError, brief, require
from masw_dist.query.source import require_finished
from masw_dist.report.progress import status_display
from masw_dist.simulation.check import MOST_TRIALS
from masw_dist.store.reader import Stored
from masw_dist.values import convert, field_types, to_int

_FEWEST_TRIALS = 1_000  # where a power of 0.8 already has a standard error of 0.013


def confirm(
    stored: Stored,
    arguments: Sequence[str],
    settings: Mapping[str, Any] | None,
    *,
    trials: int,
    seed: int,
    limit: int,
    partial: bool,
    progress: bool,
) -> Result:
    study = stored.manifest.study
    ray = _ray_settings(arguments, settings)
    trials = to_int("--trials", trials)
    seed = to_int("--seed", seed)
    limit = to_int("--limit", limit)
    require(
        _FEWEST_TRIALS <= trials <= MOST_TRIALS,
        f"--trials {trials} is out of range: give {_FEWEST_TRIALS:,} to {MOST_TRIALS:,}. Fewer cannot confirm a power.",
    )
    require(seed >= 0, f"--seed {seed} is out of range: give a whole number from 0.")
    require(1 <= limit <= 10**9, f"--limit {limit} is out of range: give 1 to 1,000,000,000 designs.")
    _require_a_promise(stored, partial)
    with ExitStack() as stack:
        show = stack.enter_context(status_display(progress))
        workers = Workers(Simulator(study, seed), ray, stack, trials)
        search = Search(candidates(stored), workers, trials, lambda *at: show(words.progress_words(trials, *at)))
        verdicts = list(islice(search.verdicts(), limit))
        is_cut_short = len(verdicts) == limit and search.has_more()
    if not verdicts:
        raise NoDesignError(
            "No stored design reaches the power even by the formula, so there is none to confirm. "
            "`masw best` says how near they come: run again with more clusters or a larger m."
        )
    last = verdicts[-1]
    if last.is_confirmed:
        layout = words.blocks_of(stored, verdicts, seed)
        return Result(words.rows_of(verdicts), layout, words.notes_of(stored, verdicts))
    if isinstance(last.found, Refusal) and all(isinstance(own.found, Refusal) for own in verdicts):
        raise InputError(f"No design of this run can be simulated. {last.found.words}")
    raise NoDesignError(words.why_none(stored, verdicts, is_cut_short))


def _require_a_promise(stored: Stored, partial: bool) -> None:
    study = stored.manifest.study
    require_finished(stored, partial)
    require(
        study.has_target,
        "This run promises no power, so there is nothing to confirm: run again with test.delta and test.power.",
    )
    require(
        all(block.model.custom is None for block in study.blocks),
        "model.custom cannot be simulated, since it names no variances to estimate, so its designs cannot be "
        "confirmed: run again with a built-in model.",
    )


def _ray_settings(arguments: Sequence[str], settings: Mapping[str, Any] | None) -> RaySettings:
    """The study is the run's own, so only where to work may be set."""
    given = {key: value for key, _, value in (str(argument).partition("=") for argument in arguments)}
    require(settings is None or isinstance(settings, Mapping), "settings must map keys to values.")
    kinds = {f"ray.{name}": kind for name, kind in field_types(RaySettings).items()}
    values = {}
    for key, value in {**given, **(settings or {})}.items():
        require(
            key in kinds,
            f"confirm cannot use {brief(key)}: it simulates the run's own study, and takes only {' and '.join(kinds)}. "
            "Give other settings to `masw run`, or to `masw simulate` with one design.",
        )
        if value is not None and (key, value) != ("ray.workers", "auto"):
            values[key.removeprefix("ray.")] = convert(key, value, kinds[key])
    return RaySettings(**values)
