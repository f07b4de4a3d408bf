"""The second stage as a linear program: one set of quotas for all days."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from railgym.arrays import Floats, Ints

from ..highs import Limits, Problem, Solution, Term, run
from .line import Line
from .model import Start, is_open
from .risk import Days, Risk


@dataclass(frozen=True, eq=False)
class Passengers:
    """What the second stage is solved for. A timetable changes only `comers`."""

    line: Line
    start: Start
    days: Days
    comers: Floats  # by day, row and stream
    room: Floats  # by row and stop
    left_price: Floats  # by row and stream: of each person left. Infinite where none may be
    fixed_cost: Floats  # by day


class SecondStage(NamedTuple):
    seats: Ints  # by row and stream: the quota, or the room kept for those who pass no gate
    left: Ints  # by day, row and stream
    queue_rows: Ints


def add_second_stage(
    problem: Problem,
    passengers: Passengers,
    risk: Risk,
    more_comers: Sequence[Term] = (),
    more_room: Sequence[Term] = (),
) -> SecondStage:
    """A first stage in the same problem acts through `more_comers` and `more_room`."""
    start, shape, price = passengers.start, passengers.comers.shape, passengers.left_price
    can_board = is_open(start, shape[1] - len(start.calls))
    seats = problem.variables(shape[1:], upper=np.where(can_board, np.inf, 0.0))  # (19)
    left = problem.variables(shape, upper=np.where(np.isinf(price), 0.0, np.inf))
    queue_rows = _queues(problem, passengers, seats, left, more_comers)
    _capacity(problem, passengers, seats, more_room)
    risk.minimise(problem, _day_costs(problem, passengers, left), passengers.days.chance)
    return SecondStage(seats, left, queue_rows)


def _queues(
    problem: Problem, passengers: Passengers, seats: Ints, left: Ints, more: Sequence[Term]
) -> Ints:
    """(12) to (18), with the boarders eliminated: whoever finds no seat is left."""
    days, rows, streams = left.shape
    growth = sparse.eye_array(rows * streams) - sparse.eye_array(rows * streams, k=-streams)
    terms = [(sparse.block_diag([growth] * days), left), (1.0, np.broadcast_to(seats, left.shape))]
    terms += [(-factor, columns) for factor, columns in more]
    return problem.constrain(terms, lower=passengers.comers.ravel())


def _capacity(problem: Problem, passengers: Passengers, seats: Ints, more: Sequence[Term]) -> None:
    """(20) to (23): a train has room for its quotas, whether or not they are used."""
    loads = sparse.kron(sparse.eye_array(len(seats)), sparse.csr_array(passengers.line.on_board.T))
    terms = [(loads, seats), *((-factor, columns) for factor, columns in more)]
    problem.constrain(terms, upper=passengers.room.ravel())


def _day_costs(problem: Problem, passengers: Passengers, left: Ints) -> Ints:
    """(10), a column for each day."""
    costs, fixed = problem.variables(len(left)), passengers.fixed_cost
    price = np.nan_to_num(passengers.left_price, posinf=0.0).reshape(1, -1)
    problem.constrain([(1.0, costs), (-sparse.block_diag([price] * len(left)), left)], fixed, fixed)
    return costs


class Solver:
    """HiGHS on one problem. Each solve starts from the last one's basis."""

    def __init__(self, problem: Problem, limits: Limits, simplex_iterations: int) -> None:
        self.highs: Any = problem.load(limits)
        self.highs.setOptionValue("simplex_iteration_limit", simplex_iterations)
        self._seconds = limits.seconds
        self.solves = self.limits_hit = 0

    def solve(self) -> Solution | None:
        """None if the problem is infeasible or a limit was hit."""
        # For a linear program the clock runs on from solve to solve.
        self.highs.setOptionValue("time_limit", self.highs.getRunTime() + self._seconds)
        solution = run(self.highs)
        self.solves += 1
        if solution and solution.is_optimal:
            return solution
        self.limits_hit += self.highs.getModelStatus() != highspy.HighsModelStatus.kInfeasible
        return None
