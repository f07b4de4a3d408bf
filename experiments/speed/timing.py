"""Jobs timed in turns, and the figures that come of them."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Self, TypeVar

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike

from railgym.arrays import Array, Floats
from railgym.policies import make_policy
from railgym.scenario import AnySource
from railgym.splits import GENERATED
from railgym.tasks import get_task

from ..evaluation.episode import REFERENCE

TURN_S = 0.1
CARTPOLE_STEPS = "CartPole steps"

Clock = Callable[[], float]
Job = Callable[[], float]  # does its work once, and gives the seconds that count
Name = TypeVar("Name")


@dataclass(frozen=True)
class Figure:
    """The median over the rounds, and their quartiles.

    Nothing is judged by `at_most` and `at_least`. They are keys of `railgym speed --json` that
    release 0.1.0 had, so its figures keep their values.
    """

    work: str
    unit: str
    value: float
    low: float
    high: float
    at_most: float | None = None
    at_least: float | None = None

    @classmethod
    def of(cls, work: str, unit: str, rounds: ArrayLike, **bounds: float | None) -> Self:
        value, low, high = np.percentile(np.asarray(rounds, float), [50, 25, 75]).tolist()
        return cls(work, unit, value, low, high, **bounds)


def in_turns(jobs: Mapping[Name, Job], rounds: int) -> dict[Name, Floats]:
    """Each job's mean seconds, by round. Jobs alternate, so all meet the same machine load."""
    seconds = {name: np.empty(rounds) for name in jobs}
    for job in jobs.values():
        job()  # warms the caches
    for number in range(rounds):
        for name, job in jobs.items():
            until_s, times_s = time.perf_counter() + TURN_S, [job()]
            while time.perf_counter() < until_s:
                times_s.append(job())
            seconds[name][number] = np.mean(times_s)
    return seconds


def timed(work: Callable[[], object], clock: Clock = time.thread_time) -> float:
    """By default in this thread's processor time, which leaves out the machine's other work."""
    started_s = clock()
    work()
    return clock() - started_s


@dataclass(frozen=True)
class Replay:
    """An episode whose actions were recorded beforehand, so that no policy is timed."""

    env: Any
    actions: list[Any]
    clock: Clock = time.thread_time

    def run(self) -> None:
        step = self.env.step
        for action in self.actions:
            step(action)

    def episode_s(self) -> float:
        """A new episode each time, its reset included."""
        return timed(self.env.reset, self.clock) + timed(self.run, self.clock)

    def step_s(self) -> float:
        """Of one env, with its share of the reset."""
        return self.episode_s() / len(self.actions) / int(getattr(self.env, "num_envs", 1))


def single(env_id: str, scenario: AnySource | None = None, **options: Any) -> Replay:
    if scenario is None and get_task(env_id).scenario == GENERATED:
        scenario = f"{GENERATED}/0"  # or each reset would build a network, and time the generator
    env = gym.make(env_id, scenario=scenario, **options)
    return Replay(env, _record(env, make_policy(REFERENCE, env)))


def batch(alone: Replay, count: int, clock: Clock = time.thread_time, **options: Any) -> Replay:
    scenario = alone.env.unwrapped.simulation.source
    envs = gym.make_vec(alone.env.spec.id, count, scenario=scenario, **options)
    envs.reset(seed=0)
    return Replay(envs, [np.tile(action, (count, 1)) for action in alone.actions], clock)


def cartpole() -> Job:
    """One step through `gym.make`. Its resets are left out, which is in its favour."""
    env = gym.make("CartPole-v1")
    replay = Replay(env, _record(env, _balance))

    def step_s() -> float:
        env.reset(seed=0)
        return timed(replay.run) / len(replay.actions)

    return step_s


def _balance(observation: Array) -> int:
    """Keeps CartPole's episode long, so that reading the clock adds nothing to a step."""
    _, _, angle, angular_velocity = observation
    return int(angle + angular_velocity > 0)


def _record(env: gym.Env[Any, Any], policy: Callable[[Any], Any]) -> list[Any]:
    observation, _ = env.reset(seed=0)
    actions, is_over = [], False
    while not is_over:
        actions.append(policy(observation))
        observation, _, terminated, truncated, _ = env.step(actions[-1])
        is_over = terminated or truncated
    return actions
