"""A published origin-destination table, as the rows of a scenario's demand.csv."""

import datetime
from difflib import get_close_matches
from pathlib import Path

import polars as pl

from ...arrays import Bools
from ...errors import InputError
from ..cells import clock_s, dates, intervals_s, label, passenger_counts
from ..clock import LATEST_S, format_clock
from ..spec import DAY_S, ScenarioSpec
from ..tables import Table, read_table
from .report import ImportReport, counted, listed
from .stations import Stations

_ENDS = ("origin", "destination")


def _station_headings(*words: str) -> list[str]:
    kinds = ("", "station", "stop", "stn")
    return [f"{w} {k} {key}" for w in words for k in kinds for key in ("", "id", "code", "name")]


HEADINGS = {
    "origin": _station_headings("origin", "orig", "o", "from", "entry", "source", "boarding"),
    "destination": _station_headings("destination", "dest", "d", "to", "exit", "alighting"),
    "passengers": (
        *("passenger count", "pax", "trips", "trip count", "journeys", "riders", "ridership"),
        *("estimated average ridership", "num", "number", "count", "flow", "volume", "demand"),
    ),
    "hour": ("hr", "hour of day", "entry hour"),
    "start": ("start time", "from time", "time from", "interval start", "period start"),
    "end": ("end time", "to time", "time to", "interval end", "period end"),
    "date": ("day", "service date", "travel date", "business date", "trip date"),
}


def read_ridership(
    file: Path,
    date: datetime.date,
    spec: ScenarioSpec,
    stations: Stations,
    reachable: Bools,
    report: ImportReport,
) -> pl.DataFrame:
    """Trips that the network can carry, from the start of the warm-up to the end."""
    table = read_table(file, HEADINGS)
    table.require(*_ENDS, "passengers")
    if table.ignored:
        report.assumed.append(
            f"Rows add up whatever they hold in the other columns: {listed(table.ignored)}."
        )
    for column in _ENDS:
        table.refuse(table[column] == "", column, "but a trip needs it. Add it, or remove the row.")
    rows = _timed_rows(table, date, spec, report)
    within_s = pl.col("end_s").clip(upper_bound=spec.end) - pl.col("start_s").clip(spec.start)
    rows = rows.filter(
        pl.col("passengers") > 0,
        pl.col("end_s") > spec.start - spec.warmup_s,
        pl.col("start_s") < spec.end,
    ).with_columns(
        in_hours=pl.col("passengers") * within_s.clip(0) / (pl.col("end_s") - pl.col("start_s"))
    )
    hours = f"from {format_clock(spec.start)} to {format_clock(spec.end)}"
    if not rows["in_hours"].sum():
        raise InputError(f"{file}: there are no trips {hours}. Choose another --start and --end.")
    rows = _drop_impossible(
        _match_stations(rows, table, spec, stations, report), spec, reachable, report
    )
    if not (kept := float(rows["in_hours"].sum())):
        raise InputError(
            f"{file}: no trip {hours} runs between two stations that the feed links. "
            f"Name stations by their stop_id or stop_name, such as {spec.stations[0]!r}."
        )
    report.summary.append(f"{counted(kept, 'trip')} {hours}; earlier ones fill the warm-up.")
    return (
        rows.group_by("start_s", "end_s", *_ENDS)
        .agg(pl.col("passengers").sort().sum().round(6))
        .sort("start_s", "end_s", *_ENDS)
    )


def _timed_rows(
    table: Table, date: datetime.date, spec: ScenarioSpec, report: ImportReport
) -> pl.DataFrame:
    # The whole column is read first, since any row may settle what its commas mean.
    start_s, end_s = _intervals_s(table, report)
    rows = table.frame.select(
        *_ENDS, start_s=start_s, end_s=end_s, passengers=passenger_counts(table, "passengers")
    )
    if "date" not in table:
        report.assumed.append(f"The demand table has no date column, so all of it is for {date}.")
        return rows
    days = dates(table, "date")
    today = rows.filter(days == date)
    if rows.height and not today.height:
        known = [day.isoformat() for day in days.unique().sort()]
        held = ", ".join(known) if len(known) < 4 else f"{known[0]} to {known[-1]}"
        raise InputError(
            f"{table.source}: no row is dated {date}, only {held}. Choose such a --date, or keep "
            "one day's rows and remove the date column."
        )
    if spec.end > DAY_S and not (today["end_s"] > DAY_S).any():
        report.assumed.append("Trips after 24:00 are those that the table dates a day later.")
        tomorrow = rows.filter(days == date + datetime.timedelta(days=1))
        tomorrow = tomorrow.with_columns(pl.col("start_s", "end_s") + DAY_S)
        return pl.concat([today, tomorrow])
    return today


