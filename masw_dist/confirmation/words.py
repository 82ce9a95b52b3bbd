"""Verdicts as rows, as an answer to read, and as the reason why no design holds."""

from collections.abc import Sequence
from typing import NamedTuple

from masw_dist.confirmation.candidates import LAYOUTS, Candidate, tries_other_m
from masw_dist.confirmation.promises import ERROR_FACTOR, POWER_SLACK, Evidence, Promise
from masw_dist.confirmation.search import Verdict
from masw_dist.confirmation.trials import TRIALS_PER_ALLOCATION, Refusal
from masw_dist.query.question import Row
from masw_dist.report.document import Block, Paragraph, Table, figure, layout_key, searched_grid
from masw_dist.report.words import model_words, testing_words
from masw_dist.report.words.sites import ROUNDED_SIZES, site_notes
from masw_dist.store.reader import Stored
from masw_dist.trial.deals import deals_of
from masw_dist.trial.study import Study

_MOST_LISTED = 8


class _Simulated(NamedTuple):
    candidate: Candidate
    evidence: Evidence


def rows_of(verdicts: Sequence[Verdict]) -> list[Row]:
    return [_row(verdict) for verdict in verdicts]


def _row(verdict: Verdict) -> Row:
    candidate, found, is_confirmed = verdict
    row: Row = {
        "design": candidate.design,
        "clusters": candidate.size.clusters,
        "periods": candidate.size.periods,
        "m": candidate.size.m,
        "observations": candidate.observations,
        "cost": candidate.cost,
        "stored": candidate.is_stored,
    }
    if isinstance(found, Refusal):
        row |= {"formula_power": None, "simulated_power": None, "simulated_error": None, "trials": 0}
    else:
        row |= {
            "formula_power": found.power.formula,
            "simulated_power": found.power.rate,
            "simulated_error": found.error.rate,
            "trials": found.trials,
        }
    return row | {"failed_on": None if is_confirmed else _fault(found), "confirmed": is_confirmed}


def _fault(found: Evidence | Refusal) -> str:
    if isinstance(found, Refusal):
        return "analysis"
    return "error" if found.weakest.is_error else "power"


def progress_words(trials: int, number: int, candidate: Candidate, done: int) -> str:
    stage = f"{done:,} of {trials:,} fresh trials" if done else "screening"
    return f"Design {number:,}, at cost {figure(candidate.cost)}: {stage}"


def blocks_of(stored: Stored, verdicts: Sequence[Verdict], seed: int) -> list[Block]:
    """The last verdict confirms its design."""
    study = stored.manifest.study
    *failures, (candidate, evidence) = _simulated(verdicts)
    blocks: list[Block] = [
        Paragraph("Confirmed by simulation", f"{_size_words(candidate)}."),
        searched_grid(study, candidate.design, candidate.size.m),
        *layout_key(study.space, [candidate.design]),
        _promises_table(study, evidence),
    ]
    if failures:
        blocks += _failure_blocks(study, failures)
    method = (
        f"It passed on {evidence.trials:,} fresh trials under the null and as many under delta, with seed {seed}: "
        f"power within {POWER_SLACK:g} of its target, and an error rate at most {ERROR_FACTOR:g} times its level."
    )
    return [
        *blocks,
        Paragraph("Standing", f"{method} {_scope_words(stored, candidate)}"),
        Paragraph("Model", model_words(study)),
        Paragraph("Tests", testing_words(study, study.test)),
    ]


def notes_of(stored: Stored, verdicts: Sequence[Verdict]) -> list[str]:
    notes = []
    if refusals := _refusals(verdicts):
        notes.append(f"{len(refusals):,} of the designs could not be simulated. The first: {refusals[0].words}")
    if not stored.manifest.complete:
        notes.append("The run is unfinished, so only the designs found so far were tried.")
    return notes + _site_notes(stored.manifest.study, verdicts[-1].candidate) if verdicts else notes


def _site_notes(study: Study, candidate: Candidate) -> list[str]:
    notes = site_notes(study, [(candidate.design, candidate.size.m)])
    deals = deals_of(study, candidate.design, candidate.size.m)
    if any(deal.is_chancy for deal in deals):
        notes.append(f"The sites were randomised afresh, within their groups, every {TRIALS_PER_ALLOCATION} trials.")
    if not all(isinstance(size, int) for deal in deals for size in deal.sizes):
        notes.append(ROUNDED_SIZES)
    return notes


def _simulated(verdicts: Sequence[Verdict]) -> list[_Simulated]:
    return [_Simulated(own.candidate, own.found) for own in verdicts if isinstance(own.found, Evidence)]


def _refusals(verdicts: Sequence[Verdict]) -> list[Refusal]:
    return [own.found for own in verdicts if isinstance(own.found, Refusal)]


def _size_words(candidate: Candidate) -> str:
    periods, clusters, m = candidate.size
    return (
        f"{clusters:,} clusters, {periods} period{'' if periods == 1 else 's'} and m = {m:,}: "
        f"{candidate.observations:,} observations, at cost {figure(candidate.cost)}"
    )


