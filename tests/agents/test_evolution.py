"""Evolution strategies: the compiled loop against the env, the search, and whole runs."""

import shlex
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from networks import (
    branching,
    realistic_network,
    short_noisy_line,
    write_scenario,
)

from railgym import InputError
from railgym.agents.controls import RoleNetworks
from railgym.agents.episodes import VALIDATION_SEEDS, keys_of_seeds
from railgym.agents.evolution.compiled_loop import COST, DECISIONS
from railgym.agents.evolution.genome import Genome
from railgym.agents.evolution.runner import EpisodeRunner
from railgym.agents.evolution.scaling import measure_scaling
from railgym.agents.evolution.search import Search, pair_weights
from railgym.agents.recipes import recipe_for
from railgym.agents.training import resume, train
from railgym.agents.weights import as_arrays
from railgym.experiments.evaluation import evaluate
from railgym.scenario import load_scenario
from railgym.tasks import get_task
from railgym.tasks.roles.trains import DWELL_CHOICES

CONTROL, SKIPSTOP, REGULATION = "Metro-Control-v0", "Metro-SkipStop-v0", "Metro-Regulation-v0"
BRIEF = {"algorithm": "es", "rounds": 4, "days": 10}


@pytest.fixture(autouse=True)
def _workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_scenario("tiny", *short_noisy_line())


def same(first, second):
    arrays = as_arrays(first.networks), as_arrays(second.networks)
    is_equal = all(np.array_equal(arrays[0][name], arrays[1][name]) for name in arrays[0])
    return is_equal and first.origin.curve == second.origin.curve


def genome_on(env_id, scenario, observation, width=16):
    runner = EpisodeRunner(get_task(env_id).changed(observation=observation), scenario, 1, 0)
    return runner, Genome(runner.simulation(0).team.roles, width, measure_scaling(runner, 0))


