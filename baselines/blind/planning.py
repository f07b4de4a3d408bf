"""Finds the fixed actions: average the rule, search from there, and keep what proves itself."""

import numpy as np
from pydantic import NonNegativeInt

from railgym.arrays import Array, Bools

from ..options import Options
from ..planner.bases import choose_levers
from ..planner.plans import Plan
from ..planner.search import Search
from ..planner.settings import Settings, network_size
from .averaging import fixed_actions, mean_plan, record_orders
from .days import Days

_STREAM = 5  # with the seed, a stream that no env and no other policy draws from
_RULE_DAYS, _TIMING_DAYS, _FINAL_DAYS = 8, 12, 8
_CAUTION = 2.0  # standard errors by which the plan must beat the timetable
_DAYS_PER_STOP = 60


class PlanSettings(Options):
    days: NonNegativeInt | None = None  # that the search may simulate. By default, by size
    seed: NonNegativeInt = 0


def find_actions(days: Days, settings: PlanSettings) -> Array:
    """By step: the flat action."""
    random = np.random.default_rng(np.random.SeedSequence(settings.seed, spawn_key=(_STREAM,)))

    def keys(count: int) -> Array:
        return np.asarray(random.bit_generator.random_raw(1 if days.is_certain else count))

    ruled = record_orders(days, lambda seen, now_s, _: days.ruled(seen, now_s), keys(_RULE_DAYS))
    plan = mean_plan(days, ruled)
    plan = _only(days, plan, choose_levers(days, days.acting(plan), keys(2), keys(2), days.steps))
    plan = _improve(days, plan, settings.days, random)
    actions = fixed_actions(days, record_orders(days, days.acting(plan), keys(_TIMING_DAYS)))

    # So far each train has known its stop. These days are the first that are truly blind.
    step_s = days.simulation.step_s
    kept = choose_levers(
        days,
        lambda _, now_s, __: actions[round(now_s / step_s)],
        keys(2),
        keys(_FINAL_DAYS),
        days.steps,
        _CAUTION,
    )
    usual = np.array([days.timetabled(step * step_s) for step in range(days.steps)])
    return np.where(days.trunks.by_action(kept), actions, usual)


def _only(days: Days, plan: Plan, kept: Bools) -> Plan:
    """The plan for some levers and trunks, and the timetable for the rest."""
    trunk = days.trunks.of_line[days.grid.line].repeat(days.grid.shape[1])
    return {
        part: plan[part] * kept[index, trunk]
        for index, lever in enumerate(days.trunks.levers)
        for part in lever.split("_or_")
    }


def _improve(days: Days, plan: Plan, most_days: int | None, random: np.random.Generator) -> Plan:
    simulation = days.simulation
    if most_days is None:
        work = network_size(simulation) * days.steps
        most_days = int(min(_DAYS_PER_STOP * len(days.grid.line), WORK[bool(simulation.task.phase_s)] / work))
    whole_s = simulation.scenario.horizon_s
    pairs, forecasts = (16, 4) if most_days > 500 else (6, 2)
    settings = Settings(horizon_s=whole_s, line_horizon_s=whole_s, pairs=pairs, forecasts=forecasts)
    search = Search(simulation, days, settings, random)
    search.plan = plan
    search.spend(most_days * days.steps)
    return search.plan
WORK=[7e8,8e7]
