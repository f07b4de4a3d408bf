"""The train operation model, (21) to (26).

A plan is a vector of times: every call's arrival, every call's departure, and last a zero for now.
"""

import heapq
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from railgym.arrays import Floats, Ints
from railgym.plant import Plant

from .calls import NONE, Calls

NOW = -1
# A plan as trains follow it: by stop and service, the arrival and departure on the plant's clock.
Targets = Mapping[tuple[int, int], tuple[float, float]]


class Spans(NamedTuple):
    """Limits on the time from one event of a plan to another."""

    start: Ints
    end: Ints
    least_s: Floats
    most_s: Floats

    def of(self, plan: Floats) -> Floats:
        return plan[self.end] - plan[self.start]

    def admitting(self, plan: Floats) -> "Spans":
        span_s = self.of(plan)
        return self._replace(
            least_s=np.minimum(self.least_s, span_s), most_s=np.maximum(self.most_s, span_s)
        )


@dataclass(frozen=True, eq=False)
class Timing:
    reference: Floats  # the last plan as far as it can still be kept, and then the timetable
    earlier: Ints  # by call: the one before it at the same stop, or NONE
    runs: Spans
    dwells: Spans
    spans: Spans  # those, and the headways
    earliest_s: Floats  # the least feasible plan
    latest_s: Floats  # the greatest

    def departure(self, call: Ints) -> Ints:
        """Where these calls' departures stand in a plan. That of NONE is now."""
        return _departure(call, len(self.earlier))

    def departures_s(self, plan: Floats) -> Floats:
        return plan[len(self.earlier) : NOW]

    def excess_s(self, plan: Floats) -> float:
        """By how much a plan breaks a limit."""
        span_s, spans = self.spans.of(plan), self.spans
        short = spans.least_s - span_s, self.earliest_s - plan
        return float(np.concatenate([*short, span_s - spans.most_s, plan - self.latest_s]).max())

    def feasible_near(self, wish: Floats) -> Floats:
        """Midway between the nearest feasible plans after and before a wish."""
        wish = np.clip(wish, self.earliest_s, self.latest_s)
        return (_postpone(self.spans, wish) + _advance(self.spans, wish)) / 2

    def random_plan(self, random: np.random.Generator) -> Floats:
        return self.feasible_near(random.uniform(self.earliest_s, self.latest_s))


def build_timing(plant: Plant, calls: Calls, targets: Targets, *, clearing: bool) -> Timing:
    """With `clearing`, (24) holds as published. Without, only the plant's own headway does.

    A limit that a delayed or blocked train cannot keep gives way to what the reference does, so
    the reference is always feasible.
    """
    net, state, count = plant.tables, plant.state(), len(calls)
    platform = net.stops["platform"][calls.stop]
    headway_s = net.platforms["min_headway_s"][platform]
    clear_s = clearing * np.maximum(0.0, headway_s - calls.line["min_dwell_s"])
    # Where the timetable itself leaves less between two trains, it is not asked to leave more.
    usual_s = net.platforms["headway_s"][platform] - calls.dwell_s[:, 1]
    clear_s = np.minimum(clear_s, np.maximum(usual_s, 0.0))
    reference, ahead, earlier = _drive(plant, calls, targets, clear_s)

    arrival, departure = np.arange(count), count + np.arange(count)
    last_s = (ahead == NONE) * (state.crowds["departed_s"][platform] - state.clock["now_s"])
    runs = _running_times(calls, arrival).admitting(reference)
    dwells = _dwell_times(calls, arrival, departure).admitting(reference)
    headways = [
        _headways(ahead, arrival, last_s + clear_s).admitting(reference),
        _headways(ahead, departure, last_s + headway_s).admitting(reference),
    ]
    spans = Spans(*map(np.concatenate, zip(runs, dwells, *headways, strict=True)))
    opens_s, closes_s = _cycles(calls)
    earliest_s = _postpone(spans, np.minimum(opens_s, reference))
    latest_s = _advance(spans, np.maximum(closes_s, reference))
    return Timing(
        reference, earlier, runs, dwells, spans, np.minimum(earliest_s, latest_s), latest_s
    )


def _cycles(calls: Calls) -> tuple[Floats, Floats]:
    """(21): a call stays within its cycle. No train leaves before its schedule lets it."""
    leaves_s = np.maximum(calls.released_s, calls.opens_s)
    return (
        np.concatenate([calls.opens_s, leaves_s, [0.0]]),
        np.concatenate([calls.closes_s, calls.closes_s, [0.0]]),
    )


