"""The planner: its optimum, its budget, and what it may and may not know."""

import itertools

import gymnasium as gym
import numpy as np
import pytest
from networks import document, line, make_scenario, random_network, steady
from playing import play, three_phases

import railgym
from railgym.baselines.planner.bases import Comparison, choose
from railgym.baselines.planner.grid import Grid
from railgym.baselines.planner.layers import Layer, Parts
from railgym.baselines.planner.plans import Variants
from railgym.baselines.planner.rollouts import Rollouts, cautious_mean
from railgym.baselines.planner.search import orthogonal_probes
from railgym.baselines.planner.settings import DEFAULTS, Settings, settings_for
from railgym.ids import first_version
from railgym.splits import SPLITS
from railgym.tasks import Simulation

DKRH, CONTROL = "Metro-DKRH-v0", "Metro-Control-v0"
# Enough for a round of every layer at the first decision.
QUICK = {"budget": 8, "opening": 900, "horizon_s": 600, "line_horizon_s": 600}
QUICK |= {"pairs": 2, "forecasts": 1}


def cost(env, policy, seed=0):
    play(env, policy, seed)
    return env.unwrapped.simulation.cost()


def unchanged(rollouts, days):
    plan, parts = rollouts.steering.zero_plan(), np.zeros(rollouts.grid.size, int)
    return Variants(plan, next(iter(plan)), parts, np.zeros((days, 1)))


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    """An hour on a two-way line and one that crosses it."""
    contents = document(line("Red", "ABCD"), line("Blue", "ECF"), end="08:00")
    rows = [steady("A", "D", 2.0), steady("B", "F", 1.5), steady("E", "A", 1.0)]
    return make_scenario(tmp_path_factory.mktemp("small"), contents, rows)


@pytest.mark.parametrize(
    ("peak", "gap"),
    [
        *((peak, 1e-9) for peak in (3000, 6000, 9000, 14_000, 20_000)),
        # The search is local. It stops at 6, 10, 1 trains here, and the best is 3, 11, 1.
        (11_000, 0.007),
    ],
)
def test_finds_the_brute_force_optimum_of_three_phases(tmp_path, peak, gap):
    env, least = three_phases(tmp_path, peak)
    assert cost(env, "rule") > least * (1 + gap)
    assert cost(env, "planner") == pytest.approx(least, rel=gap)


def test_with_no_budget_it_is_the_rule(env_id, small):
    env = gym.make(env_id, scenario=small)
    idle = railgym.make_policy("planner", env, budget=0, opening=0, order_budget=0, order_opening=0)
    np.testing.assert_array_equal(play(env, idle)[1], play(env, "rule")[1])


@pytest.mark.slow
def test_on_the_true_episode_and_to_its_end_it_beats_the_rule(env_id, small):
    env = gym.make(env_id, scenario=small)
    options = {"budget": 0, "opening": 3000, "horizon_s": 3600, "pairs": 4, "forecasts": 2}
    assert cost(env, railgym.make_policy("p-planner", env, **options)) < cost(env, "rule")


def test_repeats_for_a_seed_and_can_be_reused(small):
    env = gym.make(CONTROL, scenario=small)
    policy = railgym.make_policy("planner", env, **QUICK)
    first, other, again = (play(env, policy, seed, steps=12)[1] for seed in (1, 2, 1))
    np.testing.assert_array_equal(first, again)
    assert (first != other).any()
    assert (first != play(env, "rule", 1, steps=12)[1]).any()


@pytest.mark.parametrize("name", ["planner", "p-planner"])
def test_leaves_the_env_untouched(small, name):
    env = gym.make(CONTROL, scenario=small, record_stops=True).unwrapped
    policy = railgym.make_policy(name, env, **QUICK)
    observation = play(env, "rule", steps=10)[0][-1]

    def everything():
        plant = env.simulation.plant
        return plant.states.tobytes(), plant.log.tobytes(), env.np_random.bit_generator.state

    before = everything()
    policy(observation)
    assert everything() == before


@pytest.mark.parametrize(
    ("name", "chooses_base"), [("planner", False), ("p-planner", False), ("planner", True)]
)
def test_keeps_to_its_budget_and_uses_it(small, monkeypatch, name, chooses_base):
    env = gym.make(CONTROL, scenario=small)
    options = {"budget": 20, "opening": 300, "chooses_base": chooses_base}
    policy = railgym.make_policy(name, env, **QUICK | options)
    simulated, step = [], Simulation.step

    def counting(simulation, actions, active=None):
        if simulation is not env.unwrapped.simulation and active is None:
            simulated.append(len(actions))
        return step(simulation, actions, active)

    monkeypatch.setattr(Simulation, "step", counting)
    observation = env.reset(seed=0)[0]
    for decision in range(1, 61):
        observation, _, is_over, *_ = env.step(policy(observation))
        assert sum(simulated) <= 300 + 20 * decision
    assert is_over
    assert sum(simulated) > 0.7 * (300 + 20 * 60)
    assert env.action_space.contains(policy(observation))  # nothing is left to search


