"""A task on a scenario, for a batch of episodes. Every env is a thin wrapper of this."""

import copy
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, Bools, Bytes, Floats, Observation
from ..plant import Plant
from ..plant.threads import run_on_threads
from ..scenario import Scenario, ScenarioSet, ScenarioSource, load_scenario
from ..scenario.cities import rebuild_advice
from .calibration import cost_of, plant_without_incidents, reward_scale
from .fields import Column, find_column
from .hooks import HOOK_PART, hook_cost, hook_observation
from .observers import built_in_of, is_built_in
from .priced import weights_and_cost
from .progress import Progress
from .roles import stepping
from .state_view import StateView, StepView
from .task import Task, Weights
from .task_tables import pack_task_tables
from .team import Team, build_team
from .timetable_actions import timetable_action

_FAULTS = {
    stepping.NOT_A_NUMBER: (ValueError, "The action holds NaN. Give numbers only."),
    stepping.NOT_WHOLE: (ValueError, "This task's actions are discrete. Give whole numbers."),
    stepping.ENDED: (RuntimeError, "The episode has ended. Call reset() before stepping on."),
}


class Step(NamedTuple):
    """What a step returns: new arrays, with a row for each episode of the batch."""

    observations: Observation  # the flat observation of all agents
    outcomes: Floats  # the columns `stepping.IS_OVER` and `COST`, and then the `cost_parts`
    masks: Array  # the flat action mask


def step_of(task: Task, plant: Plant) -> float:
    """The length of the task's step on the plant's scenario, in seconds."""
    return task.phase_s or plant.longest_step_s


def team_on(task: Task, scenario: Scenario) -> Team:
    """The task's agents on a scenario."""
    plant = Plant(scenario)
    return build_team(task, plant.tables, step_of(task, plant))


