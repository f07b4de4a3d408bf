"""Who comes to each call, and where its boarders go: (1), (2), (4) and (14) to (20).

Each call's boarders have a fixed mix of destinations, so loads and changes are linear in totals.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from railgym.arrays import Floats, Ints
from railgym.plant import Plant
from railgym.scenario import Scenario
from railgym.scenario.assignment import assign, at_platforms, line_shares
from railgym.scenario.demand import overlap_s
from railgym.scenario.routing import STAY

from ..present import Present
from .calls import NONE, Calls
from .timing import NOW, Timing


@dataclass(frozen=True, eq=False)
class Riding:
    """What never changes. A shared platform's people are split among its lines, as by beta."""

    edges_s: Floats  # of the demand's periods. The last goes on past the end
    entering_per_s: Floats  # by period, platform and destination
    boarding_per_s: Floats  # by period, stop and destination: changes included
    shares: Floats  # by stop and destination
    change_from: Ints  # by change: the stop where people get off
    change_to: Ints
    change_walk_s: Floats
    change_share: Floats  # by change and destination

    def periods_s(self, from_s: Floats, until_s: Floats) -> Floats:
        """How long each interval spends in each period."""
        return overlap_s(np.column_stack([from_s, until_s]), self.edges_s)[:, 0]


class Counts(NamedTuple):
    """Numbers of people that depend on how many board at each call."""

    per_boarder: Any  # sparse
    known: Floats  # from those who are on a train or walking now

    def of(self, boarded: Floats) -> Floats:
        return np.asarray(self.per_boarder @ boarded + self.known)


@dataclass(frozen=True, eq=False)
class Flows:
    # From now until a call's departure, `come + come_per_s * departure` reach its stop.
    come: Floats
    come_per_s: Floats
    level: Floats  # by platform: the demand that is assumed, over the expected
    arriving: Counts  # by call: on board
    staying: Counts
    # A group gets off one call to change to one stop.
    groups: Counts
    group_event: Ints  # in a plan: its train's arrival, or now
    group_walk_s: Floats
    group_stop: Ints


def trace_riding(scenario: Scenario) -> Riding:
    network, routes, demand = scenario.network, scenario.routes, scenario.demand
    shares = line_shares(network, routes)
    share = (routes.on_arrival[:, None] == network.platform[None, :, None]) * shares
    origin, target = np.nonzero(share.any(axis=2))
    walks = network.platform[origin] != network.platform[target]
    return Riding(
        edges_s=np.append(demand.edges_s[:-1], np.inf),
        entering_per_s=at_platforms(network, routes, demand.per_s),
        boarding_per_s=assign(network, routes, demand.per_s).boarding,
        shares=shares,
        change_from=origin,
        change_to=target,
        change_walk_s=walks * network.walk_s[origin],
        change_share=share[origin, target],
    )


def build_flows(
    plant: Plant, riding: Riding, present: Present, calls: Calls, timing: Timing, level: Floats
) -> Flows:
    platform = plant.scenario.network.platform
    waiting = ((present.waiting + present.hall)[platform] * riding.shares)[calls.stop]
    come, come_per_s = _from_the_street(riding, platform, present.now_s, calls, timing)
    scale = level[platform[calls.stop]]
    mix = _destinations(riding, present.now_s, calls, timing, waiting)
    arriving, staying, groups, feeder, change = _ride(plant, riding, present, calls, mix)
    walkers, due_s, walking_to = _walking(plant, riding)
    nobody = sparse.csr_array((len(walkers), len(calls)))
    return Flows(
        come=waiting.sum(axis=1) + scale * come,
        come_per_s=scale * come_per_s,
        level=level,
        arriving=arriving,
        staying=staying,
        groups=Counts(
            sparse.vstack([groups.per_boarder, nobody], format="csr"),
            np.append(groups.known, walkers),
        ),
        group_event=np.append(feeder, np.full(len(walkers), NOW)),
        group_walk_s=np.append(riding.change_walk_s[change], due_s - present.now_s),
        group_stop=np.append(riding.change_to[change], walking_to),
    )


