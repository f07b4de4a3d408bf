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
    origins, lengths, targets, walks_s, weights = (
        zip(*changes, strict=True) if changes else [()] * 5
    )
    return Journeys(
        path=np.column_stack(columns),
        hops=hops,
        shares=shares,
        entering_per_s=entering.sum(axis=2),
        boarding_per_s=assign(network, routes, per_s).boarding,
        change_from=np.array(origins, dtype=np.int64),
        change_hops=np.array(lengths, dtype=np.int64),
        change_to=np.array(targets, dtype=np.int64),
        change_walk_s=np.array(walks_s, dtype=float),
        change_share=np.array(weights, dtype=float).reshape(-1, shares.shape[1]),
    )
