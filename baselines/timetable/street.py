"""Who comes from the street to each call: (1), (2) and (4). Times count from now."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from railgym.arrays import Floats, Ints
from railgym.scenario.demand import overlap_s

from ..queues import Queues
from .calls import NONE, Calls
from .timing import Timing

_TRICKLE_PER_S = 1e-9


class Rates(NamedTuple):
    edges_s: Floats  # of the demand's periods, on the plant's clock
    now_s: float
    per_s: Floats  # by period and queue: expected
    level: Floats  # by queue: the demand that is assumed, over the expected

    def periods_s(self, from_s: Floats, until_s: Floats) -> Floats:
        """How long each interval spends in each period."""
        return overlap_s(self.now_s + np.column_stack([from_s, until_s]), self.edges_s)[:, 0]


@dataclass(frozen=True, eq=False)
class Street:
    """Arrays are by pair: a call, and a queue that it suits. Only on shared track has a call more
    than one."""

    call: Ints
    queue: Ints
    before: Ints  # the queue's last pair, or NONE
    part: Floats  # of the call's people
    # From now until the call's departure, `come + come_per_s * departure` are in the queue.
    come: Floats
    come_per_s: Floats

    @cached_property
    def earlier(self) -> Ints:
        """The queue's last call, or NONE."""
        return np.where(self.before == NONE, NONE, self.call[self.before])

    @cached_property
    def by_call(self) -> Any:
        """Sparse: sums each call's pairs."""
        return sparse.csr_array((np.ones(len(self.call)), (self.call, np.arange(len(self.call)))))

    @cached_property
    def carrying(self) -> Any:
        """Sparse, by call and earlier call: the share of those left behind who wait for it."""
        return self.by_call @ self._last @ sparse.diags_array(self.part) @ self.by_call.T

    def between(self, from_s: Floats, until_s: Floats) -> Floats:
        """By call: who comes, if it leaves at its `until_s` and earlier calls at their `from_s`."""
        start, end = (self.come + self.come_per_s * x[self.call] for x in (from_s, until_s))
        return np.asarray(self.by_call @ (end - self._last @ start))

    def per_departure(self) -> Any:
        """Sparse, by call and call: how many more come for each second of a later departure."""
        since_last = sparse.eye_array(len(self.call)) - self._last
        return self.by_call @ since_last @ sparse.diags_array(self.come_per_s) @ self.by_call.T

    def slope(self, per_newcomer: Floats) -> Floats:
        """The gradient, by departure, of a cost on each call's newcomers."""
        own = per_newcomer[self.call]
        return np.asarray(self.by_call @ (self.come_per_s * (own - self._last.T @ own)))

    @cached_property
    def _last(self) -> Any:
        pair, count = np.flatnonzero(self.before != NONE), len(self.before)
        return sparse.csr_array((np.ones(len(pair)), (pair, self.before[pair])), (count, count))


def from_the_street(
    queues: Queues, rates: Rates, waiting: Floats, calls: Calls, timing: Timing
) -> Street:
    """Within a cycle people come at its mean rate. `waiting` is by queue."""
    call, queue = np.nonzero(queues.stops.T[calls.stop])
    usual_s = timing.departures_s(timing.reference)
    order, before = np.lexsort((usual_s[call], queue)), np.full(len(call), NONE)
    follows = np.diff(queue[order]) == 0
    before[order[1:][follows]] = order[:-1][follows]

    # A delayed call takes its cycle with it.
    until_s = np.maximum(calls.closes_s, timing.departures_s(timing.latest_s)).clip(1.0)
    from_s = np.minimum(until_s - calls.line["headway_s"], timing.departures_s(timing.earliest_s))
    # The cycles of different lines overlap, so their common queue has one rate for the whole plan.
    is_common = queues.stops.sum(axis=1)[queue] > 1
    from_s = np.where(is_common, 0.0, from_s.clip(0.0)[call])
    until_s = np.where(is_common, max(usual_s.max(), 1.0), until_s[call])
    per_s = rates.per_s.T[queue]
    by_start, by_end = (
        (rates.periods_s(np.zeros(len(call)), time_s) * per_s).sum(axis=1)
        for time_s in (from_s, until_s)
    )
    mean_per_s, level = (by_end - by_start) / (until_s - from_s), rates.level[queue]
    weight = mean_per_s + _TRICKLE_PER_S
    return Street(
        call=call,
        queue=queue,
        before=before,
        part=weight / np.bincount(call, weight)[call],
        come=waiting[queue] + level * (by_start - mean_per_s * from_s),
        come_per_s=level * mean_per_s,
    )
