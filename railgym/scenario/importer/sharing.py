"""Which routes run on the same rails. A feed shows it by their stops."""

from collections import Counter, defaultdict
from itertools import combinations, pairwise, product

from .groups import Groups
from .patterns import Section
from .service import Service


def share_track(services: list[Service]) -> tuple[Groups, set[str]]:
    """The routes of each track, and those that run beside a route of another track."""
    stops: dict[Section, dict[str, tuple[set[str], set[str]]]] = defaultdict(dict)
    for service in services:
        for calls, ids in {(trip.calls, trip.stops) for trip in service.trips}:
            for section, (here, there) in zip(pairwise(calls), pairwise(ids), strict=True):
                starts, ends = stops[section].setdefault(service.route, (set(), set()))
                starts.add(here)
                ends.add(there)
    # By two routes: at the ends of their common sections, the same stops less the different ones.
    votes = Counter[tuple[str, str]]()
    for routes in stops.values():
        for one, other in combinations(sorted(routes), 2):
            for ours, theirs in zip(routes[one], routes[other], strict=True):
                votes[one, other] += 1 if ours & theirs else -1
    tracks = Groups(service.route for service in services)
    apart = {way for pair, vote in votes.items() if vote < 0 for way in (pair, pair[::-1])}
    for one, other in sorted(votes, key=lambda pair: (-votes[pair], pair)):
        if apart.isdisjoint(product(tracks[one], tracks[other])):
            tracks.join(one, other)
    beside = (route for a, b in votes if tracks[a] != tracks[b] for route in tracks[a] + tracks[b])
    return tracks, set(beside)
