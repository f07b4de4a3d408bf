"""The rules, and the search that tunes them."""

import json

import gymnasium as gym
import numpy as np
import pytest
from networks import document, line, make_scenario, realistic_network, steady, write_scenario
from playing import batch_costs, play

import railgym
from railgym.baselines.rules.interleaving import wait_saved
from railgym.baselines.rules.policy import TUNED, TUNED_REALISTIC, tuned_gains, untuned_gains
from railgym.experiments.tuning.rule import tune_rule
from railgym.policies import make_agents
from railgym.scenario.sets import Member, ScenarioSet

REAL = {"doors": "wait", "max_early_s": 30}


def mean_reward(env, gains, seeds=range(4)):
    policy = railgym.make_policy("rule", env, gains=gains)
    return np.mean([play(env, policy, seed)[2].sum() for seed in seeds])


def test_every_gain_in_use_is_tuned(env_id):
    simulation = gym.make(env_id).unwrapped.simulation
    shipped = [json.loads(file.read_text()).values() for file in (TUNED, TUNED_REALISTIC)]
    assert any(tuned_gains(simulation) in gains for gains in shipped)
    assert tuned_gains(simulation).keys() == untuned_gains(simulation).keys()


def test_every_gain_for_real_timetables_is_tuned(tmp_path, env_id):
    scenario = make_scenario(tmp_path, document(**REAL))
    simulation = gym.make(env_id, scenario=scenario).unwrapped.simulation
    shipped = json.loads(TUNED_REALISTIC.read_text())
    assert tuned_gains(simulation) in shipped.values()
    assert tuned_gains(simulation).keys() == untuned_gains(simulation).keys()


def test_untuned_the_line_rule_is_the_square_root_rule(tmp_path):
    # A phase's cost is people x 1800 s / (2 x trains) + trains x km x price: least at 6 trains.
    red = line(stations="AB", distance_m=[1000], shape="one-way")
    contents = document(red, end="11:00", prices={"train_km": 1800 * 900 / 36})
    scenario = make_scenario(tmp_path, contents, [steady("A", "B", 1)])
    env = gym.make("Metro-DKRH-v0", scenario=scenario, noise=False)
    policy = railgym.make_policy("rule", env, gains=untuned_gains(env.unwrapped.simulation))
    assert (play(env, policy, steps=4)[1] == 6).all()


def test_tuning_improves_on_other_episodes_and_repeats(tmp_path):
    scenario = make_scenario(tmp_path, document(end="07:30", noise={"run_s": 15}))
    gains = tune_rule("Metro-Regulation-v0", scenario, generations=8)
    assert gains == tune_rule("Metro-Regulation-v0", scenario, generations=8)
    env = gym.make("Metro-Regulation-v0", scenario=scenario)
    assert mean_reward(env, gains) > mean_reward(env, untuned_gains(env.unwrapped.simulation))


def test_an_unknown_gain_is_refused_with_the_nearest():
    with pytest.raises(railgym.InputError, match="backlog"):
        railgym.make_policy("rule", gym.make("Metro-DKRH-v0"), gains={"backlg": 1})


def untuned(env, **changes):
    gains = untuned_gains(env.unwrapped.simulation)
    return railgym.make_policy("rule", env, gains=gains | changes)


def without_feedback(env, **changes):
    gains = dict.fromkeys(untuned_gains(env.unwrapped.simulation), 0.0)
    return railgym.make_policy("rule", env, gains=gains | changes)


def trunk(folder, apart_s, best_trains=4.0, per_s=1.0):
    """Two lines of 6 trains a phase from A to B. If they stay evenly spaced, a phase costs
    1800 people x 1800 s / (4 x trains) + 2 x trains x price, which is least at `best_trains`."""
    keys = {"stations": "AB", "distance_m": [1000], "shape": "one-way", "headway_s": 300}
    keys |= {"min_headway_s": 40, "capacity": 5000}
    lines = line("Red", offset_s=0, **keys), line("Blue", offset_s=apart_s, **keys)
    prices = {"train_km": 1800**2 / (8 * best_trains**2)}
    contents = document(*lines, end="11:00", prices=prices)
    return make_scenario(folder, contents, [steady("A", "B", per_s)])


