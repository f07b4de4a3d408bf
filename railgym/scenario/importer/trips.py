"""The rail trips of a feed that run within the hours to import."""

import datetime
import math
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from ...arrays import Floats
from ...errors import InputError
from ..cells import clock_s
from ..clock import format_clock
from ..spec import DAY_S
from ..tables import ROW, Table
from .feed import Feed, numbers, require_known, require_unique
from .report import ImportReport, counted
from .service_days import ServiceDays

# Tram, metro, rail, cable tram, funicular and monorail, then their extended route types.
RAIL_TYPES = [0, 1, 2, 5, 7, 12, *range(100, 200), *range(300, 700), *range(900, 1000), 1400]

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


def read_trips(
    feed: Feed, stop_ids: pl.Series, date: datetime.date, window: Window, report: ImportReport
) -> list[Trip]:
    trips = feed.table("trips.txt", ["route_id", "service_id", "trip_id"])
    require_unique(trips, "trip_id")
    routes = _rail_routes(feed, trips, report)
    trips = trips.where(trips["route_id"].is_in(list(routes)))
    days = ServiceDays(feed, set(trips["service_id"]))
    days.require_service(date)

    # Yesterday's trips may run past midnight, and the hours to import may reach into tomorrow.
    shifts_s = defaultdict(list)
    for ahead in (-1, 0, 1):
        for service in days.running(date.toordinal() + ahead):
            shifts_s[service].append(ahead * DAY_S)
    trips = trips.where(trips["service_id"].is_in(list(shifts_s)))
    calls = _read_calls(feed, trips["trip_id"], stop_ids)
    starts_s = _repeated_starts_s(feed)

    found, today_s = [], []
    for trip_id, route_id, service in sorted(
        trips.frame.select("trip_id", "route_id", "service_id").rows()
    ):
        if trip_id not in calls:
            continue
        trip = Trip(routes[route_id], *calls[trip_id])
        for start_s in starts_s.get(trip_id, [trip.departure_s[0]]):
            for shift_s in shifts_s[service]:
                moved_s = start_s + shift_s - trip.departure_s[0]
                leaving_s = trip.departure_s[:-1] + moved_s
                if ((leaving_s >= window[0]) & (leaving_s < window[1])).any():
                    found.append(trip.later_by(moved_s))
                if shift_s == 0:
                    today_s.append(start_s)
    if not found:
        mend = (
            f"Choose hours within {format_clock(min(today_s))}-{format_clock(max(today_s))}."
            if today_s
            else "Check that stop_times.txt holds that day's trips."
        )
        start, end = map(format_clock, window)
        raise InputError(f"{feed.path}: no train runs from {start} to {end} on {date}. {mend}")
    return found


def _rail_routes(feed: Feed, trips: Table, report: ImportReport) -> dict[str, str]:
    """A distinct name for each rail route, by its id."""
    routes = feed.table(
        "routes.txt", ["route_id", "route_type"], ["route_short_name", "route_long_name"]
    )
    require_unique(routes, "route_id")
    require_known(trips, "route_id", routes["route_id"], "routes.txt")
    is_rail = numbers(routes, "route_type", required=True).is_in(list(map(float, RAIL_TYPES)))
    if not is_rail.any():
        raise InputError(
            f"{routes.source}: no route is a railway. Give a feed with tram, metro or rail routes "
            "(route_type 0, 1 or 2)."
        )
    if others := len(is_rail.filter(~is_rail)):
        report.dropped.append(f"{counted(others, 'route')} of other modes than rail.")
    routes = routes.where(is_rail)
    columns = (routes[column] for column in ("route_id", "route_short_name", "route_long_name"))
    names = {key: short or long or key for key, short, long in zip(*columns, strict=True)}
    taken = list(names.values())
    return {
        key: f"{name} ({key})" if taken.count(name) > 1 else name for key, name in names.items()
    }


