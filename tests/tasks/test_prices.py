"""On a real city's expected weekday no constant change beats the timetable by much.

`pytest -rP` prints the best of them.
"""

import re

import numpy as np
import pytest
from networks import document, line, make_scenario, steady
from playing import batch_costs

from railgym.baselines.simple import headway_action
from railgym.ids import NEWEST_IDS
from railgym.plant.packing import unpack
from railgym.plant.records import State
from railgym.scenario import load_scenario
from railgym.scenario.cities import CITIES
from railgym.scenario.generator import generate
from railgym.tasks import Simulation, get_task

ACTIONS = (
    -1,
    -0.7,
    -0.5,
    -0.35,
    -0.2,
    -0.1,
    -0.05,
    -0.02,
    0.02,
    0.05,
    0.1,
    0.15,
    0.2,
    0.35,
    0.5,
    1,
)
FACTORS = (0.5, 0.7, 0.8, 0.85, 0.9, 0.95, 0.98, 1.02, 1.05, 1.1, 1.15, 1.2, 1.3, 1.5)
CHANGES = {
    "trains": [*(("times", x) for x in FACTORS), ("plus", -1), ("plus", 1)],
    "headway": [*(("headway", x) for x in ACTIONS), *(("stretch", x) for x in FACTORS)],
    "run": [("run", x) for x in ACTIONS],
    "dwell": [("dwell", x) for x in ACTIONS],
    "dwell_or_skip": [("dwell_or_skip", x) for x in range(1, 6)],
}


def savings_pct(env_id, scenario):
    task = get_task(env_id)
    roles = Simulation(task, scenario=scenario).team.roles.values()
    changes = [x for role in roles for lever in role.levers for x in CHANGES.get(lever, [])]
    simulation = Simulation(task, 1 + len(changes), scenario=scenario, noise=False)
    lines, depots = simulation.plant.tables.lines, unpack(State, simulation.plant.states).depots

    def change(actions):
        for row, (kind, value) in enumerate(changes, 1):
            action, usual_s = actions[row], depots["timetable_s"][row]
            if kind == "times":
                action[:] = np.round(value * action)
            elif kind == "plus":
                action += value * (action > 0)
            elif kind == "stretch":
                action[: len(lines)] = headway_action(lines, usual_s, value * usual_s).clip(-1, 1)
            for role in (role for role in roles if kind in role.levers):
                role.actions(action)[:, role.levers.index(kind)] = value

    basic, *costs = batch_costs(simulation, [0] * len(simulation), change)
    return {each: 100 * (1 - cost / basic) for each, cost in zip(changes, costs, strict=True)}


@pytest.mark.slow
@pytest.mark.parametrize("city", CITIES)
@pytest.mark.parametrize("env_id", [x for x in NEWEST_IDS if "Regulation" not in x])
def test_no_constant_change_saves_more_than_two_per_cent(env_id, city, real_cities):
    savings = savings_pct(env_id, f"{city}/weekday")
    best = max(savings, key=savings.get)
    print(f"{env_id}, {city}: {best} saves {savings[best]:.2f}%")
    assert savings[best] <= 2


@pytest.mark.slow
@pytest.mark.parametrize("city", CITIES)
def test_a_short_dwell_would_save_more_if_trains_could_run_a_minute_early(city, real_cities):
    scenario = load_scenario(f"{city}/weekday").with_keys(max_early_s=60)
    best = max(savings_pct("Metro-SkipStop-v0", scenario).values())
    print(f"{city} with max_early_s = 60: a constant dwell saves {best:.2f}%")
    assert best > 2


@pytest.fixture(scope="module")
def small_networks():
    return [generate(seed, "small").expected for seed in range(40)]


@pytest.mark.slow
@pytest.mark.parametrize("env_id", [x for x in NEWEST_IDS if not re.search("Regulation|Inflow", x)])
def test_no_constant_change_saves_more_on_the_median_generated_network(env_id, small_networks):
    best = [max(savings_pct(env_id, scenario).values()) for scenario in small_networks]
    print(f"{env_id}: median, 90th percentile, most", np.percentile(best, [50, 90, 100]).round(1))
    assert np.median(best) <= 2


def test_cutting_service_does_not_pay_on_a_slack_timetable(tmp_path):
    """Slow trains make energy dear: without the cap it costs more than a service saves."""
    slack = line("Red", "ABCDEFGHIJK", run_s=[120] * 10, distance_m=[1200] * 10, fleet=30)
    rows, best = [steady("A", "K", 1), steady("K", "A", 1)], []
    for keys in {}, {"max_early_s": 0}:
        scenario = make_scenario(tmp_path, document(slack, **keys), rows)
        savings = savings_pct("Metro-Control-v0", scenario)
        best.append(max(y for (kind, _), y in savings.items() if kind == "stretch"))
        price = get_task("Metro-Control-v0").weights(scenario)["train_km"]
        assert (price > 0) == bool(keys)
    assert best[0] > 5 > 2 > best[1]
