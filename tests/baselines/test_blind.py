"""The blind plan: what it may not know, how good it is, and how seldom it is searched."""

import dataclasses

import gymnasium as gym
import numpy as np
import pytest
from networks import document, line, make_scenario, realistic_network, steady
from playing import batch_costs, play, three_phases

import railgym
from railgym.baselines.blind import planning, policy
from railgym.baselines.blind.averaging import RecordedActions, fixed_actions
from railgym.baselines.blind.samples import SampleEpisodes, conditions_of
from railgym.tasks import Simulation, get_task

DKRH, REGULATION, CONTROL = "Metro-DKRH-v0", "Metro-Regulation-v0", "Metro-Control-v0"
# A peak, since prices make the timetable the best plan for a steady demand.
ROWS = [steady("A", "D", 0.3), ("B", "F", "06:30", "07:25", 7000), steady("E", "A", 0.2)]
QUICK = {"days": 60}


def crossing(folder, **keys):
    """An hour on a two-way line and one that crosses it."""
    contents = document(line("Red", "ABCD"), line("Blue", "ECF"), end="08:00", **keys)
    return make_scenario(folder, contents, ROWS)


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    return crossing(tmp_path_factory.mktemp("small"))


def blind(env_id, scenario, **arguments):
    return railgym.make_policy("blind", gym.make(env_id, scenario=scenario, **arguments), **QUICK)


def savings(env_id, scenario, actions, days=24):
    """On new days, as shares of the timetable's mean cost."""
    simulation = Simulation(get_task(env_id), days, scenario=scenario)
    usual, rows = batch_costs(simulation, range(1, days + 1)), iter(actions)
    costs = batch_costs(simulation, range(1, days + 1), lambda x: np.copyto(x, next(rows)))
    return (usual - costs) / usual.mean()


def test_it_acts_alike_in_every_episode_and_reads_neither_observation_nor_state(env_id, small):
    env = gym.make(env_id, scenario=small, observation="local")
    plan = railgym.make_policy("blind", env, **QUICK)
    (seen, first, _), (other, second, _) = (play(env, plan, seed) for seed in (1, 2))
    assert (seen != other).any()
    np.testing.assert_array_equal(first, second)
    assert all(env.action_space.contains(action) for action in first)
    env.unwrapped.simulation.plant.states = None
    np.testing.assert_array_equal([plan(None) for _ in first], first)


@pytest.mark.slow
def test_it_beats_the_timetable_on_new_episodes(env_id, small):
    # With a long blockage in its one hour, no plan proves itself on the small network.
    scenario = "generated/0" if get_task(env_id).disruptions else small
    plan = railgym.make_policy("blind", gym.make(env_id, scenario=scenario), days=300)
    saved = savings(env_id, scenario, plan.actions)
    # A sign test, since incidents give the savings a long tail. By chance, under 1 in 1,000.
    assert (saved > 0).sum() >= 20
    assert saved.mean() > 0


def test_a_plan_that_loses_gives_way_to_the_timetable(small, monkeypatch):
    def shut(days, plan, *_):
        return days.steering.zero_plan() | {"opening": np.full(days.grid.size, -2.0)}

    monkeypatch.setattr(planning, "_improve", shut)
    env = gym.make("Metro-Inflow-v0", scenario=dataclasses.replace(small))
    np.testing.assert_array_equal(play(env, "blind")[1], play(env, "basic")[1])


def test_without_noise_it_finds_the_brute_force_optimum_of_three_phases(tmp_path):
    env, least = three_phases(tmp_path, 9000)
    play(env, "blind")
    assert env.unwrapped.simulation.cost() == pytest.approx(least)


def test_a_train_holds_the_mean_of_its_orders_over_the_neighbouring_steps(small):
    simulation = gym.make(REGULATION, scenario=small).unwrapped.simulation
    trains = simulation.team.count("train")
    actions, owed = np.full((8, 2, 2 * trains), 0.9), np.zeros((8, 2, trains), bool)
    for step, day, run in (1, 0, 0.2), (1, 1, 0.4), (5, 0, -0.5), (6, 1, -1.0):
        actions[step, day, 0], owed[step, day, 0] = run, True
    samples = SampleEpisodes(small, conditions_of(simulation))
    fixed = fixed_actions(samples, RecordedActions([], actions, np.zeros(owed.shape, int), owed))
    assert fixed[:, 0] == pytest.approx([0.3, 0.3, 0.3, 0.3, -0.5, -0.5, -1, -1])
    assert not fixed[:, 2:].any()


def test_a_new_search_ignores_counts_written_incidents_and_a_shift_of_demand(small, tmp_path):
    surge = {"kind": "surge", "station": "A", "start": "07:10", "end": "08:00", "factor": 4}
    troubled = crossing(tmp_path, incident=[surge], noise={"day_mean": 1.5})
    holiday = troubled.with_counts(dataclasses.replace(small.demand, per_s=small.demand.per_s / 3))
    np.testing.assert_array_equal(blind(CONTROL, holiday).actions, blind(CONTROL, small).actions)


def test_it_searches_once_for_each_task_expected_scenario_and_kind_of_chance(small, monkeypatch):
    searches, find = [], policy.find_actions
    monkeypatch.setattr(policy, "find_actions", lambda *x: searches.append(x) or find(*x))
    scenario = dataclasses.replace(small)
    first = blind(DKRH, scenario)
    found = first.actions.copy()
    first.actions[:] = 0
    np.testing.assert_array_equal(blind(DKRH, scenario.with_counts(small.demand)).actions, found)
    assert len(searches) == 1
    blind(DKRH, scenario, noise=False)
    blind(DKRH, scenario, incidents=True)
    assert len(searches) == 3


def test_it_costs_the_same_on_both_tracks(env_id, small):
    env, team = gym.make(env_id, scenario=small), railgym.parallel_env(env_id, scenario=small)
    play(env, railgym.make_policy("blind", env, **QUICK), seed=4)
    agents = railgym.make_agents("blind", team, **QUICK)
    agents.reset(seed=4)
    observations, infos = team.reset(seed=4)
    while team.agents:
        observations, *_, infos = team.step(agents(observations, infos))
    assert team.ledger() == env.unwrapped.ledger()


@pytest.mark.parametrize("seed", [4, 8])
def test_it_does_not_lose_on_loops_and_shared_track_with_waiting_doors(tmp_path, seed):
    scenario = make_scenario(tmp_path, *realistic_network(seed))
    assert savings(CONTROL, scenario, blind(CONTROL, scenario).actions).mean() >= 0


def test_a_bad_option_is_explained(small):
    with pytest.raises(railgym.InputError, match="Did you mean 'days'"):
        railgym.make_policy("blind", gym.make(DKRH, scenario=small), dayz=5)
