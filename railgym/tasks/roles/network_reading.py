"""What the roles share in reading the tables of the `network` observation."""

import math
from typing import Any

from ...arrays import Array
from ...plant.compiling import inlined, rule
from ...plant.records import NOBODY, State, Tables
from .levers import SLOT_S, Rules

_LONGEST_GAP_S = 900.0
_DAY_S = 86_400.0


@inlined
def slot_of(rules: Rules, state: State) -> int:
    """The row of the outlooks that holds for the present."""
    return min(int(max(state.clock.now_s, 0.0) * (1 / SLOT_S)), len(rules.stop_outlook) - 1)


@inlined
def copy_facts(facts: Array, seen: Array, first: int) -> None:
    target = seen[first:]
    for index in range(len(facts)):
        target[index] = facts[index]


@inlined
def balance(gain: float, loss: float) -> float:
    """From -1 to 1, and 0 where the two are equal."""
    return (gain - loss) / (abs(gain) + abs(loss) + 1e-9)


@inlined
def meeting_in(net: Tables, state: State, other: Any, departure_s: float) -> tuple[float, float]:
    """How long after our train the other line's next will be there, and that line's headway."""
    headway_s = min(state.depots[net.stops[other.stop].line].headway_s, _DAY_S)
    apart_s = state.calls[other.stop].next_departure_s + other.offset_s - departure_s
    return apart_s - headway_s * math.floor(apart_s / headway_s), headway_s


@rule
def gaps_on_shared_track_s(
    net: Tables, rules: Rules, state: State, stop: int, departure_s: float, own_headway_s: float
) -> tuple[float, float]:
    """For a train that leaves `stop` at that time, at its next shared platform: the time since any
    line's last train, and until the next."""
    since_s = until_s = min(own_headway_s, _LONGEST_GAP_S)
    for index in range(rules.merges.shape[1]):
        other = rules.merges[stop, index]
        if other.stop == NOBODY:
            break
        next_s, headway_s = meeting_in(net, state, other, departure_s)
        since_s, until_s = min(since_s, headway_s - next_s), min(until_s, next_s)
    return since_s, until_s
