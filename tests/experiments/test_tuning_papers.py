"""The search over a paper's free parameters, and the trials that it and the studies play."""

from importlib import import_module
from types import SimpleNamespace

import gymnasium as gym
import numpy as np
import pytest
from networks import write_scenario

import railgym
from railgym.experiments.reproduce import PAPERS
from railgym.experiments.reproduce.trials import Trial
from railgym.experiments.tuning.papers import search
from railgym.ids import NEWEST_IDS
from railgym.policies import policies_for

LEVELS = np.linspace(900, 1100, 20)


def costing(extra):
    return lambda options: SimpleNamespace(costs=list(LEVELS + extra(**options)))


def test_each_option_takes_its_cheapest_value():
    play = costing(lambda a, b: (a - 2) ** 2 + (b - 5) ** 2)
    found = search({"a": [0, 1, 2, 3], "b": [9, 5, 6]}, play)
    assert found.options == {"a": 2, "b": 5}
    assert [tuple(x.values()) for x, _ in found.tried] == [
        *((a, 9) for a in range(4)),
        (2, 5),
        (2, 6),
    ]


def test_a_saving_that_chance_explains_moves_no_default():
    luck = 50 * (-1) ** np.arange(20) - 1
    assert search({"a": [0, 1]}, costing(lambda a: a * luck)).options == {"a": 0}


def test_a_trial_runs_the_policy_with_its_options_and_each_episode_once(tmp_path):
    scenario, shares = str(write_scenario(tmp_path / "tiny")), []
    trial = Trial("Metro-Regulation-v0", scenario, on_progress=lambda *x: shares.append(x))
    plain, timid = trial.run("dmpc", [4, 5]), trial.run("dmpc", [5], run_weight=50)
    assert trial.run("dmpc", [5]).costs == plain.costs[1:] != timid.costs
    assert [name for name, _ in shares] == ["dmpc", "dmpc", "basic", "basic", "dmpc"]

    env = gym.make("Metro-Regulation-v0", scenario=scenario)
    policy = railgym.make_policy("dmpc", env, run_weight=50)
    policy.reset(seed=5)
    observation, terminated = env.reset(seed=5)[0], False
    while not terminated:
        observation, _, terminated, *_ = env.step(policy(observation))
    assert timid.costs == [env.unwrapped.simulation.cost()]


@pytest.mark.parametrize("paper", PAPERS)
def test_every_candidate_is_an_option_that_its_policy_takes(paper, tmp_path):
    scenario = str(write_scenario(tmp_path / "tiny"))
    for name, free in import_module(f"railgym.experiments.reproduce.{paper}.free").FREE.items():
        (env_id,) = [x for x in NEWEST_IDS if name in policies_for(x)]
        env = gym.make(env_id, scenario=scenario)
        for option, values in free.candidates.items():
            assert len(values) > 1
            for value in values:
                railgym.make_policy(name, env, **{option: value})


@pytest.mark.parametrize(
    ("words", "mend"),
    [
        ("--policy milp", "has no policy 'milp' with parameters to tune. Choose from rule"),
        ("--policy dro --generations 3", "--generations belongs to the rule's search"),
        ("--policy dro --scenario a --scenario b", "Give --scenario once"),
    ],
)
def test_a_mistake_names_its_mend(command, words, mend):
    assert mend in command(f"tune Metro-Inflow-v0 {words}", status=2)
