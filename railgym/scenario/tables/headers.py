"""Which row is the header, and which heading holds which column."""

import datetime
import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from ...errors import InputError, suggest
from ..text import label
from .bands import bands_of
from .dialect import Dialect
from .totals import COUNTED

HEADER_WITHIN_ROWS = 30

TIMES = frozenset({"hour", "start", "exit_time"})

Row = Sequence[str]


def plain(heading: str) -> str:
    return re.sub(r"[\W_]", "", label(heading))


@dataclass(frozen=True, eq=False)
class Layout:
    """What a reader expects of a table.

    Attributes:
        headings: For each wanted column, the other headings that it may have.
        is_station: Tells whether a text names a station. It is given for ridership tables, which
            may be matrices or have rows of totals.
        wide_without: A table that has none of these columns is wide, and keeps all its other
            columns.
        days: The wanted dates. If the table has rows of the first, other dates may be left out.
    """

    headings: Mapping[str, Sequence[str]]
    is_station: Callable[[str], bool] | None = None
    wide_without: tuple[str, ...] = ()
    days: tuple[datetime.date, ...] = ()

    @cached_property
    def _columns(self) -> dict[str, str]:
        return {
            plain(x): column for column, names in self.headings.items() for x in (column, *names)
        }

    def column_of(self, heading: str) -> str | None:
        """The wanted column that `heading` names, or None. A unit in brackets is ignored."""
        without_unit = re.sub(r"\s*[(\[].*[)\]]$", "", heading)
        return self._columns.get(plain(heading)) or self._columns.get(plain(without_unit))

    def is_known(self, text: str) -> bool:
        """Whether `text` is a known heading or names a station."""
        return bool(self.column_of(text) or (self.is_station and self.is_station(text)))

    def matrix_from(self, row: Row) -> int | None:
        """The position of the first station, if `row` is the header of a matrix, or else None."""
        if not (self.is_station and self.wide_without):
            return None
        named = [at for at, cell in enumerate(row) if cell and self.is_station(cell)]
        if len({row[at] for at in named}) < 2 or named[0] == 0:
            return None
        return named[0] if 2 * len(named) > sum(map(bool, row[named[0] :])) else None

    def likeness(self, row: Row) -> tuple[int, int, int, int]:
        """A key that ranks `row` as the header: by known headings, stations and filled cells."""
        first = self.matrix_from(row)
        known = sum(bool(self.column_of(cell)) for cell in row[:first])
        # A row of a long table has two stations too, after a date or an hour.
        is_matrix = first is not None and not any(cell[:1].isdigit() for cell in row[:first])
        stations = len(set(row[first:])) * is_matrix
        return known * (known > 1), stations, known, sum(map(bool, row))

    def header_index(self, rows: Sequence[Row], source: str) -> int:
        """The position of the header, above which there may be titles and empty rows.

        Args:
            rows: The file's first rows.
            source: The file's name, for error messages.
        """
        if not any(map(any, rows)):
            raise InputError(f"{source}: line 1: the table is empty. Start it with a header row.")
        return max(range(len(rows)), key=lambda index: self.likeness(rows[index]))

    def match(
        self, header: Row, top: Sequence[Row], dialect: Dialect, place: str
    ) -> dict[str, int]:
        """The position of each wanted column that the table has.

        Args:
            header: The header's cells.
            top: The first rows below the header.
            dialect: Its `columns` override the known headings.
            place: The file and row, for error messages.
        """
        found = {
            column: find_heading(heading, header, f"{place}: --column {column}")
            for column, heading in dialect.columns.items()
            if heading and column in self.headings
        }
        candidates = defaultdict(list)
        header = header[: self.matrix_from(header)]
        columns = [self.column_of(heading) for heading in header]
        if self.wide_without and TIMES.isdisjoint([*columns, *found]) and _has_bands(header):
            # Beside a column for each band, any other count is a sum over them.
            columns = [
                None if own or column in COUNTED else column
                for column, own in zip(columns, bands_of(header), strict=True)
            ]
        for at, column in enumerate(columns):
            if column and column not in dialect.columns and at not in found.values():
                candidates[column].append(at)
        for column, places in candidates.items():
            # Of an id and a name, the one that the feed knows. Or else the column's own heading.
            stations = {at: sum(self._has_station(row, at) for row in top) for at in places}
            is_named = column in ("origin", "destination", "station") and any(stations.values())
            own = [at for at in places if plain(header[at]) == plain(column)]
            best = [max(places, key=lambda at: stations[at])] if is_named else own or places
            if len(best) > 1 or len(own) > 1:
                one, other = (header[at] for at in (own or best)[:2])
                advice = dialect.advice(f'--column "{column}={one}"', "Remove or rename one.")
                raise InputError(
                    f"{place}: both {one!r} and {other!r} could be the {column} column. {advice}"
                )
            found[column] = best[0]
        return found

    def is_data(self, row: Row) -> bool:
        """Whether `row`, which was taken for the header, is a row of counts."""
        numbers = [cell for cell in row if re.fullmatch(r"[\d.,\s]+", cell)]
        words = [cell for cell in row if cell and not cell[0].isdigit()]
        known = sum(bool(self.column_of(cell)) for cell in row)
        if self.is_station and any(map(self.is_station, words)):
            return bool(numbers) and known < 2
        is_heading = [re.fullmatch(r"\d\d?|(?:19|20|0\d)\d\d", cell) for cell in numbers]
        return bool(numbers and not known and ((row[0] and not words) or not all(is_heading)))

    def _has_station(self, row: Row, at: int) -> bool:
        return bool(self.is_station and self.is_station(row[at]))


def _has_bands(header: Row) -> bool:
    """Whether the headings are bands of the day. One bare number alone is not enough."""
    timed = [text for text, own in zip(header, bands_of(header), strict=True) if own]
    return len(timed) > 1 or any(not text.isdecimal() for text in timed)


def find_heading(heading: str, header: Row, place: str) -> int:
    for same in str, label, plain:
        if same(heading) and same(heading) in (cells := [same(cell) for cell in header]):
            return cells.index(same(heading))
    raise InputError(f"{place}: there is no heading {heading!r}. {suggest(heading, header)}")
