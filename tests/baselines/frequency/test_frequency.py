"""The frequency paper's model, its MILP and its controllers."""

import gymnasium as gym
import numpy as np
import pytest
from absorption import absorb
from frequency_cases import ENV_ID, SPARSE, allows, crossing_lines, every_plan, situation_of
from hypothesis import given, settings
from hypothesis import strategies as st
from networks import document, line, make_scenario, random_network, steady
from playing import play

import railgym
from railgym.baselines.frequency import policy as controller
from railgym.baselines.frequency.demand import possible_demands
from railgym.baselines.frequency.formulation import DemandCase, solve_lines
from railgym.baselines.frequency.objective import travel_times_s
from railgym.baselines.highs import Limits
from railgym.baselines.journeys import trace_journeys
from railgym.baselines.simple import timetable_trains
from railgym.experiments.reproduce.frequency import report as frequency
from railgym.experiments.reproduce.frequency.conditions import papers_conditions, with_door_flow
from railgym.experiments.reproduce.frequency.free import FREE
from railgym.experiments.reproduce.frequency.model import check_model
from railgym.scenario import load_scenario

EXACT = Limits(gap=0.0)


@pytest.fixture(scope="module")
def crossing(tmp_path_factory):
    return crossing_lines(tmp_path_factory.mktemp("crossing"))


def solve_twice(*problem):
    """The usual answer may carry a simulated cost. With every binary in, it is the MILP's own."""
    answer = solve_lines(*problem)
    every_binary = answer._replace(binaries=np.ones_like(answer.binaries))
    return answer, solve_lines(*problem, earlier=every_binary)


@pytest.mark.parametrize("seed", range(9))
def test_the_condensed_model_equals_the_literal_one(seed, tmp_path):
    contents, rows = random_network(seed)
    rows = [row for row in rows if row[2] >= "07:00"]  # so that the network starts empty
    rows += [(*row[:2], "08:00", "09:00", row[4]) for row in rows[::2]]
    scenario = make_scenario(tmp_path, contents | {"end": "09:00"}, rows)
    situation = situation_of(scenario, phases=3)
    model = situation.model
    plan = np.random.default_rng(seed).integers(1, 6, model.most_trains.shape)
    literal = absorb(scenario, 1800, plan, model.running.reshape(-1, 3), model.mix)
    assert literal["left"].max() > 100
    for name, values in model.predict(plan, situation.arrivals)._asdict().items():
        assert values == pytest.approx(literal[name].ravel(), abs=1e-4), name


@pytest.mark.parametrize("name", ["mpc", "krh", "krh-plus"])
@pytest.mark.parametrize("steps", [0, 1])
def test_the_central_milp_equals_brute_force(crossing, name, steps):
    situation = situation_of(crossing, name, steps, phases=2)
    model, arrivals = situation.model, situation.arrivals
    objective, everyone = situation.objective(situation.timetable), np.ones(2, bool)
    day = DemandCase(1.0, arrivals, 0 * arrivals)
    answer, whole = solve_twice(model, objective, everyone, [day], EXACT)

    def cost(plan):
        return objective.cost(model, plan, model.predict(plan, arrivals))

    assert answer.cost == pytest.approx(cost(answer.plan), rel=1e-6)
    least = min(map(cost, every_plan(model, situation.timetable, everyone)))
    assert answer.cost == pytest.approx(least, rel=1e-6)
    assert [whole.cost, cost(whole.plan)] == pytest.approx([least, least], rel=1e-6)


@pytest.mark.parametrize("name", ["dkrh", "dkrh-plus"])
@pytest.mark.parametrize("factors", [[1.0], [0.7, 1.4]])
def test_a_lines_problem_equals_brute_force(crossing, name, factors):
    # Blue is never full, so what it hands to Red does not hang on Red's plan.
    situation = situation_of(crossing, name, phases=3)
    model, base, red = situation.model, situation.timetable, np.array([True, False])
    objective = situation.objective(base)
    demands = [factor * situation.arrivals for factor in factors]
    days = [DemandCase(1 / len(factors), x, model.predict(base, x).boarded) for x in demands]
    answer, whole = solve_twice(model, objective, red, days, EXACT)

    def cost(plan):
        return np.mean([objective.cost(model, plan, model.predict(plan, x), red) for x in demands])

    plans = list(every_plan(model, base, red))
    assert len(plans) > 50
    assert answer.cost == pytest.approx(min(map(cost, plans)), rel=1e-6)
    assert answer.cost == pytest.approx(cost(np.vstack([answer.plan, base[1:]])), rel=1e-6)
    assert whole.cost == pytest.approx(answer.cost, rel=1e-6)


@pytest.mark.parametrize("name", ["krh", "krh-plus"])
def test_the_milp_of_beijing_equals_a_simulation_of_its_model(name):
    situation = situation_of(None, name, steps=1, phases=2, doors=False)
    model, arrivals = situation.model, situation.arrivals
    objective = situation.objective(situation.timetable)
    day = DemandCase(1.0, arrivals, 0 * arrivals)
    for answer in solve_twice(model, objective, np.ones(4, bool), [day], Limits()):
        simulated = objective.cost(model, answer.plan, model.predict(answer.plan, arrivals))
        assert answer.cost == pytest.approx(simulated, rel=1e-6)
        assert allows(model, answer.plan)


