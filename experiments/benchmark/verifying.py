"""Confirms a result by replaying its actions. It never imports or runs the policy."""

import math

from railgym.errors import InputError
from railgym.ids import TASK_MODULES
from railgym.plant.ledger import ENTRIES
from railgym.scenario.cities import is_fetched
from railgym.splits import SPLITS

from ..episode import REFERENCE, Runner, replay
from .entries import env_options, scenario_record, split_seeds
from .results import Played, Result

# Processors add in different orders. Nothing that a table shows is this small.
TOLERANCE = 1e-6
# The ledger may gain entries, which older results lack. Every result has these.
_FIRST_ENTRIES = {*ENTRIES[: ENTRIES.index("unfinished_left_behind")]}


def flaw(result: Result) -> str | None:
    """What can be found wrong without simulating."""
    if result.env not in TASK_MODULES:
        return f"It is for {result.env}, an env version that this railgym does not have."
    if result.split is not None and result.split not in SPLITS:
        return f"There is no split {result.split!r}."
    if result.split and result.seeds.all != split_seeds(result.split, result.scenario):
        return f"Its seeds are not those of the {result.split} split."
    if not result.is_complete:
        return f"It does not hold each of its {result.seeds} once."
    if not result.states_its_score():
        return "Its score does not follow from its episodes."
    return None


def missing_city(result: Result) -> str | None:
    """The city that must be fetched before a result of its split can be verified."""
    city = result.split
    is_on_city = city in SPLITS and SPLITS[city].is_city and result.scenario.source == city
    return city if city and is_on_city and not is_fetched(city) else None


def verify(result: Result, scenario: str | None = None) -> str | None:
    """The first thing that is wrong, or None. Without actions, a day's cost is taken on trust.

    `scenario` is where the result's own scenario lies on this machine.
    """
    if found := flaw(result):
        return found
    source = scenario or result.scenario.source
    try:
        options = env_options(result.env, result.split, source)
    except InputError as error:
        return f"Its scenario cannot be loaded. Name its folder with --scenario. {error}"
    loaded = scenario_record(options["scenario"], result.scenario.source, result.split)
    if loaded.model_copy(update={"name": result.scenario.name}) != result.scenario:
        return f"It was made on another version of the scenario {source}."
    if loaded.name != result.scenario.name:
        return f"Its scenario is named {result.scenario.name!r}, but {source} is {loaded.name!r}."
    basic = Runner(result.env, REFERENCE, **options)
    for day in result.episodes:
        if found := _false_figure(day, basic, result.holds_actions):
            return f"Seed {day.seed}: {found}"
    return None


def _false_figure(day: Played, basic: Runner, holds_actions: bool) -> str | None:
    reference = basic.run(day.seed, keep_actions=False)
    if not {*_FIRST_ENTRIES, *reference.cost_parts} <= day.ledger.keys() <= reference.ledger.keys():
        return "Its ledger has other entries than the env's."
    if day.member != (member := reference.scenario if basic.env.scenario_set else None):
        return f"Its member is given as {day.member}, but is {member}."
    figures = {"basic_cost": (day.basic_cost, reference.cost)}
    figures["decisions"] = day.decisions, len(reference.decisions_s)
    if holds_actions:
        if day.actions is None:
            return "Its actions are missing."
        try:
            replay(basic.env, day.seed, day.actions.unpack())
        except ValueError as error:
            return str(error)
        figures["cost"] = day.cost, basic.env.simulation.cost()
        ledger = basic.env.ledger()
        figures |= {name: (stated, ledger[name]) for name, stated in day.ledger.items()}
    else:
        weights = basic.env.cost_weights
        figures["cost"] = day.cost, sum(price * day.ledger[x] for x, price in weights.items())
    for name, (stated, true) in figures.items():
        if not math.isclose(stated, true, rel_tol=TOLERANCE, abs_tol=1e-3):
            return f"{name} is given as {stated:.9g}, but is {true:.9g}."
    return None
