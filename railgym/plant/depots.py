"""Services: one leaves the depot when its headway is up and a train is free."""

import math

from ..scenario.timetable import DEPOT_LEG_S
from .agenda import schedule
from .compiling import rule
from .legs import start_leg, time_arrival, time_train
from .records import NOBODY, STABLED, State, Tables


@rule
def first_free(net: Tables, state: State, line: int) -> int:
    """The stabled train that is free soonest."""
    first, best = net.lines[line].first_train, NOBODY
    for train in range(first, first + net.lines[line].fleet):
        it = state.trains[train]
        if it.status == STABLED and (best == NOBODY or it.free_s < state.trains[best].free_s):
            best = train
    return best


@rule
def time_dispatch(net: Tables, state: State, line: int) -> None:
    depot, train = state.depots[line], first_free(net, state, line)
    time_s = math.inf
    if train != NOBODY and not (net.lines[line].is_loop and _surplus(net, state, line) >= 0):
        time_s = max(depot.due_s, state.trains[train].free_s, state.clock.now_s)
    schedule(state, net.settings.first_depot_slot + line, time_s)


@rule
def dispatch(net: Tables, state: State, line: int) -> None:
    _leave_depot(net, state, first_free(net, state, line), state.clock.now_s)
    time_dispatch(net, state, line)


@rule
def _leave_depot(net: Tables, state: State, train: int, dispatched_s: float) -> None:
    """A train that sets out before `dispatched_s` takes that much longer to the first platform."""
    it, now_s = state.trains[train], state.clock.now_s
    it.settled_s = now_s
    state.depots[it.line].in_service += 1
    _take_service(state, train, dispatched_s)
    start_leg(net, state, train, net.lines[it.line].depot_leg)
    if dispatched_s > now_s:
        it.slowed_to_s = dispatched_s - now_s + DEPOT_LEG_S
        time_arrival(net, state, train)


@rule
def stable(net: Tables, state: State, train: int) -> None:
    """The service is over. A one-way line's train takes its turnaround time to get back."""
    it = state.trains[train]
    it.status, it.owes_order, it.skips = STABLED, False, False
    it.free_s = state.clock.now_s + (0.0 if it.withdraws else net.legs[it.stop].run_s)
    if not it.withdraws:
        state.depots[it.line].in_service -= 1
    it.withdraws = False
    time_train(net, state, train, math.inf)
    time_dispatch(net, state, it.line)


@rule
def close_lap(net: Tables, state: State, train: int) -> None:
    """A train leaves a loop's last station: it takes the next service, or else withdraws."""
    it = state.trains[train]
    depot = state.depots[it.line]
    as_if_dispatched_s = state.clock.now_s + net.legs[it.stop].run_s - DEPOT_LEG_S
    # On a long last section this train would otherwise take a service that it cannot be in time
    # for, and the gap before it would never be filled.
    while depot.due_s < as_if_dispatched_s and _surplus(net, state, it.line) < 0:
        spare = first_free(net, state, it.line)
        if spare == NOBODY:
            break
        _leave_depot(net, state, spare, max(depot.due_s, state.clock.now_s))
    too_early = depot.due_s - as_if_dispatched_s >= depot.headway_s / 2
    if too_early and _surplus(net, state, it.line) > 0:
        it.withdraws = True
        it.planned_s += net.lines[it.line].cycle_s
        depot.in_service -= 1
    else:
        _take_service(state, train, max(depot.due_s, as_if_dispatched_s))
    time_dispatch(net, state, it.line)


@rule
def _take_service(state: State, train: int, dispatched_s: float) -> None:
    it = state.trains[train]
    depot = state.depots[it.line]
    it.service, it.planned_s = depot.services, depot.due_s
    depot.services += 1
    depot.dispatched_s, depot.due_s = dispatched_s, dispatched_s + depot.headway_s


@rule
def _surplus(net: Tables, state: State, line: int) -> int:
    """How many more trains circle a loop than its headway needs."""
    depot = state.depots[line]
    return int(depot.in_service - math.ceil(net.lines[line].cycle_s / depot.headway_s - 1e-9))
