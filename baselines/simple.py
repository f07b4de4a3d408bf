"""The two policies that every task has: the timetable, and chance."""

import math
from typing import Any

import numpy as np

from railgym.arrays import Array, Observation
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


def timetable_trains(simulation: Simulation, phase: int) -> Array:
    """The timetable's trains in a phase, by line: 7.5 a phase becomes 8, 7, 8, 7."""
    per_phase = [simulation.step_s / line.headway_s for line in simulation.scenario.spec.lines]
    so_far = [
        [math.floor(n * trains + 0.5 + 1e-9) for trains in per_phase] for n in (phase, phase + 1)
    ]
    return np.subtract(so_far[1], so_far[0])


def timetable_action(simulation: Simulation) -> Array:
    """The flat action that leaves the timetable alone and the gates open."""
    team = simulation.team
    if simulation.task.lines == LineLever.TRAINS_PER_STEP:
        return timetable_trains(simulation, round(simulation.now_s() / simulation.step_s))
    action = np.zeros(team.action_size, np.int64 if team.choices else np.float32)
    if "gate" in team.roles:
        action[team.roles["gate"].action] = 1
    return action


class Basic(Baseline):
    def __call__(self, observation: Observation) -> Array:
        return timetable_action(self.simulation)


class Random(Baseline):
    def __call__(self, observation: Observation) -> Array:
        team = self.simulation.team
        if not team.choices:
            return self.random.uniform(-1, 1, team.action_size).astype(np.float32)
        allowed = self.simulation.observe().masks.reshape(-1, team.choices)
        return np.asarray(((1 + self.random.random(allowed.shape)) * allowed).argmax(axis=1))
