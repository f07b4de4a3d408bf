"""A stop log as stops.csv."""

from pathlib import Path

from railgym.arrays import Array, Bools
from railgym.scenario import Scenario
from railgym.spreadsheets import write_csv

_AMOUNTS = ("arrival_s", "departure_s", "scheduled_s", "boarded", "alighted", "load", "left_behind")
COLUMNS = ("line", "service", "station", *_AMOUNTS, "skipped")


def write_stops(file: Path, scenario: Scenario, stops: Array, turned: Bools | None = None) -> None:
    """`turned` is by call, and makes one more column."""
    network, lines = scenario.network, scenario.spec.lines
    rows = (
        [
            lines[call["line"]].name,
            call["service"],
            network.stations[network.station[call["stop"]]],
            *(round(float(call[column]), 6) + 0.0 for column in _AMOUNTS),  # never -0.0
            call["skipped"],
            *([] if turned is None else [int(turned[at])]),
        ]
        for at, call in enumerate(stops)
    )
    write_csv(file, COLUMNS if turned is None else (*COLUMNS, "turned"), rows)
