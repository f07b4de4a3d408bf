"""A batch shared among threads is the same batch."""

import copy
import multiprocessing
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

ENV = "Metro-Regulation-v0"


def play(envs, steps):
    envs.action_space.seed(1)
    return [envs.step(envs.action_space.sample()) for _ in range(steps)]


def begun(env_id=ENV, count=7, **options):
    envs = gym.make_vec(env_id, count, **options)
    envs.reset(seed=3)
    return envs


@pytest.mark.parametrize(("count", "threads"), [(7, 2), (2, 5), (70, 3)])
def test_threads_change_no_bit_across_an_autoreset(env_id, count, threads):
    alone = begun(env_id, count, scenario="yizhuang")
    shared = begun(env_id, count, scenario="yizhuang", num_threads=threads)
    expected = play(alone, 95)
    assert any(terminated.all() for _, _, terminated, *_ in expected)
    assert data_equivalence(play(shared, 95), expected, exact=True)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_a_copy_goes_on_alike(duplicate):
    envs = begun(num_threads=2)
    play(envs, 5)
    assert data_equivalence(play(duplicate(envs), 90), play(envs, 90), exact=True)


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="cannot fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_goes_on_alike():
    envs, context = begun(num_threads=2), multiprocessing.get_context("fork")
    play(envs, 5)
    ours, theirs = context.Pipe()
    child = context.Process(target=lambda: theirs.send(play(envs, 90)), daemon=True)
    child.start()
    assert ours.poll(60)
    assert data_equivalence(ours.recv(), play(envs, 90), exact=True)
    child.join()


def test_one_bad_action_moves_no_episode():
    envs = begun(num_threads=2)
    actions = np.zeros(envs.action_space.shape)
    actions[-1, -1] = np.nan
    with pytest.raises(ValueError, match="NaN"):
        envs.step(actions)
    assert data_equivalence(play(envs, 3), play(begun(), 3), exact=True)


@pytest.mark.parametrize("threads", [0, -1, 1.5, "2"])
def test_the_threads_must_be_a_count(threads):
    with pytest.raises(ValueError, match="num_threads"):
        gym.make_vec(ENV, 2, num_threads=threads)
