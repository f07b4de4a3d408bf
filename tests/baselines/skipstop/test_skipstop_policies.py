"""The searches against brute force and the skip rules, and the policies as users meet them."""

import itertools
import random

import numpy as np
import pytest
from networks import branching, document, line, make_scenario, random_network, steady
from playing import play

import railgym
from railgym.baselines.skipstop import descent
from railgym.baselines.skipstop.model import Plan, Prices, build_problem
from railgym.baselines.skipstop.railway import survey
from railgym.baselines.skipstop.ratios import expected_episode
from railgym.baselines.skipstop.records import CHOICES, SKIP
from railgym.baselines.skipstop.settings import RELEASED, DescentSettings
from railgym.envs.single import MetroEnv
from railgym.experiments.evaluation.episode import Runner
from railgym.experiments.reproduce.skipstop import report
from railgym.experiments.reproduce.skipstop.free import FREE
from railgym.experiments.reproduce.skipstop.study import Case, totals
from railgym.scenario.scenario import bundled_names

ENV_ID = "Metro-SkipStop-v0"
QUICK = {
    "dadp": {"rounds": 2, "passes": 60},
    "train-descent": {"rounds": 2, "passes": 4},
    "sa": {"levels": 10, "trials": 30},
    "ga": {"generations": 40, "population": 8, "mutation": 0.9},
    "dadp-plus": {"passes": 3, "shaking": 0, "lookahead_s": 900},
}


def quick(name, env, **options):
    return railgym.make_policy(name, env, **QUICK[name] | options)


def tiny_case(folder, seed):
    """Eight minutes of one line with stops to skip, or of two lines with an interchange."""
    rng = random.Random(seed)
    keys = {"shape": "one-way", "min_headway_s": 150, "min_dwell_s": 30, "max_dwell_s": 60}
    keys |= {"capacity": 100, "platform_capacity": 80}

    def drawn(name, stations, headway_s):
        offset_s = rng.uniform(0, headway_s)
        run_s = [rng.uniform(90, 150) for _ in stations[1:]]
        return line(name, stations, headway_s=headway_s, offset_s=offset_s, run_s=run_s, **keys)

    if seed % 2:
        lines, trips = [drawn("Red", "AXB", 300), drawn("Blue", "XC", 270)], "AB AC XB XC"
    else:
        lines, trips = [drawn("Red", "ABCD", 240)], "AD BD CD AC"
    contents = document(*lines, end="07:08", warmup_s=900, transfer_walk_s=rng.uniform(40, 200))
    rows = [steady(*trip, rng.uniform(0.02, 0.3)) for trip in trips.split()]
    return make_scenario(folder, contents, rows)


def brute_force(scenario):
    day = expected_episode(scenario)
    problem = build_problem(survey(day), day, Prices.published())
    model, least = problem.model, np.inf
    # A dwell at the terminus can only hold up the next train.
    free = model.free_calls[~scenario.network.ends_run[model.calls["stop"][model.free_calls]]]
    options = [[c for c in range(CHOICES) if x >> c & 1] for x in model.calls["choices"][free]]
    for choices in itertools.product(*options):
        model.plan[free] = choices
        least = min(least, problem.evaluate())
    return least


