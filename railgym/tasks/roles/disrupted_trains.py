"""What a train in service also sees in a task with disruptions. `seen` holds these alone."""

from typing import Any

from ...arrays import Array
from ...plant.compiling import inlined, rule
from ...plant.outlook import expected_arrival_s, expected_departure_s
from ...plant.records import BLOCKED, DWELLING, NOBODY, State, Tables
from ...plant.turning import may_turn
from ...plant.ways import FREE_CROSSOVER
from ...scenario.network import NO_STOP
from .levers import Rules, places, squash
from .network_reading import balance, slot_of
from .trains import gap_behind_s

FEATURES = (
    "at_platform",
    "stuck",
    "standing_time",
    "leaves_in",
    "next_platform_kept",
    "hold_worth",
    "blockage_ahead",
    "blockage_wait",
    "free_platforms",
    "would_stick",
    "later_crossover",
    "blockage_behind",
    "blockage_behind_left",
    "turning",
    # Only while it may turn.
    "may_turn",
    "turn_shortens",
    "turn_gap_ahead",
    "turn_gap_behind",
    "turn_waiting",
    "turn_worth",
    "turn_need",
)
COUNT = len(FEATURES)
AT = places(FEATURES)
WAIT_SCALE_S = 600.0
_FAR_S = 1800.0
_LONGEST_GAP_S = 3600.0
_FEW_PEOPLE = 5.0


@rule
def observe(net: Tables, rules: Rules, state: State, train: int, seen: Array) -> None:
    """`seen` is cleared already."""
    it, now_s = state.trains[train], state.clock.now_s
    stop, way, calls = net.stops[it.stop], state.ways[it.stop], state.calls[it.stop]
    departure_s = expected_departure_s(net, state, train)
    if it.status == DWELLING or it.status == BLOCKED:
        since_s = it.arrived_s if it.status == DWELLING else it.reached_s
        seen[AT.at_platform], seen[AT.stuck] = it.status == DWELLING, it.status == BLOCKED
        seen[AT.standing_time] = squash((now_s - since_s) * (1 / 300))
    seen[AT.leaves_in] = squash((departure_s - now_s) * (1 / 60))
    seen[AT.turning] = it.turns
    if stop.next_stop != NO_STOP:
        ahead = state.crowds[net.stops[stop.next_stop].platform].occupant
        if ahead != NOBODY:
            other = state.trains[ahead]
            seen[AT.next_platform_kept] = other.awaits_room or other.held_until_s >= now_s

    before_s = state.crowds[stop.platform].departed_s
    if calls.next_train != train and calls.next_train != NOBODY:
        before_s = calls.next_departure_s
    ahead_s = _gap_s(departure_s - before_s)
    behind_s = _gap_s(gap_behind_s(net, state, train, departure_s))
    if it.stop > net.lines[it.line].first_stop:  # the next train may be kept back
        behind_s = max(behind_s, _gap_s(state.ways[it.stop - 1].opens_s - departure_s))
    outlook = rules.stop_outlook[slot_of(rules, state), it.stop]
    riders = it.load - state.riders[train, stop.station]
    per_s = _comers_per_s(outlook)
    seen[AT.hold_worth] = balance(per_s * behind_s, _FEW_PEOPLE + riders + per_s * ahead_s)
    wait_s = 0.0
    if way.blocked_ahead != NOBODY or way.blocked_behind != NOBODY:
        wait_s = _observe_blockages(net, state, train, seen)
    if net.track[it.stop].turn_leg != NOBODY and may_turn(net, state, train):
        # Those whom it leaves wait for the next train, unless a blockage would keep them as long.
        delay_s = max(behind_s - wait_s, net.platforms[stop.platform].min_headway_s)
        _weigh_turn(
            net, rules, state, train, (_FEW_PEOPLE + riders + per_s * ahead_s) * delay_s, seen
        )


@inlined
def _gap_s(span_s: float) -> float:
    return min(max(span_s, 0.0), _LONGEST_GAP_S)


@inlined
def _comers_per_s(outlook: Any) -> float:
    """For this train, at the stops ahead. On shared track another line's may take them."""
    return float(outlook.own_per_s_ahead + outlook.shared_per_s_ahead / 2)


@rule
def _along_s(net: Tables, stop: int, further: int) -> float:
    """By the timetable, from leaving a stop to leaving one further on its line."""
    along_s = net.stops[further].departure_s - net.stops[stop].departure_s
    return float(along_s + net.lines[net.stops[stop].line].cycle_s * (along_s < 0))


