"""What simulating costs, in steps of CartPole, so that the figure holds on other machines."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from statistics import median
from typing import Any

import gymnasium as gym
import numpy as np

from railgym.arrays import Array
from railgym.policies import make_policy
from railgym.scenario import ScenarioSource, load_scenario
from railgym.tasks import get_task

from .episode import REFERENCE

BATCH = 64
ROUNDS = 7
ROUND_S = 0.1

# Leaves out the time that the machine gives to other work. The simulator runs on this one thread.
_clock_s = time.thread_time


@dataclass(frozen=True)
class Speed:
    """Medians over the rounds. Only the figures of one step leave the reset out."""

    env: str
    scenario: str
    steps_per_episode: int
    cartpole_step_us: float
    episode_in_cartpole_steps: float
    step_in_cartpole_steps: float
    single_steps_per_s: float
    vector_steps_per_s: float
    vector_envs: int


def measure_speed(
    env_id: str,
    scenario: ScenarioSource | None = None,
    *,
    rounds: int = ROUNDS,
    round_s: float = ROUND_S,
    on_progress: Callable[[str, float], None] | None = None,
) -> Speed:
    """Actions are recorded beforehand, so that no policy is timed."""
    task = get_task(env_id)
    loaded = load_scenario(task.scenario if scenario is None else scenario)
    cartpole, single = gym.make("CartPole-v1"), gym.make(task.id, scenario=loaded)
    vector = gym.make_vec(task.id, num_envs=BATCH, scenario=loaded)
    pushes = _record(cartpole, _balance)
    actions = _record(single, make_policy(REFERENCE, single))
    batches = [np.tile(action, (BATCH, 1)) for action in actions]
    vector.reset(seed=0)

    timings = []
    for done in range(1, rounds + 1):
        # In turns, so that a change in the machine's pace meets all three alike.
        push_s = _replay(cartpole, pushes, round_s, seed=0)[1] / len(pushes)
        alone_s = _replay(single, actions, round_s)
        together_s = sum(_replay(vector, batches, round_s))
        timings.append((push_s, *alone_s, together_s))
        if on_progress:
            on_progress(task.id, done / rounds)
    cartpole_s, reset_s, steps_s, batch_s = np.transpose(timings)
    return Speed(
        env=task.id,
        scenario=loaded.name,
        steps_per_episode=len(actions),
        cartpole_step_us=float(1e6 * median(cartpole_s)),
        episode_in_cartpole_steps=float(median((reset_s + steps_s) / cartpole_s)),
        step_in_cartpole_steps=float(median(steps_s / cartpole_s) / len(actions)),
        single_steps_per_s=float(len(actions) / median(reset_s + steps_s)),
        vector_steps_per_s=float(BATCH * len(actions) / median(batch_s)),
        vector_envs=BATCH,
    )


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


def _replay(
    env: Any, actions: list[Any], least_s: float, seed: int | None = None
) -> tuple[float, float]:
    """Mean seconds for an episode's reset, and for all of its steps."""
    reset_s = steps_s = 0.0
    episodes = 0
    while reset_s + steps_s <= least_s:
        started_s = _clock_s()
        env.reset(seed=seed)
        ready_s = _clock_s()
        for action in actions:
            env.step(action)
        steps_s += _clock_s() - ready_s
        reset_s += ready_s - started_s
        episodes += 1
    return reset_s / episodes, steps_s / episodes
