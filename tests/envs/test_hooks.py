"""Users' costs and observations, against figures worked out from the plant and the ledger."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from hooks import Recorder
from playing import play

import railgym
from railgym import InputError
from railgym.baselines.planner.rollouts import Rollouts
from railgym.experiments.evaluation.episode import Runner
from railgym.tasks import get_task, open_simulation
from railgym.tasks.fields import FIELDS
from railgym.tasks.hooks import HookError

CONTROL, INFLOW, REGULATION = "Metro-Control-v0", "Metro-Inflow-v0", "Metro-Regulation-v0"
TWO = ["yizhuang", "three-lines"]


def energy(step):
    return step.changes["energy_kwh"]


def with_queues(step):
    return step.weighted + step.platforms["waiting"].sum(axis=1)


def by_train(step):
    return {"train": 1 + step.trains["load"]}


class Loads:
    features = {"train": ["fullness", "is_out"]}  # noqa: RUF012

    def __call__(self, view):
        with np.errstate(invalid="ignore"):  # a train that a member lacks has no capacity
            share = np.minimum(view.trains["load"] / view.trains["capacity"], 1)
        return {"train": [share, view.trains["status"] > 0]}


class Returning:
    features = {"train": ["mine"]}  # noqa: RUF012

    def __init__(self, make):
        self.make = make

    def __call__(self, view):
        return self.make(view)


def test_cost_weights_replace_those_named_and_their_unfinished_twins():
    usual = gym.make(CONTROL).unwrapped.cost_weights
    changes = {"wait_s": 2.0, "train_km": 7, "skips": 50.0}
    env = gym.make(CONTROL, cost_weights=changes).unwrapped
    assert env.cost_weights == usual | changes | {"unfinished_s": 2.0, "unfinished_km": 7.0}
    apart = gym.make(CONTROL, cost_weights={"train_km": 7, "unfinished_km": 1}).unwrapped
    assert apart.cost_weights["unfinished_km"] == 1
    late = gym.make("Metro-Timetable-v1", cost_weights={"left_behind": 3}).unwrapped
    assert late.cost_weights["unfinished_left_behind"] == 3
    assert gym.make(CONTROL).unwrapped.cost_weights == usual


def test_rewards_follow_the_weights_and_keep_their_scale():
    usual = gym.make(REGULATION).unwrapped
    weights = {entry: 1000 * weight for entry, weight in usual.cost_weights.items()}
    env = gym.make(REGULATION, cost_weights=weights).unwrapped
    assert env.reward_scale == 1000 * usual.reward_scale
    assert play(env)[2] == pytest.approx(play(usual)[2])
    assert env.simulation.cost() == pytest.approx(1000 * usual.simulation.cost())


def test_agents_are_built_for_the_changed_weights():
    options = {"cost_weights": {"train_km": 0.0}}
    team, env = railgym.parallel_env(INFLOW, **options), gym.make(INFLOW, **options)
    agents = railgym.make_agents("rule", team)
    action = team.join(agents(*team.reset(seed=0)))
    observation, _ = env.reset(seed=0)
    assert (action == railgym.make_policy("rule", env)(observation)).all()
    assert (action != Runner(INFLOW, "rule").run(0).actions[0]).any()


def test_a_hook_that_returns_the_weighted_sum_changes_nothing(env_id):
    usual, env = gym.make(env_id), gym.make(env_id, cost=lambda step: step.weighted)
    assert env.unwrapped.reward_scale == usual.unwrapped.reward_scale
    for ours, theirs in zip(play(env), play(usual), strict=True):
        assert np.array_equal(ours, theirs)


@pytest.mark.parametrize("scenario", [None, TWO])
def test_a_hook_is_the_whole_cost_and_the_parts_sum_to_it(scenario):
    env = gym.make(REGULATION, scenario=scenario, cost=energy).unwrapped
    for seed in 0, 1:
        rewards = play(env, seed=seed)[2]
        kwh = env.ledger()["energy_kwh"]
        assert env.simulation.cost() == pytest.approx(kwh)
        assert env.member_view().simulation.cost() == pytest.approx(kwh)
        assert -np.sum(rewards) * env.reward_scale == pytest.approx(kwh)
        assert np.mean(rewards) == pytest.approx(-1, abs=0.3)
        assert sum(env.simulation.cost_by_part().values()) == pytest.approx(kwh)
    env.reset(seed=0)
    info = env.step(env.action_space.sample())[-1]
    assert sum(info["cost_parts"].values()) == pytest.approx(info["cost"])
    assert info["cost"] == pytest.approx(env.ledger()["energy_kwh"])


def test_every_field_is_the_plants_own_and_a_smaller_member_has_zeros():
    recorder = Recorder()
    task = get_task(CONTROL).changed(observation=recorder, cost=recorder.cost)
    whole = open_simulation(task, 2, scenario=TWO)
    actions = np.random.default_rng(0).uniform(-1, 1, (2, whole.team.action_size))
    for members in TWO, TWO[::-1]:
        whole.reset([0, 1], None, members)
        for _ in range(3):
            whole.step(actions)
        seen = recorder.charged
        assert (seen["actions/gate/opening"] == actions[:, whole.team.roles["gate"].action]).all()
        for index, row in enumerate(whole.rows):
            net, state = row.plant.tables, row.plant.state()
            gates = net.stops["platform"][row.team.gate_stops]
            records = {
                "clock": (state.clock[None], net.settings[None]),
                "lines": (state.depots, net.lines),
                "trains": (state.trains, net.lines[state.trains["line"]]),
                "stops": (state.calls, net.stops),
                "platforms": (state.crowds, net.platforms),
                "gates": (state.crowds[gates], net.platforms[gates]),
            }
            others = {
                "step_s": [row.step_s],
                "platform": gates,
                "opens_s": state.blockage_effects["opens_s"],
            }
            others["has_crossover"] = net.track["turn_leg"] >= 0
            for table, (live, fixed) in records.items():
                for name in FIELDS[table]:
                    found = [x[name] for x in (live, fixed) if name in x.dtype.names]
                    true = found[0] if found else others.get(name, np.ones(len(live)))
                    values = seen[f"{table}/{name}"][index]
                    assert (values[: len(true)] == true).all(), (table, name)
                    assert not values[len(true) :].any()
            assert {x: seen[f"ledger/{x}"][index] for x in row.plant.ledger()} == row.plant.ledger()


@pytest.mark.parametrize("scenario", [None, TWO])
@pytest.mark.parametrize("extends", [None, "local", "network"])
def test_a_builders_features_stand_where_their_names_say(scenario, extends):
    builder = Loads()
    builder.extends = extends
    env, usual = (
        gym.make(CONTROL, scenario=scenario, observation=x).unwrapped
        for x in (builder, extends or "local")
    )
    ours, theirs = (
        dict(zip(x.feature_names, play(x, steps=3)[0][-1], strict=True)) for x in (env, usual)
    )
    assert env.observation_space.shape == (len(ours),)
    kept = {name for name in theirs if extends or not name.startswith("train")}
    assert ours.keys() & theirs.keys() == kept
    assert all(ours[name] == theirs[name] for name in kept)
    for train in env.simulation.team.roles["train"].agents:
        assert ours[f"{train}/fullness"] == pytest.approx(theirs[f"{train}/load"], abs=1e-6)
        assert ours[f"{train}/is_out"] == theirs[f"{train}/in_service"]


@pytest.mark.parametrize("scenario", [None, TWO])
@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_a_batch_on_threads_runs_as_single_envs_do(scenario, mode):
    options = {"scenario": scenario, "observation": Loads(), "cost": with_queues}
    native = gym.make_vec(
        REGULATION, 3, num_threads=2, autoreset_mode=mode, max_episode_steps=3, **options
    )
    looped = gym.vector.SyncVectorEnv(
        [lambda: gym.make(REGULATION, max_episode_steps=3, **options)] * 3, autoreset_mode=mode
    )
    assert (native.reset(seed=0)[0] == looped.reset(seed=0)[0]).all()
    for _ in range(9):
        actions = native.action_space.sample()
        ours, theirs = native.step(actions), looped.step(actions)
        assert (ours[0] == theirs[0]).all()
        assert ours[1] == pytest.approx(theirs[1], rel=1e-12)


@pytest.mark.parametrize("scenario", [None, TWO])
def test_copies_and_forecasts_keep_the_hooks_and_the_cost_so_far(scenario):
    env = gym.make(REGULATION, scenario=scenario, observation=Loads(), cost=energy).unwrapped
    action = play(env, steps=3)[1][0]
    twins = copy.deepcopy(env), pickle.loads(pickle.dumps(env)), env.forecast(seed=1), env
    so_far, stepped = env.simulation.cost(), []
    for twin in twins:
        assert twin.simulation.cost() == so_far
        stepped.append(twin.step(action)[0])
        assert twin.simulation.cost() == pytest.approx(twin.ledger()["energy_kwh"])
        assert twin.member_view().simulation.cost() == twin.simulation.cost()
    assert (stepped[0] == stepped[3]).all()
    assert (stepped[1] == stepped[3]).all()


def local_costs(scenario, cost):
    """By agent, in the second step of a second episode."""
    env = railgym.parallel_env(CONTROL, scenario=scenario, cost=cost, reward="local")
    actions = env.split(np.zeros(env.simulation.team.action_size))
    for seed in 1, 0:
        env.reset(seed=seed)
        env.step(actions)
    rewards = env.step(actions)[1]
    return env, -env.reward_scale * np.array([*rewards.values()])


@pytest.mark.parametrize("scenario", ["yizhuang", TWO])
def test_what_a_hook_adds_falls_equally_on_the_agents_that_exist(scenario):
    env, shares = local_costs(scenario, with_queues)
    team, own = env.simulation.team, env.member_view().simulation
    added = np.zeros(len(team.agents))
    added[team.agents_of(own.team)] = own.plant.state().crowds["waiting"].sum() / len(
        own.team.agents
    )
    assert shares == pytest.approx(local_costs(scenario, None)[1] + added)


@pytest.mark.parametrize("scenario", ["yizhuang", TWO])
def test_costs_by_agent_stay_with_their_agents(scenario):
    env, shares = local_costs(scenario, by_train)
    loads = env.simulation.plant.state().trains["load"]
    true = {f"train_{index}": 1 + load for index, load in enumerate(loads)}
    assert shares == pytest.approx([true.get(agent, 0) for agent in env.possible_agents])


@pytest.mark.parametrize(
    ("cost", "message"),
    [
        (lambda step: 1.0, r"returned 1.0. Return a numpy array \(envs,\)"),
        (lambda step: step.trains["load"], r"shape \(1, \d+\). Return \(envs,\): here \(1,\)"),
        (lambda step: step.weighted * np.nan, "NaN"),
        (lambda step: {"gate": step.weighted}, "The roles are"),
        (lambda step: step.changes["wait"], "line .* has no 'wait'. Did you mean 'wait_s'"),
        (lambda step: step.trains["load"].fill(0), "read-only"),
        ({"wait_s": 2}, "goes into cost_weights"),
    ],
)
def test_a_faulty_cost_hook_is_explained(cost, message):
    with pytest.raises(InputError, match=message):
        gym.make(REGULATION, cost=cost)


@pytest.mark.parametrize(
    ("observation", "message"),
    [
        ("netwrok", "Did you mean 'network'"),
        (Loads, r"Give an instance: Loads\(\)"),
        (lambda view: None, "features = "),
        (Returning(lambda view: view.trains["load"]), "nothing for 'train'"),
        (Returning(lambda view: {"train": view.trains["load"]}), "a list of 1 arrays: mine"),
        (Returning(lambda view: {"train": [view.clock["now_s"]]}), r"mine, returned shape \(1, 1"),
        (Returning(lambda view: {"train": [view.trains["capacity"]]}), "as mine of train_0"),
        (Returning(lambda view: {"train": [view.trains["load"] * np.nan]}), "returned nan"),
    ],
)
def test_a_faulty_observation_is_explained(observation, message):
    with pytest.raises(InputError, match=message):
        gym.make(REGULATION, observation=observation).reset(seed=0)


def test_a_view_that_is_kept_cannot_read_a_later_present():
    views = []
    gym.make(REGULATION, cost=lambda step: views.append(step) or step.weighted)
    with pytest.raises(InputError, match="one call of a hook"):
        views[0].trains["load"]


def test_a_hooks_failure_is_not_laid_on_the_policy():
    def fails_on_orders(step):
        return step.weighted * (np.nan if step.actions["train"]["run"].any() else 1)

    with pytest.raises(HookError, match="cost hook fails_on_orders"):
        Runner(REGULATION, "random", cost=fails_on_orders).run(0)


def test_the_planner_judges_plans_by_the_hooks_cost():
    env = gym.make(REGULATION, cost=energy).unwrapped
    env.reset(seed=0)
    rollouts = Rollouts(env.simulation, clairvoyant=True)
    costs = rollouts.run(lambda _, now_s, __: rollouts.timetabled(now_s)[None], np.zeros(1), 90)
    play(env, "basic")
    assert costs.total == pytest.approx([env.ledger()["energy_kwh"]], rel=1e-6)
    assert costs.by_trunk.sum() == pytest.approx(costs.total[0], rel=1e-6)
