"""Questions that need another run, and the command that would make it."""

import math
import re
import shlex
from dataclasses import replace
from typing import Any

from masw_dist.errors import InputError
from masw_dist.query.targets import Target
from masw_dist.store.reader import Stored
from masw_dist.trial.model import Model
from masw_dist.trial.power.hypotheses import Dependence, Hypotheses
from masw_dist.trial.space import Size, Space
from masw_dist.trial.study import Study

_LONGEST = 600  # characters of a command
_RANGES = ("periods", "clusters", "m", "observed")  # the keys that take one
_TOO_LITTLE_SECONDS = 0.05  # a search with less than this left,
_TOO_LITTLE_SHARE = 0.1  # or less than this share of its limit, may have stopped for want of time


def require_answerable(study: Study, test: Hypotheses) -> None:
    """Refuse a test under which the stored figures do not hold."""
    own = study.test
    changed = [key for key in ("delta", "alpha") if getattr(test, key) != getattr(own, key)]
    if test.power_type != own.power_type and any(outcome.hypotheses > 1 for outcome in study.each_outcome.values()):
        changed.append("power_type")
    if study.model.control is not None and "delta" in changed:
        key = "delta"
        cause = "With model.control the variances depend on the effects"
    elif study.dependence is Dependence.LAYOUT and (changed or (test.delta and not Target(study, test).stored)):
        setting = "test.df=kenward_roger"
        if study.uncertain.keys or study.outcomes:
            setting = f"uncertain.{study.uncertain.keys[0]}" if study.uncertain.keys else "further outcomes"
        key = changed[0] if changed else "power"
        cause = f"With {setting} each design's power was stored for the run's own test"
    else:
        return
    remedy = advice(study, replace(study, test=test))
    raise InputError(f"{cause}, so this run cannot answer for another --{key.replace('_', '-')}. {remedy}")


def _command(wanted: Study) -> str | None:
    """None if it is too long, or cannot be written on a command line."""
    command = f"masw run {_arguments(Study(Space(), Model(icc=0.0)), wanted, skip='model.icc=null')}"
    unwritable = any("'" in name and '"' in name for name in wanted.space.arm_names or ())
    needs_files = wanted.model.custom or wanted.cost.custom or wanted.space.sites
    return None if len(command) > _LONGEST or needs_files or unwritable else command


def advice(study: Study, wanted: Study) -> str:
    """How to run `wanted`, for someone who has run `study`."""
    if command := _command(wanted):
        return f"Run: {command}"
    return f"Give the run's own `masw run` command another --out, and add: {_arguments(study, wanted)}"


def advice_for_sizes(study: Study, test: Hypotheses, sizes: set[Size] | None) -> str:
    """How to search under this test, in these of the study's sizes or else in all."""
    wanted = replace(study, test=test)
    if sizes is None:
        return advice(study, wanted)
    periods, clusters, m = (tuple(sorted(set(values))) for values in zip(*sizes, strict=True))
    if len(periods) * len(clusters) * len(m) > len(sizes):
        changes = _arguments(study, wanted)
        return "Run again with only those sizes, listed in space.sizes" + (f", and {changes}" if changes else ".")
    space = replace(study.space, periods=periods, clusters=clusters, m=None if study.space.own_m else m, sizes=None)
    return advice(study, replace(wanted, space=space))


def time_limit_notes(stored: Stored) -> list[str]:
    """For an answer that is not proved: one note, if the search used up its time."""
    manifest = stored.manifest
    limit = manifest.study.search.time_limit
    has_time_left = limit - manifest.seconds >= max(_TOO_LITTLE_SECONDS, _TOO_LITTLE_SHARE * limit)
    if has_time_left or not manifest.complete or not manifest.is_searched:
        return []
    longer = replace(manifest.study, search=replace(manifest.study.search, time_limit=float(math.ceil(4 * limit))))
    if command := _command(longer):
        remedy = f"{command} --out {_quoted(str(stored.folder))}"
    else:
        remedy = f"its own `masw run` command, with {_arguments(manifest.study, longer)} and this folder as --out"
    return [f"The search ran out of time at search.time_limit={limit:g}. To go on from where it stopped, run: {remedy}"]


def _arguments(base: Study, wanted: Study, skip: str = "") -> str:
    before = base.to_dict(whole=True)
    words = []
    for group, settings in wanted.to_dict(whole=True).items():
        for key, value in settings.items():
            word = f"{group}.{key}={_written(value, key in _RANGES)}"
            if word != skip and (
                value != before.get(group, {}).get(key) or (skip and (group, key) == ("model", "icc"))
            ):
                words.append(_quoted(word))
    return " ".join(words)


def _written(value: Any, as_range: bool = False) -> str:
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{_written(item, key in _RANGES)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        if as_range and value == list(range(value[0], value[0] + len(value))):
            return f"{value[0]}..{value[-1]}" if len(value) > 1 else str(value[0])
        return "[" + ",".join(map(_written, value)) + "]"
    if isinstance(value, str):
        plain = re.fullmatch(r"[\w.-]+", value) and value.lower() != "null"
        quote = '"' if "'" in value else "'"
        return value if plain else quote + value + quote
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "null" if value is None else str(value).lower()


def _quoted(word: str) -> str:
    """Double quotes suit every shell, unless the text holds something that a shell reads within them."""
    if re.fullmatch(r"[\w.=+-]+", word, re.ASCII):
        return word
    return shlex.quote(word) if re.search(r'["$`\\!%]', word) else f'"{word}"'