def test_the_searches_are_within_one_percent_of_brute_force(tmp_path):
    shorter = {"dadp": {}, "train-descent": {}, "sa": RELEASED["sa"] | {"levels": 40}}
    shorter["ga"] = RELEASED["ga"] | {"generations": 200}
    gains, gaps = [], {name: [] for name in shorter}
    for seed in range(20):
        env = MetroEnv(ENV_ID, scenario=tiny_case(tmp_path / str(seed), seed), noise=False)
        least = brute_force(env.scenario)
        for name, options in shorter.items():
            policy = railgym.make_policy(name, env, **options)
            policy.plan_episode()
            gaps[name].append(policy.course.objectives[-1] / least - 1)
        gains.append(policy.course.objectives[0] / least - 1)
    assert sum(gain > 0.02 for gain in gains) >= 5  # or the timetable would pass
    # Algorithm 2 values one train at a time, and promises no optimum.
    published = np.array(gaps.pop("dadp"))
    assert published.min() > -1e-9
    assert np.sum(published < 0.01) >= 18
    for name, own in gaps.items():
        assert -1e-9 < min(own) <= max(own) < 0.01, name


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("dadp", {"rounds": 12}),
        ("train-descent", {"rounds": 12}),
        ("train-descent", {"rounds": 40, "salvage": False}),
        ("sa", {}),
        ("ga", {}),
    ],
)
def test_the_objective_never_rises_and_is_the_plans(name, options):
    env = MetroEnv(ENV_ID, noise=False)
    policy, day = quick(name, env, **options), expected_episode(env.scenario)
    problem = build_problem(survey(day), day, Prices.published())
    problem.adopt(policy.plan_episode())
    objectives = policy.course.objectives
    assert (np.diff(objectives) <= 0).all()
    assert problem.evaluate() == pytest.approx(objectives[-1])
    assert objectives[-1] < objectives[0]


@pytest.mark.parametrize("shape", ["one-way", "two-way", "loop"])
def test_a_line_alone_keeps_an_exact_account_of_its_objective(tmp_path, shape):
    fleet = {"one-way": 4, "two-way": 7, "loop": 4}[shape]
    red = line("Red", "ABCDE", shape=shape, fleet=fleet, capacity=200, platform_capacity=50)
    rows = [steady(a, "E", 0.1 * k) for k, a in enumerate("ABCD", 1)]
    day = expected_episode(make_scenario(tmp_path, document(red, end="08:00"), rows))
    problem = build_problem(survey(day), day, Prices.published())
    before, passes = problem.evaluate(), np.empty(20)
    descent.line_solver(problem, DescentSettings())(*problem.lines[0], passes)
    assert passes[-1] == pytest.approx(problem.evaluate(), rel=1e-9)
    assert passes[-1] < before


@pytest.fixture(scope="module")
def tempting(tmp_path_factory):
    """Full trains pass nearly empty stops on their way to an interchange, and then to a crowd."""
    red = line("Red", "ABCXDEF", shape="one-way", capacity=300, platform_capacity=150)
    lines = red, line("Blue", "YXZ", shape="one-way")
    rows = [steady("A", "F", 0.6), steady("E", "F", 0.5), steady("Y", "Z", 0.1)]
    rows += [steady(a, "F", 0.12) for a in "BCXD"]
    return make_scenario(tmp_path_factory.mktemp("tempting"), document(*lines, end="08:00"), rows)


def assert_lawful(scenario, plan):
    skipped = plan.keys[plan.choices == SKIP]
    skips = {(key & 0xFFFFFFFF, key >> 32) for key in skipped.tolist()}
    for number, stop in skips:
        assert scenario.network.stations[scenario.network.station[stop]] in "BCDE"
        assert not {(number, stop + 1), (number + 1, stop)} & skips
    return len(skips)


@pytest.mark.parametrize("name", QUICK)
def test_no_plan_breaks_a_skip_rule_and_the_plant_refuses_none(tempting, name):
    env = MetroEnv(ENV_ID, scenario=tempting)
    policy = quick(name, env)
    policy.reset(seed=1)
    observation, is_over, most = env.reset(seed=1)[0], False, 0
    while not is_over:
        observation, _, is_over, *_ = env.step(policy(observation))
        most = max(most, assert_lawful(tempting, policy.plan))
    assert most >= 3
    assert env.ledger()["skips"] >= 3
    assert policy.fallbacks == 0


@pytest.mark.parametrize("name", QUICK)
def test_skips_can_be_switched_off(tempting, name):
    env = MetroEnv(ENV_ID, scenario=tempting)
    assert SKIP not in play(env, quick(name, env, skips=False))[1]


