"""Every field that a hook may read, and where it lies. What is not listed here is out of reach.

A field joins only if it holds the present or the timetable. docs/extending.md describes each.
"""

from collections.abc import Callable
from operator import attrgetter
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..arrays import Array
from ..plant.ledger import TOTAL
from ..plant.packing import unpack
from ..plant.records import NOBODY, State, Tables

if TYPE_CHECKING:
    from .simulation import Simulation

WORD = 8  # bytes, of every number in the state


class Column(NamedTuple):
    """A field's fixed values, or, with a `dtype`, the words of the state that hold it."""

    values: Array
    dtype: np.dtype[np.generic] | None = None


class Source(NamedTuple):
    simulation: "Simulation"
    net: Tables
    state: State  # before any episode: only its layout counts

    def live(self, part: Array) -> Column:
        first = part.ctypes.data - self.simulation.plant.cold_state.ctypes.data
        steps = np.arange(part.size) * (part.strides[0] if part.ndim else 0)
        return Column((first + steps) // WORD, part.dtype)

    @property
    def gate_platforms(self) -> Array:
        return np.asarray(self.net.stops["platform"][self.simulation.team.gate_stops])


Finder = Callable[[Source], Column]


def _live(records: str, *names: str) -> dict[str, Finder]:
    def finder(name: str) -> Finder:
        return lambda source: source.live(getattr(source.state, records)[name])

    return {name: finder(name) for name in names}


def _fixed(records: str, *names: str) -> dict[str, Finder]:
    def finder(name: str) -> Finder:
        return lambda source: Column(np.array(getattr(source.net, records)[name], ndmin=1))

    return {name: finder(name) for name in names}


def _exists(records: str) -> dict[str, Finder]:
    return {"exists": lambda source: Column(np.ones(len(attrgetter(records)(source)), bool))}


def _at_gates(finder: Finder) -> Finder:
    def find(source: Source) -> Column:
        values, dtype = finder(source)
        return Column(values[source.gate_platforms], dtype)

    return find


_PLATFORMS = {
    **_exists("net.platforms"),
    **_fixed("platforms", "station", "line", "headway_s", "capacity", "train_capacity"),
    **_live("crowds", "waiting", "hall", "walking", "left_behind"),
    **_live("crowds", "quota", "admitted", "departed_s"),
}
FIELDS: dict[str, dict[str, Finder]] = {
    "clock": {
        **_live("clock", "now_s"),
        **_fixed("settings", "horizon_s", "start_clock_s"),
        "step_s": lambda source: Column(np.array([source.simulation.step_s], float)),
    },
    "ledger": {"totals": lambda source: source.live(source.state.ledger[TOTAL])},
    "lines": {
        **_exists("net.lines"),
        **_fixed("lines", "fleet", "capacity", "cycle_s", "min_headway_s", "max_headway_s"),
        **_live("depots", "in_service", "headway_s", "timetable_s", "dispatched_s"),
    },
    "trains": {
        **_exists("state.trains"),
        "capacity": lambda x: Column(x.net.lines["capacity"].repeat(x.net.lines["fleet"])),
        **_live("trains", "line", "status", "stop", "load", "planned_s", "left_s"),
        **_live("trains", "owes_order", "run_order_s", "dwell_order_s", "skips"),
        **_live("trains", "turns", "awaits_room"),
    },
    "stops": {
        **_exists("net.stops"),
        **_fixed("stops", "line", "station", "platform", "next_stop", "departure_s", "dwell_s"),
        **_live("calls", "late_s", "next_train", "next_departure_s"),
        **_live("ways", "opens_s"),
        "has_crossover": lambda source: Column(source.net.track["turn_leg"] != NOBODY),
    },
    "platforms": _PLATFORMS,
    "gates": {
        **{name: _at_gates(finder) for name, finder in _PLATFORMS.items()},
        "platform": lambda source: Column(source.gate_platforms),
    },
}


def find_column(simulation: "Simulation", table: str, name: str) -> Column:
    plant = simulation.plant
    return FIELDS[table][name](Source(simulation, plant.tables, unpack(State, plant.cold_state)))
