"""stop_times.txt and frequencies.txt: each trip's calls, and when it is repeated."""

import math
from collections import defaultdict
from dataclasses import replace

import polars as pl

from ...arrays import Floats
from ..spec import DAY_S
from ..tables import ROW, Table
from ..tables.times import clock_s
from .feed import Feed, codes, numbers, require_known

Period = tuple[float, float, float]  # the first start, the end, and the headway


def read_calls(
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
        passes=(codes(table, "pickup_type") == "1") & (codes(table, "drop_off_type") == "1"),
    ).sort("trip_id", "sequence", ROW)
    call = pl.struct("trip_id", "sequence", "stop_id", "arrival_s", "departure_s")
    frame = frame.filter(call.is_first_distinct()).with_columns(_past_midnight())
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


def _past_midnight() -> list[pl.Expr]:
    """Some feeds start the clock again at midnight, in the middle of a trip."""
    first_s = pl.col("arrival_s").first().over("trip_id")
    return [
        pl.col(name) + DAY_S * (pl.col(name) < first_s - 0.75 * DAY_S)
        for name in ("arrival_s", "departure_s")
    ]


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


def read_frequencies(feed: Feed, trip_ids: pl.Series) -> dict[str, list[Period]]:
    """By trip id: the departures that stand in place of the trip's own."""
    table = feed.optional_table(
        "frequencies.txt", ["trip_id", "start_time", "end_time", "headway_secs"]
    )
    if table is None:
        return {}
    table = table.where(table["trip_id"].is_in(trip_ids.to_list()))
    first_s, end_s = (_times_s(table, name, required=True) for name in ("start_time", "end_time"))
    headway_s = numbers(table, "headway_secs", required=True)
    table.refuse(headway_s < 10, "headway_secs", "which is too short. Write 10 or more.")
    table.refuse(
        end_s < first_s, "end_time", "before start_time. Past midnight, count on: 24:30:00."
    )
    periods = defaultdict(list)
    rows = zip(table["trip_id"], first_s, end_s, headway_s, strict=True)
    for trip_id, first, end, headway in dict.fromkeys(rows):
        periods[trip_id].append((first, end, headway))
    return periods
