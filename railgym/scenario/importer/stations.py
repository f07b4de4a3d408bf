"""A feed's stops, gathered into the stations that passengers know."""

import shlex
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ...errors import InputError
from ..limits import MOST_STATIONS
from ..text import label, printable
from .feed import Feed
from .joining import Joining, Wishes
from .pathways import pathway_walks_s
from .report import ImportReport, counted, listed
from .stops import Place, Stops
from .through import Trains
from .transfers import Transfers
from .trips import Trip
from .walks import DEFAULT_WALK_S, DIRECT_M_PER_S, Walks

_MOST_LISTED = 40  # each is a decision that the user may want to overrule


@dataclass(frozen=True)
class Stations:
    by_id: dict[str, str]  # the station of each stop, platform and entrance
    places: dict[str, Place]
    change_s: dict[str, int]

    def walks_s(self, interchanges: Iterable[str]) -> tuple[float, dict[str, float]]:
        """The usual time of a change, and that of each interchange where it is another."""
        own_s = {name: self.change_s[name] for name in interchanges}
        usual_s = statistics.mode(own_s.values()) if own_s else DEFAULT_WALK_S
        return usual_s, {name: walk_s for name, walk_s in own_s.items() if walk_s != usual_s}

    def rename_calls(self, trip: Trip) -> Trip:
        """Call at stations instead of stops. Two stops in a row at one station are one call."""
        names = [self.by_id[stop] for stop in trip.stops]
        moves = np.not_equal(names[1:], names[:-1])
        comes, goes = np.flatnonzero(np.append(True, moves)), np.flatnonzero(np.append(moves, True))
        return replace(trip, calls=tuple(names)).merging(comes, goes)


def gather_stations(
    feed: Feed,
    stops: Stops,
    trains: Trains,
    transfers: Transfers,
    wishes: Wishes,
    report: ImportReport,
) -> Stations:
    routes = defaultdict(set)
    for name, calls in {(trip.name, trip.stops) for trip in trains.trips}:
        for stop in calls:
            routes[stop].add(name)
    if (count := len({label(stops[stops.root(key)].name) for key in routes})) > 2 * MOST_STATIONS:
        raise InputError(
            f"{feed.path}: trains call at {count:,} stations, and the limit is {MOST_STATIONS:,}. "
            "Choose some routes with --route."
        )
    pathways_s = pathway_walks_s(feed, stops, set(routes), report)
    walks = Walks(stops, routes, transfers.on_foot, pathways_s)
    joining = Joining(stops, trains, routes, walks, wishes)
    names = _name_groups(joining.groups.distinct(), stops)
    station = {key: name for keys, name in names.items() for key in keys}
    by_id = _with_relatives(station, stops)
    changes = {name: walks.change_s(keys) for keys, name in names.items()}
    _report_joins(joining, station, stops, report)
    _report_changes(walks, station, by_id, any(given for _, given in changes.values()), report)
    places = {
        station[key]: place
        for key in sorted(station, key=stops.root, reverse=True)
        if (place := stops[stops.root(key)].place or stops.place(key))
    }
    return Stations(by_id, places, {name: walk_s for name, (walk_s, _) in changes.items()})


def _name_groups(groups: list[tuple[str, ...]], stops: Stops) -> dict[tuple[str, ...], str]:
    roots = {keys: sorted(set(map(stops.root, keys))) for keys in groups}
    names = {
        keys: " / ".join({label(stops[key].name): stops[key].name for key in own}.values())
        for keys, own in roots.items()
    }
    uses, root_uses = Counter(map(label, names.values())), Counter(x[0] for x in roots.values())
    for keys, name in names.items():
        if uses[label(name)] > 1:
            key = roots[keys][0] if root_uses[roots[keys][0]] == 1 else keys[0]
            names[keys] = printable(f"{name} ({key})")
    return names


def _with_relatives(station: dict[str, str], stops: Stops) -> dict[str, str]:
    """Parents, entrances and unused platforms too, unless their parent has been parted."""
    of_root = defaultdict(set)
    for key, name in station.items():
        of_root[stops.root(key)].add(name)
    return {
        key: min(names) for key in stops if len(names := of_root[stops.root(key)]) == 1
    } | station


def _report_joins(
    joining: Joining, station: dict[str, str], stops: Stops, report: ImportReport
) -> None:
    how = defaultdict(list)
    for (one, other), reason in joining.reasons.items():
        how[station[one]].append(f"{one}={other}, {reason}")
    if joined := [f"{name} ({'; '.join(each)})" for name, each in sorted(how.items())]:
        report.assumed.append(
            f"Stops were joined into {counted(len(joined), 'station')}. Undo a join with --part "
            f"STOP=STOP: {listed(joined, _MOST_LISTED)}."
        )
    missed = []
    for (one, other), why in joining.missed().items():
        apart_m = stops.apart_m(one, other)
        facts = why if apart_m is None else f"{apart_m:,.0f} m, {why}"
        flag = f"--join {shlex.quote(f'{one}={other}')}"
        missed.append(f"{station[one]} - {station[other]} ({facts}): {flag}")
    if missed:
        report.dropped.append(
            "Changes between stops that are near or linked, but were not joined. Add the flag "
            f"for any that is one station. {listed(missed, _MOST_LISTED)}."
        )


def _report_changes(
    walks: Walks,
    station: dict[str, str],
    by_id: dict[str, str],
    is_given: bool,
    report: ImportReport,
) -> None:
    given = "the median of the feed's times between the station's routes, or else " * is_given
    report.assumed.append(
        f"A change of platform takes {given}{DEFAULT_WALK_S:g} s, or the distance at "
        f"{DIRECT_M_PER_S:g} m/s if that is longer."
    )
    ignored = {station[one] for one, other in walks.forbidden if station[one] == station[other]}
    if ignored := ignored | {by_id[key] for key in walks.forbidden_within if key in by_id}:
        report.dropped.append(
            "Bans on some changes within one station (transfer_type 3), which a scenario cannot "
            f"hold: {listed(sorted(ignored))}."
        )
