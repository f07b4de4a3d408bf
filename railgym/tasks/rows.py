"""The rows of a batch on a set: each one's member, and the addresses that the kernel needs."""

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
from .progress import Progress
from .roles import set_stepping
from .simulation import Simulation, team_on
from .task import Task
from .team import ROLES, widest

_MOST_TEMPLATES = 64  # a generated set needs one for each member


class Rows:
    """The state of a `MixedSimulation`. All the results of its `observed_by` share this object.

    Args:
        task: The rows' task.
        source: The set of scenarios.
        count: The number of rows.
        threads: How many threads step them.
        options: Further arguments of each row's `Simulation`.
    """

    def __init__(
        self, task: Task, source: ScenarioSet, count: int, threads: int, options: dict[str, Any]
    ) -> None:
        self._task, self._options, self._threads = task, options, threads
        self.team = widest([team_on(task, each) for each in source.expected])
        self.role_sizes = np.array([self.team.count(role) for role in ROLES])
        self._state_size = max(
            len(blueprint_of(each, task.disruptions).cold_state) for each in source.expected
        )
        self._templates: dict[tuple[Scenario, bool], Simulation] = {}
        first = source.member(source.pick(0))
        self.progress = Progress(np.zeros(count))
        self._allocate([self._new_row(first) for _ in range(count)])

    def assign(self, members: Mapping[int, Scenario]) -> None:
        """Give some rows the members for their next episodes."""
        rows = {x: self._new_row(y) for x, y in members.items() if y is not self.rows[x].scenario}
        for row in rows.values():
            self._require_fit(row)
        if (size := max((len(x.plant.cold_state) for x in rows.values()), default=0)) > (
            self._state_size
        ):
            self._state_size = size
            self._allocate(self.rows)
        for index, row in rows.items():
            self._install(index, row)
        for index in members:
            self.rows[index].progress.has_begun = True

    def branch(self, count: int, index: int) -> Self:
        """Exact copies of one row."""
        branch = object.__new__(type(self))
        vars(branch).update(vars(self))
        branch.progress = self.progress.branch(count, index)
        branch._allocate([self.rows[index].branch() for _ in range(count)])
        return branch

    def addresses(self, observation: str) -> Array:
        """By row: the addresses that the kernel needs, with a built-in observation."""
        if observation not in self._address_tables:
            addresses = np.zeros(len(self.rows), set_stepping.ADDRESSES)
            for index in range(len(addresses)):
                addresses[index] = self._addresses_of(index, observation)
            self._address_tables[observation] = addresses
        return self._address_tables[observation]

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

    def _template(self, scenario: Scenario) -> Simulation:
        """A simulation to copy. Real days of one kind share their prices, team and task tables."""
        kind = scenario.expected, scenario.counted is None
        if (template := self._templates.pop(kind, None)) is None:
            template = Simulation(self._task, scenario=scenario, **self._options)
        self._templates[kind] = template
        if len(self._templates) > _MOST_TEMPLATES:
            del self._templates[next(iter(self._templates))]
        return template

    def _new_row(self, scenario: Scenario) -> Simulation:
        row = copy.copy(self._template(scenario))
        row.source = row.scenario = scenario
        row.plant, row.progress = copy.copy(row.plant), copy.copy(row.progress)
        row.plant.scenario = scenario
        row.plant.blueprint = blueprint_of(scenario, self._task.disruptions)
        return row

    def _require_fit(self, row: Simulation) -> None:
        """Refuse a member that the flat arrays are too small for, as the kernel checks no index."""
        team, name = self.team, row.scenario.name
        if row.team.choices > team.choices or any(row.team.count(x) > team.count(x) for x in ROLES):
            raise InputError(f"{name} is larger than its set's spaces. Run it by itself.")
        if row.cost_parts != self.rows[0].cost_parts:
            raise InputError(
                f"{self._task.id} weighs other ledger entries on {name} than on "
                f"{self.rows[0].scenario.name}. Give the same ones, in the same order, on all."
            )

    def _allocate(self, rows: list[Simulation]) -> None:
        self.rows = list(rows)
        self._address_tables: dict[str, Array] = {}
        self._columns: dict[tuple[str, str], tuple[Column, Bools]] = {}
        self._tables: list[tuple[Bytes, ...]] = [()] * len(rows)
        # One block for all states, as in a plain batch, is faster to step through.
        self._states = np.zeros((len(rows), self._state_size), np.uint8)
        self.spares = np.zeros((min(self._threads, len(rows)), self._state_size), np.uint8)
        self.reward_scales = np.ones(len(rows))
        for index, row in enumerate(rows):
            own = row.plant.states
            self._install(index, row)
            row.plant.states[:] = own

    def _install(self, index: int, row: Simulation) -> None:
        plant, scenario = row.plant, row.scenario
        plant.states = self._states[index : index + 1, : len(plant.cold_state)]
        row.progress.hook_costs = self.progress.hook_costs[index : index + 1]
        usual = own = plant.blueprint.tables
        if scenario.counted is not None:
            # Real days of one kind share their network's tables, which then stay in the CPU cache.
            usual = self._template(scenario).plant.blueprint.tables
        # The overlay holds only addresses, so both arrays are kept with it.
        self._tables[index] = overlay(Tables, usual, own, COUNTED_TABLES), usual, own
        self.rows[index], self.reward_scales[index] = row, row.reward_scale
        for observation, addresses in self._address_tables.items():
            addresses[index] = self._addresses_of(index, observation)
        self._columns.clear()

    def _addresses_of(self, index: int, observation: str) -> tuple[int, ...]:
        row = self.rows[index]
        task_tables = row.task_tables(observation, self.team.choices)  # the row keeps them alive
        arrays = self._tables[index][0], task_tables, row.plant.states, row.plant.cold_state
        return *(x.ctypes.data for x in arrays), len(row.plant.cold_state)

    def __getstate__(self) -> dict[str, Any]:
        addressed = "_states", "_tables", "_address_tables", "_columns"
        return {name: value for name, value in vars(self).items() if name not in addressed}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A copy's arrays have other addresses, so they are looked up again."""
        vars(self).update(state)
        self._allocate(self.rows)
