"""A stop log as a GTFS feed: the timetable as it was run."""

import csv
import io
import zipfile
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from railgym.arrays import Array, Floats
from railgym.render.layout import place_stations
from railgym.scenario import Scenario
from railgym.scenario.importer.service_days import WEEKDAYS
from railgym.scenario.network import Network

_METRO, _MINIMUM_TIME = 1, 2  # a route_type and a transfer_type
_DEGREE_M = 111_195.0
_AGENCY = _SERVICE = "run"

Rows = list[Sequence[object]]


def write_gtfs(file: Path, scenario: Scenario, stops: Array) -> None:
    """A scenario has no date, so its trains run daily."""
    network, spec = scenario.network, scenario.spec
    trips, stop_times = _trip_tables(scenario, stops)
    walks_s = dict(zip(network.station.tolist(), network.walk_s.tolist(), strict=True))
    tables: dict[str, Rows] = {
        "agency": [
            ("agency_id", "agency_name", "agency_url", "agency_timezone"),
            (_AGENCY, f"{scenario.name}, simulated", "https://example.com", "Etc/UTC"),
        ],
        "stops": _stop_table(scenario),
        "routes": [
            ("route_id", "agency_id", "route_long_name", "route_type"),
            *((f"L{at}", _AGENCY, line.name, _METRO) for at, line in enumerate(spec.lines)),
        ],
        "calendar": [
            ("service_id", *WEEKDAYS, "start_date", "end_date"),
            (_SERVICE, *[1] * len(WEEKDAYS), "20000101", "20991231"),
        ],
        "trips": trips,
        "stop_times": stop_times,
        "transfers": [
            ("from_stop_id", "to_stop_id", "transfer_type", "min_transfer_time"),
            *(
                (f"S{at}", f"S{at}", _MINIMUM_TIME, round(walks_s[at]))
                for at in np.flatnonzero(network.is_interchange).tolist()
            ),
        ],
    }
    with zipfile.ZipFile(file, "x") as archive:
        for name, rows in tables.items():
            text = io.StringIO()
            csv.writer(text).writerows(rows)
            if len(rows) > 1 or name != "transfers":
                entry = zipfile.ZipInfo(f"{name}.txt")  # undated, so that a run repeats its bytes
                entry.external_attr = 0o644 << 16
                archive.writestr(entry, text.getvalue(), zipfile.ZIP_DEFLATED)


def _stop_table(scenario: Scenario) -> Rows:
    names, given = scenario.network.stations, scenario.spec.coordinates
    places = np.array([given.get(name, (np.inf, np.inf)) for name in names])
    is_real = (np.abs(places) <= (90, 180)).all()
    rows = zip(names, places if is_real else _schematic_places(scenario), strict=True)
    return [
        ("stop_id", "stop_name", "stop_desc", "stop_lat", "stop_lon"),
        *(
            (f"S{at}", name, "" if is_real else "Schematic position", *(f"{x:.6f}" for x in place))
            for at, (name, place) in enumerate(rows)
        ),
    ]


def _schematic_places(scenario: Scenario) -> Floats:
    """GTFS needs coordinates. These lie in the open sea, a little closer than the track is long."""
    network, places = scenario.network, place_stations(scenario)[:, ::-1]
    stops = np.flatnonzero(~network.ends_run)
    apart = places[network.station[stops]] - places[network.station[network.next_stop[stops]]]
    scale = 0.85 * network.distance_m[stops].sum() / np.linalg.norm(apart, axis=1).sum()
    return np.asarray((places - places.min(axis=0)) * scale / _DEGREE_M + 1.0)


def _trip_tables(scenario: Scenario, stops: Array) -> tuple[Rows, Rows]:
    network = scenario.network
    trips: Rows = [("route_id", "service_id", "trip_id", "direction_id", "block_id")]
    times = "arrival_time", "departure_time"
    ends = "pickup_type", "drop_off_type", "shape_dist_traveled"
    stop_times: Rows = [("trip_id", *times, "stop_id", "stop_sequence", *ends)]
    for number, calls in enumerate(_trips(network, stops)):
        line, first = calls[0]["line"], calls[0]["stop"]
        is_back = network.ends_run[network.line_stops[line][0] : first].any()
        trips.append((f"L{line}", _SERVICE, f"T{number}", int(is_back), f"B{calls[0]['train']}"))
        metres = np.append(0, network.distance_m[calls["stop"][:-1]].cumsum())
        times_s = np.column_stack([calls["arrival_s"], calls["departure_s"]])
        times_s[-1, 1] = times_s[-1, 0]  # or it would overlap the same train's next lap
        for at, call in enumerate(calls):
            clocks = (_clock(scenario.spec.start + time_s) for time_s in times_s[at])
            station, passes = f"S{network.station[call['stop']]}", int(call["skipped"])
            stop_times.append(
                (f"T{number}", *clocks, station, at + 1, passes, passes, round(metres[at]))
            )
    return trips, stop_times


def _trips(network: Network, stops: Array) -> Iterator[Array]:
    """Each train's calls, cut at its termini. A lap of a loop ends where the next begins."""
    for train in np.unique(stops["train"]):
        calls = stops[stops["train"] == train]
        before, after = calls["stop"][:-1], calls["stop"][1:]
        runs_on = ~network.ends_run[before] & (network.next_stop[before] == after)
        cuts = np.flatnonzero(~runs_on | (after < before)) + 1
        for first, stop in pairwise([0, *cuts.tolist(), len(calls)]):
            trip = calls[first : stop + (stop < len(calls) and runs_on[stop - 1])]
            if (trip["skipped"] == 0).sum() > 1:
                yield trip


def _clock(time_s: float) -> str:
    minutes, seconds = divmod(max(0, round(time_s)), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
