"""The timetable paper's cycle model and its MILPs, against the plant and against brute force."""

import dataclasses
import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from networks import branching, document, line, make_scenario, narrow_doors, random_network, steady

import railgym
from railgym.baselines.highs import Limits
from railgym.baselines.timetable.formulation import solve_milp
from railgym.baselines.timetable.objective import published
from railgym.baselines.timetable.orders import as_targets
from railgym.envs.single import MetroEnv
from railgym.experiments.reproduce.timetable.conditions import ENV, PUBLISHED
from railgym.experiments.reproduce.timetable.plans import measure_models, run_plan
from railgym.scenario import load_scenario

EXACT = Limits(gap=0.0)
MILPS = [("milp", {}), ("smilp", {}), ("milp-plus", {})]


def crossing(folder, **keys):
    """Red feeds Blue at X, where Blue's trains fill up."""
    keys = {"shape": "one-way", "min_headway_s": 120, "dwell_s": 40, "capacity": 300, **keys}
    lines = line("Red", "AXB", **keys), line("Blue", "CXDE", **keys, offset_s=30)
    rows = [steady("A", "D", 0.5), steady("A", "B", 0.2), steady("C", "D", 0.6)]
    rows += [steady("X", "D", 0.2), steady("D", "E", 0.4)]
    return make_scenario(folder, document(*lines, end="07:40", warmup_s=900), rows)


def pose(scenario, name, noise=False, **options):
    """With the paper's least dwell, which leaves a plan the most freedom."""
    options = options if name == "milp-plus" else PUBLISHED | options
    env = MetroEnv(ENV, scenario=scenario, noise=noise, record_stops=True)
    env.reset(seed=3)
    return env, *railgym.make_policy(name, env, **options).situation()


@pytest.fixture(scope="module")
def crossed(tmp_path_factory):
    return crossing(tmp_path_factory.mktemp("crossing"))


@pytest.fixture(scope="module")
def with_doors(tmp_path_factory):
    return crossing(tmp_path_factory.mktemp("doors"), door_flow_per_s=5)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 10_000))
def test_with_steady_demand_the_model_is_the_plant_under_any_plan(crossed, seed):
    env, model, _ = pose(crossed, "milp", cycles=8)
    plan = model.timing.random_plan(np.random.default_rng(seed))
    assert model.timing.excess_s(plan) < 1e-6
    predicted, finished = model.predict(plan), run_plan(env, model.calls, plan)
    calls, planned = finished.calls, finished.planned
    assert len(planned) == len(model.calls)
    assert calls["arrival_s"] == pytest.approx(plan[planned], abs=1e-3)
    assert calls["departure_s"] == pytest.approx(model.timing.departures_s(plan)[planned], abs=1e-3)
    assert calls["left_behind"].sum() > 50
    for field in ("waiting", "boarded", "left_behind", "load"):
        assert getattr(predicted, field)[planned] == pytest.approx(calls[field], abs=0.01)
    objective = published(model, 1.0, break_ties=False)
    assert objective.of(model, predicted) == pytest.approx(finished.objective, rel=1e-5)


def assert_plays_as_predicted(env, model, plan, within_s, within_people):
    """Loads may be two people out, as a call's boarders keep the reference's destinations."""
    predicted, finished = model.predict(plan), run_plan(env, model.calls, plan)
    calls, planned = finished.calls, finished.planned
    assert len(planned) == len(model.calls)
    departures_s = model.timing.departures_s(plan)[planned]
    assert calls["departure_s"] == pytest.approx(departures_s, abs=within_s)
    for field in ("boarded", "left_behind"):
        assert getattr(predicted, field)[planned] == pytest.approx(calls[field], abs=within_people)
    assert predicted.load[planned] == pytest.approx(calls["load"], abs=2)
    return calls


