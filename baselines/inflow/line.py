"""One line as the paper sees it: fixed times, and streams of passengers with fixed destinations."""

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from railgym.arrays import Bools, Floats, Ints
from railgym.scenario import Scenario
from railgym.scenario.assignment import at_platforms
from railgym.scenario.headways import Headways
from railgym.tasks import Simulation

from ..journeys import Journeys, door_delay_s, trace_journeys
from ..present import read_present

_NOBODY_PER_S = 1e-9


class Kind(IntEnum):
    GATED = 0  # the paper's outside arrivals
    UNGATED = 1  # its transfers, and everyone at a platform that lines share
    THROUGH = 2  # on a loop, riders from the lap before


@dataclass(frozen=True, eq=False)
class Line:
    """Stops count from the line's first. A stream is one kind of passenger at one stop."""

    index: int
    stops: Ints  # in the network
    platform: Ints
    offset_s: Floats  # by stop: departure after leaving the depot, with the mean delay
    timetable_offset_s: Floats
    km: Floats  # by stop: run before it
    hops: Ints  # by stop and destination
    shares: Floats  # by stop and destination: of the platform's crowd
    ungated: Floats  # by stop: the share of newcomers that pass no gate
    capacity: float
    fleet: int
    cycle_s: float
    headway_s: float
    headways: Headways  # the timetable's, through the episode
    min_headway_s: float
    max_headway_s: float
    horizon_s: float
    stream_stop: Ints
    kind: Ints
    on_board: Floats  # by stream and stop: the share that leaves it on board; (21) and (22)
    edges_s: Floats
    per_s: Floats  # by demand period and stream

    @property
    def is_gated(self) -> Bools:
        return np.asarray(self.kind == Kind.GATED)

    @property
    def by_stop(self) -> Floats:
        """Multiplying by this adds up the streams of each stop."""
        return np.asarray(np.eye(len(self.stops))[self.stream_stop])

    def arrived(self, times_s: Floats) -> Floats:
        """The expected arrivals so far, at times whose last axis is the stream."""
        times_s = np.clip(times_s, self.edges_s[0], self.horizon_s)
        period = np.searchsorted(self.edges_s[1:-1], times_s, "right")
        whole = self.per_s * np.diff(self.edges_s)[:, None]
        before, stream = np.cumsum(whole, axis=0) - whole, np.arange(len(self.kind))
        since_s = times_s - self.edges_s[period]
        return np.asarray(before[period, stream] + self.per_s[period, stream] * since_s)


def riding(people: Floats, hops: Ints, stop: int, stop_count: int) -> Floats:
    """By stop: how many of `people`, who set out from `stop`, leave it on board."""
    ahead = np.arange(stop_count)[:, None] - stop
    return np.asarray(((ahead >= 0) & (ahead < hops)) @ people)


def build_lines(simulation: Simulation) -> list[Line]:
    """The lines that anyone rides."""
    scenario = simulation.scenario
    journeys = trace_journeys(scenario)
    entering = at_platforms(scenario.network, scenario.routes, scenario.demand.per_s)
    return [
        _build_line(simulation, journeys, entering, index)
        for index, stops in enumerate(scenario.network.line_stops)
        if journeys.boarding_per_s[:, stops].sum(axis=(0, 2)).max() > 2 * _NOBODY_PER_S
    ]


def under_demand(lines: list[Line], scenario: Scenario) -> list[Line]:
    """The same lines and streams, with the rates and destinations of the scenario's demand."""
    journeys = trace_journeys(scenario)
    entering = at_platforms(scenario.network, scenario.routes, scenario.demand.per_s)
    changed = []
    for line in lines:
        flows = _flows(journeys, entering, line.stops, line.platform, line.ungated)
        own = [flows[key] for key in zip(line.stream_stop, line.kind, strict=True)]
        per_s = np.array([flow.per_s.sum(axis=1) for flow in own]).T
        on_board = line.on_board.copy()  # a stream in which nobody comes keeps the usual shares
        for stream in np.flatnonzero(per_s.sum(axis=0) > _NOBODY_PER_S):
            on_board[stream] = _on_board(scenario, own[stream], len(line.stops))
        edges_s = scenario.demand.edges_s
        changed.append(replace(line, on_board=on_board, edges_s=edges_s, per_s=per_s))
    return changed


