"""Generated networks, alone and as a set. tests/released pins them."""

import json
import pickle

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from networks import document, line, make_scenario, steady
from playing import play

import railgym
from railgym import InputError
from railgym.agents import training
from railgym.agents.datasets import collect
from railgym.experiments.benchmark.provenance import scenario_digest
from railgym.experiments.checking import ranges
from railgym.experiments.checking.crossovers import turning_lines
from railgym.experiments.checking.generated import faults_of
from railgym.experiments.checking.members import trips_of
from railgym.experiments.checking.undisturbed import effect_of
from railgym.plant import Plant
from railgym.scenario import load_scenario, load_scenarios
from railgym.scenario.generator import networks, save_generated
from railgym.scenario.generator.building import walking_groups
from railgym.scenario.generator.frame import frame_of
from railgym.scenario.generator.sizes import SIZES
from railgym.scenario.sets import PARTS
from railgym.scenario.spec import DAY_S
from railgym.splits import SPLITS

CONTROL, DKRH = "Metro-Control-v0", "Metro-DKRH-v0"


@pytest.fixture(scope="module")
def sample():
    return [railgym.generate(seed, "small") for seed in range(60)]


@pytest.mark.parametrize(("size", "seed"), [("small", 9), ("small", 15), ("medium", 1)])
def test_a_network_runs_on_every_task_without_a_fault(size, seed):
    assert list(faults_of(railgym.generate(seed, size), SIZES[size])) == []


def test_the_faults_of_a_bad_network_are_found(tmp_path):
    apart = line("Red", "ABC", run_s=[40, 40], fleet=60), line("Blue", "XYZ")
    scenario = make_scenario(tmp_path, document(*apart), [steady("A", "C", 1)])
    found = " ".join(faults_of(scenario, SIZES["small"]))
    assert all(x in found for x in ("2 parts", "steps of 40 s", "more agents"))


@pytest.mark.slow
@example(26, "medium")  # its first draw has a line of five hours
@settings(max_examples=25)
@given(st.integers(0, 2**63 - 2), st.sampled_from(["small", "small", "medium"]))
def test_any_network_keeps_the_limits_of_its_size(seed, name):
    scenario, size = railgym.generate(seed, name), SIZES[name]
    network, plant = scenario.network, Plant(scenario)
    assert size.stations[0] <= len(network.stations) <= size.stations[1]
    assert len(scenario.spec.lines) <= size.lines
    assert sum(x.fleet for x in scenario.spec.lines) <= size.trains
    assert len(network.boarding_platforms) <= size.gates
    assert len(plant.state().groups) <= walking_groups(network, scenario.routes)
    assert len(plant.cold_state) <= len(Plant(frame_of(size)).cold_state)
    own, room = (Plant(x, disruptions=True).cold_state for x in (scenario, frame_of(size)))
    assert len(own) <= len(room)
    assert (plant.longest_step_s, scenario.horizon_s) == (60, 10_800)
    assert scenario.routes.reachable.sum() == len(network.stations) * (len(network.stations) - 1)


@pytest.mark.parametrize("size", SIZES.values(), ids=list(SIZES))
def test_the_frame_has_room_for_a_state_with_the_most_of_everything(size):
    plant = Plant(frame_of(size))
    state = plant.state()
    assert (len(state.depots), len(state.trains)) == (size.lines, size.trains)
    assert len(plant.scenario.network.boarding_platforms) == size.gates
    assert len(state.crowds) == size.gates + 2 * size.lines  # at each end nobody boards at one
    assert state.waiting.shape[1] >= size.stations[1]
    group_bytes = state.groups.itemsize + state.walkers[0].nbytes
    stop_bytes = state.calls.itemsize + state.sections.itemsize
    spare = (len(state.groups) - size.walking_groups) * group_bytes
    assert spare >= (size.stops - len(state.calls)) * stop_bytes


@pytest.mark.slow
def test_small_networks_show_every_kind_of_operation(sample):
    lines = [x for scenario in sample for x in scenario.spec.lines]
    assert {x.shape for x in lines} == {"two-way", "one-way", "loop"}
    assert any(DAY_S in dict(x.headway_from).values() for x in lines)
    assert max(len(x) for scenario in sample for x in scenario.network.platform_stops) >= 4
    assert {x.spec.max_early_s for x in sample} >= {15, 60}
    loads = [ranges.figures(x)["Peak load, %"] for x in sample[:30]]
    assert min(loads) < 60
    assert max(loads) > 110
    levels = np.array([trips_of(x) / trips_of(x.expected) for x in sample])
    assert levels.min() < 0.5
    assert levels.max() > 1.15
    assert np.mean(abs(levels - 1) < 0.15) > 0.6


def test_crossovers_are_of_use_and_a_few_stations_apart(sample):
    gaps = []
    for scenario in sample:
        crossovers, lines = scenario.spec.crossovers, scenario.spec.lines
        assert len(set(crossovers)) == len(crossovers)
        assert scenario.expected.spec.crossovers == crossovers
        assert all(turning_lines(scenario).values())
        ends = {x.stations[end] for x in lines if x.shape != "loop" for end in (0, -1)}
        for own in (x.stations for x in lines if x.shape == "two-way"):
            assert ends & set(own[1:-1]) <= set(crossovers)
            gaps += list(np.diff([0, *np.flatnonzero(np.isin(own, crossovers)), len(own) - 1]))
    assert 3 <= np.median(gaps) <= 5
    assert np.mean(np.array(gaps) > 5) < 0.05


