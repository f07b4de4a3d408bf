"""Which services of a feed run on which dates."""

import datetime
from collections.abc import Collection
from typing import NamedTuple

import polars as pl

from ...errors import InputError
from ..tables.dates import dates
from .feed import Feed, codes

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_LAST_DAY = datetime.date.max.toordinal()


class _Weekly(NamedTuple):
    service: str
    first_day: int
    last_day: int
    weekdays: tuple[bool, ...]


class ServiceDays:
    """calendar.txt and calendar_dates.txt, for the given services. Days are date ordinals."""

    def __init__(self, feed: Feed, services: Collection[str]) -> None:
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
        if weekly is not None:
            weekly = weekly.where(weekly["service_id"].is_in(list(services)))
            for day in WEEKDAYS:
                weekly.refuse(~codes(weekly, day).is_in(["0", "1"]), day, "but must be 0 or 1.")
            runs = pl.DataFrame([codes(weekly, day) == "1" for day in WEEKDAYS]).rows()
            limits = dates(weekly, "start_date"), dates(weekly, "end_date")
            for service, first, last, days in zip(weekly["service_id"], *limits, runs, strict=True):
                self._weekly.append(_Weekly(service, first.toordinal(), last.toordinal(), days))
        if changes is not None:
            changes = changes.where(changes["service_id"].is_in(list(services)))
            kinds = codes(changes, "exception_type")
            changes.refuse(~kinds.is_in(["1", "2"]), "exception_type", "but must be 1 or 2.")
            rows = zip(changes["service_id"], dates(changes, "date"), kinds, strict=True)
            for service, date, kind in rows:
                self._changes.setdefault(date.toordinal(), {})[service] = kind == "1"

    def running(self, day: int) -> set[str]:
        runs = {
            rule.service: True
            for rule in self._weekly
            if rule.first_day <= day <= rule.last_day and rule.weekdays[(day - 1) % 7]
        }
        return {service for service, on in (runs | self._changes.get(day, {})).items() if on}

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