def test_without_coordination_a_line_plans_as_if_nobody_changed_to_it(tmp_path):
    lines = line("Red", "AXB", shape="one-way"), line("Blue", "XC", shape="one-way")
    scenario = make_scenario(tmp_path, document(*lines), [steady("A", "C", 0.5)])
    env, first = MetroEnv(ENV_ID, scenario=scenario, noise=False), {}
    for coordination in True, False:
        policy = quick("dadp", env, coordination=coordination)
        policy.plan_episode()
        first[coordination] = policy.course.objectives[0]
    # Alone, only A's platform counts: half a headway for each of 3600, and a little at the ends.
    assert first[False] == pytest.approx(3600 * 120, rel=0.04)
    assert first[True] > 1.05 * first[False]


@pytest.mark.parametrize("name", QUICK)
def test_a_policy_repeats_whatever_it_ran_before(tempting, name):
    env = MetroEnv(ENV_ID, scenario=tempting)
    fresh, used = play(env, quick(name, env), seed=2)[1], quick(name, env)
    play(env, used, seed=3, steps=9)
    assert np.array_equal(play(env, used, seed=2)[1], fresh)


@pytest.mark.parametrize("name", QUICK)
def test_a_search_that_hits_its_limit_counts_and_keeps_the_timetable(tempting, name):
    env = MetroEnv(ENV_ID, scenario=tempting)
    policy = quick(name, env, limit_s=0)
    assert not play(env, policy, steps=5)[1].any()
    assert policy.fallbacks == (5 if name == "dadp-plus" else 1)


def test_a_skip_that_the_plant_would_refuse_counts_and_becomes_a_stop(tempting):
    env = MetroEnv(ENV_ID, scenario=tempting)
    policy = quick("dadp", env)
    keys = np.sort(Plan.key(np.arange(99), np.full(99, 3)))  # every train at the interchange
    policy.plan = Plan(keys, np.full(99, SKIP))
    assert not play(env, policy)[1].any()
    assert policy.fallbacks >= 10


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("dadp", {"pases": 3}, "Did you mean 'passes'"),
        ("dadp", {"rounds": 2.5}, "valid integer"),
        ("dadp", {"time_bin_s": 0}, "or equal to 0.1"),
        ("sa", {"trains": 0}, "greater than 0"),
        ("sa", {"skips": "maybe"}, "boolean"),
        ("ga", {"mutation": 2}, "or equal to 1"),
        ("dadp-plus", {"lookahead_s": float("nan")}, "finite"),
    ],
)
def test_a_bad_option_is_explained(name, options, words):
    with pytest.raises(railgym.InputError, match=words):
        railgym.make_policy(name, MetroEnv(ENV_ID), **options)


def test_dadp_plus_beats_the_timetable_on_shared_track_whose_headways_change(tmp_path):
    contents, rows = branching(doors="wait", max_early_s=30)
    scenario = make_scenario(tmp_path, contents, rows)
    basic, plus = (Runner(ENV_ID, x, scenario=scenario).run(0) for x in ("basic", "dadp-plus"))
    assert plus.cost < 0.95 * basic.cost
    assert plus.ledger["wait_s"] < basic.ledger["wait_s"]


def test_dadp_plus_beats_the_rule():
    env = MetroEnv(ENV_ID)
    ours, rules = (play(env, x, seed=1000)[2].sum() for x in (quick("dadp-plus", env), "rule"))
    assert ours > rules


def assert_all_run(env, steps):
    least = {"dadp": {"rounds": 1, "passes": 1}, "sa": {"trials": 1}, "ga": {"generations": 2}}
    least["train-descent"] = least["dadp"]
    for name in QUICK:
        policy = quick(name, env, **least.get(name, {}))
        assert all(map(env.action_space.contains, play(env, policy, steps=steps)[1]))
        assert policy.fallbacks == 0


@pytest.mark.parametrize("name", bundled_names())
def test_all_run_on_every_bundled_scenario(name):
    assert_all_run(MetroEnv(ENV_ID, scenario=name), 5)


@pytest.mark.parametrize("seed", range(3, 9))
def test_all_run_on_random_networks_with_incidents(tmp_path, seed):
    scenario = make_scenario(tmp_path, *random_network(seed))
    assert_all_run(MetroEnv(ENV_ID, scenario=scenario, incidents=True, noise=seed % 2 > 0), None)


