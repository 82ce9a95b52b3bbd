"""Arguments that several commands share."""

from typing import Annotated, Any, Literal

from typer import Argument, Option

from masw_dist.api.options import Function, Help, declared, spelt_out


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


def _as_option(name: str, kind: Any, shown: Help) -> Any:
    """Numbers are parsed here. The rest goes on as text, which the API checks and explains."""
    if kind is bool:
        return Annotated[bool, Option(f"--{name.replace('_', '-')}", help=shown.text)]
    parsed = kind if kind in (int | None, float | None) else str | None
    return Annotated[parsed, Option(metavar=shown.value, help=shown.text, show_default=shown.default is not None)]


def asks(command: Function) -> Function:
    """Give a command the options of a question, which reach it as `**asked`."""
    return spelt_out(command, _as_option)


Criterion = Annotated[str, Option(metavar=declared()["criterion"][1].value, help=declared()["criterion"][1].text)]
