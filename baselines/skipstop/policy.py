"""Three ways to plan the expected day on the paper's model, and one that keeps planning."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from railgym.arrays import Array, Observation

from ..simple import Baseline
from ..sizes import is_large
from . import search
from .model import Plan, Prices, Problem, build_problem
from .railway import survey
from .ratios import expected_day
from .records import SKIP
from .search import Course
from .settings import LIGHT, DadpSettings, DaySettings, GaSettings, PlusSettings, SaSettings


class _Follower(Baseline):
    def _orders(self, plan: Plan) -> tuple[Array, bool]:
        """The plan's action, and whether the plant would refuse any of it. A refused skip becomes
        the timetable's dwell."""
        trains = self.simulation.plant.state().trains
        action = plan.at(trains["service"], trains["stop"]) * trains["owes_order"]
        may_skip = self.simulation.observe().masks.reshape(len(action), -1)[:, SKIP]
        refused = (action == SKIP) & (may_skip == 0)
        return action * ~refused, bool(refused.any())


class DayPlanner(_Follower, ABC):
    """Plans the expected day at its first decision, and then follows that plan on every day.

    `course` tells how the search went, and how much CPU it took.
    """

    def __init__(self, env: Any, settings: DaySettings) -> None:
        super().__init__(env)
        self._settings = settings
        self.plan: Plan | None = None
        self.course: Course | None = None

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._is_first_decision = True

    def __call__(self, observation: Observation) -> Array:
        plan = self.plan or self.plan_day()
        action, refused = self._orders(plan)
        cut_short = self._is_first_decision and self.course is not None and self.course.hit_limit
        self.fallbacks += refused or cut_short
        self._is_first_decision = False
        return action

    def plan_day(self, budget_s: float | None = None) -> Plan:
        """With `budget_s`, the search goes on for that much CPU, whatever its counts say."""
        settings, plant = self._settings, self.simulation.plant
        self.course = Course(settings.limit_s, budget_s)
        railway = survey(plant, skips=settings.skips, transfers=settings.coordination)
        problem = build_problem(railway, expected_day(plant.scenario), Prices.published())
        problem.seed(np.random.default_rng(settings.seed))
        self._search(problem, self.course)
        self.plan = problem.plan()
        return self.plan

    @abstractmethod
    def _search(self, problem: Problem, course: Course) -> None: ...


class Dadp(DayPlanner):
    """Decomposition by line, and approximate dynamic programming on each."""

    def __init__(self, env: Any, **settings: Any) -> None:
        self.settings = DadpSettings.of(settings)
        super().__init__(env, self.settings)

    def _search(self, problem: Problem, course: Course) -> None:
        search.decompose(problem, self.settings, course)


class Sa(DayPlanner):
    """Simulated annealing on the whole network."""

    def __init__(self, env: Any, **settings: Any) -> None:
        self.settings = SaSettings.of(settings)
        super().__init__(env, self.settings)

    def _search(self, problem: Problem, course: Course) -> None:
        search.anneal(problem, self.settings, course)


class Ga(DayPlanner):
    """A genetic algorithm on the whole network."""

    def __init__(self, env: Any, **settings: Any) -> None:
        self.settings = GaSettings.of(settings)
        super().__init__(env, self.settings)

    def _search(self, problem: Problem, course: Course) -> None:
        search.evolve(problem, self.settings, course)


class DadpPlus(_Follower):
    """At every step, improves the last plan from the present state, on the task's own cost."""

    def __init__(self, env: Any, **settings: Any) -> None:
        super().__init__(env)
        plant = self.simulation.plant
        self.settings = PlusSettings.of((LIGHT if is_large(plant.scenario) else {}) | settings)
        spread_s = self.settings.walk_spread_s * float(plant.state().clock["noisy"])
        self._prices = Prices.of_task(self.simulation.weights)
        self._railway = survey(
            plant,
            skips=self.settings.skips,
            transfers=self.settings.coordination,
            walk_errors_s=(-spread_s, 0.0, spread_s) if spread_s else (0.0,),
        )

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self.plan: Plan | None = None

    def __call__(self, observation: Observation) -> Array:
        settings, course = self.settings, Course(self.settings.limit_s)
        problem = build_problem(
            self._railway,
            self.simulation.plant,
            self._prices,
            lookahead_s=settings.lookahead_s,
            plan=self.plan,
        )
        problem.seed(self.random)
        search.shake(problem, settings.shaking, Course(settings.limit_s))
        search.decompose(problem, settings, course)
        self.plan = problem.plan()
        action, refused = self._orders(self.plan)
        self.fallbacks += refused or course.hit_limit
        return action
