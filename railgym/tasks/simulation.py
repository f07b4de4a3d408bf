"""A task on a scenario, for a batch of days. Every environment is a thin view of this."""

import copy
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, Bools, Bytes, Floats, Observation
from ..plant import Plant
from ..plant.threads import share
from ..scenario import Scenario, ScenarioSet, ScenarioSource, load_scenario
from ..scenario.cities import rebuild_advice
from .calibration import basic_day, cost_of, plant_without_incidents, reward_scale
from .fields import Column, find_column
from .hooks import HOOK_PART, HookError, hook_cost, hook_observation
from .observers import built_in_of, is_built_in
from .roles import stepping
from .rules import pack_rules
from .state_view import StateView, StepView
from .task import Task, Weights
from .team import Team, build_team
from .timetabled import timetable_action

_FAULTS = {
    stepping.NOT_A_NUMBER: (ValueError, "The action holds NaN. Give numbers only."),
    stepping.NOT_WHOLE: (ValueError, "This task's actions are discrete. Give whole numbers."),
    stepping.ENDED: (RuntimeError, "The episode has ended. Call reset() before stepping on."),
}
# By scenario, for as long as that lives: the weights and the timetable's cost, for a few costs.
_CALIBRATED: WeakKeyDictionary[Scenario, list[tuple[object, Weights, float]]] = WeakKeyDictionary()
_MOST_CALIBRATED = 32


class Step(NamedTuple):
    """Fresh arrays, with a row per day. `stepping` names the columns of `outcomes`."""

    observations: Observation
    outcomes: Floats
    masks: Array


@dataclass(eq=False)
class Progress:
    """What a batch's episodes hold beside the plant. All who observe the batch share it."""

    hook_costs: Floats  # by day: the cost hook's sum so far
    agent_costs: Floats | None = None  # the same by day and agent, if the hook gives that
    has_begun: bool = False

    def restart(self, chosen: Bools) -> None:
        self.has_begun, self.hook_costs[chosen] = True, 0.0
        if self.agent_costs is not None:
            self.agent_costs[chosen] = 0.0

    def branch(self, count: int, index: int) -> "Progress":
        rows = np.full(count, index)
        by_agent = None if self.agent_costs is None else self.agent_costs[rows]
        return Progress(self.hook_costs[rows], by_agent, self.has_begun)

    def book(self, costs: Floats, by_agent: Floats | None) -> None:
        if by_agent is None and self.agent_costs is not None:
            raise HookError("The cost hook returned a dict by role before. Always return one.")
        self.hook_costs += costs
        if by_agent is not None:
            self.agent_costs = by_agent + (0.0 if self.agent_costs is None else self.agent_costs)


def _calibrated(task: Task, expected: Scenario) -> tuple[Weights, float]:
    """The task's weights on a scenario, and under them the timetable's cost on one fixed day."""
    known = _CALIBRATED.setdefault(expected, [])
    for maker, weights, cost in known:
        if maker == (task.weights, task.disruptions):
            return weights, cost
    weights = task.weights_on(expected)
    cost = cost_of(basic_day(expected, noise=True, disruptions=task.disruptions).ledger(), weights)
    known[:] = [((task.weights, task.disruptions), weights, cost), *known[: _MOST_CALIBRATED - 1]]
    return weights, cost


def step_of(task: Task, plant: Plant) -> float:
    return task.phase_s or plant.longest_step_s


def team_on(task: Task, scenario: Scenario) -> Team:
    plant = Plant(scenario)
    return build_team(task, plant.tables, step_of(task, plant))


