"""Taipei's timetable, which is JSON by line, as a GTFS feed."""

import csv
import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

LINES = {"BL": "Blue", "G": "Green", "O": "Orange", "R": "Red"}
NAMES_NAME = "station-names.csv"
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAY_MINUTES, _FIRST_MINUTE = 1440, 180  # a time before 03:00 is of the day before's service
_METRO = 1


def gather_names(files: Path, piece: Callable[[str], bytes]) -> bytes:
    """station-names.csv, from the file that each station of the timetable has."""
    trains = _trains(files / "timetable")
    codes = sorted({call["StationCode"] for *_, schedule in trains for call in schedule})
    rows = (f"{code},{json.loads(piece(f'{code}.json'))['StationName']}\n" for code in codes)
    return "".join(["code,name\n", *rows]).encode()


def station_names(timetable: Path) -> dict[str, str]:
    """By Chinese name: the station's codes, as on its signs, which every font can show."""
    codes = defaultdict(list)
    with (timetable / NAMES_NAME).open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            codes[row["name"]].append(row["code"])
    return {name: "/".join(own) for name, own in codes.items()}


def write_feed(timetable: Path, feed: Path) -> None:
    """Each line's stop at an interchange becomes the one stop that they share."""
    stations = list(station_names(timetable).values())
    stop_of = {code: station for station in stations for code in station.split("/")}
    trips, calls = [], []
    for number, (line, days, direction, schedule) in enumerate(_trains(timetable)):
        trips.append((line, days, number, direction))
        for order, call in enumerate(schedule):
            clock = _clock(call["DepTime"])
            calls.append((number, clock, clock, stop_of[call["StationCode"]], order))
    calendar = [
        (days, *(int(str(day) in days) for day in range(1, 8)), 20250823, 20251231)
        for days in sorted({trip[1] for trip in trips})
    ]
    feed.mkdir()
    _write(feed / "stops.txt", "stop_id stop_name", zip(stations, stations, strict=True))
    routes = ((line, name, _METRO) for line, name in LINES.items())
    _write(feed / "routes.txt", "route_id route_short_name route_type", routes)
    _write(feed / "calendar.txt", f"service_id {' '.join(_WEEKDAYS)} start_date end_date", calendar)
    _write(feed / "trips.txt", "route_id service_id trip_id direction_id", trips)
    header = "trip_id arrival_time departure_time stop_id stop_sequence"
    _write(feed / "stop_times.txt", header, calls)


def _trains(timetable: Path) -> Iterator[tuple[str, str, int, list[dict[str, str]]]]:
    """Each train's line, days of the week (1 is Monday), direction and calls."""
    for line in LINES:
        for direction, way in enumerate(json.loads((timetable / f"{line}.json").read_bytes())):
            for table in way["Timetables"]:
                for train in table["Trains"]:
                    yield line, table["Days"].replace(",", ""), direction, train["Schedule"]


def _clock(text: str) -> str:
    hour, minute = map(int, text.split(":"))
    minutes = (60 * hour + minute - _FIRST_MINUTE) % _DAY_MINUTES + _FIRST_MINUTE
    return f"{minutes // 60:02}:{minutes % 60:02}:00"


def _write(file: Path, header: str, rows: Iterable[Sequence[object]]) -> None:
    with file.open("w", encoding="utf-8", newline="") as stream:
        csv.writer(stream).writerows([header.split(), *rows])