def test_all_run_when_there_is_nothing_to_choose_or_nobody_to_carry(tmp_path):
    red = line("Red", "AB", min_dwell_s=30, max_dwell_s=30)
    rows = [("A", "B", "06:00", "06:10", 5)]
    scenario = make_scenario(tmp_path, document(red, end="07:10"), rows)
    assert_all_run(MetroEnv(ENV_ID, scenario=scenario), None)


def test_all_run_on_bart(bart):
    assert_all_run(MetroEnv(ENV_ID, scenario=bart), 10)


@pytest.mark.slow
def test_the_reproduction_on_a_small_budget(tempting, tmp_path):
    small, whole = (Case("Case", tempting, trains, [0], QUICK) for trains in (5, None))
    cases = report.Cases(small, small, small, whole, whole)
    findings = report.write_up(cases, [1000], None)
    findings.save(tmp_path)
    # Without noise, the simulator's saving is the model's.
    in_plant = findings.tables[1].rows[6]
    in_model = 100 - 100 * totals(whole.search("dadp"))[0] / whole.timetable.objective.sum()
    assert in_plant[1] == "dadp"
    assert float(in_plant[2].rstrip("%")) == pytest.approx(in_model, abs=0.01)
    assert in_model > 0.1
    terms = whole.search("sa")[0].terms
    episode = whole.run(whole.search("sa")[0].plan)
    for name in terms._fields:
        assert getattr(terms, name).sum() == pytest.approx(episode.paper[name], rel=1e-3)
    assert {x.stem for x in tmp_path.glob("*.png")} == {
        f"skipstop-{x}" for x in ("cases", "convergence", "trains")
    }


@pytest.mark.parametrize(
    ("name", "options", "objective", "reward"),
    [
        ("train-descent", {"rounds": 3, "passes": 10}, 2335049.43857588, -127.39732563514319),
        ("sa", {"levels": 20}, 2215444.8586679166, -129.03700600565654),
        ("ga", {"generations": 100}, 2440781.61305239, -130.62854590179836),
    ],
)
def test_the_released_options_give_the_released_plans(name, options, objective, reward):
    env = MetroEnv(ENV_ID)
    policy = railgym.make_policy(name, env, **RELEASED[name] | options)
    assert play(env, policy, seed=1_000_002_000)[2].sum() == pytest.approx(reward, rel=1e-6)
    assert policy.course.objectives[-1] == pytest.approx(objective, rel=1e-6)


def test_dadp_takes_every_released_option():
    released = {"rounds": 4, "passes": 5, "patience": 25, "tolerance": 0.005, "discount": 0.98}
    released |= {"step": 0.8, "exploration": 1.0, "seed": 1, "limit_s": 3600}
    switches = "salvage", "escapes", "in_turn", "prices_changes", "skips", "coordination"
    policy = railgym.make_policy(
        "dadp", MetroEnv(ENV_ID), **released, **dict.fromkeys(switches, True)
    )
    policy.plan_episode()
    assert policy.course.objectives[-1] < policy.course.objectives[0]


@pytest.mark.parametrize("name", FREE)
def test_a_default_is_one_of_the_tuned_candidates(name):
    settings = railgym.make_policy(name, MetroEnv(ENV_ID)).settings
    assert all(getattr(settings, x) in values for x, values in FREE[name].candidates.items())


def test_slack_and_expected_delays_act_only_with_noise():
    exact, noisy = (MetroEnv(ENV_ID, noise=x) for x in (False, True))
    for env in exact, noisy:
        env.reset(seed=0)
    options = {"slack_s": 10, "walk_spread_s": 4}
    assert set(survey(exact.simulation.plant, **options).feeds["walk_s"]) == {120}
    assert set(survey(noisy.simulation.plant, **options).feeds["walk_s"]) == {126, 130, 134}
    for expects, mean_s in (True, 102), (False, 100):
        assert survey(noisy.simulation.plant, expects_delays=expects).mean_run_s[0] == mean_s
