"""The rules of a task's roles, put together."""

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from railgym.arrays import Array, Ints, Observation
from railgym.errors import InputError, suggest
from railgym.policies import Agent
from railgym.policies.observing import warn_if_changed
from railgym.scenario import Scenario
from railgym.tasks import Simulation
from railgym.tasks.registry import built_in_like
from railgym.tasks.roles.trains import HOLD

from ..simple import AgentPolicy, Baseline
from . import gates, lines, pacing, recovery, trains, trunks
from .reading import Gains, RoleFeatures

TUNED = Path(__file__).with_name("gains.json")
TUNED_REALISTIC = Path(__file__).with_name("gains-realistic.json")
_GAINS_BY_LEVER = {
    "trains": lines.GAINS,
    "headway": lines.GAINS,
    "run": trains.RUN_GAINS,
    "dwell": trains.DWELL_GAINS,
    "skip": trains.SKIP_GAINS,
    "dwell_or_skip": trains.DWELL_GAINS | trains.SKIP_GAINS,
    "opening": gates.GAINS,
}
_REALISTIC_GAINS_BY_LEVER = {
    "trains": trunks.GAINS,
    "headway": trunks.GAINS,
    "run": pacing.RUN_GAINS,
    "dwell": pacing.DWELL_GAINS,
    "skip": pacing.SKIP_GAINS,
    "dwell_or_skip": pacing.DWELL_GAINS | pacing.SKIP_GAINS,
    "opening": gates.REALISTIC_GAINS,
}
_DISRUPTED_GAINS_BY_LEVER = _REALISTIC_GAINS_BY_LEVER | {
    "headway": trunks.GAINS | recovery.LINE_GAINS,
    "hold": recovery.HOLD_GAINS,
    "turn": recovery.TURN_GAINS,
    "opening": gates.REALISTIC_GAINS | recovery.GATE_GAINS,
}


def is_realistic(scenario: Scenario) -> bool:
    """Whether it has waiting doors, a limit on early running, changing headways or shared track."""
    spec, network = scenario.spec, scenario.network
    return (
        spec.doors == "wait"
        or spec.max_early_s is not None
        or any(line.headway_from for line in spec.lines)
        or any(len(set(network.line[stops])) > 1 for stops in network.platform_stops)
    )


def has_real_rules(simulation: Simulation) -> bool:
    """Whether the rules for a real railway apply. With disruptions they always do."""
    return simulation.task.disruptions or is_realistic(simulation.scenario)


def untuned_gains(simulation: Simulation) -> dict[str, float]:
    """Every gain that the task's rules use, at the value from which tuning starts."""
    by_lever = _REALISTIC_GAINS_BY_LEVER if has_real_rules(simulation) else _GAINS_BY_LEVER
    if simulation.task.disruptions:  # the rules that it shares start from where Control's ended
        control = json.loads(TUNED_REALISTIC.read_text())["Metro-Control-v0"]
        by_lever = {
            lever: {name: control.get(name, start) for name, start in own.items()}
            for lever, own in _DISRUPTED_GAINS_BY_LEVER.items()
        }
    levers = [lever for role in simulation.team.roles.values() for lever in role.levers]
    return {name: value for lever in levers for name, value in by_lever[lever].items()}


def tuned_gains(simulation: Simulation) -> dict[str, float]:
    """A new task has those of the built-in one with its levers, or else the untuned ones."""
    tuned = json.loads((TUNED_REALISTIC if has_real_rules(simulation) else TUNED).read_text())
    own = tuned.get(built_in_like(simulation.task), {})
    return {name: own.get(name, start) for name, start in untuned_gains(simulation).items()}


