"""The published model of one line, and the plan that a solution of it stands for."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from railgym.arrays import Floats, Ints
from railgym.plant import Plant
from railgym.tasks import Simulation

from ..present import read_present
from .formulation import Passengers
from .line import Line, build_lines
from .model import Start, carry, is_open, newcomers, on_days, read_start
from .risk import Days, Risk, typical_days
from .settings import Settings
from .timetables import Timetables, lay_timetables

_FULL = 1e-6


@dataclass(frozen=True, eq=False)
class Plan:
    headways: Ints
    seats: Floats  # by row and stream
    objective: float
    history: tuple[float, ...] = ()  # the best objective after each iteration of the search
    solves: int = 1
    limits_hit: int = 0


@dataclass(frozen=True, eq=False)
class TwoStage:
    line: Line
    start: Start
    days: Days
    risk: Risk
    settings: Settings

    @cached_property
    def timetables(self) -> Timetables:
        settings = self.settings
        return lay_timetables(self.line, self.start, settings.grid_s, settings.service_share)

    def comers(self, headways: Ints) -> Floats:
        expected = newcomers(self.line, self.start, self.timetables.dispatch_s(headways))
        return on_days(self.start, expected, self.days.level)

    def passengers(self, headways: Ints) -> Passengers:
        """(10) counts a person at a gate once, and again for each train that leaves them there."""
        line, start, comers = self.line, self.start, self.comers(headways)
        price = np.where(line.is_gated, 1.0, self.settings.unserved_price)
        prices = np.where(is_open(start, len(headways)), price, 0.0)
        prices[-1] = self.settings.unserved_price
        room = np.vstack([start.room, np.full((len(headways), len(line.stops)), line.capacity)])
        at_gates = comers[:, :, line.is_gated].sum(axis=(1, 2))
        return Passengers(line, start, self.days, comers, room, prices, at_gates)

    def objective(self, headways: Ints, waiting: Floats | float) -> Floats:
        """(1), given the risk measure of the waiting."""
        operating = self.settings.operating_weight * self.timetables.operating_min(headways)
        return np.asarray(operating + self.settings.waiting_weight * waiting)

    def waiting(self, plan: Plan) -> Floats:
        """Q by day, from moving the passengers and not from the solver."""
        passengers = self.passengers(plan.headways)
        left = carry(passengers.comers, plan.seats)[1]
        price = np.nan_to_num(passengers.left_price, posinf=0.0)
        return np.asarray(passengers.fixed_cost + (left * price).sum(axis=(1, 2)))

    def alone(self, day: int) -> "TwoStage":
        """The subproblem SSP."""
        return replace(self, days=Days(self.days.level[[day]], np.ones(1)), risk=Risk())

    def widened(self, plan: Plan) -> Floats:
        """The plan's seats, with those that no day needs shared out among the gates.

        The model is indifferent to them, but on any other day a tight quota would hold people
        back from a train with room.
        """
        line, passengers = self.line, self.passengers(plan.headways)
        seats: Floats = carry(passengers.comers, plan.seats)[0].max(axis=0)
        rates = is_open(self.start, len(plan.headways)) * line.is_gated * line.per_s.sum(axis=0)
        for row, growth in enumerate(rates):
            while growth.any():
                spare = np.maximum(passengers.room[row] - seats[row] @ line.on_board, 0.0)
                filling = growth @ line.on_board
                share = (spare[filling > 0] / filling[filling > 0]).min()
                seats[row] += share * growth
                is_full = spare - share * filling < _FULL
                growth = growth * ~line.on_board[:, is_full].any(axis=1)
        return seats


def build_models(simulation: Simulation, risk: Risk, settings: Settings) -> list[TwoStage]:
    """One for each line. They start from the expected morning, so they hold nothing of the day.

    A line that is out of service at the start has none: no headway reaches back to its last train.
    """
    noise, is_noisy = simulation.scenario.spec.noise, simulation.plant.state().clock["noisy"]
    variance = (1 + noise.day_sd**2) * (1 + noise.line_sd**2) - 1
    days = typical_days(math.sqrt(variance) if is_noisy else 0.0)
    usual = Plant(simulation.scenario.expected, noise=False)
    usual.reset([0])
    present = read_present(usual)
    starts = [(x, read_start(x, usual, present, days.level.max())) for x in build_lines(simulation)]
    return [
        TwoStage(line, start, days, risk, settings)
        for line, start in starts
        if start.now_s - start.dispatched_s <= line.max_headway_s
    ]
