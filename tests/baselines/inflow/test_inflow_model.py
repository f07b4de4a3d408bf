"""The inflow paper's model: its risk measures, its second stage and its two solvers."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from networks import document, line, make_scenario
from scipy import linalg, optimize

from railgym.baselines.highs import Limits, Problem
from railgym.baselines.inflow.exact import solve_exactly
from railgym.baselines.inflow.risk import Risk
from railgym.baselines.inflow.search import Judge, local_search
from railgym.baselines.inflow.settings import Settings
from railgym.baselines.inflow.two_stage import build_models
from railgym.envs.single import MetroEnv

CHANCE = np.array([0.2, 0.3, 0.5])
RISKS = Risk(0.5, 0.5), Risk(0.95, 0.1, 0.02), Risk(0.05, 0.9, 0.25), Risk(worst_case=True)
USUAL = {"grid_s": 60, "service_share": 1, "unserved_price": 100}
SCALED = {"sampled_counts": False, "shared_start": True}
VARIED = {"peak_shift_sd_s": 120, "destination_sd": 0.5}
quick = settings(max_examples=30, derandomize=True, deadline=None, database=None)
scenario_costs = st.lists(st.integers(0, 1000).map(float), min_size=3, max_size=3).map(np.array)
hundredths = st.integers(0, 100).map(lambda x: x / 100)
risks = st.builds(Risk, st.integers(0, 95).map(lambda x: x / 100), hundredths, hundredths)


def crowded_model(folder, seed, risk=RISKS[1], end="07:20", fleet=12, **options):
    """Four stations whose random peak overfills the trains. Half of C's arrivals pass no gate."""
    random = np.random.default_rng(seed)
    red = line(stations="ABCD", shape="one-way", capacity=300, min_headway_s=120, fleet=fleet)
    contents = document(red, end=end, warmup_s=600, ungated={"C": 0.5}, noise={"day_sd": 0.2})
    periods = ("06:50", "07:00", 60), ("07:00", "07:08", 400), ("07:08", "07:14", 120)
    rows = [
        (*pair, start, stop, round(people * random.uniform(0.3, 1.3)))
        for pair in itertools.combinations("ABCD", 2)
        for start, stop, people in periods
    ]
    env = MetroEnv("Metro-Inflow-v0", scenario=make_scenario(folder, contents, rows))
    env.reset(seed=0)
    (model,) = build_models(env.simulation, risk, Settings(**USUAL | options))
    return model


@pytest.fixture(scope="module", params=[SCALED, VARIED], ids=["scaled", "varied"])
def model(tmp_path_factory, request):
    return crowded_model(tmp_path_factory.mktemp("crowded"), 0, **request.param)


def by_the_dual(risk, costs):
    problem = Problem()
    risk.minimise(problem, problem.variables(3, costs, costs), CHANCE)
    return problem.solve(Limits()).objective


def by_trying_every_chance(risk, costs):
    """(28) on a grid of hundredths, which holds every corner of the ambiguity set."""
    grid = np.array([(a, b, 100 - a - b) for a in range(101) for b in range(101 - a)]) / 100
    grid = grid[np.abs(grid - CHANCE).max(axis=1) <= risk.ambiguity + 1e-9]
    excess = np.maximum(costs[:, None] - costs, 0)
    cvar = (costs + grid @ excess / (1 - risk.confidence)).min(axis=1)
    return ((1 - risk.tail_weight) * grid @ costs + risk.tail_weight * cvar).max()


@quick
@given(risks, scenario_costs)
def test_the_dual_is_the_worst_case_over_all_chances(risk, costs):
    worst = by_trying_every_chance(risk, costs)
    assert by_the_dual(risk, costs) == pytest.approx(worst, abs=1e-6)
    assert risk.of(costs, CHANCE) == pytest.approx(worst, abs=1e-6)


def test_without_ambiguity_it_is_the_mean_and_cvar():
    costs = np.array([900.0, 100.0, 400.0])
    mean, costliest_half = 410, (0.2 * 900 + 0.3 * 400) / 0.5
    assert by_the_dual(Risk(0.5, 0.25), costs) == pytest.approx(0.75 * mean + 0.25 * costliest_half)
    assert by_the_dual(Risk(worst_case=True), costs) == pytest.approx(900)