@pytest.mark.parametrize(("name", "reacts"), [("planner", False), ("p-planner", True)])
def test_only_the_clairvoyant_reacts_to_a_change_of_the_future_alone(small, name, reacts):
    env = gym.make(CONTROL, scenario=small)
    policy, seen, actions = railgym.make_policy(name, env, **QUICK), [], []
    for future in (1, 2):
        play(env, "rule", steps=10)
        env.unwrapped.simulation.plant.redraw([future])
        seen.append(env.unwrapped.simulation.observe().observations[0])
        policy.reset(seed=0)
        actions.append(policy(seen[-1]))
    np.testing.assert_array_equal(*seen)
    assert (actions[0] != actions[1]).any() == reacts
    assert policy.clairvoyant == reacts


def searches_and_acts(env):
    """Short rollouts, but at least two steps and a round of each layer."""
    span_s = 2 * env.unwrapped.simulation.step_s
    options = QUICK | {"opening": 170, "horizon_s": span_s, "line_horizon_s": span_s}
    if env.unwrapped.simulation.task.id == DKRH:
        options["opening"] = 20
    actions = play(env, railgym.make_policy("planner", env, **options), steps=3)[1]
    return all(env.action_space.contains(action) for action in actions)


def test_runs_on_every_task(env_id):
    assert searches_and_acts(gym.make(env_id))


def test_runs_on_bart(env_id, bart):
    assert searches_and_acts(gym.make(env_id, scenario=bart))


@pytest.mark.parametrize("seed", [2, 4, 8])
def test_runs_on_loops_and_shared_track_without_noise(env_id, tmp_path, seed):
    scenario = make_scenario(tmp_path, *random_network(seed))
    assert searches_and_acts(gym.make(env_id, scenario=scenario, noise=False))


def test_a_rollout_costs_what_the_env_goes_on_to_cost(env_id, tmp_path):
    rows = [steady("A", "C", 2.0), steady("C", "B", 1.0)]
    env = gym.make(env_id, scenario=make_scenario(tmp_path, document(end="08:00"), rows))
    simulation = env.unwrapped.simulation
    whole, rollouts = cost(env, "rule"), Rollouts(simulation, clairvoyant=True)
    play(env, "rule", steps=1)
    costs = rollouts.run_variants(unchanged(rollouts, 1), [0], round(3600 / simulation.step_s) - 1)
    assert costs.total[0] == pytest.approx(whole - simulation.cost())
    assert costs.by_cell.sum() == pytest.approx(costs.total[0])  # one line: nothing counts twice


def test_a_short_rollout_ends_as_a_shorter_episode_would(tmp_path):
    short, long = (
        gym.make("Metro-SkipStop-v0", scenario=scenario, noise=False)
        for scenario in (
            make_scenario(tmp_path / end[:2], document(end=end)) for end in ("07:30", "09:00")
        )
    )
    long.reset(seed=0)
    rollouts = Rollouts(long.unwrapped.simulation, clairvoyant=True)
    expected = cost(short, "rule")
    assert short.unwrapped.ledger()["unfinished_s"] > 0
    assert rollouts.run_variants(unchanged(rollouts, 1), [0], 30).total[0] == pytest.approx(
        expected
    )


def test_a_part_answers_for_the_rectangle_from_its_own_cell_on(small):
    simulation = gym.make(CONTROL, scenario=small).unwrapped.simulation
    grid = Grid(simulation)
    parts = Parts(grid, Layer("dwell", 1, stops=1, slots=1, felt_stops=2, felt_slots=1), 0, 900)
    by_cell = np.random.default_rng(0).random((1, *grid.shape))
    credit = parts.credit(by_cell)[0]
    assert parts.count > len(grid.line)
    for part in range(parts.count):
        ((stop, slot),) = np.argwhere(parts.of_cell.reshape(grid.shape) == part)
        stops = [x for x in np.flatnonzero(grid.line == grid.line[stop]) if 0 <= x - stop <= 2]
        assert credit[part] == pytest.approx(by_cell[0, stops, max(slot - 1, 0) : slot + 2].sum())


@pytest.fixture(scope="module")
def trunk(tmp_path_factory):
    """Red and Green share track, Green goes out of service, and Blue only crosses them."""
    green = line("Green", "BCD", offset_s=120, headway_from={"07:30": 86_400})
    contents = document(line("Red", "ABCD"), line("Blue", "ECF"), green, end="08:00")
    rows = [steady("A", "D", 1.0), steady("B", "D", 1.5), steady("E", "F", 1.0)]
    return make_scenario(tmp_path_factory.mktemp("trunk"), contents, rows)


def test_a_trunk_costs_what_its_lines_cost_on_their_own(trunk, tmp_path):
    alone = make_scenario(
        tmp_path, document(line("Blue", "ECF"), end="08:00"), [steady("E", "F", 1.0)]
    )
    both, blue = (gym.make("Metro-SkipStop-v0", scenario=x, noise=False) for x in (trunk, alone))
    both.reset(seed=0)
    rollouts = Rollouts(both.unwrapped.simulation, clairvoyant=True)
    rollouts.follows_rule[:] = False
    (costs,) = rollouts.run_variants(unchanged(rollouts, 1), [0], 60).by_trunk
    assert rollouts.trunks.of_line.tolist() == [0, 1, 0]
    assert costs[1] == pytest.approx(cost(blue, "basic"))
    assert costs.sum() == pytest.approx(cost(both, "basic"))


