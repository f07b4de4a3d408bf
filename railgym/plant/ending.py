"""What is charged at the end, so that putting a cost off until after it saves nothing."""

import math

import numpy as np

from ..scenario.timetable import DEPOT_LEG_S
from . import ledger
from .calls import scheduled_s
from .compiling import rule
from .crowds import sort_newcomers
from .energy import auxiliary_kwh, traction_kwh
from .ledger import book, platform_row, train_row
from .outlook import expected_departure_s
from .records import DWELLING, STABLED, State, Tables


@rule
def charge_unfinished(net: Tables, state: State) -> None:
    _charge_waiting(net, state)
    for train in range(len(state.trains)):
        if state.trains[train].status != STABLED and not state.trains[train].withdraws:
            _charge_running(net, state, train)
            _charge_missed_calls(net, state, train)


@rule
def _charge_running(net: Tables, state: State, train: int) -> None:
    """Make up the running booked so far to what the service's schedule has done by now."""
    it, row, now_s = state.trains[train], train_row(state, train), state.clock.now_s
    line = net.lines[it.line]
    on_its_way = it.status != DWELLING
    if on_its_way and it.stop == line.first_stop:  # on a loop, over the last lap's last section
        _charge_leg(net, state, train, it.leg, it.planned_s + DEPOT_LEG_S, False)
    for stop in range(line.first_stop, line.first_stop + line.stop_count):
        due_s = it.planned_s + net.stops[stop].departure_s + net.legs[stop].run_s
        _charge_leg(net, state, train, stop, due_s, stop < it.stop - on_its_way)
    # Only the lateness that has happened: an order not yet carried out has put nothing off.
    dwell_s = net.stops[it.stop].dwell_s
    departure_s = max(it.arrived_s + dwell_s, now_s)
    if on_its_way:
        departure_s = max(it.left_s + net.legs[it.leg].run_s, now_s) + dwell_s
    late_s = departure_s - scheduled_s(net, state, train)
    book(state, row, ledger.UNFINISHED_KWH, auxiliary_kwh(late_s, 0.0))


@rule
def _charge_leg(
    net: Tables, state: State, train: int, leg: int, due_s: float, is_booked: bool
) -> None:
    way, row = net.legs[leg], train_row(state, train)
    if way.km > 0:
        owed = min(max(1 - (due_s - state.clock.now_s) / way.run_s, 0.0), 1.0) - is_booked
        empty_kwh = traction_kwh(net.lines[state.trains[train].line], way, way.run_s, 0.0)
        book(state, row, ledger.UNFINISHED_KM, owed * way.km)
        book(state, row, ledger.UNFINISHED_KWH, owed * empty_kwh)


@rule
def _charge_missed_calls(net: Tables, state: State, train: int) -> None:
    """Each departure that was scheduled before the end counts as late as the train now is."""
    it = state.trains[train]
    line = net.lines[it.line]
    late_s = expected_departure_s(net, state, train) - scheduled_s(net, state, train)
    for stop in range(it.stop, line.first_stop + line.stop_count):
        if it.planned_s + net.stops[stop].departure_s < state.clock.now_s:
            book(state, train_row(state, train), ledger.UNFINISHED_DEVIATION_S2, late_s**2)


@rule
def _charge_waiting(net: Tables, state: State) -> None:
    """Charge those still waiting the time until the next train, and more if it is too small."""
    for index in range(len(net.boarding_stops)):
        stop = net.boarding_stops[index]
        platform = net.stops[stop].platform
        crowd, place = state.crowds[platform], net.platforms[platform]
        if stop != place.first_stop:
            continue
        people = crowd.waiting + crowd.hall + crowd.walking
        full_trains = np.floor(people / place.train_capacity)
        missed = full_trains * (people - place.train_capacity * (full_trains + 1) / 2)
        if net.stops[stop].shares_platform:
            wait_s = _wait_for_own_lines_s(net, state, platform)
        else:
            wait_s = people * (state.calls[stop].next_departure_s - state.clock.now_s)
        book(state, platform_row(platform), ledger.UNFINISHED_S, wait_s + missed * place.headway_s)


@rule
def _wait_for_own_lines_s(net: Tables, state: State, platform: int) -> float:
    """On a shared platform, everyone waits for the first train that they would take."""
    sort_newcomers(net, state, platform)
    wait_s = 0.0
    for destination in range(len(state.waiting[platform])):
        people = state.waiting[platform, destination] + state.hall[platform, destination]
        for group in range(len(state.groups) if state.crowds[platform].walking > 0 else 0):
            if net.passages[state.groups[group].passage].platform == platform:
                people += state.walkers[group, destination]
        if people <= 0:
            continue
        departure_s = math.inf
        for stop in range(len(net.stops)):
            if net.stops[stop].platform == platform and net.boards[stop, destination] > 0:
                departure_s = min(departure_s, state.calls[stop].next_departure_s)
        wait_s += people * (departure_s - state.clock.now_s)
    return wait_s
