"""The import from end to end: feed, lines, demand, and a folder that is known to load."""

import datetime
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from ...errors import InputError
from ...files import new_folder, require_unused
from ..clock import LATEST_S, format_clock
from ..messages import explain
from ..network import build_network
from ..routing import find_routes
from ..scenario import FILE_NAME, load_scenario
from ..spec import FORMAT, ScenarioSpec
from .feed import Feed
from .lines import Line, describe_lines
from .patterns import Pattern, choose_patterns
from .report import ImportReport, counted
from .ridership import read_ridership
from .stations import gather_stations, read_stops
from .trips import read_trips
from .writing import demand_text, scenario_text

DEMAND_NAME = "demand.csv"
LONGEST_DWELL_S = 600
_BUSIEST_PLATFORM = 0.9  # the share of the time that trains may claim it


def import_scenario(
    feed: Path,
    *,
    demand: Path,
    date: datetime.date,
    start: int,
    end: int,
    out: Path,
    capacity: float | None = None,
    dwell_s: float | None = None,
) -> ImportReport:
    """Write the scenario folder `out`, or nothing. `start` and `end` are seconds after midnight."""
    _require_options(start, end, capacity, dwell_s)
    require_unused(out)
    report, window, gtfs = ImportReport(), (start, end), Feed(feed)
    stops = read_stops(gtfs)
    trips = read_trips(gtfs, stops["stop_id"], date, window, report)
    stations = gather_stations(gtfs, stops, trips, report)
    patterns = choose_patterns(list(map(stations.rename_calls, trips)), window, report)
    if not patterns:
        raise InputError(
            f"{feed}: every train in these hours calls at one station twice or at no other, "
            "which a line cannot do. Split such trips in stop_times.txt."
        )
    try:
        lines = describe_lines(patterns, stations.places, window, capacity, dwell_s, report)
    except InputError as error:
        raise InputError(f"{feed}: {error}") from None

    served = dict.fromkeys(name for line in lines for name in line["stations"])
    document = {
        "format": FORMAT,
        "name": out.resolve().name.strip() or "imported",
        "description": f"Imported from {feed.resolve().name} and {demand.name} for {date}.",
        "start": format_clock(start),
        "end": format_clock(end),
        "demand": DEMAND_NAME,
        "transfer_walk_s": stations.transfer_walk_s,
        "line": lines,
        "coordinates": {
            name: [round(degrees, 6) for degrees in stations.places[name]]
            for name in served
            if name in stations.places
        },
    }
    _fit_on_track(document, patterns, feed, report)
    spec = _checked(document, feed)
    report.summary.insert(
        0, f"{counted(len(served), 'station')} on {counted(len(lines), 'line')}, as run on {date}."
    )
    reachable = find_routes(build_network(spec), spec.transfer_walk_s).reachable
    rows = read_ridership(demand, date, spec, stations, reachable, report)

    with new_folder(out) as scratch:
        (scratch / FILE_NAME).write_bytes(scenario_text(document, report).encode(errors="replace"))
        (scratch / DEMAND_NAME).write_bytes(demand_text(rows).encode())
        try:
            load_scenario(scratch)
        except InputError as error:
            fault = str(error).replace(str(scratch), str(out))
            raise InputError(f"{feed}: gives a scenario that cannot run: {fault}") from None
    return report


def _require_options(start: int, end: int, capacity: float | None, dwell_s: float | None) -> None:
    if not 0 <= start < end <= LATEST_S:
        raise InputError(
            f"--end ({format_clock(end)}) must be after --start ({format_clock(start)}), and both "
            "within 00:00-48:00. Past midnight, count on: 25:00."
        )
    if capacity is not None and not 1 <= capacity <= 1e6:
        raise InputError(f"--capacity is {capacity:g}. Give a train's passengers, such as 1200.")
    if dwell_s is not None and not 0 <= dwell_s <= LONGEST_DWELL_S:
        raise InputError(f"--dwell is {dwell_s:g}. Give seconds, from 0 to {LONGEST_DWELL_S}.")


def _checked(document: dict[str, Any], feed: Path) -> ScenarioSpec:
    try:
        return ScenarioSpec.model_validate(document)
    except ValidationError as error:
        fault = explain(error, document)
        raise InputError(f"{feed}: gives a scenario that cannot run: {fault}") from None


def _fit_on_track(
    document: dict[str, Any], patterns: list[Pattern], feed: Path, report: ImportReport
) -> None:
    """A feed does not count tracks. Routes that cannot fit on one get their own."""
    lines: list[Line] = document["line"]
    if _overloads_a_platform(_checked(document, feed)):
        for line, pattern in zip(lines, patterns, strict=True):
            line["track"] = pattern.route
        report.assumed.append(
            "Each route has its own track, as together they would not fit on one."
        )
    elif len({pattern.route for pattern in patterns}) > 1:
        report.assumed.append("Routes share track and platforms wherever they share a section.")

    spec = _checked(document, feed)
    network = build_network(spec)
    per_s = np.bincount(network.platform, network.trains_per_s)
    least_s = max(10, int(_BUSIEST_PLATFORM / per_s.max()))
    if least_s < max(line.headway_limits_s[0] for line in spec.lines):
        for line in lines:
            line["min_headway_s"] = least_s
        report.assumed.append(f"The minimum headway is {least_s} s, so that the feed's trains fit.")


def _overloads_a_platform(spec: ScenarioSpec) -> bool:
    network = build_network(spec)
    claimed_s = np.maximum(network.dwell_s, 60.0)
    return bool(
        np.bincount(network.platform, claimed_s * network.trains_per_s).max() > _BUSIEST_PLATFORM
    )
