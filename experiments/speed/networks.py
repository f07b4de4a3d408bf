"""The scenarios that are made to be timed. Their demand is synthetic."""

import csv
from pathlib import Path
from typing import Any

import numpy as np

from railgym.scenario import Scenario, build_scenario, load_scenario
from railgym.scenario.clock import format_clock
from railgym.scenario.recipe import PERIOD_S

_HOUR_S = 3600
_RUSH = [0.6, 1.0, 0.8, 0.5]


def grid(rows: int, columns: int, *, hours: int = 2, capacity: int = 1400) -> Scenario:
    """`rows` two-way lines of `columns` stations, crossed at every fifth by another line.

    Demand is steady, and grows with `capacity`.
    """
    across = [[f"{row}/{column}" for column in range(columns)] for row in range(rows)]
    down = [[names[column] for names in across] for column in range(2, columns, 5)]
    lines = [
        {
            "name": f"Line {number}",
            "stations": stations,
            "run_s": [110 + 10 * (section % 3) for section in range(len(stations) - 1)],
            "headway_s": 240,
            "dwell_s": 30,
            "capacity": capacity,
            "fleet": 2 + 3 * len(stations) // 2,
        }
        for number, stations in enumerate(across + down, 1)
    ]
    demand = {"profile_start": "00:00", "profile": [1] * 2 * (1 + hours), "peak_load": 0.9}
    window = {"start": "01:00", "end": format_clock((1 + hours) * _HOUR_S), "warmup_s": _HOUR_S}
    return build_scenario({"format": 1, "name": "grid", **window, "line": lines, "demand": demand})


def overloaded_line(folder: Path, capacity: int | None = None) -> Scenario:
    """The Yizhuang Line with fixed dwells, whole passengers and a rush that its trains cannot
    carry. It starts and ends empty, so that every journey counts."""
    own = load_scenario("yizhuang").spec.lines[0]
    kept = own.model_dump(
        include={"name", "stations", "shape", "run_s", "distance_m", "headway_s", "fleet"}
    )
    document: dict[str, Any] = {
        "format": 1,
        "name": "overloaded-line",
        "start": "07:00",
        "end": "10:00",
        "warmup_s": 0,
        "line": [kept | {"dwell_s": 30, "capacity": capacity or own.capacity, "offset_s": 0}],
    }
    smooth = build_scenario(document | {"demand": {"profile_start": "07:00", "profile": _RUSH}})
    edges_s = PERIOD_S * np.arange(len(_RUSH) + 1.0)
    trips = np.rint(smooth.demand.trips(edges_s)).astype(int)
    names, clock = smooth.network.stations, [format_clock(smooth.spec.start + x) for x in edges_s]
    with (folder / "demand.csv").open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["origin", "destination", "start", "end", "passengers"])
        for period, origin, destination in np.argwhere(trips):
            times, people = clock[period : period + 2], trips[period, origin, destination]
            writer.writerow([names[origin], names[destination], *times, people])
    return build_scenario(document | {"demand": "demand.csv"}, folder / "scenario.toml")
