"""The paper's figures: how they are computed, and that the controllers predict them."""

import gymnasium as gym
import numpy as np
import pytest
from networks import document, line, make_scenario

from railgym.experiments.evaluation.statistics import paired_saving
from railgym.experiments.reproduce.regulation.assumptions import ENV, paper_scenario
from railgym.experiments.reproduce.regulation.report import reproduce
from railgym.experiments.reproduce.trials import Trial
from railgym.scenario import load_scenario
from railgym.tasks.papers.regulation import deviations_s, figures

SEEDS, TASK = range(1000, 1005), Trial(ENV)


def run(name, seeds=SEEDS, **options):
    return TASK.run(name, seeds, **options)


def mean(outcome, name):
    return np.mean(outcome.figure(name))


def test_without_control_delay_is_the_papers_and_grows_along_the_line():
    basic = run("basic", range(1000, 1020))
    assert mean(basic, "schedule_mean_s") == pytest.approx(104.2, rel=0.15)
    calls = np.concatenate([x.stops[x.stops["departure_s"] > 2700] for x in basic.episodes])
    by_station_s = np.bincount(calls["stop"], deviations_s(calls)[0]) / np.bincount(calls["stop"])
    assert (np.diff(by_station_s) > 5).all()


def test_dmpc_predicts_its_row_of_table_1():
    dmpc = run("dmpc")
    assert mean(dmpc, "schedule_mean_s") == pytest.approx(16.6, rel=0.15)
    assert mean(dmpc, "headway_sd_s") == pytest.approx(9.6, rel=0.2)
    assert not any(episode.fallbacks for episode in dmpc.episodes)


def test_cmpc_is_close_to_dmpc():
    cmpc, dmpc = run("cmpc", [1000]), run("dmpc", [1000])
    assert cmpc.costs != dmpc.costs
    assert cmpc.costs == pytest.approx(dmpc.costs, rel=0.02)


def test_a_higher_energy_weight_saves_energy_by_longer_runs_and_shorter_dwells():
    runs = [run("dmpc", [1000], energy_weight=weight) for weight in (0, 1, 5)]
    for name, sign in (("energy_kwh", -1), ("run_change_mean_s", 1), ("dwell_change_mean_s", -1)):
        assert (sign * np.diff([mean(each, name) for each in runs]) > 3).all()


def test_plus_keeps_within_seven_seconds_and_beats_the_rule():
    plus = run("dmpc-plus")
    assert mean(plus, "schedule_mean_absolute_s") < 7
    assert paired_saving(plus.costs, run("rule").costs).ci_low > 0


def test_the_figures_of_constant_orders_have_closed_forms(tmp_path):
    """Runs take 18 s more and dwells 3 s less, so trains leave 3 s early, then 12 and 27 s late."""
    contents = document(line(shape="one-way", headway_s=600, offset_s=300), end="08:00")
    scenario = make_scenario(tmp_path, contents)
    env = gym.make(ENV, scenario=scenario, noise=False, record_stops=True).unwrapped
    env.reset(seed=0)
    while not env.step(np.tile([0.5, -0.2], 12))[2]:
        pass
    found, ledger = figures(env.simulation), env.ledger()
    assert found["run_change_mean_s"] == pytest.approx(18)
    assert found["dwell_change_mean_s"] == pytest.approx(-3)
    assert found["schedule_total_s"] == pytest.approx(np.hypot(12, 27))
    # Of 11 calls, only the first at C follows a logged train that ran to the timetable.
    assert found["headway_mean_absolute_s"] == pytest.approx(27 / 11)

    leg, load = env.simulation.plant.tables.legs[0], 0.5 * 600
    empty_kwh = leg["traction_scale"] / (138 - leg["traction_pole_s"]) + leg["traction_floor_kwh"]
    kwh = (1 + load * 0.06 / 200) * empty_kwh + (50 + 0.11 * load) * 165 / 3600
    rest = 10 * ledger["schedule_deviation_s2"] + 0.01 * ledger["headway_deviation_s2"]
    legs = 11
    squares = found["objective"] - rest - 0.1 * ledger["effort_s2"]
    assert squares == pytest.approx(legs * kwh**2, rel=0.005)  # the first train is a little emptier


def test_under_the_papers_assumptions_twenty_trains_carry_everyone_to_the_terminus():
    scenario, usual = paper_scenario(), load_scenario("yizhuang")
    assert scenario.demand.per_s[-1] == pytest.approx(usual.demand.per_s[-1])
    assert scenario.timetable.departure_s == pytest.approx(usual.timetable.departure_s)
    for episode in Trial(ENV, scenario).run("basic", SEEDS).episodes:
        calls = episode.stops
        set_out, finished = (set(calls["service"][calls["stop"] == x]) for x in (0, 12))
        assert len(set_out) == 20
        assert set_out <= finished
        assert episode.ledger["left_behind"] == 0


@pytest.mark.slow
def test_the_reproduction_sets_ours_beside_the_papers():
    findings, dmpc = reproduce([1000], lambda *_: None), run("dmpc", [1000])
    own, steps, _, central, directions, _, table_1, _, _, by_energy = findings.tables
    assert own.rows[1][2::2] == ["84.17%", "84.07%"]  # 16.5 and 16.6 s of 104.2
    assert steps.rows[-1][1:4:2] == ["dmpc", f"{dmpc.saving.pct:.2f}%"]
    assert central.rows[-1][1:3] == ["0.60%", "8.32%"]
    assert table_1.rows[2][:2] == ["dmpc", f"{mean(dmpc, 'schedule_mean_s'):.1f} (16.6)"]
    assert by_energy.headers[1:] == ["0", "1", "2", "5", "10"]
    assert [row[1] for row in directions.rows if "Table 4" in row[0]] == ["yes", "yes"]
    assert set(findings.figures) == {"trains", "deviations", "distributions", "sweeps"}
