"""The controllers on the plant: their predictions, their messages and their fallbacks."""

import gymnasium as gym
import numpy as np
import pytest
from networks import document, line, make_scenario, narrow_doors, random_network, steady
from playing import play

import railgym
from railgym.baselines.regulation import policy as policies
from railgym.baselines.regulation.horizons import Plan, Scene, join
from railgym.baselines.regulation.model import Model
from railgym.plant.records import DWELLING
from railgym.scenario import bundled_names

ENV_ID = "Metro-Regulation-v0"
NAMES = "dmpc", "cmpc", "dmpc-plus"


def make(**options):
    return gym.make(ENV_ID, record_stops=True, **options).unwrapped


def scene_of(policy):
    return Scene(policy.survey, policy.simulation.plant, plus=policy.plus)


def actions_for(orders_s, legs):
    """The inverse of the action's scale, for limits that include zero."""
    least_s = np.array([legs["least_run_s"], legs["least_dwell_s"]])
    most_s = np.array([legs["most_run_s"], legs["most_dwell_s"]])
    return orders_s / np.maximum(np.where(orders_s > 0, most_s, -least_s), 1e-9)


def test_the_model_predicts_the_plant_for_all_trains_under_arbitrary_orders():
    env, rng = make(noise=False), np.random.default_rng(0)
    policy = railgym.make_policy("cmpc", env)
    env.reset(seed=0)
    for _ in range(9):
        env.step(rng.uniform(-0.3, 0.3, env.action_space.shape))
    scene = scene_of(policy)
    horizon = join([scene.horizon(service, {}) for service in scene.services])
    legs, model = horizon.legs, Model(horizon)
    orders_s = rng.uniform(-10, 10, 2 * len(legs)).clip(horizon.least_s, horizon.most_s)
    actions = actions_for(orders_s.reshape(2, -1), legs).T
    logged = len(env.stop_log())
    for _ in range(20):
        stops, action = env.simulation.plant.state().trains["stop"], np.zeros((12, 2))
        under_way = legs["stop"] == stops[legs["train"]]
        action[legs["train"][under_way]] = actions[under_way]
        env.step(action.ravel())

    log = env.stop_log()[logged:]
    calls = np.array(
        [log[(log["train"] == x["train"]) & (log["stop"] == x["stop"])][0] for x in legs]
    )
    assert len(calls) > 30
    assert np.abs(calls["departure_s"] - calls["scheduled_s"]).max() > 20
    assert model.departure_s(orders_s) == pytest.approx(calls["departure_s"], abs=0.1)
    later = legs["before"] >= 0
    assert model.load(orders_s)[later] == pytest.approx(calls["load"][legs["before"][later]], abs=1)


def test_the_models_energy_is_the_ledgers(tmp_path):
    """One train on a long headway. Riders who get off draw no power during that dwell."""
    only = line(stations="ABCD", shape="one-way", headway_s=1800, boarding_s=0.05)
    rows = [steady("A", "C", 0.1), steady("A", "D", 0.1), steady("B", "D", 0.2)]
    env = make(scenario=make_scenario(tmp_path, document(only), rows), noise=False)
    policy = railgym.make_policy("dmpc", env)
    play(env, "basic", steps=20)
    while not scene_of(policy).services:
        env.step(np.zeros(env.action_space.shape))
    scene = scene_of(policy)
    horizon = scene.horizon(scene.services[0], {})
    assert horizon.legs["stop"].tolist() == [0, 1, 2, 3]
    spent_kwh = (
        env.ledger()["energy_kwh"] - 50 * (scene.present.now_s - scene.trains["left_s"]) / 3600
    )
    orders_s = np.array([0, 36, -24, 0, 0, 0, 0, 0.0])
    while scene_of(policy).services:
        stops = env.simulation.plant.state().trains["stop"]
        env.step(np.column_stack([np.array([0, 1, -1, 0])[stops], 0 * stops]).ravel())
    calls = env.stop_log()[-4:]
    gone_kwh = 0.11 * calls["alighted"] @ (calls["departure_s"] - calls["arrival_s"]) / 3600
    predicted_kwh = Model(horizon).energy(orders_s).kwh.sum() - gone_kwh
    assert predicted_kwh == pytest.approx(env.ledger()["energy_kwh"] - spent_kwh[0], rel=1e-4)


