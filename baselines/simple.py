"""The two policies that every task has: the timetable, and chance."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from railgym.arrays import Array, Observation
from railgym.policies import Agent
from railgym.tasks import Simulation
from railgym.tasks.roles.levers import LineLever


class Baseline:
    """A policy that may read its env's present state. It serves one episode at a time."""

    def __init__(self, env: Any) -> None:
        self.simulation: Simulation = env.unwrapped.simulation
        if len(self.simulation.plant) != 1:
            raise ValueError("A baseline drives one env. Make it with gym.make, not gym.make_vec.")
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        self.fallbacks = 0  # decisions in this episode for which a solve failed
        # A stream apart from the env's, which starts from the same seed.
        self.random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(1,)))


class Reflex:
    """One agent's policy: a function of its observation, the step and its own random numbers."""

    def __init__(self, act: Callable[[Observation, int, np.random.Generator], Any]) -> None:
        self._act = act
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        self._step, self._random = -1, np.random.default_rng(seed)

    def __call__(self, observation: Observation) -> Any:
        self._step += 1
        return self._act(observation, self._step, self._random)


def timetable_trains(simulation: Simulation, phase: int) -> Array:
    """The timetable's trains in a phase, by line: 7.5 a phase becomes 8, 7, 8, 7."""
    edges_s = simulation.step_s * np.array([phase, phase + 1])
    so_far = np.array([line.services(edges_s) for line in simulation.scenario.timetable.headways])
    return np.diff(np.floor(so_far + 0.5 + 1e-9)).astype(int)[:, 0]


def headway_action(line: Array, timetable_s: ArrayLike, wanted_s: ArrayLike) -> Array:
    """The `headway` lever's value that orders `wanted_s`. `line` is one or more of the plant's."""
    change_s = np.subtract(wanted_s, timetable_s)
    limit_s = np.where(change_s > 0, line["max_headway_s"], line["min_headway_s"])
    return np.asarray(change_s / np.maximum(np.abs(limit_s - timetable_s), 1e-9))


def timetable_action(simulation: Simulation) -> Array:
    """The flat action that leaves the timetable alone and the gates open."""
    team = simulation.team
    if simulation.task.lines == LineLever.TRAINS_PER_STEP:
        trains = timetable_trains(simulation, round(simulation.now_s() / simulation.step_s))
        return np.pad(trains, (0, team.action_size - len(trains)))  # a set may have more lines
    action = np.zeros(team.action_size, np.int64 if team.choices else np.float32)
    if "gate" in team.roles:
        action[team.roles["gate"].action] = 1
    return action


class Basic(Baseline):
    def __call__(self, observation: Observation) -> Array:
        return timetable_action(self.simulation)

    def for_agent(self, agent: Agent) -> Reflex:
        if agent.levers == ("trains",):
            return Reflex(lambda _, step, __: timetable_trains(self.simulation, step)[agent.index])
        role = self.simulation.team.roles[agent.role]
        own = role.actions(timetable_action(self.simulation))[agent.index]
        return Reflex(lambda *_: own.reshape(agent.action_space.shape))


class Random(Baseline):
    def __call__(self, observation: Observation) -> Array:
        team = self.simulation.team
        if not team.choices:
            return self.random.uniform(-1, 1, team.action_size).astype(np.float32)
        return _any_allowed(self.simulation.observe().masks.reshape(-1, team.choices), self.random)

    def for_agent(self, agent: Agent) -> Reflex:
        if self.simulation.team.choices:
            return Reflex(lambda _, __, random: _any_allowed(agent.action_mask, random))
        return Reflex(lambda _, __, random: random.uniform(-1, 1, len(agent.levers)).astype("f4"))


def _any_allowed(masks: Array, random: np.random.Generator) -> Array:
    return np.asarray(((1 + random.random(masks.shape)) * masks).argmax(axis=-1))
