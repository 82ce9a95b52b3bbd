"""A design written out in the many shapes that people save."""

from collections import Counter
from dataclasses import dataclass
from itertools import count

import openpyxl

HEADERS = {
    "none": None,
    "named": "period_{}".format,
    "spaced": "Period {}".format,
    "r": "V{}".format,
    "from_1": str,
    "from_0": lambda period: str(period - 1),
    "years": lambda period: str(2020 + period),
    "months": lambda period: "Jan Feb Mar Apr May Jun Jul Aug Sep".split()[period - 1],  # noqa: SIM905
}
LABELS = {
    "none": None,
    "from_1": str,
    "from_0": lambda number: str(number - 1),
    "from_101": lambda number: str(100 + number),
    "letters": lambda number: "ABCDEFGHIJKLMNOPQRSTUVWXYZ"[number - 1],
    "names": "Site {}".format,
}


@dataclass(frozen=True)
class Shape:
    header: str = "none"
    labels: str = "none"
    counts: str = "none"  # or first, or last: one row a sequence
    corner: str = "cluster"  # the labels' heading
    title: str = ""
    unobserved: str = ""
    arm: str = "{}"
    empty_rows: bool = False

    def cells(self, design):
        groups = [(row, 1) for row in design] if self.counts == "none" else list(Counter(design).items())
        rows = [[self.unobserved if cell == "." else self.arm.format(cell) for cell in row] for row, _ in groups]
        titles = [HEADERS[self.header](period + 1) for period in range(len(design[0])) if self.header != "none"]
        if self.counts != "none":
            place = 0 if self.counts == "first" else len(design[0])
            for row, cell in zip([titles, *rows], ["count", *(str(number) for _, number in groups)], strict=True):
                row.insert(place, cell)
        if self.labels != "none":
            titles.insert(0, self.corner)
            rows = [[LABELS[self.labels](number), *row] for number, row in zip(count(1), rows)]
        if self.empty_rows:
            rows = [rows[0], [], *rows[1:], [""] * len(rows[0]), []]
        return [[self.title]] * bool(self.title) + [titles] * (self.header != "none") + rows


def text_of(cells, delimiter=",", newline="\n"):
    return "".join(delimiter.join(row) + newline for row in cells)


def workbook_of(cells):
    """Digits are stored as numbers, as a spreadsheet stores what is typed."""
    workbook = openpyxl.Workbook()
    for row in cells:
        workbook.active.append([int(cell) if cell.isdigit() else cell or None for cell in row])
    return workbook