def first_trains(scenario):
    env = gym.make("Metro-DKRH-v0", scenario=scenario, noise=False)
    return play(env, untuned(env, root=1.0), steps=3)[1]


def test_the_square_root_rule_follows_a_timetable_that_changes(tmp_path):
    # As above, 6 trains are best, whether the timetable has 9 or 4.
    red = line(stations="AB", distance_m=[1000], shape="one-way", headway_s=200)
    red["headway_from"] = {"07:31": 450}
    contents = document(red, end="11:00", prices={"train_km": 1800 * 900 / 36})
    assert (first_trains(make_scenario(tmp_path, contents, [steady("A", "B", 1)])) == 6).all()


@pytest.mark.parametrize("env_id", ["Metro-DKRH-v0", "Metro-Inflow-v0"])
def test_a_line_out_of_service_stays_so(tmp_path, env_id):
    peak_only = line("Peak", "AB", headway_from={"00:00": 86400, "10:00": 240})
    contents = document(line(), peak_only, prices={"train_km": 100})
    scenario = make_scenario(tmp_path, contents, [steady("A", "B", 1)])
    env = gym.make(env_id, scenario=scenario, noise=False, record_stops=True)
    play(env, "basic")
    usual = np.bincount(env.unwrapped.stop_log()["line"], minlength=2)
    play(env, "rule")
    calls = np.bincount(env.unwrapped.stop_log()["line"], minlength=2)
    assert calls[0] > usual[0]  # trains are cheap
    assert calls[1] == usual[1]


def test_interleaving_saves_a_twelfth_of_a_headway(tmp_path):
    # Evenly spaced, people wait h / 4. At a phase drawn by chance they wait h / 3 on average.
    scenario = trunk(tmp_path, apart_s=150)
    choosers_per_s = np.zeros(len(scenario.network.platform_stops))
    choosers_per_s[scenario.network.platform[0]] = 2.0
    assert wait_saved(scenario, choosers_per_s).sum() == pytest.approx(2 * 300 / 12, rel=0.2)


def test_a_trunk_gives_up_its_interleaving_only_for_a_clear_gain(tmp_path):
    assert (first_trains(trunk(tmp_path / "even", apart_s=150)) == 6).all()
    assert (first_trains(trunk(tmp_path / "bunched", apart_s=40)) == 4).all()


def test_on_a_quiet_episode_a_line_that_counts_nobody_follows_its_trunk(tmp_path):
    usual, quiet = (trunk(tmp_path / str(x), 40, best_trains=6, per_s=x) for x in (1.0, 0.25))
    assert (first_trains(usual) == 6).all()
    # Both platforms are Red's, so Blue's own `demand_level` never moves.
    env = gym.make("Metro-DKRH-v0", scenario=usual.with_counts(quiet.demand, "quiet"))
    assert (play(env, untuned(env, root=1.0), steps=4)[1][2:] == 3).all()


def test_the_economic_running_time_is_the_best_that_the_plant_has(tmp_path):
    red = line(stations="AB", shape="one-way", distance_m=[1500])
    contents = document(red, end="13:00", doors="wait", prices={"energy_kwh": 1500})
    scenario = make_scenario(tmp_path, contents, [steady("A", "B", 0.6)])
    env = gym.make("Metro-Timetable-v0", scenario=scenario, noise=False)
    runs = np.linspace(-1, 1, 41)

    def run_at(actions):
        actions[:, ::2] = runs[:, None]

    batch = type(env.unwrapped.simulation)(
        env.unwrapped.simulation.task, len(runs), scenario=scenario, noise=False
    )
    costs = batch_costs(batch, [0] * len(runs), run_at)
    assert 0.1 < abs(runs[costs.argmin()]) < 0.9
    play(env, without_feedback(env, run_economy=1.0))
    saving = costs[20] - env.unwrapped.simulation.cost()
    assert saving == pytest.approx(costs[20] - costs.min(), rel=0.05)


