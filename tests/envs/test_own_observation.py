"""A policy gets the observation that it needs, whatever its env or a wrapper hands out."""

import copy
import dataclasses
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers

import railgym
from railgym.agents.network import Network
from railgym.agents.weights import Weights, load_weights, shipped_file
from railgym.experiments.evaluation.episode import RUNNERS
from railgym.policies import catalogue
from railgym.tasks import Simulation, get_task, open_simulation, rows
from railgym.tasks.features import BUILT_IN

INFLOW, REGULATION = "Metro-Inflow-v0", "Metro-Regulation-v0"
TWO = ["yizhuang", "three-lines"]


class Lateness:
    features = {"train": ["late"]}  # noqa: RUF012

    def __call__(self, view):
        return {"train": [view.local["train"]["lateness"]]}


class CatchUp:
    """On either track."""

    sees, observation = "observations", Lateness()

    def __init__(self, given):
        self.size = given.observation_space.shape

    def reset(self, seed=None):
        pass

    def __call__(self, observation):
        assert observation.shape == self.size
        return np.repeat(-observation, 2)


def actions_of(name, env, steps=6, seeds=(0,)):
    options = {"opening": 300, "budget": 30} if name == "planner" else {}
    policy, actions = railgym.make_policy(name, env, **options), []
    for seed in seeds:
        policy.reset(seed=seed)
        observation, _ = env.reset(seed=seed)
        for _ in range(steps):
            actions.append(policy(observation))
            observation, *_ = env.step(actions[-1])
    return np.array(actions)


def agents_actions_of(name, env, steps=6, seeds=(0,)):
    agents, actions = railgym.make_agents(name, env), []
    for seed in seeds:
        agents.reset(seed=seed)
        observations, infos = env.reset(seed=seed)
        for _ in range(steps):
            chosen = agents(observations, infos)
            actions.append(env.join(chosen))
            observations, *_, infos = env.step(chosen)
    return np.array(actions)


@pytest.fixture(scope="module")
def network_weights(tmp_path_factory):
    """Random weights over the network observation."""
    random, usual = np.random.default_rng(0), load_weights(shipped_file(INFLOW))
    networks = {}
    for role in usual.networks:
        weights = random.normal(0, 0.2, (len(BUILT_IN["network"][role]), 1)).astype("f4")
        networks[role] = Network(((weights, np.zeros(1, "f4")),), "tanh")
    file = tmp_path_factory.mktemp("weights") / "network.safetensors"
    Weights(usual.origin.model_copy(update={"observation": "network"}), networks).save(file)
    return file


