"""The options of a question, with their help. The commands take them from here, and a test holds `Run` to them.

It imports nothing heavy, since `masw --help` reads it.
"""

import inspect
from collections.abc import Callable, Iterable
from os import PathLike
from typing import Annotated, Any, Literal, NamedTuple, TypedDict, TypeVar, get_args

Function = TypeVar("Function", bound=Callable[..., Any])
Design = str | PathLike[str] | Iterable[Any]  # text, a file, a list of sequences, or a matrix or data frame of arms
PowerType = Literal["individual", "combined", "all"]
Power = float | list[float] | tuple[float, ...]
Delta = float | str | Iterable[float]
Scale = Literal["space", "feasible", "frontier"]


class Help(NamedTuple):
    """How a command's --help shows an option."""

    value: str | None
    text: str
    default: Any = None


class Asked(TypedDict, total=False):
    """As a caller gave them. Anything left out, or None, is as in the run."""

    criterion: Annotated[str | None, Help("D|A|E", "Determinant, mean variance or largest variance.", "D")]
    power: Annotated[Power | None, Help("P", "The power to reach, or one for each hypothesis; 0 for none (the run's).")]
    power_type: Annotated[
        PowerType | None,
        Help("individual|combined|all", "To reject each hypothesis, at least one, or all (the run's)."),
    ]
    alpha: Annotated[float | None, Help("A", "The significance level (the run's).")]
    delta: Annotated[Delta | None, Help("1.5,0.75", "The effects to detect (the run's).")]
    scale: Annotated[
        Scale | None, Help("space|feasible|frontier", "The designs to rescale over (the run's search.scale).")
    ]
    where: Annotated[str | None, Help("SQL", "A condition on the columns of `designs`, such as 'clusters <= 5'.")]
    partial: Annotated[bool, Help(None, "Answer from an unfinished run.", False)]
    reference: Annotated[Design | None, Help("DESIGN", "A design, as text or a file, to compare with.")]
    reference_m: Annotated[int | None, Help("M", "The reference design's m, if the run has several.")]


def declared() -> dict[str, tuple[Any, Help]]:
    """Each option's type and help."""
    return {name: get_args(annotation) for name, annotation in Asked.__annotations__.items()}


def spelt_out(command: Function, annotate: Callable[[str, Any, Help], Any]) -> Function:
    """Name each option in place of a command's `**asked`, since Typer reads the signature."""
    signature = inspect.signature(command)
    own = [parameter for parameter in signature.parameters.values() if parameter.kind != parameter.VAR_KEYWORD]
    options = [
        inspect.Parameter(
            name, inspect.Parameter.KEYWORD_ONLY, default=shown.default, annotation=annotate(name, kind, shown)
        )
        for name, (kind, shown) in declared().items()
    ]
    place = sum(parameter.kind != parameter.KEYWORD_ONLY for parameter in own)
    command.__signature__ = signature.replace(parameters=own[:place] + options + own[place:])  # type: ignore[attr-defined]
    command.__annotations__ |= {option.name: option.annotation for option in options}
    return command
