"""Observations stay in their space, and neither they nor forecasts know the future."""

import gymnasium as gym
import numpy as np
import pytest
from networks import document, line, make_scenario, steady
from playing import extreme, play

LINES = line("Red", "ABCDE", door_flow_per_s=30), line("Ring", "CFG", shape="loop")
ROWS = [steady("A", "E", 2.0), steady("B", "G", 1.5), steady("F", "A", 1.0), steady("D", "B", 1.0)]


def incident(kind, start, **keys):
    return {"kind": kind, "station": "B", "start": start, "end": "08:50", **keys}


@pytest.mark.parametrize("most", [False, True])
def test_observations_stay_in_their_space_under_extremes(env_id, most, tmp_path):
    incidents = [
        incident("surge", "07:05", factor=1000),
        incident("hold", "07:40", towards="A"),
        incident("slow", "07:20", towards="C", factor=50),
    ]
    for scenario in None, make_scenario(tmp_path, document(*LINES, incident=incidents), ROWS):
        env = gym.make(env_id, scenario=scenario, incidents=True)
        env.reset(seed=0)
        is_over = False
        while not is_over:
            observation, reward, is_over, *_ = env.step(extreme(env.action_space, most))
            assert env.observation_space.contains(observation)
            assert np.isfinite(reward)


def test_time_left_runs_from_one_to_nothing(env_id):
    env = gym.make(env_id)
    observations = play(env)[0]
    columns = [name.endswith("/time_left") for name in env.unwrapped.feature_names]
    expected = np.linspace(1, 0, len(observations))[:, None]
    assert np.abs(observations[:, columns] - expected).max() < 1e-6


def test_changing_the_future_changes_no_observation_or_forecast(env_id, tmp_path):
    later = [incident(x, "07:31") for x in ("surge", "hold")] + [
        incident("slow", "07:31", towards="C")
    ]
    seen, foreseen, lived = [], [], []
    for name, incidents in ("calm", []), ("troubled", later):
        scenario = make_scenario(tmp_path / name, document(*LINES, incident=incidents), ROWS)
        env = gym.make(env_id, scenario=scenario).unwrapped
        observations, actions, _ = play(env, steps=round(1800 / env.simulation.step_s))
        forecast = env.forecast(seed=1)
        seen.append(observations)
        foreseen.append([forecast.step(actions[0])[1] for _ in range(3)])
        lived.append([env.step(actions[0])[1] for _ in range(3)])
    assert (seen[0] == seen[1]).all()
    assert foreseen[0] == foreseen[1]
    assert lived[0] != lived[1]


def test_redrawn_chance_changes_no_observation_or_forecast(env_id):
    env = gym.make(env_id).unwrapped
    observations, actions, _ = play(env, steps=4)
    other_future = env.forecast(seed=1)
    assert (other_future.simulation.observe().observations[0] == observations[-1]).all()
    envs = env.forecast(seed=2), other_future.forecast(seed=2), env, other_future
    costs = [[each.step(actions[0])[1] for _ in range(6)] for each in envs]
    assert costs[0] == pytest.approx(costs[1], rel=1e-12)
    assert costs[2] != costs[3]


def test_a_forecast_with_the_episodes_own_seed_is_not_its_future(env_id):
    env = gym.make(env_id).unwrapped
    actions = play(env, seed=3, steps=2)[1]
    forecast = env.forecast(seed=3)
    assert [forecast.step(actions[0])[1] for _ in range(6)] != [
        env.step(actions[0])[1] for _ in range(6)
    ]
