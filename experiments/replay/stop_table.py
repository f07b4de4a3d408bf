"""A stop log as stops.csv."""

from pathlib import Path

from railgym.arrays import Array
from railgym.scenario import Scenario
from railgym.spreadsheets import write_csv

_AMOUNTS = ("arrival_s", "departure_s", "scheduled_s", "boarded", "alighted", "load", "left_behind")
COLUMNS = ("line", "service", "station", *_AMOUNTS, "skipped")


def write_stops(file: Path, scenario: Scenario, stops: Array) -> None:
    network, lines = scenario.network, scenario.spec.lines
    rows = (
        [
            lines[call["line"]].name,
            call["service"],
            network.stations[network.station[call["stop"]]],
            *(round(float(call[column]), 6) + 0.0 for column in _AMOUNTS),  # never -0.0
            call["skipped"],
        ]
        for call in stops
    )
    write_csv(file, COLUMNS, rows)
