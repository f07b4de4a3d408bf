"""The compiled model against the paper's equations written out, and against the plant."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from networks import branching, document, line, make_scenario, narrow_doors, random_network, steady

from railgym.baselines.skipstop.model import Plan, Prices, build_problem
from railgym.baselines.skipstop.railway import survey
from railgym.baselines.skipstop.ratios import derive_ratios, expected_episode
from railgym.baselines.skipstop.records import SKIP
from railgym.envs.single import MetroEnv
from railgym.experiments.evaluation.episode import Runner
from railgym.plant.records import DWELLING
from railgym.scenario import load_scenario

ENV_ID = "Metro-SkipStop-v0"


def randomise(problem, seed, share=0.3, skips=True):
    random, model = np.random.default_rng(seed), problem.model
    for call in model.free_calls:
        choices = [c for c in range(SKIP + skips) if model.calls["choices"][call] >> c & 1]
        model.plan[call] = random.choice(choices) if random.random() < share else 0


def follow(env, plan):
    """Play the rest of the day. Returns its cost."""
    cost, is_over = 0.0, False
    while not is_over:
        trains = env.simulation.plant.state().trains
        *_, is_over, _, info = env.step(plan.at(trains["service"], trains["stop"]))
        cost += info["cost"]
    return cost


def literal_objective(railway, problem, day):
    """Equations (4) to (25) on three-lines, in a plain loop over the calls in order of time."""
    scenario, state, layout = day.scenario, day.state(), problem.layout
    network, closes_s, net = scenario.network, scenario.horizon_s, day.tables
    end_s = float(problem.model.terms["end_s"])  # until which the last passengers are followed
    running = {(t["line"], t["service"]): t for t in state.trains if t["status"]}
    arrival, departure, skips = {}, {}, {}
    last = len(railway.alighting) - 2  # later services have its ratios
    calls = list(zip(layout.numbers.tolist(), layout.calls["stop"].tolist(), strict=True))
    for (q, u), choice in zip(calls, problem.model.plan.tolist(), strict=False):
        spec, train = scenario.spec.lines[network.line[u]], running.get((network.line[u], q))
        if (q, u - 1) in departure and not network.ends_run[u - 1]:
            reach_s = departure[q, u - 1] + network.run_s[u - 1]  # (5)
        elif train is None:
            depot = state.depots[network.line[u]]
            reach_s = depot["due_s"] + (q - depot["services"]) * spec.headway_s + 60
        else:
            reach_s = train["left_s"] + net.legs["run_s"][train["leg"]]
        ahead_s = departure.get((q - 1, u), state.crowds["departed_s"][network.platform[u]])
        arrival[q, u], skips[q, u] = max(reach_s, ahead_s), choice == SKIP
        dwell_s = {0: 30, 3: 40, 4: 50, 5: 60, SKIP: 0}[choice]
        departure[q, u] = max(arrival[q, u] + dwell_s, ahead_s + spec.min_headway_s)  # (4), (6)
        if (q + 1, u) not in calls:
            departure[q, u] = max(departure[q, u], end_s)

    edges_s, per_s = scenario.demand.edges_s, railway.journeys.entering_per_s
    groups = [
        (net.passages["platform"][x["passage"]], x["due_s"], x["people"]) for x in state.groups
    ]
    loads = {(q, t["stop"]): t["load"] for (_, q), t in running.items()}
    has_alighted = {(q, t["stop"]) for (_, q), t in running.items() if t["status"] == DWELLING}
    left = {u: (0.0, state.crowds["waiting"][p]) for u, p in enumerate(network.platform)}

    def send_changers(q, u):  # (16)
        for feed in np.flatnonzero(railway.feeds["from_stop"] == u):
            if arrival.get((q, u), end_s) < end_s:
                platform = network.platform[railway.feeds["to_stop"][feed]]
                people = railway.changing[min(q, last), feed] * loads[q, u]
                groups.append((platform, arrival[q, u] + 120, people))

    for q, u in set(loads) - has_alighted:
        send_changers(q, u)
    total = 1000.0 * sum(skips.values())  # (24)
    for q, u in sorted(calls, key=departure.get):
        (since_s, waiting), leaves_s = left[u], departure[q, u]
        if since_s >= end_s:
            continue
        wait_s = waiting * (leaves_s - since_s)  # (20)
        for period, rate in enumerate(per_s[:, u]):  # (17)-(19)
            a, b = max(since_s, edges_s[period]), min(leaves_s, edges_s[period + 1], closes_s)
            waiting += rate * max(0, b - a)
            wait_s += rate * max(0, b - a) * (leaves_s - (a + b) / 2)
        for platform, due_s, people in groups:  # (13)-(16), (21)
            if platform == network.platform[u] and since_s < min(due_s, end_s) <= leaves_s:
                waiting += people
                wait_s += people * (leaves_s - min(due_s, end_s))
        total += wait_s
        if leaves_s >= end_s:  # a headway more for each full train ahead
            headway_s = scenario.spec.lines[network.line[u]].headway_s
            total += headway_s * sum(max(0, waiting - 100 * k) for k in range(1, 50))
            left[u] = leaves_s, 0.0
            continue
        if leaves_s < closes_s:  # (22), (23)
            total += 10 * waiting * (50 if waiting > 150 else 30 if waiting > 80 else 0)
        load = loads.get((q, u), 0.0)
        if not skips[q, u] and (q, u) not in has_alighted:
            load *= 1 - railway.alighting[min(q, last), u]  # (12)
        boarded = 0.0 if skips[q, u] else min(waiting, 100 - load)  # (9), (11)
        left[u] = leaves_s, waiting - boarded  # (10)
        if not network.ends_run[u]:
            loads[q, u + 1] = load + boarded
            send_changers(q, u + 1)
    return total


@pytest.fixture(scope="module")
def three_lines():
    day = expected_episode(load_scenario("three-lines"))
    railway = survey(day)
    return railway, build_problem(railway, day, Prices.published()), day


@settings(derandomize=True, max_examples=6, deadline=None)
@given(seed=st.integers(0, 999), share=st.floats(0, 0.5))
def test_the_compiled_objective_equals_the_equations_written_out(three_lines, seed, share):
    railway, problem, day = three_lines
    randomise(problem, seed, share)
    compiled = problem.evaluate()
    assert compiled == pytest.approx(literal_objective(railway, problem, day), rel=1e-9)


def test_ratios_are_the_shares_of_the_demand(tmp_path):
    lines = line("Red", "AXB", shape="one-way"), line("Blue", "XC", shape="one-way")
    rows = [steady("A", "X", 0.1), steady("A", "B", 0.6), steady("A", "C", 0.3)]
    scenario = make_scenario(tmp_path, document(*lines), rows)
    ratios = derive_ratios(scenario, survey(expected_episode(scenario)).journeys.shares)
    assert np.allclose(ratios.alighting[:, 1], 0.4)
    assert (ratios.from_stop.tolist(), ratios.to_stop.tolist()) == ([1], [3])
    assert np.allclose(ratios.changing, 0.3)


def test_the_papers_objective_of_a_steady_crowd(tmp_path):
    red = line("Red", "AB", shape="one-way", platform_capacity=100)
    scenario = make_scenario(tmp_path, document(red), [steady("A", "B", 0.5)])
    episode = Runner(ENV_ID, "basic", scenario=scenario, noise=False, record_stops=True).run(0)
    # Thirty trains each find 120 people, who are unsafe but not in danger.
    assert episode.paper["crowding"] == pytest.approx(30 * 120 * 30)
    waiting_s = episode.ledger["wait_s"] + episode.ledger["unfinished_s"]
    assert episode.paper["objective"] == pytest.approx(waiting_s + 10 * 30 * 120 * 30)


@pytest.mark.parametrize("name", ["three-lines", "beijing-ten", "beijing-north", "lines-9-14"])
def test_the_model_predicts_the_timetables_episode(name):
    runner = Runner(ENV_ID, "basic", scenario=name, noise=False, record_stops=True)
    episode, day = runner.run(0), expected_episode(runner.env.scenario)
    railway, ours = survey(day), Prices.of_task(runner.env.simulation.weights)
    for prices, measured in (Prices.published(), episode.paper["objective"]), (ours, episode.cost):
        # Exact until the end. After it, the model keeps the last trains' shares by destination.
        assert build_problem(railway, day, prices).evaluate() == pytest.approx(measured, rel=2e-3)


@pytest.mark.parametrize("shape", ["one-way", "two-way", "loop"])
@pytest.mark.parametrize("steps", [0, 7, 20])
def test_the_model_predicts_a_random_plan_from_any_present(tmp_path, shape, steps):
    fleet = {"one-way": 4, "two-way": 7, "loop": 4}[shape]  # so few that delays hold up the depot
    red = line("Red", "ABCDE", shape=shape, fleet=fleet, capacity=200, door_flow_per_s=6)
    rows = [steady(a, "E", 0.25) for a in "ABCD"]
    scenario = make_scenario(tmp_path, document(red, end="08:00"), rows)
    env = MetroEnv(ENV_ID, scenario=scenario, noise=False, record_stops=True)
    env.reset(seed=0)
    env.action_space.seed(steps)
    for _ in range(steps):
        env.step(env.action_space.sample())
    plant = env.simulation.plant
    problem = build_problem(survey(plant), plant, Prices.of_task(env.simulation.weights))
    randomise(problem, steps)
    predicted, plan, done = problem.evaluate(), problem.plan(), len(env.stop_log())
    assert predicted == pytest.approx(follow(env, plan), rel=0.01)
    log = env.stop_log()[done:]
    call = problem.layout.by_stop[np.searchsorted(plan.keys, Plan.key(log["service"], log["stop"]))]
    assert np.allclose(problem.model.outcomes["departure_s"][call], log["departure_s"])


@pytest.mark.parametrize("seed", range(3))
def test_the_model_is_near_the_plant_under_a_plan_with_skips(seed):
    env = MetroEnv(ENV_ID, noise=False)
    env.reset(seed=0)
    plant = env.simulation.plant
    problem = build_problem(survey(plant), plant, Prices.of_task(env.simulation.weights))
    randomise(problem, seed, 0.2)
    assert problem.evaluate() == pytest.approx(follow(env, problem.plan()), rel=0.01)
    assert env.ledger()["skips"] > 5


@pytest.mark.parametrize("seed", range(9))
def test_any_network_can_be_modelled_at_every_step(tmp_path, seed):
    env = MetroEnv(ENV_ID, scenario=make_scenario(tmp_path, *random_network(seed)), incidents=True)
    env.reset(seed=seed)
    env.action_space.seed(seed)
    plant, is_over = env.simulation.plant, False
    railway = survey(plant, walk_spread_s=5)
    while not is_over:
        problem = build_problem(railway, plant, Prices.published(), lookahead_s=600)
        assert 0 <= problem.evaluate() < np.inf
        is_over = env.step(env.action_space.sample())[2]


def predict_and_play(scenario, steps, seed=0, share=0.3):
    """A random plan after some random steps: the model's cost over the plant's, the errors of its
    departures, and the plant's log of them."""
    env = MetroEnv(ENV_ID, scenario=scenario, noise=False, record_stops=True)
    env.reset(seed=0)
    env.action_space.seed(steps)
    for _ in range(steps):
        env.step(env.action_space.sample())
    plant = env.simulation.plant
    problem = build_problem(survey(plant), plant, Prices.of_task(env.simulation.weights))
    randomise(problem, seed, share)
    problem.settle()
    predicted, plan, done = problem.evaluate(), problem.plan(), len(env.stop_log())
    cost, log = follow(env, plan), env.stop_log()[done:]
    call = problem.layout.by_stop[np.searchsorted(plan.keys, Plan.key(log["service"], log["stop"]))]
    return predicted / cost, problem.model.outcomes["departure_s"][call] - log["departure_s"], log


