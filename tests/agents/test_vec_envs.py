"""The Stable-Baselines3 views of the batched plant."""

import gymnasium as gym
import numpy as np
import pytest
from networks import document, line, make_scenario, steady
from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO

from railgym import InputError
from railgym.agents.episodes import VALIDATION_SEEDS, keys_of_seeds, training_keys
from railgym.agents.rollouts import lambda_returns
from railgym.agents.vec_envs import CentralVecEnv, RoleVecEnv
from railgym.baselines.simple import timetable_action
from railgym.tasks import Simulation, get_task
from railgym.tasks.roles.stepping import COST


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    contents = document(line(stations="ABCD", capacity=150), end="08:00", noise={"run_s": 10})
    rows = [steady("A", "D", 0.4), steady("B", "C", 0.4)]
    return make_scenario(tmp_path_factory.mktemp("small"), contents, rows)


def test_plain_ppo_learns_on_every_id_with_no_wrapper(env_id):
    model = PPO("MlpPolicy", gym.make(env_id), n_steps=32, batch_size=32, n_epochs=1, seed=0)
    before = model.policy.parameters_to_vector()
    after = model.learn(32).policy.parameters_to_vector()
    assert np.isfinite(after).all()
    assert (before != after).any()


def test_central_rows_equal_the_simulation_and_start_again_at_once(env_id, small):
    rows, plain = (
        CentralVecEnv(env_id, 2, scenario=small),
        Simulation(get_task(env_id), 2, scenario=small),
    )
    rows.seed(7)
    rows.action_space.seed(0)
    seen = rows.reset()
    for batch in range(2):
        step, ends = plain.reset(training_keys(7, batch, 2)), [False]
        while not ends[0]:
            assert (seen == step.observations).all()
            actions = np.array([rows.action_space.sample() for _ in range(2)])
            before, kept = seen, seen.copy()
            (seen, rewards, ends, infos), step = rows.step(actions), plain.step(actions)
            assert rewards == pytest.approx(-step.outcomes[:, COST] / rows.reward_scale, rel=1e-6)
            assert (before == kept).all()  # or PPO would store the wrong observation
        assert (infos[1]["terminal_observation"] == step.observations[1]).all()
        assert infos[1]["episode"]["r"] == pytest.approx(-plain.cost(1) / rows.reward_scale)


@pytest.mark.parametrize("team_share", [0.0, 0.25, 1.0])
def test_role_rewards_mix_own_and_team_costs(small, team_share):
    rows = RoleVecEnv("Metro-Timetable-v0", "train", 1, team_share=team_share, scenario=small)
    rows.seed(0)
    rows.reset()
    total = sum(rows.step(np.zeros((rows.num_envs, 2)))[1].sum() for _ in range(59))
    team = -rows.simulation.cost() / rows.reward_scale
    assert total == pytest.approx(team * (1 + team_share * (rows.num_envs - 1)), rel=1e-5)


def test_other_roles_keep_to_the_timetable(small):
    rows = RoleVecEnv("Metro-Control-v0", "line", 1, scenario=small)
    plain = Simulation(get_task("Metro-Control-v0"), 1, scenario=small)
    rows.seed(0)
    rows.reset()
    plain.reset(training_keys(0, 0, 1))
    for _ in range(30):
        rows.step(np.zeros((1, 1)))
        plain.step(timetable_action(plain)[None])
    assert rows.simulation.cost() == plain.cost()


@pytest.mark.parametrize("central", [True, False])
def test_maskable_ppo_takes_only_allowed_actions(small, central):
    env_id = "Metro-SkipStop-v0"
    rows = (
        CentralVecEnv(env_id, 2, scenario=small)
        if central
        else RoleVecEnv(env_id, "train", 2, scenario=small)
    )
    buffer = MaskablePPO("MlpPolicy", rows, n_steps=32, n_epochs=1, seed=0).learn(1).rollout_buffer
    masks, actions = buffer.action_masks.reshape(-1, 7), buffer.actions.ravel().astype(int)
    assert masks[np.arange(len(actions)), actions].all()
    assert actions.any()
    assert not masks.all()


def test_twins_meet_the_same_episode_and_no_scored_one(small):
    rows = RoleVecEnv("Metro-Regulation-v0", "train", 4, twins=2, scenario=small)
    rows.seed(0)
    rows.reset()
    keys = [int(rows.simulation.plant.state(day).clock["key"]) for day in range(4)]
    assert keys[0] == keys[1] != keys[2] == keys[3]
    assert not set(keys) & set(keys_of_seeds([*range(20), *VALIDATION_SEEDS]))
    with pytest.raises(InputError, match="multiple of twins"):
        RoleVecEnv("Metro-Regulation-v0", "train", 3, twins=2)


def test_returns_trust_values_only_where_an_agent_acts():
    rewards, values = np.array([[1.0], [2.0], [4.0]]), np.array([[10.0], [99.0], [20.0]])
    returns = lambda_returns(rewards, values, np.array([[True], [False], [True]]), 0.5, 0.25)
    last = 20 + 0.25 * (4 - 20)
    assert returns.ravel() == pytest.approx([1 + 0.5 * (2 + 0.5 * last), 2 + 0.5 * last, 4])
