"""From a caller's arguments to a validated question, and its answer."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from masw_dist.api.options import Asked, declared
from masw_dist.errors import InputError, brief, require
from masw_dist.evaluation import scores
from masw_dist.query import admissible
from masw_dist.query.question import Answer, Question
from masw_dist.store.reader import Stored
from masw_dist.trial import limits
from masw_dist.trial.power.hypotheses import Hypotheses
from masw_dist.trial.study import Study
from masw_dist.values import convert, did_you_mean, field_types, to_float, to_int

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


def refuses_unknown_arguments(method: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """A misspelt option is bad input like any other, so it raises InputError and names the nearest option."""
    known = list(inspect.signature(method).parameters)

    @wraps(method)
    def checked(*arguments: Arguments.args, **options: Arguments.kwargs) -> Returned:
        for name in options:
            if name not in known:
                raise InputError(f"There is no argument '{brief(name)}'.{did_you_mean(name, known)}")
        return method(*arguments, **options)

    return checked


def refuse_options(w: Any, asked: Asked) -> None:
    """Where the design is given, and no run is asked for one."""
    defaults = {name: shown.default for name, (_, shown) in declared().items()}
    for name, value in {"w": w, **asked}.items():
        is_default = value is None or (isinstance(value, str | bool) and value == defaults.get(name))
        remedy = f"set test.{name}" if name in field_types(Hypotheses) else "remove it"
        require(is_default, f"--{name.replace('_', '-')} is a question for a run, and this design is given: {remedy}.")


def question_of(study: Study, asked: Asked) -> Question:
    given: dict[str, Any] = {key: value for key, value in asked.items() if value is not None}
    for key in ("delta", "power"):
        if isinstance(given.get(key), str):
            given[key] = given[key].strip("[] ").split(",")
    changes = {key: convert(key, given[key], kind) for key, kind in field_types(Hypotheses).items() if key in given}
    if "delta" in changes:
        changes |= {"ratio": None, "treated": None}
    try:
        test = replace(study, test=replace(study.test, **changes)).test
    except InputError as error:
        raise InputError(str(error).replace("test.", "")) from None
    require(
        test.delta is not None or not changes.get("power"),
        "A power target needs effects to detect, and this run has no test.delta: add --delta, as in --delta 0.3.",
    )
    rest = {key: convert(key, given[key], kind) for key, kind in field_types(Question).items() if key in given}
    require(rest.get("where", "true").strip(), '--where is empty: give a condition, as in --where "clusters <= 5".')
    return Question(test, **rest)


def answer(stored: Stored, w: Any, asked: Asked) -> Answer:
    """The best designs at `w`, or the frontier if it is None."""
    question = question_of(stored.manifest.study, asked)
    reference = _reference(stored, asked)
    found = admissible.frontier(stored, question) if w is None else admissible.best(stored, question, to_float("w", w))
    return found if reference is None else scores.compare(found, *reference)


def _reference(stored: Stored, asked: Asked) -> tuple[tuple[str, ...], int] | None:
    design: Any = asked.get("reference")
    given = asked.get("reference_m")
    if design is None:
        require(given is None, "--reference-m has no meaning without a design: add --reference.")
        return None
    from masw_dist.sheets.designs import read_design

    choices = {size.m for size in stored.manifest.sizes} if given is None else {to_int("--reference-m", given)}
    require(len(choices) == 1, "This run has several m, so the reference design needs its own: add --reference-m.")
    require(1 <= (m := choices.pop()) <= limits.M, f"--reference-m {m} is out of range: give 1 to {limits.M:,}.")
    space = stored.manifest.study.space
    require(
        space.own_m in (None, m),
        f"--reference-m {m} cannot be used, as this run's sites keep their own sizes: remove it.",
    )
    return read_design(design, space.arm_names, "--reference", space.sites), m
