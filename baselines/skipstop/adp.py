"""One line's subproblem (27), by approximate dynamic programming with a lookup table."""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from railgym.arrays import Array, Bytes, Floats
from railgym.plant.compiling import kernel, rule
from railgym.plant.packing import pack, unpack
from railgym.plant.records import record
from railgym.plant.tables import table

from .dynamics import (
    arrive,
    depart,
    exchange,
    gather,
    open_choices,
    pick,
    serve,
    time_call,
    uniform,
)
from .records import CHOICES, FROM_DEPOT, NONE, OUTCOME, SKIP, Model

# A cell of the table is a state's distance from the best plan's, in time and in load, and whether
# the train has just skipped. The crowd that it will find follows from its time.
_TIME_BIN_S, _TIME_BINS = 10.0, 15
_LOAD_BIN, _LOAD_BINS = 0.04, 5  # of the train's capacity
_CELLS = _TIME_BINS * _LOAD_BINS * 2
_NOTHING = 1e-6  # seconds, people or cost

LEARNING = record(real="discount step exploration")
# Where a choice leads, and its reward less that of the best plan's choice.
_OPTION = record("cell", "reward departure_s load carried")


class Workspace(NamedTuple):
    learning: Annotated[Any, LEARNING, 0]
    options: Annotated[Array, _OPTION, 2]  # by a service's call and choice
    kept_choices: Annotated[Array, np.int8, 1]  # by a service's call
    kept: Annotated[Array, OUTCOME, 1]  # by call: the best plan's, while another is tried
    values: Annotated[Array, np.float32, 2]  # by call and cell: of the state that it leaves


def make_workspace(line_calls: int, service_calls: int, **learning: float) -> Bytes:
    """Room for a line and a service of so many calls. Calls count from the line's first."""
    return pack(
        Workspace(
            table(LEARNING, 1, **learning)[0],
            np.zeros((service_calls, CHOICES), _OPTION),
            np.zeros(service_calls, np.int8),
            np.zeros(line_calls, OUTCOME),
            np.zeros((line_calls, _CELLS), np.float32),
        )
    )


@kernel
def improve_line(packed: Bytes, workspace: Bytes, first: int, end: int, history: Floats) -> None:
    """Algorithm 2 on the services from `first` to `end`, with a pass for each entry of `history`.

    Other lines stay as the last evaluation left them. The plan only ever gets better.
    """
    model, work = unpack(Model, packed), unpack(Workspace, workspace)
    base, best = model.services[first].first_call, 0.0
    for service in range(first, end):
        best += _run_service(model, service)
        _forget(model, work, service, base)
    for iteration in range(len(history)):
        epsilon = work.learning.exploration / math.sqrt(iteration + 1)
        for service in range(first, end):
            if model.services[service].is_free:
                differs = _choose(model, work, service, base, epsilon)
                _learn(model, work, service, base)
                if differs:
                    best += _keep_if_better(model, work, service, end, base)
        history[iteration] = best


@kernel
def note_connections(packed: Bytes) -> None:
    """After an evaluation: tell other lines when trains leave, and which of them have room."""
    model = unpack(Model, packed)
    for stop in model.stops:
        boards_s = model.terms.end_s
        for index in range(stop.end_connection - 1, stop.first_connection - 1, -1):
            it = model.connections[index]
            outcome = model.outcomes[it.call]
            if outcome.willing - outcome.room <= _NOTHING and outcome.room > 0:
                takes = model.calls[it.call].takes
                boards_s = takes * outcome.departure_s + (1 - takes) * boards_s
            it.departure_s, it.boards_s = outcome.departure_s, max(boards_s, outcome.departure_s)


@rule
def _changes_cost(model: Model, call: int, arrival_s: float, riders: float) -> float:
    """The wait on other lines of those who change here, which (27) leaves out."""
    it, end_s, cost = model.calls[call], model.terms.end_s, 0.0
    if not model.terms.prices_changes or arrival_s >= end_s or it.way == FROM_DEPOT:
        return cost
    for feed in range(model.stops[it.stop].first_feed, model.stops[it.stop].end_feed):
        to = model.stops[model.feeds[feed].to_stop]
        there_s, index = min(arrival_s + model.feeds[feed].walk_s, end_s), to.connection
        while index > to.first_connection and model.connections[index - 1].departure_s >= there_s:
            index -= 1
        while model.connections[index].departure_s < there_s:
            index += 1
        to.connection = index
        wait_s = model.connections[index].boards_s - there_s
        cost += model.changing[it.ratios, feed] * wait_s
    return riders * cost


@rule
def _gap_behind_cost(model: Model, call: int, departure_s: float, left: float) -> float:
    """The part of the reward (34) that falls after the departure, if the next train keeps to
    its plan: the wait for it, those whom it does not take, and any delay to its riders."""
    it = model.calls[call]
    if it.behind == NONE:
        return 0.0
    stop, behind = model.stops[it.stop], model.outcomes[it.behind]
    until_s = max(behind.departure_s, departure_s + stop.min_headway_s)
    waiting, cost = gather(model, it.home, departure_s, left, until_s)
    cost += (waiting - min(waiting * model.calls[it.behind].takes, behind.room)) * stop.headway_s
    return float(cost + model.prices.ride_delay * behind.load * (until_s - behind.departure_s))


