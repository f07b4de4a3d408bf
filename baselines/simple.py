"""The two policies that every task has, the timetable and random actions, and the base class."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from railgym.arrays import Array, Observation
from railgym.policies import Agent
from railgym.tasks import Simulation
from railgym.tasks.timetable_actions import timetable_action as timetable_action
from railgym.tasks.timetable_actions import timetable_trains as timetable_trains


class Baseline:
    """The base class of a shipped policy, which may read its env's present state.

    It serves one episode at a time. A subclass adds `__call__(observation)`. On a set of scenarios,
    `make_policy` builds it again for each member, and it acts in that member's own spaces.

    Args:
        env: One env on one scenario: not a vector env, and not a set.

    Attributes:
        simulation: The env's `Simulation`.
        random: The policy's own random generator, seeded by `reset`.
        fallbacks: The number of decisions in this episode at which a solver failed.
    """

    acts_in_member_spaces = True  # tells `make_policy` about a user's subclass

    def __init__(self, env: Any) -> None:
        self.simulation: Simulation = env.unwrapped.simulation
        if len(self.simulation) != 1:
            raise ValueError("A baseline acts in one env. Make it with gym.make, not gym.make_vec.")
        if self.simulation.is_padded:
            raise ValueError(
                "A baseline is built for one scenario, and this env has a set. Build it with "
                "railgym.make_policy, which takes a shipped name or module:Class."
            )
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        """Prepare for a new episode.

        Args:
            seed: The seed of `random`. Its stream differs from that of an env with the same seed.
        """
        self.fallbacks = 0
        self.random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(1,)))


class AgentPolicy:
    """Makes one agent's policy from a function of its observation, the step and a generator."""

    def __init__(self, act: Callable[[Observation, int, np.random.Generator], Any]) -> None:
        self._act = act
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        self._step, self._random = -1, np.random.default_rng(seed)

    def __call__(self, observation: Observation) -> Any:
        self._step += 1
        return self._act(observation, self._step, self._random)


def headway_action(line: Array, timetable_s: ArrayLike, wanted_s: ArrayLike) -> Array:
    """The `headway` action that asks for `wanted_s`. `line` holds records of `tables.lines`."""
    change_s = np.subtract(wanted_s, timetable_s)
    limit_s = np.where(change_s > 0, line["max_headway_s"], line["min_headway_s"])
    return np.asarray(change_s / np.maximum(np.abs(limit_s - timetable_s), 1e-9))


class Basic(Baseline):
    def __call__(self, observation: Observation) -> Array:
        return timetable_action(self.simulation)

    def for_agent(self, agent: Agent) -> AgentPolicy:
        if agent.levers == ("trains",):
            return AgentPolicy(
                lambda _, step, __: timetable_trains(self.simulation, step)[agent.index]
            )
        role = self.simulation.team.roles[agent.role]
        own = role.actions(timetable_action(self.simulation))[agent.index]
        return AgentPolicy(lambda *_: own.reshape(agent.action_space.shape))


class Random(Baseline):
    def __call__(self, observation: Observation) -> Array:
        team = self.simulation.team
        if not team.choices:
            return self.random.uniform(-1, 1, team.action_size).astype(np.float32)
        return _any_allowed(self.simulation.observe().masks.reshape(-1, team.choices), self.random)

    def for_agent(self, agent: Agent) -> AgentPolicy:
        if self.simulation.team.choices:
            return AgentPolicy(lambda _, __, random: _any_allowed(agent.action_mask, random))
        return AgentPolicy(
            lambda _, __, random: random.uniform(-1, 1, len(agent.levers)).astype("f4")
        )


def _any_allowed(masks: Array, random: np.random.Generator) -> Array:
    return np.asarray(((1 + random.random(masks.shape)) * masks).argmax(axis=-1))
