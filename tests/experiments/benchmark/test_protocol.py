"""The splits, and what a policy is handed on each track."""

from itertools import combinations

import gymnasium as gym
import numpy as np
import pytest
from networks import make_scenario
from numba.core.compiler_lock import global_compiler_lock
from playing import learned_for

import railgym
from railgym.agents.episodes import VALIDATION_SEEDS
from railgym.experiments.evaluation.episode import Runner, TeamRunner
from railgym.experiments.evaluation.stopwatch import Stopwatch, TooSlow
from railgym.policies import policies_for
from railgym.splits import SPLITS, TRAINING_SEEDS

SEEN = []


class Spy:
    def __init__(self, agent):
        self.agent = agent

    def reset(self, seed=None):
        self.seed = seed

    def __call__(self, observation):
        SEEN.append((self, observation, self.agent.action_mask))
        return self.agent.action_space.sample()


class Modest:
    sees = "observations"

    def __init__(self, env):
        self.env = env

    def reset(self, seed=None):
        pass

    def __call__(self, observation):
        return self.env.action_space.sample()


def test_no_two_splits_share_a_seed_and_none_is_for_training():
    ranges = [TRAINING_SEEDS, *(split.seeds for split in SPLITS.values())]
    assert all(a.stop <= b.start for a, b in combinations(ranges, 2))
    assert SPLITS["validation"].seeds == VALIDATION_SEEDS


def test_transfer_is_another_network(env_id):
    own, other = (SPLITS[x].options(env_id)["scenario"] for x in ("test", "transfer"))
    env = gym.make(env_id).unwrapped
    assert own.name == env.scenario_set.name if env.scenario_set else own is env.scenario
    assert other.name != own.name


def test_shifted_episodes_are_heavier_and_more_troubled_but_are_priced_the_same(tmp_path):
    tiny, env_id = make_scenario(tmp_path), "Metro-Control-v0"
    arrived, incidents, known = [], [], []
    for name in "test", "shifted":
        envs = gym.make_vec(env_id, num_envs=400, **SPLITS[name].options(env_id, tiny))
        envs.reset(seed=0)
        plant = envs.simulation.plant
        incidents.append(
            sum((plant.state(k).incidents["start_s"] < 7200).sum() for k in range(400))
        )
        arrived.append(np.mean([plant.state(k).depots["demand_factor"] for k in range(400)]))
        known.append((envs.cost_weights, envs.scenario.demand.per_s.tolist()))
    assert arrived[1] / arrived[0] == pytest.approx(1.15)
    assert incidents == pytest.approx([2 * 400, 4 * 400], rel=0.1)
    assert known[0] == known[1]


@pytest.mark.parametrize("name", ["basic", "rule", "ppo"])
def test_a_shipped_policy_costs_the_same_on_both_tracks(env_id, name, tmp_path):
    # Where lines share track, as on generated networks, the central rule pools their demand.
    scenario = "three-lines" if env_id in ("Metro-Control-v0", "Metro-Disruption-v0") else None
    name = learned_for(env_id, name)
    central, apart = (x(env_id, name, scenario=scenario) for x in (Runner, TeamRunner))
    assert apart.run(4).cost == pytest.approx(central.run(4).cost, rel=1e-3)
    assert apart.sees == central.sees == policies_for(env_id)[name].sees


def test_an_agent_is_handed_its_own_observation_and_nothing_that_leads_to_another():
    SEEN.clear()
    team = railgym.parallel_env("Metro-SkipStop-v0")
    agents = railgym.make_agents(f"{__name__}:Spy", team)
    agents.reset(seed=0)
    observations, infos = team.reset(seed=0)
    agents(observations, infos)
    assert [spy.agent.name for spy, *_ in SEEN] == team.agents
    assert len({spy.seed for spy, *_ in SEEN}) == len(team.agents)
    for spy, observation, mask in SEEN:
        assert observation.tolist() == observations[spy.agent.name].tolist()
        assert mask.tolist() == infos[spy.agent.name]["action_mask"].tolist()
        assert observation.base is None
        assert mask.base is None
    kinds = {type(value).__name__ for value in vars(SEEN[0][0].agent).values()}
    assert kinds == {"str", "int", "tuple", "Box", "Discrete", "ndarray"}


def test_a_policy_that_claims_observations_alone_cannot_read_the_plant():
    runner = Runner("Metro-SkipStop-v0", f"{__name__}:Modest")
    runner.run(0)
    assert runner.sees == "observations"
    assert runner.policy.env.action_masks().tolist() == runner.env.action_masks().tolist()
    for name in "simulation", "scenario", "forecast", "step":
        with pytest.raises(AttributeError, match='write sees = "model"'):
            getattr(runner.policy.env.unwrapped, name)


def test_compiling_is_no_part_of_a_decision(monkeypatch):
    now_s = [0.0]
    monkeypatch.setattr("time.perf_counter", lambda: now_s[0])
    stopwatch = Stopwatch(limit_s=5)

    def decide():
        now_s[0] += 2
        with global_compiler_lock, global_compiler_lock:
            now_s[0] += 40

    assert stopwatch.time(decide, spent_s=1)[1] == 3
    with pytest.raises(TooSlow, match="took 6 s"):
        stopwatch.time(decide, spent_s=4)
