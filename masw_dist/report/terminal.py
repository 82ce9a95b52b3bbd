"""Blocks, drawn for a terminal. Text is never read as markup, and a table is never cut to fit."""

import io
import shutil
import textwrap
from collections.abc import Iterable
from typing import IO

from rich import box
from rich.console import Console, JustifyMethod
from rich.table import Table as RichTable
from rich.text import Text

from masw_dist.report.document import Block, Grid, Paragraph, Table
from masw_dist.report.palette import cell_colours

_PROSE_WIDTH = 100
# For files and pipes, whose reader may assume any code page.
_ASCII_HEAD = box.Box(str(box.SIMPLE_HEAD).replace("─", "-"), ascii=True)


def show(blocks: Iterable[Block], file: IO[str] | None = None) -> None:
    console = Console(file=file, width=100_000, highlight=False, emoji=False, markup=False, force_jupyter=False)
    width = min(_PROSE_WIDTH, shutil.get_terminal_size((_PROSE_WIDTH, 24)).columns)
    previous: Block | None = None
    for block in blocks:
        if previous is not None and not (isinstance(block, Paragraph) and isinstance(previous, Paragraph)):
            console.print()
        if isinstance(block, Paragraph):
            console.print(_paragraph(block, width))
        else:
            console.print(_grid(block) if isinstance(block, Grid) else _table(block, console.is_terminal))
        previous = block


def as_text(blocks: Iterable[Block]) -> str:
    show(blocks, text := io.StringIO())
    return text.getvalue()


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() or character == "\n" else " " for character in text)


def _paragraph(block: Paragraph, width: int) -> Text:
    joined = _printable(": ".join(filter(None, block)))
    indent = "  " if block.heading else ""
    text = Text(textwrap.fill(joined, width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False))
    text.stylize("bold", 0, len(block.heading))
    return text


def _cells(sequence: str, width: int) -> Text:
    """An unobserved cell is a hole in the colours."""
    styles = ("" if cell == "." else "{} on {}".format(*cell_colours(cell)) for cell in sequence)
    return Text.assemble(*((f"{cell:>{width}} ", style) for cell, style in zip(sequence, styles, strict=True)))


def _grid(grid: Grid) -> Text:
    periods = len(grid.lines[0][1])
    width = max(len(grid.title), *(len(label) for label, _ in grid.lines))
    digits = max(2, len(str(periods)))
    numbers = "".join(f"{period:>{digits}} " for period in range(1, periods + 1))
    lines = [Text(f"  {'':{width}}   arm in period"), Text(f"  {grid.title:>{width}} |{numbers}", "bold")]
    lines += [Text(f"  {label:>{width}} |") + _cells(sequence, digits) for label, sequence in grid.lines]
    return Text("\n").join(lines)


def _table(table: Table, on_screen: bool) -> RichTable:
    drawn = any(isinstance(cell, Grid) for row in table.rows[:1] for cell in row)
    rules = box.SIMPLE_HEAD if on_screen else _ASCII_HEAD
    result = RichTable(box=rules, show_edge=False, collapse_padding=True, pad_edge=False, leading=drawn)
    for place, name in enumerate(table.header):
        numeric = all(isinstance(cell := row[place], str) and not cell[:1].isalpha() for row in table.rows)
        is_padded = any(isinstance(cell := row[place], str) and cell.endswith(" ") for row in table.rows)
        justify: JustifyMethod = "right" if numeric and not is_padded else "left"  # on the right, Rich strips spaces
        result.add_column(Text(_printable(name)), justify=justify, no_wrap=True)
    for row in table.rows:
        result.add_row(*(_small_grid(cell) if isinstance(cell, Grid) else Text(_printable(cell)) for cell in row))
    return result


def _small_grid(grid: Grid) -> Text:
    width = max(len(label) for label, _ in grid.lines)
    joint = "x" if grid.is_counted else "|"
    return Text("\n").join(Text(f"{label:>{width}} {joint} ") + _cells(sequence, 1) for label, sequence in grid.lines)