@rule
def _observe_blockages(net: Tables, state: State, train: int, seen: Array) -> float:
    """Returns how long the train would wait at the blockage ahead."""
    it, now_s = state.trains[train], state.clock.now_s
    way, wait_s = state.ways[it.stop], 0.0
    if way.blocked_ahead != NOBODY:
        away_s = _along_s(net, it.stop, way.blocked_ahead)
        ready_s = max(now_s, expected_arrival_s(net, state, train) + net.stops[it.stop].dwell_s)
        wait_s = max(0.0, state.ways[way.blocked_ahead].opens_s - ready_s - away_s)
        seen[AT.blockage_ahead] = max(0.0, 1 - away_s / _FAR_S)
        seen[AT.blockage_wait] = squash(wait_s / WAIT_SCALE_S)
        seen[AT.free_platforms] = squash(way.free_platforms / 2)
        if way.free_platforms <= 0 and way.blocked_ahead != it.stop:
            seen[AT.would_stick] = squash(wait_s / 60)
        seen[AT.later_crossover] = way.later_crossover / FREE_CROSSOVER
    if way.blocked_behind != NOBODY:
        away_s = _along_s(net, way.blocked_behind, it.stop)
        left_s = state.ways[way.blocked_behind].opens_s - now_s
        seen[AT.blockage_behind] = max(0.0, 1 - away_s / _FAR_S)
        seen[AT.blockage_behind_left] = squash(left_s / WAIT_SCALE_S)
    return wait_s


@rule
def _weigh_turn(
    net: Tables, rules: Rules, state: State, train: int, loss_s: float, seen: Array
) -> None:
    """The gap that the train would fill in the other direction, against the one that it leaves."""
    it = state.trains[train]
    leg = net.legs[net.track[it.stop].turn_leg]
    opposite, way = net.stops[leg.to_stop], state.ways[leg.to_stop]
    departure_s = expected_arrival_s(net, state, train) + net.stops[it.stop].dwell_s
    departure_s = max(departure_s, state.clock.now_s) + leg.run_s + opposite.dwell_s
    before_s, next_s = (
        state.crowds[opposite.platform].departed_s,
        state.calls[leg.to_stop].next_departure_s,
    )
    if next_s < departure_s:  # that train is gone by then, and the one after it counts
        before_s, next_s = next_s, _second_departure_s(net, state, leg.to_stop, departure_s)
    ahead_s, behind_s = _gap_s(departure_s - before_s), _gap_s(next_s - departure_s)
    if way.blocked_ahead != NOBODY:  # it would only join a queue
        clear_s = state.ways[way.blocked_ahead].opens_s - departure_s
        behind_s *= _along_s(net, leg.to_stop, way.blocked_ahead) > min(clear_s, WAIT_SCALE_S)
    per_s = _comers_per_s(rules.stop_outlook[slot_of(rules, state), leg.to_stop])
    capacity = net.lines[it.line].capacity
    waiting = state.crowds[opposite.platform].waiting + state.crowds[opposite.platform].hall
    worth = balance(min(per_s * ahead_s, 2 * capacity) * behind_s, loss_s)
    shortens_s = opposite.departure_s - net.stops[it.stop].departure_s

    seen[AT.may_turn] = 1
    seen[AT.turn_shortens] = squash(shortens_s / _FAR_S)
    seen[AT.turn_gap_ahead] = squash(ahead_s / it.timetable_s)
    seen[AT.turn_gap_behind] = squash(behind_s / it.timetable_s)
    seen[AT.turn_waiting] = squash(4 * waiting / capacity)
    seen[AT.turn_worth] = worth
    if state.ways[it.stop].later_crossover != FREE_CROSSOVER:
        seen[AT.turn_need] = seen[AT.blockage_wait]


@rule
def _second_departure_s(net: Tables, state: State, stop: int, after_s: float) -> float:
    """Of the first train that will leave a stop after that time, among those on their way."""
    line = net.lines[net.stops[stop].line]
    for before in range(stop - 1, line.first_stop - 1, -1):
        time_s = state.calls[before].next_departure_s + _along_s(net, before, stop)
        if time_s >= after_s:
            return float(time_s)
    return float(after_s + state.depots[net.stops[stop].line].timetable_s / 2)
