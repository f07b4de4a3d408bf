"""Tunes the gains of a task's rules by CMA-ES, on training days alone."""

import numpy as np

from railgym.arrays import Floats
from railgym.baselines.rules.policy import BatchRule, untuned_gains
from railgym.errors import needs_extra
from railgym.scenario import ScenarioSource
from railgym.tasks import Simulation, get_task
from railgym.tasks.roles.stepping import COST, IS_OVER

from .evaluation import ProgressCallback

POPULATION = 24
DAYS = 6  # for each generation, and fresh ones each time, so that no day is learnt by heart
FIRST_SPREAD = 0.25


def tune_rule(
    env_id: str,
    scenario: ScenarioSource | None = None,
    generations: int = 100,
    seed: int = 0,
    on_progress: ProgressCallback | None = None,
) -> dict[str, float]:
    with needs_extra("train", "Tuning"):
        from cmaes import CMA

    simulation = Simulation(get_task(env_id), POPULATION * DAYS, scenario=scenario)
    start = untuned_gains(simulation)
    search = CMA(np.array([*start.values()]), FIRST_SPREAD, seed=seed, population_size=POPULATION)
    # A stream that no `reset(seed=...)` starts, so no evaluation seed meets these days.
    days = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(2,)))
    rule, means = BatchRule(simulation), []
    for _ in range(generations):
        candidates = np.array([search.ask() for _ in range(POPULATION)])
        columns = np.repeat(candidates, DAYS, axis=0).T[:, :, None]
        gains = dict(zip(start, columns, strict=True))
        step = simulation.reset(np.tile(days.bit_generator.random_raw(DAYS), POPULATION))
        costs: Floats = np.zeros(POPULATION * DAYS)
        while not step.outcomes[0, IS_OVER]:
            step = simulation.step(rule.act(step.observations, gains))
            costs += step.outcomes[:, COST]
        search.tell(
            list(zip(candidates, costs.reshape(POPULATION, DAYS).mean(axis=1), strict=True))
        )
        means.append(search.mean.copy())
        if on_progress:
            on_progress("tuning", len(means) / generations)
    settled = np.mean(means[-max(1, generations // 10) :], axis=0)
    return {name: round(float(value), 3) for name, value in zip(start, settled, strict=True)}
