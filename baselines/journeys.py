"""Where riders go from each stop: what the prediction models need to know of the routes."""

from dataclasses import dataclass

import numpy as np

from railgym.arrays import Floats, Ints
from railgym.scenario import Scenario
from railgym.scenario.assignment import assign, at_platforms, line_shares
from railgym.scenario.network import NO_STOP
from railgym.scenario.routing import STAY


@dataclass(frozen=True, eq=False)
class Journeys:
    """On a shared platform, passengers are split among its lines as the timetable would."""

    path: Ints  # by stop and hop: the stop that many further on, or NO_STOP past the terminus
    hops: Ints  # by stop and destination: how far someone on board rides
    shares: Floats  # by stop and destination
    entering_per_s: Floats  # by demand period and stop: from the street
    boarding_per_s: Floats  # by demand period, stop and destination: changes included
    alighting_per_s: Floats  # by demand period and stop
    load_per_s: Floats  # by demand period and stop: on board when the trains leave
    # A change takes riders who leave `change_from` to `change_to`, `change_hops` stops on.
    change_from: Ints
    change_hops: Ints
    change_to: Ints
    change_walk_s: Floats
    change_share: Floats  # by change and destination


def trace_journeys(scenario: Scenario) -> Journeys:
    network, routes = scenario.network, scenario.routes
    shares = line_shares(network, routes)
    columns = [np.arange(network.stop_count)]
    hops = np.zeros_like(routes.on_arrival)
    riding = np.isfinite(routes.remaining_s)
    changes = []
    while riding.any():
        before = columns[-1]
        ended = (before == NO_STOP) | network.ends_run[before]
        here = np.where(ended, NO_STOP, network.next_stop[before])
        columns.append(here)
        hops += riding
        goes = np.where(riding, routes.on_arrival[here], STAY)
        for origin in np.flatnonzero((goes >= 0).any(axis=1)):
            for platform in np.unique(goes[origin, goes[origin] >= 0]):
                same = platform == network.platform[here[origin]]
                walk_s = 0.0 if same else network.walk_s[here[origin]]
                for stop in network.platform_stops[platform]:
                    if (share := shares[stop] * (goes[origin] == platform)).any():
                        changes.append((origin, len(columns) - 1, stop, walk_s, share))
        riding &= goes == STAY

    per_s = scenario.demand.per_s
    entering = at_platforms(network, routes, per_s)[:, network.platform] * shares
    flows, arriving = assign(network, routes, per_s), np.zeros(entering.shape[:2])
    arriving[:, network.next_stop[~network.ends_run]] = flows.load[:, ~network.ends_run]
    origins, lengths, targets, walks_s, weights = (
        zip(*changes, strict=True) if changes else [()] * 5
    )
    return Journeys(
        path=np.column_stack(columns),
        hops=hops,
        shares=shares,
        entering_per_s=entering.sum(axis=2),
        boarding_per_s=flows.boarding,
        alighting_per_s=np.maximum(arriving + flows.boarding.sum(axis=2) - flows.load, 0.0),
        load_per_s=flows.load,
        change_from=np.array(origins, dtype=np.int64),
        change_hops=np.array(lengths, dtype=np.int64),
        change_to=np.array(targets, dtype=np.int64),
        change_walk_s=np.array(walks_s, dtype=float),
        change_share=np.array(weights, dtype=float).reshape(-1, shares.shape[1]),
    )


def door_delay_s(scenario: Scenario, journeys: Journeys, from_s: float, until_s: float) -> Floats:
    """By stop: how much waiting doors add to the timetable's dwell, as a mean over the given
    times, if the timetable's trains carry the demand evenly."""
    network, timetable, lines = scenario.network, scenario.timetable, scenario.spec.lines
    if scenario.spec.doors != "wait":
        return np.zeros(network.stop_count)
    flow_per_s, longest_s, capacity = np.array(
        [(x.door_flow_per_s or np.inf, x.dwell_limits_s[1], x.capacity) for x in lines]
    )[network.line].T
    # The lines of a platform share its crowd, so what counts is how far their sum is from usual.
    edges_s = scenario.demand.edges_s
    trains = [
        np.diff(timetable.headways[line].services(edges_s - leaves_s))
        for line, leaves_s in zip(network.line, timetable.departure_s, strict=True)
    ]
    together = network.platform[:, None] == network.platform
    service = (together @ np.array(trains)).T / np.diff(edges_s)[:, None]
    headway_s = (together @ network.trains_per_s) / service / network.trains_per_s
    passing = sum(
        np.minimum(per_s * headway_s, capacity)
        for per_s in (journeys.boarding_per_s.sum(axis=2), journeys.alighting_per_s)
    )
    delay_s = np.maximum(np.minimum(passing / flow_per_s, longest_s) - timetable.dwell_s, 0.0)
    spans_s = np.diff(np.clip(edges_s, from_s, until_s))
    return np.asarray(spans_s @ delay_s / max(spans_s.sum(), 1e-9))