@pytest.mark.parametrize(("observation", "width"), [("local", 5), ("network", 20)])
def test_the_compiled_loop_costs_what_the_env_does_with_the_same_networks(
    env_id, observation, width
):
    scenario = load_scenario(write_scenario("random", *realistic_network(7)))
    runner, genome = genome_on(env_id, scenario, observation, width)
    random = np.random.default_rng(1)
    parameters = genome.start(0) + random.normal(0, 0.04, (4, genome.size))
    keys = np.array(keys_of_seeds([0, 1]), np.uint64)
    results = runner.run(genome.policies(parameters), np.zeros(2, int), keys).reshape(4, -1)
    assert len(set(results[:, COST])) > 2

    env = gym.make(env_id, scenario=scenario, observation=observation).unwrapped
    heeded = "/in_service" if env.simulation.task.disruptions else "/owes_order"
    owing = np.char.endswith(env.feature_names, heeded)
    team = env.simulation.team
    for index, own in enumerate(parameters):
        crew, decisions, is_over = RoleNetworks(env.simulation, genome.networks(own)), 0, False
        seen = env.reset(seed=index // 2)[0]
        while not is_over:
            decisions += seen[owing].sum() + team.count("line") + team.count("gate")
            seen, _, is_over, *_ = env.step(crew.act(seen, env.action_masks()))
        assert results[index, COST] == pytest.approx(env.simulation.cost(), rel=1e-4)
        assert results[index, DECISIONS] == decisions


def test_the_search_starts_from_the_timetable(env_id):
    scenario = load_scenario(write_scenario("branching", *branching()))
    runner, genome = genome_on(env_id, scenario, "network")
    keys = np.array(keys_of_seeds([3]), np.uint64)
    cost = runner.run(genome.policies(genome.start(0)[None]), np.zeros(1, int), keys)[0, 0, COST]
    basic = evaluate(env_id, [], [3], scenario=scenario).reference.mean_cost
    assert cost == pytest.approx(basic, rel=1e-9)


@settings(max_examples=30)
@given(st.floats(-1.5, 1.5), st.sampled_from([-1.0, 0.4, 0.7]))
def test_a_discrete_lever_takes_the_nearest_dwell_unless_it_skips(dwell, skip):
    role = gym.make(SKIPSTOP).unwrapped.simulation.team.roles["train"]
    size = len(role.features)
    genome = Genome({"train": role}, 2, {"train": np.array([np.zeros(size), np.ones(size)])})
    parameters = np.zeros(genome.size)
    parameters[-6:-4] = dwell, skip
    choice = genome.networks(parameters)["train"](np.zeros(size, np.float32))[0]
    misses = np.abs(np.array(DWELL_CHOICES) - dwell)
    assert choice == 6 if skip > 0.5 else misses[choice] <= misses.min() + 1e-5


def test_the_search_finds_the_least_of_a_bowl():
    random, target = np.random.default_rng(0), np.linspace(-1, 1, 20)
    search = Search.at(np.zeros(20))
    for update in range(1, 201):
        noise = random.standard_normal((16, 20))
        tried = search.centre + 0.1 * noise[:, None] * [[1], [-1]]
        costs = 1 + ((tried - target) ** 2).sum(axis=2)
        search.update(noise, costs, 0.05 * (1 - update / 201), update)
    assert search.centre == pytest.approx(target, abs=0.02)


@given(st.lists(st.floats(1e-3, 1e9), min_size=3, max_size=3))
def test_no_network_counts_for_more_by_its_size(sizes):
    costs = np.array([[1.0, 1.1], [2.0, 1.9], [3.0, 3.0]])
    assert pair_weights(costs * np.array(sizes)[:, None]) == pytest.approx(pair_weights(costs))


def test_an_agent_learns_and_scores_what_its_validation_said():
    origin = train(REGULATION, "run", {"algorithm": "es", "rounds": 20, "days": 32}).origin
    savings = [point.saving_pct for point in origin.curve]
    assert savings[0] == pytest.approx(0, abs=1e-6)
    assert savings[-1] > 80
    (kept,) = evaluate(REGULATION, ["run/weights.safetensors"], VALIDATION_SEEDS).scores
    assert kept.saving.pct == pytest.approx(savings[-1], abs=0.01)
    assert (origin.observation, origin.imitated) == ("network", None)
    assert list(Path("run/logs/es").glob("events.out.tfevents.*"))


@pytest.mark.parametrize("env_id", [CONTROL, SKIPSTOP])
def test_threads_and_a_break_change_no_result_but_the_seed_does(env_id, town):
    def interrupt(stage, share):
        if share == 0.5:
            raise KeyboardInterrupt

    whole = train(env_id, "whole", BRIEF, scenario=town, workers=1)
    with pytest.raises(KeyboardInterrupt):
        train(env_id, "broken", BRIEF, scenario=town, workers=3, on_progress=interrupt)
    assert same(resume("broken", workers=2), whole)
    assert not same(train(env_id, "other", BRIEF, scenario=town, seed=1), whole)
    assert len({point.saving_pct for point in whole.origin.curve}) > 1


@pytest.mark.slow
def test_a_cluster_and_the_recorded_command_give_the_same_weights(command):
    import distributed

    from railgym.agents.weights import load_weights

    here = train(CONTROL, "here", BRIEF, scenario="tiny", seed=2)
    options = {"host": "127.0.0.1", "dashboard_address": None, "processes": True}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=2, **options) as cluster:
        words = shlex.split(here.origin.command)[2:]
        command("train", *words, "--out", "there", "--scheduler", cluster.scheduler_address)
    assert same(load_weights("there/weights.safetensors"), here)


@pytest.mark.slow
def test_it_trains_without_torch():
    program = (
        "import sys; sys.modules['torch'] = sys.modules['tensorboard'] = None\n"
        "from railgym.agents.training import train\n"
        f"train({CONTROL!r}, 'run', {BRIEF}, scenario='tiny')"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
    assert Path("run/weights.safetensors").is_file()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--algorithm es --set days=7", "even number"),
        ("--algorithm es --imitate rule", "no use for imitate"),
        ("--algorithm es --set gamma=0.9", "no use for discount"),
        ("--set gamma=0.9 --set discount=0.9", "one setting"),
        ("--set gama=0.9", "Did you mean 'gamma'"),
        ("--workers 2", "use --algorithm es"),
        ("--algorithm es --workers 2 --scheduler none://", "not both"),
    ],
)
def test_a_mistake_is_explained_and_leaves_no_folder(command, words, message):
    assert message in command(f"train {CONTROL} --scenario tiny --out run {words}", status=2)
    assert not Path("run").exists()


def test_recipes_take_the_usual_names():
    usual = recipe_for(CONTROL, {"gamma": 0.5, "gae_lambda": 0.25, "n_envs": 12})
    assert usual == recipe_for(CONTROL, {"discount": 0.5, "trace": 0.25, "days": 12})
    with pytest.raises(InputError, match="discount"):
        recipe_for(CONTROL, {"gamma": 2})
