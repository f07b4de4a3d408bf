"""One line's problem, (36) or (44), by branch and bound on its trains.

A line has one whole number to choose in each phase, and the model gives the rest. So the search
simulates phase after phase, and drops a branch that cannot beat the best plan so far. It finds
the optimum of the MILP, with no binary for (5) or (47).
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from railgym.arrays import Bools, Floats, Ints
from railgym.plant.compiling import compiled, kernel

from .formulation import Answer, DemandCase
from .model import Model
from .objective import Objective

MOST_PLANS = 5_000_000  # beyond it the MILP is the safer way
NOBODY = 0.01  # people: the mix of destinations gives even a pointless route a trace


class _Rows(NamedTuple):
    starts: Ints
    columns: Ints
    values: Floats


class _Line(NamedTuple):
    """Cells run window by window, so each depends only on those before it."""

    stops: int
    phase_cells: Ints  # the cells that a phase is the last to affect start here
    service: Floats  # by cell and phase
    running: Floats
    capacity: float
    ride: _Rows
    on_board: Floats
    per_train: Floats  # through the doors
    alight: _Rows
    alighting: Floats
    come: Floats  # by cell and scenario
    longest_queue: Floats  # by cell and scenario
    probability: Floats
    risk: float  # 1 - theta of (47)
    per_left: Floats  # what one more person left behind adds to the cost
    train_costs: Floats  # by phase and number of trains
    least_after: Floats  # by phase: no plan's trains cost less in the phases after it
    choices: Ints  # by phase: the numbers of trains in the order to try, then -1
    fleet_use: Floats
    fleet_spare: Floats


class _Branch(NamedTuple):
    plan: Ints
    tried: Ints  # by phase
    cost: Floats  # by phase: of those before it
    violates: Bools  # by phase and scenario: before it
    boarded: Floats  # by cell and scenario
    left: Floats
    seats: Floats  # by scenario
    doors: Floats


def can_search(
    model: Model, objective: Objective, lines: Bools, cases: Sequence[DemandCase]
) -> bool:
    """Riders must not come round to their own line again, as on a loop, and the bound needs that
    leaving someone behind never pays."""
    if lines.sum() > 1 or math.prod((model.most_trains[lines][0] + 1).tolist()) > MOST_PLANS:
        return False
    cells = _cells(model, lines)
    feeds = model.ride + model.doors.alight if model.doors else model.ride
    changes_back = model.change[cells][:, cells].sum(axis=0)
    return (
        not sparse.triu(feeds[cells][:, cells]).count_nonzero()
        and all(changes_back @ case.boarded[cells] < NOBODY for case in cases)
        and bool((_price_of_waiting(model, objective)[cells] > -1e-6).all())
    )


def search_line(
    model: Model,
    objective: Objective,
    lines: Bools,
    cases: Sequence[DemandCase],
    confidence: float,
    start: Ints,
) -> Answer | None:
    """The best plan of the one line in `lines`, or None if none meets the constraints. The search
    begins at the line's row of `start`, which wins a tie."""
    line = _describe(model, objective, lines, cases, confidence, start[lines][0])
    phases = model.windows.phases
    branch = _Branch(
        plan=np.zeros(phases, np.int64),
        tried=np.zeros(phases, np.int64),
        cost=np.zeros(phases + 1),
        violates=np.zeros((phases + 1, len(cases)), bool),
        boarded=np.zeros_like(line.come),
        left=np.zeros_like(line.come),
        seats=np.zeros(len(cases)),
        doors=np.zeros(len(cases)),
    )
    best = np.zeros((1, phases), np.int64)
    cost = _search(line, branch, best[0]) + _fixed_cost(model, objective, lines, cases)
    return Answer(best, cost, True) if np.isfinite(cost) else None


def _cells(model: Model, lines: Bools) -> Ints:
    return np.flatnonzero(lines[model.line]).reshape(-1, model.windows.shape[1]).T.ravel()


def _price_of_boarding(model: Model, objective: Objective) -> Floats:
    return np.asarray(objective.per_rider + objective.per_rider @ model.ride)


def _fixed_cost(
    model: Model, objective: Objective, lines: Bools, cases: Sequence[DemandCase]
) -> float:
    """What no plan changes: the trains that are out, and every ride if nobody were left."""
    arrivals = sum(x.probability * x.arrivals for x in cases)
    transfers = sum(x.probability * x.from_others(model, lines) for x in cases)
    by_cell = (
        _price_of_boarding(model, objective) * (model.queued + arrivals + transfers)
        + objective.per_rider * model.on_board
        + objective.per_transfer * transfers
        + objective.per_train * model.running
    )
    return float(by_cell[lines[model.line]].sum())


def _price_of_waiting(model: Model, objective: Objective) -> Floats:
    """By (1), whoever is left is a boarder fewer in this window and one more in the next."""
    later = np.diff(_price_of_boarding(model, objective).reshape(model.windows.shape), append=0.0)
    return np.asarray(objective.per_left + later.ravel())