class Simulation:
    """A task on one scenario, for a batch of episodes. Each episode is a row of the batch.

    Every env holds one as `env.unwrapped.simulation`. It takes flat actions and returns costs,
    where an env returns rewards, and it never resets by itself. For a set of scenarios, see
    `open_simulation`.

    Args:
        task: The levers, the observation and the cost, as `get_task` returns them.
        count: The number of rows.
        scenario: A bundled name, a folder or a `Scenario`. None takes the task's own.
        noise: Whether demand, running times and dwells are random. False gives the expected demand,
            or a real day's counted demand, with no disturbance and no random incident.
        incidents: Whether random incidents happen. None leaves that to the task.
        record_stops: Whether to keep the log that `plant.stop_log()` returns. It needs `count=1`.
        threads: How many threads share the rows.

    Attributes:
        task: The task.
        scenario: The loaded scenario.
        plant: The simulator.
        team: The agents, and where each is in the flat action and observation.
        step_s: The length of a step, in seconds.
        cost_parts: The names of the cost's parts: ledger entries, and "hook" with a cost hook.
        reward_scale: The cost for which an env gives a reward of -1.
    """

    is_padded = False  # whether its arrays have room for agents that some rows lack

    def __init__(
        self,
        task: Task,
        count: int = 1,
        *,
        scenario: ScenarioSource | None = None,
        noise: bool = True,
        incidents: bool | None = None,
        record_stops: bool = False,
        threads: int = 1,
    ) -> None:
        self.task = task
        self.scenario = load_scenario(task.scenario if scenario is None else scenario)
        if task.disruptions and (advice := rebuild_advice(self.scenario)):
            warnings.warn(advice, stacklevel=2)
        self.source: Scenario | ScenarioSet = self.scenario  # what the episodes are drawn from
        self.plant = Plant(
            self.scenario,
            count,
            noise=noise,
            incidents=task.incidents if incidents is None else incidents,
            record_stops=record_stops,
            threads=threads,
            disruptions=task.disruptions,
        )
        self.step_s: float = step_of(task, self.plant)
        self.team = build_team(task, self.plant.tables, self.step_s)
        self._weights, cost = weights_and_cost(task, self.scenario.expected)
        self.cost_parts = (*self._weights, *([HOOK_PART] if task.cost else []))
        self.progress = Progress(np.zeros(count))
        # Copies share these two, which depend on the task and the network alone.
        self._packed_tables: dict[tuple[str, int], Bytes] = {}
        self._columns: dict[tuple[str, str], Column] = {}
        self._set_up_observation()
        cost = self._hook_cost_of_timetable() if task.cost else cost
        self.reward_scale = reward_scale(self.scenario, cost, self.step_s)
        self.reward_scales: float | Floats = self.reward_scale  # for all rows, or for each

    def __len__(self) -> int:
        return len(self.plant)

    def row(self, index: int = 0) -> "tuple[Simulation, int]":
        """The simulation of a single scenario that holds a row, and the row's index in it.

        Args:
            index: The row of this batch.
        """
        return self, index

    @property
    def weights(self) -> Weights:
        """The cost of one unit of each ledger entry."""
        return dict(self._weights)

    def now_s(self, index: int = 0) -> float:
        """The present time, in seconds from the scenario's start.

        Args:
            index: The row.
        """
        own, index = self.row(index)
        return float(own.plant.state(index).clock["now_s"])

    def cost(self, index: int = 0) -> float:
        """The episode's cost so far.

        Args:
            index: The row.
        """
        if self.task.cost:
            return float(self.progress.hook_costs[index])
        own, index = self.row(index)
        return cost_of(own.plant.ledger(index), own._weights)

    def cost_by_part(self, index: int = 0) -> dict[str, float]:
        """The episode's cost so far, by the names in `cost_parts`.

        Args:
            index: The row.
        """
        own, row = self.row(index)
        ledger = own.plant.ledger(row)
        parts = {entry: weight * ledger[entry] for entry, weight in own._weights.items()}
        if self.task.cost:
            parts[HOOK_PART] = self.cost(index) - sum(parts.values())
        return parts

    def observed_by(self, observation: Any) -> Self:
        """The same live episodes with another observation. Stepping either one steps both.

        Args:
            observation: "local", "network" or an `ObservationBuilder`.
        """
        ours = self.task.observation
        if observation is ours or (is_built_in(observation) and observation == ours):
            return self
        other = copy.copy(self)
        other.task = self.task.changed(observation=observation)
        other.team = self.team.observing(observation)
        other._set_up_observation()
        return other

    def team_for(self, observation: str) -> Team:
        """The same agents, laid out for a built-in observation.

        Args:
            observation: "local" or "network".
        """
        is_ours = observation == self._built_in
        return self.built_in_team if is_ours else self.team.observing(observation)

    def built_in_observations(self, observation: str) -> Observation:
        """The present flat observations of every row.

        Args:
            observation: "local" or "network".
        """
        return self.observed_by(observation).observe().observations

    def column(self, table: str, name: str) -> Column:
        """Where a field is stored, which `read` uses.

        Args:
            table: A key of `fields.FIELDS`, such as "trains".
            name: One of that table's fields, such as "load".
        """
        if (table, name) not in self._columns:
            self._columns[table, name] = find_column(
                self.plant, self.team.gate_stops, self.step_s, table, name
            )
        return self._columns[table, name]

    def read(self, table: str, name: str) -> Array:
        """A copy of one field that hooks may read, with a first axis for the rows.

        Args:
            table: A key of `fields.FIELDS`, such as "trains".
            name: One of that table's fields, such as "load".
        """
        values, dtype = self.column(table, name)
        if dtype is None:
            return values[None].repeat(len(self), axis=0)
        return self.plant.states.view(dtype).take(values, axis=1)

    def exists(self, role: str) -> Bools:
        """By row and agent: whether the row's scenario has that agent. Only a set lacks any.

        Args:
            role: "line", "train" or "gate".
        """
        return self.read(f"{role}s", "exists")

    def reset(
        self,
        keys: Sequence[int] | Array,
        chosen: Bools | None = None,
        members: Sequence[str | None] | None = None,
    ) -> Step:
        """Begin new episodes, and observe every row.

        Args:
            keys: A 64-bit seed for each row. It decides all the episode's random draws.
            chosen: A flag for each row: whether to reset it. None resets all.
            members: Ignored here. See `MixedSimulation.reset`.

        Raises:
            RuntimeError: If the first reset leaves out a row.
        """
        self._require_whole_start(chosen)
        self.plant.reset(keys, chosen)
        self.progress.restart(self._all_rows if chosen is None else chosen.reshape(len(self)))
        return self.observe()

    def observe(self) -> Step:
        """The present observations and masks, without a step. The outcomes are all zero."""
        return self.step(np.zeros(self._action_shape), ~self._all_rows)

    def step(self, actions: ArrayLike, active: Bools | None = None) -> Step:
        """Apply the actions, advance by `step_s` and observe every row.

        Args:
            actions: The flat actions, (rows, `team.action_size`).
            active: A flag for each row: whether to step it. None steps all. The others are only
                observed, and their outcomes are zero.

        Raises:
            ValueError: If the shape is wrong, or an action has NaN or a fraction for a choice.
            RuntimeError: If no episode has begun, or an active row's has ended.
        """
        if not self.progress.has_begun:
            raise RuntimeError("No episode has begun. Call reset() first.")
        actions = np.array(actions, np.float64, order="C")
        if actions.shape != self._action_shape:
            raise ValueError(
                f"The actions have shape {actions.shape}. Give shape {self._action_shape}."
            )
        observations = np.empty(self._observation_shape, np.float32)
        outcomes, masks = np.empty(self._outcome_shape), np.empty(self._mask_shape, np.int8)
        active = self._all_rows if active is None else active
        # Copies, since the kernel writes over both.
        before = self.task.cost and (self.read("ledger", "totals"), actions.copy())
        if fault := self._advance(actions, active, outcomes, observations, masks):
            error, message = _FAULTS[fault]
            raise error(message)
        if before:
            outcomes = self._with_hook_cost(outcomes, observations, active, *before)
        if self._has_builder:
            view = StateView(self, {self._built_in: observations})
            observations = hook_observation(self.task.observation, self, view, observations)
        return Step(observations, outcomes, masks)

    def branch(self, count: int = 1, index: int = 0) -> Self:
        """A new batch of exact copies of one row.

        They hold its true future, so a policy that uses them is clairvoyant. See `forecast`.

        Args:
            count: The number of copies.
            index: The row to copy.
        """
        if not self.progress.has_begun:
            raise RuntimeError("No episode has begun. Call reset() first.")
        branch = copy.copy(self)
        branch.plant = self.plant.branch(count, index)
        branch.progress = self.progress.branch(count, index)
        branch._size_batch()
        return branch

    def forecast(self, keys: Sequence[int] | Array, index: int = 0, *, noise: bool = True) -> Self:
        """A new batch of copies of one row's present state, each with a newly sampled future.

        Args:
            keys: A 64-bit seed for each copy's future.
            index: The row to copy.
            noise: Whether those futures are random. False gives the mean demand, with no
                disturbance and no new incident.
        """
        forecast = self.branch(len(keys), index)
        forecast.plant.redraw(keys, noise=noise)
        return forecast

    def preview(self, action: ArrayLike) -> Plant:
        """A copy of the first row's plant that has taken an action, but has not yet advanced.

        With `Plant.run` it goes through the step in parts, as for an animation.

        Args:
            action: One flat action.
        """
        plant = self.plant.branch()
        orders = np.array(action, np.float64).reshape(self.team.action_size)
        stepping.apply_only(plant.blueprint.tables, self._task_tables, plant.states[0], orders)
        return plant

    def _require_whole_start(self, chosen: Bools | None) -> None:
        if chosen is not None and not self.progress.has_begun and not chosen.all():
            raise RuntimeError("Reset the whole batch once before resetting a part of it.")

    def _advance(
        self, actions: Floats, active: Bools, outcomes: Floats, obs: Observation, masks: Array
    ) -> int:
        plant = self.plant
        batch = plant.blueprint.tables, self._task_tables, plant.states
        arrays: tuple[Any, ...] = actions, active, outcomes, obs, masks, plant.log
        if plant.threads == 1:
            return stepping.step(*batch, plant.spare, *arrays)
        if not (fault := stepping.find_fault(*batch, actions, active)):
            run_on_threads(stepping.step_shared, plant.threads, *batch, plant.spares, *arrays)
        return fault

    def _with_hook_cost(
        self, outcomes: Floats, obs: Observation, active: Bools, ledger: Floats, actions: Floats
    ) -> Floats:
        assert self.task.cost is not None
        hooked = np.zeros((len(outcomes), outcomes.shape[1] + 1))
        hooked[:, :-1] = outcomes
        if active.any():
            weighted = outcomes[:, stepping.COST]
            view = StepView(self, {self._built_in: obs}, ledger, actions, weighted)
            costs, by_agent = hook_cost(self.task.cost, self, view, active)
            self.progress.book(costs, by_agent)
            hooked[:, stepping.COST], hooked[:, -1] = costs, costs - weighted
        return hooked

    def _hook_cost_of_timetable(self) -> float:
        """The cost hook's total in the one fixed episode that scales the rewards."""
        assert self.task.cost is not None
        episode = copy.copy(self.observed_by(self._built_in))
        episode.plant = plant_without_incidents(
            self.scenario, noise=True, disruptions=self.task.disruptions
        )
        episode.progress = Progress(np.zeros(1))
        episode._size_batch()
        episode.reset([0])
        cost = 0.0
        while (now_s := episode.now_s()) < self.scenario.horizon_s:
            ledger, actions = (
                episode.read("ledger", "totals"),
                timetable_action(episode)[None] * 1.0,
            )
            earlier = cost_of(episode.plant.ledger(), self._weights)
            episode.plant.run(now_s + self.step_s)  # with no order, as in `weights_and_cost`
            weighted = np.array([cost_of(episode.plant.ledger(), self._weights) - earlier])
            view = StepView(episode, {}, ledger, actions, weighted)
            cost += hook_cost(self.task.cost, episode, view, episode._all_rows)[0][0]
        return cost

    def _set_up_observation(self) -> None:
        observation = self.task.observation
        self._built_in, self._has_builder = built_in_of(observation), not is_built_in(observation)
        # The layout that the kernel writes, before a builder adds to it.
        self.built_in_team = self.team.observing(self._built_in) if self._has_builder else self.team
        self._set_up_task_tables()
        self._size_batch()

    def _set_up_task_tables(self) -> None:
        self._task_tables = self.task_tables(self._built_in, self.team.choices)

    def _size_batch(self) -> None:
        count, team = len(self), self.built_in_team
        self._all_rows = np.ones(count, bool)
        self._action_shape = count, team.action_size
        self._observation_shape = count, team.observation_size
        self._outcome_shape = count, stepping.FIRST_PART + len(self._weights)
        self._mask_shape = count, team.action_size * max(team.choices, 1)

    def task_tables(self, observation: str, choices: int) -> Bytes:
        """The packed `TaskTables` that the kernel reads.

        Args:
            observation: "local" or "network".
            choices: How many choices each action mask has room for, or 0 for continuous actions.
        """
        if (observation, choices) not in self._packed_tables:
            self._packed_tables[observation, choices] = pack_task_tables(
                self.task,
                self.team,
                self.scenario,
                self.plant.tables,
                self.weights,
                self.step_s,
                observation,
                choices,
            )
        return self._packed_tables[observation, choices]
