"""`hours=`: a part of a scenario's hours, with all else at the same clock times."""

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from networks import document, line, make_scenario, start_plant, steady
from playing import play

from railgym import InputError
from railgym.scenario import load_scenario, load_scenarios
from railgym.scenario.clock import format_clock
from railgym.scenario.window import within_hours

DKRH = "Metro-DKRH-v0"
ROWS = [steady("A", "C", 0.3), ("B", "C", "07:20", "07:50", 900), ("C", "A", "08:10", "08:40", 500)]
HOLD = {"kind": "hold", "station": "B", "start": "08:05", "end": "08:09"}
BLOCKAGE = HOLD | {"kind": "blocked-section", "towards": "C", "start": "07:35", "end": "07:47"}


@pytest.fixture(scope="module")
def peaked(tmp_path_factory):
    """With a changing headway and two incidents."""
    red = line(headway_s=250, headway_from={"07:25": 170, "08:20": 310})
    contents = document(red, line("Blue", "DBE", headway_s=330), incident=[HOLD, BLOCKAGE])
    contents |= {"crossovers": ["B"], "disruptions": {"turn_s": 200}}
    return make_scenario(tmp_path_factory.mktemp("peaked"), contents, ROWS)


def calls_by_clock(scenario, start, end):
    """Each call's stop, clock time and load, between two clock times."""
    plant = start_plant(scenario)
    plant.run()
    log = plant.stop_log()
    calls = np.column_stack([log["stop"], log["departure_s"] + scenario.spec.start, log["load"]])
    calls = calls[(start + 0.01 < calls[:, 1]) & (calls[:, 1] < end - 0.01)]
    return calls[np.lexsort((calls[:, 1], calls[:, 0]))]


@settings(max_examples=15)
@given(st.integers(7 * 3600, 8 * 3600 + 1800), st.integers(600, 1800))
def test_trains_and_loads_are_those_of_the_whole_scenario_at_the_same_clock(peaked, start, length):
    end = start + length
    part = within_hours(peaked, f"{format_clock(start)}-{format_clock(end)}")
    ours = calls_by_clock(part, start, end)
    assert part.horizon_s == length
    assert (part.spec.crossovers, part.spec.disruptions.turn_s) == (("B",), 200)
    assert len(ours) > 10
    assert ours == pytest.approx(calls_by_clock(peaked, start, end), abs=1e-3)


def test_dwells_stay_those_of_the_whole_scenarios_mean_demand(tmp_path):
    red = line(boarding_s=0.05)
    whole = make_scenario(tmp_path / "whole", document(red), ROWS)
    written = make_scenario(tmp_path / "part", document(red, start="08:00"), ROWS)
    dwell_s = start_plant(within_hours(whole, "08:00-09:00")).tables.stops["dwell_s"]
    assert (dwell_s == whole.timetable.dwell_s).all()
    assert (dwell_s != written.timetable.dwell_s).any()


def test_the_episode_and_its_prices_are_those_of_a_scenario_written_for_these_hours(tmp_path):
    whole = make_scenario(tmp_path / "whole", document(line(offset_s=0)), ROWS)
    contents = document(line(offset_s=-1800), start="07:30", end="08:30")
    written = gym.make(DKRH, scenario=make_scenario(tmp_path / "part", contents, ROWS))
    cut = gym.make(DKRH, scenario=whole, hours="07:30-08:30")
    assert cut.unwrapped.cost_weights == written.unwrapped.cost_weights
    assert cut.unwrapped.cost_weights != gym.make(DKRH, scenario=whole).unwrapped.cost_weights
    for ours, theirs in zip(play(cut), play(written), strict=True):
        assert ours == pytest.approx(theirs, rel=1e-5)


def test_a_real_day_runs_its_counts_of_these_hours_and_expects_the_usual_ones(town):
    storm = load_scenarios(town).member("storm")
    edges_s = np.array([1800.0, 5400.0])
    for source, options in (town, {"scenario": "storm"}), (storm, None):
        env = gym.make(DKRH, scenario=source, hours="07:30-08:30", noise=False)
        env.reset(seed=0, options=options)
        while not env.step(np.full(env.action_space.shape, 7))[2]:
            pass
        played = env.unwrapped.scenario
        assert played.name == "storm"
        assert env.unwrapped.ledger()["arrived"] == pytest.approx(
            storm.counted.trips(edges_s).sum()
        )
        assert played.expected.counted is None
        assert played.demand.trips(edges_s - 1800) == pytest.approx(storm.demand.trips(edges_s))


def test_every_task_runs_in_a_part_of_its_own_scenario(env_id):
    own = gym.make(env_id).unwrapped.scenario  # of a set, one member
    start = own.spec.start + 1800
    env = gym.make(
        env_id, scenario=own, hours=f"{format_clock(start)}-{format_clock(start + 3600)}"
    )
    rewards = play(env, "basic")[2]
    assert len(rewards) * env.unwrapped.simulation.step_s == 3600
    assert -3 < rewards.mean() < -0.3


def test_the_scenarios_own_hours_change_nothing(peaked):
    assert within_hours(peaked, "07:00-09:00") is peaked


@pytest.mark.parametrize(
    ("hours", "message"),
    [
        ("06:30-08:00", "tiny runs 07:00-09:00. Give hours within"),
        ("08:00-09:01", "tiny runs 07:00-09:00. Give hours within"),
        ("08:00-08:00", "an end after the start"),
        ("7-8", 'Write it as "07:00-08:30"'),
        (2, 'Write it as "07:00-08:30"'),
    ],
)
def test_other_hours_are_refused(peaked, hours, message):
    with pytest.raises(InputError, match=message):
        gym.make(DKRH, scenario=peaked, hours=hours)


def test_generated_networks_take_hours_one_by_one():
    with pytest.raises(InputError, match="run at different hours"):
        gym.make(DKRH, scenario="generated", hours="07:00-08:00")
    start = load_scenario("generated/0").spec.start
    hours = f"{format_clock(start + 1800)}-{format_clock(start + 5400)}"
    assert len(play(gym.make(DKRH, scenario="generated/0", hours=hours))[2]) == 2
