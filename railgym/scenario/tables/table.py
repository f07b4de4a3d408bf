"""A table once its header is found, and the errors that point into it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from typing import Any, NamedTuple, Self

import polars as pl

from ...errors import InputError
from .dialect import Dialect

ROW = "_row"
"""The column of `Table.frame` that holds each row's number in the file."""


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
    """The wanted columns that a file has, as text. An empty cell is "".

    Attributes:
        source: The file's name, for error messages.
        unit: What error messages call a row: "line" or "row".
        header_row: The header's number in the file.
        frame: The cells, with a column `ROW` of row numbers.
        headings: The file's heading for each wanted column.
        others: The file's heading for each other column. Only a wide table's `frame` holds these.
        separator: The separator of a CSV file.
        dialect: What the user has said of the file.
        notes: What was assumed in reading it.
        header: The header as the file has it.
        is_headless: Whether the header looks like a row of data.
        rest: For a table without times, the cells of `others`, by `ROW`.
        gathered: For a wide table that was made long, the headings from which each column of counts
            was gathered.
        has_timed_headings: Whether the times came from the headings of a wide table.
        whole: The table of many dates that this one was cut from, if any.
    """

    source: str
    unit: str
    header_row: int
    frame: pl.DataFrame
    headings: dict[str, str]
    others: dict[str, str]
    separator: str | None
    dialect: Dialect
    notes: tuple[str, ...] = ()
    header: tuple[str, ...] = ()
    is_headless: bool = False
    rest: pl.DataFrame | None = None
    gathered: Mapping[str, Sequence[str]] = field(default_factory=dict)
    has_timed_headings: bool = False
    whole: "Table | None" = None

    def __contains__(self, column: str) -> bool:
        return column in self.headings

    def __getitem__(self, column: str) -> pl.Series:
        if column not in self.frame.columns:
            return pl.repeat("", self.frame.height, dtype=pl.String, eager=True).alias(column)
        return self.frame[column]

    @property
    def ignored(self) -> list[str]:
        """The headings of the columns that were not asked for."""
        return [heading for heading in self.others.values() if heading]

    def where(self, keep: pl.Series) -> Self:
        """The table with only the rows that `keep` marks."""
        return replace(self, frame=self.frame.filter(keep))

    def first(self, faulty: pl.Series) -> dict[str, Any] | None:
        """The first row that `faulty` marks, or None."""
        return self.frame.row(faulty.arg_true()[0], named=True) if faulty.any() else None

    def error(self, row: Mapping[str, Any] | None, message: str) -> InputError:
        """An error that puts the file and the number of `row`, or of the header, before
        `message`."""
        number = row[ROW] if row else self.header_row
        return InputError(f"{self.source}: {f'{self.unit} {number}: ' if number else ''}{message}")

    def refuse(self, faulty: pl.Series, column: str, complaint: str) -> None:
        """Raise `InputError` at the first marked row, if there is one.

        Args:
            faulty: A bool for each row.
            column: The column whose cell the message quotes.
            complaint: The rest of the message.
        """
        if row := self.first(faulty):
            cell = repr(row[column][:60]) if row.get(column) else "empty"
            raise self.error(row, f"{self.headings.get(column, column)} is {cell}, {complaint}")

    def require(self, *columns: str, also: str = "") -> None:
        """Raise `InputError` if a column is missing.

        Args:
            *columns: The columns that must be there.
            also: More advice for the end of the message.
        """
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
                advice = self.dialect.advice(
                    f'--column "{column}={near[0] if near else "HEADING"}"',
                    f"Rename {near[0]!r} to {column!r}."
                    if near
                    else "Add it, or rename the one that holds it.",
                )
                raise self.error(
                    None,
                    f"there is no column {column!r}. The header has: {found}. {advice}{also}",
                )
