"""What the blockages in force mean for each stop, by the control room's estimates of their end."""

from .blockages import blocks, is_in_force, revise_estimates
from .compiling import rule
from .records import NOBODY, State, Tables

NO_CROSSOVER, QUEUED_CROSSOVER, FREE_CROSSOVER = range(3)


@rule
def survey_ways(net: Tables, state: State) -> None:
    revise_estimates(net, state)
    for stop in range(len(state.ways)):
        way = state.ways[stop]
        way.blocked_ahead = way.blocked_behind = NOBODY
        way.free_platforms = way.later_crossover = 0
        way.opens_s = way.enters_s = way.crossed_s = 0.0
    is_blocked = False
    for index in range(len(state.blockages)):
        if is_in_force(state, state.blockages[index]):
            _close_stops(net, state, index)
            is_blocked = True
    for line in range(len(net.lines) * is_blocked):
        _survey_line(net, state, line)


@rule
def _close_stops(net: Tables, state: State, index: int) -> None:
    it = state.blockages[index]
    for stop in range(len(state.ways)):
        if blocks(net, it, net.stops[stop].platform, net.legs[stop].section):
            way = state.ways[stop]
            way.opens_s, way.blocked_ahead = max(way.opens_s, it.expected_end_s), stop
            if it.of_section:
                way.crossed_s = max(way.crossed_s, it.expected_end_s)
            else:
                way.enters_s = max(way.enters_s, it.expected_end_s)


@rule
def _survey_line(net: Tables, state: State, line: int) -> None:
    """Carry each blockage back to the stops before it, and on to those after it."""
    first, count = net.lines[line].first_stop, net.lines[line].stop_count
    closed = NOBODY
    for stop in range(first, first + count):
        state.ways[stop].blocked_behind = closed
        closed = stop if state.ways[stop].blocked_ahead == stop else closed
    if closed == NOBODY:
        return
    for stop in range(first, first + count * net.lines[line].is_loop):
        if state.ways[stop].blocked_behind == NOBODY:
            state.ways[stop].blocked_behind = closed
    stop = closed
    for _ in range(count - 1 if net.lines[line].is_loop else closed - first):
        stop = stop - 1 if stop > first else first + count - 1
        if state.ways[stop].blocked_ahead != stop:
            _look_on(net, state, stop)


@rule
def _look_on(net: Tables, state: State, stop: int) -> None:
    after = net.stops[stop].next_stop
    way, next_way = state.ways[stop], state.ways[after]
    way.blocked_ahead = next_way.blocked_ahead
    if next_way.enters_s > 0:
        return
    section = state.sections[net.legs[stop].section]
    occupant = state.crowds[net.stops[after].platform].occupant
    stays = occupant != NOBODY and not state.trains[occupant].turns
    free = max(next_way.free_platforms, 0) + 1 - stays - (section.entered - section.left)
    way.free_platforms, way.later_crossover = free, next_way.later_crossover
    if net.track[after].turn_leg != NOBODY:
        way.later_crossover = FREE_CROSSOVER if free > 0 else QUEUED_CROSSOVER
    elif free <= 0:
        way.later_crossover = min(way.later_crossover, QUEUED_CROSSOVER)
