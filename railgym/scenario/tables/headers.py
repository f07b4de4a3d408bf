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
    """What a reader expects of a table."""

    headings: Mapping[str, Sequence[str]]  # by column: the other headings that it may go under
    is_station: Callable[[str], bool] | None = None  # given for tables that people lay out
    wide_without: tuple[str, ...] = ()  # a table with none of these columns keeps all its others
    days: tuple[datetime.date, ...] = ()  # if it has rows of the first, other days may be left out

    @cached_property
    def _columns(self) -> dict[str, str]:
        return {
            plain(x): column for column, names in self.headings.items() for x in (column, *names)
        }

    def column_of(self, heading: str) -> str | None:
        without_unit = re.sub(r"\s*[(\[].*[)\]]$", "", heading)
        return self._columns.get(plain(heading)) or self._columns.get(plain(without_unit))

    def is_known(self, text: str) -> bool:
        return bool(self.column_of(text) or (self.is_station and self.is_station(text)))

    def matrix_from(self, row: Row) -> int | None:
        """Where the stations begin, if the row is the header of a matrix."""
        if not (self.is_station and self.wide_without):
            return None
        named = [at for at, cell in enumerate(row) if cell and self.is_station(cell)]
        if len({row[at] for at in named}) < 2 or named[0] == 0:
            return None
        return named[0] if 2 * len(named) > sum(map(bool, row[named[0] :])) else None

    def likeness(self, row: Row) -> tuple[int, int, int, int]:
        """How much a row looks like the header: by headings, by stations, and by filled cells."""
        first = self.matrix_from(row)
        known = sum(bool(self.column_of(cell)) for cell in row[:first])
        # A row of a long table has two stations too, after a date or an hour.
        is_matrix = first is not None and not any(cell[:1].isdigit() for cell in row[:first])
        stations = len(set(row[first:])) * is_matrix
        return known * (known > 1), stations, known, sum(map(bool, row))

    def header_index(self, rows: Sequence[Row], source: str) -> int:
        """Titles and empty rows may stand above the header."""
        if not any(map(any, rows)):
            raise InputError(f"{source}: line 1: the table is empty. Start it with a header row.")
        return max(range(len(rows)), key=lambda index: self.likeness(rows[index]))

    def match(
        self, header: Row, top: Sequence[Row], dialect: Dialect, place: str
    ) -> dict[str, int]:
        """By column: where it stands. `top` holds the first rows below the header."""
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
                mend = dialect.mend(f'--column "{column}={one}"', "Remove or rename one.")
                raise InputError(
                    f"{place}: both {one!r} and {other!r} could be the {column} column. {mend}"
                )
            found[column] = best[0]
        return found

    def is_data(self, row: Row) -> bool:
        """Whether what was taken for the header is a row of counts."""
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
    """One bare number alone says too little."""
    timed = [text for text, own in zip(header, bands_of(header), strict=True) if own]
    return len(timed) > 1 or any(not text.isdecimal() for text in timed)


def find_heading(heading: str, header: Row, place: str) -> int:
    for same in str, label, plain:
        if same(heading) and same(heading) in (cells := [same(cell) for cell in header]):
            return cells.index(same(heading))
    raise InputError(f"{place}: there is no heading {heading!r}. {suggest(heading, header)}")