def _read_calls(
    feed: Feed, trip_ids: pl.Series, stop_ids: pl.Series
) -> dict[str, tuple[tuple[str, ...], Floats, Floats, Floats]]:
    """By trip id: the fields of a Trip after its route."""
    table = feed.table(
        "stop_times.txt",
        ["trip_id", "arrival_time", "departure_time", "stop_id", "stop_sequence"],
        ["pickup_type", "drop_off_type", "shape_dist_traveled"],
    )
    table = table.where(table["trip_id"].is_in(trip_ids.to_list()))
    require_known(table, "stop_id", stop_ids, "stops.txt")
    arrival_s, departure_s = _times_s(table, "arrival_time"), _times_s(table, "departure_time")
    frame = table.frame.with_columns(
        sequence=numbers(table, "stop_sequence", required=True),
        arrival_s=arrival_s.fill_null(departure_s),
        departure_s=departure_s.fill_null(arrival_s),
        travelled=numbers(table, "shape_dist_traveled").fill_null(math.nan),
        passes=(table["pickup_type"] == "1") & (table["drop_off_type"] == "1"),
    ).sort("trip_id", "sequence", ROW)
    table = replace(table, frame=frame)
    _require_running_order(table)

    frame = frame.with_columns(
        pl.col("arrival_s", "departure_s").fill_null(_between_timed_calls().over("trip_id"))
    ).filter(~pl.col("passes"))
    stops = frame["stop_id"].to_list()
    arrivals, departures, travelled = (
        frame[column].to_numpy() for column in ("arrival_s", "departure_s", "travelled")
    )
    edges = [*frame["trip_id"].is_first_distinct().arg_true(), frame.height]
    spans = zip(
        frame["trip_id"].unique(maintain_order=True), map(slice, edges, edges[1:]), strict=True
    )
    return {
        trip_id: (tuple(stops[span]), arrivals[span], departures[span], travelled[span])
        for trip_id, span in spans
    }


def _between_timed_calls() -> pl.Expr:
    """Calls without times are spread evenly from the departure before to the arrival after."""
    position = pl.int_range(pl.len())
    timed = pl.when(pl.col("arrival_s").is_not_null()).then(position)
    share = (position - timed.forward_fill()) / (timed.backward_fill() - timed.forward_fill())
    left_s = pl.col("departure_s").forward_fill()
    return left_s + share * (pl.col("arrival_s").backward_fill() - left_s)


def _require_running_order(table: Table) -> None:
    trip, arrival_s, departure_s = (table.frame[c] for c in ("trip_id", "arrival_s", "departure_s"))
    follows = ~trip.is_first_distinct()
    table.refuse(
        follows & (table.frame["sequence"].diff() == 0),
        "stop_sequence",
        "as for another call of this trip. Number each call once.",
    )
    table.refuse(
        (~follows | trip.is_last_distinct()) & arrival_s.is_null(),
        "arrival_time",
        "but a trip's first and last calls need times. Add one.",
    )
    mend = "Mend it; past midnight, count on: 24:05:00."
    table.refuse(departure_s < arrival_s, "departure_time", f"before the arrival. {mend}")
    table.refuse(
        follows & (arrival_s < departure_s.forward_fill().shift()),
        "arrival_time",
        f"before the train left its previous stop. {mend}",
    )


def _times_s(table: Table, column: str, *, required: bool = False) -> pl.Series:
    seconds = clock_s(table[column])
    faulty = seconds.is_null() & ((table[column] != "") | required)
    table.refuse(faulty, column, "which is not a time. Write it as 07:30:00.")
    return seconds.cast(pl.Float64)


def _repeated_starts_s(feed: Feed) -> dict[str, list[float]]:
    """By trip id: the departures that frequencies.txt puts in place of the trip's own."""
    table = feed.optional_table(
        "frequencies.txt", ["trip_id", "start_time", "end_time", "headway_secs"]
    )
    starts_s: dict[str, list[float]] = {}
    if table is None:
        return starts_s
    first_s, end_s = (_times_s(table, name, required=True) for name in ("start_time", "end_time"))
    headway_s = numbers(table, "headway_secs", required=True)
    table.refuse(headway_s < 10, "headway_secs", "which is too short. Write 10 or more.")
    table.refuse(
        end_s < first_s, "end_time", "before start_time. Past midnight, count on: 24:30:00."
    )
    for trip_id, *period in zip(table["trip_id"], first_s, end_s, headway_s, strict=True):
        starts_s.setdefault(trip_id, []).extend(np.arange(*period))
    return starts_s
