"""The simulator as Python sees it: a batch of days on one scenario."""

import copy
import math
from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, Bools
from ..errors import require_counts
from ..scenario import Scenario
from ..scenario.network import NO_STOP
from . import kernels, records
from .blueprint import NO_LOG, blueprint_of
from .ledger import ENTRIES, TOTAL
from .packing import unpack
from .records import State, Tables
from .tables import USUAL_STEP_S
from .threads import share


class Plant:
    """`count` independent days. `noise=False` gives the expected demand and no disturbance.

    With `disruptions` it follows the further rules of docs/plant.md.
    """

    def __init__(
        self,
        scenario: Scenario,
        count: int = 1,
        *,
        noise: bool = True,
        incidents: bool = False,
        record_stops: bool = False,
        threads: int = 1,
        disruptions: bool = False,
    ) -> None:
        require_counts(count=count, threads=threads)
        if record_stops and count != 1:
            raise ValueError("Only a single plant keeps a stop log. Leave record_stops out.")
        self.scenario, self.threads = scenario, min(threads, count)
        self.blueprint = blueprint_of(scenario, disruptions)
        self.cold_state = self.blueprint.cold_state.copy()
        clock = unpack(State, self.cold_state).clock
        clock["noisy"], clock["draws_incidents"] = noise, incidents
        clock["plays_counts"] = scenario.counted is not None
        self.states = np.tile(self.cold_state, (count, 1))
        self._make_spares()
        self.log = NO_LOG
        if record_stops:
            most_calls = scenario.horizon_s // self.tables.platforms["min_headway_s"] + 2
            self.log = np.zeros(int(most_calls.sum()), records.CALL)

    def __len__(self) -> int:
        return len(self.states)

    @property
    def tables(self) -> Tables:
        shared = self.blueprint.tables.view()
        shared.flags.writeable = False
        return unpack(Tables, shared)

    @property
    def longest_step_s(self) -> float:
        """With steps no longer than this, every train's order reaches it before it arrives."""
        legs = self.tables.legs
        shortest_s = legs["min_run_s"][legs["to_stop"] != NO_STOP].min()
        return min(USUAL_STEP_S, float(math.floor(shortest_s)))

    def state(self, index: int = 0) -> State:
        """Live views of one day's state."""
        return unpack(State, self.states[index])

    def ledger(self, index: int = 0) -> dict[str, float]:
        return dict(zip(ENTRIES, self.state(index).ledger[TOTAL].tolist(), strict=True))

    def stop_log(self) -> Array:
        """The calls completed since the start, in order of departure."""
        if not len(self.log):
            raise RuntimeError("No stop log was kept. Pass record_stops=True.")
        return self.log[: self.state().clock["logged"]].copy()

    def reset(self, keys: Sequence[int] | Array, chosen: Bools | None = None) -> None:
        """Begin the days that the 64-bit `keys` stand for."""
        keys = np.array(keys, dtype=np.uint64).reshape(len(self))
        chosen = np.ones(len(self), bool) if chosen is None else chosen.reshape(len(self))
        arguments = self.blueprint.tables, self.states, self.cold_state, keys, chosen, NO_LOG
        if self.threads > 1:
            share(kernels.reset_shared, self.threads, *arguments)
        else:
            kernels.reset(*arguments)

    def order(
        self,
        *,
        headways_s: ArrayLike | None = None,
        legs: ArrayLike | None = None,
        quotas: ArrayLike | None = None,
        holds_s: ArrayLike | None = None,
        turns: ArrayLike | None = None,
    ) -> None:
        """Give every day the same orders: a headway by line, a quota by platform, and by train
        a row of running-time change, dwell change and skip. With disruptions, by train: for how
        long from now it leaves no platform, and whether it turns short."""
        state = self.state()
        if not self.tables.settings["disrupted"] and not (holds_s is None and turns is None):
            raise ValueError("Only a plant with disruptions=True holds trains and turns them.")
        kernels.order(
            self.blueprint.tables,
            self.states,
            _orders(headways_s, (len(state.depots),)),
            _orders(legs, (len(state.trains), 3)),
            _orders(quotas, (len(state.crowds),)),
            _orders(holds_s, (len(state.trains),)),
            _orders(turns, (len(state.trains),)),
        )

    def run(self, until_s: float = math.inf) -> None:
        """Advance under the standing orders, at most to the end. Days already there stay."""
        if math.isnan(until_s):
            raise ValueError("until_s is NaN. Give a number.")
        if (unpack(State, self.states).clock["now_s"] < 0).any():
            raise RuntimeError("A day has not begun. Call reset before run.")
        until_s = min(float(until_s), self.scenario.horizon_s)
        kernels.run(self.blueprint.tables, self.states, self.spare, until_s, self.log)

    def end_early(self) -> None:
        """Charge now what the end would. For a rollout, which must then go no further."""
        kernels.end_early(self.blueprint.tables, self.states, self.spare, NO_LOG)

    def branch(self, count: int = 1, index: int = 0) -> Self:
        """Exact copies of one day, its true future included, with no stop log."""
        require_counts(count=count)
        branch = copy.copy(self)
        branch.states, branch.log = np.tile(self.states[index], (count, 1)), NO_LOG
        branch.threads = min(self.threads, count)
        branch._make_spares()
        return branch

    def redraw(self, keys: Sequence[int] | Array, *, noise: bool = True) -> None:
        """Keep the present, and draw the future afresh: this makes a branch a forecast."""
        keys = np.array(keys, dtype=np.uint64).reshape(len(self))
        noisy = noise and bool(self.state().clock["noisy"])
        kernels.redraw(self.blueprint.tables, self.states, keys, noisy)

    def forget_written_incidents(self) -> None:
        """From the next reset on, the scenario's own incidents do not happen."""
        cold = unpack(State, self.cold_state)
        cold.incidents["start_s"] = cold.blockages["start_s"] = math.inf

    def _make_spares(self) -> None:
        """Room in which each thread works out a day's end."""
        self.spares = np.zeros((self.threads, len(self.cold_state)), np.uint8)
        self.spare = self.spares[0]


def _orders(given: ArrayLike | None, shape: tuple[int, ...]) -> Array:
    if given is None:
        return np.zeros((0, *shape[1:]))
    orders = np.array(np.broadcast_to(np.asarray(given), shape), dtype=np.float64, order="C")
    if np.isnan(orders).any():
        raise ValueError("An order is NaN. Give a number.")
    return orders
