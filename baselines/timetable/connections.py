"""Which train each changing group can catch: (5), (6), (30) and (32)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from railgym.arrays import Bools, Floats, Ints

from .calls import Calls
from .flows import Flows
from .timing import Timing

TIE_S = 1e-6  # whoever comes just as a train leaves catches it


@dataclass(frozen=True, eq=False)
class Connections:
    """By link: a group and a call that it may be in time for. A group's links are in time order.

    The limits on times settle most links, and those that cannot be made are left out.
    """

    group: Ints
    call: Ints
    arrival: Ints  # in a plan
    departure: Ints
    walk_s: Floats
    is_open: Bools  # the plan decides it. The other links count as made
    is_timed: Bools  # false for the small groups that are taken to connect as in the reference
    least_slack_s: Floats
    most_slack_s: Floats
    joining: Any  # (32), sparse, by call and link: turns "in time for" into "catches"

    def slack_s(self, plan: Floats) -> Floats:
        return plan[self.departure] - plan[self.arrival] - self.walk_s

    def made(self, plan: Floats) -> Bools:
        """x of (30)."""
        return ~self.is_open | (self.slack_s(plan) >= -TIE_S)


def find_connections(
    calls: Calls, timing: Timing, flows: Flows, margin_s: float, most: int | None
) -> Connections:
    """A link is open if a plan can bring it within `margin_s` of changing. Beyond `most` open
    links, the smallest groups connect as they do in the reference."""
    reference, earliest_s, latest_s = timing.reference, timing.earliest_s, timing.latest_s
    order = np.argsort(timing.departures_s(reference), kind="stable")
    group, place = np.nonzero(flows.group_stops[:, calls.stop[order]])
    call = order[place]
    arrival, departure = flows.group_event[group], timing.departure(call)
    walk_s = flows.group_walk_s[group]
    least_s = earliest_s[departure] - latest_s[arrival] - walk_s
    most_s = latest_s[departure] - earliest_s[arrival] - walk_s
    is_open = (least_s < margin_s - TIE_S) & (most_s >= -margin_s - TIE_S)

    is_timed = np.ones(len(group), bool)
    if most is not None:
        sizes = flows.groups.of(_usual_boarders(calls, flows))
        largest = np.argsort(-sizes, kind="stable")
        spent = np.cumsum(np.bincount(group, is_open, len(sizes))[largest])
        is_timed = np.isin(group, largest[spent <= most])
    is_open &= is_timed
    is_sure = ~is_open & (reference[departure] - reference[arrival] - walk_s >= -TIE_S)
    follows_sure = np.append(False, is_sure[:-1] & (group[:-1] == group[1:]))[: len(group)]
    kept = (is_open | is_sure) & ~follows_sure

    group, call = group[kept], call[kept]
    link, has_next = np.arange(len(group)), np.flatnonzero(group[:-1] == group[1:])
    signs = np.append(np.ones(len(link)), -np.ones(len(has_next)))
    places = np.append(call, call[has_next + 1]), np.append(link, has_next)
    return Connections(
        group=group,
        call=call,
        arrival=arrival[kept],
        departure=departure[kept],
        walk_s=walk_s[kept],
        is_open=is_open[kept],
        is_timed=is_timed[kept],
        least_slack_s=least_s[kept],
        most_slack_s=most_s[kept],
        joining=sparse.csr_array((signs, places), shape=(len(calls), len(link))),
    )


def _usual_boarders(calls: Calls, flows: Flows) -> Floats:
    """A cycle's people from the street: enough to tell large groups from small."""
    return np.asarray(flows.street.by_call @ flows.street.come_per_s * calls.line["headway_s"])