def best(model, risk):
    return Judge(replace(model, risk=risk))(model.timetables.even()).objective


@pytest.mark.parametrize("name", ["confidence", "tail_weight", "ambiguity"])
def test_the_objective_rises_with_each_parameter(model, name):
    values = [best(model, replace(Risk(0.3, 0.5, 0.05), **{name: x})) for x in (0, 0.2, 0.5, 0.9)]
    assert np.diff(values).min() > -1e-6
    assert values[-1] > values[0] + 1


@quick
@given(risk=risks)
def test_dro_lies_between_sp_and_ro(model, risk):
    sp, ro = best(model, replace(risk, ambiguity=0)), best(model, Risk(worst_case=True))
    assert sp - 1e-6 <= best(model, risk) <= ro + 1e-6


def simulate(model, plan, number):
    """One scenario, train by train and stop by stop."""
    scenario, waiting = model.scenarios[number], 0.0
    line, start, level = scenario.line, scenario.start, scenario.factor
    queue, counted = start.queue.copy(), line.arrived(np.zeros(len(line.kind)))
    new_s = model.timetables.dispatch_s(plan.headways)[:, None] + line.offset_s
    times_s = np.vstack([start.running.departure_s, new_s])
    waiting += queue[line.is_gated].sum()
    for train, seats in enumerate(plan.seats[number % len(plan.seats)]):
        is_running = train < len(start.room)
        load = line.capacity - start.room[train] if is_running else np.zeros(len(line.stops))
        so_far = line.arrived(times_s[train, line.stream_stop])
        for stream, stop in enumerate(line.stream_stop):
            if is_running and stop < start.running.stop[train]:
                continue
            come, counted[stream] = level * (so_far[stream] - counted[stream]), so_far[stream]
            boarders = min(queue[stream] + come, seats[stream])
            queue[stream] += come - boarders
            load = load + boarders * line.on_board[stream]
            is_slack = train == len(times_s) - 1 or not line.is_gated[stream]
            waiting += come * line.is_gated[stream] + queue[stream] * (100 if is_slack else 1)
        assert load.max() <= line.capacity + 1e-6
    return waiting


@pytest.mark.parametrize("risk", RISKS)
def test_the_program_equals_a_simulation_of_its_plan(model, risk):
    model = replace(model, risk=risk)
    plan = local_search(model)
    by_scenario = np.array([simulate(model, plan, number) for number in range(3)])
    assert by_scenario == pytest.approx(model.waiting(plan))
    assert (
        by_scenario.max() > 1.2 * model.passengers(plan.headways).fixed_cost.max()
    )  # it is crowded
    waiting = plan.objective - 100_000 * model.timetables.operating_min(plan.headways)
    assert waiting == pytest.approx(risk.of(by_scenario, CHANCE))

    wide = replace(plan, seats=model.widened(plan))
    assert wide.seats.sum() > plan.seats.sum()
    for seats in plan.seats, wide.seats:  # (19)
        assert not np.ptp(seats[..., model.line.is_gated], axis=0).any()
    assert (np.array([simulate(model, wide, x) for x in range(3)]) <= by_scenario + 1e-6).all()


def test_it_equals_the_program_with_its_boarders_written_out(model):
    """(12) to (23) as printed, for the mean, on scipy. The columns are the quotas, and then each
    scenario's boarders."""
    model, headways = replace(model, risk=Risk()), model.timetables.even()
    given, gated = model.passengers(headways), model.line.is_gated
    count, rows, streams = given.comers.shape
    cells, price = rows * streams, given.left_price.ravel()
    so_far = np.kron(np.tri(rows), np.eye(streams))
    come = given.comers.cumsum(axis=1).reshape(count, cells)
    has_quota = np.diag(np.tile(gated, rows) * 1.0)
    quota_loads, transfer_loads = (
        [np.kron(np.eye(rows), x.line.on_board.T * kind) for x in model.scenarios]
        for kind in (gated, ~gated)
    )
    matrix = np.block(
        [
            [np.zeros((count * cells, cells)), np.kron(np.eye(count), so_far)],  # (16)
            [-np.tile(has_quota, (count, 1)), np.kron(np.eye(count), has_quota)],  # (18)
            [np.vstack(quota_loads), linalg.block_diag(*transfer_loads)],  # (20) to (23)
        ]
    )
    room = [np.vstack([x.start.room, np.full((len(headways), 4), 300)]) for x in model.scenarios]
    limits = np.concatenate([come.ravel(), np.zeros(count * cells), np.ravel(room)])
    cost = np.concatenate([np.zeros(cells), -np.kron(CHANCE, price @ so_far)])
    bounds = [(0, None if x else 0) for x in price] * (1 + count)
    waiting = optimize.linprog(cost, matrix, limits, bounds=bounds).fun
    waiting += CHANCE @ (given.fixed_cost + come @ price)
    assert best(model, Risk()) - model.objective(headways, 0) == pytest.approx(waiting)


