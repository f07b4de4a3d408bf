"""The comparison with the paper, and the conditions under which it is made."""

import numpy as np
import pytest
from networks import document, line, make_scenario

from railgym.baselines.timetable.settings import MilpSettings, PublishedSettings, SqpSettings
from railgym.experiments.reproduce.timetable.conditions import ENV, PUBLISHED, Study, excerpt
from railgym.experiments.reproduce.timetable.free import FREE
from railgym.experiments.reproduce.timetable.report import compare
from railgym.experiments.reproduce.trials import Trial
from railgym.scenario import load_scenario


def unseen(*_):
    pass


@pytest.fixture(scope="module")
def overloaded(tmp_path_factory):
    """A train every 240 s holds 90 of the 120 who come, and in the least dwell 75 can board."""
    red = line(shape="one-way", capacity=90, door_flow_per_s=5, min_dwell_s=15)
    return make_scenario(tmp_path_factory.mktemp("full"), document(red, end="07:28", warmup_s=900))


def test_an_excerpt_is_that_part_of_the_whole_episode():
    scenario = load_scenario("lines-9-14")
    whole, part = (
        Trial(ENV, x, noise=False).run("basic", [0]).episodes[0].stops
        for x in (scenario, excerpt(scenario, 14, 12))
    )
    whole = whole[(whole["departure_s"] >= 14 * 240) & (whole["departure_s"] < 26 * 240)]
    whole, part = (np.sort(x, order=["stop", "departure_s"]) for x in (whole, part))
    assert part["left_behind"].sum() > 1000
    assert part["departure_s"] + 14 * 240 == pytest.approx(whole["departure_s"])
    for field in ("stop", "boarded", "left_behind", "load"):
        assert part[field] == pytest.approx(whole[field], abs=1e-6)


def test_the_study_runs_each_seeds_number_of_passengers_with_no_chance(overloaded):
    study = Study(overloaded, 1, 5, [0, 1], unseen)
    drawn, known = (
        [x.ledger["arrived"] for x in outcome.episodes]
        for outcome in (study.disturbed.run("basic", [0, 1]), study.run("basic"))
    )
    assert drawn[0] != drawn[1]
    assert known == pytest.approx(drawn)
    assert study.run("basic").figure("early_s") == pytest.approx([0, 0])


def test_the_study_sums_one_call_for_each_platform_and_cycle(overloaded):
    """Five full trains leave the first station, however early they run."""
    study = Study(overloaded, 1, 5, [0], unseen)
    for outcome in (study.run("basic"), study.run("milp", **PUBLISHED)):
        figures = outcome.episodes[0].paper
        assert figures["waiting"] - figures["left_behind"] == pytest.approx(5 * 90)
        assert figures["objective"] == pytest.approx(240 * (5 * 90 + 2 * figures["left_behind"]))
    assert figures["early_s"] > 10


def test_each_default_is_among_the_values_that_are_tuned():
    defaults = {"milp": MilpSettings(), "smilp": PublishedSettings(), "sqp": SqpSettings()}
    for name, free in FREE.items():
        assert all(getattr(defaults[name], x) in values for x, values in free.candidates.items())


@pytest.mark.slow
def test_the_comparison_with_the_paper_runs_on_a_small_scenario(overloaded):
    findings = compare(overloaded, [0, 1], 5, unseen, cycles=5)
    assert all(len(row) == len(table.headers) for table in findings.tables for row in table.rows)
    held = {claim: verdict for claim, verdict, _ in findings.tables[-2].rows}
    assert held["Open loop: milp beats basic"] == held["Closed loop: milp beats basic"] == "yes"
    task = Trial(ENV, overloaded).run("milp", [0, 1]).saving
    assert findings.tables[2].rows[-1][3].startswith(f"{task.pct:.2f}%")
    assert len(findings.figures) == 3
