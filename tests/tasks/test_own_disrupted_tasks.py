"""A user's own task with disruptions, under any levers and in every view."""

import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from networks import disrupted_network, make_scenario
from playing import play

import railgym
from railgym.envs.single import MetroEnv
from railgym.plant.records import STABLED
from railgym.tasks.features import DISRUPTIONS

ID = "Metro-Disruption-v0"
WEIGHTS = {"wait_s": 1, "hall_s": 1, "stuck_s": 2, "detour_s": 1, "turned_away": 900}
LEVERS = [
    {"lines": "trains_per_step", "phase_s": 900},
    {"trains": "dwell_or_skip"},
    {"trains": "run_dwell_in_cycle", "lines": "headway"},
    {"trains": "run_dwell_skip_turn", "phase_s": 30},
    {"gates": True},
]
pytestmark = pytest.mark.usefixtures("own_registry")


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    return make_scenario(tmp_path_factory.mktemp("network"), *disrupted_network(3))


def by_crossovers(step):
    waiting = step.trains["awaits_room"].sum(axis=1) + step.trains["turns"].sum(axis=1)
    return step.weighted + waiting + step.changes["set_down"] * step.stops["has_crossover"].any(1)


@pytest.mark.parametrize("observation", ["local", "network"])
@pytest.mark.parametrize("levers", LEVERS, ids=lambda levers: "-".join(map(str, levers.values())))
def test_any_levers_run_in_every_view(scenario, levers, observation):
    own = {"weights": WEIGHTS, "incidents": True, "disruptions": True, "observation": observation}
    railgym.register_task(railgym.Task("Mine-v0", "", "lines-9-14", **own, **levers))
    options = {"scenario": scenario, "cost": by_crossovers}
    env = gym.make("Mine-v0", **options).unwrapped
    check_env(env, skip_render_check=True)
    for role in env.simulation.team.roles.values():
        assert any(role.features[-len(x) :] == x for x in DISRUPTIONS.values())
    assert np.isfinite(play(env, "rule")[2]).all()
    observations, actions, rewards = play(env)
    assert np.abs(observations).max() <= 1
    assert min(env.ledger()[entry] for entry in ("gave_up", "stuck_s")) > 0

    batch = gym.make_vec("Mine-v0", 3, num_threads=2, **options)
    team = railgym.parallel_env("Mine-v0", reward="local", **options)
    batch.reset(seed=0)
    team.reset(seed=0)
    for step, (action, reward) in enumerate(zip(actions, rewards, strict=True)):
        if step == len(actions) // 2:
            batch, team = pickle.loads(pickle.dumps((batch, team)))
        assert batch.step(np.stack([action] * 3))[1][0] == reward
        assert sum(team.step(team.split(action))[1].values()) == pytest.approx(reward)


def test_turning_needs_disruptions():
    with pytest.raises(railgym.InputError, match="disruptions=True"):
        railgym.Task("Mine-v0", "", "yizhuang", WEIGHTS, trains="run_dwell_skip_turn")


def test_the_masks_say_exactly_which_holds_and_turns_are_heeded(scenario):
    env = MetroEnv(ID, scenario=scenario)
    role, simulation, turns = env.simulation.team.roles["train"], env.simulation, 0
    env.reset(seed=0)
    for action in play(MetroEnv(ID, scenario=scenario), steps=30)[1]:
        allowed, before = role.actions(env.action_masks()), simulation.plant.state().trains
        everyone = np.zeros(len(action))
        role.actions(everyone)[:, 3:] = 1
        after = simulation.preview(everyone).state().trains
        assert (allowed[:, 3] == (after["held_until_s"] > simulation.now_s())).all()
        assert (allowed[:, 3] == (before["status"] != STABLED)).all()
        assert (allowed[:, 4] == (after["turns"] > before["turns"])).all()
        turns += allowed[:, 4].sum()
        env.step(action)
    assert turns > 10
