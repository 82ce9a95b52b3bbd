"""The `masw` command. Each command imports what it needs when it is called, so that --help is quick."""

import atexit
import gc
import logging
import os
import sys
from typing import Annotated

import typer

from masw_dist.cli import analyses, designs, folders, questions, randomisations, searches
from masw_dist.cli.output import write_any_text
from masw_dist.errors import MaswError, brief

app = typer.Typer(
    help="Find admissible multi-arm stepped-wedge cluster trial designs. Start with: masw run experiment=sohip",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for _command in (
    searches.run,
    questions.best,
    questions.frontier,
    questions.sql,
    questions.report,
    questions.export,
    designs.evaluate,
    designs.simulate,
    analyses.confirm,
    randomisations.randomise,
    analyses.sensitivity,
    analyses.reproduce,
    folders.status,
    folders.verify,
):
    app.command()(_command)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"masw {version('masw')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version.")] = False,
) -> None:
    pass


class _Notes(logging.Handler):
    """Looks up stderr each time, since a progress bar replaces it."""

    def emit(self, record: logging.LogRecord) -> None:
        print(record.getMessage(), file=sys.stderr, flush=True)


def main() -> None:
    write_any_text()
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):  # the matrices are small, and the cores are the workers'
        os.environ.setdefault(name, "1")
    gc.set_threshold(100_000)  # collecting while libraries load, and again at exit, takes a fifth of a short command
    atexit.register(gc.freeze)
    log = logging.getLogger("masw")
    log.handlers = [_Notes()]
    log.propagate = False
    log.setLevel(logging.INFO)
    try:
        app(prog_name="masw", windows_expand_args=False)  # * and % belong to the SQL
    except MaswError as error:
        print(f"Error: {error}" if error.exit_code != 3 else error, file=sys.stderr)
        sys.exit(error.exit_code)
    except Exception as error:
        if os.environ.get("MASW_DEBUG"):
            raise
        print(f"Error: {type(error).__name__}: {brief(error, 300)}. Set MASW_DEBUG=1 for a traceback.", file=sys.stderr)
        sys.exit(1)