def _from_the_street(
    riding: Riding, platform: Ints, now_s: float, calls: Calls, timing: Timing
) -> tuple[Floats, Floats]:
    """(1), (2) and (4): within a cycle people come at its mean rate."""
    per_s = (riding.entering_per_s[:, platform] * riding.shares).sum(axis=2).T[calls.stop]
    # A delayed call takes its cycle with it.
    until_s = np.maximum(calls.closes_s, timing.departures_s(timing.latest_s)).clip(1.0)
    from_s = np.minimum(until_s - calls.line["headway_s"], timing.departures_s(timing.earliest_s))
    from_s = from_s.clip(0.0)
    by_start, by_end = (
        (riding.periods_s(np.full(len(calls), now_s), now_s + time_s) * per_s).sum(axis=1)
        for time_s in (from_s, until_s)
    )
    mean_per_s = (by_end - by_start) / (until_s - from_s)
    return by_start - mean_per_s * from_s, mean_per_s


def _destinations(
    riding: Riding, now_s: float, calls: Calls, timing: Timing, waiting: Floats
) -> Floats:
    """In place of (12): the mix of those who wait now or will come, from other lines too."""
    until_s = now_s + timing.departures_s(timing.reference)
    from_s = now_s + timing.reference[timing.departure(timing.earlier)]
    periods_s = riding.periods_s(from_s, until_s)
    people = waiting * np.where(timing.earlier == NONE, 1.0, 1e-6)[:, None]
    people += 1e-6 * riding.boarding_per_s.sum(axis=0)[calls.stop]  # for when demand has ceased
    for period in np.flatnonzero(periods_s.any(axis=0)):
        people += periods_s[:, period, None] * riding.boarding_per_s[period, calls.stop]
    return np.asarray(people / np.maximum(people.sum(axis=1, keepdims=True), 1e-300))


def _ride(
    plant: Plant, riding: Riding, present: Present, calls: Calls, mix: Floats
) -> tuple[Counts, Counts, Counts, Ints, Ints]:
    """(14) to (20): carry each call's boarders, and today's riders, down the line.

    Returns those who arrive, stay and change, and each changing group's call and change.
    """
    count, change_count = len(calls), max(len(riding.change_from), 1)
    stays = plant.scenario.routes.on_arrival == STAY
    following = np.append(np.where(calls.before[1:] == NONE, NONE, np.arange(1, count)), NONE)
    first = np.flatnonzero(calls.train != NONE)
    # Those on board now share one more column, whose number of boarders is 1.
    source = np.append(np.arange(count), np.full(len(first), count))
    call, aboard = np.append(following, first), np.vstack([mix, present.riders[calls.train[first]]])
    arriving, staying, changing = [], [], []
    while len(call):
        riding_on = (call != NONE) & aboard.any(axis=1)
        source, call, aboard = source[riding_on], call[riding_on], aboard[riding_on]
        arriving.append((call, source, aboard.sum(axis=1)))
        row, change = np.nonzero(calls.stop[call, None] == riding.change_from)
        people = (aboard[row] * riding.change_share[change]).sum(axis=1)
        group = call[row] * change_count + change
        changing.append(tuple(x[people > 0] for x in (group, source[row], people)))
        aboard = aboard * stays[calls.stop[call]]
        staying.append((call, source, aboard.sum(axis=1)))
        call = following[call]

    def counts(row: Ints, source: Ints, people: Floats, *, rows: int = count) -> Counts:
        matrix = sparse.csr_array((people, (row, source)), shape=(rows, count + 1))
        return Counts(matrix[:, :count], matrix[:, [count]].toarray().ravel())

    arrive, stay, (group, source, people) = (
        [np.concatenate(column) for column in zip(*parts, strict=True)]
        for parts in (arriving, staying, changing)
    )
    names, row = np.unique(group, return_inverse=True)
    groups = counts(row, source, people, rows=len(names))
    return counts(*arrive), counts(*stay), groups, names // change_count, names % change_count


def _walking(plant: Plant, riding: Riding) -> tuple[Floats, Floats, Ints]:
    """The groups between platforms now: their sizes, when they are due, and at which stop."""
    state, platform = plant.state(), plant.scenario.network.platform
    people = state.walkers[:, : riding.shares.shape[1]] @ riding.shares.T
    people *= plant.tables.passages["platform"][state.groups["passage"], None] == platform
    group, stop = np.nonzero(people)
    return people[group, stop], state.groups["due_s"][group], stop
