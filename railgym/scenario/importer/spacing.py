"""Small shifts that keep lines out of each other's way on shared track.

A feed's trains may call side by side, on tracks that it does not tell of. Here one would wait for
the other every time, and would never keep its running times.
"""

import numpy as np

from ...arrays import Floats
from ..headways import Headways
from ..network import Network, build_network
from ..spec import ScenarioSpec
from ..timetable import min_headways_s
from .timing import SHORTEST_TURNAROUND_S

MOST_SHIFT_S = 180
_SHIFTS_S = np.arange(-MOST_SHIFT_S, MOST_SHIFT_S + 1, 15)
_PRICE = 0.1  # of a second's shift, against a second's wait at one platform


def spacing_shifts_s(spec: ScenarioSpec) -> list[tuple[int, int]]:
    """By line: how much later it is to run out, and to come back."""
    track = _Track(spec)
    shifts_s = [(0, 0)] * len(spec.lines)
    for _ in range(4):
        before = list(shifts_s)
        for index in reversed(range(len(spec.lines))):
            line, (out, back) = spec.lines[index], track.costs(index)
            costs = out[:, None] + back
            turnaround_s = line.turnaround_s + _SHIFTS_S - _SHIFTS_S[:, None]
            costs[turnaround_s < SHORTEST_TURNAROUND_S] = np.inf
            out_s, back_s = _SHIFTS_S[list(divmod(costs.round(6).argmin(), len(back)))].tolist()
            shifts_s[index] = out_s, back_s if line.shape == "two-way" else out_s
            track.shift(index, *shifts_s[index])
        if shifts_s == before:
            break
    return shifts_s


def planned_departures_s(spec: ScenarioSpec, network: Network) -> list[Floats]:
    """By stop, from the scenario's start: those of every service that runs within its hours."""
    planned_s = []
    for line, stops in zip(spec.lines, network.line_stops, strict=True):
        lags_s = np.append(0, np.cumsum(network.run_s[stops][:-1] + network.dwell_s[stops][1:]))
        first_s = Headways.of(line, spec.start).departures(
            -lags_s[-1], spec.end - spec.start, line.offset_s or 0.0
        )
        planned_s += [first_s + lag_s for lag_s in lags_s]
    return planned_s


class _Track:
    def __init__(self, spec: ScenarioSpec) -> None:
        self._network = network = build_network(spec)
        self._least_s = min_headways_s(spec, network)
        self._planned_s = planned_departures_s(spec, network)
        self._is_back = np.zeros(network.stop_count, bool)
        self._shift_s = np.zeros(network.stop_count)
        for line, stops in zip(spec.lines, network.line_stops, strict=True):
            self._is_back[stops] = np.arange(len(stops)) >= len(line.stations)

    def shift(self, line: int, out_s: int, back_s: int) -> None:
        stops = self._network.line_stops[line]
        self._shift_s[stops] = np.where(self._is_back[stops], back_s, out_s)

    def costs(self, line: int) -> Floats:
        """By way and shift: how far its trains come within the minimum headway of others."""
        network, stops = self._network, self._network.line_stops[line]
        costs = np.tile(_PRICE * max(1, len(self._planned_s[stops[0]])) * np.abs(_SHIFTS_S), (2, 1))
        for stop in stops:
            platform = network.platform[stop]
            others = (x for x in network.platform_stops[platform] if x != stop)
            theirs_s = [self._planned_s[other] + self._shift_s[other] for other in others]
            if theirs_s:
                taken_s = np.sort(np.concatenate([[-np.inf, np.inf], *theirs_s]))
                ours_s = self._planned_s[stop] + _SHIFTS_S[:, None]
                after = np.searchsorted(taken_s, ours_s)
                gaps_s = np.minimum(taken_s[after] - ours_s, ours_s - taken_s[after - 1])
                costs[int(self._is_back[stop])] += (self._least_s[platform] - gaps_s).clip(0).sum(1)
        return costs
