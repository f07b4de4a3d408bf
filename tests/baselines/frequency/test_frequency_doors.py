"""Timed doors in the absorption model, against closed forms, the plant and brute force."""

import gymnasium as gym
import numpy as np
import pytest
from frequency_cases import ENV_ID, crossing_lines, every_plan, situation_of
from networks import document, line, make_scenario, steady
from playing import play

import railgym
from railgym.baselines.frequency.descent import descend, doors_bind
from railgym.baselines.frequency.formulation import DemandCase
from railgym.experiments.reproduce.frequency.conditions import with_door_flow
from railgym.experiments.reproduce.frequency.model import check_model
from railgym.scenario import load_scenario
from railgym.splits import SPLITS


def exchange_at_b(folder, off_per_s, flow_per_s=10, **keys):
    """At B `off_per_s` get off and two a second want to get on. Seats never run out."""
    dwells = {"dwell_s": [100, 30, 30], "headway_s": 300, "min_headway_s": 150}
    red = line(shape="one-way", door_flow_per_s=flow_per_s, capacity=5000, **dwells)
    rows = [steady("A", "B", off_per_s), steady("B", "C", 2)]
    return make_scenario(folder, document(red, **keys), rows)


@pytest.mark.parametrize(("off_per_s", "on_per_train"), [(0.2, 240), (0.8, 60), (1.5, 0)])
def test_doors_let_in_what_those_who_get_off_leave_of_the_dwell(tmp_path, off_per_s, on_per_train):
    # The doors at B pass 300 people a train, and six trains come in a phase.
    scenario = exchange_at_b(tmp_path, off_per_s)
    situation = situation_of(scenario, "dkrh-plus")
    model = situation.model
    boarded = model.predict(situation.timetable, situation.arrivals).boarded
    assert boarded.reshape(model.windows.shape)[1, -2] == pytest.approx(6 * on_per_train)

    env = gym.make(ENV_ID, scenario=scenario, noise=False, record_stops=True)
    play(env, "basic")
    calls = env.unwrapped.stop_log()
    assert calls["boarded"][calls["stop"] == 1][-6:] == pytest.approx(on_per_train)


@pytest.mark.parametrize(
    ("name", "options", "doors", "knows"),
    [
        ("dkrh", {}, "timed", False),
        ("dkrh", {"doors": True}, "timed", True),
        ("dkrh-plus", {}, "timed", True),
        ("dkrh-plus", {"doors": False}, "timed", False),
        ("dkrh-plus", {}, "wait", False),
    ],
)
def test_who_knows_the_doors(tmp_path, name, options, doors, knows):
    model = situation_of(exchange_at_b(tmp_path, 0.2, doors=doors), name, **options).model
    assert (model.doors is not None) == knows


def test_the_last_queue_costs_the_time_that_the_doors_need_for_it(tmp_path):
    knowing, blind = (
        situation_of(exchange_at_b(tmp_path, 0.2), "dkrh-plus", doors=x) for x in (True, False)
    )
    model, plan = knowing.model, knowing.timetable
    queue = model.predict(plan, knowing.arrivals).left.reshape(model.windows.shape)[1, -1]
    more_s = knowing.objective(plan).per_left - blind.objective(plan).per_left
    assert queue > 1000
    # With nobody else coming, 300 people get on every 300 s.
    assert more_s.reshape(model.windows.shape)[1, -1] == pytest.approx(queue)
    assert np.count_nonzero(more_s) == 1


def test_with_doors_the_model_predicts_the_plant():
    scenario = with_door_flow(load_scenario("three-lines"), 0.6)
    knowing, blind = (check_model("dkrh-plus", 1, 20, scenario, doors=x) for x in (True, False))
    assert knowing.boardings_error < 0.1 < blind.boardings_error
    assert knowing.left_error < 0.15 < blind.left_error
    assert blind.rank_on_our_cost < knowing.rank_on_our_cost


@pytest.mark.parametrize("steps", [0, 1])
def test_the_local_search_finds_the_best_plan_of_a_small_network(tmp_path, steps):
    scenario = crossing_lines(tmp_path, door_flow_per_s=12)
    situation = situation_of(scenario, "krh-plus", steps, phases=2)
    model, base, arrivals = situation.model, situation.timetable, situation.arrivals
    objective, both, days = (
        situation.objective(base),
        np.ones(2, bool),
        [DemandCase(1.0, *[arrivals] * 2)],
    )
    assert doors_bind(model, both, days, base)
    answer = descend(model, objective, both, days, 0.0, base)
    plans = every_plan(model, base, both)
    least = min(objective.cost(model, x, model.predict(x, arrivals)) for x in plans)
    assert answer.cost == pytest.approx(least)
    assert least < objective.cost(model, base, model.predict(base, arrivals))


@pytest.mark.parametrize("name", ["dkrh", "dkrh-plus", "s-dkrh-plus", "krh-plus"])
def test_knowing_the_doors_lowers_the_cost_where_they_bind(tmp_path, name):
    scenario = exchange_at_b(tmp_path, 0.2, 15, prices={"train_km": 100_000})
    env = gym.make(ENV_ID, scenario=scenario)
    knowing, blind = (
        -play(env, railgym.make_policy(name, env, doors=x))[2].sum() for x in (True, False)
    )
    assert knowing < 0.9 * blind


@pytest.mark.parametrize(("name", "cost"), [("dkrh-plus", 244276082.6), ("krh-plus", 244748906.1)])
def test_the_released_options_give_the_released_cost(name, cost):
    split = SPLITS["transfer"]
    env = gym.make(ENV_ID, **split.options(ENV_ID))
    play(env, railgym.make_policy(name, env, doors=False, solver="milp"), split.seeds[0])
    assert env.unwrapped.simulation.cost() == pytest.approx(cost)
