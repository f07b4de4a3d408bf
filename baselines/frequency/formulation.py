"""The MILP of some lines: (22), (26), (36) or (44), by which lines, objective and cases it gets.

It counts seats, and not doors.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage, sparse

from railgym.arrays import Bools, Floats, Ints

from ..highs import Limits, Problem
from .model import Model, Prediction
from .objective import Objective

COST_UNIT_S = 1e6
NEIGHBOURS = 4


class DemandCase(NamedTuple):
    """One scenario of demand. Vectors are by cell, for the whole network."""

    probability: float
    arrivals: Floats
    boarded: Floats  # as last exchanged; only the other lines' part is read
    longest_queue: Floats | None = None  # the soft limit of the chance constraint

    def from_others(self, model: Model, lines: Bools) -> Floats:
        """The transfers that do not depend on who boards `lines`."""
        return np.asarray(model.change @ (self.boarded * ~lines[model.line]) + model.changing)

    def predict(self, model: Model, lines: Bools, trains: Ints) -> Prediction:
        """With these `trains` on `lines`. It holds for their cells only."""
        plan, own = model.whole_plan(lines, trains), lines[model.line]
        return model.predict(plan, self.arrivals, np.where(own, np.nan, self.boarded))


class Answer(NamedTuple):
    plan: Ints  # the rows of the lines that were solved
    cost: float
    is_finished: bool  # and not stopped at a limit
    binaries: Bools | None = None  # by case and own cell: where the MILP needed (5)


@dataclass(frozen=True)
class _Flows:
    """One case's columns. People are counted in trainloads, which keeps the numbers near 1."""

    boarded: Ints
    left: Ints
    spare: Ints  # seats that stay empty
    most_left: Floats
    most_spare: Floats


