"""The rail trips of a feed that run within the hours to import."""

import datetime
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import polars as pl

from ...arrays import Floats
from ...errors import InputError
from ..clock import format_clock
from ..limits import MOST_TRIPS
from ..spec import DAY_S
from .feed import Feed, without_repeats
from .report import ImportReport, listed
from .routes import choose_routes
from .service_days import ServiceDays
from .stop_times import read_calls, read_frequencies

Window = tuple[int, int]  # start and end, in seconds after midnight


@dataclass(frozen=True, eq=False)
class Trip:
    """Arrays are by call. Times are seconds after midnight of the date to import."""

    route: str
    calls: tuple[str, ...]  # stop ids as read, and later the names of their stations
    arrival_s: Floats
    departure_s: Floats
    travelled: Floats  # in the feed's own unit; NaN where it gives none

    def later_by(self, shift_s: float) -> "Trip":
        return replace(
            self, arrival_s=self.arrival_s + shift_s, departure_s=self.departure_s + shift_s
        )

    def parts(self) -> list["Trip"]:
        """Cut wherever it would call at a station again, except to close a loop."""
        ends, seen = [0], set(self.calls[:1])
        for at, name in enumerate(self.calls[1:], 1):
            if name in seen:
                closes = name == self.calls[ends[-1]] and len(seen) >= 3
                ends.append(at if closes else at - 1)
                seen = {self.calls[ends[-1]]}
            seen.add(name)
        arrays = self.arrival_s, self.departure_s, self.travelled
        spans = [slice(a, b + 1) for a, b in pairwise([*ends, len(self.calls) - 1]) if a < b]
        return [Trip(self.route, self.calls[x], *(each[x] for each in arrays)) for x in spans]


def read_trips(
    feed: Feed,
    stop_ids: pl.Series,
    wanted: Sequence[str],
    date: datetime.date,
    window: Window,
    report: ImportReport,
) -> list[Trip]:
    trips = feed.table("trips.txt", ["route_id", "service_id", "trip_id"])
    routes = choose_routes(feed, trips, wanted, report)
    trips = without_repeats(trips.where(trips["route_id"].is_in(list(routes))), "trip_id")
    days = ServiceDays(feed, set(trips["service_id"]))
    days.require_service(date)

    # Yesterday's trips may run past midnight, and the hours to import may reach into tomorrow.
    shifts_s = defaultdict(list)
    for ahead in (-1, 0, 1):
        for service in days.running(date.toordinal() + ahead):
            shifts_s[service].append(ahead * DAY_S)
    trips = trips.where(trips["service_id"].is_in(list(shifts_s)))
    calls = read_calls(feed, trips["trip_id"], stop_ids)
    periods = read_frequencies(feed, trips["trip_id"])

    found: list[Trip] = []
    today_s: list[float] = []
    for trip_id, route_id, service in sorted(
        trips.frame.select("trip_id", "route_id", "service_id").rows()
    ):
        if trip_id not in calls:
            continue
        trip = Trip(routes[route_id], *calls[trip_id])
        for starts_s in [np.arange(*x) for x in periods.get(trip_id, ())] or [trip.departure_s[:1]]:
            for shift_s in shifts_s[service]:
                found += _repeated(trip, starts_s + shift_s, window)
                today_s += [*starts_s[:1], *starts_s[-1:]] if shift_s == 0 else []
            if len(found) > MOST_TRIPS:
                raise InputError(
                    f"{feed.path}: more than {MOST_TRIPS:,} trains run in these hours, which is "
                    "the limit. Choose fewer hours, or some routes with --route."
                )
    if not found:
        mend = (
            f"Choose hours within {format_clock(min(today_s))}-{format_clock(max(today_s))}."
            if today_s
            else "Check that stop_times.txt holds that day's trips."
        )
        start, end = map(format_clock, window)
        raise InputError(f"{feed.path}: no train runs from {start} to {end} on {date}. {mend}")
    if idle := sorted(set(routes.values()) - {trip.route for trip in found}):
        report.dropped.append(f"Routes with no train in these hours: {listed(idle)}.")
    return found


def _repeated(trip: Trip, starts_s: Floats, window: Window) -> list[Trip]:
    """The trip at each of the starts that has it leave some station within the window."""
    shifts_s = starts_s - trip.departure_s[0]
    first, stop = (np.searchsorted(trip.departure_s[:-1], edge - shifts_s) for edge in window)
    return [trip.later_by(shift_s) for shift_s in shifts_s[first < stop]]
