"""From a caller's arguments to the points of a grid, and the designs to follow over it."""

from collections.abc import Mapping, Sequence
from typing import Any

from masw_dist.config import Config, expand, load, split_sweeps
from masw_dist.errors import InputError, brief, require
from masw_dist.evaluation import scores
from masw_dist.sensitivity.efficiency import Entry
from masw_dist.sheets.designs import read_design
from masw_dist.store.folder import Location
from masw_dist.trial import limits
from masw_dist.trial.design import design_text
from masw_dist.trial.study import Study
from masw_dist.values import convert, to_int


def read_grid(
    arguments: Sequence[Location], settings: Mapping[str, Any] | None
) -> tuple[list[Config], dict[str, list]]:
    """Each point's configuration, and each swept key's value at every point."""
    sweeps, settings = split_sweeps(settings or {})
    points = expand([*arguments, *sweeps])
    require(
        points[0][1],
        "There is no grid: give a setting several values, without brackets, as in model.icc=0.01,0.05,0.1 or "
        '"model.icc=linspace(0.01,0.2,20)".',
    )
    for key in points[0][1]:
        require(
            "uncertain." not in key,
            f"{brief(key)} cannot be swept: list its values in brackets, or sweep the model's own key.",
        )
        require(
            key.partition(".")[0] in ("model", "test", "outcomes"),
            f"{brief(key)} cannot be swept here, since every point must share one space: sweep model.*, test.* or "
            "outcomes.* settings, or use `masw run --multirun`.",
        )
    configs = []
    for point, swept in points:
        try:
            configs.append(load(point, settings))
        except InputError as error:
            place = " ".join(f"{brief(key)}={brief(value)}" for key, value in swept.items())
            raise InputError(f"At {place}: {error}" if configs else str(error)) from None
    require(
        len({config.study.model.coding == "factorial" for config in configs}) == 1,
        "Factorial coding allows other sequences than the other codings, so they cannot share a grid: run each alone.",
    )
    return configs, {key: _typed([swept[key] for _, swept in points]) for key in points[0][1]}


def _typed(texts: list[str]) -> list[Any]:
    try:
        return [convert("", text, float) for text in texts]
    except InputError:
        return texts


def named_designs(study: Study, designs: Sequence[Any], design_m: int | None) -> list[Entry]:
    require(designs or design_m is None, "--design-m has no meaning without a design: add --design.")
    choices = {size.m for size in study.space.all_sizes} if design_m is None else {to_int("--design-m", design_m)}
    require(not designs or len(choices) == 1, "This space has several m, so a design needs its own: add --design-m.")
    require(1 <= (m := choices.pop()) <= limits.M, f"--design-m {m} is out of range: give 1 to {limits.M:,}.")
    read = [read_design(design, study.space.arm_names, "a sensitivity analysis") for design in designs]
    for rows in read:
        scores.score(study, rows, [m] * len(rows))  # refuses, before any work, one that cannot be scored
    return list(dict.fromkeys(Entry("named", design_text(rows), m) for rows in read))