def test_the_choice_of_levers_and_trunks_is_the_brute_force_one(trunk):
    env = gym.make("Metro-Regulation-v0", scenario=trunk)
    env.reset(seed=0)
    rollouts, key = Rollouts(env.unwrapped.simulation, clairvoyant=True), np.zeros(1)
    trunks = rollouts.trunks
    # Trains only ever lose time, so a little haste helps and any delay harms.
    changes = trunks.by_action(np.array([[-0.02, 0.3], [0.3, -0.02]]))

    def holding(action):
        return lambda seen, *_: np.tile(action, (len(seen), 1))

    choices = np.reshape([*itertools.product([False, True], repeat=4)], (-1, 2, 2))
    costs = rollouts.run(lambda *_: changes * trunks.by_action(choices), np.zeros(16), 60).total
    comparison = Comparison(holding(changes), holding(0 * changes), 60, caution=0.0)
    chosen = choose(rollouts, comparison, trunks.everywhere(True), key, key)
    assert chosen.tolist() == choices[costs.argmin()].tolist() == [[True, False], [False, True]]


def test_it_takes_the_timetable_where_the_rule_loses(trunk, monkeypatch):
    monkeypatch.setattr(Rollouts, "ruled", lambda _, seen, __: np.zeros((len(seen), 3), int))
    env = gym.make(DKRH, scenario=trunk)
    # The budget pays for the choice, and for no round of search.
    policy = railgym.make_policy("planner", env, budget=0, opening=20, forecasts=2)
    np.testing.assert_array_equal(play(env, policy)[1], play(env, "basic")[1])
    assert not policy.follows_rule.any()
    policy = railgym.make_policy("planner", env, budget=0, opening=20, chooses_base=False)
    assert cost(env, policy) > 2 * cost(env, "basic")


@pytest.mark.parametrize(("share", "choices"), [(1.0, 1), (0.2, 2)])
def test_it_chooses_again_when_demand_surprises(tmp_path, monkeypatch, share, choices):
    usual, counted = (
        make_scenario(
            tmp_path / name,
            document(end="08:00", warmup_s=600, doors="wait"),
            [("A", "C", "06:00", "07:00", 3600), ("A", "C", "07:00", "08:00", 3600 * later)],
        )
        for name, later in (("usual", 1.0), ("counted", share))
    )
    made = []
    monkeypatch.setattr(
        "railgym.baselines.planner.policy.choose", lambda *x: made.append(x) or choose(*x)
    )
    env = gym.make(DKRH, scenario=usual.with_counts(counted.demand))
    play(env, railgym.make_policy("planner", env, budget=100, opening=0))
    assert len(made) == choices


def test_caution_adds_standard_errors_of_the_difference_from_the_present_plan():
    totals = np.array([[100.0, 90.0, 99.0], [200.0, 202.0, 199.0]])
    assert cautious_mean(totals, 0).tolist() == [150, 146, 149]
    assert cautious_mean(totals, 1).tolist() == [150, 152, 149]


@pytest.mark.parametrize("split", ["test", "transfer"])
def test_the_benchmarks_networks_have_the_whole_budget(env_id, split):
    if (env_id, split) == ("Metro-Disruption-v0", "test"):
        pytest.skip("its networks differ in size, and the larger ones have their budget cut")
    simulation = gym.make(env_id, **SPLITS[split].options(env_id)).unwrapped.simulation
    assert settings_for(simulation, {}) == DEFAULTS.get(first_version(env_id), Settings())


def test_a_larger_network_gets_fewer_steps_unless_they_are_asked_for():
    simulations = [
        gym.make("Metro-SkipStop-v0", scenario=name).unwrapped.simulation
        for name in ("three-lines", "beijing-north")
    ]
    small, large = (settings_for(x, {}) for x in simulations)
    assert large.opening < small.opening
    assert large.budget < small.budget
    assert large.chooses_base
    assert settings_for(simulations[1], {"budget": 5000}).budget == 5000


def test_as_many_probes_as_parts_give_a_linear_cost_its_exact_slope():
    probes, slope = orthogonal_probes(np.random.default_rng(0), 6, 6), np.arange(6.0)
    np.testing.assert_allclose(probes.T @ (probes @ slope) / 6, slope, atol=1e-12)


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ({"budgte": 5}, "Did you mean 'budget'"),
        ({"budget": -1}, "or equal to 0"),
        ({"pairs": 2.5}, "valid integer"),
        ({"horizon_s": float("nan")}, "finite"),
        ({"clairvoyant": "maybe"}, "boolean"),
    ],
)
def test_a_bad_option_is_explained(small, option, message):
    with pytest.raises(railgym.InputError, match=message):
        railgym.make_policy("planner", gym.make(DKRH, scenario=small), **option)
