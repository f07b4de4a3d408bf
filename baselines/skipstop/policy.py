"""Four ways to plan the expected episode on the paper's model, and one that keeps planning."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from railgym.arrays import Array, Observation

from ..simple import Baseline
from ..sizes import is_large
from . import adp, descent, search
from .model import Plan, Prices, Problem, build_problem
from .railway import survey
from .ratios import expected_episode
from .records import SKIP
from .search import Course
from .settings import (
    LIGHT,
    DadpSettings,
    DescentSettings,
    GaSettings,
    OpenLoopSettings,
    PlusSettings,
    SaSettings,
)


class _Follower(Baseline):
    def _orders(self, plan: Plan) -> tuple[Array, bool]:
        """The plan's action, and whether the plant would refuse any of it. A refused skip becomes
        the timetable's dwell."""
        trains = self.simulation.plant.state().trains
        action = plan.at(trains["service"], trains["stop"]) * trains["owes_order"]
        may_skip = self.simulation.observe().masks.reshape(len(action), -1)[:, SKIP]
        refused = (action == SKIP) & (may_skip == 0)
        return action * ~refused, bool(refused.any())


class OpenLoopPlanner(_Follower, ABC):
    """Plans the expected episode at its first decision, and follows that plan in every episode.

    `course` tells how the search went, and how much CPU it took.
    """

    def __init__(self, env: Any, settings: OpenLoopSettings) -> None:
        super().__init__(env)
        self._settings = settings
        self.plan: Plan | None = None
        self.course: Course | None = None

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._is_first_decision = True

    def __call__(self, observation: Observation) -> Array:
        plan = self.plan or self.plan_episode()
        action, refused = self._orders(plan)
        cut_short = self._is_first_decision and self.course is not None and self.course.hit_limit
        self.fallbacks += refused or cut_short
        self._is_first_decision = False
        return action

    def plan_episode(self) -> Plan:
        settings, plant = self._settings, self.simulation.plant
        self.course = Course(settings.limit_s)
        railway = survey(
            plant,
            skips=settings.skips,
            transfers=settings.coordination,
            expects_delays=settings.expects_delays,
            slack_s=settings.slack_s,
            walk_spread_s=settings.walk_spread_s,
        )
        episode = expected_episode(plant.scenario)
        problem = build_problem(railway, episode, Prices.published(), trains=settings.trains)
        problem.seed(np.random.default_rng(settings.seed))
        self._search(problem, self.course)
        self.plan = problem.plan()
        return self.plan

    @abstractmethod
    def _search(self, problem: Problem, course: Course) -> None: ...


class Dadp(OpenLoopPlanner):
    """The paper's method: decomposition by line, and approximate dynamic programming on each.

    Args:
        env: A `Metro-SkipStop-v0`.
        **settings: See `DadpSettings`.
    """

    def __init__(self, env: Any, **settings: Any) -> None:
        self.settings = DadpSettings.of(settings)
        super().__init__(env, self.settings)

    def _search(self, problem: Problem, course: Course) -> None:
        search.decompose(problem, adp.LookupTable(problem, self.settings), self.settings, course)


class TrainDescent(OpenLoopPlanner):
    """The same decomposition, with a local search of ours that changes one train at a time.

    Args:
        env: A `Metro-SkipStop-v0`.
        **settings: See `DescentSettings`.
    """

    def __init__(self, env: Any, **settings: Any) -> None:
        self.settings = DescentSettings.of(settings)
        super().__init__(env, self.settings)

    def _search(self, problem: Problem, course: Course) -> None:
        solver = descent.line_solver(problem, self.settings)
        search.decompose(problem, solver, self.settings, course)


class Sa(OpenLoopPlanner):
    """Simulated annealing on the whole network.

    Args:
        env: A `Metro-SkipStop-v0`.
        **settings: See `SaSettings`.
    """

    def __init__(self, env: Any, **settings: Any) -> None:
        self.settings = SaSettings.of(settings)
        super().__init__(env, self.settings)

    def _search(self, problem: Problem, course: Course) -> None:
        search.anneal(problem, self.settings, course)


class Ga(OpenLoopPlanner):
    """A genetic algorithm on the whole network.

    Args:
        env: A `Metro-SkipStop-v0`.
        **settings: See `GaSettings`.
    """

    def __init__(self, env: Any, **settings: Any) -> None:
        self.settings = GaSettings.of(settings)
        super().__init__(env, self.settings)

    def _search(self, problem: Problem, course: Course) -> None:
        search.evolve(problem, self.settings, course)


class DadpPlus(_Follower):
    """At every step, improves the last plan from the present state, on the task's own cost.

    It anneals briefly, and then makes a round of `TrainDescent`'s search.

    Args:
        env: A `Metro-SkipStop-v0`.
        **settings: See `PlusSettings`.
    """

    def __init__(self, env: Any, **settings: Any) -> None:
        super().__init__(env)
        plant = self.simulation.plant
        self.settings = PlusSettings.of((LIGHT if is_large(plant.scenario) else {}) | settings)
        self._prices = Prices.of_task(self.simulation.weights)
        self._railway = survey(
            plant,
            skips=self.settings.skips,
            transfers=self.settings.coordination,
            walk_spread_s=self.settings.walk_spread_s,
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
        search.decompose(problem, descent.line_solver(problem, settings), settings, course)
        self.plan = problem.plan()
        action, refused = self._orders(self.plan)
        self.fallbacks += refused or course.hit_limit
        return action