@pytest.mark.parametrize("name", ["milp", "milp-plus"])
def test_the_earliest_plan_is_as_early_as_the_plant_allows(tmp_path, name):
    scenario = make_scenario(tmp_path, *narrow_doors(100, max_early_s=12))
    env, model, _ = pose(scenario, name, cycles=8)
    calls = assert_plays_as_predicted(env, model, model.timing.earliest_s, 1e-3, 0.01)
    assert (calls["scheduled_s"] - calls["departure_s"]).max() == pytest.approx(12, abs=1e-3)


@pytest.mark.parametrize("name", ["milp", "milp-plus"])
def test_a_plan_leaves_waiting_doors_the_time_that_the_plant_takes(tmp_path, name):
    scenario = make_scenario(tmp_path, *narrow_doors(doors="wait"))
    env, first, _ = pose(scenario, name, cycles=8)
    # Crowds are those of the last plan's gaps, so this takes a second plan.
    policy = railgym.make_policy(name, env, cycles=8, min_dwell_share=0)
    policy.targets = as_targets(first.calls, first.timing.reference, 0.0)
    model, _ = policy.situation()
    least_s, stop = model.timing.dwells.least_s, model.calls.stop
    for station, need_s in (0, 20), (2, 48):
        assert np.median(least_s[stop == station]) == pytest.approx(need_s, abs=0.1)
    calls = assert_plays_as_predicted(env, model, model.timing.reference, 0.5, 0.5)
    assert calls["left_behind"].max() < 1e-6


@pytest.mark.parametrize("seed", range(3))
def test_plus_follows_lines_that_share_track_and_change_their_headways(tmp_path, seed):
    env, model, _ = pose(make_scenario(tmp_path, *branching()), "milp-plus", cycles=11)
    timing = model.timing
    wish = timing.random_plan(np.random.default_rng(seed))
    plan = timing.reference + 0.1 * (wish - timing.reference)  # the trains keep their order
    calls = assert_plays_as_predicted(env, model, plan, 1e-3, 0.01)
    assert np.ptp(calls["boarded"][calls["stop"] == 1]) > 100


def test_only_the_plus_model_knows_the_doors_and_ranks_plans_by_our_cost():
    fits = measure_models(load_scenario("lines-9-14"), 1.0, 15, ("milp", "milp-plus"))
    plus, plain = fits["milp-plus"], fits["milp"]
    assert plus.errors[2, 1] < plain.errors[2, 1] / 4  # in the people left behind
    assert plus.rank_correlation(plus.costs) > 0.9 > plain.rank_correlation(plain.costs)


def test_the_gradient_is_that_of_finite_differences(crossed):
    assert_has_its_gradient(*pose(crossed, "sqp", zeta=2.5)[1:])


def assert_has_its_gradient(model, objective):
    plan = model.timing.random_plan(np.random.default_rng(1))
    at = model.predict(plan)
    assert at.left_behind.max() > 1
    steps = 1e-3 * np.eye(len(plan))[:-1]
    rises = [objective.of(model, model.predict(plan + x)) - objective.of(model, at) for x in steps]
    slope = model.slope(at, objective.per_waiting, objective.per_left_behind)
    assert slope[:-1] == pytest.approx(np.array(rises) / 1e-3, abs=1e-2)


@pytest.mark.parametrize(("name", "options"), [*MILPS, ("milp", {"integer": True})])
@pytest.mark.parametrize("seed", [1, 4, 5, 6, 8])
def test_a_milps_objective_is_the_simulation_of_its_solution(tmp_path, seed, name, options):
    scenario = make_scenario(tmp_path, *random_network(seed))
    _, model, objective = pose(scenario, name, noise=True, cycles=3, connections=8, **options)
    answer = solve_milp(model, objective, Limits(gap=0.05 if options else 1e-3))
    assert answer.is_solved
    assert model.timing.excess_s(answer.plan) < 1e-5
    at = model.predict(answer.plan)
    assert answer.objective == pytest.approx(objective.of(model, at), rel=1e-6)
    assert answer.objective < objective.of(model, model.predict(model.timing.reference))
    assert (at.boarded % 1 == 0).all() == bool(options)


