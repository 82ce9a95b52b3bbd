"""What the public functions return."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

from masw_dist.evaluation.stress import Stress, stress
from masw_dist.query.question import Answer, Row
from masw_dist.report.answers import blocks
from masw_dist.report.document import Block, Paragraph
from masw_dist.report.words import caveats
from masw_dist.report.words.approximations import table_in_words

# Of columns that may hold only nulls. Others are double.
_KINDS = {"proved": "bool", "m": "int64", "smallest_m": "int64", "smallest_copies": "int64"}


def arrow_table(rows: Sequence[Row]) -> Any:
    import pyarrow as pa

    table = pa.Table.from_pylist(list(rows))
    kinds = [(c.name, _KINDS.get(c.name, "double") if pa.types.is_null(c.type) else c.type) for c in table.schema]
    return table.cast(pa.schema(kinds))


class Result:
    """Rows that act as an Arrow table, and that print, or display in a notebook, as the commands show them."""

    def __init__(self, rows: Sequence[Row], layout: Sequence[Block], notes: Sequence[str] = ()) -> None:
        self._rows = rows
        self._layout = layout
        self._notes = tuple(notes)

    @property
    def notes(self) -> tuple[str, ...]:
        """All that a reader of the bare rows must be told."""
        return self._notes

    def to_pylist(self) -> list[Row]:
        return [dict(row) for row in self._rows]

    def to_arrow(self) -> Any:
        return self._table

    @cached_property
    def _table(self) -> Any:
        return arrow_table(self._rows)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._table, name)

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any:
        return self._table.__arrow_c_stream__(requested_schema)

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[Row]:
        return iter(self.to_pylist())

    def __getitem__(self, key: int | str) -> Any:
        """A row by its number, or a column by its name."""
        return self._table[key] if isinstance(key, str) else self.to_pylist()[key]

    def _with_notes(self) -> list[Block]:
        return [*self._layout, *(Paragraph("Note", note) for note in self._notes)]

    def __repr__(self) -> str:
        from masw_dist.report.terminal import as_text

        return as_text(self._with_notes())

    def _repr_html_(self) -> str:
        from masw_dist.report.notebook import as_html

        return as_html(self._with_notes())


class _Best(Result):
    """Its table of cases is made only for a caller who looks at more than the rows."""

    def __init__(self, answer: Answer) -> None:
        self._answer = answer
        self._rows = answer.rows

    @cached_property
    def _stress(self) -> Stress:
        return stress(self._answer, self._rows[:1])[0]

    @cached_property
    def _layout(self) -> Sequence[Block]:  # type: ignore[override]
        return blocks(self._answer, self._stress)

    @cached_property
    def _notes(self) -> tuple[str, ...]:  # type: ignore[override]
        return caveats(self._answer)

    @property
    def notes(self) -> tuple[str, ...]:
        return (*self._notes, *table_in_words(self._answer, self._rows[0], self._stress))


def result_of(answer: Answer) -> Result:
    return _Best(answer) if answer.kind == "best" else Result(answer.rows, blocks(answer), caveats(answer))
