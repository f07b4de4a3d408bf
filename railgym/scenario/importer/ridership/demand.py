"""From the tables that a user has to trips by origin, destination and time of entry."""

import numpy as np
import polars as pl

from ....arrays import Ints
from ....errors import InputError
from ...clock import format_clock
from ...routing import Routes
from ...spec import ScenarioSpec
from ...tables import Table
from ..report import counted
from .days import is_by_exit_time
from .exit_times import INTERVAL_S, by_entry_time
from .fitting import TRIP_S, Counts, fit_trips
from .matching import within
from .reading import Reader
from .shapes import ENDS

_DECIMALS = 6


def read_ridership(reader: Reader, spec: ScenarioSpec, routes: Routes) -> pl.DataFrame:
    """Trips that the network can carry, from the start of the warm-up to the end."""
    source, file = reader.source, reader.source.files[0]
    hours = spec.start - round(spec.warmup_s), spec.end
    table = reader.trip_table(source.trips) if source.trips else None
    if table is None:
        rows = _estimated(reader, spec, routes, hours)
    else:
        rows = _counted(reader, table, spec, routes, hours)
    rows = (
        rows.filter(pl.col("end_s") > hours[0], pl.col("start_s") < hours[1])
        .group_by("start_s", "end_s", *ENDS)
        .agg(pl.col("passengers").sort().sum().round(_DECIMALS))
        .filter(pl.col("passengers") > 0)
        .sort("start_s", "end_s", *ENDS)
    )
    during = f"from {format_clock(spec.start)} to {format_clock(spec.end)}"
    if not (kept := rows.select(within(reader.window).sum()).item()):
        raise InputError(
            f"{file}: no trip {during} runs between two stations that the trains link. "
            "Check that it is of this network, and any --route."
        )
    kind = "estimated trip" if table is None else "trip"
    reader.report.summary.append(f"{counted(kept, kind)} {during}; earlier ones fill the warm-up.")
    return rows


def _counted(
    reader: Reader, table: Table, spec: ScenarioSpec, routes: Routes, hours: tuple[int, int]
) -> pl.DataFrame:
    rows = reader.trips(table).filter(pl.col("end_s") > hours[0])
    origin, destination = _numbers(rows, spec)
    linked, same = (
        pl.Series(routes.reachable[origin, destination]),
        pl.Series(origin == destination),
    )
    say, count = reader.report.dropped.append, within(reader.window).sum()
    if trips := rows.filter(same).select(count).item():
        say(f"{counted(trips, 'trip')} starting and ending at the same station.")
    if trips := (stranded := rows.filter(~linked & ~same)).select(count).item():
        example = " to ".join(stranded.select(ENDS).sort(ENDS).row(0))
        say(f"{counted(trips, 'trip')} between stations that no trains link, such as {example}.")
    rows = rows.filter(linked)
    if not (reader.source.by_exit_time or is_by_exit_time(table)):
        reader.report.assumed.append("Times are those of entry. If of exit, add --exit-times.")
        return rows
    reader.report.assumed.append(
        "Times are those of exit. Each trip enters its expected journey earlier, in intervals of "
        f"{INTERVAL_S // 60} minutes."
    )
    rows = rows.with_columns(journey_s=routes.journey_s[_numbers(rows, spec)].round().astype(int))
    return by_entry_time(
        rows.filter(pl.col("start_s") - pl.col("journey_s") < hours[1] + INTERVAL_S)
    )


def _numbers(rows: pl.DataFrame, spec: ScenarioSpec) -> tuple[Ints, Ints]:
    origin, destination = (
        rows[end].cast(pl.Enum(spec.stations)).to_physical().to_numpy().astype(np.int64)
        for end in ENDS
    )
    return origin, destination


def _estimated(
    reader: Reader, spec: ScenarioSpec, routes: Routes, hours: tuple[int, int]
) -> pl.DataFrame:
    source = reader.source
    file = source.trips or source.entries
    if file is None:
        raise InputError("--exits says where trips end, but not where they begin. Add --entries.")
    table = reader.count_table(file)
    if source.trips and "entries" not in table:
        raise table.error(
            None,
            "there is one station to a row, and no destination. If these are station counts, give "
            'them as --entries and --exits. Or else add --column "destination=HEADING".',
        )
    entries = Counts(reader.counts(table, "entries"), spec.stations)
    if source.exits and source.exits != file:
        table = reader.count_table(source.exits)
    elif source.exits:
        table.require("exits")
    exits = None
    if source.exits or "exits" in table:
        exits = Counts(reader.counts(table, "exits"), spec.stations)
    ends = "the exits one journey later" if exits else "each station's entries of the whole day"
    reader.report.assumed.append(
        f"Destinations are estimated, by proportional fitting to {ends}. "
        f"Other things equal, trips fall off with their time as exp(-time / {TRIP_S:g} s)."
    )
    if stranded := entries.between(*reader.window)[~routes.reachable.any(axis=1)].sum():
        reader.report.dropped.append(f"{counted(stranded, 'entry')} where no train leaves.")
    try:
        return fit_trips(entries, exits, routes, spec.stations, hours)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
