"""The BenchMARL adapter and its example. `make benchmarl` runs these in their own environment."""

import json
import runpy
import sys

import numpy as np
import pytest
from checkout import ROOT

pytest.importorskip("benchmarl", reason="run make benchmarl")

import torch
from benchmarl.algorithms import IppoConfig, MappoConfig, MasacConfig
from benchmarl.experiment import Experiment, ExperimentConfig
from benchmarl.models import MlpConfig
from torchrl.envs import ExplorationType, set_exploration_type

import railgym
from railgym.agents.benchmarl import MetroTask, weights_of
from railgym.experiments.evaluation.episode import Runner

pytestmark = pytest.mark.filterwarnings("ignore:PettingZoo in TorchRL is tested")
EXAMPLE = ROOT / "examples/benchmarl_mappo.py"


@pytest.fixture
def experiment(tmp_path):
    """Two envs, and one update on two steps of each."""

    def make(
        env_id, algorithm=MappoConfig, seed=0, activation=torch.nn.Tanh, options=(), **changes
    ):
        config = ExperimentConfig.get_from_yaml()
        config.loggers, config.save_folder, config.create_json = [], str(tmp_path), False
        config.evaluation, config.evaluation_episodes = False, 2
        config.on_policy_n_envs_per_worker = config.off_policy_n_envs_per_worker = 2
        config.on_policy_collected_frames_per_batch = config.max_n_frames = 4
        config.on_policy_minibatch_size, config.on_policy_n_minibatch_iters = 4, 1
        config.off_policy_collected_frames_per_batch = config.off_policy_memory_size = 4
        config.lr = 0.01
        vars(config).update(changes)
        model = MlpConfig(
            num_cells=[8, 8], layer_class=torch.nn.Linear, activation_class=activation
        )
        task = MetroTask(env_id, scenario="three-lines", **dict(options))
        return Experiment(task, algorithm.get_from_yaml(), model, seed, config)

    return make


def test_mappo_trains_on_every_task(experiment, env_id):
    run = experiment(env_id)
    before = {x: torch.cat([*map(torch.ravel, y.parameters())]) for x, y in run.losses.items()}
    run.run()
    for group, loss in run.losses.items():
        after = torch.cat([*map(torch.ravel, loss.parameters())])
        assert after.isfinite().all()
        assert not after.equal(before[group])
    assert run.max_steps == len(Runner(env_id, "basic", scenario="three-lines").run(0).decisions_s)


@pytest.mark.parametrize(
    ("env_id", "changes"),
    [
        ("Metro-Regulation-v0", {"options": {"observation": "network"}}),
        ("Metro-Control-v0", {}),
        ("Metro-SkipStop-v0", {"algorithm": IppoConfig, "options": {"mask_in_observation": True}}),
    ],
)
def test_the_saved_weights_act_as_the_torch_policy_does(experiment, tmp_path, env_id, changes):
    run, file = experiment(env_id, **changes), tmp_path / "weights.safetensors"
    run.run()
    weights_of(run).save(file)

    env = run.task._wrapped(0, "cpu")
    policy, step = railgym.make_policy(file, env._env), env.reset()
    for _ in range(20):
        with torch.no_grad(), set_exploration_type(ExplorationType.DETERMINISTIC):
            step = run.policy(step)
        theirs = np.concatenate([step[group, "action"].ravel() for group in run.group_map])
        assert policy(step["state"].numpy()) == pytest.approx(theirs, abs=1e-5)
        step = env.step_mdp(env.step(step))


def test_some_agents_train_on_a_part_of_the_hours(experiment):
    agents = ["line_0", "gate_1", "gate_2"]
    run = experiment("Metro-Inflow-v0", options={"agents": agents, "hours": "07:30-07:40"})
    run.run()
    assert run.group_map == {"line": agents[:1], "gate": agents[1:]}
    assert run.max_steps == 10


def test_each_env_runs_its_own_episodes_and_a_seed_repeats_them(experiment):
    def first_states(seed):
        run = experiment("Metro-DKRH-v0", seed=seed)
        return torch.cat([run.env_func().reset()["state"], run.test_env.reset()["state"]])

    states = first_states(0)
    assert states.equal(first_states(0))
    assert len(torch.cat([states, first_states(1)]).unique(dim=0)) == 8


def test_benchmarls_own_evaluation_runs(experiment):
    run = experiment("Metro-DKRH-v0", evaluation=True, evaluation_interval=4, create_json=True)
    run.run()
    (report,) = run.folder_name.glob("*.json")
    steps = json.loads(report.read_text())["railgym"]["metro-dkrh-v0"]["mappo"]["seed_0"]
    assert len(set(steps["step_1"]["return"])) == 2


@pytest.mark.parametrize(
    ("env_id", "changes", "cause"),
    [
        ("Metro-Inflow-v0", {"options": {"agents": "gate"}}, "a role has no actor"),
        ("Metro-DKRH-v0", {}, "relative to the timetable"),
        ("Metro-Regulation-v0", {"algorithm": MasacConfig}, "neither MAPPO nor IPPO"),
        ("Metro-Regulation-v0", {"activation": torch.nn.ReLU}, "linear layers and tanh"),
        ("Metro-Regulation-v0", {"share_policy_params": False}, "do not share"),
    ],
)
def test_actors_that_weights_cannot_hold_are_refused(experiment, env_id, changes, cause):
    with pytest.raises(railgym.InputError, match=cause):
        weights_of(experiment(env_id, **changes))


def test_the_example_saves_an_agent_that_its_command_scores(tmp_path, monkeypatch, capfd, command):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [EXAMPLE.name, "360"])
    runpy.run_path(str(EXAMPLE), run_name="__main__")
    words = capfd.readouterr().out.rpartition("Score it: railgym ")[2]
    assert "weights" in command(words, "--seeds", "0-1", "--workers", 1)
