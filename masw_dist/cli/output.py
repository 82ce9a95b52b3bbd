"""Results go to stdout, and notes to stderr."""

import io
import re
import shlex
import sys
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, redirect_stdout
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from masw_dist.api.result import Result
    from masw_dist.report.formats import Format


def write_any_text() -> None:
    """Files and pipes get UTF-8, where Windows would use a code page. A screen gets escapes for what it cannot show."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            encoding = stream.encoding if stream.isatty() else "utf-8"
            # A file's name that is not UTF-8 goes out as it came in.
            exact = stream is sys.stdout and encoding == "utf-8"
            stream.reconfigure(encoding=encoding, errors="surrogateescape" if exact else "backslashreplace")


def quoted(path: str) -> str:
    """As one word of a command: the same for sh, cmd.exe and PowerShell, unless it has what they would expand."""
    if sys.platform == "win32":
        path = path.replace("\\", "/")
    if re.fullmatch(r"[\w./:+-]+", path):
        return path
    if sys.platform == "win32":  # cmd.exe expands %NAME% even within quotes, and ^ escapes only outside them
        return '"' + (path.replace("%", '"^%"') if path.count("%") > 1 else path) + '"'
    return shlex.quote(path) if re.search(r'[$`"\\!]', path) else f'"{path}"'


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
        note(result._notes)
    else:
        print_rows(result.to_pylist(), form)
        note(result.notes)
