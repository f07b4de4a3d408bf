"""Which lines share track, and who would take which of their trains."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from railgym.arrays import Floats, Ints
from railgym.scenario import Scenario
from railgym.scenario.assignment import at_platforms

from ..journeys import Journeys
from ..sharing import trunk_of_line


@dataclass(frozen=True, eq=False)
class Trunk:
    """Lines that are linked by shared platforms."""

    lines: Ints
    platform: Ints  # by stream
    destinations: Floats  # by stream and destination: 1 or 0
    takes: sparse.csr_array  # by stop of the network and stream
    stays: Floats  # by stop of the network: the share of the riders who stay on board
    edges_s: Floats
    entering_per_s: Floats  # by demand period and stream
    changing_per_s: Floats
    changing_after_s: Floats  # by stream: the mean length of the ride before the change


def find_trunks(scenario: Scenario, journeys: Journeys) -> list[Trunk]:
    trunk = trunk_of_line(scenario.network)
    groups = (np.flatnonzero(trunk == each) for each in np.unique(trunk))
    return [_build_trunk(scenario, journeys, lines) for lines in groups if len(lines) > 1]


def _build_trunk(scenario: Scenario, journeys: Journeys, lines: Ints) -> Trunk:
    network, routes, demand = scenario.network, scenario.routes, scenario.demand
    platform, destinations, takes = [], [], []
    for each in np.unique(network.platform[np.isin(network.line, lines)]):
        stops = network.platform_stops[each]
        choices, which = np.unique(routes.boards[stops], axis=1, return_inverse=True)
        for number in np.flatnonzero(choices.any(axis=0)):
            platform.append(each)
            destinations.append(which.ravel() == number)
            takes.append(np.isin(np.arange(network.stop_count), stops[choices[:, number]]))
    bound, taken = np.array(destinations, float), sparse.csr_array(np.array(takes, float).T)

    entering = (at_platforms(network, routes, demand.per_s)[:, platform] * bound).sum(axis=2)
    stop, stream = taken.nonzero()
    boarding = np.zeros_like(entering)
    np.add.at(boarding.T, stream, (journeys.boarding_per_s[:, stop] * bound[stream]).sum(axis=2).T)

    span_s = np.diff(demand.edges_s)
    staying = span_s @ (journeys.load_per_s - journeys.boarding_per_s.sum(axis=2))
    arriving = staying + span_s @ journeys.alighting_per_s
    return Trunk(
        lines=lines,
        platform=np.array(platform),
        destinations=bound,
        takes=taken,
        stays=np.clip(staying / np.maximum(arriving, 1e-9), 0.0, 1.0),
        edges_s=demand.edges_s,
        entering_per_s=entering,
        changing_per_s=np.maximum(boarding - entering, 0.0),
        changing_after_s=_ride_before_change_s(scenario, journeys)[platform],
    )


def _ride_before_change_s(scenario: Scenario, journeys: Journeys) -> Floats:
    """By the platform that is changed to."""
    network, timetable, origin = scenario.network, scenario.timetable, journeys.change_from
    leaves_s = timetable.departure_s
    ride_s = leaves_s[journeys.path[origin, journeys.change_hops]] - leaves_s[origin]
    ride_s = ride_s % timetable.cycle_s[network.line[origin]] + journeys.change_walk_s
    people = (journeys.boarding_per_s.sum(axis=0)[origin] * journeys.change_share).sum(axis=1)
    platform, count = network.platform[journeys.change_to], len(network.platform_stops)
    total = np.bincount(platform, people, count)
    return np.asarray(np.bincount(platform, people * ride_s, count) / np.maximum(total, 1e-300))
