"""The figures of one given design."""

from collections.abc import Sequence
from dataclasses import replace

from masw_dist.errors import InputError, require
from masw_dist.evaluation.sample_size import detectable, smallest_copies, smallest_m
from masw_dist.query.question import Answer, Question, Row
from masw_dist.query.rows import changes, identity, searched_identity, statistics
from masw_dist.trial.covariance import M
from masw_dist.trial.design import count_arms
from masw_dist.trial.further_outcomes import naming
from masw_dist.trial.given import GivenDesign
from masw_dist.trial.power.rejection import Estimates
from masw_dist.trial.precision import Designs, design_estimates
from masw_dist.trial.study import Study


def evaluate(study: Study, choices: Sequence[GivenDesign]) -> Answer:
    """One row for each choice of one layout's sizes."""
    estimates = [estimates_by_block(study, design) for design in choices]
    first = choices[0]
    rows = []
    smallest = smallest_m(study, first)
    for design, own in zip(choices, estimates, strict=True):
        row = identity(study, design.rows, design.sizes) | statistics(study, own)[0] | {"smallest_m": smallest}
        distances = detectable(study.each_outcome[""], design, study.by_outcome(own)[""])
        row |= {f"detectable_{hypothesis}": value for hypothesis, value in enumerate(distances, 1)}
        rows.append(row | {"smallest_copies": smallest_copies(study, design)})
    clusters = tuple(zip(first.rows, first.sizes, strict=True))
    return Answer("evaluate", study, Question(study.test), rows, clusters=clusters, batches=first.batches)


def score(study: Study, rows: Sequence[str], sizes: Sequence[M], batches: Sequence[int] | None = None) -> Row:
    return (
        identity(study, rows, sizes)
        | statistics(study, estimates_by_block(study, GivenDesign(rows, sizes, batches)))[0]
    )


def compare(answer: Answer, rows: Sequence[str], m: int) -> Answer:
    """The answer with each design's change against a reference design."""
    study = answer.study
    require(
        study.model.custom is None and study.cost.custom is None,
        "A reference design needs the run's custom model or cost, and opening a run never executes code: "
        "use `masw evaluate` with the run's settings.",
    )
    try:
        reference = _as_searched(answer.asked, rows, m)
    except InputError as error:
        raise InputError(str(error).replace("The design", "The reference design")) from error
    return replace(answer, rows=[row | changes(row, reference) for row in answer.rows], reference=reference)


def _as_searched(study: Study, rows: Sequence[str], m: int) -> Row:
    """With sites, at each group's mean information, so that like is compared with like."""
    exact = score(study, rows, study.space.cluster_sizes(len(rows), m))  # refuses what cannot be scored
    if study.space.sites is None:
        return exact
    designs = Designs(study, [exact["design"]], m)
    figures = statistics(study, [designs.estimates(block) for block in study.blocks])[0]
    return searched_identity(study, exact["design"], m) | figures


def estimates_by_block(study: Study, design: GivenDesign) -> list[Estimates]:
    """It refuses a design that cannot be scored."""
    arms = study.space.arms
    rows = design.rows
    require(
        count_arms(rows) <= arms,
        f"The design uses arm {count_arms(rows) - 1}, but space.arms={arms} allows only 0 to {arms - 1}: "
        f"number the arms from 0, or change space.arms{' and space.arm_names' * bool(study.space.arm_names)}.",
    )
    found = []
    for name, outcome in study.each_outcome.items():
        with naming(name):
            found += [_block_estimates(scenario, design) for scenario in outcome.scenarios]
    return found


def _block_estimates(block: Study, design: GivenDesign) -> Estimates:
    clusters = len(design.rows)
    require(
        block.test.fixed_df(clusters) != 0,
        f"The design has {clusters} clusters, so test.df=clusters-2 leaves no degrees of freedom: use 3 or more.",
    )
    if (estimates := design_estimates(block, *design)) is None:
        raise InputError(
            f"The design is not identifiable: an effect cannot be estimated, as {_cause(block, design)}. "
            "Change its sequences."
        )
    return estimates


def _cause(study: Study, design: GivenDesign) -> str:
    names = study.space.arm_names
    if unused := sorted(set("0123456789"[: study.space.arms]) - set("".join(design.rows))):
        name = f" ({names[int(unused[0])]})" if names else ""
        return f"arm {unused[0]}{name} is never used (arms are numbered from 0)"
    if (periods := study.model.build_up) and design_estimates(_immediate(study), *design) is not None:
        return f"model.build_up={periods} leaves too few periods in which it has settled"
    if design.batches:
        return "it is confounded with time within each batch, which has its own period effects"
    return "it is confounded with time"


def _immediate(study: Study) -> Study:
    return replace(study, model=replace(study.model, build_up=0))
