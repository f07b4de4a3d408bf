"""Finds the fixed actions: average the rule, search from there, and keep what proves itself."""

import numpy as np
from pydantic import NonNegativeInt

from railgym.arrays import Array, Bools

from ..options import Options
from ..planner.bases import Contest, choose
from ..planner.plans import Plan
from ..planner.search import Search
from ..planner.settings import Settings, step_work
from .averaging import fixed_actions, mean_plan, record_orders
from .days import Days

_STREAM = 5  # with the seed, a stream that no env and no other policy draws from
_RULE_DAYS, _TIMING_DAYS = 8, 12
_FINAL_DAYS, _AMPLE_FINAL_DAYS = 8, 32
_CAUTION = 2.0  # standard errors by which the plan must beat the timetable
_MOST_WORK = 16_000_000  # in steps times `step_work`
_LEAST_STEPS = 3000
_AMPLE_DAYS = 500  # where the work pays for so many, comparisons take more days


class PlanSettings(Options):
    days: NonNegativeInt | None = None  # that the search may simulate. By default, by size
    seed: NonNegativeInt = 0


def find_actions(days: Days, settings: PlanSettings) -> Array:
    """By step: the flat action."""
    random = np.random.default_rng(np.random.SeedSequence(settings.seed, spawn_key=(_STREAM,)))

    def keys(count: int) -> Array:
        return np.asarray(random.bit_generator.random_raw(1 if days.is_certain else count))

    affordable = int(_MOST_WORK / (step_work(days.simulation) * days.steps))
    is_ample = affordable > _AMPLE_DAYS
    enough = max((2 * len(days.grid.line)) ** 2, _LEAST_STEPS // days.steps)  # for so many stops
    most_days = min(enough, affordable)
    ruled = record_orders(days, lambda seen, now_s, _: days.ruled(seen, now_s), keys(_RULE_DAYS))
    plan = mean_plan(days, ruled)
    usual, nowhere = days.acting(days.steering.no_departures()), days.trunks.everywhere(False)
    contest = Contest(days.acting(plan), usual, days.steps, caution=0.0)
    plan = _only(days, plan, choose(days, contest, nowhere, keys(2), keys(2)))
    plan = _improve(days, plan, most_days if settings.days is None else settings.days, random)
    actions = fixed_actions(days, record_orders(days, days.acting(plan), keys(_TIMING_DAYS)))

    # So far each train has known its stop. These days are the first that are truly blind.
    step_s = days.simulation.step_s
    contest = Contest(
        lambda _, at_s, __: actions[round(at_s / step_s)], usual, days.steps, _CAUTION
    )
    kept = choose(
        days, contest, nowhere, keys(2), keys(_AMPLE_FINAL_DAYS if is_ample else _FINAL_DAYS)
    )
    timetable = np.array([days.timetabled(step * step_s) for step in range(days.steps)])
    return np.where(days.trunks.by_action(kept), actions, timetable)


def _only(days: Days, plan: Plan, kept: Bools) -> Plan:
    """The plan for some levers and trunks, and the timetable for the rest."""
    trunk = days.trunks.of_line[days.grid.line].repeat(days.grid.shape[1])
    return {
        part: plan[part] * kept[index, trunk]
        for index, lever in enumerate(days.trunks.levers)
        for part in lever.split("_or_")
    }


def _improve(days: Days, plan: Plan, most_days: int, random: np.random.Generator) -> Plan:
    simulation, whole_s = days.simulation, days.simulation.scenario.horizon_s
    pairs, forecasts = (16, 4) if most_days > _AMPLE_DAYS else (6, 2)
    settings = Settings(horizon_s=whole_s, line_horizon_s=whole_s, pairs=pairs, forecasts=forecasts)
    if not simulation.task.trains:
        # What a service or a quota is worth turns on the day's demand, so few days would mislead.
        settings = settings.changed(forecasts=2 * forecasts, caution=1.0)
    search = Search(simulation, days, settings, random)
    search.plan = plan
    search.spend(most_days * days.steps)
    return search.plan