@pytest.mark.parametrize("name", ["milp", "smilp", "milp-plus"])
def test_a_milp_finds_what_brute_force_finds(with_doors, name):
    """Only the two times that decide one connection are free, and every second of both is tried."""
    _, model, objective = pose(with_doors, name, noise=True, cycles=3)
    timing, links = model.timing, model.connections
    link = np.argmin(np.abs(links.slack_s(timing.reference)) + 1e9 * ~links.is_open)
    free = [links.arrival[link], links.departure[link]]
    earliest_s, latest_s = timing.reference.copy(), timing.reference.copy()
    earliest_s[free], latest_s[free] = timing.earliest_s[free], timing.latest_s[free]
    timing = dataclasses.replace(timing, earliest_s=earliest_s, latest_s=latest_s)
    model = dataclasses.replace(model, timing=timing)

    tried, outcomes = [], set()
    for changes_s in itertools.product(range(-60, 61), repeat=2):
        plan = timing.reference.copy()
        plan[free] += changes_s
        if timing.excess_s(plan) < 1e-9:
            at = model.predict(plan)
            outcomes.add(bool(at.made[link]))
            if not (model.takes_all & (at.left_behind > 1e-9)).any():
                tried.append(objective.of(model, at))
    assert outcomes == {True, False}
    answer = solve_milp(model, objective, EXACT)
    # The best plan may lie between the seconds tried.
    assert (
        min(tried) - 0.01 * np.ptp(tried) <= answer.objective <= min(tried) + 1e-4 * np.ptp(tried)
    )


@pytest.mark.parametrize("name", ["milp", "smilp", "milp-plus"])
def test_no_random_plan_beats_a_milp(with_doors, name):
    _, model, objective = pose(with_doors, name, noise=True, cycles=2)
    best, random = solve_milp(model, objective, EXACT), np.random.default_rng(0)
    for share in np.geomspace(0.01, 1, 60):
        at = model.predict(best.plan + share * (model.timing.random_plan(random) - best.plan))
        if not (model.takes_all & (at.left_behind > 1e-9)).any():
            assert objective.of(model, at) >= best.objective - 1e-5 * abs(best.objective)


def test_nobody_is_held_back_from_a_train_with_room(tmp_path):
    """Each rider kept off at A would free a seat at both B and C, were that allowed."""
    one_way = line(stations="ABCD", shape="one-way", capacity=200)
    rows = [steady("A", "D", 0.8), steady("B", "C", 0.8), steady("C", "D", 0.8)]
    scenario = make_scenario(tmp_path, document(one_way, warmup_s=600), rows)
    _, model, objective = pose(scenario, "milp", cycles=4)
    answer = solve_milp(model, objective, EXACT)
    assert answer.objective == pytest.approx(objective.of(model, model.predict(answer.plan)))


def test_the_papers_objective_has_its_closed_form(tmp_path):
    """A train every 240 s finds 120 people. If it holds 100, the queue grows by 20 each time."""
    for capacity in (1000, 100):
        contents = document(line(shape="one-way", capacity=capacity), warmup_s=1200)
        env = MetroEnv(
            ENV, scenario=make_scenario(tmp_path, contents), noise=False, record_stops=True
        )
        env.reset(seed=0)
        while not env.step(np.zeros(env.action_space.shape))[2]:
            pass
        first = env.stop_log()[env.stop_log()["stop"] == 0]["left_behind"][0]
        left_behind = first + max(120 - capacity, 0) * np.arange(30)
        expected = 240 * (30 * min(capacity, 120) + 2 * left_behind.sum())
        figures = env.simulation.task.paper_figures(env.simulation)
        assert figures == {"objective": pytest.approx(expected)}
