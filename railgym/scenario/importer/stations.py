"""A feed's stops, gathered into the stations that passengers know."""

import math
import statistics
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..cells import label
from ..tables import Table
from .feed import Feed, numbers, require_known, require_unique
from .report import ImportReport, listed
from .trips import Trip

SAME_NAME_WITHIN_M = 250.0
LONGEST_WALK_S = 600.0
DEFAULT_WALK_S = 60.0
_EARTH_RADIUS_M = 6_371_000.0

Place = tuple[float, float]  # latitude and longitude


class _Stop(NamedTuple):
    name: str
    place: Place | None
    parent: str


@dataclass(frozen=True)
class Stations:
    by_id: dict[str, str]  # the station of each stop, platform and entrance
    by_label: dict[str, set[str]]  # the stations that an id, code or name could mean
    places: dict[str, Place]
    transfer_walk_s: float

    def rename_calls(self, trip: Trip) -> Trip:
        """Call at stations instead of stops. Two stops in a row at one station are one call."""
        names = np.array([self.by_id[stop] for stop in trip.calls])
        moves = names[1:] != names[:-1]
        comes, goes = np.append(True, moves), np.append(moves, True)
        return replace(
            trip,
            calls=tuple(names[comes].tolist()),
            arrival_s=trip.arrival_s[comes],
            departure_s=trip.departure_s[goes],
            travelled=trip.travelled[comes],
        )


def distance_m(here: Place, there: Place) -> float:
    north, east = (math.radians(b - a) for a, b in zip(here, there, strict=True))
    narrowing = math.cos(math.radians(here[0])) * math.cos(math.radians(there[0]))
    haversine = math.sin(north / 2) ** 2 + narrowing * math.sin(east / 2) ** 2
    return 2 * _EARTH_RADIUS_M * math.asin(min(1.0, math.sqrt(haversine)))


def read_stops(feed: Feed) -> Table:
    table = feed.table(
        "stops.txt",
        ["stop_id", "stop_name"],
        ["stop_code", "stop_lat", "stop_lon", "parent_station"],
    )
    require_unique(table, "stop_id")
    children = table.where(table["parent_station"] != "")
    require_known(children, "parent_station", table["stop_id"], "stops.txt")
    return table


def gather_stations(feed: Feed, table: Table, trips: list[Trip], report: ImportReport) -> Stations:
    stops = _stops(table)
    root = {key: _root(key, stops) for key in stops}
    patterns = {tuple(root[stop] for stop in trip.calls) for trip in trips}
    groups = _Groups(patterns)
    served = sorted(groups.members)

    namesakes = defaultdict(list)
    for key in served:
        namesakes[label(stops[key].name)].append(key)
    for keys in namesakes.values():
        for one, other in combinations(keys, 2):
            here, there = stops[one].place, stops[other].place
            if here and there and distance_m(here, there) <= SAME_NAME_WITHIN_M:
                groups.join(one, other, twins=True)
    walks_s = []
    for one, other, walk_s in _transfers(feed, root):
        if one in groups.members and other in groups.members and walk_s <= LONGEST_WALK_S:
            groups.join(one, other)
            walks_s.append(walk_s if walk_s > 0 else DEFAULT_WALK_S)

    names = _name_groups(sorted({tuple(keys) for keys in groups.members.values()}), stops)
    if joined := [f"{name} ({', '.join(keys)})" for keys, name in names.items() if len(keys) > 1]:
        report.assumed.append(
            "Stops are one station where they share a name and a place, or transfers.txt links "
            f"them: {listed(joined)}."
        )
    walk_s = round(statistics.median(walks_s)) if walks_s else DEFAULT_WALK_S
    source = ", the median of transfers.txt" if walk_s != DEFAULT_WALK_S else ""
    report.assumed.append(f"A change of platform takes {walk_s:g} s{source}.")

    station = {key: name for keys, name in names.items() for key in keys}
    by_id = {key: station[root[key]] for key in stops if root[key] in station}
    by_label = defaultdict(set)
    for key, code in zip(table["stop_id"], table["stop_code"], strict=True):
        if key in by_id:
            for text in filter(None, (key, code, stops[key].name, by_id[key])):
                by_label[label(text)].add(by_id[key])
    places = {station[key]: place for key in reversed(served) if (place := stops[key].place)}
    return Stations(by_id, dict(by_label), places, walk_s)


class _Groups:
    """Stops that are joined into stations."""

    def __init__(self, patterns: set[tuple[str, ...]]) -> None:
        self.members = {key: [key] for pattern in patterns for key in pattern}
        self._patterns = [set(pattern) for pattern in patterns]

    def join(self, one: str, other: str, *, twins: bool = False) -> None:
        ours, theirs = self.members[one], self.members[other]
        # A walk between two stops of one train does not make them one station.
        if twins or not any(
            calls.intersection(ours) and calls.intersection(theirs) for calls in self._patterns
        ):
            both = sorted({*ours, *theirs})
            self.members.update(dict.fromkeys(both, both))


def _stops(table: Table) -> dict[str, _Stop]:
    latitudes, longitudes = numbers(table, "stop_lat"), numbers(table, "stop_lon")
    table.refuse(latitudes.abs() > 90, "stop_lat", "which is no latitude. Write it in degrees.")
    table.refuse(longitudes.abs() > 180, "stop_lon", "which is no longitude. Write it in degrees.")
    columns = table["stop_id"], table["stop_name"], latitudes, longitudes, table["parent_station"]
    return {
        # Feeds write 0, 0 for a place that they do not know.
        key: _Stop(_printable(name) or key, (north, east) if north and east else None, parent)
        for key, name, north, east, parent in zip(*columns, strict=True)
    }


def _printable(name: str) -> str:
    return " ".join("".join(c if c >= " " else " " for c in name).split())


def _root(key: str, stops: dict[str, _Stop]) -> str:
    """GTFS nests two deep: a boarding area, on a platform, in a station."""
    for _ in range(2):
        key = stops[key].parent or key
    return key


def _transfers(feed: Feed, root: dict[str, str]) -> list[tuple[str, str, float]]:
    """The changes that passengers can make on foot, with their times where given."""
    table = feed.optional_table(
        "transfers.txt", ["transfer_type"], ["from_stop_id", "to_stop_id", "min_transfer_time"]
    )
    if table is None:
        return []
    table = table.where(table["transfer_type"].is_in(["", "0", "1", "2"]))
    walks_s = numbers(table, "min_transfer_time").fill_null(0.0)
    rows = zip(table["from_stop_id"], table["to_stop_id"], walks_s, strict=True)
    return sorted((root[a], root[b], walk_s) for a, b, walk_s in rows if a in root and b in root)


def _name_groups(
    groups: list[tuple[str, ...]], stops: dict[str, _Stop]
) -> dict[tuple[str, ...], str]:
    names = {keys: " / ".join(dict.fromkeys(stops[key].name for key in keys)) for keys in groups}
    uses = Counter(names.values())
    return {keys: f"{name} ({keys[0]})" if uses[name] > 1 else name for keys, name in names.items()}
