"""What the feed says of the walks between the stops that trains call at."""

import statistics
from collections import defaultdict
from collections.abc import Iterable, Mapping
from enum import IntEnum
from itertools import product
from typing import NamedTuple

from .pathways import LONGEST_PATH_S
from .stops import Stops
from .transfers import Transfer

DEFAULT_WALK_S = 60.0
DIRECT_M_PER_S = 1.0  # as the crow flies, so with corners and stairs
_BRISK_M_PER_S, _PLATFORM_M = 1.25, 250.0

Pair = tuple[str, str]


class Source(IntEnum):
    """The most exact comes first."""

    ROUTES = 0
    STOPS = 1
    PATHWAYS = 2
    PARENTS = 3
    TRIPS = 4


class _Given(NamedTuple):
    source: Source
    walk_s: float


class Walks:
    def __init__(
        self,
        stops: Stops,
        routes: Mapping[str, set[str]],
        transfers: Iterable[Transfer],
        pathways_s: Mapping[Pair, float],
    ) -> None:
        """`routes` has those that call at each served stop."""
        self._stops, self._routes = stops, routes
        self.linked = set(pathways_s)
        self.forbidden: set[Pair] = set()
        self.forbidden_within: set[str] = set()  # stops and parents with a ban of their own
        self._given: dict[Pair, list[_Given]] = defaultdict(list)
        for pair, walk_s in pathways_s.items():
            self._given[pair].append(_Given(Source.PATHWAYS, walk_s))
        under = defaultdict(list)
        for stop in routes:
            for key in stops.family(stop):
                under[key].append(stop)
        for row in transfers:
            for pair in product(under[row.origin], under[row.destination]):
                self._read(row, pair)

    def _read(self, row: Transfer, pair: Pair) -> None:
        for name, stop in zip(row.routes, pair, strict=True):
            if name and not any(f" + {name} + " in f" + {x} + " for x in self._routes[stop]):
                return
        if not row.is_possible:
            if row.origin == row.destination and not row.is_for_trips:
                self.forbidden_within.add(row.origin)
            elif not row.is_for_trips:
                self.forbidden |= {pair, pair[::-1]}
            return
        self.linked.add(pair)
        stays_on_route = row.routes[0] and row.routes[0] == row.routes[1]
        if row.walk_s is not None and not stays_on_route and self._is_credible(pair, row.walk_s):
            if row.is_for_trips:
                source = Source.TRIPS
            elif pair != (row.origin, row.destination):
                source = Source.PARENTS
            else:
                source = Source.ROUTES if any(row.routes) else Source.STOPS
            self._given[pair].append(_Given(source, row.walk_s))

    def _is_credible(self, pair: Pair, walk_s: float) -> bool:
        return (self._stops.apart_m(*pair) or 0) <= _PLATFORM_M + _BRISK_M_PER_S * walk_s

    def given_s(self, pair: Pair) -> float | None:
        if not (given := self._given.get(pair) or self._given.get(pair[::-1])):
            return None
        best = min(given).source
        return statistics.median(each.walk_s for each in given if each.source == best)

    def walk_s(self, pair: Pair) -> float:
        if (given_s := self.given_s(pair)) is not None:
            return given_s
        return max(DEFAULT_WALK_S, (self._stops.apart_m(*pair) or 0) / DIRECT_M_PER_S)

    def change_s(self, members: tuple[str, ...]) -> tuple[int, bool]:
        """The time to change at the station of these stops, and whether the feed gives it."""
        pairs, routes = list(product(members, members)), self._routes
        changes = (
            [(a, b) for a, b in pairs if routes[a] != routes[b]]
            or [(a, b) for a, b in pairs if len(routes[a]) > 1]
            or pairs
        )
        given = [pair for pair in changes if self.given_s(pair) is not None]
        # A time for staying on one platform says little of the way to another.
        chosen = [(a, b) for a, b in given if a != b] or given or changes
        return round(min(statistics.median(map(self.walk_s, chosen)), LONGEST_PATH_S)), bool(given)
