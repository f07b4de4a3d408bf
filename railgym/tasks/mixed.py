"""A task on a set of scenarios. Each row of the batch runs one member of the set at a time."""

import copy
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, Bools, Floats, Observation
from ..errors import require_counts
from ..plant import Plant
from ..plant.blueprint import NO_LOG
from ..plant.threads import run_on_threads
from ..scenario import AnySource, Scenario, ScenarioSet, load_scenarios
from .roles import set_stepping
from .rows import Rows
from .simulation import Simulation, Step
from .task import Task, Weights


def open_simulation(
    task: Task, count: int = 1, *, scenario: AnySource | None = None, **options: Any
) -> Simulation:
    """A `Simulation` if `scenario` is a single one, or a `MixedSimulation` if it is a set.

    Args:
        task: The task, as `get_task` returns it.
        count: The number of rows of the batch.
        scenario: A name, a folder, a `Scenario`, a set, or a list of them. None takes the task's.
        **options: `noise`, `incidents`, `record_stops` and `threads`, as for `Simulation`.
    """
    loaded = load_scenarios(task.scenario if scenario is None else scenario)
    if isinstance(loaded, ScenarioSet):
        return MixedSimulation(task, count, scenario=loaded, **options)
    return Simulation(task, count, scenario=loaded, **options)


class MixedSimulation(Simulation):
    """A `Simulation` whose rows each run a member of a set of scenarios.

    `team` has room for every member's agents, and those that a member lacks are idle. `scenario`,
    `plant`, `step_s`, `weights` and `reward_scale` are the first row's.

    Args:
        task: The task, as `get_task` returns it.
        count: The number of rows.
        scenario: The set.
        threads: How many threads share the rows.
        **options: `noise`, `incidents` and `record_stops`, as for `Simulation`.
    """

    is_padded = True

    def __init__(
        self, task: Task, count: int = 1, *, scenario: ScenarioSet, threads: int = 1, **options: Any
    ) -> None:
        require_counts(count=count, threads=threads)
        if options.get("record_stops") and count != 1:
            raise ValueError("Only a single plant keeps a stop log. Leave record_stops out.")
        self.task, self.source = task, scenario
        self._batch = Rows(task, scenario, count, threads, options)
        self.team, self.cost_parts = self._batch.team, self.rows[0].cost_parts
        self.progress = self._batch.progress
        self._set_up_observation()

    def __len__(self) -> int:
        return len(self._batch.rows)

    @property
    def rows(self) -> list[Simulation]:
        """For each row, a plain simulation of its member, which shares its state with this one."""
        return self._batch.rows

    @property
    def reward_scales(self) -> Floats:  # type: ignore[override]
        """Each row's `reward_scale`."""
        return self._batch.reward_scales

    @property
    def scenario(self) -> Scenario:  # type: ignore[override]
        """The first row's member of the set."""
        return self.rows[0].scenario

    @property
    def plant(self) -> Plant:  # type: ignore[override]
        """The first row's simulator."""
        return self.rows[0].plant

    @property
    def step_s(self) -> float:  # type: ignore[override]
        """The length of the first row's step, in seconds."""
        return self.rows[0].step_s

    @property
    def reward_scale(self) -> float:  # type: ignore[override]
        """The cost for which an env gives the first row a reward of -1."""
        return self._batch.rows[0].reward_scale

    @property
    def _weights(self) -> Weights:  # type: ignore[override]
        return self.rows[0]._weights

    def row(self, index: int = 0) -> tuple[Simulation, int]:
        return self.rows[index].observed_by(self.task.observation), 0

    def current_row(self) -> Simulation:
        """The first row's simulation. It is a new object whenever the member changes."""
        return self.rows[0]

    def now_s(self, index: int = 0) -> float:
        return self.rows[index].now_s()

    def read(self, table: str, name: str) -> Array:
        return self._batch.read(table, name)

    def reset(
        self,
        keys: Sequence[int] | Array,
        chosen: Bools | None = None,
        members: Sequence[str | None] | None = None,
    ) -> Step:
        """Begin new episodes, each on a member of the set, and observe every row.

        Args:
            keys: A 64-bit seed for each row. It decides all the episode's random draws.
            chosen: A flag for each row: whether to reset it. None resets all.
            members: For each row, the name of its member. With None the row's key picks one.
        """
        self._require_whole_start(chosen)
        assert isinstance(self.source, ScenarioSet)
        keys = np.array(keys, dtype=np.uint64).reshape(len(self))
        chosen = self._all_rows if chosen is None else chosen.reshape(len(self))
        # All are loaded first, so that a wrong name changes nothing.
        loaded = {}
        for index in np.flatnonzero(chosen).tolist():
            name = members[index] if members else None
            name = self.source.pick(int(keys[index])) if name is None else name
            loaded[index] = self.source.member(name)
        batch = self._batch
        batch.assign(loaded)
        run_on_threads(
            set_stepping.reset,
            len(batch.spares),
            batch.addresses(self._built_in),
            keys,
            chosen,
            NO_LOG,
        )
        self.progress.restart(chosen)
        return self.observe()

    def branch(self, count: int = 1, index: int = 0) -> Self:
        require_counts(count=count)
        branch = copy.copy(self)
        branch._batch = self._batch.branch(count, index)
        branch.progress = branch._batch.progress
        branch._size_batch()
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
        self, actions: Floats, active: Bools, outcomes: Floats, obs: Observation, masks: Array
    ) -> int:
        batch = self._batch
        addresses, spares = batch.addresses(self._built_in), batch.spares
        if not (fault := set_stepping.find_fault(addresses, actions, active)):
            given = actions, active, outcomes, obs, masks, batch.rows[0].plant.log
            run_on_threads(
                set_stepping.step, len(spares), addresses, batch.role_sizes, spares, *given
            )
        return fault

    def _set_up_task_tables(self) -> None:
        """Nothing to do, since each row has its own."""
