"""Which services of a feed run on which dates."""

import datetime
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

from ...errors import InputError
from ..tables import Table
from .cells import codes, days
from .faults import among, is_faulty, mark, settle
from .feed import Feed
from .report import ImportReport, listed

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_LAST_DAY = datetime.date.max.toordinal()


class _Weekly(NamedTuple):
    service: str
    first_day: int
    last_day: int
    weekdays: tuple[bool, ...]

    def runs_on(self, day: int) -> bool:
        return self.first_day <= day <= self.last_day and self.weekdays[(day - 1) % 7]


class ServiceDays:
    """calendar.txt and calendar_dates.txt, for the given services. Days are date ordinals.

    A faulty row has its service run on every day that it could mean.
    """

    def __init__(self, feed: Feed, services: set[str]) -> None:
        self._path = feed.path
        weekly = feed.optional_table(
            "calendar.txt", ["service_id", *WEEKDAYS, "start_date", "end_date"]
        )
        changes = feed.optional_table(
            "calendar_dates.txt", ["service_id", "date", "exception_type"]
        )
        if weekly is None and changes is None:
            raise InputError(
                f"{feed.path}: has neither calendar.txt nor calendar_dates.txt. Add one."
            )
        self._weekly: list[_Weekly] = []
        self._changes: dict[int, dict[str, bool]] = {}
        self._undated: set[str] = set()
        self._weekly_table = weekly and self._read_weekly(_of(weekly, services))
        self._changed_days: list[int | None] = []
        self._changes_table = changes and self._read_changes(_of(changes, services))
        self._services = services

    def _read_weekly(self, table: Table) -> Table:
        for day in WEEKDAYS:
            table = mark(table, ~codes(table, day).is_in(["0", "1"]), day, "but must be 0 or 1.")
        runs = pl.DataFrame([codes(table, day) != "0" for day in WEEKDAYS]).rows()
        table, firsts = days(table, "start_date")
        table, lasts = days(table, "end_date")
        for service, first, last, on in zip(table["service_id"], firsts, lasts, runs, strict=True):
            self._weekly.append(_Weekly(service, first or 1, last or _LAST_DAY, on))
        return table

    def _read_changes(self, table: Table) -> Table:
        kinds = codes(table, "exception_type")
        table = mark(table, ~kinds.is_in(["1", "2"]), "exception_type", "but must be 1 or 2.")
        table, self._changed_days = days(table, "date")
        rows = zip(table["service_id"], self._changed_days, kinds, is_faulty(table), strict=True)
        for service, day, kind, faulty in rows:
            if day:
                self._changes.setdefault(day, {})[service] = kind == "1" or faulty
            elif kind != "2":
                self._undated.add(service)
        return table

    def running(self, day: int) -> set[str]:
        runs = {rule.service: True for rule in self._weekly if rule.runs_on(day)}
        runs |= dict.fromkeys(self._undated, True) | self._changes.get(day, {})
        return {service for service, on in runs.items() if on} & self._services

    def covering(self, date: datetime.date) -> Iterator[set[str]]:
        """The services of `date`, and then of each day that has one which no day before it had."""
        unseen = set(self._services)
        # A weekly service shows within a week of its start, or of a day on which it is cancelled.
        marks = {*(rule.first_day for rule in self._weekly), *self._changes}
        for day in date.toordinal(), *sorted({edge + step for edge in marks for step in range(8)}):
            if unseen and unseen & (running := self.running(day)):
                unseen -= running
                yield running

    def settle(self, used: set[tuple[str, int]], report: ImportReport) -> None:
        """`used` has each service and day with a train in the hours."""
        tables = filter(None, (self._weekly_table, self._changes_table))
        if unknown := self._services.difference(*(table["service_id"] for table in tables)):
            report.dropped.append(
                f"Trips whose service_id is in no calendar: {listed(sorted(map(repr, unknown)))}."
            )
        on = defaultdict(set)
        for service, day in used:
            on[service].add(day)
        if table := self._weekly_table:
            needed = [any(map(rule.runs_on, on[rule.service])) for rule in self._weekly]
            settle(table, pl.Series(needed, dtype=pl.Boolean), report)
        if table := self._changes_table:
            rows = zip(table["service_id"], self._changed_days, strict=True)
            needed = [day in on[service] if day else bool(on[service]) for service, day in rows]
            settle(table, pl.Series(needed, dtype=pl.Boolean), report)

    def require_service(self, date: datetime.date) -> None:
        day = date.toordinal()
        if self.running(day):
            return
        # The nearest days with service lie close to the date, or to where a rule starts or ends.
        marks = {day, *(edge for rule in self._weekly for edge in (rule.first_day, rule.last_day))}
        near = {mark + step for mark in marks for step in range(-14, 15)} | set(self._changes)
        served = sorted(x for x in near if 0 < x <= _LAST_DAY and self.running(x))
        if not served:
            raise InputError(f"{self._path}: no train runs on any date. Check its calendar.")
        nearest = sorted(sorted(served, key=lambda other: abs(other - day))[:3])
        first, last, *others = (
            datetime.date.fromordinal(each).isoformat()
            for each in (served[0], served[-1], *nearest)
        )
        raise InputError(
            f"{self._path}: no train runs on {date}. The feed's dates run from {first} to {last}. "
            f"Choose a --date with service, such as {', '.join(others)}. "
            f"The demand may be of another day: --demand-date {date}."
        )


def _of(table: Table, services: set[str]) -> Table:
    return table.where(among(table, "service_id", services) | is_faulty(table))
