"""Searches without noise, scored in the paper's model, as its own tables are."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np

from railgym.arrays import Floats
from railgym.baselines.skipstop.adp import LookupTable
from railgym.baselines.skipstop.model import Plan, Prices, Problem, build_problem
from railgym.baselines.skipstop.policy import OpenLoopPlanner
from railgym.baselines.skipstop.railway import Railway, survey
from railgym.baselines.skipstop.ratios import expected_episode
from railgym.baselines.skipstop.records import SKIP
from railgym.baselines.skipstop.search import Course
from railgym.baselines.skipstop.settings import DadpSettings
from railgym.envs.single import MetroEnv
from railgym.policies import make_policy
from railgym.scenario import Scenario
from railgym.scenario.scenario import BUNDLED, FILE_NAME, build_scenario, read_toml
from railgym.tasks.papers.skipstop import CROWDING_WEIGHT, SKIP_WEIGHT

from ...evaluation.episode import Episode, Runner
from ...evaluation.scores import ProgressCallback

ENV_ID = "Metro-SkipStop-v0"
TIMETABLE = Plan(np.array([-1]), np.zeros(1, np.int8))
_LATE_PASSES = 50
Options = Mapping[str, Any]


class Terms(NamedTuple):
    """The parts of the objective (25), each by line."""

    waiting_s: Floats
    crowding: Floats
    skips: Floats
    objective: Floats


class Searched(NamedTuple):
    plan: Plan
    course: Course
    terms: Terms


@dataclass(frozen=True, eq=False)
class Case:
    """One planning problem. No search of it is made twice.

    Args:
        name: For the tables.
        scenario: Its expected demand is planned for.
        trains: The paper's number of trains on each line, or None for the whole episode.
        seeds: Of the searches.
        options: By policy, those that all its searches of this case take.
        on_progress: Takes a policy's name and the share of its searches that is done.
    """

    name: str
    scenario: Scenario
    trains: int | None
    seeds: Sequence[int]
    options: Mapping[str, Options] = field(default_factory=dict)
    on_progress: ProgressCallback | None = None
    _searched: dict[str, Searched] = field(default_factory=dict, init=False, repr=False)

    def search(self, policy: str, **options: Any) -> list[Searched]:
        """Once with each seed."""
        found = []
        for seed in self.seeds:
            given = {**self.options.get(policy, {}), **options, "trains": self.trains, "seed": seed}
            if (key := repr((policy, sorted(given.items())))) not in self._searched:
                self._searched[key] = self._search(policy, given)
            found.append(self._searched[key])
            if self.on_progress:
                self.on_progress(f"{self.name}: {policy}", len(found) / len(self.seeds))
        return found

    def _search(self, policy: str, options: Options) -> Searched:
        env = MetroEnv(ENV_ID, scenario=self.scenario, noise=False)
        planner = cast(OpenLoopPlanner, make_policy(policy, env, **options))
        plan = planner.plan_episode()
        return Searched(plan, cast(Course, planner.course), self.terms(plan))

    @cached_property
    def timetable(self) -> Terms:
        return self.terms(TIMETABLE)

    @cached_property
    def _railway(self) -> Railway:
        return survey(expected_episode(self.scenario))

    def problem(self, prices: Prices, plan: Plan = TIMETABLE) -> Problem:
        episode = expected_episode(self.scenario)
        return build_problem(self._railway, episode, prices, trains=self.trains, plan=plan)

    def terms(self, plan: Plan) -> Terms:
        """With everyone who changes lines, whether or not the search knew of them."""
        by_line = []
        for prices in Prices(), Prices.published():
            problem = self.problem(prices, plan)
            problem.evaluate()
            line = problem.model.calls["line"]
            by_line.append(np.bincount(line, problem.model.outcomes["cost"][: len(line)]))
        waiting_s, objective = by_line
        skips = np.bincount(line, problem.model.plan[: len(line)] == SKIP)
        crowding = (objective - waiting_s - SKIP_WEIGHT * skips) / CROWDING_WEIGHT
        return Terms(*np.array([waiting_s, crowding, skips, objective], np.float64))

    def run(self, plan: Plan) -> Episode:
        """In the simulator, without noise."""
        runner = Runner(ENV_ID, "dadp", scenario=self.scenario, noise=False, record_stops=True)
        cast(OpenLoopPlanner, runner.policy).plan = plan
        return runner.run(0)

    def late_passes(self, **options: Any) -> float:
        """The lines' objective in the last passes of Algorithm 2's first round, on average."""
        settings = DadpSettings.of({**self.options.get("dadp", {}), **options})
        problem = self.problem(Prices.published())
        problem.seed(np.random.default_rng(self.seeds[0]))
        solve_line = LookupTable(problem, settings)
        passes = np.empty((len(problem.lines), settings.passes))
        for (first, end), history in zip(problem.lines, passes, strict=True):
            solve_line(first, end, history)
        return float(passes[:, -_LATE_PASSES:].mean(axis=1).sum())


def totals(searches: Sequence[Searched], term: str = "objective") -> list[float]:
    """Over the lines, by search."""
    return [float(getattr(each.terms, term).sum()) for each in searches]


def varied(name: str, start: str, peak_load: float) -> Scenario:
    """A bundled scenario that starts at another time, with its demand scaled."""
    document = read_toml(BUNDLED / name / FILE_NAME)
    demand = document["demand"] | {"peak_load": peak_load}
    return build_scenario(document | {"start": start, "demand": demand})
