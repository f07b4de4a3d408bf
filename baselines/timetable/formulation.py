"""The MILP of Section V-B, and without capacity the SMILP of Section V-C."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from railgym.arrays import Bools, Floats, Ints

from ..highs import Limits, Problem, Term, run
from .model import WHOLE, Model, Prediction
from .objective import Curves, Objective

_EPSILON_S = 0.01  # of (31): far above the rounding of an order, and far below any cost
_HELD_BACK = 1e-3  # passengers
# The trees are small, so cuts cost more time than they save.
_FEW_CUTS = {
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pool_soft_limit": 1,
    "mip_lp_age_limit": 1,
}


@dataclass(frozen=True, eq=False)
class Answer:
    plan: Floats
    objective: float
    is_solved: bool  # and not merely the best when a limit was hit


class _Columns(NamedTuple):
    plan: Ints
    boarded: Ints
    left_behind: Ints
    made: Ints


class _Bounds(NamedTuple):
    most_waiting: Floats  # by call
    least_group: Floats  # by link
    most_group: Floats


def solve_milp(
    model: Model, objective: Objective, limits: Limits, *, relaxed: bool = False
) -> Answer | None:
    """None means that no plan was found.

    Without the binaries of (34), people may stay behind although there is room. That seldom
    pays, so they are added only at the stops where a solution does it. A solution in which
    nobody does solves the whole problem. `relaxed` never adds them.
    """
    bounds, strict = _bound_people(model), np.full(len(model.calls), model.integer)
    # Whole passengers make every call a search. It starts from the best plan for real numbers.
    real = model.integer and solve_milp(replace(model, integer=False), objective, limits)
    start = model.predict(real.plan if real else model.timing.reference)
    while True:
        problem, columns = _formulate(model, objective, bounds, strict)
        solver: Any = problem.load(limits)
        for option in _FEW_CUTS.items():
            solver.setOptionValue(*option)
        _start_from(solver, model, columns, start)
        solution = run(solver)
        if solution is None:
            return None
        start = model.predict(solution.values[columns.plan])
        held_back = ~strict & (solution.values[columns.boarded] < start.boarded - _HELD_BACK)
        if relaxed or not (held_back.any() and solution.is_optimal):
            return Answer(start.plan, solution.objective, solution.is_optimal)
        strict |= np.isin(model.calls.stop, model.calls.stop[held_back])


def _start_from(solver: Any, model: Model, columns: _Columns, start: Prediction) -> None:
    """The solver completes the rest."""
    is_open, whole = model.connections.is_open, slice(None if model.integer else 0)
    known = np.append(columns.made[is_open], columns.boarded[whole]).astype(np.int32)
    if len(known):
        solver.setSolution(len(known), known, np.append(start.made[is_open], start.boarded[whole]))


def _formulate(
    model: Model, objective: Objective, bounds: _Bounds, strict: Bools
) -> tuple[Problem, _Columns]:
    problem, timing, count = Problem(branching_only=True), model.timing, len(model.calls)
    problem.constant = objective.constant
    is_open = model.connections.is_open
    can_fill = np.isfinite(model.capacity) & ~model.takes_all | model.integer
    columns = _Columns(
        plan=problem.variables(
            2 * count + 1, timing.earliest_s, timing.latest_s, cost=objective.per_second
        ),
        boarded=problem.variables(count, cost=objective.per_waiting, integer=model.integer),
        left_behind=problem.variables(
            count,
            upper=np.where(can_fill, np.inf, 0.0),  # (36)
            cost=objective.per_waiting + objective.per_left_behind,
        ),
        made=problem.variables(len(is_open), ~is_open, 1, cost=objective.per_made, integer=is_open),
    )
    _keep_times(problem, model, columns)
    _time_connections(problem, model, objective, columns)
    _balance_platforms(problem, model, columns, _count_changers(problem, model, columns, bounds))
    _board(problem, model, columns, bounds, strict)
    for curves in objective.curves:
        _charge(problem, curves, columns)
    return problem, columns


def _keep_times(problem: Problem, model: Model, columns: _Columns) -> None:
    """(22) to (26). The bounds on the times are (21)."""
    spans = model.timing.spans
    terms = [(1, columns.plan[spans.end]), (-1, columns.plan[spans.start])]
    problem.constrain(terms, spans.least_s, spans.most_s)


def _time_connections(
    problem: Problem, model: Model, objective: Objective, columns: _Columns
) -> None:
    """(31), with each link's own bounds for M and m."""
    links, margin_s = model.connections, objective.margin_s
    link = np.flatnonzero(links.is_open)
    made, walk_s = columns.made[link], links.walk_s[link]
    slack = [(1, columns.plan[links.departure[link]]), (-1, columns.plan[links.arrival[link]])]
    # Epsilon never shuts out the reference.
    usual_s = links.slack_s(model.timing.reference)[link]
    was_made = links.made(model.timing.reference)[link]
    early_s = np.where(was_made, np.minimum(_EPSILON_S, usual_s), _EPSILON_S)
    late_s = np.where(was_made, _EPSILON_S, np.minimum(_EPSILON_S, -usual_s))
    least_s, most_s = links.least_slack_s[link], links.most_slack_s[link]

    def separate(made_s: Floats | float, missed_s: Floats | float, *close: Ints) -> None:
        less, more = ([(sign, x) for x in close] for sign in (-1, 1))
        problem.constrain([*slack, *more, (least_s - made_s, made)], lower=walk_s + least_s)
        problem.constrain([*slack, *less, (-missed_s - most_s, made)], upper=walk_s - missed_s)

    separate(early_s, late_s)
    if margin_s:
        close = problem.variables(len(link), 0, margin_s, cost=objective.per_close_s[link])
        separate(margin_s, margin_s, close)
    # Lemma 5.1: in time for one train is in time for the next.
    first = np.flatnonzero(links.group[:-1] == links.group[1:])
    problem.constrain([(1, columns.made[first]), (-1, columns.made[first + 1])], upper=0)