@pytest.mark.parametrize("steps", [0, 7, 20])
def test_the_model_holds_early_trains_as_the_plant_does(tmp_path, steps):
    scenario = make_scenario(tmp_path, *narrow_doors(100, max_early_s=12))
    ratio, errors_s, log = predict_and_play(scenario, steps, share=0.7)
    assert np.isclose(log["scheduled_s"] - log["departure_s"], 12).sum() > 3
    assert np.abs(errors_s).max() < 1e-6
    assert ratio == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("steps", [0, 7, 20])
def test_the_models_doors_wait_as_the_plants_do(tmp_path, steps):
    """Everyone rides to the end, so that the alighting ratios hold under any plan."""
    rows = [steady("A", "E", 0.2), steady("B", "E", 0.9), steady("C", "E", 0.6)]
    scenario = make_scenario(tmp_path, narrow_doors(doors="wait")[0], rows)
    ratio, errors_s, log = predict_and_play(scenario, steps)
    need_s = (log["boarded"] + log["alighted"]) / 6
    assert (np.abs(log["departure_s"] - log["arrival_s"] - need_s) < 0.1).sum() > 10
    assert np.abs(errors_s).max() < 0.5
    assert ratio == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("steps", [0, 7, 20])
def test_the_model_follows_lines_that_share_track_and_change_their_headways(tmp_path, steps):
    ratio, errors_s, log = predict_and_play(make_scenario(tmp_path, *branching()), steps)
    at_x = np.sort(log["departure_s"][np.isin(log["stop"], (1, 6))])
    assert np.isclose(np.diff(at_x), 60).any()  # one line's train waits for the other's
    assert np.abs(errors_s).max() < 1e-6
    assert ratio == pytest.approx(1, abs=0.01)