@rule
def _cell(model: Model, call: int, departure_s: float, load: float, skips: bool) -> int:
    best, capacity = model.outcomes[call], model.stops[model.calls[call].stop].capacity
    time = (departure_s - best.departure_s) / _TIME_BIN_S + _TIME_BINS / 2
    fuller = (load - best.load) / (_LOAD_BIN * capacity) + _LOAD_BINS / 2
    row = int(min(max(time, 0), _TIME_BINS - 1))
    return (row * _LOAD_BINS + int(min(max(fuller, 0), _LOAD_BINS - 1))) * 2 + skips


@rule
def _choose(model: Model, work: Workspace, service: int, base: int, epsilon: float) -> bool:
    """Steps 2 and 4: one train's epsilon-greedy pass. Returns whether its plan has changed."""
    first, end = model.services[service].first_call, model.services[service].end_call
    before = model.outcomes[model.calls[first].before]
    left_s, load, carried, differs = before.departure_s, before.load, before.carried, False
    for call in range(first, end):
        best, options, kept = model.outcomes[call], work.options[call - first], model.plan[call]
        choices = open_choices(model, call) or 1 << kept
        arrival_s = arrive(model, call, left_s)
        common = _changes_cost(model, call, arrival_s, load - carried) - best.changes_cost
        common -= best.cost + _gap_behind_cost(model, call, best.departure_s, best.left)
        chosen, least = 0, math.inf
        for choice in range(CHOICES):
            it = options[choice]
            it.reward, it.cell = math.inf, 0
            if choices >> choice & 1:
                it.departure_s = depart(model, call, arrival_s, choice)
                times_s = left_s, arrival_s, it.departure_s
                cost, it.load, it.carried, _, left, _ = exchange(
                    model, call, choice, times_s, load, carried
                )
                it.reward = common + cost + _gap_behind_cost(model, call, it.departure_s, left)
                it.cell = _cell(model, call, it.departure_s, it.load, choice == SKIP)
                value = it.reward + work.learning.discount * work.values[call - base, it.cell]
                if value < least - _NOTHING:
                    chosen, least = choice, value
        if uniform(model) < epsilon:
            chosen = pick(model, choices)
        work.kept_choices[call - first], model.plan[call] = kept, chosen
        differs |= chosen != kept
        taken = options[chosen]
        left_s, load, carried = taken.departure_s, taken.load, taken.carried
    return differs


@rule
def _learn(model: Model, work: Workspace, service: int, base: int) -> None:
    """Step 3: (38) and (39) along the pass, last stop first."""
    first, learning = model.services[service].first_call, work.learning
    for call in range(model.services[service].end_call - 1, first, -1):
        least = math.inf
        for it in work.options[call - first]:
            least = min(least, it.reward + learning.discount * work.values[call - base, it.cell])
        cell = work.options[call - first - 1, model.plan[call - 1]].cell
        values = work.values[call - base - 1]
        values[cell] += learning.step * (least - values[cell])


@rule
def _forget(model: Model, work: Workspace, service: int, base: int) -> None:
    """Step 1a: until a state is visited, it counts as no worse than the best plan's."""
    for call in range(model.services[service].first_call, model.services[service].end_call):
        for cell in range(_CELLS):
            work.values[call - base, cell] = 0.0


@rule
def _run_service(model: Model, service: int) -> float:
    """Its cost. On shared track that includes the gap up to another line's train."""
    total = 0.0
    for call in range(model.services[service].first_call, model.services[service].end_call):
        it, before = model.outcomes[call], model.outcomes[model.calls[call].before]
        time_call(model, call)
        serve(model, call)
        it.changes_cost = _changes_cost(model, call, it.arrival_s, before.load - before.carried)
        behind, it.others_cost = model.calls[call].behind, 0.0
        if behind != NONE and model.calls[behind].line != model.calls[call].line:
            it.others_cost = _gap_behind_cost(model, call, it.departure_s, it.left)
        total += it.cost + it.changes_cost + it.others_cost
    return total


@rule
def _keep_if_better(model: Model, work: Workspace, tried: int, end: int, base: int) -> float:
    """Follow a train's new plan through the later trains that feel it, and take it back unless
    the line's objective falls. Returns the change of the objective."""
    services, change = model.services, 0.0
    for service in range(tried, end):
        it = services[service]
        it.changed = NONE  # not run again
        before = model.calls[it.first_call].before
        same_train = model.calls[before].service if before < len(model.calls) else NONE
        is_felt = service == tried or services[service - 1].changed == 1
        if not (is_felt or (same_train >= tried and services[same_train].changed == 1)):
            continue
        for call in range(it.first_call, it.end_call):
            work.kept[call - base] = model.outcomes[call]
        change += _run_service(model, service)
        moved = 0.0
        for call in range(it.first_call, it.end_call):
            old, new = work.kept[call - base], model.outcomes[call]
            change -= old.cost + old.changes_cost + old.others_cost
            moved += abs(new.departure_s - old.departure_s) + abs(new.left - old.left)
            moved += abs(new.dispatched_s - old.dispatched_s) + abs(new.load - old.load)
        it.changed = moved > _NOTHING
    if change < -_NOTHING:
        _forget(model, work, tried, base)
        return change
    for service in range(tried, end):
        if services[service].changed != NONE:
            for call in range(services[service].first_call, services[service].end_call):
                model.outcomes[call] = work.kept[call - base]
    first = services[tried].first_call
    for call in range(first, services[tried].end_call):
        model.plan[call] = work.kept_choices[call - first]
    return 0.0