@pytest.mark.parametrize(("name", "bias_s"), [("dmpc", 16.5), ("dmpc-plus", 0.0)])
def test_only_plus_predicts_the_next_departure_without_bias(name, bias_s):
    """dmpc misses 15 s / (1 - 0.14) at 11 stations, 7.5 / 0.86 at the first and 15 at the last."""
    env = make()
    policy, predicted_s = railgym.make_policy(name, env), {}
    observation, is_over = env.reset(seed=1001)[0], False
    while not is_over:
        action = policy(observation)
        predicted_s |= {(x[1], p.first_stop): p.late_s[0] for x, p in policy.plans.items()}
        observation, _, is_over, *_ = env.step(action)
    calls = env.stop_log()[30:]
    errors_s = calls["departure_s"] - calls["scheduled_s"]
    errors_s -= [predicted_s[x["service"], x["stop"]] for x in calls]
    assert errors_s.mean() == pytest.approx(bias_s, abs=1.5)
    assert np.abs(errors_s - bias_s).max() < 25


def test_plus_does_not_count_the_crowd_that_its_leader_will_take(tmp_path):
    only = line(shape="one-way", run_s=[400, 400], headway_s=120, boarding_s=0.1, min_headway_s=60)
    scenario = make_scenario(tmp_path, document(only, end="07:30"), [steady("B", "C", 1.5)])
    env = make(scenario=scenario, noise=False)
    play(env, railgym.make_policy("dmpc-plus", env, energy_weight=0))
    assert env.ledger()["schedule_deviation_s"] / env.ledger()["calls"] < 0.1


def test_plus_expects_no_more_boarders_than_fit(tmp_path):
    only = line(shape="one-way", boarding_s=0.05, capacity=300)
    scenario = make_scenario(tmp_path, document(only, end="07:30"), [steady("B", "C", 3.0)])
    env = make(scenario=scenario, noise=False)
    play(env, railgym.make_policy("dmpc-plus", env, energy_weight=0, horizon=1))
    assert env.ledger()["left_behind"] > 1000
    assert env.ledger()["schedule_deviation_s"] / env.ledger()["calls"] < 0.1


def next_departures(env, policy):
    """By call of a whole episode: the lateness that was planned, and the plant's log."""
    planned_s, observation, is_over = {}, env.reset(seed=0)[0], False
    while not is_over:
        action = policy(observation)
        planned_s |= {(x[1], p.first_stop): p.late_s[0] for x, p in policy.plans.items()}
        observation, _, is_over, *_ = env.step(action)
    calls = env.stop_log()[20:]
    return np.array([planned_s[x["service"], x["stop"]] for x in calls]), calls


@pytest.mark.parametrize("name", NAMES)
def test_trains_plan_for_the_time_that_waiting_doors_take(tmp_path, name):
    env = make(scenario=make_scenario(tmp_path, *narrow_doors(doors="wait")), noise=False)
    planned_s, calls = next_departures(env, railgym.make_policy(name, env, energy_weight=0))
    late_s, at_c = calls["departure_s"] - calls["scheduled_s"], calls[calls["stop"] == 2]
    assert at_c["departure_s"] - at_c["arrival_s"] == pytest.approx(48, abs=0.5)
    assert late_s == pytest.approx(planned_s, abs=0.5)
    assert np.abs(late_s).max() < 1  # the 18 s are made up on the way there


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("max_early_s", [2, 60])
def test_trains_plan_no_earlier_than_the_plant_lets_them_leave(tmp_path, name, max_early_s):
    """No train can run fast enough to make up for C's doors, so it pays to leave B early."""
    contents, rows = narrow_doors(doors="wait", max_early_s=max_early_s)
    contents["line"][0]["run_change_s"] = [-4, 30]
    env = make(scenario=make_scenario(tmp_path, contents, rows), noise=False)
    planned_s, calls = next_departures(env, railgym.make_policy(name, env, energy_weight=0))
    assert calls["departure_s"] - calls["scheduled_s"] == pytest.approx(planned_s, abs=0.5)
    assert planned_s.min() == pytest.approx(-2) if max_early_s == 2 else planned_s.min() < -4


def test_a_train_hears_its_leaders_plan_and_no_other():
    env = make()
    policy = railgym.make_policy("dmpc", env)
    play(env, policy, seed=1000, steps=20)
    scene = scene_of(policy)
    own = scene.services[5]
    heard_s = scene.horizon(own, policy.plans).legs["ahead_s"]
    for other, plan in policy.plans.items():
        later = Plan(plan.first_stop, plan.late_s + 50, plan.orders_s)
        change_s = scene.horizon(own, policy.plans | {other: later}).legs["ahead_s"] - heard_s
        assert change_s.max() == pytest.approx(50 * (other == scene.services[4]))


def test_orders_reach_the_plant_as_planned():
    env = make()
    policy, checked = railgym.make_policy("dmpc", env), 0
    observation = env.reset(seed=1000)[0]
    for _ in range(15):
        observation = env.step(policy(observation))[0]
        for it in scene_of(policy).trains:
            if (plan := policy.plans.get((0, it["service"]))) and it["status"] == DWELLING:
                given_s = it["run_order_s"], it["dwell_order_s"]
                assert given_s == pytest.approx(plan.orders_s[:, 0], abs=1e-4)
                checked += 1
    assert checked > 10


