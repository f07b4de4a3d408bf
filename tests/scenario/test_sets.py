"""Sets of scenarios, and real days with a counted demand beside the expected one."""

import json
import pickle
import shutil
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from playing import learned_for, play
from sets import DAYS, write_set

import railgym
from railgym import InputError
from railgym.agents import training
from railgym.agents.datasets import collect
from railgym.agents.vec_envs import CentralVecEnv
from railgym.baselines.rules.policy import Rule
from railgym.experiments.benchmark.provenance import scenario_digest
from railgym.experiments.benchmark.results import load_result
from railgym.experiments.benchmark.verifying import verify
from railgym.experiments.evaluation.episode import TeamRunner
from railgym.ids import NEWEST_IDS
from railgym.policies import policies_for
from railgym.scenario import load_scenario, load_scenarios
from railgym.splits import SPLITS

CONTROL, DKRH = "Metro-Control-v0", "Metro-DKRH-v0"
TRAINING = ["mon", "sun", "tue"]


@pytest.fixture(scope="module")
def other_town(tmp_path_factory):
    """From 07:30 the storm day has other trips, to other places."""

    def change(name, trips):
        if name == "storm":
            trips[5:] = 3 * trips[5:].transpose(0, 2, 1)

    return write_set(tmp_path_factory.mktemp("other"), change)


def test_seeds_pick_training_members_and_any_member_can_be_named(town):
    env = gym.make(CONTROL, scenario=town)

    def member(**arguments):
        env.reset(**arguments)
        return env.unwrapped.scenario.name

    assert [member(seed=seed) for seed in range(6)] == 2 * TRAINING
    assert {member() for _ in range(40)} == set(TRAINING)
    assert [member(options={"scenario": name}) for name in DAYS] == list(DAYS)
    with pytest.raises(InputError, match="Did you mean 'storm'"):
        member(options={"scenario": "strom"})


def test_a_batch_holds_different_members_and_each_row_is_its_member_alone(env_id, town):
    names = ["fair", "storm", "sun"]
    envs = gym.make_vec(env_id, 3, scenario=town)
    envs.action_space.seed(0)
    seen = [envs.reset(seed=4, options={"scenario": names})[0]]
    assert [x.name for x in envs.unwrapped.scenarios] == names
    actions, rewards = [envs.action_space.sample() for _ in range(4)], []
    for action in actions:
        observations, reward, *_ = envs.step(action)
        seen.append(observations), rewards.append(reward)
    team = envs.unwrapped.simulation.team
    for row, name in enumerate(names):
        alone = gym.make(env_id, scenario=town / name).unwrapped
        features = np.isin(team.feature_names, alone.feature_names)
        levers = team.actions_of(alone.simulation.team)
        assert (alone.reset(seed=4 + row)[0] == seen[0][row, features]).all()
        for step, action in enumerate(actions):
            observation, reward, *_ = alone.step(action[row, levers])
            assert (observation == seen[step + 1][row, features]).all()
            assert reward == rewards[step][row]
        assert alone.ledger() == envs.unwrapped.ledger(row)
        is_time = np.char.endswith(team.feature_names, "/time_left")
        assert not seen[-1][row, ~features & ~is_time].any()
        assert len(set(seen[-1][row, is_time])) == 1
        assert features.all() == (name == "storm")


@pytest.mark.parametrize("policy", ["random", "rule", "ppo"])
def test_a_set_of_one_equals_its_scenario(env_id, policy):
    policy = learned_for(env_id, policy)
    alone, listed = (gym.make(env_id, scenario=x) for x in ("three-lines", ["three-lines"]))
    assert (alone.observation_space, alone.action_space) == (
        listed.observation_space,
        listed.action_space,
    )
    assert data_equivalence(play(alone, policy, 5), play(listed, policy, 5), exact=True)
    assert data_equivalence(alone.reset(), listed.reset(), exact=True)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["basic", "rule", "ppo"])
