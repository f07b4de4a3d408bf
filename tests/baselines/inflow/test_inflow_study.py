"""The reproduction of the inflow paper: its assumptions, its references and its tables."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from railgym.baselines.inflow.model import carry
from railgym.baselines.inflow.search import Judge
from railgym.experiments.reproduce.inflow import references
from railgym.experiments.reproduce.inflow.assumptions import ENV, Assumptions
from railgym.experiments.reproduce.inflow.episodes import lay_steps
from railgym.experiments.reproduce.inflow.report import reproduce
from railgym.experiments.reproduce.trials import Trial
from railgym.scenario.scenario import FILE_NAME

SEARCH = {"iterations": 2, "neighbours": 5}


@pytest.fixture(scope="module")
def assumptions(peak, peak_folder):
    return Assumptions(peak_folder / FILE_NAME, SEARCH)


@pytest.fixture(scope="module")
def model(assumptions):
    return assumptions.model(1000)


@pytest.fixture(scope="module")
def own(assumptions):
    return lay_steps(assumptions, range(1000, 1010), lambda *_: None)["The paper's assumptions"]


def test_under_the_papers_assumptions_the_line_starts_empty_and_lacks_no_train(model):
    for scenario in model.scenarios:
        assert not scenario.start.queue.any()
        assert (scenario.start.room == 400).all()
    timetables = replace(model.timetables, earliest=model.timetables.earliest[:-1])
    assert timetables.is_feasible(np.full(timetables.count - 1, timetables.shortest))


def test_ten_episodes_run_the_planned_scenarios_by_their_probabilities(own, model):
    played = own.run("basic").episodes
    planned = {
        round(x.line.arrived(np.full(len(x.line.kind), 3600)).sum()): round(10 * x.probability)
        for x in model.scenarios
    }
    assert Counter(round(episode.ledger["arrived"]) for episode in played) == planned


def test_the_references_keep_the_constraints_and_lose_to_the_best_quotas(model):
    at_random, even = references.random_headways(model.timetables, 0), model.timetables.even()
    assert model.timetables.is_feasible(at_random)
    assert at_random.sum() == even.sum()
    assert np.ptp(at_random) > 5
    for plan in references.first_come(model), references.scheduling_only(model, at_random):
        given = model.passengers(plan.headways)
        assert not np.ptp(plan.seats[..., given.is_gated], axis=0).any()  # (19)
        assert (plan.seats @ given.on_board <= given.room + 1e-6).all()  # (23)
        assert plan.objective > Judge(model)(plan.headways).objective + 1


def test_first_come_quotas_hold_people_back_only_from_a_full_train(model):
    plan, given = references.first_come(model), model.passengers(model.timetables.even())
    is_full = plan.seats @ given.on_board > given.room - 1e-6
    has_no_room = (is_full[:, :, None] & (given.on_board[:, None] > 0)).any(axis=(0, 3))
    is_held = (carry(given.comers, plan.seats)[1] > 1e-6).any(axis=0) & given.is_open
    assert is_held.any()
    assert has_no_room[is_held].all()


def test_on_the_simulator_first_come_quotas_leave_nobody_on_a_platform(own):
    outcome = own.run(references.FIRST_COME)
    gated, usual = (
        [x.ledger["left_behind"] for x in y] for y in (outcome.episodes, outcome.reference)
    )
    assert max(gated) < 1
    assert min(usual) > 1000


@pytest.mark.slow
def test_the_reproduction_fills_its_tables_and_draws(peak, assumptions, tmp_path):
    seeds = [1000, 1001]
    findings = reproduce(seeds, lambda *_: None, assumptions.file, **SEARCH)
    assert all(len(row) == len(x.headers) for x in findings.tables for row in x.rows)

    def rows(words):
        (table,) = (table for table in findings.tables if words in table.title)
        return table.rows

    assert [row[1] for row in rows("about its model")[:6]] == ["yes"] * 6
    assert [row[0] for row in rows("Table 4 in")] == list("123456789")
    saving = Trial(ENV, peak).run("dro", seeds, **SEARCH).saving
    assert rows("to our task")[-1][3].startswith(f"{saving.pct:.2f}%")
    findings.save(tmp_path)
    assert len(list(tmp_path.glob("inflow-*.png"))) == 4
