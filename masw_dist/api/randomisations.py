"""Randomise a design's sequences to named sites."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from masw_dist.api.inputs import Settings, read_given, sized_designs, study_for
from masw_dist.api.options import Asked, Delta, Design, Power, PowerType, Scale
from masw_dist.api.questions import answer, refuse_options, refuses_unknown_arguments
from masw_dist.api.result import Result
from masw_dist.api.runs import Run
from masw_dist.api.targets import checked_target, writing
from masw_dist.errors import InputError, brief, require
from masw_dist.evaluation import scores
from masw_dist.query.question import Answer, Question, Row
from masw_dist.query.rows import block_powers, identity
from masw_dist.randomisation import words
from masw_dist.randomisation.chance import drawn
from masw_dist.randomisation.lists import list_file
from masw_dist.randomisation.pool import Pool, Rule, chances_in, pool_of
from masw_dist.randomisation.record import checksum, record_of
from masw_dist.report.words import caveats
from masw_dist.store.folder import Folder, Location
from masw_dist.store.reader import open_stored
from masw_dist.trial import limits
from masw_dist.trial.given import GivenDesign
from masw_dist.trial.study import Study
from masw_dist.values import items, to_float, to_int

_KEEP = 0.1


class _Plan(NamedTuple):
    """What is to be randomised."""

    study: Study
    rows: Sequence[str]
    m: int
    notes: Sequence[str]
    files: dict[str, str]  # the checksum of each that was read, by its name


@refuses_unknown_arguments
def randomise(
    design: Run | Design,
    *arguments: Location,
    seed: int | None = None,
    balance: str | Sequence[str] | None = None,
    keep: float | None = None,
    chances: bool = False,
    candidates: int = limits.CANDIDATES,
    out: Location | None = None,
    force: bool = False,
    settings: Settings = None,
    w: float | None = None,
    criterion: str | None = None,
    power: Power | None = None,
    power_type: PowerType | None = None,
    alpha: float | None = None,
    delta: Delta | None = None,
    scale: Scale | None = None,
    where: str | None = None,
    partial: bool = False,
) -> Result:
    """Draw one allocation to the sites, from those that reach the power: a row for each site.

    `design` is a design with its settings, as for `evaluate`, or a run or its folder. Of a run, the design is the one
    that `best` gives for `w` and the options after it. With `balance`, only the best share `keep` (0.1) stay.
    Past `candidates` allocations, a sample of that many stands in for all. `out` names a CSV or xlsx file for the
    list, and its record goes beside it. With `chances`, the rows give each site's chance of each sequence instead.
    """
    rule = _rule(seed, balance, keep, candidates, chances)
    targets = _targets(out, force, chances)
    asked = Asked(
        criterion=criterion,
        power=power,
        power_type=power_type,
        alpha=alpha,
        delta=delta,
        scale=scale,
        where=where,
        partial=partial,
    )
    if folder := _run_folder(design):
        require(
            not arguments and not settings,
            "A run is randomised under its own settings: remove the others, or give them all with --design.",
        )
        plan = _searched(folder, 0.5 if w is None else w, asked)
    else:
        refuse_options(w, asked)
        plan = _given(design, arguments, settings)
    require(
        rule.candidates * len(plan.rows) <= limits.CANDIDATE_CELLS,
        f"--candidates {rule.candidates} is too many for {len(plan.rows):,} sites: give at most "
        f"{limits.CANDIDATE_CELLS // len(plan.rows):,}.",
    )
    scores.estimates_by_block(plan.study, GivenDesign(plan.rows, _sizes(plan)))  # refuses a design that has none
    pool = pool_of(plan.study, plan.rows, plan.m, rule)
    notes = [*plan.notes, *words.warnings_of(pool), *words.advice(pool)]
    if chances:
        rows = chances_in(pool)
        return Result(rows, words.chance_blocks(pool, rows), notes)
    return _draw(plan, pool, notes, targets)


def _rule(seed: Any, balance: Any, keep: Any, candidates: Any, chances: bool) -> Rule:
    require(
        seed is not None or chances,
        "A randomisation needs a seed, so that it can be repeated: add --seed with a whole number, chosen by someone "
        "who has seen no list.",
    )
    if seed is not None:
        seed = to_int("--seed", seed)
        require(seed >= 0, f"--seed {seed} is negative: give a whole number from 0.")
    names = balance.strip("[] ").split(",") if isinstance(balance, str) else items(() if balance is None else balance)
    if names is None or not all(isinstance(name, str) and name.strip() for name in names):
        raise InputError("--balance must name columns of the sites file, as in --balance beds,region.")
    require(keep is None or names, "--keep has no meaning without --balance: remove it, or name the covariates.")
    keep = _KEEP if keep is None else to_float("--keep", keep)
    require(0 < keep <= 1, f"--keep {keep:g} is out of range: give a share above 0 and up to 1, as in 0.1.")
    candidates = to_int("--candidates", candidates)
    require(
        1 <= candidates <= limits.MOST_CANDIDATES,
        f"--candidates {candidates} is out of range: give 1 to {limits.MOST_CANDIDATES:,}.",
    )
    return Rule(seed, [name.strip() for name in names], float(keep), candidates)


def _targets(out: Location | None, force: bool, chances: bool) -> tuple[Path, Path] | None:
    """The list's and the record's."""
    if out is None:
        require(not force, "--force has no meaning without --out: remove it.")
        return None
    require(not chances, "--chances draws no list for --out to write: remove one. --format csv prints the chances.")
    path = checked_target(out, (".csv", ".xlsx"), force)
    return path, checked_target(f"{path}.record.json", (".json",), force)


def _run_folder(source: Any) -> Folder | None:
    if isinstance(source, Run):
        return Folder.at(source.folder)
    if not isinstance(source, str | os.PathLike):
        return None
    text = os.fsdecode(source)
    return Folder.at(text) if "://" in text or os.path.isdir(os.path.expanduser(text)) else None


def _searched(folder: Folder, w: float, asked: Asked) -> _Plan:
    stored = open_stored(folder)
    study = stored.manifest.study
    found = answer(stored, w, asked)
    design = found.rows[0]["design"]
    m = found.rows[0]["m"]
    instead = f'give --design "{brief(design, 400)}" with the run\'s settings'
    require(study.space.sites, f"This run has no sites to randomise: {instead}, space.m={m} and space.sites=FILE.")
    require(
        study.cost.custom is None and all(block.model.custom is None for block in study.blocks),
        f"Randomising needs the run's custom model or cost, and opening a run never executes code: {instead}.",
    )
    chosen = f"The design is the run's best by criterion {found.question.criterion} at w = {found.w:g}."
    files = {f"{folder}/manifest.json": checksum(folder.read("manifest.json") or b"")}
    return _Plan(found.asked, design.split("|"), m, [chosen, *found.notes], files)


def _given(design: Any, arguments: Sequence[Location], settings: Settings) -> _Plan:
    require(design is not None, "There is nothing to randomise: give a run's folder, or --design with space.sites.")
    reading = read_given(design, None, arguments, settings)
    study = study_for(reading, arguments, settings, None)
    sites = study.space.sites
    if sites is None:
        raise InputError("There are no sites to randomise: add space.sites=FILE, with a row for each site.")
    require(
        reading.sizes is None or sites.mean_size,
        f"{reading.name} has sizes, which belong to the sites: move that column to {sites.source}.",
    )
    first, *others = sized_designs(reading, study, False)
    require(not others, f"space.m has {len(others) + 1} values, and a randomisation needs one: give that.")
    require(
        first.batches is None,
        f"{reading.name} has batches, which randomise cannot deal out: randomise each batch from its own sites file.",
    )
    files = {sites.origin.name: sites.origin.checksum} if sites.origin and sites.origin.checksum else {}
    for name in (design, *arguments):
        if isinstance(name, str | os.PathLike) and os.path.isfile(path := os.path.expanduser(os.fsdecode(name))):
            files[path] = checksum(Path(path).read_bytes())
    return _Plan(study, reading.rows, identity(study, first.rows, first.sizes)["m"], reading.notes, files)


def _sizes(plan: _Plan) -> list[float]:
    return plan.study.space.cluster_sizes(len(plan.rows), plan.m)


def _draw(plan: _Plan, pool: Pool, notes: list[str], targets: tuple[Path, Path] | None) -> Result:
    assert pool.rule.seed is not None
    study = plan.study
    rows = pool.candidates.rows(drawn(pool.rule.seed, pool.kept))
    listed: list[Row] = [
        {"site": site, "group": group, "sequence": sequence}
        for site, group, sequence in zip(pool.sites.names, pool.groups, rows, strict=True)
    ]
    sizes = _sizes(plan)
    figures = scores.score(study, rows, sizes)
    clusters = tuple(zip(rows, sizes, strict=True))
    notes = [*notes, *caveats(Answer("evaluate", study, Question(study.test), [figures], clusters=clusters))]
    power = None
    if study.test.delta is not None:
        power = float(block_powers(study, scores.estimates_by_block(study, GivenDesign(rows, sizes))).min())
    if targets:
        path, record = targets
        content = list_file(listed, path.suffix)
        text = record_of(pool, listed, plan.files | {path.name: checksum(content)}, notes)
        with writing(path) as for_list, writing(record) as for_record:
            for_list.write_bytes(content)
            for_record.write_bytes(text.encode())
        notes.append(f"The list is in {path}, and its record in {record}.")
    return Result(listed, words.list_blocks(pool, rows, power), notes)
