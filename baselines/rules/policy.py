"""The rules of a task's roles, put together."""

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from railgym.arrays import Array, Observation
from railgym.errors import InputError, suggest
from railgym.ids import first_version
from railgym.policies import Agent
from railgym.tasks import Simulation

from ..simple import Baseline, Reflex
from . import gates, lines, trains
from .reading import Gains, Seen

TUNED = Path(__file__).with_name("gains.json")
_GAINS_BY_LEVER = {
    "trains": lines.GAINS,
    "headway": lines.GAINS,
    "run": trains.RUN_GAINS,
    "dwell": trains.DWELL_GAINS,
    "skip": trains.SKIP_GAINS,
    "dwell_or_skip": trains.DWELL_GAINS | trains.SKIP_GAINS,
    "opening": gates.GAINS,
}


def untuned_gains(simulation: Simulation) -> dict[str, float]:
    """Every gain that the task's rules use, at the value from which tuning starts."""
    levers = [lever for role in simulation.team.roles.values() for lever in role.levers]
    return {name: value for lever in levers for name, value in _GAINS_BY_LEVER[lever].items()}


def tuned_gains(simulation: Simulation) -> dict[str, float]:
    """A new task has the untuned ones, until `railgym tune` has been run for it."""
    tuned = json.loads(TUNED.read_text())
    return tuned.get(first_version(simulation.task.id)) or untuned_gains(simulation)


class BatchRule:
    """Acts for a batch of days that are all at the same time of day."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation, self._team = simulation, simulation.team
        if "line" in self._team.roles:
            self._line_rule = lines.LineRule(simulation)

    def act(self, observations: Observation, gains: Gains) -> Array:
        team = self._team
        now_s = self._simulation.now_s() if "line" in team.roles else 0.0  # slow to read
        actions = np.zeros((len(observations), team.action_size))
        for role in team.roles.values():
            seen = Seen(role.features, role.observations(observations))
            for index, lever in enumerate(role.levers):
                role.actions(actions)[..., index] = self._pull(lever, seen, gains, now_s)
        return self._typed(actions)

    def act_alone(self, agent: Agent, observation: Observation, gains: Gains, step: int) -> Array:
        seen, now_s = Seen(agent.features, observation[None, None]), step * self._simulation.step_s
        # The lines' rule answers for every line, as if each saw what this one does.
        own = 0, agent.index if agent.role == "line" else 0
        pulls = [self._pull(lever, seen, gains, now_s)[own] for lever in agent.levers]
        return self._typed(np.array(pulls, np.float64)).reshape(agent.action_space.shape)

    def _pull(self, lever: str, seen: Seen, gains: Gains, now_s: float) -> Array:
        if lever in ("trains", "headway"):
            return self._line_rule.act(seen, gains, now_s)
        return _RULES[lever](seen, gains)

    def _typed(self, actions: Array) -> Array:
        if self._team.choices:
            return actions.astype(np.int64)
        return actions.clip(-1, 1).astype(np.float32)


_RULES: dict[str, Callable[[Seen, Gains], Array]] = {
    "run": trains.run,
    "dwell": trains.dwell,
    "skip": trains.skips,
    "dwell_or_skip": trains.choose,
    "opening": gates.act,
}


class Rule(Baseline):
    """`gains` replace some of those that were tuned on the task's default scenario."""

    def __init__(self, env: Any, gains: Mapping[str, float] | None = None) -> None:
        super().__init__(env)
        tuned = tuned_gains(self.simulation)
        for name in gains or ():
            if name not in tuned:
                raise InputError(f"This rule has no gain {name!r}. {suggest(name, tuned)}")
        self.gains = {name: np.array([[x]]) for name, x in {**tuned, **(gains or {})}.items()}
        self._rule = BatchRule(self.simulation)

    def __call__(self, observation: Observation) -> Array:
        action: Array = self._rule.act(observation[None], self.gains)[0]
        return action

    def for_agent(self, agent: Agent) -> Reflex:
        return Reflex(lambda seen, step, _: self._rule.act_alone(agent, seen, self.gains, step))
