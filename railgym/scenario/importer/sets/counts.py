"""Each date's trips, from whichever table has that date."""

import datetime
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl

from ....errors import InputError
from ..railway import Railway
from ..report import ImportReport, counted, listed
from ..ridership import Ridership
from ..ridership.days import by_date, is_by_exit_time
from ..ridership.demand import (
    Tables,
    day_trips,
    open_tables,
    share_inside,
    station_counts,
    station_numbers,
)
from ..ridership.fitting import Pattern
from ..ridership.reading import NobodyTravelsError, Reader
from .dates import kind_of
from .pattern import BothCounts, fit_clock_and_level
from .trips import Trips, common_edges


@dataclass(frozen=True, eq=False)
class Source:
    """One `Ridership`, read once and cut into dates."""

    ridership: Ridership
    tables: dict[datetime.date, Tables]
    is_counted: bool  # trips, and not entries and exits

    @classmethod
    def open(cls, ridership: Ridership, railway: Railway, report: ImportReport) -> Self:
        window = railway.spec.start, railway.spec.end
        whole = open_tables(Reader(ridership, None, window, railway.names(ridership), report))
        cut = {table: by_date(table, window) for table in dict.fromkeys(whole) if table}
        held = [set(tables) for tables in cut.values()]
        if not (dates := sorted(set.intersection(*held))):
            files = " and ".join(map(str, ridership.files))
            raise InputError(f"{files}: no date is in both. Give tables of the same dates.")
        if lacking := sorted(set.union(*held).difference(dates)):
            named = listed(list(map(str, lacking)))
            report.dropped.append(f"Dates that have entries or exits, but not both: {named}.")
        tables = {date: Tables(*(x and cut[x][date] for x in whole)) for date in dates}
        return cls(ridership, tables, whole.trips is not None)


class DateReader:
    """Tells `report` of a source's first date, and of each date on which a new name is unknown."""

    def __init__(
        self, sources: Sequence[Source], railways: Mapping[str, Railway], report: ImportReport
    ) -> None:
        self.sources, self._railways, self._report = sources, railways, report
        self._names = {
            (source, kind): railway.names(source.ridership)
            for source in sources
            for kind, railway in railways.items()
        }
        self._unknown: dict[Source, set[str]] = {}
        self._patterns: dict[str, Pattern] = {}

    def source_of(self, date: datetime.date) -> Source:
        return next(source for source in self.sources if date in source.tables)

    @property
    def matched(self) -> dict[str, str]:
        """The station that each name has been taken for."""
        return {text: name for x in self._names.values() for text, name in x.matched.items()}

    def read(self, date: datetime.date) -> Trips:
        source, railway = self.source_of(date), self._railways[kind_of(date)]
        reader, pattern = self._reader(source, date), self._patterns.get(kind_of(date))
        rows = day_trips(reader, source.tables[date], railway.spec, railway.journeys, pattern)
        if source not in self._unknown or reader.names.unmatched - self._unknown[source]:
            self._report.assumed.extend(reader.report.assumed)
            self._report.dropped.extend(f"On {date}: {x}" for x in reader.report.dropped)
            self._unknown.setdefault(source, set()).update(reader.names.unmatched)
        return Trips.from_rows(rows, railway.spec)

    def learn(
        self, dates: Sequence[datetime.date], trips_of: Callable[[datetime.date], Trips]
    ) -> None:
        """From now on, estimates follow the counted trips of these dates."""
        spec = next(iter(self._railways.values())).spec
        both = [x for date in dates if (x := self._both_counts(date, trips_of))]
        delay_s, level = fit_clock_and_level(both, (spec.start, spec.end))
        edges_s = common_edges((trips_of(date).edges_s for date in dates), spec)
        for kind, railway in self._railways.items():
            total = np.zeros((len(edges_s) - 1, *railway.journeys.reachable.shape))
            for date in dates:
                own = self._railways[kind_of(date)].spec.stations
                total += trips_of(date).at(own, railway.spec.stations).between(edges_s)
            total *= railway.journeys.reachable
            self._patterns[kind] = Pattern(edges_s, total, delay_s, level)
        if both:
            self._report.assumed.append(
                f"An entry makes {level:g} trips, less half the share of exits at stations that "
                f"the scenario lacks. They start {delay_s} s after it. That matches the "
                f"{counted(len(both), 'training date')} with both entries and counted trips."
            )

    def _both_counts(
        self, date: datetime.date, trips_of: Callable[[datetime.date], Trips]
    ) -> BothCounts | None:
        for source in self.sources:
            # Entries that are timed by their exit have no clock of their own to set.
            if date in source.tables and not (source.is_counted or source.ridership.one_clock):
                reader, tables = self._reader(source, date), source.tables[date]
                with suppress(NobodyTravelsError):
                    stations = self._railways[kind_of(date)].spec.stations
                    entries, exits = station_counts(reader, tables, stations)
                    share = share_inside(reader, tables, exits)
                    return BothCounts(trips_of(date), self._starts(date), entries, share)
        return None

    def _starts(self, date: datetime.date) -> pl.DataFrame:
        source, railway = self.source_of(date), self._railways[kind_of(date)]
        table = source.tables[date].trips
        assert table
        rows = self._reader(source, date).trips(table)
        pairs = station_numbers(rows, railway.spec)
        if source.ridership.by_exit_time or is_by_exit_time(table):
            journey_s = pl.Series(railway.journeys.journey_s[pairs])
            rows = rows.with_columns(pl.col("start_s", "end_s") - journey_s)
        rows = rows.filter(railway.journeys.reachable[pairs])
        return rows.select(pl.col("start_s", "end_s", "passengers").cast(pl.Float64))

    def _reader(self, source: Source, date: datetime.date) -> Reader:
        spec, names = self._railways[kind_of(date)].spec, self._names[source, kind_of(date)]
        return Reader(source.ridership, date, (spec.start, spec.end), names, ImportReport())
