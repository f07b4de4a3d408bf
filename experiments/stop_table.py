"""A stop log as stops.csv."""

import csv
import io
import re
from pathlib import Path

from railgym.arrays import Array
from railgym.scenario import Scenario

FILE_NAME = "stops.csv"
_AMOUNTS = ("arrival_s", "departure_s", "scheduled_s", "boarded", "alighted", "load", "left_behind")
COLUMNS = ("line", "service", "station", *_AMOUNTS, "skipped")

_FORMULA = re.compile(r"[=+\-@'].*", re.DOTALL)
_DATE_OR_NUMBER = re.compile(r"0\d+|\d{12,}|\d+([-/:.,]\d+)+|\d+[eE][-+]?\d+")


def write_stops(file: Path, scenario: Scenario, stops: Array) -> None:
    """Write a new file. Put it in a `railgym.files.new_folder` to make it appear whole."""
    network, text = scenario.network, io.StringIO()
    lines = [as_text(line.name) for line in scenario.spec.lines]
    stations = [as_text(network.stations[station]) for station in network.station]
    writer = csv.writer(text)
    writer.writerow(COLUMNS)
    for call in stops:
        names = lines[call["line"]], call["service"], stations[call["stop"]]
        amounts = (round(float(call[column]), 6) + 0.0 for column in _AMOUNTS)  # never -0.0
        writer.writerow([*names, *amounts, call["skipped"]])
    # Excel needs the byte-order mark to read anything but ASCII. Other readers are better without.
    encoding = "ascii" if text.getvalue().isascii() else "utf-8-sig"
    with file.open("x", encoding=encoding, newline="") as output:
        output.write(text.getvalue())


def as_text(name: str) -> str:
    """An apostrophe keeps a spreadsheet from running `=A1`, or from making a date of `1-2`."""
    return f"'{name}" if _FORMULA.fullmatch(name) or _DATE_OR_NUMBER.fullmatch(name) else name
