"""A table once its header is found, and the errors that point into it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from typing import Any, NamedTuple, Self

import polars as pl

from ...errors import InputError
from .dialect import Dialect

ROW = "_row"


class Grid(NamedTuple):
    """A file's cells, whatever its format."""

    unit: str  # what rows are counted in: "line" or "row"
    header_row: int
    header: list[str]
    rows: pl.Series  # the number of each row of the body
    body: pl.DataFrame  # a column for each heading, of any type
    separator: str | None = None
    widths: pl.Series | None = None  # of the rows, if some have not as many cells as the header


@dataclass(frozen=True, eq=False)
class Table:
    """The columns that were asked for and found, as text. An empty cell is ""."""

    source: str
    unit: str
    header_row: int
    frame: pl.DataFrame
    headings: dict[str, str]  # by column: its heading in the file
    others: dict[str, str]  # the same for the rest, which only a wide table's frame holds
    separator: str | None
    dialect: Dialect
    notes: tuple[str, ...] = ()  # what was assumed in reading it
    header: tuple[str, ...] = ()  # as the file has it
    is_headless: bool = False  # the header looks like a row of data
    rest: pl.DataFrame | None = None  # of a table without times: the cells of `others`, by ROW
    # Of a wide table made long. By column of counts: the headings that it was gathered from.
    gathered: Mapping[str, Sequence[str]] = field(default_factory=dict)
    has_timed_headings: bool = False
    whole: "Table | None" = None  # the table of many dates that this one was cut from

    def __contains__(self, column: str) -> bool:
        return column in self.headings

    def __getitem__(self, column: str) -> pl.Series:
        if column not in self.frame.columns:
            return pl.repeat("", self.frame.height, dtype=pl.String, eager=True).alias(column)
        return self.frame[column]

    @property
    def ignored(self) -> list[str]:
        return [heading for heading in self.others.values() if heading]

    def where(self, keep: pl.Series) -> Self:
        return replace(self, frame=self.frame.filter(keep))

    def first(self, faulty: pl.Series) -> dict[str, Any] | None:
        """The first row that is marked, if any."""
        return self.frame.row(faulty.arg_true()[0], named=True) if faulty.any() else None

    def error(self, row: Mapping[str, Any] | None, message: str) -> InputError:
        """At a row, or else at the header."""
        number = row[ROW] if row else self.header_row
        return InputError(f"{self.source}: {f'{self.unit} {number}: ' if number else ''}{message}")

    def refuse(self, faulty: pl.Series, column: str, complaint: str) -> None:
        """Raise at the first marked row, quoting its cell in `column`."""
        if row := self.first(faulty):
            cell = repr(row[column][:60]) if row.get(column) else "empty"
            raise self.error(row, f"{self.headings.get(column, column)} is {cell}, {complaint}")

    def require(self, *columns: str, also: str = "") -> None:
        for column in columns:
            if column not in self and self.is_headless:
                raise InputError(
                    f"{self.source}: {self.unit} 1: there is no header row, and so no column "
                    f"{column!r}. Add a first row that names each column."
                )
            if column not in self:
                by_lower = {name.lower(): name for name in self.ignored}
                near = [by_lower[name] for name in get_close_matches(column, by_lower, n=1)]
                found = ", ".join(filter(None, self.header))[:200]
                mend = self.dialect.mend(
                    f'--column "{column}={near[0] if near else "HEADING"}"',
                    f"Rename {near[0]!r} to {column!r}."
                    if near
                    else "Add it, or rename the one that holds it.",
                )
                raise self.error(
                    None,
                    f"there is no column {column!r}. The header has: {found}. {mend}{also}",
                )
