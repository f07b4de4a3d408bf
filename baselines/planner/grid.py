"""The coordinates of plans and costs: a stop, and the slot in which its service left the depot.

What is done to a service is felt along its run and by the few services behind it. In these
coordinates that is a rectangle.
"""

import numpy as np

from railgym.arrays import Array, Floats, Ints
from railgym.tasks import Simulation

_TIE = 1e-6  # a time on a slot's edge belongs to the later slot, however it was rounded


class Grid:
    """A slot is one headway of the line's timetable, or one phase where a task has phases."""

    def __init__(self, simulation: Simulation) -> None:
        self.net = net = simulation.plant.tables
        self.line: Ints = net.stops["line"].copy()
        self.along_s: Floats = net.stops["departure_s"].copy()
        self.slot_s: Floats = net.lines["headway_s"][self.line]
        if simulation.task.phase_s:
            self.slot_s[:] = simulation.task.phase_s
        self._before_start = int(np.ceil(self.along_s / self.slot_s).max()) + 1
        slots = int(np.ceil(simulation.scenario.horizon_s / self.slot_s.min())) + 1
        self.shape = len(self.line), self._before_start + slots
        self.size = self.shape[0] * self.shape[1]

    def cell(self, stop: Ints, dispatched_s: Array | float) -> Ints:
        """The flat index of a stop and a time of dispatch."""
        slot = (dispatched_s / self.slot_s[stop] + (self._before_start + _TIE)).astype(np.int64)
        return np.asarray(stop * self.shape[1] + np.minimum(np.maximum(slot, 0), self.shape[1] - 1))

    def cell_passing(self, stop: Ints, time_s: Array | float) -> Ints:
        """The cell of a service that would leave `stop` at `time_s`."""
        return self.cell(stop, time_s - self.along_s[stop])

    def slots(self) -> Ints:
        """Each column's slot, counted from the episode's start."""
        return np.arange(self.shape[1]) - self._before_start