def _count_changers(problem: Problem, model: Model, columns: _Columns, bounds: _Bounds) -> Term:
    """(6) and (32). The product of a link and its group's size is made linear as in (38)."""
    links, groups, made = model.connections, model.flows.groups, columns.made
    known = groups.known[links.group]
    if not groups.per_boarder.nnz:
        return -links.joining @ sparse.diags_array(known), made
    least, most = bounds.least_group, bounds.most_group
    size, in_time = problem.variables(len(made), least, most), problem.variables(len(made))
    problem.constrain(
        [(1, size), (-groups.per_boarder[links.group], columns.boarded)], known, known
    )
    problem.constrain([(1, in_time), (-most, made)], upper=0)
    problem.constrain([(1, in_time), (-least, made)], lower=0)
    problem.constrain([(1, in_time), (-1, size), (-least, made)], upper=-least)
    problem.constrain([(1, in_time), (-1, size), (-most, made)], lower=-most)
    return -links.joining, in_time


def _balance_platforms(problem: Problem, model: Model, columns: _Columns, changers: Term) -> None:
    """(3), (7) and (10): those who board or stay are those who stayed before or have come."""
    street, count = model.flows.street, len(model.calls)
    since_last = sparse.eye_array(count) - model.carrying
    known = street.between(np.zeros(count), np.zeros(count))
    terms = [
        (1, columns.boarded),
        (since_last, columns.left_behind),
        (-street.per_departure(), columns.plan[count:-1]),
        changers,
    ]
    problem.constrain(terms, known, known)


