"""The rows of a batch on a set: the member that each plays, and where the kernel finds it."""

import copy
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from ..arrays import Array, Bools, Bytes
from ..errors import InputError
from ..plant.blueprint import blueprint_of
from ..plant.packing import overlay
from ..plant.records import Tables
from ..plant.tables import COUNTED_TABLES
from ..scenario import Scenario, ScenarioSet
from .fields import WORD, Column
from .roles import mixing
from .simulation import Progress, Simulation, team_on
from .task import Task
from .team import ROLES, widest

_MOST_PATTERNS = 64  # a generated set has another kind for each member


class Rows:
    """Every `MixedSimulation` that observes the batch shares this one object.

    Args:
        task: The rows' task.
        source: The set.
        count: Rows.
        threads: That step them.
        options: Further arguments of each row's `Simulation`.
    """

    def __init__(
        self, task: Task, source: ScenarioSet, count: int, threads: int, options: dict[str, Any]
    ) -> None:
        self._task, self._options, self._threads = task, options, threads
        self.team = widest([team_on(task, each) for each in source.expected])
        self.room = np.array([self.team.count(role) for role in ROLES])
        self._state_size = max(
            len(blueprint_of(each, task.disruptions).cold_state) for each in source.expected
        )
        self._patterns: dict[tuple[Scenario, bool], Simulation] = {}
        first = source.member(source.pick(0))
        self.progress = Progress(np.zeros(count))
        self._hold([self._open(first) for _ in range(count)])

    def play(self, members: Mapping[int, Scenario]) -> None:
        """Give some rows the members that they will play next."""
        rows = {x: self._open(y) for x, y in members.items() if y is not self.rows[x].scenario}
        for row in rows.values():
            self._require_fit(row)
        if (size := max((len(x.plant.cold_state) for x in rows.values()), default=0)) > (
            self._state_size
        ):
            self._state_size = size
            self._hold(self.rows)
        for index, row in rows.items():
            self._place(index, row)
        for index in members:
            self.rows[index].progress.has_begun = True

    def branch(self, count: int, index: int) -> Self:
        """Exact copies of one row."""
        branch = object.__new__(type(self))
        vars(branch).update(vars(self))
        branch.progress = self.progress.branch(count, index)
        branch._hold([self.rows[index].branch() for _ in range(count)])
        return branch

    def places(self, observation: str) -> Array:
        """By row: the addresses that the kernel needs, with a built-in observation."""
        if observation not in self._places:
            places = np.zeros(len(self.rows), mixing.PLACE)
            for index in range(len(places)):
                places[index] = self._addresses(index, observation)
            self._places[observation] = places
        return self._places[observation]

    def read(self, table: str, name: str) -> Array:
        """As `Simulation.read`, with zeros where a row's scenario is smaller than the others."""
        if (table, name) not in self._columns:
            self._columns[table, name] = self._padded(table, name)
        (values, dtype), lacking = self._columns[table, name]
        if dtype is None:
            return values.copy()
        read = self._states.view(dtype).take(values)
        read[lacking] = 0
        return read

    def _padded(self, table: str, name: str) -> tuple[Column, Bools]:
        columns = [row.column(table, name) for row in self.rows]
        lengths = np.array([len(column.values) for column in columns])
        width = max(lengths.max(), self.team.count(table.removesuffix("s")))
        lacking = np.arange(width) >= lengths[:, None]
        values = np.zeros(lacking.shape, columns[0].values.dtype)
        values[~lacking] = np.concatenate([column.values for column in columns])
        if (dtype := columns[0].dtype) is not None:
            values += np.arange(len(columns))[:, None] * (self._state_size // WORD)
        return Column(values, dtype), lacking

    def _pattern(self, scenario: Scenario) -> Simulation:
        """Real days of one kind share their prices, their team and their rules."""
        kind = scenario.expected, scenario.counted is None
        if (pattern := self._patterns.pop(kind, None)) is None:
            pattern = Simulation(self._task, scenario=scenario, **self._options)
        self._patterns[kind] = pattern
        if len(self._patterns) > _MOST_PATTERNS:
            del self._patterns[next(iter(self._patterns))]
        return pattern

    def _open(self, scenario: Scenario) -> Simulation:
        row = copy.copy(self._pattern(scenario))
        row.source = row.scenario = scenario
        row.plant, row.progress = copy.copy(row.plant), copy.copy(row.progress)
        row.plant.scenario = scenario
        row.plant.blueprint = blueprint_of(scenario, self._task.disruptions)
        return row

    def _require_fit(self, row: Simulation) -> None:
        """The kernel checks no index."""
        team, name = self.team, row.scenario.name
        if row.team.choices > team.choices or any(row.team.count(x) > team.count(x) for x in ROLES):
            raise InputError(f"{name} is larger than its set's spaces. Play it by itself.")
        if row.cost_parts != self.rows[0].cost_parts:
            raise InputError(
                f"{self._task.id} weighs other ledger entries on {name} than on "
                f"{self.rows[0].scenario.name}. Give the same ones, in the same order, on all."
            )

    def _hold(self, rows: list[Simulation]) -> None:
        self.rows = list(rows)
        self._places: dict[str, Array] = {}
        self._columns: dict[tuple[str, str], tuple[Column, Bools]] = {}
        self._tables: list[tuple[Bytes, ...]] = [()] * len(rows)
        # In one block, as a plain batch's are: the processor finds its way through that faster.
        self._states = np.zeros((len(rows), self._state_size), np.uint8)
        self.spares = np.zeros((min(self._threads, len(rows)), self._state_size), np.uint8)
        self.reward_scales = np.ones(len(rows))
        for index, row in enumerate(rows):
            own = row.plant.states
            self._place(index, row)
            row.plant.states[:] = own

    def _place(self, index: int, row: Simulation) -> None:
        plant, scenario = row.plant, row.scenario
        plant.states = self._states[index : index + 1, : len(plant.cold_state)]
        row.progress.hook_costs = self.progress.hook_costs[index : index + 1]
        usual = own = plant.blueprint.tables
        if scenario.counted is not None:
            # Days of one kind read one copy of the network, which stays in the processor's cache.
            usual = self._pattern(scenario).plant.blueprint.tables
        # With both, so that no address outlives its array.
        self._tables[index] = overlay(Tables, usual, own, COUNTED_TABLES), usual, own
        self.rows[index], self.reward_scales[index] = row, row.reward_scale
        for observation, places in self._places.items():
            places[index] = self._addresses(index, observation)
        self._columns.clear()

    def _addresses(self, index: int, observation: str) -> tuple[int, ...]:
        row = self.rows[index]
        rules = row.packed_rules(observation, self.team.choices)  # which the row keeps
        arrays = self._tables[index][0], rules, row.plant.states, row.plant.cold_state
        return *(x.ctypes.data for x in arrays), len(row.plant.cold_state)

    def __getstate__(self) -> dict[str, Any]:
        addressed = "_states", "_tables", "_places", "_columns"
        return {name: value for name, value in vars(self).items() if name not in addressed}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A copy's arrays lie at other addresses."""
        vars(self).update(state)
        self._hold(self.rows)
