"""Results go to stdout, and notes to stderr."""

import sys
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, redirect_stdout
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from masw_dist.api.result import Result
    from masw_dist.report.formats import Format


def note(lines: Iterable[str]) -> None:
    for line in lines:
        print(line, file=sys.stderr)


def only_notes() -> AbstractContextManager[Any]:
    """While the work is done. Ray's news of a lost node, or a custom model's own prints, would spoil the results."""
    return redirect_stdout(sys.stderr)


def print_rows(rows: Sequence[dict[str, Any]], form: "Format") -> None:
    from masw_dist.report.formats import write_rows

    names = list(dict.fromkeys(name for row in rows for name in row))
    write_rows(names, ([row.get(name) for name in names] for row in rows), form, sys.stdout)


def print_result(result: "Result", form: "Format") -> None:
    if form == "table":
        from masw_dist.report.terminal import show

        show(result._layout)
    else:
        print_rows(result.to_pylist(), form)
    note(result.notes)
