"""What users stored opens for ever. No sample is written again: a new format adds its own."""

import shutil
from pathlib import Path

import gymnasium as gym
import minari
import numpy as np
import pytest

from railgym.agents.days import VALIDATION_SEEDS
from railgym.agents.training import resume
from railgym.agents.weights import load_weights
from railgym.experiments.benchmark.results import load_result
from railgym.experiments.benchmark.verifying import verify
from railgym.experiments.evaluation import evaluate


@pytest.fixture(autouse=True)
def _samples(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).with_name("format-1"), tmp_path / "samples"))
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(Path("datasets").resolve()))


@pytest.mark.parametrize("name", ["table", "recipe"])
def test_a_result_replays_on_its_scenario_to_the_stored_ledger(name):
    result = load_result(Path(f"results/{name}.json"))
    assert result.holds_actions
    assert verify(result) is None


def test_results_are_ranked(command):
    output = command("leaderboard results --alone")
    assert "Not ranked" not in output
    assert "2.64" in output


def test_weights_save_what_they_saved_when_they_were_trained():
    origin = load_weights("run/weights.safetensors").origin
    (score,) = evaluate(origin.env, ["run/weights.safetensors"], VALIDATION_SEEDS).scores
    assert score.saving.pct == pytest.approx(origin.curve[4].saving_pct, abs=0.01)


def test_a_run_goes_on_from_its_checkpoint():
    before = load_weights("run/weights.safetensors").origin.curve
    after = resume("run").origin.curve
    assert (after[:5], len(after)) == (before, 9)
    assert after[-1].saving_pct > before[-1].saving_pct


def test_a_dataset_recovers_its_env_and_replays():
    dataset = minari.load_dataset("sample-v0")
    env, (episode,) = dataset.recover_environment(), dataset
    env.reset(seed=0)
    observations, rewards, *_ = zip(*map(env.step, episode.actions), strict=True)
    assert np.array(observations) == pytest.approx(episode.observations[1:], abs=1e-6)
    assert rewards == pytest.approx(episode.rewards)


def test_a_scenario_with_disruptions_plays_as_it_did():
    env = gym.make("Metro-Disruption-v0", scenario="disrupted").unwrapped
    env.reset(seed=0)
    random = np.random.RandomState(0)  # numpy never changes this stream
    for _ in range(60):
        env.step(random.uniform(-1, 0.7, env.action_space.shape))
    totals = [env.ledger()[entry] for entry in ("stuck_s", "short_turns", "detour_s")]
    assert totals == pytest.approx([135117.266, 17, 1206701.06], rel=1e-6)