def _describe(
    model: Model,
    objective: Objective,
    lines: Bools,
    cases: Sequence[DemandCase],
    confidence: float,
    start: Ints,
) -> _Line:
    cells, (index,) = _cells(model, lines), np.flatnonzero(lines)
    phases, width = model.windows.phases, model.windows.shape[1]
    stops, doors = len(cells) // width, model.doors

    def rows(matrix: sparse.csr_array) -> _Rows:
        own = matrix[cells][:, cells]
        return _Rows(own.indptr.astype(np.int64), own.indices.astype(np.int64), own.data)

    service = model.service[cells][:, np.repeat(lines, phases)].toarray()
    trains = np.arange(objective.between_trains.shape[2])
    running_costs = np.outer(objective.per_train[cells] @ service, trains)
    train_costs = running_costs + objective.between_trains[index]
    is_allowed = trains <= model.most_trains[index, :, None]
    least = np.where(is_allowed, train_costs, np.inf).min(axis=1)
    order = np.where(is_allowed, abs(trains - start[:, None]), np.inf).argsort(kind="stable")
    no_limit = np.full(len(model.line), np.inf)
    limits = [no_limit if x.longest_queue is None else x.longest_queue for x in cases]
    come = [model.queued + x.arrivals + x.from_others(model, lines) for x in cases]
    return _Line(
        stops=stops,
        phase_cells=stops * np.append(0, np.arange(width - phases, width) + 1),
        service=np.ascontiguousarray(service),
        running=model.running[cells],
        capacity=float(model.capacity[cells[0]]),
        ride=rows(model.ride),
        on_board=model.on_board[cells],
        per_train=(doors.per_train if doors else model.capacity)[cells].astype(float),
        alight=rows(doors.alight if doors else sparse.csr_array(model.ride.shape)),
        alighting=doors.alighting[cells] if doors else np.zeros(len(cells)),
        come=np.column_stack(come)[cells],
        longest_queue=np.column_stack(limits)[cells],
        probability=np.array([x.probability for x in cases]),
        risk=1.0 - confidence,
        per_left=_price_of_waiting(model, objective)[cells],
        train_costs=train_costs,
        least_after=least.sum() - least.cumsum(),
        choices=np.pad(np.where(is_allowed, order, -1), ((0, 0), (0, 1)), constant_values=-1),
        fleet_use=np.ascontiguousarray(model.fleet_use[index]),
        fleet_spare=model.fleet_spare[index].copy(),
    )


@kernel
def _search(line: _Line, branch: _Branch, best: Ints) -> float:
    """Depth first. It gives the least cost beyond the fixed one, or infinity."""
    least, phase = np.inf, 0
    while phase >= 0:
        trains = line.choices[phase, branch.tried[phase]]
        if trains < 0:
            branch.tried[phase] = 0
            phase -= 1
            continue
        branch.tried[phase] += 1
        branch.plan[phase] = trains
        cost = branch.cost[phase] + line.train_costs[phase, trains]
        allowance = least - 1e-3 - cost - line.least_after[phase]
        if allowance <= 0 or not _fits_fleet(line, branch.plan, phase):
            continue
        waiting = _absorb(line, branch, phase, allowance)
        if waiting >= allowance or not _meets_chance_constraint(line, branch, phase):
            continue
        if phase + 1 < len(best):
            phase += 1
            branch.cost[phase] = cost + waiting
        else:
            least = cost + waiting
            for each in range(len(best)):
                best[each] = branch.plan[each]
    return least


@compiled
def _fits_fleet(line: _Line, plan: Ints, phase: int) -> bool:
    """Equation (17), with no trains after `phase`."""
    for end in range(len(plan)):
        out = 0.0
        for each in range(phase + 1):
            out += line.fleet_use[end, each] * plan[each]
        if out > line.fleet_spare[end] + 1e-9:
            return False
    return True


@compiled
def _absorb(line: _Line, branch: _Branch, phase: int, allowance: float) -> float:
    """Equations (1) and (5) in a phase's cells. It gives the expected cost of those left behind,
    and stops once that reaches the `allowance`."""
    cost = 0.0
    for cell in range(line.phase_cells[phase], line.phase_cells[phase + 1]):
        trains = line.running[cell]
        for each in range(phase + 1):
            trains += line.service[cell, each] * branch.plan[each]
        seats = line.capacity * trains - line.on_board[cell]
        doors = line.per_train[cell] * trains - line.alighting[cell]
        _less_boarders(seats, line.ride, cell, branch.boarded, branch.seats)
        _less_boarders(doors, line.alight, cell, branch.boarded, branch.doors)
        for case in range(len(line.probability)):
            wanting = line.come[cell, case]
            if cell >= line.stops:
                wanting += branch.left[cell - line.stops, case]
            boarded = min(wanting, branch.seats[case], max(branch.doors[case], 0.0))
            branch.boarded[cell, case], branch.left[cell, case] = boarded, wanting - boarded
            cost += line.probability[case] * line.per_left[cell] * (wanting - boarded)
        if cost >= allowance:
            break
    return cost


@compiled
def _less_boarders(room: float, shares: _Rows, cell: int, boarded: Floats, out: Floats) -> None:
    """By scenario: `room`, less the `shares` of those who boarded earlier."""
    for case in range(len(out)):
        taken = 0.0
        for entry in range(shares.starts[cell], shares.starts[cell + 1]):
            taken += shares.values[entry] * boarded[shares.columns[entry], case]
        out[case] = room - taken


@compiled
def _meets_chance_constraint(line: _Line, branch: _Branch, phase: int) -> bool:
    """Equation (47), up to the end of `phase`."""
    chance = 0.0
    for case in range(len(line.probability)):
        violates = branch.violates[phase, case]
        for cell in range(line.phase_cells[phase], line.phase_cells[phase + 1]):
            violates |= branch.left[cell, case] > line.longest_queue[cell, case] + 1e-3
        branch.violates[phase + 1, case] = violates
        chance += line.probability[case] * violates
    return chance <= line.risk + 1e-9
