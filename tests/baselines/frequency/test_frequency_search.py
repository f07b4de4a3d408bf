"""Branch and bound on one line's trains, against brute force and the MILP."""

import gymnasium as gym
import numpy as np
import pytest
from frequency_cases import ENV_ID, SPARSE, crossing_lines, every_plan, situation_of
from hypothesis import given, settings
from hypothesis import strategies as st
from networks import document, line, make_scenario, steady
from playing import play

import railgym
from railgym.baselines.frequency.formulation import DemandCase, solve_lines
from railgym.baselines.frequency.search import can_search, search_line
from railgym.baselines.highs import Limits

RED = np.array([True, False])


@pytest.fixture(scope="module")
def situations(tmp_path_factory):
    scenario = crossing_lines(tmp_path_factory.mktemp("narrow"), door_flow_per_s=12)
    return [
        situation_of(scenario, name, steps=1, phases=3, doors=doors, cost_to_go=name == "dkrh")
        for name in ("dkrh", "mpc", "dkrh-plus")
        for doors in (False, True)
    ]


@settings(derandomize=True, max_examples=20, deadline=None)
@given(
    st.integers(0, 5),
    st.lists(st.floats(0.05, 1.5), min_size=1, max_size=2),
    st.sampled_from([0.0, 0.4, 0.9]),
    st.floats(0, 3000),
)
def test_the_search_equals_brute_force(situations, which, factors, confidence, longest):
    situation = situations[which]
    model, base = situation.model, situation.timetable
    objective, chance = situation.objective(base), 1 / len(factors)
    demands = [factor * situation.arrivals for factor in factors]
    days = [DemandCase(chance, x, model.predict(base, x).boarded, 0 * x + longest) for x in demands]

    def cost(plan):
        flows = [model.predict(plan, x) for x in demands]  # Blue is never full
        kept = np.mean([(x.left[model.line == 0] <= longest + 1e-3).all() for x in flows])
        mean = np.mean([objective.cost(model, plan, x, RED) for x in flows])
        return mean if kept >= confidence else np.inf

    assert can_search(model, objective, RED, days)
    answer = search_line(model, objective, RED, days, confidence, base)
    least = min(map(cost, every_plan(model, base, RED)))
    if answer is None:
        assert least == np.inf
    else:
        own = cost(np.vstack([answer.plan, base[1:]]))
        assert [answer.cost, own] == pytest.approx([least, least], rel=1e-6)


@pytest.mark.parametrize("name", ["dkrh", "dkrh-plus"])
def test_on_beijing_the_search_finds_the_optimum_of_the_milp(name):
    situation = situation_of(None, name, steps=1, doors=False)
    model, base, arrivals = situation.model, situation.timetable, situation.arrivals
    objective = situation.objective(base)
    days = [DemandCase(1.0, arrivals, model.predict(base, arrivals).boarded)]
    for own in np.eye(4, dtype=bool):
        assert can_search(model, objective, own, days)
        found = search_line(model, objective, own, days, 0.0, base)
        solved = solve_lines(model, objective, own, days, Limits(gap=0.0))
        assert found.cost == pytest.approx(solved.cost, rel=1e-6)


@pytest.mark.parametrize("name", ["dkrh", "s-dkrh", "s-dkrh-plus"])
def test_both_solvers_order_the_same_trains(tmp_path, name):
    env = gym.make(ENV_ID, scenario=crossing_lines(tmp_path))
    searched, solved = (
        play(env, railgym.make_policy(name, env, solver=solver, phases=2))[1]
        for solver in ("search", "milp")
    )
    assert (searched == solved).all()


def test_a_loop_is_left_to_the_milp(tmp_path):
    contents = document(line(shape="loop", **SPARSE))
    situation = situation_of(make_scenario(tmp_path, contents, [steady("C", "B", 0.5)]))
    model, base, arrivals = situation.model, situation.timetable, situation.arrivals
    days = [DemandCase(1.0, arrivals, model.predict(base, arrivals).boarded)]
    assert not can_search(model, situation.objective(base), np.array([True]), days)
