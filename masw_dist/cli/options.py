"""Arguments that several commands share."""

import inspect
import os
import re
from collections.abc import Callable
from typing import Annotated, Any, Literal

from typer import Argument, Option

from masw_dist.api.options import Function, Help, declared, spelt_out
from masw_dist.errors import require


def _option(metavar: str, text: str) -> object:
    return Option(metavar=metavar, help=text, show_default=False)


Format = Annotated[Literal["table", "json", "csv"], Option("--format", help="How to print the rows.")]
Directory = Annotated[str, Argument(metavar="DIR", help="The run's folder or s3:// URI.")]
Overrides = Annotated[
    list[str] | None,
    Argument(metavar="[FILE.yaml] [KEY=VALUE]...", help="Settings, such as experiment=sohip or model.icc=0.05."),
]
Out = Annotated[str | None, _option("DIR", "A folder or s3:// URI for the results (one under runs/).")]
Force = Annotated[bool, Option("--force", help="Replace a file that exists.")]

Weight = Annotated[float, Option("--w", metavar="W", help="The weight on cost, from 0 (precision alone) to 1.")]

# Of a command that takes either a run or a design.
RunOrSettings = Annotated[
    list[str] | None,
    Argument(metavar="DIR | [FILE.yaml] [KEY=VALUE]...", help="A run's folder; or with --design, the settings."),
]
OwnDesign = Annotated[
    str | None, Option("--design", metavar="DESIGN", help="Your own design in place of a run's, as text or a file.")
]
RunWeight = Annotated[float | None, Option("--w", metavar="W", help="Of a run: the weight on cost, from 0 to 1 (0.5).")]


def run_or_settings(arguments: list[str] | None, design: str | None) -> tuple[str | None, list[str]]:
    """A run's folder, if one is given, and the settings."""
    arguments = arguments or []
    folders = [argument for argument in arguments if _is_folder(argument)]
    if design is not None:
        require(not folders, "A run's folder and --design both give the design: keep one of them.")
        return None, arguments
    if folders or (len(arguments) == 1 and not re.search(r"=|\.ya?ml$", arguments[0])):
        require(len(arguments) == 1, "A run has its own settings: remove the others, or give them all with --design.")
        return arguments[0], []
    return None, arguments


def _is_folder(argument: str) -> bool:
    return bool(re.match(r"\w+://", argument)) or os.path.isdir(os.path.expanduser(argument))


def _as_option(name: str, kind: Any, shown: Help) -> Any:
    """Numbers are parsed here. The rest goes on as text, which the API checks and explains."""
    if kind is bool:
        return Annotated[bool, Option(f"--{name.replace('_', '-')}", help=shown.text)]
    parsed = kind if kind in (int | None, float | None) else str | None
    return Annotated[parsed, Option(metavar=shown.value, help=shown.text, show_default=shown.default is not None)]


def asks(command: Function) -> Function:
    """Give a command the options of a question, which reach it as `**asked`."""
    return spelt_out(command, _as_option)


def asks_but(*names: str) -> Callable[[Function], Function]:
    """As `asks`, without these options."""

    def decorate(command: Function) -> Function:
        signature = inspect.signature(asks(command))
        kept = [parameter for name, parameter in signature.parameters.items() if name not in names]
        command.__signature__ = signature.replace(parameters=kept)  # type: ignore[attr-defined]
        return command

    return decorate


Criterion = Annotated[str, Option(metavar=declared()["criterion"][1].value, help=declared()["criterion"][1].text)]