def test_a_train_does_not_hurry_to_wait_for_its_schedule(tmp_path):
    def energy_kwh(policy, **keys):
        scenario = make_scenario(tmp_path, document(doors="wait", **keys))
        env = gym.make("Metro-Timetable-v0", scenario=scenario, noise=False)
        play(env, policy or without_feedback(env, run_bias=-1.0))
        return env.unwrapped.ledger()["energy_kwh"]

    assert energy_kwh(None) > 1.05 * energy_kwh("basic")
    assert energy_kwh(None, max_early_s=0) == pytest.approx(energy_kwh("basic"))


@pytest.mark.parametrize(("per_s", "pays"), [(0.001, True), (0.5, False)])
def test_a_stop_is_skipped_only_where_that_pays(tmp_path, per_s, pays):
    contents = document(line(shape="one-way"), doors="wait")
    scenario = make_scenario(tmp_path, contents, [steady("A", "C", 2), steady("B", "C", per_s)])
    env = gym.make("Metro-SkipStop-v0", scenario=scenario, noise=False)
    never, weighed, always = (
        play(env, without_feedback(env, skip_worth=worth))[2].sum() for worth in (0, 1, 1e6)
    )
    assert (always > never) == pays
    assert weighed == max(never, always)


@pytest.mark.parametrize(("per_s", "is_full"), [(1, False), (5, True)])
def test_gates_hold_people_back_only_from_full_trains(tmp_path, per_s, is_full):
    contents = document(line(max_headway_s=240, min_headway_s=240), **REAL)
    scenario = make_scenario(tmp_path, contents, [steady("A", "C", per_s)])
    env = gym.make("Metro-Inflow-v0", scenario=scenario, noise=False)
    play(env, "basic")
    usual = env.unwrapped.ledger()["left_behind"]
    play(env, "rule")
    assert (env.unwrapped.ledger()["hall_s"] > 0) == is_full
    assert env.unwrapped.ledger()["left_behind"] <= usual / 2


def test_on_a_real_timetable_both_tracks_act_alike_where_no_track_is_shared(tmp_path, env_id):
    scenario = make_scenario(tmp_path, *realistic_network(0))
    team = railgym.parallel_env(env_id, scenario=scenario)
    central, agents = railgym.make_policy("rule", team), make_agents("rule", team)
    observations, infos = team.reset(seed=0)
    while team.agents:
        actions = agents(observations, infos)
        assert team.join(actions) == pytest.approx(central(team.state()), abs=1e-6)
        observations, *_, infos = team.step(actions)


def test_tuning_on_a_set_runs_training_members_alone(tmp_path):
    calm, rough = (
        make_scenario(tmp_path / str(x), document(end="07:30", noise={"run_s": x}, **REAL))
        for x in (5, 25)
    )
    # Opening either of these would fail.
    held_out = [Member(x, calm, tmp_path / "missing.npz", x) for x in ("validation", "test")]
    city = ScenarioSet("city", (*held_out, Member("calm", calm), Member("rough", rough)))
    gains = tune_rule("Metro-Regulation-v0", city, generations=8)
    env = gym.make("Metro-Regulation-v0", scenario=rough)
    assert mean_reward(env, gains) > mean_reward(env, untuned_gains(env.unwrapped.simulation))
    with pytest.raises(railgym.InputError, match="city's test members"):
        tune_rule("Metro-Regulation-v0", city.playing("test"))


def test_tune_takes_several_scenarios_of_one_kind(tmp_path, command):
    one, other, plain = (
        write_scenario(tmp_path / name, document(name=name, end="07:30", **keys))
        for name, keys in [("one", REAL), ("other", {"doors": "wait"}), ("plain", {})]
    )
    tune = "tune Metro-SkipStop-v0 --generations 2 --scenario"
    gains = json.loads(command(tune, one, "--scenario", other))
    assert gains == tune_rule("Metro-SkipStop-v0", [one, other], generations=2)
    assert gains != tune_rule("Metro-SkipStop-v0", one, generations=2)
    assert "Tune them apart" in command(tune, one, "--scenario", plain, status=2)