@pytest.mark.parametrize(("confidence", "binds"), [(0.7, False), (0.9, True)])
def test_the_chance_constraint_minds_a_case_only_if_it_is_likely_enough(
    crossing, confidence, binds
):
    situation = situation_of(crossing, phases=2)
    model, base, red = situation.model, situation.timetable, np.array([True, False])
    objective, light, heavy = situation.objective(base), *np.outer([0.1, 0.5], situation.arrivals)
    limit = model.predict(model.within_fleet(base + 1), heavy).left + 1
    days = [
        DemandCase(chance, arrivals, model.predict(base, arrivals).boarded, limit)
        for chance, arrivals in ((0.8, light), (0.2, heavy))
    ]
    answer = solve_lines(model, objective, red, days, EXACT, confidence)
    left = model.predict(np.vstack([answer.plan, base[1:]]), heavy).left
    assert (left <= limit + 1e-3)[model.line == 0].all() == binds


def test_a_line_of_beijing_finds_its_best_plan_where_the_relaxation_holds_people_back():
    situation = situation_of(None, phases=3)
    model, base, arrivals = situation.model, situation.timetable, 1.1 * situation.arrivals
    objective, boarded = situation.objective(base), model.predict(base, arrivals).boarded
    needed_binaries = False
    for own in np.eye(4, dtype=bool):
        answer = solve_lines(model, objective, own, [DemandCase(1.0, arrivals, boarded)], EXACT)
        others = np.where(own[model.line], np.nan, boarded)
        near = (x for x in every_plan(model, base, own) if abs(x[own] - answer.plan).max() <= 2)
        costs = [objective.cost(model, x, model.predict(x, arrivals, others), own) for x in near]
        assert answer.cost == pytest.approx(min(costs), rel=1e-6)
        needed_binaries |= answer.binaries.any()
    assert needed_binaries


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.floats(0, 0.3), st.floats(0, 0.3), st.integers(2, 5), st.integers(2, 5))
def test_the_scenarios_have_the_mean_and_spread_of_the_demand(shared_sd, local_sd, shared, local):
    scenarios = possible_demands(shared_sd, local_sd, shared, local)
    days = [(x.shared * own, p) for x in scenarios for own, p in x.local]
    factors, chances = np.transpose(days)
    assert chances.sum() == pytest.approx(1)
    assert chances @ factors == pytest.approx(1)
    assert chances @ factors**2 == pytest.approx((1 + shared_sd**2) * (1 + local_sd**2))


def test_the_papers_cost_to_go_has_no_wait_at_a_change(crossing):
    times_s = travel_times_s(crossing, trace_journeys(crossing))
    network = crossing.network
    (from_e,), (to_d, to_f) = network.stops_leaving("E", "B"), map(network.stations.index, "DF")
    assert times_s[from_e, to_f] == pytest.approx(200 + 30 + 300)
    assert times_s[from_e, to_d] == pytest.approx(200 + network.walk_s[from_e] + 300 + 30 + 500)
    papers, ours = (situation_of(crossing, transfer_waits=x) for x in (False, True))
    papers, ours = (x.objective(x.timetable).per_left for x in (papers, ours))
    assert (papers <= ours + 1e-6).all()
    assert (ours - papers).max() > 300  # half of Red's headway


def test_steady_demand_gets_the_square_root_rule(tmp_path):
    # A phase's cost is people x 1800 s / (2 x trains) + trains x km x price: least at 6 trains.
    red = line(stations="AB", distance_m=[1000], shape="one-way")
    contents = document(red, end="11:00", prices={"train_km": 1800 * 900 / 36})
    env = gym.make(ENV_ID, scenario=make_scenario(tmp_path, contents, [steady("A", "B", 1)]))
    assert (play(env, "dkrh-plus", steps=4)[1] == 6).all()


def test_as_published_it_runs_as_few_trains_as_carry_the_load(tmp_path):
    red = line(stations="AB", distance_m=[1000], shape="one-way", capacity=520)
    contents = document(red, end="11:00", prices={"train_km": 1800 * 900 / 36})
    scenario = make_scenario(tmp_path, contents, [steady("A", "B", 1)])
    env = gym.make(ENV_ID, scenario=scenario, noise=False)
    assert play(env, "dkrh")[1].mean() == pytest.approx(1800 / 520, abs=0.6)


def test_a_solve_that_hits_its_limit_falls_back_to_the_timetable(crossing):
    env = gym.make(ENV_ID, scenario=crossing)
    policy = railgym.make_policy("krh", env, limits=Limits(seconds=0))
    actions = play(env, policy)[1]
    simulation = env.unwrapped.simulation
    assert policy.fallbacks == len(actions)
    assert (actions == [timetable_trains(simulation, k) for k in range(len(actions))]).all()


