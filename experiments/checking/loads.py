"""Expected demand against the timetable's capacity, before anything is simulated."""

from dataclasses import dataclass

import numpy as np

from railgym.arrays import Floats
from railgym.scenario import Scenario
from railgym.scenario.assignment import assign
from railgym.scenario.clock import format_clock
from railgym.scenario.recipe import PERIOD_S


@dataclass(frozen=True)
class LineLoad:
    """At the line's fullest section and half hour. Lines that share it count together."""

    line: str
    peak_load: float  # passengers for each place
    passengers_per_hour: float
    capacity_per_hour: float
    section: tuple[str, str]
    start: str


class Loads:
    """Arrays are by half hour and stop, for the section that leaves the stop."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, network = scenario, scenario.network
        periods = max(1, int(scenario.horizon_s // PERIOD_S))
        self.edges_s = np.append(PERIOD_S * np.arange(periods), scenario.horizon_s)
        hours = np.diff(self.edges_s)[:, None] / 3600
        trips = scenario.demand.trips(self.edges_s)
        # One half hour at a time, as a large network's flows fill the memory.
        riding = np.vstack([assign(network, scenario.routes, each[None]).load for each in trips])
        by_line = [np.diff(line.services(self.edges_s)) for line in scenario.timetable.headways]
        self.trains_per_hour = np.column_stack(by_line)[:, network.line] / hours
        capacity = np.array([line.capacity for line in scenario.spec.lines])[network.line]
        self.passengers = self._by_section(riding / hours)
        self.places = self._by_section(self.trains_per_hour * capacity)
        self.is_served = self._by_section(self.trains_per_hour) > 0.25
        self.load = np.where(self.is_served, self.passengers / self.places, 0.0)

    def by_line(self) -> list[LineLoad]:
        scenario, network, found = self._scenario, self._scenario.network, []
        for line, stops in zip(scenario.spec.lines, network.line_stops, strict=True):
            period, at = divmod(int(self.load[:, stops].round(9).argmax()), len(stops))
            here, ahead = network.station[[stops[at], network.next_stop[stops[at]]]]
            figures = (
                float(x[period, stops[at]]) for x in (self.load, self.passengers, self.places)
            )
            load, passengers, places = figures
            section = network.stations[here], network.stations[ahead]
            start = format_clock(scenario.spec.start + self.edges_s[period])
            found.append(LineLoad(line.name, load, passengers, places, section, start))
        return found

    def _by_section(self, by_stop: Floats) -> Floats:
        network = self._scenario.network
        ahead = np.where(network.ends_run, -1, network.station[network.next_stop])
        _, section = np.unique(
            np.column_stack([network.platform, ahead]), axis=0, return_inverse=True
        )
        return np.array([np.bincount(section, row)[section] for row in by_stop])