@pytest.mark.parametrize("name", NAMES)
def test_a_solve_at_its_limit_is_counted_and_keeps_the_timetable(name):
    env = make()
    policy = railgym.make_policy(name, env, iterations=1)
    actions = play(env, policy, seed=1000, steps=6)[1]
    assert not actions[1:].any()
    assert policy.fallbacks >= 6
    policy.reset()
    assert policy.fallbacks == 0


def test_after_a_failed_solve_a_train_keeps_to_its_last_plan(monkeypatch):
    env = make()
    policy = railgym.make_policy("dmpc", env)
    observation = play(env, policy, seed=1000, steps=20)[0][-1]
    last, scene = dict(policy.plans), scene_of(policy)
    owing = [x for x in scene.services if scene.owes_order(x)]
    monkeypatch.setattr(policies, "solve", lambda *_: None)
    assert policy(observation).any()
    assert policy.fallbacks == len(owing)
    assert set(owing) & set(last)
    for service in set(owing) & set(last):
        assert (policy.plans[service].orders_s[:, 0] == last[service].orders_s[:, 1]).all()


@pytest.mark.parametrize(("name", "fails"), [("dmpc", True), ("cmpc", True), ("dmpc-plus", False)])
def test_a_crawling_leader_makes_the_published_problem_infeasible(tmp_path, name, fails):
    slow = {"kind": "slow", "station": "B", "towards": "C", "factor": 6}
    slow |= {"start": "07:05", "end": "07:09"}
    contents = document(line(stations="ABCDE", shape="one-way"), end="08:00", incident=[slow])
    env = make(scenario=make_scenario(tmp_path, contents), noise=False)
    play(env, "basic")
    basic, policy = env.simulation.cost(), railgym.make_policy(name, env)
    play(env, policy)
    assert (policy.fallbacks > 0) == fails
    assert env.simulation.cost() < basic


@pytest.mark.parametrize("name", NAMES)
def test_a_reused_policy_repeats_its_episode(name):
    env = make()
    policy = railgym.make_policy(name, env)
    first = play(env, policy, seed=1000, steps=12)[1]
    play(env, policy, seed=1001, steps=15)
    assert (play(env, policy, seed=1000, steps=12)[1] == first).all()


@pytest.mark.parametrize("name", NAMES)
def test_a_loops_layover_is_not_taken_for_earliness(tmp_path, name):
    ring = line(stations="ABCD", shape="loop", headway_s=280)
    env = make(scenario=make_scenario(tmp_path, document(ring, end="07:30")), noise=False)
    assert env.simulation.plant.tables.lines["layover_s"][0] > 100
    actions = play(env, railgym.make_policy(name, env, energy_weight=0))[1]
    assert np.abs(actions).max() < 1e-6


@pytest.mark.parametrize("seed", range(3, 9))
def test_all_beat_the_timetable_on_random_networks(tmp_path, seed):
    contents, rows = random_network(seed)
    env = make(scenario=make_scenario(tmp_path, contents | {"end": "07:30"}, rows))
    costs = {}
    for name in ("basic", *NAMES):
        play(env, name, seed=1000)
        costs[name] = env.simulation.cost()
    assert max(costs[name] for name in NAMES) < costs["basic"]


def first_steps_are_valid(scenario):
    env = make(scenario=scenario)
    for name in NAMES:
        policy = railgym.make_policy(name, env)
        actions = play(env, policy, seed=1000, steps=2)[1]
        assert actions.any()
        assert all(action in env.action_space for action in actions)
        assert policy.fallbacks == 0


@pytest.mark.parametrize("scenario", bundled_names())
def test_they_run_on_every_bundled_scenario(scenario):
    first_steps_are_valid(scenario)


def test_they_run_on_bart(bart):
    first_steps_are_valid(bart)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"energy_wieght": 1}, "Did you mean 'energy_weight'"),
        ({"energy_weight": -1}, "or equal to 0"),
        ({"run_weight": 0}, "greater than 0"),
        ({"schedule_weight": float("nan")}, "finite"),
        ({"headway_weight": "one"}, "valid number"),
        ({"horizon": 2.5}, "valid integer"),
        ({"iterations": 0}, "greater than 0"),
    ],
)
def test_a_bad_option_is_explained(options, message):
    with pytest.raises(railgym.InputError, match=message):
        railgym.make_policy("dmpc-plus", make(), **options)


def test_another_task_is_refused():
    with pytest.raises(railgym.InputError, match="Use Metro-Regulation-v0"):
        policies.Dmpc(gym.make("Metro-SkipStop-v0"))
