"""Short turns: a train sets its riders down, crosses over and starts back as a new service."""

from . import ledger
from .compiling import rule
from .crowds import put_off, settle
from .ledger import book, train_row
from .legs import settle_train, start_leg
from .records import NOBODY, STABLED, State, Tables


@rule
def may_turn(net: Tables, state: State, train: int) -> bool:
    """At the stop that it stands at, or is running to. Not straight back from a turn."""
    it = state.trains[train]
    has_crossover = net.track[it.stop].turn_leg != NOBODY and not has_turned(net, it.leg)
    return bool(has_crossover and it.status != STABLED and not (it.turns or it.skips))


@rule
def has_turned(net: Tables, leg: int) -> bool:
    """Whether a leg leads over a crossover."""
    return leg >= len(net.stops) + len(net.lines)


@rule
def set_down(net: Tables, state: State, train: int) -> None:
    """Those who would ride on join the platform's crowd, as fast as the doors let them."""
    it, row, now_s = state.trains[train], train_row(state, train), state.clock.now_s
    platform, flow_per_s = net.stops[it.stop].platform, net.lines[it.line].door_flow_per_s
    settle_train(state, train)
    settle(net, state, platform)
    book(state, row, ledger.SET_DOWN, it.load)
    book(state, row, ledger.RIDE_DELAY_S, it.load * (now_s - it.arrived_s))
    it.emptied_s = max(now_s, it.arrived_s + it.alighted / flow_per_s) + it.load / flow_per_s
    it.alighted += it.load
    put_off(state, train, platform)


@rule
def cross_over(net: Tables, state: State, train: int) -> None:
    """On its new schedule it is as late as it was, so a turn wipes out no charge for lateness."""
    it, leg = state.trains[train], net.track[state.trains[train].stop].turn_leg
    depot, opposite = state.depots[it.line], net.stops[net.legs[leg].to_stop]
    departure_s = it.planned_s + net.stops[it.stop].departure_s
    departure_s += net.legs[leg].run_s + opposite.dwell_s
    it.turns, it.planned_s, it.service = False, departure_s - opposite.departure_s, depot.services
    depot.services += 1
    book(state, train_row(state, train), ledger.SHORT_TURNS, 1.0)
    start_leg(net, state, train, leg)
