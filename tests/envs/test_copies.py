"""Envs can be copied, sent to other processes, and reset for ever."""

import copy
import gc
import pickle
import tracemalloc
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from playing import play
from stable_baselines3.common.vec_env import SubprocVecEnv

import railgym

COPIERS = {"deepcopy": copy.deepcopy, "pickle": lambda env: pickle.loads(pickle.dumps(env))}


@pytest.mark.parametrize("copier", COPIERS)
@pytest.mark.parametrize("view", ["single", "vector", "parallel"])
def test_a_copy_made_mid_episode_goes_on_identically(env_id, copier, view):
    actions = play(gym.make(env_id), steps=8)[1]
    if view == "single":
        env = gym.make(env_id, record_stops=True)
    elif view == "vector":
        env, actions = gym.make_vec(env_id, 2), np.stack([actions, actions], axis=1)
    else:
        env = railgym.parallel_env(env_id, reward="local")
        actions = [env.split(action) for action in actions]
    env.reset(seed=0)
    for action in actions[:3]:
        env.step(action)
    twin = COPIERS[copier](env)
    ours, theirs = ([*map(each.step, actions[3:]), each.reset()] for each in (env, twin))
    assert data_equivalence(tuple(ours), tuple(theirs), exact=True)


def in_workers(kind, method, make):
    """Two envs' rewards for the same few actions, from seeds 0 and 1."""
    actions = play(make(), steps=3)[1]
    if kind == "gymnasium":
        envs = gym.vector.AsyncVectorEnv([make] * 2, context=method)
        envs.reset(seed=0)
    else:
        envs = SubprocVecEnv([make] * 2, start_method=method)
        envs.seed(0)
        envs.reset()
    rewards = [envs.step(np.stack([action] * 2))[1] for action in actions]
    envs.close()
    return actions, np.array(rewards)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("method", ["fork", "spawn"])
@pytest.mark.parametrize("kind", ["gymnasium", "stable-baselines"])
def test_worker_processes_run_the_same_episodes(env_id, kind, method):
    make = partial(gym.make, f"railgym:{env_id}")
    actions, rewards = in_workers(kind, method, make)
    for seed in 0, 1:
        env = make()
        env.reset(seed=seed)
        assert rewards[:, seed] == pytest.approx([env.step(action)[1] for action in actions])


@pytest.mark.slow
def test_memory_is_flat_over_thousands_of_resets(env_id):
    env = gym.make(env_id, scenario="three-lines")
    action, used = env.action_space.sample(), []
    tracemalloc.start()
    for _ in range(3):
        for _ in range(1000):
            env.reset()
            env.step(action)
        gc.collect()
        used.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert used[2] - used[0] < 10_000
