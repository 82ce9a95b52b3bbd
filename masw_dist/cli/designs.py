"""Commands about one given design."""

from typing import Annotated

from typer import Option

from masw_dist.cli import options as o
from masw_dist.cli.output import only_notes, print_result

Design = Annotated[
    str | None,
    Option(
        "--design",
        metavar="DESIGN",
        help='Text such as "0011|0111", or a CSV, TSV, text or xlsx file. By default, the cells of space.sites.',
    ),
]
Sizes = Annotated[
    str | None,
    Option(metavar="10,40,25|FILE", help="Each cluster's own m, in the design's order; in a file, or each cell's."),
]
Freedom = Annotated[str | None, Option("--df", metavar="N", help="As test.df: a number, clusters-2 or kenward_roger.")]


def evaluate(
    arguments: o.Overrides = None,
    design: Design = None,
    sizes: Sizes = None,
    df: Freedom = None,
    cells: Annotated[bool, Option("--cells", help="What each observed cell adds to the precision.")] = False,
    shuffle: Annotated[bool, Option("--shuffle", help="The power over random assignments of the sizes.")] = False,
    stress: Annotated[bool, Option("--stress", help="Power and false positives if an assumption is wrong.")] = False,
    seed: Annotated[int | None, Option(metavar="N", help="For --shuffle, where it samples (0).")] = None,
    plot: Annotated[str | None, Option(metavar="FILE", help="Draw a sweep or --cells, as PNG, SVG or PDF.")] = None,
    force: o.Force = False,
    form: o.Format = "table",
) -> None:
    """Score one design: its power, criteria and cost. A sweep such as model.icc=0.01,0.05 gives a table."""
    from masw_dist.api import designs

    with only_notes():
        result = designs.evaluate(
            design,
            *arguments or (),
            sizes=sizes,
            df=df,
            cells=cells,
            shuffle=shuffle,
            stress=stress,
            seed=seed,
            plot=plot,
            force=force,
        )
    print_result(result, form)


def simulate(
    arguments: o.Overrides = None,
    design: Design = None,
    sizes: Sizes = None,
    trials: Annotated[int, Option(metavar="N", help="Trials under the null, and as many under delta.")] = 2000,
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same trials.")] = 0,
    df: Freedom = None,
    form: o.Format = "table",
) -> None:
    """Check a design's power and error rate by simulating trials."""
    from masw_dist.api import simulations

    result = simulations.simulate(design, *arguments or (), sizes=sizes, trials=trials, seed=seed, df=df, progress=True)
    print_result(result, form)