@pytest.mark.parametrize("scenario", [None, TWO])
@pytest.mark.parametrize(
    "keep", [lambda x: x, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_another_observation_follows_the_same_live_episodes(scenario, keep):
    task = get_task("Metro-Control-v0")
    local = open_simulation(task, 2, scenario=scenario)
    true = open_simulation(task.changed(observation="network"), 2, scenario=scenario)
    local, twin = keep((local, local.observed_by("network")))
    actions = np.random.default_rng(0).uniform(-1, 1, (2, local.team.action_size))
    for keys in [0, 1], [1, 2]:
        for each in local, true:
            each.reset(keys)
            each.step(actions)
        assert (twin.observe().observations == true.observe().observations).all()
        assert twin.team.feature_names == true.team.feature_names
        assert twin.scenario.name == true.scenario.name


@pytest.mark.parametrize("name", ["rule", "ppo", "planner"])
@pytest.mark.parametrize("scenario", [None, TWO])
def test_a_shipped_policy_acts_the_same_under_any_observation(name, scenario):
    usual, *others = (
        actions_of(name, gym.make(REGULATION, scenario=scenario, observation=x), 3, (0, 1))
        for x in ("local", "network", Lateness())
    )
    assert usual.any()
    assert all((usual == actions).all() for actions in others)


@pytest.mark.parametrize("name", ["rule", "ppo", "random"])
@pytest.mark.parametrize(("env_id", "scenario"), [(INFLOW, TWO), ("Metro-SkipStop-v0", None)])
def test_so_do_its_agents(name, env_id, scenario):
    usual, other = (
        agents_actions_of(name, railgym.parallel_env(env_id, scenario=scenario, observation=x))
        for x in ("local", "network")
    )
    assert (usual == other).all()


@pytest.mark.parametrize("scenario", [None, TWO])
def test_weights_bring_their_observation_to_every_view(network_weights, scenario):
    file, seeds = network_weights, (0, 1)
    true = actions_of(file, gym.make(INFLOW, scenario=scenario, observation="network"), 6, seeds)
    assert (actions_of(file, gym.make(INFLOW, scenario=scenario), 6, seeds) == true).all()
    batch = actions_of(file, gym.make_vec(INFLOW, 2, scenario=scenario))
    assert np.concatenate(batch.swapaxes(0, 1)) == pytest.approx(true, abs=1e-4)
    team = railgym.parallel_env(INFLOW, scenario=scenario)
    exists = (
        team.reset(seed=0),
        np.hstack([team.simulation.exists(x)[0] for x in ("line", "gate")]),
    )
    by_agent = agents_actions_of(file, team)
    assert by_agent[:, exists[1]] == pytest.approx(true[:6, exists[1]], abs=1e-4)


def test_the_catalogue_can_name_other_shipped_weights(network_weights, monkeypatch):
    entry = dataclasses.replace(catalogue.LEARNED, name="other", options={"shipped": "other"})
    monkeypatch.setattr(catalogue, "POLICIES", (*catalogue.POLICIES, entry))
    files = {"other": network_weights}
    monkeypatch.setattr("railgym.agents.policy.shipped_file", lambda _, name: files[name])
    for runner in RUNNERS.values():
        by_name, by_file = (runner(INFLOW, x).run(0) for x in ("other", str(network_weights)))
        assert by_name.cost == by_file.cost


@pytest.mark.parametrize("scenario", [None, TWO])
def test_a_users_class_declares_its_observation(scenario):
    name = f"{__name__}:CatchUp"
    true = actions_of(name, gym.make(REGULATION, scenario=scenario, observation=Lateness()))
    assert true.any()
    assert (actions_of(name, gym.make(REGULATION, scenario=scenario)) == true).all()
    team = railgym.parallel_env(REGULATION, scenario=scenario)
    assert (agents_actions_of(name, team) == true).all()
    for runner in RUNNERS.values():
        assert (runner(REGULATION, name, scenario=scenario).run(0).actions[:6] == true).all()


@pytest.mark.parametrize("track", RUNNERS)
def test_the_harness_observes_once_a_step(track, network_weights, monkeypatch):
    runner, calls, step = RUNNERS[track](INFLOW, str(network_weights)), [], Simulation.step
    monkeypatch.setattr(Simulation, "step", lambda *given: calls.append(1) or step(*given))
    steps = len(runner.run(0).actions)
    assert len(calls) == 1 + steps


@pytest.mark.parametrize("name", ["rule", "ppo"])
@pytest.mark.parametrize(
    "options", [{"agents": [f"train_{x}" for x in range(1, 16, 2)]}, {"mask_in_observation": True}]
)
def test_a_shipped_policy_controls_some_agents_and_behind_observed_masks(name, options):
    env_id, levers = "Metro-SkipStop-v0", slice(1, 16, 2) if "agents" in options else slice(None)
    options = options | ({"others": name} if "agents" in options else {})
    true = actions_of(name, gym.make(env_id), 12)[:, levers]
    assert true.any()
    assert (actions_of(name, gym.make(env_id, **options), 12) == true).all()
    assert (agents_actions_of(name, railgym.parallel_env(env_id, **options), 12) == true).all()


def halved(env):
    return wrappers.TransformObservation(env, lambda x: x / 2, env.observation_space)


@pytest.mark.parametrize("name", ["rule", "ppo"])
@pytest.mark.parametrize(
    "wrap",
    [
        wrappers.NormalizeObservation,
        lambda env: wrappers.FlattenObservation(wrappers.FrameStackObservation(env, 3)),
        lambda env: wrappers.RecordEpisodeStatistics(halved(env)),
        lambda env: wrappers.TimeAwareObservation(wrappers.TimeLimit(env, 999)),
        wrappers.ClipAction,
    ],
)
def test_a_shipped_policy_acts_the_same_behind_a_wrapper(name, wrap):
    usual = actions_of(name, gym.make(REGULATION))
    assert (actions_of(name, wrap(gym.make(REGULATION))) == usual).all()


def test_and_behind_a_vector_wrapper():
    usual = actions_of("ppo", gym.make_vec(REGULATION, 2))
    wrapped = wrappers.vector.NormalizeObservation(gym.make_vec(REGULATION, 2))
    assert (actions_of("ppo", wrapped) == usual).all()


@pytest.mark.parametrize(
    "make",
    [
        lambda: wrappers.RescaleAction(gym.make(REGULATION), np.float32(0), np.float32(1)),
        lambda: wrappers.TransformAction(gym.make(REGULATION), np.negative, None),
        lambda: wrappers.vector.RescaleAction(gym.make_vec(REGULATION, 2), *np.float32([0, 1])),
    ],
)
def test_a_wrapper_that_reads_actions_otherwise_is_refused(make):
    with pytest.raises(railgym.InputError, match="Action reads actions otherwise"):
        railgym.make_policy("ppo", make())


@pytest.mark.parametrize("name", ["rule", "planner"])
def test_a_policy_built_before_the_wrapping_warns(name):
    env = gym.make(REGULATION)
    policy, env = railgym.make_policy(name, env), wrappers.NormalizeObservation(env)
    env.reset(seed=0)
    observations = [env.step(env.action_space.sample())[0] for _ in range(5)]
    with pytest.warns(UserWarning, match="give make_policy the wrapped env"):
        policy(observations[-1])


def test_a_batch_on_endless_members_keeps_few_of_them(monkeypatch):
    monkeypatch.setattr(rows, "_MOST_TEMPLATES", 2)
    names = ["yizhuang", "line-15", "three-lines", "lines-9-14"]
    whole = open_simulation(get_task(INFLOW), scenario=names)
    for name in 2 * names:
        alone = Simulation(get_task(INFLOW), scenario=name)
        seen = whole.reset([0], None, [name]).observations[0, whole.team.features_of(alone.team)]
        assert (seen == alone.reset([0]).observations[0]).all()
        assert len(whole._batch._templates) <= 2
