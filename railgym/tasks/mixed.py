"""A task on a set of scenarios. Each row of the batch plays one member at a time."""

import copy
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, Bools, Bytes, Floats, Observation
from ..errors import require_counts
from ..plant import Plant
from ..plant.blueprint import NO_LOG, blueprint_of
from ..plant.packing import overlay
from ..plant.records import Tables
from ..plant.tables import COUNTED_TABLES
from ..plant.threads import share
from ..scenario import AnySource, Scenario, ScenarioSet, load_scenarios
from .roles import mixing
from .simulation import Simulation, Step, team_on
from .task import Task
from .team import ROLES, widest


def open_simulation(
    task: Task, count: int = 1, *, scenario: AnySource | None = None, **options: Any
) -> Simulation:
    """A `Simulation` of a scenario, or a `MixedSimulation` of a set."""
    loaded = load_scenarios(task.scenario if scenario is None else scenario)
    if isinstance(loaded, ScenarioSet):
        return MixedSimulation(task, count, scenario=loaded, **options)
    return Simulation(task, count, scenario=loaded, **options)


class MixedSimulation(Simulation):
    """`team` has room for every member's agents, and those that a member lacks are idle.

    `rows` are plain simulations of the members in play, which share their state with this one.
    `scenario`, `plant`, `step_s`, the weights and `reward_scale` are the first row's.
    """

    def __init__(
        self, task: Task, count: int = 1, *, scenario: ScenarioSet, threads: int = 1, **options: Any
    ) -> None:
        require_counts(count=count, threads=threads)
        if options.get("record_stops") and count != 1:
            raise ValueError("Only a single plant keeps a stop log. Leave record_stops out.")
        self.task, self.source, self._options = task, scenario, options
        self.team = widest([team_on(task, each) for each in scenario.expected])
        self._room = np.array([self.team.count(role) for role in ROLES])
        self._state_size = max(len(blueprint_of(each).cold_state) for each in scenario.expected)
        self._threads, self._started = threads, False
        self._patterns: dict[tuple[Scenario, bool], tuple[Simulation, Bytes]] = {}
        first = scenario.member(scenario.pick(0))
        self._hold([self._open(first) for _ in range(count)])

    def __len__(self) -> int:
        return len(self.rows)

    def row(self, index: int = 0) -> tuple[Simulation, int]:
        return self.rows[index], 0

    def row_in_play(self) -> Simulation:
        """The first row. It is another object whenever the member changes."""
        return self.rows[0]

    def reset(
        self,
        keys: Sequence[int] | Array,
        chosen: Bools | None = None,
        members: Sequence[str | None] | None = None,
    ) -> Step:
        """A row plays the member that `members` names, or else the one that its key picks."""
        self._require_whole_start(chosen)
        assert isinstance(self.source, ScenarioSet)
        keys = np.array(keys, dtype=np.uint64).reshape(len(self))
        chosen = self._everyone if chosen is None else chosen.reshape(len(self))
        # All are loaded first, so that a wrong name changes nothing.
        loaded = {}
        for index in np.flatnonzero(chosen).tolist():
            name = members[index] if members else None
            name = self.source.pick(int(keys[index])) if name is None else name
            loaded[index] = self.source.member(name)
        for index, scenario in loaded.items():
            if scenario is not self.rows[index].scenario:
                self._place(index, self._open(scenario))
            self.rows[index]._started = True
        self._follow_rows()
        share(mixing.reset, len(self._spares), self._places, keys, chosen, NO_LOG)
        self._started = True
        return self.observe()

    def branch(self, count: int = 1, index: int = 0) -> Self:
        require_counts(count=count)
        branch = copy.copy(self)
        branch._hold([self.rows[index].branch() for _ in range(count)])
        return branch

    def forecast(self, keys: Sequence[int] | Array, index: int = 0, *, noise: bool = True) -> Self:
        forecast = self.branch(len(keys), index)
        for row, key in zip(forecast.rows, keys, strict=True):
            row.plant.redraw([key], noise=noise)
        return forecast

    def preview(self, action: ArrayLike) -> Plant:
        flat = np.reshape(action, self.team.action_size)
        return self.rows[0].preview(flat[self.team.actions_of(self.rows[0].team)])

    def _advance(
        self, actions: Floats, active: Bools, outcomes: Floats, seen: Observation, masks: Array
    ) -> int:
        if not (fault := mixing.find_fault(self._places, actions, active)):
            given = actions, active, outcomes, seen, masks, self.plant.log
            share(mixing.step, len(self._spares), self._places, self._room, self._spares, *given)
        return fault

    def _pattern(self, scenario: Scenario) -> tuple[Simulation, Bytes]:
        """Real days of one kind share their prices, their team and their rules."""
        kind = scenario.expected, scenario.counted is None
        if kind not in self._patterns:
            pattern = Simulation(self.task, scenario=scenario, **self._options)
            self._patterns[kind] = pattern, pattern.packed_rules(self.team.choices)
        return self._patterns[kind]

    def _open(self, scenario: Scenario) -> Simulation:
        row = copy.copy(self._pattern(scenario)[0])
        row.source = row.scenario = scenario
        row.plant = copy.copy(row.plant)
        row.plant.scenario, row.plant.blueprint = scenario, blueprint_of(scenario)
        return row

    def _hold(self, rows: list[Simulation]) -> None:
        self.rows = list(rows)
        self._places = np.zeros(len(rows), mixing.PLACE)
        self._addressed: list[tuple[Bytes, ...]] = [()] * len(rows)
        # In one block, as a plain batch's are: the processor finds its way through that faster.
        self._states = np.zeros((len(rows), self._state_size), np.uint8)
        self._spares = np.zeros((min(self._threads, len(rows)), self._state_size), np.uint8)
        self.reward_scales = np.ones(len(rows))
        for index, row in enumerate(rows):
            own = row.plant.states
            self._place(index, row)
            row.plant.states[:] = own
        self._follow_rows()
        self._size_batch()

    def _place(self, index: int, row: Simulation) -> None:
        plant, (pattern, rules) = row.plant, self._pattern(row.scenario)
        plant.states = self._states[index : index + 1, : len(plant.cold_state)]
        usual, own = pattern.plant.blueprint.tables, plant.blueprint.tables
        # Days of one kind read one copy of the network, which then stays in the processor's cache.
        arrays = overlay(Tables, usual, own, COUNTED_TABLES), rules, plant.states, plant.cold_state
        self._places[index] = *(x.ctypes.data for x in arrays), len(plant.cold_state)
        self._addressed[index] = *arrays, usual, own  # so that no address outlives its array
        self.rows[index], self.reward_scales[index] = row, row.reward_scale  # type: ignore[index]

    def _follow_rows(self) -> None:
        first = self.rows[0]
        self.scenario, self.plant, self.step_s = first.scenario, first.plant, first.step_s
        self._weights, self.reward_scale = first._weights, first.reward_scale
        self.cost_parts = first.cost_parts

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def __getstate__(self) -> dict[str, Any]:
        return {x: y for x, y in vars(self).items() if x not in ("_states", "_addressed")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A copy's arrays lie at other addresses."""
        vars(self).update(state)
        self._hold(self.rows)
