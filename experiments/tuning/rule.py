"""Tunes the gains of a task's rules by CMA-ES, on training episodes alone."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import cycle, islice

import numpy as np

from railgym.arrays import Array, Floats
from railgym.baselines.rules.policy import BatchRule, is_realistic, untuned_gains
from railgym.baselines.simple import timetable_action
from railgym.errors import InputError, needs_extra
from railgym.scenario import AnySource, Scenario, ScenarioSet, load_scenarios
from railgym.tasks import Simulation, get_task
from railgym.tasks.roles.stepping import COST, IS_OVER

from ..evaluation.scores import ProgressCallback

POPULATION = 24
EPISODES = 6  # in each generation. They are new each time, to avoid overfitting
FIRST_SPREAD = 0.25
LOSS_WEIGHT = 4.0  # of a loss to the timetable, where a saving weighs 1


def tune_rule(
    env_id: str,
    scenario: AnySource | None = None,
    generations: int = 100,
    seed: int = 0,
    on_progress: ProgressCallback | None = None,
) -> dict[str, float]:
    """`scenario` may be a set, or a list of scenarios and sets, which then count alike."""
    with needs_extra("train", "Tuning"):
        from cmaes import CMA

    task = get_task(env_id).changed(observation="local")  # which the rules read
    sources = _load(task.scenario if scenario is None else scenario)
    is_one = len(sources) == 1 and isinstance(sources[0], Scenario)
    start = untuned_gains(Simulation(task, scenario=_expected(sources[0])[0]))
    search = CMA(np.array([*start.values()]), FIRST_SPREAD, seed=seed, population_size=POPULATION)
    # A stream that no `reset(seed=...)` starts, so no evaluation seed meets these episodes.
    random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(2,)))
    members, means = _members(sources, random), []

    @lru_cache(EPISODES)
    def prepare(member: Scenario, count: int) -> tuple[Simulation, BatchRule]:
        simulation = Simulation(task, POPULATION * count, scenario=member)
        return simulation, BatchRule(simulation)

    for _ in range(generations):
        candidates = np.array([search.ask() for _ in range(POPULATION)])
        scores = []
        for member, count in Counter(islice(members, EPISODES)).items():
            keys = random.bit_generator.random_raw(count)
            columns = np.repeat(candidates, count, axis=0).T[:, :, None]
            costs = _rule_costs(
                *prepare(member, count), dict(zip(start, columns, strict=True)), keys
            )
            if not is_one:
                # Relative costs, or the busiest members would count most. A loss weighs more.
                usual = _timetable_costs(Simulation(task, count, scenario=member), keys)
                costs = (costs - usual) / np.maximum(np.abs(usual), 1e-9)
                costs = np.maximum(costs, LOSS_WEIGHT * costs)
            scores.append(costs)
        search.tell(list(zip(candidates, np.hstack(scores).mean(axis=1), strict=True)))
        means.append(search.mean.copy())
        if on_progress:
            on_progress("tuning", len(means) / generations)
    settled = np.mean(means[-max(1, generations // 10) :], axis=0)
    return {name: round(float(value), 3) for name, value in zip(start, settled, strict=True)}


def _load(source: AnySource) -> list[Scenario | ScenarioSet]:
    given = source if isinstance(source, list | tuple) and source else [source]
    sources = [load_scenarios(each) for each in given]
    for each in sources:
        if isinstance(each, ScenarioSet) and each.part != "training":
            raise InputError(
                f"Tuning uses training members, and these are {each.name}'s {each.part} members. "
                "Name the set itself."
            )
    kinds = {is_realistic(x): x.name for each in sources for x in _expected(each)}
    if len(kinds) > 1:
        raise InputError(
            f"{kinds[True]} has waiting doors, a limit on early running, changing headways or "
            f"shared track, and {kinds[False]} has none, so their rules have different gains. "
            "Tune them apart."
        )
    return sources


def _expected(source: Scenario | ScenarioSet) -> list[Scenario]:
    return [source] if isinstance(source, Scenario) else [x.scenario for x in source.played]


def _members(
    sources: Sequence[Scenario | ScenarioSet], random: np.random.Generator
) -> Iterator[Scenario]:
    """Each source in turn, and of a set a training member by chance."""
    for source in cycle(sources):
        if isinstance(source, Scenario):
            yield source
        else:
            yield source.member(source.pick(int(random.integers(source.count))))


def _rule_costs(
    simulation: Simulation, rule: BatchRule, gains: dict[str, Floats], keys: Array
) -> Floats:
    """By candidate and row."""
    step = simulation.reset(np.tile(keys, POPULATION))
    costs: Floats = np.zeros(len(step.outcomes))
    while not step.outcomes[0, IS_OVER]:
        step = simulation.step(rule.act(step.observations, gains))
        costs += step.outcomes[:, COST]
    return costs.reshape(POPULATION, len(keys))


def _timetable_costs(simulation: Simulation, keys: Array) -> Floats:
    step = simulation.reset(keys)
    while not step.outcomes[0, IS_OVER]:
        step = simulation.step(np.tile(timetable_action(simulation), (len(keys), 1)))
    return np.array([simulation.cost(row) for row in range(len(keys))])