def solve_lines(
    model: Model,
    objective: Objective,
    lines: Bools,
    cases: Sequence[DemandCase],
    limits: Limits,
    confidence: float = 0.0,
    earlier: Answer | None = None,
) -> Answer | None:
    """The exact optimum. Equation (5) needs a binary per cell, but few of them bind: they are
    added where the last solution held passengers back from empty seats. It ends when a plan that
    was found costs, in a simulation of the whole model, no more than the relaxed optimum.
    An `earlier` answer for the same lines and cases gives the binaries to begin with."""
    problem = Problem(branching_only=True, aggregate=False)
    cells = np.flatnonzero(lines[model.line])
    plan = _frequencies(problem, model, objective, lines, cells)
    flows = [_absorption(problem, model, objective, lines, cells, plan, case) for case in cases]
    if confidence:
        _chance_constraint(problem, model, cells, cases, flows, confidence)

    left, spare = np.concatenate([x.left for x in flows]), np.concatenate([x.spare for x in flows])
    most_left = np.concatenate([x.most_left for x in flows])
    most_spare = np.concatenate([x.most_spare for x in flows])
    has_binary = np.zeros(len(left), dtype=bool)
    new = has_binary if earlier is None or earlier.binaries is None else earlier.binaries
    # Stopped at one stop, the solver would try the same at the next. With many cases, though,
    # binaries that are not needed cost more than solving again.
    reach = 2 * (NEIGHBOURS // len(cases)) + 1
    best_plan, best_cost = None, np.inf
    while True:
        _full_or_nobody_left(problem, left[new], most_left[new], spare[new], most_spare[new])
        has_binary = has_binary | new
        solution = problem.solve(limits)
        if solution is None:
            return None
        trains = np.round(solution.values[plan]).astype(np.int64)
        held_back = (np.minimum(solution.values[left], solution.values[spare]) > 1e-6) & ~has_binary
        cost = relaxed = solution.objective * COST_UNIT_S
        if held_back.any():
            cost = simulated_cost(model, objective, lines, cases, confidence, trains)
        if best_plan is None or cost < best_cost:
            best_plan, best_cost = trains, cost
        if best_cost - relaxed <= limits.gap * abs(relaxed) + 1e-3 or not solution.is_optimal:
            return Answer(best_plan, best_cost, solution.is_optimal, has_binary)
        # Without this the same plan comes back many times, holding people at other stops.
        _surcharge(problem, plan, trains, model.most_trains[lines], (cost - relaxed) / COST_UNIT_S)
        by_stop = held_back.reshape(len(cases), -1, model.windows.shape[1])
        new = ndimage.maximum_filter1d(by_stop, reach, axis=1).ravel() & ~has_binary


def simulated_cost(
    model: Model,
    objective: Objective,
    lines: Bools,
    cases: Sequence[DemandCase],
    confidence: float,
    trains: Ints,
) -> float:
    """What the lines' `trains` cost under the whole of (5). Infinite if they break (47)."""
    plan, own = model.whole_plan(lines, trains), lines[model.line]
    cost = chance_of_crowds = 0.0
    for case in cases:
        flows = case.predict(model, lines, trains)
        cost += case.probability * objective.cost(model, plan, flows, lines)
        if case.longest_queue is not None:
            chance_of_crowds += (
                case.probability * (flows.left > case.longest_queue + 1e-3)[own].any()
            )
    return cost if chance_of_crowds <= 1 - confidence + 1e-9 else np.inf


def _surcharge(problem: Problem, plan: Ints, trains: Ints, most: Ints, extra: float) -> None:
    """Make the one plan `trains` cost `extra` more. If that is infinite, forbid it."""
    more, fewer = problem.variables((2, plan.size), 0, 1, integer=True)
    problem.constrain([(1.0, plan), (-(trains + 1.0).ravel(), more)], lower=0.0)
    problem.constrain([(1.0, plan), ((most - trains + 1.0).ravel(), fewer)], upper=most.ravel())
    is_allowed = bool(np.isfinite(extra))
    same = problem.variables(1, 0, is_allowed, cost=extra if is_allowed else 0.0)
    choices = np.concatenate([more, fewer, same])
    problem.constrain([(np.ones((1, len(choices))), choices)], lower=1.0)


def _frequencies(
    problem: Problem, model: Model, objective: Objective, lines: Bools, cells: Ints
) -> Ints:
    """The decisions, with (16), (17), (20) and the wait between trains."""
    per_train = (objective.per_train @ model.service).reshape(model.most_trains.shape)[lines]
    plan = problem.variables(
        per_train.shape, 0, model.most_trains[lines], cost=per_train / COST_UNIT_S, integer=True
    )
    problem.constant += float(objective.per_train[cells] @ model.running[cells]) / COST_UNIT_S
    fleet_use = sparse.block_diag(list(model.fleet_use[lines]))
    problem.constrain([(fleet_use, plan)], upper=model.fleet_spare[lines].ravel())

    curve = objective.between_trains[lines].reshape(plan.size, -1) / COST_UNIT_S
    if curve.any():
        # A convex curve is the highest of its chords.
        wait, chords = problem.variables(plan.size, cost=1.0), curve.shape[1] - 1
        slope = np.diff(curve)
        problem.constrain(
            [(1.0, np.repeat(wait, chords)), (-slope.ravel(), np.repeat(plan, chords))],
            lower=(curve[:, :-1] - slope * np.arange(chords)).ravel(),
        )
    return plan


def _absorption(
    problem: Problem,
    model: Model,
    objective: Objective,
    lines: Bools,
    cells: Ints,
    plan: Ints,
    case: DemandCase,
) -> _Flows:
    """Equations (1) and (7), and the passengers' part of the objective."""
    unit, width = model.capacity[cells].max(), model.windows.shape[1]
    ride, change = model.ride[cells][:, cells], model.change[cells][:, cells]
    from_others = case.from_others(model, lines)[cells]
    come = (model.queued[cells] + case.arrivals[cells] + from_others) / unit
    size = model.capacity[cells] / unit
    seats = sparse.diags_array(size) @ model.service[cells][:, np.repeat(lines, plan.shape[1])]
    seats_now = size * model.running[cells] - model.on_board[cells] / unit
    most_seats = seats @ model.most_trains[lines].ravel() + size * model.running[cells]

    # As published, riders spread over the phases faster than their trains do. They can then
    # outnumber the seats, and (5) puts some off again: a negative boarding.
    most_staying = ride @ most_seats + model.on_board[cells] / unit
    most_put_off = np.minimum(most_staying, most_seats.max())
    most_come = come + change @ most_seats + most_put_off
    most_left = most_come.reshape(-1, width).cumsum(axis=1).ravel()

    scale = case.probability * unit / COST_UNIT_S
    per_rider, per_transfer = objective.per_rider[cells], objective.per_transfer[cells]
    per_boarder = per_rider + per_rider @ ride + per_transfer @ change
    boarded = problem.variables(len(cells), -most_put_off, cost=scale * per_boarder)
    left = problem.variables(len(cells), cost=scale * objective.per_left[cells])
    spare = problem.variables(len(cells))
    problem.constant += (
        scale / unit * (per_rider @ model.on_board[cells] + per_transfer @ from_others)
    )

    step = sparse.kron(sparse.eye_array(len(cells) // width), np.eye(width) - np.eye(width, k=-1))
    problem.constrain([(step, left), (1.0, boarded), (-change, boarded)], come, come)
    problem.constrain(
        [(1.0, spare), (1.0, boarded), (ride, boarded), (-seats, plan)], seats_now, seats_now
    )
    return _Flows(boarded, left, spare, most_left, 2 * most_seats + most_put_off)


def _full_or_nobody_left(
    problem: Problem, left: Ints, most_left: Floats, spare: Ints, most_spare: Floats
) -> None:
    """Equation (5)."""
    is_full = problem.variables(len(left), 0, 1, integer=True)
    problem.constrain([(1.0, left), (-most_left, is_full)], upper=0.0)
    problem.constrain([(1.0, spare), (most_spare, is_full)], upper=most_spare)


def _chance_constraint(
    problem: Problem,
    model: Model,
    cells: Ints,
    cases: Sequence[DemandCase],
    flows: Sequence[_Flows],
    confidence: float,
) -> None:
    """Equation (47): with probability `confidence`, no queue is longer than its limit."""
    unit = model.capacity[cells].max()
    violates = problem.variables(len(cases), 0, 1, integer=True)
    problem.constrain(
        [(np.array([[d.probability for d in cases]]), violates)], upper=1 - confidence
    )
    for case, own, column in zip(cases, flows, violates, strict=True):
        if case.longest_queue is not None:
            problem.constrain(
                [(1.0, own.left), (-own.most_left, np.full(len(cells), column))],
                upper=case.longest_queue[cells] / unit,
            )