def _build_line(simulation: Simulation, journeys: Journeys, entering: Floats, index: int) -> Line:
    scenario, net = simulation.scenario, simulation.plant.tables
    stops, plan = np.array(scenario.network.line_stops[index]), net.lines[index]
    platform, hops = scenario.network.platform[stops], journeys.hops[stops]
    # A gate cannot tell one line's passengers from another's, so a shared platform's stays open.
    shared = net.stops["shares_platform"][stops] > 0
    ungated = np.where(shared, 1.0, net.platforms["ungated"][platform])
    flows = _flows(journeys, entering, stops, platform, ungated)
    flows = {key: flow for key, flow in flows.items() if flow.per_s.sum() > _NOBODY_PER_S}
    stream_stop, kind = np.array(list(flows)).T

    present = read_present(simulation.plant)
    late_s = (present.mean_run_noise_s + present.mean_dwell_noise_s) * (1 + np.arange(len(stops)))
    doors_s = door_delay_s(scenario, journeys, 0.0, scenario.horizon_s)[stops]
    late_s += np.cumsum(np.maximum(doors_s - present.mean_dwell_noise_s, 0.0))
    km = net.legs["km"][stops]
    return Line(
        index=index,
        stops=stops,
        platform=platform,
        offset_s=net.stops["departure_s"][stops] + late_s,
        timetable_offset_s=net.stops["departure_s"][stops],
        km=np.cumsum(km) - km,
        hops=hops,
        shares=journeys.shares[stops],
        ungated=ungated,
        capacity=float(plan["capacity"]),
        fleet=int(plan["fleet"]),
        # The timetable must stay feasible, however tight its fleet.
        cycle_s=float(min(plan["cycle_s"] + late_s[-1], plan["fleet"] * plan["headway_s"])),
        headway_s=float(plan["headway_s"]),
        headways=scenario.timetable.headways[index],
        min_headway_s=float(plan["min_headway_s"]),
        max_headway_s=float(plan["max_headway_s"]),
        horizon_s=float(scenario.horizon_s),
        stream_stop=stream_stop,
        kind=kind,
        on_board=np.array([_on_board(scenario, x, len(stops)) for x in flows.values()]),
        edges_s=scenario.demand.edges_s,
        per_s=np.array([x.per_s.sum(axis=1) for x in flows.values()]).T,
    )


class _Flow(NamedTuple):
    stop: int
    per_s: Floats  # by demand period and destination
    hops: Ints  # by destination


def _flows(
    journeys: Journeys, entering: Floats, stops: Ints, platform: Ints, ungated: Floats
) -> dict[tuple[int, Kind], _Flow]:
    """Every stream that the line could have, by stop and kind."""
    boarding_per_s, hops = journeys.boarding_per_s[:, stops], journeys.hops[stops]
    gated_per_s = entering[:, platform] * journeys.shares[stops] * (1 - ungated)[:, None]
    periods, count, _ = boarding_per_s.shape
    flows = {
        (stop, kind): _Flow(stop, per_s[:, stop], hops[stop])
        for kind, per_s in (
            (Kind.GATED, gated_per_s),
            (Kind.UNGATED, np.maximum(boarding_per_s - gated_per_s, 0.0)),
        )
        for stop in range(count)
    }
    next_lap = hops + np.arange(count)[:, None] - count
    through_per_s = (boarding_per_s * (next_lap > 0)).reshape(periods, -1)
    return {**flows, (0, Kind.THROUGH): _Flow(0, through_per_s, next_lap.ravel())}


def _on_board(scenario: Scenario, flow: _Flow, stop_count: int) -> Floats:
    """By stop: the share of the flow that leaves it on board."""
    people = np.diff(scenario.demand.edges_s) @ flow.per_s
    return riding(people / people.sum(), flow.hops, flow.stop, stop_count)
