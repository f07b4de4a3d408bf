"""A task on a scenario, for a batch of days. Every environment is a thin view of this."""

import copy
from collections.abc import Sequence
from typing import Any, NamedTuple, Self
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, Bools, Floats, Observation
from ..plant import Plant
from ..plant.ledger import ENTRIES
from ..plant.packing import pack
from ..plant.tables import table
from ..plant.threads import share
from ..scenario import Scenario, ScenarioSource, load_scenario
from .calibration import cost_of, reward_scale, with_ending
from .roles import stepping
from .roles.levers import LAYOUT, Rules
from .task import Task, Weights
from .team import build_team

_FAULTS = {
    stepping.NOT_A_NUMBER: (ValueError, "The action holds NaN. Give numbers only."),
    stepping.NOT_WHOLE: (ValueError, "This task's actions are discrete. Give whole numbers."),
    stepping.ENDED: (RuntimeError, "The episode has ended. Call reset() before stepping on."),
}
_CALIBRATED: WeakKeyDictionary[Scenario, dict[Task, tuple[Weights, float]]] = WeakKeyDictionary()


class Step(NamedTuple):
    """Fresh arrays, with a row per day. `stepping` names the columns of `outcomes`."""

    observations: Observation
    outcomes: Floats
    masks: Array


class Simulation:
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
        self.plant = Plant(
            self.scenario,
            count,
            noise=noise,
            incidents=task.incidents if incidents is None else incidents,
            record_stops=record_stops,
            threads=threads,
        )
        self.step_s = task.phase_s or self.plant.longest_step_s
        self.team = build_team(task, self.plant.tables, self.step_s)
        known = _CALIBRATED.setdefault(expected := self.scenario.expected, {})
        if task not in known:
            weights = with_ending(task.weights(expected))
            known[task] = weights, reward_scale(expected, weights, self.step_s)
        self._weights, self.reward_scale = known[task]
        self.cost_parts = tuple(self._weights)
        self._rules = pack(self._build_rules())
        self._started = False
        self._size_batch()

    @property
    def weights(self) -> Weights:
        """The cost of one unit of each ledger entry."""
        return dict(self._weights)

    def now_s(self, index: int = 0) -> float:
        return float(self.plant.state(index).clock["now_s"])

    def cost(self, index: int = 0) -> float:
        """The episode's cost so far."""
        return cost_of(self.plant.ledger(index), self._weights)

    def reset(self, keys: Sequence[int] | Array, chosen: Bools | None = None) -> Step:
        if chosen is not None and not self._started and not chosen.all():
            raise RuntimeError("Reset the whole batch once before resetting a part of it.")
        self.plant.reset(keys, chosen)
        self._started = True
        return self.observe()

    def observe(self) -> Step:
        return self.step(np.zeros(self._action_shape), ~self._everyone)

    def step(self, actions: ArrayLike, active: Bools | None = None) -> Step:
        """Step the `active` days, by default all. The others are only observed."""
        if not self._started:
            raise RuntimeError("No episode has begun. Call reset() first.")
        actions = np.array(actions, np.float64, order="C")
        if actions.shape != self._action_shape:
            raise ValueError(
                f"The actions have shape {actions.shape}. Give shape {self._action_shape}."
            )
        plant = self.plant
        observations = np.empty(self._observation_shape, np.float32)
        outcomes, masks = np.empty(self._outcome_shape), np.empty(self._mask_shape, np.int8)
        active = self._everyone if active is None else active
        days = plant.blueprint.tables, self._rules, plant.states
        given: tuple[Any, ...] = actions, active, outcomes, observations, masks, plant.log
        if plant.threads == 1:
            fault = stepping.step(*days, plant.spare, *given)
        elif not (fault := stepping.find_fault(*days, actions, active)):
            share(stepping.step_shared, plant.threads, *days, plant.spares, *given)
        if fault:
            error, message = _FAULTS[fault]
            raise error(message)
        return Step(observations, outcomes, masks)

    def branch(self, count: int = 1, index: int = 0) -> Self:
        """Exact copies of one day. They hold its true future: for clairvoyant policies only."""
        if not self._started:
            raise RuntimeError("No episode has begun. Call reset() first.")
        branch = copy.copy(self)
        branch.plant = self.plant.branch(count, index)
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

    def _size_batch(self) -> None:
        count, team = len(self.plant), self.team
        self._everyone = np.ones(count, bool)
        self._action_shape = count, team.action_size
        self._observation_shape = count, team.observation_size
        self._outcome_shape = count, stepping.FIRST_PART + len(self._weights)
        self._mask_shape = count, team.action_size * max(team.choices, 1)

    def _build_rules(self) -> Rules:
        team = self.team
        layout = table(
            LAYOUT,
            1,
            line_lever=self.task.lines,
            train_lever=self.task.trains,
            line_count=team.count("line"),
            train_count=team.count("train"),
            per_train=len(team.roles["train"].levers) if self.task.trains else 0,
            choices=team.choices,
            step_s=self.step_s,
        )
        entries = np.array([ENTRIES.index(entry) for entry in self._weights])
        return Rules(layout[0], team.gate_stops, entries, np.array([*self._weights.values()]))