def test_what_the_limits_do_to_a_timetable_is_measured(tmp_path):
    def effect(**keys):
        contents = document(line(run_s=[120, 500], fleet=20), disruptions=keys)
        return effect_of(make_scenario(tmp_path, contents))

    assert effect() == (0, 0, 0)
    # One train at a time in a section of 500 s cannot keep a headway of 240 s.
    tight = effect(trains_per_section=1)
    assert tight.moved > 0.9
    assert tight.most_s > 1000


def test_it_is_called_synthetic_though_it_has_counts(sample, command, tmp_path):
    assert sample[0].counted is not None
    assert sample[0].is_synthetic
    assert load_scenarios(sample[:2]).is_synthetic
    found = json.loads(command("check generated-small --json --out", tmp_path))
    assert found["synthetic"]
    assert found["set"]["count"] == 10**9


@pytest.mark.parametrize(
    ("arguments", "mend"),
    [
        ((-1,), "whole number"),
        ((1.5,), "whole number"),
        ((1, "smal"), "small"),
        ((1, "small", 2), "Give 1"),
    ],
)
def test_bad_arguments_are_refused(arguments, mend):
    with pytest.raises(InputError, match=mend):
        railgym.generate(*arguments)


@pytest.mark.parametrize(
    ("source", "mend"),
    [
        ("generated/x", "Give a seed"),
        ("generated-huge", "generated-"),
        (["generated"], "Give it alone"),
    ],
)
def test_bad_sources_are_refused(source, mend):
    with pytest.raises(InputError, match=mend):
        load_scenarios(source)


def test_training_never_picks_a_held_out_network():
    whole = load_scenarios("generated")
    seeds = [*SPLITS["generated"].seeds, *SPLITS["validation"].seeds, 0, 2**64 - 1]
    picked = [{whole.playing(part).pick(seed) for seed in seeds} for part in PARTS]
    assert len(set.union(*picked)) == sum(map(len, picked))
    for split, names in ("validation", picked[1]), ("generated", picked[2]):
        played = SPLITS[split].options(DKRH, "generated")["scenario"]
        assert {played.pick(seed) for seed in SPLITS[split].seeds} == names
        assert names == set(map(str, SPLITS[split].seeds))


@pytest.mark.parametrize("env_id", [CONTROL, DKRH])
@pytest.mark.parametrize("seed", [17, 19])
def test_a_member_of_the_set_runs_as_the_network_alone(env_id, seed):
    env, alone = (gym.make(env_id, scenario=x) for x in ("generated", railgym.generate(seed)))
    assert list(play(env, "rule", seed)[2]) == list(play(alone, "rule", seed)[2])
    assert scenario_digest(load_scenario(f"generated/{seed}")) == scenario_digest(
        alone.unwrapped.scenario
    )


def test_a_pickled_env_runs_on():
    env = gym.make(CONTROL, **SPLITS["shifted"].options(CONTROL, "generated-small"))
    action = play(env, "random", steps=20)[1][-1]
    twin = pickle.loads(pickle.dumps(env))
    assert twin.step(action)[1] == env.step(action)[1]
    assert list(twin.reset(seed=5)[0]) == list(env.reset(seed=5)[0])
    assert twin.unwrapped.scenario.spec.noise.day_mean == 1.15


def test_only_the_latest_members_stay_in_memory(monkeypatch):
    monkeypatch.setattr(networks, "_KEPT_BYTES", 1)
    whole = load_scenarios("generated-small")
    first = whole.member("0")
    assert whole.member("0") is first
    whole.member("1")
    assert whole.member("0") is not first


@pytest.mark.slow
def test_the_split_is_evaluated_verified_and_ranked(command, tmp_path):
    command(
        f"evaluate {DKRH} --split generated --policy rule --actions --workers 1 --out", tmp_path
    )
    assert "0 rejected" in command("verify", tmp_path)
    board = command("leaderboard --alone", tmp_path, "--out", tmp_path / "board")
    assert f"{DKRH}: generated, central" in board
    assert "synthetic" in (tmp_path / "board/leaderboard.md").read_text(encoding="utf-8")


def test_a_dataset_recovers_its_env(tmp_path, monkeypatch):
    import minari

    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    dataset = minari.load_dataset(collect(DKRH, "rule", range(2), scenario="generated-small"))
    env = dataset.recover_environment()
    for seed, episode in enumerate(dataset):
        env.reset(seed=seed)
        assert [env.step(action)[1] for action in episode.actions] == list(episode.rewards)


@pytest.mark.slow
def test_ppo_trains_on_the_set(tmp_path):
    changes = {"rounds": 1, "days": 4, "twins": 2}
    weights = training.train(DKRH, tmp_path / "run", changes, scenario="generated-small")
    assert weights.origin.scenario == "generated-small"
    assert np.isfinite([point.saving_pct for point in weights.origin.curve]).all()


def test_a_saved_network_runs_alike_and_wins_over_the_name(sample, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_generated(sample[15], "generated")
    saved = load_scenarios("generated")
    assert saved.is_synthetic
    assert saved.member(sample[15].name).spec.crossovers == sample[15].spec.crossovers != ()
    assert saved.names == [sample[15].name]
    rewards = [play(gym.make(CONTROL, scenario=x), "basic")[2] for x in (saved, sample[15])]
    assert rewards[0] == pytest.approx(rewards[1])
    assert SPLITS["generated"].options(DKRH)["scenario"].count == 20
    with pytest.raises(InputError, match="already exists"):
        save_generated(sample[0], "generated")
    with pytest.raises(InputError, match="not a generated"):
        save_generated(load_scenario("yizhuang"), "other")