def _promises_table(study: Study, evidence: Evidence) -> Table:
    lines = []
    for promise in evidence.promises:
        low, high = promise.interval
        limit = f"{'at most' if promise.is_error else 'at least'} {promise.limit:.3g}"
        figures = [f"{promise.formula:.4f}", f"{promise.rate:.4f}", f"{low:.4f}-{high:.4f}", limit]
        lines.append([_name(study, promise), *figures])
    return Table(["", "formula", "simulated", "95% interval", "to pass"], lines)


def _name(study: Study, promise: Promise) -> str:
    """The quantity, with its outcome and scenario where there are several."""
    blocks = [(name, values) for name, outcome in study.each_outcome.items() for values in outcome.scenario_values]
    outcome, scenario = blocks[promise.block]
    setting = [f"{key}={value:g}" for key, value in scenario.items() if value is not None]
    place = ", ".join(filter(None, [outcome, *setting]))
    quantity = promise.quantity.replace("_", " ")
    return f"{quantity} ({place})" if place else quantity


def _failure_blocks(study: Study, failures: Sequence[_Simulated]) -> list[Block]:
    """The cheapest, and then those just before the answer."""
    listed = [failures[0], *failures[1:][1 - _MOST_LISTED :]]
    text = f"{len(failures):,}, by rising cost."
    if len(listed) < len(failures):
        text += f" These are the first and the last {len(listed) - 1}: --format csv lists all."
    lines = [
        [
            *map(figure, (candidate.cost, candidate.size.clusters, candidate.size.periods, candidate.size.m)),
            *(f"{rate:.3f}" for rate in (evidence.power.formula, evidence.power.rate, evidence.error.rate)),
            f"{evidence.trials:,}",
            _fault(evidence),
        ]
        for candidate, evidence in listed
    ]
    header = ["cost", "clusters", "periods", "m", "formula's power", "simulated", "error", "trials", "failed on"]
    blocks: list[Block] = [Paragraph("Designs that failed first", text), Table(header, lines)]
    if explained := [own.evidence.weakest for own in failures if own.evidence.weakest.causes]:
        blocks.append(Paragraph("Likely cause", _cause_words(max(explained, key=lambda promise: promise.trials))))
    return blocks


def _cause_words(promise: Promise) -> str:
    return ". Also: ".join(cause.words for cause in promise.causes) + "."


def _scope_words(stored: Stored, answer: Candidate) -> str:
    words = f"A cheaper design may hold too, since only the {LAYOUTS} most powerful layouts of a size are tried."
    if stored.manifest.keep == "all":
        return words
    words = "A cheaper design may hold too, since this run stored only its frontier."
    if tries_other_m(stored):
        words += " Its layouts were also tried at the study's other m."
    if not answer.is_stored:
        words += " This is one of those: the space allows it, but the search did not choose it."
    return words


def why_none(stored: Stored, verdicts: Sequence[Verdict], is_cut_short: bool) -> str:
    """At least one design was simulated."""
    study = stored.manifest.study
    tried = _simulated(verdicts)
    candidate, evidence = min(tried, key=lambda own: own.evidence.weakest.excess)
    promise = evidence.weakest
    need = "at most" if promise.is_error else "at least"
    sentences = [
        f"No design keeps its promise: {len(tried):,} simulated, up to cost {figure(tried[-1].candidate.cost)}.",
        f"The closest has {_size_words(candidate)}.",
        f"Its {_name(study, promise)} was {promise.rate:.3f} in {promise.trials:,} trials, where the formula gives "
        f"{promise.formula:.3f} and {need} {promise.limit:.3g} is needed.",
    ]
    if promise.causes:
        sentences.append(f"Likely cause: {_cause_words(promise)}")
    if is_cut_short:
        sentences.append(f"Dearer designs were not tried: raise --limit from {len(verdicts):,}.")
    else:
        sentences += _remedies(stored, promise)
    return " ".join([*sentences, *notes_of(stored, verdicts)])


def _remedies(stored: Stored, broken: Promise) -> list[str]:
    study = stored.manifest.study
    block = study.blocks[broken.block]
    sizes = stored.manifest.sizes
    wider = f"space.clusters beyond {max(size.clusters for size in sizes):,}"
    if not broken.is_error:
        wider += f" or space.m beyond {max(size.m for size in sizes):,}"
    remedies = [f"Run again with {wider}."]
    if broken.is_error and block.test.df is None:
        df = "kenward_roger" if block.model.outcome == "normal" else "clusters-2"
        remedies = [f"Run again with a small-sample test, test.df={df}, or with {wider}."]
    caps = {
        "cost.budget": study.cost.budget,
        "space.max_observations": study.space.max_observations,
        "space.max_per_cluster": study.space.max_per_cluster,
    }
    if binding := [key for key, cap in caps.items() if cap is not None]:
        remedies.append(f"You may need to raise {' and '.join(binding)}.")
    if stored.manifest.keep != "all":
        remedies.append(
            "This run stored only its frontier: search.method=exhaustive search.keep=all would offer more layouts."
        )
    return remedies
