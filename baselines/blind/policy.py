"""A plan that knows the scenario and the clock, and never observes the day."""

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from railgym.arrays import Array, Observation
from railgym.policies import Agent
from railgym.scenario import Scenario

from ..simple import Baseline, Reflex
from .days import Conditions, Days, conditions_of
from .planning import PlanSettings, find_actions

_FOUND: WeakKeyDictionary[Scenario, dict[tuple[Conditions, PlanSettings], Array]]
_FOUND = WeakKeyDictionary()


class Blind(Baseline):
    """Plays `actions`, a row for each step. Its clock is the count of its own decisions.

    The plan is searched when the first policy for it is built, and kept for the later ones.
    """

    def __init__(self, env: Any, **options: Any) -> None:
        settings = PlanSettings.of(options)
        super().__init__(env)
        expected, conditions = self.simulation.scenario.expected, conditions_of(self.simulation)
        found = _FOUND.setdefault(expected, {})
        if (conditions, settings) not in found:
            found[conditions, settings] = find_actions(Days(expected, conditions), settings)
        self.actions = found[conditions, settings].copy()

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._step = -1

    def __call__(self, observation: Observation) -> Array:
        self._step += 1
        return _row(self.actions, self._step)

    def for_agent(self, agent: Agent) -> Reflex:
        own = self.simulation.team.roles[agent.role].actions(self.actions)[:, agent.index]
        return Reflex(lambda _, step, __: _row(own, step).reshape(agent.action_space.shape))


def _row(actions: Array, step: int) -> Array:
    """After an episode's last step comes the next one's first."""
    return np.array(actions[step % len(actions)])