def test_every_call_gets_a_turn_while_trains_withdraw_from_a_shared_loop(tmp_path):
    changes = {"07:05": 130, "07:20": 260, "07:40": 900}
    ring = line("Ring", "ABC", shape="loop", run_s=[120, 120, 500], min_headway_s=60)
    ring |= {"headway_s": 130, "headway_from": changes}
    red = line("Red", "DAB", shape="one-way", headway_s=500, min_headway_s=60)
    scenario = make_scenario(tmp_path, document(ring, red, end="08:00"))
    env = MetroEnv(ENV_ID, scenario=scenario)
    env.reset(seed=0)
    env.action_space.seed(0)
    plant, is_over, withdrawn = env.simulation.plant, False, 0
    railway = survey(plant)
    while not is_over:
        problem = build_problem(railway, plant, Prices.published(), lookahead_s=900)
        assert sorted(problem.model.order) == list(range(len(problem.model.calls)))
        assert 0 <= problem.evaluate() < np.inf
        withdrawn += plant.state().trains["withdraws"].sum()
        is_over = env.step(env.action_space.sample())[2]
    assert withdrawn


def test_the_model_knows_nothing_of_a_real_days_counts(tmp_path):
    usual = make_scenario(
        tmp_path / "usual", document(), [steady("A", "B", 0.2), steady("A", "C", 0.6)]
    )
    counted = make_scenario(tmp_path / "real", document(), [steady("A", "B", 0.9)]).demand
    day = expected_episode(usual.with_counts(counted))
    assert np.allclose(survey(day).alighting[:-1, 1], 0.25)
    assert np.array_equal(day.state().waiting, expected_episode(usual).state().waiting)


def test_the_model_is_near_the_plant_on_barts_shared_track_and_peak_trains(bart):
    assert not all(headways.is_constant for headways in bart.timetable.headways)
    assert predict_and_play(bart, 0, share=0)[0] == pytest.approx(1, abs=0.02)
