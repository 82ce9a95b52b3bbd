"""The columns of a sites file that are to be balanced, as standardised numbers."""

import math
import re
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from masw_dist.errors import InputError, brief, require
from masw_dist.sheets.cells import folded
from masw_dist.trial.sites import Sites

_NUMBER = re.compile(r"([-+]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:e[-+]?[0-9]{1,2})?) ?%?", re.IGNORECASE)
_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}")


class Covariate(NamedTuple):
    name: str
    levels: tuple[str, ...]  # of a category. A number has none
    columns: list[list[float]]  # the number, or an indicator for each level; then by site


def covariates_of(sites: Sites, names: Sequence[str]) -> list[Covariate]:
    """In the file's order, however they were asked for."""
    written = _balanceable(sites)
    known = {folded(name): name for name in written}
    for name in names:
        choice = f"choose from {brief(', '.join(written), 300)}" if written else "add a column for each covariate"
        require(folded(name) in known, f"--balance names '{brief(name)}', which {sites.source} lacks: {choice}.")
    wanted = {known[folded(name)] for name in names}
    return [_covariate(sites, name, values) for name, values in written.items() if name in wanted]


def _balanceable(sites: Sites) -> dict[str, list[str]]:
    columns = {"size": [repr(site.size) for site in sites.each]} if sites.mean_size else {}
    for place, name in enumerate(sites.covariates):
        columns[name] = [site.covariates[place] for site in sites.each]
    return columns


def _covariate(sites: Sites, name: str, written: Sequence[str]) -> Covariate:
    numbers = _numbers(sites, name, written)
    values: Sequence[Fraction | str] = numbers or [folded(text) for text in written]
    require(
        len(set(values)) > 1,
        f"--balance names {brief(name)}, which is the same at every site, so it is balanced already: remove it.",
    )
    if numbers:
        return Covariate(name, (), [_standardised(numbers)])
    levels = dict(zip(values, written, strict=True))
    require(
        len(levels) < len(sites),
        f"--balance names {brief(name)}, which is text that differs at every site: give numbers, or fewer categories.",
    )
    indicators = [[Fraction(value == level) for value in values] for level in levels]
    return Covariate(name, tuple(levels.values()), list(map(_standardised, indicators)))


def _numbers(sites: Sites, name: str, written: Sequence[str]) -> list[Fraction] | None:
    """None for a category. A column that is mostly numbers must be all numbers."""
    matches = [_NUMBER.fullmatch(text) for text in written]
    numbers = [match[1] for match in matches if match]
    if 2 * len(numbers) <= len(written):
        return None

    def fault(site: int, remedy: str) -> InputError:
        return InputError(f"{sites.place(site, name)} has '{brief(written[site])}' for {brief(name)}, {remedy}.")

    if None in matches:
        raise fault(matches.index(None), "where most sites have numbers: give a number, or words for all the sites")
    with_commas = [site for site, number in enumerate(numbers) if "," in number]
    if with_commas and all(_THOUSANDS.fullmatch(numbers[site]) for site in with_commas):
        raise fault(with_commas[0], "whose comma could mark thousands or decimals: remove it, or write a point")
    return [Fraction(number.replace(",", ".")) for number in numbers]


def _standardised(values: Sequence[Fraction]) -> list[float]:
    """To mean 0 and sample variance 1. Only the last two operations round."""
    mean = sum(values) / Fraction(len(values))
    variance = sum((value - mean) ** 2 for value in values) / Fraction(len(values) - 1)
    return [math.copysign(math.sqrt((value - mean) ** 2 / variance), value - mean) for value in values]