def _intervals_s(table: Table, report: ImportReport) -> tuple[pl.Series, pl.Series]:
    if "hour" not in table or ("start" in table and "end" in table):
        if "start" not in table and "end" not in table:
            table.require("hour")
        table.require("start", "end")
        report.assumed.append("Times are those of entry, and trips are even over their interval.")
        return intervals_s(table)
    start_s = clock_s(table["hour"].str.replace(r"^(\d\d?)(\.0+)?(\s*[aApP][mM])?$", "${1}:00${3}"))
    table.refuse(
        ((start_s % 3600 != 0) | (start_s >= LATEST_S)).fill_null(True),
        "hour",
        "which is not a whole hour from 0 to 47. Write 7 for 07:00-08:00, "
        "or give the columns start and end.",
    )
    report.assumed.append("Hour 7 holds those who enter from 07:00 to 08:00, at an even rate.")
    return start_s, start_s + 3600


def _match_stations(
    rows: pl.DataFrame, table: Table, spec: ScenarioSpec, stations: Stations, report: ImportReport
) -> pl.DataFrame:
    served = set(spec.stations)
    matched, unmatched = {}, []
    for text in sorted({*rows["origin"].unique(), *rows["destination"].unique()}):
        exact = stations.by_id.get(text)
        meant = served & ({exact} if exact else stations.by_label.get(label(text), set()))
        for column in _ENDS if len(meant) > 1 else ():
            table.refuse(
                table[column] == text,
                column,
                f"which could be {' or '.join(map(repr, sorted(meant)))}. Write its stop_id.",
            )
        if meant:
            matched[text] = meant.pop()
        else:
            unmatched.append(text)

    lost = pl.col("origin").is_in(unmatched) | pl.col("destination").is_in(unmatched)
    if unmatched:
        _report_unmatched(rows.filter(lost), float(rows["in_hours"].sum()), unmatched, spec, report)
    return rows.filter(~lost).with_columns(pl.col(_ENDS).replace(matched))


def _report_unmatched(
    lost: pl.DataFrame, total: float, names: list[str], spec: ScenarioSpec, report: ImportReport
) -> None:
    arrivals = lost.filter(pl.col("origin") != pl.col("destination"))
    ends = pl.concat(
        [
            lost.select("origin", "in_hours"),
            arrivals.select(origin="destination", in_hours="in_hours"),
        ]
    )
    trips = dict(ends.group_by("origin").sum().rows())
    items: list[str] = []
    for name in sorted(names, key=lambda name: -round(trips[name], 6)):
        near = get_close_matches(name, spec.stations, n=1, cutoff=0.7) if len(items) < 40 else []
        hint = f", perhaps {near[0]!r}" if near else ""
        items.append(f"{name!r} ({trips[name] / total:.1%}{hint})")
    count = float(lost["in_hours"].sum())
    report.dropped.append(
        f"{counted(count, 'trip')} ({count / total:.1%}) at {counted(len(names), 'station')} "
        f"unknown to the feed or not served in these hours: {listed(items, 40)}."
    )


def _drop_impossible(
    rows: pl.DataFrame, spec: ScenarioSpec, reachable: Bools, report: ImportReport
) -> pl.DataFrame:
    origin, destination = (
        rows[column].cast(pl.Enum(spec.stations)).to_physical().to_numpy() for column in _ENDS
    )
    linked, same = pl.Series(reachable[origin, destination]), pl.Series(origin == destination)
    if count := float(rows.filter(same)["in_hours"].sum()):
        report.dropped.append(f"{counted(count, 'trip')} starting and ending at the same station.")
    stranded = rows.filter(~linked & ~same)
    if count := float(stranded["in_hours"].sum()):
        example = " to ".join(stranded.select(_ENDS).sort(_ENDS).row(0))
        report.dropped.append(
            f"{counted(count, 'trip')} between stations that no trains link, such as {example}."
        )
    return rows.filter(linked)
