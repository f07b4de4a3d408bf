"""Optimal strategies by brute force: every set of lines is tried at every platform."""

import math
from itertools import combinations

RELUCTANCE_S = 1.0


class Strategy:
    """How everyone gets to one destination."""

    def __init__(self, track, destination):
        self.track, self.destination = track, destination
        self.from_departure_s = dict.fromkeys(track.stops, math.inf)
        self.from_platform_s = dict.fromkeys(track.platforms, math.inf)
        self.boards, self.changes_to = {}, {}
        before = None
        while before != self.from_departure_s:
            before = dict(self.from_departure_s)
            for stop in reversed(track.stops):
                if stop.goes_to:
                    self.from_departure_s[stop] = stop.run_s + self._from_arrival_s(stop.next)
            for platform in track.platforms:
                self._choose_lines(platform)

    def entry(self, origin):
        platforms = [platform for platform in self.track.platforms if platform.station == origin]
        return min(platforms, key=lambda platform: round(self.from_platform_s[platform], 6))

    def journey_s(self, origin):
        return self.from_platform_s[self.entry(origin)]

    def _from_arrival_s(self, stop):
        if stop.station == self.destination:
            return 0.0
        best_s, self.changes_to[stop] = self.from_departure_s[stop], None
        for platform in self.track.platforms if self.track.is_interchange(stop.station) else ():
            if platform.station == stop.station:
                walk_s = 0 if platform is stop.platform else self.track.walk_s
                change_s = walk_s + self.from_platform_s[platform] + RELUCTANCE_S
                if change_s < best_s - 1e-6:
                    best_s, self.changes_to[stop] = change_s, platform
        return stop.line.dwell_s + best_s

    def _choose_lines(self, platform):
        best_s, best = math.inf, ()
        for count in range(1, len(platform.stops) + 1):
            for stops in combinations(platform.stops, count):
                trains_per_s = sum(1 / stop.line.headway_s for stop in stops)
                rides = sum(self.from_departure_s[stop] / stop.line.headway_s for stop in stops)
                if (expected_s := (0.5 + rides) / trains_per_s) < best_s - 1e-6:
                    best_s, best = expected_s, stops
        self.from_platform_s[platform], self.boards[platform] = best_s, best


def boardings(strategy, platform, people):
    """Yield (stop, people) for every boarding of people who wait at a platform, on average."""
    stops = strategy.boards[platform]
    trains_per_s = sum(1 / stop.line.headway_s for stop in stops)
    for stop in stops:
        share = people / stop.line.headway_s / trains_per_s
        yield stop, share
        reached = stop.next
        while reached.station != strategy.destination and not strategy.changes_to[reached]:
            reached = reached.next
        if reached.station != strategy.destination:
            yield from boardings(strategy, strategy.changes_to[reached], share)