def test_one_policy_follows_the_members_on_both_tracks(env_id, name, town):
    env, name = gym.make(env_id, scenario=town), learned_for(env_id, name)
    policy, team = railgym.make_policy(name, env), TeamRunner(env_id, name, scenario=town)
    for seed, member in enumerate(TRAINING[:2]):
        expected = play(gym.make(env_id, scenario=town / member), name, seed)[2]
        # A network's sums are rounded by the size of its batch.
        assert play(env, policy, seed)[2].sum() == pytest.approx(expected.sum(), rel=1e-3)
        alone = TeamRunner(env_id, name, scenario=town / member).run(seed)
        assert team.run(seed).cost == alone.cost


def test_a_users_class_that_reads_the_model_is_built_for_each_kind_of_day(
    town, tmp_path, monkeypatch
):
    (tmp_path / "reader.py").write_text(
        "class Lines:\n"
        "    def __init__(self, env): self.count = len(env.unwrapped.scenario.spec.lines)\n"
        "    def reset(self, seed=None): pass\n"
        "    def __call__(self, observation): return [self.count] * 2\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    env = gym.make(DKRH, scenario=town)
    policy = railgym.make_policy("reader:Lines", env)
    assert [play(env, policy, seed)[1][0, 0] for seed in range(3)] == [2, 1, 2]


@pytest.mark.parametrize("observation", ["local", "network"])
@pytest.mark.parametrize(
    ("name", "parent"), [("rule", "rules.policy:Rule"), ("dro-plus", "inflow.policy:DroPlus")]
)
def test_a_subclass_of_a_shipped_policy_acts_as_it_does(
    name, parent, observation, town, tmp_path, monkeypatch
):
    module, parent = parent.split(":")
    (tmp_path / f"heir_of_{parent}.py").write_text(
        f"from railgym.baselines.{module} import {parent}\nclass Heir({parent}): pass\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    env = gym.make("Metro-Inflow-v0", scenario=town, observation=observation)
    heir = railgym.make_policy(f"heir_of_{parent}:Heir", env)
    for seed in 1, 0:  # the member with fewer lines, and then one with all
        assert np.array_equal(play(env, heir, seed)[1], play(env, name, seed)[1])


def test_a_baseline_built_on_a_whole_set_is_refused(town):
    with pytest.raises(ValueError, match=r"has a set\. Build it with railgym\.make_policy"):
        Rule(gym.make(CONTROL, scenario=town))


def test_the_plant_runs_the_counts_and_a_forecast_what_is_expected(town):
    with np.load(town / "storm.npz") as arrays:
        counted = arrays["trips"][4:8].sum()  # from 07:00 to 09:00
    env = gym.make(DKRH, scenario=town / "storm", noise=False).unwrapped
    play(env, "basic")
    assert env.ledger()["arrived"] == pytest.approx(counted)
    # With noise only the arrivals' own scatter is added, and no factor for the day.
    noisy = gym.make(DKRH, scenario=town / "storm").unwrapped
    for seed in range(5):
        play(noisy, "basic", seed)
        assert abs(noisy.ledger()["arrived"] - counted) < 4 * counted**0.5

    env.reset(seed=0)
    forecast = env.forecast(0)
    for _ in range(4):
        forecast.step(np.array([8, 8]))
    arrived = forecast.simulation.plant.state().crowds["per_s"]
    levels = forecast.simulation.plant.state().depots["demand_factor"]
    assert levels == pytest.approx(0.4, abs=0.05)
    assert sorted(arrived[arrived > 0]) == pytest.approx(sorted([2 * levels[0], *levels]))


def test_counts_change_no_price_and_nothing_that_is_seen_before_they_arrive(
    env_id, town, other_town
):
    sides = []
    for folder in town, other_town:
        env = gym.make(env_id, scenario=folder / "storm").unwrapped
        observations, actions, _ = play(env, steps=round(1800 / env.simulation.step_s))
        forecast = env.forecast(seed=1)
        foreseen = [forecast.step(actions[0]) for _ in range(3)]
        lived = [env.step(actions[0])[1] for _ in range(3)]
        sides.append(((env.cost_weights, env.reward_scale, observations, foreseen), lived))
    assert data_equivalence(sides[0][0], sides[1][0], exact=True)
    assert sides[0][1] != sides[1][1]
    assert env.cost_weights == gym.make(env_id, scenario=town / "weekday").unwrapped.cost_weights


@pytest.mark.slow
@pytest.mark.parametrize(
    ("env_id", "name"),
    [(x, name) for x in NEWEST_IDS for name, spec in policies_for(x).items() if name != "sqp"],
)
def test_only_a_clairvoyant_policy_reacts_to_counts_still_to_come(env_id, name, town, other_town):
    steps = 2 if env_id == DKRH else 4
    envs = (gym.make(env_id, scenario=[x / "storm", x / "sun"]) for x in (town, other_town))
    first, second = (play(env, name, steps=steps)[1] for env in envs)
    if not policies_for(env_id)[name].clairvoyant:
        assert (first == second).all()
    elif env_id == DKRH:
        assert (first != second).any()


@pytest.mark.parametrize(("count", "threads"), [(7, 2), (2, 5), (70, 3)])
def test_threads_change_no_bit_where_episodes_end_at_different_steps(count, threads, town):
    runs = []
    for num_threads in 1, threads:
        envs = gym.make_vec(CONTROL, count, scenario=[town, "yizhuang"], num_threads=num_threads)
        envs.reset(seed=2)
        envs.action_space.seed(0)
        runs.append([envs.step(envs.action_space.sample()) for _ in range(125)])
    assert any(ended.any() and not ended.all() for _, _, ended, *_ in runs[0])
    assert data_equivalence(*runs, exact=True)


def test_a_digest_covers_the_members_that_are_run(town, other_town, tmp_path):
    moved = shutil.copytree(town, tmp_path / "moved")
    ours, theirs, same = (load_scenarios(x) for x in (town, other_town, moved))
    assert scenario_digest(ours) == scenario_digest(theirs)
    tests = [scenario_digest(x.playing("test")) for x in (ours, theirs, same)]
    assert tests[0] == tests[2] != tests[1]
    assert scenario_digest(ours.member("mon")) != scenario_digest(ours.member("tue"))
    assert scenario_digest(pickle.loads(pickle.dumps(ours))) == scenario_digest(ours)


@pytest.mark.slow
def test_workers_run_the_same_members(town):
    make = partial(gym.make, f"railgym:{DKRH}", scenario=town)
    apart, native = (
        gym.vector.AsyncVectorEnv([make] * 2, context="spawn"),
        gym.make_vec(DKRH, 2, scenario=town),
    )
    assert (apart.reset(seed=0)[0] == native.reset(seed=0)[0]).all()
    apart.close()


@pytest.mark.slow
def test_a_split_runs_each_held_out_member_once_and_verifies(command, town, tmp_path):
    words = f"evaluate {DKRH} --policy rule --split test --workers 1 --actions --scenario"
    command(words, town, "--out", tmp_path)
    (file,) = tmp_path.rglob("rule.json")
    result = load_result(file)
    assert sorted(day.member for day in result.episodes) == ["fair", "storm", "thu"]
    for day in result.episodes:
        alone = gym.make(DKRH, scenario=town / day.member).unwrapped
        play(alone, "rule", day.seed)
        assert day.cost == alone.simulation.cost()
    assert "0 rejected" in command("verify", tmp_path)
    assert "on town" in command("leaderboard --alone", tmp_path, "--out", tmp_path / "board")
    renamed = [day.model_copy(update={"member": "mon"}) for day in result.episodes]
    assert "member" in verify(result.model_copy(update={"episodes": renamed}))
    fewer = result.scenario.model_copy(update={"held_out": 2})
    assert verify(result.model_copy(update={"scenario": fewer}))
    refusal = command(f"evaluate {DKRH} --policy rule --scenario", town / "test", status=2)
    assert "--split test" in refusal


def test_the_shifted_split_adds_to_the_counts(town):
    arrived = []
    for split in "test", "shifted":
        env = gym.make(DKRH, **SPLITS[split].options(DKRH, town) | {"incidents": False}).unwrapped
        play(env, "basic")
        arrived.append(env.ledger()["arrived"])
    assert arrived[1] / arrived[0] == pytest.approx(1.15, abs=0.04)


@pytest.mark.slow
def test_a_run_on_a_set_is_that_of_its_member(command, town, tmp_path):
    words = f"run {CONTROL} --policy rule --seed 1 --json --scenario"
    on_set = json.loads(command(words, town, "--out", tmp_path / "set"))
    alone = json.loads(command(words, town / "sun", "--out", tmp_path / "alone"))
    assert (on_set["scenario"], on_set["cost"]) == ("sun", alone["cost"])
    assert len({(tmp_path / x / "stops.csv").read_bytes() for x in ("set", "alone")}) == 1


def test_a_dataset_of_a_set_recovers_its_env(town, tmp_path, monkeypatch):
    import minari

    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    monkeypatch.chdir(town.parent)
    dataset = minari.load_dataset(collect(DKRH, "rule", range(3), scenario=town.name))
    monkeypatch.chdir(tmp_path)
    env = dataset.recover_environment()
    for seed, episode in enumerate(dataset):
        env.reset(seed=seed)
        assert [env.step(action)[1] for action in episode.actions] == list(episode.rewards)


@pytest.mark.slow
@pytest.mark.parametrize("env_id", [DKRH, "Metro-Inflow-v0"])
def test_training_meets_no_test_member(env_id, town, tmp_path):
    own = shutil.copytree(town, tmp_path / "town")
    for name in "storm", "fair", "thu":
        (own / f"{name}.npz").write_text("Reading this would be an error.")
    changes = {"rounds": 1, "days": 4, "twins": 2, "imitation_days": 4, "imitation_updates": 8}
    weights = training.train(env_id, tmp_path / "run", changes, scenario=own)
    assert weights.origin.scenario == "town"
    env = gym.make(env_id, scenario=own / "validation")
    chosen = next(x for x in weights.origin.curve if x.round == weights.origin.selected_round)
    seeds, file = SPLITS["validation"].seeds, str(tmp_path / "run/weights.safetensors")
    costs = [sum(play(env, name, seed)[2].sum() for seed in seeds) for name in (file, "basic")]
    assert chosen.saving_pct == pytest.approx(100 * (1 - costs[0] / costs[1]), abs=0.05)


def test_a_batch_that_ends_together_refuses_members_of_different_hours():
    with pytest.raises(InputError, match="same hours"):
        CentralVecEnv(DKRH, 2, scenario=["yizhuang", "three-lines"])


def test_a_city_names_its_command_and_gives_way_to_a_folder(command, town, tmp_path, monkeypatch):
    monkeypatch.setenv("RAILGYM_HOME", str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    (tmp_path / "taipei").mkdir()  # as raw data would lie
    with pytest.raises(InputError, match="`railgym fetch taipei`"):
        gym.make(DKRH, scenario="taipei")
    words = f"evaluate {DKRH} --policy rule --split taipei"
    assert "`railgym fetch taipei`" in command(words, status=2)
    shutil.copytree(town, tmp_path / "home/taipei")
    assert load_scenario("taipei/storm").name == "storm"
    shutil.copytree(town / "sunday", tmp_path / "taipei", dirs_exist_ok=True)
    assert load_scenario("taipei").name == "sunday"
    assert SPLITS["taipei"].options(DKRH)["scenario"].name == "town"


def test_a_list_takes_folders_names_scenarios_and_sets(town):
    whole = load_scenarios(["yizhuang", town / "test", load_scenario("yizhuang"), town / "sunday"])
    assert whole.names == ["yizhuang", "storm", "fair", "thu", "yizhuang-2", "sunday"]
    with pytest.raises(InputError, match="empty"):
        load_scenarios([])
    with pytest.raises(InputError, match=r"Name a member, as in .*mon"):
        load_scenario(town)
