"""Every task passes the checks of the libraries that its users bring."""

import gymnasium as gym
import numpy as np
import pettingzoo
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo import test as zoo
from playing import extreme, one_scenario, play
from stable_baselines3.common import env_checker

import railgym
from railgym.plant.ledger import CLIPPED_ORDERS
from railgym.scenario import bundled_names

OLD_VERSION = "ignore:.*Metro-Timetable-v0 is out of date"  # Gymnasium's own pointer to -v1


@pytest.mark.filterwarnings("error", OLD_VERSION)
def test_gymnasium_finds_no_fault(env_id):
    check_env(gym.make(env_id).unwrapped)


@pytest.mark.filterwarnings("error", OLD_VERSION)
def test_stable_baselines_finds_no_fault(env_id):
    env_checker.check_env(gym.make(env_id))


@pytest.mark.slow
def test_pettingzoo_finds_no_fault_in_the_parallel_view(env_id):
    options = {"scenario": one_scenario(env_id)}
    zoo.parallel_api_test(railgym.parallel_env(env_id, **options), num_cycles=12)
    zoo.parallel_seed_test(lambda: railgym.parallel_env(env_id, **options), num_cycles=12)


@pytest.mark.filterwarnings("ignore:Agents have different observation space")
@pytest.mark.filterwarnings("ignore:Observations are different shapes")
def test_pettingzoo_finds_no_fault_in_the_turn_based_view(env_id):
    # A network with few agents, since this check's work grows with their square.
    options = {"scenario": "three-lines"}
    zoo.api_test(railgym.aec_env(env_id, **options), num_cycles=12)
    zoo.seed_test(lambda: railgym.aec_env(env_id, **options), num_cycles=12)
    zoo.state_test(railgym.aec_env(env_id, **options), railgym.parallel_env(env_id, **options), 12)


def test_the_registries_know_the_task(env_id):
    parallel, in_turn = pettingzoo.make("parallel", env_id), pettingzoo.make("aec", env_id)
    assert parallel.possible_agents == in_turn.possible_agents
    assert parallel.state_space == gym.make(f"railgym:{env_id}").observation_space


@pytest.mark.slow
@pytest.mark.parametrize("name", [*bundled_names(), "bart"])
def test_a_task_runs_anywhere_and_a_role_sees_as_much_everywhere(env_id, name, request):
    scenario = request.getfixturevalue(name) if name == "bart" else name
    env = gym.make(env_id, scenario=scenario)
    for policy in "random", "rule":
        observations, actions, rewards = play(env, policy)
        assert np.abs(observations).max() <= 1
        assert env.action_space.contains(actions[0])
        assert np.isfinite(rewards).all()
        ledger = env.unwrapped.ledger()
        people = ledger["delivered"] + ledger["gave_up"] + ledger["in_system"]
        assert ledger["at_start"] + ledger["arrived"] == pytest.approx(people)
        assert ledger["delivered"] > 0

    def sizes(multi):
        return {(a.split("_")[0], multi.observation_space(a).shape) for a in multi.possible_agents}

    here = railgym.parallel_env(env_id, scenario=scenario)
    assert sizes(here) == sizes(railgym.parallel_env(env_id))


def test_every_observed_value_has_its_own_name(env_id):
    env = gym.make(env_id)
    assert len(set(env.unwrapped.feature_names)) == env.observation_space.shape[0]


def test_a_bad_action_raises_and_changes_nothing(env_id):
    env = gym.make(env_id).unwrapped
    with pytest.raises(RuntimeError, match="reset"):
        env.step(env.action_space.sample())
    env.reset(seed=0)
    before, size = env.simulation.plant.states.copy(), env.action_space.shape[0]
    with pytest.raises(ValueError, match="NaN"):
        env.step(np.append(np.zeros(size - 1), np.nan))
    with pytest.raises(ValueError, match="shape"):
        env.step(np.zeros(size + 1))
    assert (env.simulation.plant.states == before).all()
    play(env, "basic")
    with pytest.raises(RuntimeError, match="ended"):
        env.step(env.action_space.sample())


def test_an_action_beyond_its_space_is_clipped(env_id):
    env, outcomes = gym.make(env_id).unwrapped, []
    for factor in 1, 50:
        env.reset(seed=0)
        outcomes.append([env.step(factor * extreme(env.action_space, True))[1] for _ in range(5)])
    assert outcomes[0] == outcomes[1]


def test_masks_mark_the_actions_that_are_ignored_or_clipped(env_id):
    env = gym.make(env_id, scenario="three-lines").unwrapped
    play(env, steps=2)
    allowed, simulation = env.action_masks(), env.simulation
    choices, size = simulation.team.choices, simulation.team.action_size
    assert not allowed.all() or env_id == "Metro-Inflow-v0"  # its orders are always heeded

    def outcome(index, value):
        branch, action = simulation.branch(), np.zeros((1, size))
        action[0, index] = value
        branch.step(action)
        # Only their count tells a clipped order from the one that it became.
        branch.plant.state().ledger[:, CLIPPED_ORDERS] = 0
        return branch.plant.states.tobytes()

    for index, mask in enumerate(allowed.reshape(size, -1)):
        if choices:
            feasible = {outcome(index, choice) for choice in np.flatnonzero(mask)}
            assert len(feasible) == mask.sum()
            assert {outcome(index, choice) for choice in np.flatnonzero(~mask)} <= feasible
        elif not mask[0]:
            assert outcome(index, 1) == outcome(index, -1)


def test_a_misspelt_argument_is_refused(env_id):
    with pytest.raises(TypeError, match="Did you mean 'scenario'"):
        gym.make(env_id, senario="yizhuang")
