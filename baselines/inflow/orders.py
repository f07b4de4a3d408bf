"""From a plan to an action: headways that keep its times, and gates that keep its quotas."""

from typing import NamedTuple

import numpy as np

from railgym.arrays import Array, Floats, Ints
from railgym.tasks import Simulation

from ..simple import headway_action, timetable_action
from .line import Line
from .model import Running

# A train may leave this much sooner than expected.
MARGIN_S = 15.0


class NextTrains(NamedTuple):
    """By stop: the next train to leave it."""

    service: Ints
    row: Ints  # among those in service. One more than the last stands for the next service
    due_s: Floats  # counted from now


class Orders:
    """One step's action. What is not ordered keeps to the timetable, with its gates open."""

    def __init__(self, simulation: Simulation) -> None:
        self.action: Array = timetable_action(simulation)
        self._simulation, self._state = simulation, simulation.plant.state()
        team, platform = simulation.team, simulation.scenario.network.platform
        self._gate = np.zeros(platform.max() + 1, np.int64)
        self._gate[platform[team.gate_stops]] = np.arange(len(team.gate_stops))

    def dispatch(self, line: int, first_service: int, dispatch_s: Floats) -> float:
        """Send the next service when planned, or as near as (5) allows. Returns that time."""
        depot, plan = self._state.depots[line], self._simulation.plant.tables.lines[line]
        number, headway_s = depot["services"] - first_service, depot["timetable_s"]
        if 0 <= number < len(dispatch_s):
            wanted_s = dispatch_s[number] - depot["dispatched_s"]
            longest_s = max(plan["max_headway_s"], depot["timetable_s"])
            headway_s = min(max(wanted_s, plan["min_headway_s"]), longest_s)
        headways = self._simulation.team.roles["line"].actions(self.action)
        headways[line] = headway_action(plan, depot["timetable_s"], headway_s)
        return float(depot["dispatched_s"] + headway_s)

    def next_trains(self, line: Line, running: Running, dispatch_s: float) -> NextTrains:
        stop, now_s = np.arange(len(line.stops)), self._simulation.now_s()
        row = (np.append(running.stop, 0)[:, None] <= stop).argmax(axis=0)
        service = np.append(running.service, self._state.depots["services"][line.index])
        times_s = np.vstack([running.departure_s, max(dispatch_s, now_s) + line.offset_s])
        return NextTrains(service[row], row, times_s[row, stop] - now_s)

    def admit(self, line: Line, trains: NextTrains, quota: Floats, following: Floats) -> None:
        """By stop: the quota of the next train, and of the one after it.

        A departure renews the standing quota at once, before the next order. So where that would
        let in more than the following train's quota, the gate closes to it a step early.
        """
        now_s, step_s = self._simulation.now_s(), self._simulation.step_s
        stop = line.stream_stop[line.is_gated]
        platform, quota, following = line.platform[stop], quota[stop], following[stop]
        crowds = self._state.crowds[platform]
        coming = np.diff(line.arrived(np.array([[now_s], [now_s + step_s]])), axis=0)[0]
        over = crowds["hall"] + coming[line.is_gated] - np.maximum(quota - crowds["admitted"], 0.0)
        closes = (trains.due_s[stop] < step_s + MARGIN_S) & (over > following)
        self.set_quotas(platform, np.where(closes, np.minimum(quota, following), quota))

    def set_quotas(self, platform: Ints, quota: Floats) -> None:
        share = quota / self._simulation.plant.tables.platforms["train_capacity"][platform]
        gates = self._simulation.team.roles["gate"].actions(self.action)
        gates[self._gate[platform], 0] = 2 * np.sqrt(np.clip(share, 0.0, 1.0)) - 1
