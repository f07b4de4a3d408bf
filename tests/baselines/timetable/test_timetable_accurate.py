"""The accurate model, against the plant and against a plain statement of its rules."""

from collections import Counter, defaultdict

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from networks import document, line, make_scenario, random_network
from test_timetable_model import assert_has_its_gradient, pose

import railgym
from railgym.baselines.timetable.accurate import AccurateModel
from railgym.experiments.reproduce.timetable.plans import run_plan

ROUTES = "AXB", "CXDE"
CAPACITY, WALK_S = 300, 75
# Origin, destination, first and last minute after 07:00, and passengers. Both the rates and the
# destinations change within cycles, and both lines' trains fill up.
DEMAND = [
    ("A", "D", 0, 13, 700),
    ("A", "B", 5, 21, 900),
    ("A", "E", 11, 30, 600),
    ("C", "B", 0, 9, 300),
    ("C", "E", 3, 26, 1200),
    ("C", "X", 14, 19, 400),
    ("X", "D", 7, 30, 500),
    ("D", "E", 0, 30, 800),
]


@pytest.fixture(scope="module")
def surging(tmp_path_factory):
    keys = {"shape": "one-way", "min_headway_s": 120, "dwell_s": 40, "capacity": CAPACITY}
    lines = line("Red", ROUTES[0], **keys), line("Blue", ROUTES[1], **keys, offset_s=30)
    contents = document(*lines, end="07:40", warmup_s=900, transfer_walk_s=WALK_S)
    rows = [(*trip, f"07:{a:02}", f"07:{b:02}", people) for *trip, a, b, people in DEMAND]
    return make_scenario(tmp_path_factory.mktemp("surging"), contents, rows)


def by_the_rules(calls, plan):
    """By call: who boards and who is left behind. The network is empty at the start."""
    places = [(route, station) for route in ROUTES for station in route]
    arrivals_s, departures_s = plan[:-1].reshape(2, -1)
    events = [(time_s, "arrives", call) for call, time_s in enumerate(arrivals_s)]
    events += [(time_s + WALK_S, "joins", call) for call, time_s in enumerate(arrivals_s)]
    events += [(time_s, "leaves", call) for call, time_s in enumerate(departures_s)]
    crowds, trains, last_s = defaultdict(Counter), defaultdict(Counter), defaultdict(float)
    walkers, counts = {}, np.zeros((2, len(calls)))
    for time_s, kind, call in sorted(events):
        route, station = place = places[calls.stop[call]]
        train = trains[route, calls.service[call]]
        if kind == "arrives":
            del train[station]
            changing = [to for to in train if to not in route and station == "X"]
            walkers[call] = {to: train.pop(to) for to in changing}
        elif kind == "joins":
            crowds[ROUTES[route == ROUTES[0]], station].update(walkers[call])
        else:
            for origin, to, first, last, people in DEMAND:
                within_s = min(time_s, 60 * last) - max(last_s[place], 60 * first)
                if origin == station and (station != "X" or to in route) and within_s > 0:
                    crowds[place][to] += people * within_s / (60 * (last - first))
            last_s[place], waiting = time_s, crowds[place].total()
            boarded = min(waiting, CAPACITY - train.total())
            boarders = {to: x * boarded / waiting for to, x in crowds[place].items() if waiting}
            train.update(boarders)
            crowds[place].subtract(boarders)
            counts[:, call] = boarded, waiting - boarded
    return counts


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(0, 10_000))
def test_it_follows_a_plain_statement_of_the_rules_under_any_plan(surging, seed):
    _, model, _ = pose(surging, "sqp", cycles=8, model="accurate")
    plan = model.timing.random_plan(np.random.default_rng(seed))
    at, (boarded, left_behind) = model.predict(plan), by_the_rules(model.calls, plan)
    assert left_behind.sum() > 100
    assert at.boarded == pytest.approx(boarded, abs=1e-6)
    assert at.left_behind == pytest.approx(left_behind, abs=1e-6)


@pytest.mark.parametrize("minutes", [0, 9, 14])
def test_it_is_the_plant_where_the_cycle_model_is_not(surging, minutes):
    """Later starts find people on trains, on platforms and between them."""
    env = pose(surging, "sqp")[0]
    for _ in range(minutes):
        env.step(np.zeros(env.action_space.shape))
    accurate, cycle = (
        railgym.make_policy("sqp", env, cycles=5, model=name, min_dwell_share=0).situation()[0]
        for name in ("accurate", "cycle")
    )
    plan = accurate.timing.random_plan(np.random.default_rng(minutes))
    calls, planned, *_ = run_plan(env, accurate.calls, plan)
    assert len(planned) == len(accurate.calls)
    at = accurate.predict(plan)
    for field in ("boarded", "left_behind", "load"):
        assert getattr(at, field)[planned] == pytest.approx(calls[field], abs=0.01)
    assert np.abs(cycle.predict(plan).load[planned] - calls["load"]).max() > 1


def test_it_counts_those_who_are_walking_now(surging):
    env, walking = pose(surging, "sqp")[0], 0.0
    while walking < 10:
        env.step(np.zeros(env.action_space.shape))
        walking = env.simulation.plant.state().walkers.sum()
    model, _ = railgym.make_policy("sqp", env, cycles=3, model="accurate").situation()
    calls, planned, *_ = run_plan(env, model.calls, model.timing.reference)
    waiting = model.predict(model.timing.reference).waiting[planned]
    assert waiting == pytest.approx(calls["waiting"], abs=0.01)


@pytest.mark.parametrize("seed", [None, 4, 5, 8])
def test_its_gradient_is_that_of_finite_differences(surging, tmp_path, seed):
    scenario = surging if seed is None else make_scenario(tmp_path, *random_network(seed))
    _, model, objective = pose(scenario, "sqp", cycles=6, model="accurate", zeta=2.5)
    assert isinstance(model, AccurateModel)
    assert_has_its_gradient(model, objective)


@pytest.mark.parametrize("start", ["last", "smilp"])
def test_sqp_gains_on_the_plant_what_it_expects(surging, start):
    env, model, objective = pose(surging, "sqp", cycles=6, model="accurate")
    policy = railgym.make_policy("sqp", env, model="accurate", start=start)
    answer = policy.solve(model, objective)
    assert answer.is_solved
    assert answer.objective < 0.95 * objective.of(model, model.predict(model.timing.reference))
    assert run_plan(env, model.calls, answer.plan).objective == pytest.approx(
        answer.objective, 1e-4
    )
