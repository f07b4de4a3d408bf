"""A seed is a day, whatever came before and wherever it runs."""

import hashlib
import os
import random
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from playing import one_scenario, play

from railgym.ids import TASK_MODULES


def digest(env, seed):
    return hashlib.sha256(b"".join(part.tobytes() for part in play(env, seed=seed))).hexdigest()


def test_a_used_env_after_a_seeded_reset_equals_a_fresh_one(env_id):
    used = gym.make(env_id)
    play(used, seed=1)
    play(used, seed=2, steps=3)
    assert digest(used, 7) == digest(gym.make(env_id), 7) != digest(used, 8)


@pytest.mark.slow
def test_another_process_runs_the_same_episode():
    code = (
        "import gymnasium as gym, test_seeds as t\n"
        "for env_id in t.TASK_MODULES: print(t.digest(gym.make(env_id), 7))"
    )
    here = Path(__file__).parent
    variables = {
        "PYTHONPATH": f"{here}{os.pathsep}{here.parent / 'support'}",
        "PYTHONHASHSEED": "5",
    }
    command = [sys.executable, "-c", code]
    there = subprocess.check_output(command, env=os.environ | variables, text=True)
    assert there.split() == [digest(gym.make(env_id), 7) for env_id in TASK_MODULES]


def test_global_random_state_is_untouched(env_id):
    before = random.getstate(), repr(np.random.get_state())
    env = gym.make(env_id)
    play(env, steps=3)
    env.reset()
    env.unwrapped.forecast()
    assert (random.getstate(), repr(np.random.get_state())) == before


def test_all_64_bits_of_a_seed_count(env_id):
    env = gym.make(env_id)
    seeds = [1, 1 + 2**32, 1 + 2**63, 2**64 - 1]
    assert len({play(env, "basic", seed, steps=9)[2].sum() for seed in seeds}) == len(seeds)
    from_numpy = env.unwrapped.reset(seed=np.uint64(2**64 - 1))[0]
    assert (from_numpy == env.reset(seed=2**64 - 1)[0]).all()


def test_resets_without_a_seed_go_on_to_new_episodes_repeatably(env_id):
    def days(env):
        env.reset(seed=3)
        return [env.reset()[0].tobytes() for _ in range(3)]

    first = days(gym.make(env_id))
    assert len(set(first)) == 3
    assert first == days(gym.make(env_id))


def test_every_policy_meets_the_same_arrivals(env_id):
    env, arrived = gym.make(env_id), []
    for policy in "basic", "random":
        play(env, policy, seed=4)
        arrived.append(env.unwrapped.ledger()["arrived"])
    assert arrived[0] == pytest.approx(arrived[1], rel=1e-12)


def test_without_noise_every_seed_is_the_expected_episode(env_id):
    env = gym.make(env_id, scenario=one_scenario(env_id), noise=False)
    assert (play(env, "basic", seed=0)[0] == play(env, "basic", seed=1)[0]).all()
    scenario = env.unwrapped.scenario
    expected = scenario.demand.trips(np.array([0, scenario.horizon_s])).sum()
    assert env.unwrapped.ledger()["arrived"] == pytest.approx(expected)