@pytest.mark.parametrize("solve", [local_search, solve_exactly])
@pytest.mark.parametrize(("overrun_s", "later_s"), [(0, 0), (150, 120)])
def test_the_last_train_ends_within_the_horizon(tmp_path, solve, overrun_s, later_s):
    """Were operating time a gain, the last service would leave as late as Algorithm 1 allows."""
    model = crowded_model(tmp_path, 1, end="07:15", overrun_s=overrun_s)
    model = replace(model, settings=model.settings.model_copy(update={"operating_weight": -1e5}))
    even_s, best_s = map(
        model.timetables.dispatch_s, (model.timetables.even(), solve(model).headways)
    )
    assert best_s[-1] - even_s[-1] == pytest.approx(later_s)


def test_the_milp_equals_trying_every_timetable(tmp_path):
    model = crowded_model(tmp_path, 1, end="07:15", fleet=4, limits=Limits(gap=1e-9), **VARIED)
    timetables, judge = model.timetables, Judge(model)
    steps = range(timetables.shortest, timetables.longest + 1)
    every = np.array(list(itertools.product(steps, repeat=timetables.count)))
    every = every[timetables.is_feasible(every)]
    # Any longer timetable costs 100,000 a minute more.
    every = every[every.sum(axis=1) == every.sum(axis=1).min()]
    objectives = [judge(headways).objective for headways in every]
    assert max(objectives) > min(objectives) + 100
    assert solve_exactly(model).objective == pytest.approx(min(objectives), abs=1e-3)


@pytest.mark.parametrize(("seed", "risk"), list(enumerate(RISKS * 2)))
def test_the_search_is_within_a_percent_of_the_milp(tmp_path, seed, risk):
    model = crowded_model(tmp_path, seed, risk, fleet=(12, 4)[seed // 4], **SCALED)
    exact, found = solve_exactly(model), local_search(model)
    assert model.timetables.is_feasible(exact.headways)
    # Of the waiting alone: the operating time would hide any gap.
    waiting = exact.objective - model.objective(exact.headways, 0)
    assert -2e-4 <= (found.objective - exact.objective) / waiting <= 0.01
    assert found.history[0] - exact.objective > 0.01 * waiting


def test_skipping_neighbours_by_their_bounds_loses_none(model):
    model = replace(model, settings=model.settings.changed(iterations=1, grid_s=20))
    timetables, random = model.timetables, np.random.default_rng(0)
    neighbours = timetables.neighbours(timetables.even(), 40, random)
    plan = local_search(model)
    assert plan.objective == pytest.approx(
        min(Judge(model)(x).objective for x in neighbours), abs=0.01
    )
    assert plan.solves < len(neighbours) / 2


def test_the_heuristic_cut_keeps_quotas_up_and_never_gains(model):
    headways = model.timetables.even()
    plan = Judge(model, heuristic_cut=True)(headways)
    assert plan.objective >= Judge(model)(headways).objective - 1e-6
    least = np.inf
    for number, comers in enumerate(model.comers(headways)):
        seats, queue, boarded = Judge(model.alone(number))(headways).seats[0], 0, []
        for come, quota in zip(comers, seats, strict=True):
            boarded.append(np.minimum(queue + come, quota))
            queue = queue + come - boarded[-1]
        least = np.minimum(least, boarded)
    assert (plan.seats - least)[..., model.line.is_gated].min() > -1e-6
