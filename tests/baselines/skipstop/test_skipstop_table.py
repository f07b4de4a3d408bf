"""Algorithm 2's lookup table against exact dynamic programming."""

import numpy as np
import pytest
from networks import document, line, make_scenario, steady

from railgym import InputError
from railgym.baselines.skipstop.adp import EARLIEST_S, LookupTable
from railgym.baselines.skipstop.model import Prices, build_problem
from railgym.baselines.skipstop.railway import survey
from railgym.baselines.skipstop.ratios import expected_episode
from railgym.baselines.skipstop.records import CHOICES, SKIP
from railgym.baselines.skipstop.settings import DadpSettings

CAPACITY = 200


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    """Few people board at B, and more than fit at C."""
    keys = {"shape": "one-way", "headway_s": 300, "min_headway_s": 120, "capacity": CAPACITY}
    red = line("Red", "ABCD", min_dwell_s=30, max_dwell_s=60, platform_capacity=150, **keys)
    rows = [steady("A", "D", 0.23), steady("B", "D", 0.05), steady("C", "D", 0.45)]
    folder = tmp_path_factory.mktemp("tiny")
    return expected_episode(make_scenario(folder, document(red, end="07:30", warmup_s=900), rows))


def one_free_train(day, trains):
    """A problem in which `trains` count and only the first has choices, and that train's calls."""
    problem = build_problem(survey(day), day, Prices.published(), trains=trains)
    calls, services = problem.model.calls, problem.model.services
    first = np.flatnonzero(services["is_free"])[0]
    services["is_free"][first + 1 :] = False
    calls["choices"][calls["service"] > first] = 0
    return problem, range(services["first_call"][first], services["end_call"][first])


def exact_values(problem, calls, discount, taken=()):
    """Bellman's equation (36) on the tree of choices. Yields each state with its value, and the
    root's last."""
    model, call = problem.model, calls[len(taken)]
    it, outcomes, least = model.calls[call], model.outcomes, np.inf
    for choice in range(CHOICES):
        if not it["choices"] >> choice & 1 or (choice == SKIP and taken[-1:] == (SKIP,)):
            continue
        model.plan[calls] = [*taken, choice, *[0] * (calls[-1] - call)]
        problem.evaluate()
        own, ahead, behind = outcomes[[call, it["ahead"], it["behind"]]]
        state = call, own["arrival_s"], outcomes["load"][call - 1] if taken else None
        # (34) moves the wait of those left behind to the train that leaves them.
        value = own["cost"] - ahead["left"] * (own["departure_s"] - max(ahead["departure_s"], 0))
        if model.calls["counts"][it["behind"]]:
            value += own["left"] * (behind["departure_s"] - own["departure_s"])
        if call < calls[-1]:
            later = list(exact_values(problem, calls, discount, (*taken, choice)))
            value += discount * later[-1][1]
            yield from later
        least = min(least, value)
    yield state, least


@pytest.mark.parametrize("first_values", [0.0, 2.0])
def test_every_value_converges_to_bellmans(day, first_values):
    problem, calls = one_free_train(day, trains=2)
    fine = {"room_bins": 1999, "crowd_bins": 1, "first_values": first_values}
    table = LookupTable(problem, DadpSettings(exploration=100.0, **fine))
    timetable_s = problem.model.outcomes["arrival_s"].copy()
    table(*problem.lines[0], np.empty(4000))
    exact = list(exact_values(problem, calls, 0.98))
    assert len(exact) == 1 + 4 + 4 * 5 + 4 * (5 * 5 - 1)
    for (call, arrival_s, load), value in exact:
        if load is None:  # the first call has one state
            assert np.isclose(table.values[call], value, rtol=1e-4).sum() == 1
        else:
            room = min(int(max(0, 1 - load / CAPACITY) * 1999), 1998)
            time = round((arrival_s - timetable_s[call] + EARLIEST_S) / 10)
            assert table.values[call, room, 0, time] == pytest.approx(value, rel=1e-3, abs=1e-2)


def test_a_pass_follows_the_optimum_only_once_the_table_has_learned(day):
    usual = {}
    for step in 0.8, 0.0:
        problem, calls = one_free_train(day, trains=1)
        settings = DadpSettings(step=step, discount=1.0, room_bins=50, first_values=0.0)
        passes = np.empty(1000)
        LookupTable(problem, settings)(*problem.lines[0], passes)
        assert problem.evaluate() == pytest.approx(passes.min())  # the best pass is kept
        usual[step] = np.median(passes[-100:])
    least = np.inf
    for choices in np.ndindex(*[CHOICES] * len(calls)):
        if (problem.model.calls["choices"][calls] >> np.array(choices) & 1).all():
            problem.model.plan[calls] = choices
            least = min(least, problem.evaluate())
    assert usual[0.8] == pytest.approx(least)
    # The optimum skips B, and so leaves both B and C 30 s sooner. Without values that looks dearer
    # than the skip's price, so the train stops at B and skips C.
    assert usual[0.0] - least == pytest.approx(0.05 * (300**2 - 270**2) / 2)


@pytest.mark.parametrize("keeps", [True, False])
def test_the_values_outlast_a_round_if_asked(day, keeps):
    problem, calls = one_free_train(day, trains=1)
    table = LookupTable(problem, DadpSettings(keeps_table=keeps, first_values=0.0))
    table(*problem.lines[0], np.empty(200))
    table(*problem.lines[0], np.empty(1))
    assert (np.count_nonzero(table.values) > len(calls)) == keeps


def test_a_fixed_set_of_trains_counts_the_wait_up_to_the_last(tmp_path):
    red = line("Red", "AB", shape="one-way", headway_s=300)
    day = expected_episode(make_scenario(tmp_path, document(red), [steady("A", "B", 0.1)]))
    three, five = (build_problem(survey(day), day, Prices(), trains=x) for x in (3, 5))
    assert five.evaluate() - three.evaluate() == pytest.approx(2 * 0.1 * 300**2 / 2)
    assert five.model.services["is_free"].sum() == 5


def test_a_table_too_large_for_memory_is_refused(day):
    with pytest.raises(InputError, match="Raise time_bin_s"):
        LookupTable(one_free_train(day, 1)[0], DadpSettings(room_bins=10**5, crowd_bins=10**5))
