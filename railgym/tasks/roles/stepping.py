"""One call that gives the orders, advances a batch of plants and observes them."""

import math

import numpy as np

from ...arrays import Array, Bytes, Floats, Ints, Observation
from ...plant.compiling import inlined, kernel, rule
from ...plant.ending import run_until
from ...plant.incidents import any_in_force
from ...plant.ledger import TOTAL
from ...plant.packing import unpack
from ...plant.prefetching import fetch_part, worth_fetching
from ...plant.records import STABLED, State, Tables
from ...plant.threads import next_days
from . import (
    disrupted_lines,
    disrupted_trains,
    gates,
    lines,
    network_gates,
    network_lines,
    network_trains,
    trains,
)
from .levers import Rules

OK, NOT_A_NUMBER, NOT_WHOLE, ENDED = range(4)
# The columns of an outcome. The cost's parts follow.
IS_OVER, COST, FIRST_PART = range(3)


@kernel
def step(
    tables: Bytes,
    packed_rules: Bytes,
    states: Bytes,
    spare: Bytes,
    actions: Floats,
    active: Array,
    outcomes: Floats,
    observations: Observation,
    masks: Array,
    log: Array,
) -> int:
    """Step the active days and observe all. On a fault nothing has changed."""
    fault = find_fault(tables, packed_rules, states, actions, active)
    if fault != OK:
        return fault
    net, rules = unpack(Tables, tables), unpack(Rules, packed_rules)
    fetched = worth_fetching(states.shape[1], len(states))
    for index in range(len(states)):
        state = unpack(State, states[index])
        outcomes[index].fill(0)
        if active[index]:
            step_one(net, rules, states[index], spare, actions[index], outcomes[index], log)
        following = states[min(index + 1, len(states) - 1)][:fetched]
        observe_one(net, rules, state, observations[index], masks[index], following)
    return OK


@kernel
def step_shared(
    progress: Ints,
    thread: int,
    tables: Bytes,
    packed_rules: Bytes,
    states: Bytes,
    spares: Bytes,
    actions: Floats,
    active: Array,
    outcomes: Floats,
    observations: Observation,
    masks: Array,
    log: Array,
) -> None:
    """One thread's part of `step`, for actions that have no fault."""
    a, b = next_days(progress, thread, len(states), 0)
    while a < b:
        given = states[a:b], spares[thread], actions[a:b], active[a:b]
        step(tables, packed_rules, *given, outcomes[a:b], observations[a:b], masks[a:b], log)
        a, b = next_days(progress, thread, len(states), b - a)


@kernel
def find_fault(
    tables: Bytes, packed_rules: Bytes, states: Bytes, actions: Floats, active: Array
) -> int:
    net, rules = unpack(Tables, tables), unpack(Rules, packed_rules)
    for index in range(len(states)):
        if active[index]:
            fault = fault_of(net, rules, unpack(State, states[index]), actions[index])
            if fault != OK:
                return fault
    return OK


@kernel
def give_orders(tables: Bytes, packed_rules: Bytes, packed: Bytes, action: Floats) -> None:
    order_all(unpack(Tables, tables), unpack(Rules, packed_rules), unpack(State, packed), action)


@rule
def fault_of(net: Tables, rules: Rules, state: State, action: Floats) -> int:
    if state.clock.now_s >= net.settings.horizon_s:
        return ENDED
    has_nan = has_fraction = False
    for index in range(len(action)):  # with no way out, so that it uses SIMD
        has_nan |= math.isnan(action[index])
        has_fraction |= action[index] - np.floor(action[index]) != 0
    if has_nan:
        return NOT_A_NUMBER
    return NOT_WHOLE if has_fraction and rules.layout.choices else OK


@rule
def step_one(
    net: Tables,
    rules: Rules,
    packed: Bytes,
    spare: Bytes,
    action: Floats,
    outcome: Floats,
    log: Array,
) -> None:
    state, layout, parts = unpack(State, packed), rules.layout, outcome[FIRST_PART:]
    for part in range(len(parts)):
        parts[part] = state.ledger[TOTAL, rules.entries[part]]

    order_all(net, rules, state, action)
    until_s = min(state.clock.now_s + layout.step_s, net.settings.horizon_s)
    run_until(net, packed, spare, until_s, log)

    for part in range(len(parts)):
        parts[part] = rules.weights[part] * (state.ledger[TOTAL, rules.entries[part]] - parts[part])
        outcome[COST] += parts[part]
    outcome[IS_OVER] = state.clock.now_s >= net.settings.horizon_s


@rule
def order_all(net: Tables, rules: Rules, state: State, action: Floats) -> None:
    layout = rules.layout
    for line in range(layout.line_count):
        lines.act(net, rules, state, line, action[line])
    first = layout.line_count
    for train in range(layout.train_count):
        trains.act(net, rules, state, train, action[first : first + layout.per_train])
        first += layout.per_train
    for gate in range(len(rules.gates)):
        gates.act(net, state, rules.gates[gate], action[first + gate])


@rule
def observe_one(
    net: Tables, rules: Rules, state: State, seen: Observation, allowed: Array, following: Bytes
) -> None:
    """`following` is what to fetch meanwhile."""
    layout, has_incidents = rules.layout, any_in_force(state)
    parts = layout.train_count + len(rules.gates)
    for line in range(layout.line_count):
        width = max(layout.choices, 1)
        observe_line(net, rules, state, line, has_incidents, seen[: layout.line_width])
        lines.mask(net, rules, state, line, allowed[:width])
        seen, allowed = seen[layout.line_width :], allowed[width:]
    for train in range(layout.train_count):
        fetch_part(following, train, parts)
        width = max(layout.choices, layout.per_train)
        observe_train(net, rules, state, train, has_incidents, seen[: layout.train_width])
        trains.mask(net, rules, state, train, allowed[:width])
        seen, allowed = seen[layout.train_width :], allowed[width:]
    for gate in range(len(rules.gates)):
        fetch_part(following, layout.train_count + gate, parts)
        observe_gate(net, rules, state, gate, has_incidents, seen[: layout.gate_width])
        seen = seen[layout.gate_width :]
    allowed.fill(1)


@inlined
def observe_line(
    net: Tables, rules: Rules, state: State, line: int, has_incidents: bool, seen: Observation
) -> None:
    lines.observe(net, state, line, seen)
    if rules.layout.sees_network:
        network_lines.observe(net, rules, state, line, has_incidents, seen)
    if net.settings.disrupted:
        own = seen[len(seen) - disrupted_lines.LINE_COUNT :]
        disrupted_lines.observe_line(net, state, line, own)


@inlined
def observe_train(
    net: Tables, rules: Rules, state: State, train: int, has_incidents: bool, seen: Observation
) -> None:
    trains.observe(net, state, train, has_incidents, seen)
    if rules.layout.sees_network and state.trains[train].status != STABLED:
        network_trains.observe(net, rules, state, train, has_incidents, seen)
    if net.settings.disrupted and state.trains[train].status != STABLED:
        own = seen[len(seen) - disrupted_trains.COUNT :]
        disrupted_trains.observe(net, rules, state, train, own)


@inlined
def observe_gate(
    net: Tables, rules: Rules, state: State, gate: int, has_incidents: bool, seen: Observation
) -> None:
    gates.observe(net, state, rules.gates[gate], seen)
    if rules.layout.sees_network:
        network_gates.observe(net, rules, state, rules.gates[gate], has_incidents, seen)
    if net.settings.disrupted:
        own = seen[len(seen) - disrupted_lines.GATE_COUNT :]
        disrupted_lines.observe_gate(net, state, rules.gates[gate], own)