class BatchRule:
    """Acts for a batch of envs that are all at the same time."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation, self._team = simulation, simulation.team
        self._is_realistic, roles = has_real_rules(simulation), simulation.team.roles
        if "line" in roles:
            line_rule = trunks.TrunkRule if self._is_realistic else lines.LineRule
            self._line_rule = line_rule(simulation)
        if "train" in roles and self._is_realistic:
            self._pacing = pacing.PacingRule(simulation)
        net = simulation.plant.tables
        self._is_shared = net.stops["shares_platform"] > 0
        gated = net.platforms[net.stops["platform"][self._team.gate_stops]]
        self._platform_room = gated["capacity"] / gated["train_capacity"]

    def act(self, observations: Observation, gains: Gains) -> Array:
        team = self._team
        now_s = self._simulation.now_s() if "line" in team.roles else 0.0  # slow to read
        actions = np.zeros((len(observations), team.action_size))
        for name, role in team.roles.items():
            seen = RoleFeatures(role.features, role.observations(observations))
            values = self._lever_values(name, np.arange(team.count(name)), seen, gains, now_s)
            for index, value in enumerate(values):
                role.actions(actions)[..., index] = value
        return self._typed(actions)

    def act_alone(self, agent: Agent, observation: Observation, gains: Gains, step: int) -> Array:
        seen, now_s = (
            RoleFeatures(agent.features, observation[None, None]),
            step * self._simulation.step_s,
        )
        values = self._lever_values(agent.role, np.array([agent.index]), seen, gains, now_s)
        action = np.array([value[0, 0] for value in values], np.float64)
        return self._typed(action).reshape(agent.action_space.shape)

    def _lever_values(
        self, role: str, agents: Ints, seen: RoleFeatures, gains: Gains, now_s: float
    ) -> list[Array]:
        """For each of a role's levers, its value by env and agent."""
        levers, is_disrupted = self._team.roles[role].levers, self._team.sees_disruptions
        if role == "line":
            # The rule acts for all lines at once. A single agent's observation stands for every
            # line's.
            usual = self._line_rule.act(seen, gains, now_s)[:, agents]
            recovers = is_disrupted and levers == ("headway",)
            return [recovery.headway(seen, gains, usual) if recovers else usual]
        if not self._is_realistic:
            return [_RULES[lever](seen, gains) for lever in levers]
        if role == "train":
            if "turn" not in levers:
                return self._pacing.act(seen, gains, agents, levers)
            paced = self._pacing.act(seen, gains, agents, levers[:HOLD])
            is_shared = self._is_shared[self._pacing.stops(seen, agents)]
            return [*paced, *(x(seen, gains, is_shared) for x in (recovery.hold, recovery.turn))]
        if is_disrupted:
            return [recovery.opening(seen, gains, self._platform_room[agents])]
        return [gates.act_realistic(seen, gains, self._is_shared[self._team.gate_stops[agents]])]

    def _typed(self, actions: Array) -> Array:
        if self._team.choices:
            return actions.astype(np.int64)
        return actions.clip(-1, 1).astype(np.float32)


_RULES: dict[str, Callable[[RoleFeatures, Gains], Array]] = {
    "run": trains.run,
    "dwell": trains.dwell,
    "skip": trains.skips,
    "dwell_or_skip": trains.choose,
    "opening": gates.act,
}


class Rule(Baseline):
    """The tuned rules for a task's roles. `gains` replace some of the shipped ones."""

    observation = "local"

    def __init__(self, env: Any, gains: Mapping[str, float] | None = None) -> None:
        super().__init__(env)
        tuned = tuned_gains(self.simulation)
        for name in gains or ():
            if name not in tuned:
                raise InputError(f"This rule has no gain {name!r}. {suggest(name, tuned)}")
        self.gains = {name: np.array([[x]]) for name, x in {**tuned, **(gains or {})}.items()}
        self._rule = BatchRule(self.simulation)

    def __call__(self, observation: Observation) -> Array:
        warn_if_changed(observation)
        action: Array = self._rule.act(observation[None], self.gains)[0]
        return action

    def for_agent(self, agent: Agent) -> AgentPolicy:
        return AgentPolicy(
            lambda seen, step, _: self._rule.act_alone(agent, seen, self.gains, step)
        )
