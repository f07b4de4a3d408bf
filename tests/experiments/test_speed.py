"""The benchmark's arithmetic and its outside check. No test here depends on how long work takes."""

import json
import os
import re
import sys

import numpy as np
import pytest

from railgym.experiments.speed import growth, headline, learning, peers, profiling, sumo, timing
from railgym.experiments.speed.cities import peak_mb
from railgym.experiments.speed.networks import grid, overloaded_line

SUMO = os.environ.get("RAILGYM_SUMO")
needs_sumo = pytest.mark.skipif(not SUMO, reason="set RAILGYM_SUMO to the sumo program")


@pytest.fixture(autouse=True)
def short_turns(monkeypatch):
    monkeypatch.setattr(timing, "TURN_S", 0)


@pytest.fixture
def made_up_times(monkeypatch):
    """A CartPole step takes 10 us. Any other env takes 1 ms to reset, and 100 us a step and env."""

    def timed(work, clock=None):
        owner = work.__self__
        if not isinstance(owner, timing.Replay):
            return 1e-3
        if owner.env.spec.id == "CartPole-v1":
            return 1e-5 * len(owner.actions)
        return 1e-4 * len(owner.actions) * getattr(owner.env, "num_envs", 1)

    monkeypatch.setattr(timing, "timed", timed)


@pytest.mark.usefixtures("made_up_times")
def test_a_tasks_times_are_divided_by_the_right_counts(command):
    words = "speed Metro-DKRH-v0 --scenario yizhuang --rounds 2"
    assert "Metro-DKRH-v0 on yizhuang" in command(words)
    figures = {x["unit"]: x["value"] for x in json.loads(command(words, "--json"))}
    assert figures == pytest.approx(
        {
            "episode": 100 + 3 * 10,
            "step": 100 / 3 + 10,
            "step in a batch of 64": 100 / 3 / 64 + 10,
            "CartPole step, us": 10,
        }
    )


@pytest.mark.usefixtures("made_up_times")
def test_the_main_figures_are_printed_without_the_bounds_that_json_keeps(command, monkeypatch):
    monkeypatch.setattr(headline, "MEASURES", headline.MEASURES[:1])
    words = "speed --only targets --rounds 1"
    figures = json.loads(command(words, "--json"))
    expected = [10 + 100 / 90, 1 / (10 + 100 / 90 / 256), 100 + 10 * 10, 10 + 100 / 90]
    assert [figure["value"] for figure in figures] == pytest.approx(expected)
    bounds = [(figure["at_most"], figure["at_least"]) for figure in figures]
    assert bounds == [(1.5, None), (None, 5), (600, None), (15, None)]
    printed = command(words)
    assert re.search(r"Work +Unit +Median +Quartiles *\n", printed)
    assert re.search(r"DKRH episode +CartPole steps +200 +- *\n", printed)


def test_a_figure_is_the_median_of_its_rounds():
    figure = timing.Figure.of("", "", [9, 1, 2, 3, 4])
    assert (figure.low, figure.value, figure.high) == (2, 3, 4)


def test_the_profile_takes_each_part_from_the_whole(monkeypatch):
    def in_turns(jobs, rounds):
        assert all(job() >= 0 for job in jobs.values())
        made_up = {"whole": 200, "at once": 80, "in steps": 100, "observing": 40, "reset": 30}
        return made_up | {"run-out": 6}

    monkeypatch.setattr(profiling, "in_turns", in_turns)
    figures = profiling.shares("", timing.batch(timing.single("Metro-Regulation-v0"), 2), 1)
    assert [figure.value for figure in figures] == pytest.approx([40, 10, 15, 3, 20, 12])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--only grwoth", "Did you mean 'growth'?"),
        ("--only peers", "Give --sumo"),
        ("--sumo nowhere/sumo", "pip install eclipse-sumo"),
        ("--flatland nowhere/python", "bin/python"),
        (f"--only peers --flatland {sys.executable}", "pip install flatland-rl"),
        ("--rounds 0", "--rounds"),
    ],
)
def test_mistakes_name_their_mend(command, words, message):
    assert message in command(f"speed {words}", status=2)


def test_a_batch_shares_its_tables_and_a_longer_episode_takes_no_more_room():
    short, long = (
        timing.batch(timing.single(growth.ENV_ID, grid(3, 5, hours=hours)), 4) for hours in (1, 10)
    )
    plant = long.env.simulation.plant
    assert plant.blueprint.tables.nbytes > plant.states[0].nbytes
    assert plant.states[0].nbytes < growth.bytes_per_env(long) < 1.5 * plant.states[0].nbytes
    assert growth.bytes_per_env(long) < 1.05 * growth.bytes_per_env(short)


def test_the_grid_has_its_stations_and_links_them_all():
    scenario = grid(5, 10)
    assert len(scenario.network.stations) == 50
    assert (scenario.routes.reachable | np.eye(50, dtype=bool)).all()


def test_the_overload_matters_to_the_comparison(tmp_path):
    scenario = overloaded_line(tmp_path, 300)
    replay = timing.single("Metro-Regulation-v0", scenario, noise=False)
    ledger = replay.env.unwrapped.ledger()
    assert ledger["delivered"] == pytest.approx(ledger["arrived"])
    beyond_s = ledger["wait_s"] - ledger["arrived"] * scenario.spec.lines[0].headway_s / 2
    assert beyond_s > 0.05 * (ledger["wait_s"] + ledger["ride_s"])


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_the_peak_memory_of_a_process_leaves_out_that_of_its_parent():
    held = np.ones(200 * 2**20, np.uint8)
    assert 50 < peak_mb("block = b'x' * 50 * 2**20") < held.nbytes / 2**20


@needs_sumo
def test_journeys_on_an_overloaded_line_agree_with_sumo():
    off_pct, _ = peers.beside_sumo(sumo.find(SUMO), 1, capacity=300)
    assert off_pct.value < 2


def test_a_race_stops_at_the_first_round_that_reaches_its_target():
    with learning.started("es") as run:
        reached = iter([1.0, 5.0, 3.0, 8.0, 9.0])
        played = []
        run.trainer.train_round = played.append
        run.validator.saving_pct = lambda _: next(reached)
        assert learning.time_to_reach(run, 7.0)[1] == 8.0
    assert played == [0, 1, 2, 3]


def test_training_rates_count_every_agent_at_every_step(monkeypatch):
    def in_turns(jobs, rounds):
        made_up = {"es": 2, "ppo": 10, "plant": 1, "es, one": 3, "es, two": 2}
        assert jobs["plant"]() >= 0
        return {name: np.array([made_up.get(name, 1.0)]) for name in jobs}

    monkeypatch.setattr(learning, "in_turns", in_turns)
    alone = timing.single(learning.ENV_ID, learning.SCENARIO)
    steps = len(alone.actions) * len(alone.env.unwrapped.simulation.team.agents)
    expected = [128 * steps / 2000, 8 * steps / 10_000, 80, 50, 1.5, 1]
    assert [figure.value for figure in learning.measure(1)] == pytest.approx(expected)
