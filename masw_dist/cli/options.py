"""Arguments that several commands share."""

from typing import Annotated, Literal

from typer import Argument, Option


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
Criterion = Annotated[str, Option(metavar="D|A|E", help="Determinant, mean variance or largest variance.")]
Power = Annotated[float | None, _option("P", "The power to reach; 0 for none (the run's).")]
PowerType = Annotated[str | None, _option("individual|combined", "For each hypothesis, or at least one (the run's).")]
Alpha = Annotated[float | None, _option("A", "The significance level (the run's).")]
Delta = Annotated[str | None, _option("1.5,0.75", "The effects to detect (the run's).")]
Scale = Annotated[str | None, _option("space|feasible|frontier", "The designs to rescale over (space, if enumerated).")]
Where = Annotated[str | None, _option("SQL", "A condition on the columns of `designs`, such as 'clusters <= 5'.")]
Partial = Annotated[bool, Option("--partial", help="Answer from an unfinished run.")]
Reference = Annotated[str | None, _option("DESIGN", "A design, as text or a file, to compare with.")]
ReferenceM = Annotated[int | None, _option("M", "The reference design's m, if the run has several.")]
