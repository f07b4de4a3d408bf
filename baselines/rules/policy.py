"""The rules of a task's roles, put together."""

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from railgym.arrays import Array, Observation
from railgym.errors import InputError, suggest
from railgym.tasks import Simulation

from ..simple import Baseline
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
    gains: dict[str, float] = json.loads(TUNED.read_text())[simulation.task.id]
    return gains


class BatchRule:
    """Acts for a batch of days that are all at the same time of day."""

    def __init__(self, simulation: Simulation) -> None:
        self._team = simulation.team
        if "line" in self._team.roles:
            self._line_rule = lines.LineRule(simulation)

    def act(self, observations: Observation, gains: Gains) -> Array:
        team = self._team
        actions = np.zeros((len(observations), team.action_size))
        for role in team.roles.values():
            seen = Seen(role, observations)
            for index, lever in enumerate(role.levers):
                role.actions(actions)[..., index] = self._pull(lever, seen, gains)
        return actions.astype(np.int64) if team.choices else actions.clip(-1, 1).astype(np.float32)

    def _pull(self, lever: str, seen: Seen, gains: Gains) -> Array:
        if lever in ("trains", "headway"):
            return self._line_rule.act(seen, gains)
        return _RULES[lever](seen, gains)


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
