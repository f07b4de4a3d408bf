"""`agents=` and `others=`: the user controls some agents, and a policy drives the rest."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo import test as zoo
from playing import play

import railgym
from railgym import InputError
from railgym.agents.vec_envs import CentralVecEnv
from railgym.envs.single import MetroEnv

DKRH, CONTROL, SKIPSTOP = "Metro-DKRH-v0", "Metro-Control-v0", "Metro-SkipStop-v0"
DISRUPTION = "Metro-Disruption-v0"


def columns(env_id, scenario, agents):
    """Of the agents' features and levers in the whole team's flat arrays, found by their names."""
    team = railgym.parallel_env(env_id, scenario=scenario)
    names = [x for x in team.possible_agents if x in agents or x.partition("_")[0] in agents]
    seen = [name.partition("/")[0] in names for name in team.feature_names]
    sizes = [int(np.prod(team.action_space(x).shape)) for x in team.possible_agents]
    return names, np.array(seen), np.repeat(np.isin(team.possible_agents, names), sizes)


def states(env):
    simulation = env.unwrapped.simulation
    rows = map(simulation.row, range(len(simulation)))
    return [own.plant.states[index].tobytes() for own, index in rows]


@pytest.mark.parametrize("others", [None, "rule", "ppo"])
@pytest.mark.parametrize(
    ("env_id", "agents"),
    [
        (CONTROL, ["gate_1", "train"]),
        (DKRH, ["line_1"]),
        (SKIPSTOP, ["train_2", "train_0"]),
        (DISRUPTION, ["train_1", "line"]),
    ],
)
@pytest.mark.parametrize("is_set", [False, True])
def test_it_is_the_whole_env_with_the_policys_actions_overruled(
    env_id, agents, others, is_set, town
):
    if (env_id, others) == (DISRUPTION, "ppo"):
        others = "general"  # its only weights
    scenario = town if is_set else "three-lines"
    names, seen, own = columns(env_id, scenario, agents)
    whole = MetroEnv(env_id, scenario=scenario)
    policy = railgym.make_policy(others or "basic", whole)
    options = {"scenario": scenario, "agents": agents, "others": others}
    part, team = MetroEnv(env_id, **options), railgym.parallel_env(env_id, **options)
    assert team.possible_agents == names
    assert part.feature_names == np.array(whole.feature_names)[seen].tolist()
    part.action_space.seed(0)
    for seed in range(3):
        observation = whole.reset(seed=seed)[0]
        policy.reset(seed=seed)
        team.reset(seed=seed)
        assert (part.reset(seed=seed)[0] == observation[seen]).all()
        for _ in range(4):
            action = np.array(policy(observation))
            action[own] = part.action_space.sample()
            observation, reward, *_, info = whole.step(action)
            ours, by_agent = part.step(action[own]), team.step(team.split(action))
            assert (ours[0] == observation[seen]).all()
            assert (np.concatenate([*by_agent[0].values()]) == ours[0]).all()
            assert ours[1] == reward == by_agent[1][names[-1]]
            assert states(part) == states(team) == states(whole)
            assert (
                part.action_masks() == whole.action_masks().reshape(len(own), -1)[own].ravel()
            ).all()
            if "action_mask" in info:
                assert (ours[4]["action_mask"] == info["action_mask"][own]).all()
                assert (by_agent[4][names[-1]]["action_mask"] == info["action_mask"][own][-1]).all()
        assert (team.state() == observation).all()


@pytest.mark.parametrize("name", ["rule", "ppo"])
@pytest.mark.parametrize("is_set", [False, True])
@pytest.mark.parametrize("is_masked", [False, True])
@pytest.mark.parametrize("agents", [None, ["train_1", "train_3"]])
def test_a_shipped_policy_on_both_sides_acts_as_on_the_whole(agents, is_masked, is_set, name, town):
    usual = {"scenario": town if is_set else town / "mon"}
    options = usual | {
        "agents": agents,
        "others": agents and name,
        "mask_in_observation": is_masked,
    }
    rewards = play(gym.make(SKIPSTOP, **usual), name, steps=10)[2].tolist()
    assert play(gym.make(SKIPSTOP, **options), name, steps=10)[2].tolist() == rewards
    for is_central in True, False:
        team = railgym.parallel_env(SKIPSTOP, **options)
        policy = (railgym.make_policy if is_central else railgym.make_agents)(name, team)
        seen, infos = team.reset(seed=0)
        policy.reset(seed=0)
        for reward in rewards:
            actions = team.split(policy(team.state())) if is_central else policy(seen, infos)
            seen, given, *_, infos = team.step(actions)
            assert given["train_1"] == reward


def test_weights_act_for_some_agents_of_a_batch():
    whole, part = gym.make_vec(DKRH, 2), gym.make_vec(DKRH, 2, agents="line_2")
    ours, all_lines = (railgym.make_policy("ppo", x)(x.reset(seed=0)[0]) for x in (part, whole))
    assert ours.tolist() == all_lines[:, [2]].tolist()


def test_local_rewards_are_the_agents_own_shares():
    whole = railgym.parallel_env(DKRH, reward="local")
    part = railgym.parallel_env(DKRH, reward="local", agents="line_2")
    basic = railgym.make_policy("basic", whole)
    whole.reset(seed=0), part.reset(seed=0)
    action = basic(whole.state())
    assert part.step(part.split(action))[1] == {
        "line_2": whole.step(whole.split(action))[1]["line_2"]
    }


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
@pytest.mark.parametrize("others", ["random", "rule", "ppo"])
@pytest.mark.parametrize("is_set", [False, True])
def test_a_batch_equals_its_envs_one_by_one_through_autoresets(others, mode, is_set, town):
    options = {"agents": ["line_0"], "others": others, "scenario": town if is_set else town / "mon"}
    native = gym.make_vec(DKRH, 3, autoreset_mode=mode, **options)
    loop = gym.make_vec(DKRH, 3, "sync", vector_kwargs={"autoreset_mode": mode}, **options)
    assert (native.reset(seed=4)[0] == loop.reset(seed=4)[0]).all()
    for step in range(12):
        actions = np.array([[5], [7], [step]])
        np.testing.assert_equal(native.step(actions)[:4], loop.step(actions)[:4])


@pytest.mark.parametrize("others", ["rule", "ppo"])
def test_the_others_keep_their_own_observation_whichever_the_user_has(others):
    rewards = []
    for observation in "local", "network":
        envs = gym.make_vec(DKRH, 3, agents="line_0", others=others, observation=observation)
        envs.reset(seed=0)
        rewards.append([envs.step(np.array([[3], [7], [11]]))[1] for _ in range(5)])
    np.testing.assert_equal(*rewards)


def test_the_seed_fixes_the_others_and_each_episode_draws_anew():
    env = MetroEnv(DKRH, agents="line_0", others="random", noise=False)

    def cost(seed):
        env.reset(seed=seed)
        return sum(env.step([7])[1] for _ in range(3))

    first, following, again = cost(0), cost(None), cost(0)
    assert first == again
    assert len({first, following, cost(1)}) == 3


@pytest.mark.parametrize("others", ["random", "rule", "ppo"])
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_goes_on_as_the_original_does_and_apart_from_it(others, clone, town):
    env = gym.make(SKIPSTOP, scenario=town, agents="train_0", others=others)
    env.reset(seed=0)
    env.step([0])
    twin = clone(env)
    rewards = [env.step([1])[1] for _ in range(8)]
    assert [twin.step([1])[1] for _ in range(8)] == rewards


@pytest.mark.parametrize("steps", [0, 1])
@pytest.mark.parametrize("is_set", [False, True])
def test_a_forecast_does_not_show_the_others_random_actions(steps, is_set, town):
    scenario = town if is_set else town / "weekday"
    env = MetroEnv(SKIPSTOP, scenario=scenario, agents="train_0", others="random", noise=False)

    def rest(own):
        return [own.step([0])[1] for _ in range(6)]

    env.reset(seed=0)
    for _ in range(steps):
        env.step([0])
    untouched = copy.deepcopy(env)
    forecasts = [rest(env.forecast(seed)) for seed in (1, 1, 2)]
    assert forecasts[0] == forecasts[1] != forecasts[2]
    assert rest(env) == rest(untouched)


def test_a_forecast_keeps_what_the_others_remember(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "counting_policy.py").write_text(
        "class Counting:\n"
        "    def __init__(self, env): pass\n"
        "    def reset(self, seed=None): self.count = 3\n"
        "    def __call__(self, observation):\n"
        "        self.count += 1\n"
        "        return [self.count] * 4\n"
    )
    env = MetroEnv(DKRH, agents="line_0", others="counting_policy:Counting", noise=False)
    whole = MetroEnv(DKRH, noise=False)
    env.reset(seed=0), whole.reset(seed=0)
    with pytest.raises(ValueError, match="NaN"):
        env.step([np.nan])  # and this must not make the others decide twice
    assert env.step([7])[1] == whole.step([7, 4, 4, 4])[1]
    assert env.forecast(1).step([7])[1] == whole.forecast(1).step([7, 5, 5, 5])[1]
    assert env.step([7])[1] == whole.step([7, 5, 5, 5])[1]


def test_the_libraries_find_no_fault():
    options = {"scenario": "three-lines", "agents": ["line", "gate_2"], "others": "random"}
    check_env(gym.make(CONTROL, **options).unwrapped)
    zoo.parallel_api_test(railgym.parallel_env(CONTROL, **options), num_cycles=12)
    zoo.parallel_seed_test(lambda: railgym.parallel_env(CONTROL, **options), num_cycles=12)


def test_stable_baselines_rows_take_a_subset():
    rows, whole = CentralVecEnv(DKRH, 2, agents="line_3"), CentralVecEnv(DKRH, 2)
    rows.seed(0), whole.seed(0)
    assert (rows.reset() == whole.reset()[:, 75:]).all()
    basic = MetroEnv(DKRH)
    action = railgym.make_policy("basic", basic)(basic.reset(seed=0)[0])
    assert (
        rows.step(np.full((2, 1), action[3]))[1] == whole.step(np.tile(action, (2, 1)))[1]
    ).all()


def test_the_graph_is_of_the_whole_team():
    whole, part = MetroEnv(CONTROL), railgym.parallel_env(CONTROL, agents="line")
    whole.reset(seed=0), part.reset(seed=0)
    np.testing.assert_equal(part.agent_graph(), whole.agent_graph())
    assert whole.agent_graph().edge_index.size


def test_stepping_before_the_start_or_after_the_end_raises():
    env = MetroEnv(DKRH, agents="line_0", others="rule")
    with pytest.raises(RuntimeError, match="No episode"):
        env.step([7])
    env.reset(seed=0)
    while not env.step([7])[2]:
        pass
    with pytest.raises(RuntimeError, match="has ended"):
        env.step([7])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"agents": ["lines"]}, "Did you mean 'line'"),
        ({"agents": "train"}, "no role or agent 'train'"),
        ({"agents": 0}, "no role or agent 0"),
        ({"agents": []}, "agents is empty"),
        ({"others": "rule"}, "Give agents too"),
        ({"agents": "line_0", "others": "rules"}, "Did you mean 'rule'"),
        ({"agents": "line_0", "others": print}, "Give a policy's name"),
        ({"agents": "line_0", "others": "p-planner"}, "sees the future"),
    ],
)
def test_a_mistake_is_refused_when_the_env_is_made(options, message):
    with pytest.raises(InputError, match=message):
        gym.make(DKRH, **options)
