"""Episodes and scores, against plain Gymnasium loops and scipy."""

import dataclasses
import json

import gymnasium as gym
import numpy as np
import pytest
from networks import make_scenario
from scipy import stats

import railgym
from railgym.experiments.evaluation import evaluate, score
from railgym.experiments.evaluation.episode import Runner
from railgym.experiments.evaluation.statistics import paired_saving
from railgym.ids import TASK_MODULES
from railgym.policies import catalogue

ENV = "Metro-DKRH-v0"


@pytest.fixture(scope="module")
def tiny(tmp_path_factory):
    return make_scenario(tmp_path_factory.mktemp("tiny"))


def step_costs(env_id, name, scenario, seed):
    env = gym.make(env_id, scenario=scenario)
    policy = railgym.make_policy(name, env)
    policy.reset(seed=seed)
    observation, _ = env.reset(seed=seed)
    costs, is_over = [], False
    while not is_over:
        observation, _, is_over, _, info = env.step(policy(observation))
        costs.append(info["cost"])
    return costs


def test_the_saving_is_a_ratio_of_means_not_a_mean_of_ratios():
    assert paired_saving([50, 900], [100, 900]).pct == pytest.approx(5)


def test_the_interval_is_scipys_paired_percentile_bootstrap():
    random = np.random.default_rng(1)
    reference = random.lognormal(10, 0.4, 20)
    costs = reference * random.normal(0.9, 0.05, 20)
    low, high = stats.bootstrap(
        (costs, reference),
        lambda ours, theirs, axis: 100 * (1 - ours.mean(axis) / theirs.mean(axis)),
        paired=True,
        method="percentile",
        n_resamples=100_000,
    ).confidence_interval
    saving = paired_saving(costs, reference)
    assert saving[1:] == pytest.approx((low, high), abs=0.03 * (high - low))
    assert paired_saving(costs, reference) == saving


@pytest.mark.parametrize(
    ("costs", "reference", "expected"),
    [
        ([9, 90, 900], [10, 100, 1000], (10, 10, 10)),
        ([80], [100], (20, None, None)),
        ([-110, -110], [-100, -100], (10, 10, 10)),
        ([1, 2], [0, 0], (None, None, None)),
        ([1, 1], [0, 4], (50, None, None)),
    ],
    ids=["paired", "one day", "negative costs", "free reference", "some free days"],
)
def test_savings_at_the_edges(costs, reference, expected):
    assert paired_saving(costs, reference) == pytest.approx(expected)


@pytest.mark.parametrize("env_id", TASK_MODULES)
def test_an_episode_costs_what_a_gymnasium_loop_adds_up(env_id, tiny):
    expected, times_s = step_costs(env_id, "random", tiny, 3), []
    runner = Runner(env_id, "random", scenario=tiny, record_stops=True)
    episode = runner.run(3, lambda env: times_s.append(env.simulation.now_s()))
    assert episode.cost == pytest.approx(sum(expected))
    assert sum(episode.cost_parts.values()) == pytest.approx(episode.cost)
    assert len(episode.decisions_s) == len(times_s) == len(expected)
    assert times_s[-1] == tiny.horizon_s
    assert len(episode.stops) == episode.ledger["calls"]


def test_an_episode_does_not_depend_on_the_episodes_before_it(tiny):
    runner = Runner(ENV, "random", scenario=tiny, record_stops=True)
    first, other, again = (runner.run(seed) for seed in (5, 6, 5))
    assert first.ledger == again.ledger != other.ledger
    assert first.stops.tolist() == again.stops.tolist() != other.stops.tolist()


def test_policies_are_scored_against_basic_on_the_same_episodes(tiny):
    ours, basic = (
        [sum(step_costs(ENV, name, tiny, seed)) for seed in (2, 3, 4)]
        for name in ("random", "basic")
    )
    (result,) = evaluate(ENV, ["random", "random"], range(2, 5), scenario=tiny).scores
    assert result.mean_cost == pytest.approx(np.mean(ours))
    assert result.saving.pct == pytest.approx(100 * (1 - sum(ours) / sum(basic)))
    assert result.saving.ci_low < result.saving.pct < result.saving.ci_high


def test_a_clairvoyant_policy_is_flagged_and_comes_last(tiny, monkeypatch):
    seer = dataclasses.replace(catalogue.POLICIES[0], name="seer", sees="future")
    monkeypatch.setattr(catalogue, "POLICIES", (*catalogue.POLICIES, seer))
    scores = evaluate(ENV, ["seer", "random"], [0], scenario=tiny).scores
    assert [(x.policy, x.clairvoyant) for x in scores] == [("random", False), ("seer", True)]


def test_a_misspelt_policy_fails_before_any_episode_is_run(tiny):
    played = []
    with pytest.raises(railgym.InputError, match="Did you mean 'random'"):
        evaluate(ENV, ["randon"], [0], scenario=tiny, on_progress=lambda *x: played.append(x))
    assert not played


@pytest.mark.parametrize("seeds", [[], [1, 1]])
def test_an_episode_cannot_count_twice(tiny, seeds):
    with pytest.raises(railgym.InputError, match="each only once"):
        evaluate(ENV, ["basic"], seeds, scenario=tiny)


def test_different_episodes_are_not_compared(tiny):
    runner = Runner(ENV, "basic", scenario=tiny)
    with pytest.raises(ValueError, match="same episodes"):
        score([runner.run(0)], [runner.run(1)])


def test_seeds_may_come_from_numpy():
    ours, plain = (evaluate("Metro-DKRH-v0", ["random"], x) for x in (np.arange(2), [0, 1]))
    assert ours.scores[0].mean_cost == plain.scores[0].mean_cost
    assert json.loads(json.dumps(ours.scores[0].episodes[1].as_json()))["seed"] == 1
