"""What a scenario allows, but its author may not have meant."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse.csgraph import connected_components

from railgym.scenario import Scenario
from railgym.scenario.clock import format_clock
from railgym.scenario.importer.report import counted, listed
from railgym.scenario.timetable import min_headways_s

from .loads import Loads

NEARLY_EMPTY, FULL_PLATFORM, FASTEST_KMH = 0.25, 0.9, 160


def warnings_of(scenario: Scenario, loads: Loads) -> list[str]:
    return [*_of_demand(scenario), *_of_loads(scenario, loads), *_of_track(scenario, loads)]


def _of_demand(scenario: Scenario) -> Iterator[str]:
    spec, stations = scenario.spec, np.array(scenario.network.stations)
    before, during = scenario.demand.trips(np.array([-spec.warmup_s, 0.0, scenario.horizon_s]))
    if not during.any():
        yield "Nobody travels in the scenario's hours. Check the times in its demand."
        return
    if scenario.is_synthetic:
        yield "Demand is synthetic. Say so beside any result."
    if not before.any():
        yield (
            f"Nobody travels before {format_clock(spec.start)}, so trains start empty. "
            "Add earlier demand for a warm start."
        )
    if unused := stations[during.sum(axis=0) + during.sum(axis=1) == 0].tolist():
        yield f"No trip starts or ends at {counted(len(unused), 'station')}: {listed(unused)}."


def _of_loads(scenario: Scenario, loads: Loads) -> Iterator[str]:
    lines, network = loads.by_line(), scenario.network
    if full := [f"{x.line} ({x.peak_load:.0%})" for x in lines if round(x.peak_load, 2) > 1]:
        yield f"Demand exceeds capacity, so people will be left behind, on: {listed(full)}."
    if 0 < (peak := loads.load.max()) < NEARLY_EMPTY:
        yield (
            f"No train is over {peak:.0%} full, so gates and skips have little to gain. "
            "Check the capacity, and that the demand counts everyone."
        )
    if peak and (empty := [x.line for x in lines if x.peak_load == 0]):
        yield f"Nobody rides on: {listed(empty)}."
    periods, stops = np.nonzero(~loads.is_served & (loads.passengers > 1))
    if len(stops):
        names = dict.fromkeys(scenario.spec.lines[line].name for line in network.line[stops])
        first = format_clock(scenario.spec.start + loads.edges_s[periods[0]])
        yield (
            f"People come when no train runs, first at {first}, and will wait long for: "
            f"{listed(list(names))}. Choose hours with service."
        )


def _of_track(scenario: Scenario, loads: Loads) -> Iterator[str]:
    spec, network = scenario.spec, scenario.network
    count, part = connected_components(scenario.routes.reachable)
    if count > 1:
        parts = [
            f"{network.stations[first]} and {counted(size - 1, 'other')}"
            for _, first, size in zip(*np.unique(part, True, return_counts=True), strict=True)
        ]
        yield (
            f"The network is in {count} parts with no interchange between them: {listed(parts)}. "
            "Lines meet where they have a station of the same name."
        )
    claimed_s = np.maximum(
        scenario.timetable.dwell_s, min_headways_s(spec, network)[network.platform]
    )
    busy = np.max([np.bincount(network.platform, claimed_s * x) for x in loads.trains_per_hour], 0)
    if busy.max() > FULL_PLATFORM * 3600:
        name = network.stations[network.platform_station[busy.argmax()]]
        yield (
            f"Trains need a platform of {name} {busy.max() / 3600:.0%} of the time, so a delay "
            "will hardly fade. Check dwell_s and min_headway_s."
        )
    kmh = np.where(network.ends_run, 0.0, 3.6 * network.distance_m / np.maximum(network.run_s, 1))
    if kmh.max() > FASTEST_KMH:
        here, ahead = network.station[[kmh.argmax(), network.next_stop[kmh.argmax()]]]
        yield (
            f"Trains average {kmh.max():.0f} km/h from {network.stations[here]} to "
            f"{network.stations[ahead]}. Check run_s and distance_m."
        )
    lines = zip(spec.lines, scenario.timetable.headways, scenario.timetable.cycle_s, strict=True)
    if tight := [
        x.name for x, own, cycle_s in lines if x.fleet < own.most_within(cycle_s) + 1 - 1e-9
    ]:
        yield f"There is no spare train to run more often with on: {listed(tight)}."
