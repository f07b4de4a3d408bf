"""A feed's stops, gathered into the stations that passengers know."""

import math
import re
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ..limits import MOST_STATIONS
from ..tables import Table
from ..text import label, printable
from .feed import Feed, codes, numbers, without_repeats
from .report import ImportReport, listed
from .trips import Trip

SAME_NAME_WITHIN_M = 250.0
LONGEST_WALK_S = 600.0
DEFAULT_WALK_S = 60.0
_EARTH_RADIUS_M = 6_371_000.0
_PLATFORM = re.compile(
    r"(?i)(?<=\w\w)[\s,(\[/-]+(?:(?:(?:north|south|east|west|in|out)bound|[nsew]b)(?: platform)?"
    r"|(?:platform|plat\.?|track|gleis|bstg\.?|voie|quai|and[eé]n|binario|spoor) \w{1,3})[)\]]?$"
)

Place = tuple[float, float]  # latitude and longitude


class _Stop(NamedTuple):
    name: str
    place: Place | None
    parent: str


@dataclass(frozen=True)
class Stations:
    by_id: dict[str, str]  # the station of each stop, platform and entrance
    places: dict[str, Place]
    given_walk_s: dict[str, float]  # to change platform, where the feed says

    def walks_s(self, interchanges: Iterable[str]) -> tuple[float, dict[str, float]]:
        """The usual time of a change, and that of each interchange where it is another."""
        own_s = {name: self.given_walk_s.get(name, DEFAULT_WALK_S) for name in interchanges}
        usual_s = statistics.mode(own_s.values()) if own_s else DEFAULT_WALK_S
        return usual_s, {name: walk_s for name, walk_s in own_s.items() if walk_s != usual_s}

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
    return without_repeats(table, "stop_id")


def gather_stations(feed: Feed, table: Table, trips: list[Trip], report: ImportReport) -> Stations:
    stops = _stops(table)
    root = {key: _root(key, stops) for key in stops}
    patterns = {tuple(root[stop] for stop in calls) for calls in {trip.calls for trip in trips}}
    groups = _Groups(patterns)
    served = sorted(groups.members)
    if (count := len({label(stops[key].name) for key in served})) > 2 * MOST_STATIONS:
        raise InputError(
            f"{feed.path}: trains call at {count:,} stations, and the limit is {MOST_STATIONS:,}. "
            "Choose some routes with --route."
        )

    namesakes = defaultdict(list)
    for key in served:
        namesakes[label(stops[key].name)].append(key)
    for keys in namesakes.values():
        for one, other in combinations(keys, 2):
            here, there = stops[one].place, stops[other].place
            if here and there and distance_m(here, there) <= SAME_NAME_WITHIN_M:
                groups.join(one, other, twins=True)
    links = [x for x in _transfers(feed, root) if x[0] in groups.members and x[1] in groups.members]
    for one, other, walk_s in links:
        if walk_s <= LONGEST_WALK_S:
            groups.join(one, other)

    names = _name_groups(sorted({tuple(keys) for keys in groups.members.values()}), stops)
    if joined := [f"{name} ({', '.join(keys)})" for keys, name in names.items() if len(keys) > 1]:
        report.assumed.append(
            "Stops are one station where they share a name and a place, or transfers.txt links "
            f"them: {listed(joined)}."
        )
    station = {key: name for keys, name in names.items() for key in keys}
    by_id = {key: station[root[key]] for key in stops if root[key] in station}
    places = {station[key]: place for key in reversed(served) if (place := stops[key].place)}
    walks = [(station[one], station[other], walk_s) for one, other, walk_s in links]
    return Stations(by_id, places, _given_walks_s(walks, report))


def _given_walks_s(walks: list[tuple[str, str, float]], report: ImportReport) -> dict[str, float]:
    given_s = defaultdict(list)
    for one, other, walk_s in walks:
        if one == other and walk_s > 0:
            given_s[one].append(min(walk_s, 3600.0))
    given = "the station's median in transfers.txt, or else " if given_s else ""
    report.assumed.append(f"A change of platform takes {given}{DEFAULT_WALK_S:g} s.")
    if apart := sorted({" - ".join(sorted((a, b))) for a, b, _ in walks if a != b}):
        report.dropped.append(
            f"Walks of over {LONGEST_WALK_S:g} s, or between stops of one train: {listed(apart)}."
        )
    return {name: round(statistics.median(each)) for name, each in given_s.items()}


class _Groups:
    """Stops that are joined into stations."""

    def __init__(self, patterns: set[tuple[str, ...]]) -> None:
        self.members = {key: [key] for pattern in patterns for key in pattern}
        self._patterns = [set(pattern) for pattern in patterns]

    def join(self, one: str, other: str, *, twins: bool = False) -> None:
        ours, theirs = self.members[one], self.members[other]
        if ours is theirs:
            return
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
    parents = table["parent_station"]
    parents = parents.zip_with(
        parents.is_in(table["stop_id"].to_list()), codes(table, "parent_station")
    )
    columns = table["stop_id"], table["stop_name"], latitudes, longitudes, parents
    return {
        # Feeds write 0, 0 for a place that they do not know.
        key: _Stop(_name(name, key), (north, east) if north and east else None, parent)
        for key, name, north, east, parent in zip(*columns, strict=True)
    }


def _name(written: str, key: str) -> str:
    """Without the platform or direction that tells twin stops apart."""
    return _PLATFORM.sub("", printable(written)) or printable(key) or "?"


def _root(key: str, stops: dict[str, _Stop]) -> str:
    """GTFS nests two deep: a boarding area, on a platform, in a station."""
    for _ in range(2):
        # A feed that was cut from a larger one may name parents that it lacks.
        key = stops[key].parent if stops[key].parent and stops[key].parent in stops else key
    return key


def _transfers(feed: Feed, root: dict[str, str]) -> list[tuple[str, str, float]]:
    """The changes that passengers can make on foot, with their times where given."""
    table = feed.optional_table(
        "transfers.txt", [], ["transfer_type", "from_stop_id", "to_stop_id", "min_transfer_time"]
    )
    if table is None:
        return []
    table = table.where(codes(table, "transfer_type").is_in(["", "0", "1", "2"]))
    walks_s = numbers(table, "min_transfer_time").fill_null(0.0)
    rows = zip(table["from_stop_id"], table["to_stop_id"], walks_s, strict=True)
    return sorted((root[a], root[b], walk_s) for a, b, walk_s in rows if a in root and b in root)


def _name_groups(
    groups: list[tuple[str, ...]], stops: dict[str, _Stop]
) -> dict[tuple[str, ...], str]:
    names = {
        keys: " / ".join({label(stops[key].name): stops[key].name for key in keys}.values())
        for keys in groups
    }
    uses = Counter(map(label, names.values()))
    return {
        keys: printable(f"{name} ({keys[0]})") if uses[label(name)] > 1 else name
        for keys, name in names.items()
    }