class Simulation:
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
        self._weights, cost = _calibrated(task, self.scenario.expected)
        self.cost_parts = (*self._weights, *([HOOK_PART] if task.cost else []))
        self.progress = Progress(np.zeros(count))
        # Copies share these two, which depend on the task and the network alone.
        self._packed: dict[tuple[str, int], Bytes] = {}
        self._columns: dict[tuple[str, str], Column] = {}
        self._fit_observation()
        cost = self._timetables_hook_cost() if task.cost else cost
        self.reward_scale = reward_scale(self.scenario, cost, self.step_s)
        self.reward_scales: float | Floats = self.reward_scale  # for all rows, or for each

    def __len__(self) -> int:
        return len(self.plant)

    def row(self, index: int = 0) -> "tuple[Simulation, int]":
        """The simulation of one scenario that holds a row of the batch, and its index there."""
        return self, index

    @property
    def weights(self) -> Weights:
        """The cost of one unit of each ledger entry."""
        return dict(self._weights)

    def now_s(self, index: int = 0) -> float:
        own, index = self.row(index)
        return float(own.plant.state(index).clock["now_s"])

    def cost(self, index: int = 0) -> float:
        """The episode's cost so far."""
        if self.task.cost:
            return float(self.progress.hook_costs[index])
        own, index = self.row(index)
        return cost_of(own.plant.ledger(index), own._weights)

    def cost_by_part(self, index: int = 0) -> dict[str, float]:
        """The episode's cost so far, by the names in `cost_parts`."""
        own, row = self.row(index)
        ledger = own.plant.ledger(row)
        parts = {entry: weight * ledger[entry] for entry, weight in own._weights.items()}
        if self.task.cost:
            parts[HOOK_PART] = self.cost(index) - sum(parts.values())
        return parts

    def observed_by(self, observation: Any) -> Self:
        """The same live episodes through another observation: a built-in one, or a builder."""
        ours = self.task.observation
        if observation is ours or (is_built_in(observation) and observation == ours):
            return self
        twin = copy.copy(self)
        twin.task = self.task.changed(observation=observation)
        twin.team = self.team.observing(observation)
        twin._fit_observation()
        return twin

    def team_for(self, observation: str) -> Team:
        """The team with a built-in observation."""
        is_ours = observation == self._built_in
        return self.built_in_team if is_ours else self.team.observing(observation)

    def column(self, table: str, name: str) -> Column:
        if (table, name) not in self._columns:
            self._columns[table, name] = find_column(self, table, name)
        return self._columns[table, name]

    def read(self, table: str, name: str) -> Array:
        """A copy of one of the `FIELDS`, with a row for each day."""
        values, dtype = self.column(table, name)
        if dtype is None:
            return values[None].repeat(len(self), axis=0)
        return self.plant.states.view(dtype).take(values, axis=1)

    def exists(self, role: str) -> Bools:
        """By day and agent of a role: whether the day's scenario has that agent."""
        return self.read(f"{role}s", "exists")

    def reset(
        self,
        keys: Sequence[int] | Array,
        chosen: Bools | None = None,
        members: Sequence[str | None] | None = None,
    ) -> Step:
        """Begin an episode in the `chosen` rows, by default all. `members` is for sets."""
        self._require_whole_start(chosen)
        self.plant.reset(keys, chosen)
        self.progress.restart(self._everyone if chosen is None else chosen.reshape(len(self)))
        return self.observe()

    def observe(self) -> Step:
        return self.step(np.zeros(self._action_shape), ~self._everyone)

    def step(self, actions: ArrayLike, active: Bools | None = None) -> Step:
        """Step the `active` days, by default all. The others are only observed."""
        if not self.progress.has_begun:
            raise RuntimeError("No episode has begun. Call reset() first.")
        actions = np.array(actions, np.float64, order="C")
        if actions.shape != self._action_shape:
            raise ValueError(
                f"The actions have shape {actions.shape}. Give shape {self._action_shape}."
            )
        observations = np.empty(self._observation_shape, np.float32)
        outcomes, masks = np.empty(self._outcome_shape), np.empty(self._mask_shape, np.int8)
        active = self._everyone if active is None else active
        # Copies, since the kernel writes over both.
        before = self.task.cost and (self.read("ledger", "totals"), actions.copy())
        if fault := self._advance(actions, active, outcomes, observations, masks):
            error, message = _FAULTS[fault]
            raise error(message)
        if before:
            outcomes = self._with_hook_cost(outcomes, observations, active, *before)
        if self._has_builder:
            view = StateView(self, {self._built_in: observations})
            observations = hook_observation(self, view, observations)
        return Step(observations, outcomes, masks)

    def branch(self, count: int = 1, index: int = 0) -> Self:
        """Exact copies of one day. They hold its true future: for clairvoyant policies only."""
        if not self.progress.has_begun:
            raise RuntimeError("No episode has begun. Call reset() first.")
        branch = copy.copy(self)
        branch.plant = self.plant.branch(count, index)
        branch.progress = self.progress.branch(count, index)
        branch._size_batch()
        return branch

    def forecast(self, keys: Sequence[int] | Array, index: int = 0, *, noise: bool = True) -> Self:
        """Copies of one day's present, each with the future that its key draws."""
        forecast = self.branch(len(keys), index)
        forecast.plant.redraw(keys, noise=noise)
        return forecast

    def preview(self, action: ArrayLike) -> Plant:
        """An exact copy that has taken an action's orders, to be run through the step in parts."""
        plant = self.plant.branch()
        orders = np.array(action, np.float64).reshape(self.team.action_size)
        stepping.give_orders(plant.blueprint.tables, self._rules, plant.states[0], orders)
        return plant

    def _require_whole_start(self, chosen: Bools | None) -> None:
        if chosen is not None and not self.progress.has_begun and not chosen.all():
            raise RuntimeError("Reset the whole batch once before resetting a part of it.")

    def _advance(
        self, actions: Floats, active: Bools, outcomes: Floats, seen: Observation, masks: Array
    ) -> int:
        plant = self.plant
        days = plant.blueprint.tables, self._rules, plant.states
        given: tuple[Any, ...] = actions, active, outcomes, seen, masks, plant.log
        if plant.threads == 1:
            return stepping.step(*days, plant.spare, *given)
        if not (fault := stepping.find_fault(*days, actions, active)):
            share(stepping.step_shared, plant.threads, *days, plant.spares, *given)
        return fault

    def _with_hook_cost(
        self, outcomes: Floats, seen: Observation, active: Bools, ledger: Floats, actions: Floats
    ) -> Floats:
        hooked = np.zeros((len(outcomes), outcomes.shape[1] + 1))
        hooked[:, :-1] = outcomes
        if active.any():
            weighted = outcomes[:, stepping.COST]
            view = StepView(self, {self._built_in: seen}, ledger, actions, weighted)
            costs, by_agent = hook_cost(self, view, active)
            self.progress.book(costs, by_agent)
            hooked[:, stepping.COST], hooked[:, -1] = costs, costs - weighted
        return hooked

    def _timetables_hook_cost(self) -> float:
        """On the fixed day that scales the rewards."""
        day = copy.copy(self.observed_by(self._built_in))
        day.plant = plant_without_incidents(
            self.scenario, noise=True, disruptions=self.task.disruptions
        )
        day.progress = Progress(np.zeros(1))
        day._size_batch()
        day.reset([0])
        cost = 0.0
        while (now_s := day.now_s()) < self.scenario.horizon_s:
            ledger, actions = day.read("ledger", "totals"), timetable_action(day)[None] * 1.0
            earlier = cost_of(day.plant.ledger(), self._weights)
            day.plant.run(now_s + self.step_s)  # with no order, as for the weights' scale
            weighted = np.array([cost_of(day.plant.ledger(), self._weights) - earlier])
            view = StepView(day, {}, ledger, actions, weighted)
            cost += hook_cost(day, view, day._everyone)[0][0]
        return cost

    def _fit_observation(self) -> None:
        observation = self.task.observation
        self._built_in, self._has_builder = built_in_of(observation), not is_built_in(observation)
        # As the kernel observes it.
        self.built_in_team = self.team.observing(self._built_in) if self._has_builder else self.team
        self._fit_rules()
        self._size_batch()

    def _fit_rules(self) -> None:
        self._rules = self.packed_rules(self._built_in, self.team.choices)

    def _size_batch(self) -> None:
        count, team = len(self), self.built_in_team
        self._everyone = np.ones(count, bool)
        self._action_shape = count, team.action_size
        self._observation_shape = count, team.observation_size
        self._outcome_shape = count, stepping.FIRST_PART + len(self._weights)
        self._mask_shape = count, team.action_size * max(team.choices, 1)

    def packed_rules(self, observation: str, choices: int) -> Bytes:
        """The task as the kernel reads it, with a built-in observation and so many choices."""
        if (observation, choices) not in self._packed:
            self._packed[observation, choices] = pack_rules(self, observation, choices)
        return self._packed[observation, choices]
