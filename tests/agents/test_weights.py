"""Stored weights: the shipped ones, and files that must be refused."""

import json
import pickle
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from playing import learned_for, play
from safetensors.numpy import save_file

import railgym
from railgym import InputError
from railgym.agents.recipes import Recipe, recipe_for
from railgym.agents.weights import load_weights, shipped_file
from railgym.experiments.evaluation import evaluate
from railgym.ids import TASK_MODULES, first_version
from railgym.policies import policies_for

ENV = "Metro-Regulation-v0"
WITHOUT_EXTRAS = """
import sys
sys.modules.update(dict.fromkeys(["torch", "stable_baselines3", "sb3_contrib", "minari"]))
from railgym.experiments.cli import main
main(sys.argv[1:])
"""


WITH_PPO = [env_id for env_id in TASK_MODULES if "ppo" in policies_for(env_id)]
SHIPPED = [(x, "ppo") for x in WITH_PPO] + [(x, "general") for x in TASK_MODULES]


@pytest.mark.slow
def test_shipped_agents_beat_the_timetable(env_id):
    (score,) = evaluate(env_id, [learned_for(env_id)], range(20)).scores
    assert score.saving.ci_low > 0


@pytest.mark.parametrize("env_id", WITH_PPO)
def test_shipped_weights_are_small_and_came_from_todays_recipe(env_id):
    origin = load_weights(shipped_file(env_id)).origin
    assert shipped_file(env_id).stat().st_size < 100_000
    assert origin.command == f"railgym train {first_version(env_id)} --seed 0"
    assert Recipe.of(origin.recipe) == recipe_for(env_id, {})


def test_general_came_from_todays_recipe_on_generated_networks_alone(env_id):
    origin = load_weights(shipped_file(env_id, "general")).origin
    where = "" if railgym.get_task(env_id).scenario == "generated" else " --scenario generated"
    assert origin.command == f"railgym train {origin.env} --seed 0{where} --algorithm es"
    assert Recipe.of(origin.recipe) == recipe_for(env_id, {"algorithm": "es"})
    observation = origin.observation or railgym.get_task(env_id).observation
    assert (origin.scenario, origin.imitated, observation) == ("generated", None, "network")


@pytest.mark.parametrize(("env_id", "name"), SHIPPED)
def test_shipped_agents_run_on_another_city(env_id, name, bart):
    env = gym.make(env_id, scenario=bart)
    assert all(env.action_space.contains(x) for x in play(env, name, steps=5)[1])


@pytest.mark.parametrize(("env_id", "name"), SHIPPED)
def test_a_batch_gets_each_episodes_own_action(env_id, name):
    envs = gym.make_vec(env_id, num_envs=2)
    batch = railgym.make_policy(name, envs)(envs.reset(seed=5)[0])
    assert batch[1] == pytest.approx(play(gym.make(env_id), name, 6, steps=1)[1][0], abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "status", "said"),
    [
        (f"run {ENV} --policy ppo", 0, "ppo"),
        (f"run {ENV} --policy general", 0, "general"),
        (f"train {ENV}", 2, 'pip install "railgym[train]"'),
        (f"collect {ENV} --policy ppo", 2, 'pip install "railgym[datasets]"'),
    ],
)
def test_only_training_and_collecting_need_an_extra(words, status, said, tmp_path):
    command = [sys.executable, "-c", WITHOUT_EXTRAS, *words.split()]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    assert done.returncode == status, done.stderr
    assert said in done.stdout + done.stderr


def test_weights_for_another_task_are_refused():
    with pytest.raises(InputError, match=f"are for {ENV}, not Metro-Timetable-v0"):
        railgym.make_policy(shipped_file(ENV), gym.make("Metro-Timetable-v0"))


@settings(max_examples=60, deadline=None, derandomize=True)
@given(share=st.floats(0, 1, exclude_max=True), bit=st.integers(0, 7), cut=st.booleans())
def test_any_flipped_bit_or_cut_is_refused(tmp_path_factory, share, bit, cut):
    contents = bytearray(shipped_file(ENV).read_bytes())
    place = int(share**3 * len(contents))  # most often in the header
    contents[place] ^= 1 << bit
    file = tmp_path_factory.mktemp("damaged") / "weights.safetensors"
    file.write_bytes(contents[:place] if cut else contents)
    with pytest.raises(InputError, match=r"weights\.safetensors: "):
        load_weights(file)


class Marker:
    def __init__(self, file):
        self.file = file

    def __reduce__(self):
        return Path.touch, (self.file,)


def test_a_pickle_is_never_opened(tmp_path):
    (tmp_path / "model.zip").write_bytes(pickle.dumps(Marker(tmp_path / "ran")))
    with pytest.raises(InputError, match="never opened"):
        railgym.make_policy(str(tmp_path / "model.zip"), gym.make(ENV))
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("header", "message"),
    [({}, "not railgym weights"), ({"kind": "weights", "format": 2}, "Upgrade railgym")],
)
def test_a_foreign_or_later_file_is_named_as_such(tmp_path, header, message):
    save_file({"x": np.zeros(1)}, tmp_path / "w.safetensors", {"railgym": json.dumps(header)})
    with pytest.raises(InputError, match=message):
        load_weights(tmp_path / "w.safetensors")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda layers: layers[1:], "do not fit Metro"),
        (lambda layers: layers[::-1], "do not fit together"),
        (lambda layers: [(np.nan * w, b) for w, b in layers], "NaN"),
    ],
)
def test_a_whole_file_with_a_wrong_network_is_refused(tmp_path, change, message):
    weights = load_weights(shipped_file(ENV))
    network = weights.networks["train"]
    weights.networks["train"] = replace(network, layers=change(network.layers))
    weights.save(tmp_path / "w.safetensors")
    with pytest.raises(InputError, match=message):
        railgym.make_policy(tmp_path / "w.safetensors", gym.make(ENV))