def test_an_infeasible_solve_falls_back_to_the_last_plan(crossing, monkeypatch):
    env = gym.make(ENV_ID, scenario=crossing)
    policy = railgym.make_policy("s-dkrh", env, phases=3)
    observation = play(env, policy, steps=1)[0][-1]
    planned = policy.plan[:, 1].copy()
    assert policy.fallbacks == 0
    monkeypatch.setattr(controller, "DemandCase", lambda *day: DemandCase(*day[:3], day[3] - 1e6))
    assert (policy(observation) == planned).all()
    assert policy.fallbacks == 1


@pytest.mark.parametrize("name", ["dkrh", "krh-plus", "s-dkrh-plus", "p-dkrh-plus"])
def test_the_controllers_run_on_loops_and_shared_track(name, tmp_path):
    env = gym.make(ENV_ID, scenario=make_scenario(tmp_path, *random_network(8)))
    policy = railgym.make_policy(name, env)
    actions = play(env, policy)[1]
    assert policy.fallbacks == 0
    assert actions.any()
    assert (actions == play(env, policy)[1]).all()


@pytest.mark.parametrize("name", ["dkrh", "dkrh-plus"])
def test_the_controllers_run_on_bart(name, bart):
    env = gym.make(ENV_ID, scenario=bart)
    policy = railgym.make_policy(name, env)
    assert play(env, policy, steps=2)[1].any()
    assert policy.fallbacks == 0


@pytest.mark.parametrize(
    ("options", "message"), [({"phase": 3}, "phases"), ({"phases": 0}, "greater than 0")]
)
def test_a_bad_option_is_refused(crossing, options, message):
    with pytest.raises(railgym.InputError, match=message):
        railgym.make_policy("dkrh", gym.make(ENV_ID, scenario=crossing), **options)


def test_the_papers_objective_counts_the_queue_at_each_phases_end(tmp_path):
    # Eight trains of 100 leave in each phase, while 1,800 people come.
    red = line(stations="AB", shape="one-way", headway_s=225, capacity=100, distance_m=[1000])
    contents = document(red, end="08:00", prices={"train_km": 7})
    scenario = make_scenario(tmp_path, contents, [("A", "B", "07:00", "08:00", 3600)])
    env = gym.make(ENV_ID, scenario=scenario, noise=False, record_stops=True)
    play(env, "basic")
    calls = env.unwrapped.stop_log()
    calls = calls[calls["stop"] == 0]
    lasts = [calls["departure_s"][calls["departure_s"] < end_s].max() for end_s in (1800, 3600)]
    first = min(100, calls["departure_s"][0])
    queues = np.array(lasts) - first - [700, 1500]
    simulation = env.unwrapped.simulation
    expected = 1800 * queues.sum() + 120 * (first + 1500) + 7 * env.unwrapped.ledger()["train_km"]
    assert simulation.task.paper_figures(simulation)["objective"] == pytest.approx(expected)


def test_the_plus_model_ranks_plans_as_the_plant_does():
    check = check_model("dkrh-plus", spread=3, plans=25)
    assert check.rank_on_our_cost >= 0.9
    assert check.boardings_error < 0.1


def test_the_papers_conditions_keep_the_demand_and_the_price():
    task = load_scenario("beijing-north")
    envs = [
        gym.make(ENV_ID, scenario=x, record_stops=True) for x in (task, papers_conditions(task))
    ]
    for env in envs:
        play(env, "basic")
    ours, papers = (env.unwrapped for env in envs)
    assert papers.simulation.weights == ours.simulation.weights
    assert papers.ledger()["arrived"] == pytest.approx(ours.ledger()["arrived"])
    assert papers.ledger()["schedule_deviation_s"] < 1e-3 < ours.ledger()["schedule_deviation_s"]


def test_under_the_papers_conditions_only_full_trains_leave_people_behind():
    task = with_door_flow(load_scenario("three-lines"), 0.6)
    for scenario, doors_stop_some in (task, True), (papers_conditions(task), False):
        env = gym.make(ENV_ID, scenario=scenario, record_stops=True)
        play(env, "basic")
        calls = env.unwrapped.stop_log()
        assert ((calls["left_behind"] > 1) & (calls["load"] < 99)).any() == doors_stop_some


@pytest.mark.parametrize("name", FREE)
def test_tuning_starts_from_the_defaults(crossing, name):
    policy = railgym.make_policy(name, gym.make(ENV_ID, scenario=crossing))
    for option, values in FREE[name].candidates.items():
        assert getattr(policy.settings, option) == values[0]


@pytest.mark.slow
def test_the_comparison_with_the_paper_runs(tmp_path):
    contents = document(line(stations="AB", shape="one-way", **SPARSE), end="08:30")
    tiny = make_scenario(tmp_path, contents, [steady("A", "B", 1)])
    findings = frequency.reproduce([0, 1], lambda *_: None, tiny, larger=tiny)
    names = {row[0] for table in findings.tables for row in table.rows}
    assert {"mpc", "krh", "dkrh", "s-dkrh", "p-dkrh", "dkrh-plus"} <= names
    assert set(findings.figures) == {"frequency-trains", "frequency-diagram"}