def _board(
    problem: Problem, model: Model, columns: _Columns, bounds: _Bounds, strict: Bools
) -> None:
    """(9) as (33) to (35): nobody boards beyond the room, and at a `strict` call people stay
    behind only if the train is full or the doors are."""
    count, staying, dwells = len(model.calls), model.flows.staying, model.timing.dwells
    each = sparse.eye_array(count, format="csr")
    # A limit's terms, how much they may be, and the most room that can be left under it.
    limits: list[tuple[list[Term], Floats, Floats]] = [
        (
            [(each + staying.per_boarder, columns.boarded)],
            model.capacity - staying.known,
            model.capacity,
        )
    ]
    if model.door_busy_s is not None:
        flow_per_s = model.calls.line["door_flow_per_s"]
        flow = sparse.diags_array(flow_per_s, format="csr")
        arrival, departure = columns.plan[dwells.start], columns.plan[dwells.end]
        terms: list[Term] = [(each, columns.boarded), (flow, arrival), (-flow, departure)]
        busy_s = model.door_busy_s
        limits.append((terms, -flow_per_s * busy_s, flow_per_s * (dwells.most_s - busy_s)))

    fraction = model.integer * (
        1 - 2 * WHOLE
    )  # of a passenger, who may stay although there is room
    excuses: list[Term] = []
    for terms, most, most_room in limits:
        call = np.flatnonzero(np.isfinite(most))
        problem.constrain([(factor[call], x) for factor, x in terms], upper=most[call])
        call = call[strict[call]]
        is_reached = problem.variables(len(call), 0, 1, integer=True)
        rows = [*((factor[call], x) for factor, x in terms), (-most_room[call], is_reached)]
        problem.constrain(rows, lower=most[call] - most_room[call] - fraction)
        excuses.append((-sparse.csr_array(each * bounds.most_waiting)[strict][:, call], is_reached))
    problem.constrain([(1, columns.left_behind[strict]), *excuses], upper=fraction)


def _charge(problem: Problem, curves: Curves, columns: _Columns) -> None:
    """A convex curve's pieces fill cheapest first, with no binaries."""
    lengths_s = np.diff(curves.knots_s)
    curve, piece = np.nonzero(lengths_s > 0)
    along = problem.variables(
        len(curve), 0, lengths_s[curve, piece], cost=curves.slopes[curve, piece]
    )
    shape = len(lengths_s), len(curve)
    adding = sparse.csr_array((np.ones(len(curve)), (curve, np.arange(len(curve)))), shape)
    terms = [(1, columns.plan[curves.end]), (-1, columns.plan[curves.start]), (-adding, along)]
    problem.constrain(terms, curves.knots_s[:, 0], curves.knots_s[:, 0])
    problem.constant += float(curves.costs[:, 0].sum())


def _bound_people(model: Model) -> _Bounds:
    """The model run on intervals: tight bounds make the binaries' relaxation tight."""
    timing, flows, links = model.timing, model.flows, model.connections
    soonest_s, latest_s = map(timing.departures_s, (timing.earliest_s, timing.latest_s))
    most_new = flows.street.between(soonest_s, latest_s) + model.integer
    least_new = flows.street.between(latest_s, soonest_s).clip(0.0)
    may_join = links.joining.maximum(0)
    boarded = left_behind = waiting = room = np.zeros(len(model.calls))
    for _ in range(2 * len(model.calls) + 2):
        before = waiting, room
        changers = may_join @ flows.groups.of(boarded)[links.group]
        waiting = model.carrying @ left_behind + most_new + changers
        boarded = np.minimum(waiting, model.capacity)
        room = np.maximum(model.capacity - flows.staying.of(boarded), 0.0)
        if model.door_busy_s is not None:
            free_s = np.maximum(timing.dwells.least_s - model.door_busy_s, 0.0)
            room = np.minimum(room, model.calls.line["door_flow_per_s"] * free_s)
        left_behind = np.maximum(waiting - room, 0.0) + model.integer
        if np.allclose(before, (waiting, room), rtol=0, atol=1e-9):
            break
    least = (np.minimum(least_new, room) - model.integer).clip(0.0)
    return _Bounds(waiting, *(flows.groups.of(x)[links.group] for x in (least, boarded)))
