"""The rules, and the search that tunes them."""

import gymnasium as gym
import numpy as np
import pytest
from networks import document, line, make_scenario, steady
from playing import play

import railgym
from railgym.baselines.rules.policy import tuned_gains, untuned_gains
from railgym.experiments.tuning import tune_rule


def mean_reward(env, gains, seeds=range(4)):
    policy = railgym.make_policy("rule", env, gains=gains)
    return np.mean([play(env, policy, seed)[2].sum() for seed in seeds])


def test_every_gain_in_use_is_tuned(env_id):
    simulation = gym.make(env_id).unwrapped.simulation
    assert tuned_gains(simulation).keys() == untuned_gains(simulation).keys()


def test_untuned_the_line_rule_is_the_square_root_rule(tmp_path):
    # A phase's cost is people x 1800 s / (2 x trains) + trains x km x price: least at 6 trains.
    red = line(stations="AB", distance_m=[1000], shape="one-way")
    contents = document(red, end="11:00", prices={"train_km": 1800 * 900 / 36})
    scenario = make_scenario(tmp_path, contents, [steady("A", "B", 1)])
    env = gym.make("Metro-DKRH-v0", scenario=scenario, noise=False)
    policy = railgym.make_policy("rule", env, gains=untuned_gains(env.unwrapped.simulation))
    assert (play(env, policy, steps=4)[1] == 6).all()


def test_tuning_improves_on_other_days_and_repeats(tmp_path):
    scenario = make_scenario(tmp_path, document(end="07:30", noise={"run_s": 15}))
    gains = tune_rule("Metro-Regulation-v0", scenario, generations=8)
    assert gains == tune_rule("Metro-Regulation-v0", scenario, generations=8)
    env = gym.make("Metro-Regulation-v0", scenario=scenario)
    assert mean_reward(env, gains) > mean_reward(env, untuned_gains(env.unwrapped.simulation))


def test_an_unknown_gain_is_refused_with_the_nearest():
    with pytest.raises(railgym.InputError, match="backlog"):
        railgym.make_policy("rule", gym.make("Metro-DKRH-v0"), gains={"backlg": 1})