def _dwell_times(calls: Calls, arrival: Ints, departure: Ints) -> Spans:
    """(22) and (23), and the longest dwell that can be ordered."""
    layover_s = calls.starts_lap * calls.line["layover_s"]
    return Spans(arrival, departure, calls.dwell_s[:, 0], calls.dwell_s[:, 2] + layover_s)


def _headways(ahead: Ints, event: Ints, least_s: Floats) -> Spans:
    """(24): from the departure of the train ahead."""
    return Spans(_departure(ahead, len(ahead)), event, least_s, np.full(len(ahead), np.inf))


def _running_times(calls: Calls, arrival: Ints) -> Spans:
    """(25) and (26)."""
    least_s, _, most_s = calls.run_s.T + calls.left_s
    return Spans(_departure(calls.before, len(calls)), arrival, least_s, most_s)


def _departure(call: Ints, count: int) -> Ints:
    return np.where(call == NONE, NOW, count + call)


def _postpone(spans: Spans, plan: Floats) -> Floats:
    """The earliest plan that keeps the spans and has no time before `plan`'s."""
    while True:
        later = plan.copy()
        np.maximum.at(later, spans.end, plan[spans.start] + spans.least_s)
        np.maximum.at(later, spans.start, plan[spans.end] - spans.most_s)
        later[NOW] = 0.0
        if (later - plan).max() < 1e-9:
            return later
        plan = later


def _advance(spans: Spans, plan: Floats) -> Floats:
    return -_postpone(spans._replace(start=spans.end, end=spans.start), -plan)


def _drive(
    plant: Plant, calls: Calls, targets: Targets, clear_s: Floats
) -> tuple[Floats, Ints, Ints]:
    """Run the trains towards their targets by the plant's rules of the track.

    Returns the plan that results, and each call's predecessor at its platform and at its stop.
    """
    net, state, count = plant.tables, plant.state(), len(calls)
    now_s = float(state.clock["now_s"])
    wishes = [targets.get(key) for key in calls.keys()]  # noqa: SIM118
    runs_s, dwells_s = calls.run_s.tolist(), calls.dwell_s.tolist()
    released_s = calls.released_s.tolist()
    platforms, sections = net.stops["platform"][calls.stop].tolist(), calls.leg["section"].tolist()
    departed_s = (state.crowds["departed_s"] - now_s).tolist()
    headways_s = net.platforms["min_headway_s"].tolist()
    plan, ahead, earlier = np.zeros(2 * count + 1), np.full(count, NONE), np.full(count, NONE)
    at_platform: dict[int, int] = {}
    at_stop: dict[int, int] = {}
    through_s: dict[int, float] = {}  # by section: when its last train reaches the end
    due: list[tuple[float, int, float]] = []

    def run(call: int, left_s: float) -> None:
        least_s, usual_s, most_s = (left_s + x for x in runs_s[call])
        wish = wishes[call]
        reach_s = wish[0] - now_s if wish else usual_s
        reach_s = min(max(reach_s, calls.opens_s[call]), calls.closes_s[call] - dwells_s[call][0])
        reach_s = min(max(reach_s, least_s), most_s)
        if calls.before[call] != NONE or calls.train[call] != NONE:
            reach_s = max(reach_s, through_s.get(sections[call], -np.inf) + 1e-6)
            through_s[sections[call]] = reach_s
        heapq.heappush(due, (reach_s, call, most_s))

    for call in np.flatnonzero(calls.before == NONE).tolist():
        run(call, calls.left_s[call])
    while due:
        reach_s, call, slowest_s = heapq.heappop(due)
        platform, wish, last_s = platforms[call], wishes[call], departed_s[platforms[call]]
        arrival_s = max(reach_s, last_s, min(last_s + clear_s[call], slowest_s))
        least_s, usual_s, most_s = (arrival_s + x for x in dwells_s[call])
        leave_s = min(wish[1] - now_s if wish else usual_s, calls.closes_s[call], most_s)
        leave_s = max(leave_s, least_s, last_s + headways_s[platform], released_s[call], 0.0)
        plan[call], plan[count + call], departed_s[platform] = arrival_s, leave_s, leave_s
        ahead[call], at_platform[platform] = at_platform.get(platform, NONE), call
        earlier[call], at_stop[calls.stop[call]] = at_stop.get(calls.stop[call], NONE), call
        if call + 1 < count and calls.before[call + 1] == call:
            run(call + 1, leave_s)
    return plan, ahead, earlier
