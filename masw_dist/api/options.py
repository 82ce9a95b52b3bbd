"""The options of a question, defined once. `Run`'s methods and the commands both take them from here.

It imports nothing heavy, since `masw --help` reads it.
"""

import inspect
from collections.abc import Callable, Iterable
from os import PathLike
from typing import Annotated, Any, Literal, NamedTuple, TypedDict, TypeVar, get_args

Function = TypeVar("Function", bound=Callable[..., Any])
Design = str | PathLike[str] | Iterable[Any]  # text, a file, a list of sequences, or a matrix or data frame of arms


class Help(NamedTuple):
    """How a command's --help shows an option."""

    value: str | None
    text: str
    default: Any = None


class Options(TypedDict, total=False):
    """Anything left out, or None, is as in the run."""

    power: Annotated[float | None, Help("P", "The power to reach; 0 for none (the run's).")]
    power_type: Annotated[
        Literal["individual", "combined"] | None,
        Help("individual|combined", "For each hypothesis, or at least one (the run's)."),
    ]
    alpha: Annotated[float | None, Help("A", "The significance level (the run's).")]
    delta: Annotated[float | str | Iterable[float] | None, Help("1.5,0.75", "The effects to detect (the run's).")]
    scale: Annotated[
        Literal["space", "feasible", "frontier"] | None,
        Help("space|feasible|frontier", "The designs to rescale over (space, if enumerated)."),
    ]
    where: Annotated[str | None, Help("SQL", "A condition on the columns of `designs`, such as 'clusters <= 5'.")]
    partial: Annotated[bool, Help(None, "Answer from an unfinished run.", False)]
    reference: Annotated[Design | None, Help("DESIGN", "A design, as text or a file, to compare with.")]
    reference_m: Annotated[int | None, Help("M", "The reference design's m, if the run has several.")]


class Asked(Options, total=False):
    """With the criterion, which `best` and `frontier` also take by position."""

    criterion: Annotated[str | None, Help("D|A|E", "Determinant, mean variance or largest variance.", "D")]


def declared() -> dict[str, tuple[Any, Help]]:
    """Each option's type and help, the criterion first."""
    return {name: get_args(Asked.__annotations__[name]) for name in ("criterion", *Options.__annotations__)}


def spelt_out(function: Function, annotate: Callable[[str, Any, Help], Any] = lambda _, kind, __: kind) -> Function:
    """Name each option in place of `**asked`, for what reads a signature at run time: help(), notebooks and Typer."""
    signature = inspect.signature(function)
    own = [parameter for parameter in signature.parameters.values() if parameter.kind != parameter.VAR_KEYWORD]
    options = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=shown.default).replace(
            annotation=annotate(name, kind, shown)
        )
        for name, (kind, shown) in declared().items()
        if name not in signature.parameters
    ]
    place = sum(parameter.kind != parameter.KEYWORD_ONLY for parameter in own)
    function.__signature__ = signature.replace(parameters=own[:place] + options + own[place:])  # type: ignore[attr-defined]
    function.__annotations__ |= {option.name: option.annotation for option in options}
    return function
