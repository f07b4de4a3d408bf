"""The paper's controllers, as settings of one receding-horizon policy."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pydantic import PositiveInt

from railgym.arrays import Array, Bools, Floats, Ints, Observation

from ..highs import Limits
from ..journeys import trace_journeys
from ..options import Options, Share
from ..present import Present, read_present
from ..simple import Baseline, timetable_trains
from ..trunks.counts import Phases, best_counts
from ..trunks.outlook import read_outlook
from ..trunks.trunk import Trunk, find_trunks
from . import objective as objectives
from .demand import Factors, expected_arrivals, possible_days, true_arrivals
from .formulation import Answer, Day, solve_lines
from .model import Model, build_model, most_trains
from .objective import Objective
from .windows import lay_windows, phases_left

Solver = Callable[[Bools, Answer | None], Answer | None]


class Settings(Options):
    phases: PositiveInt = 4
    cost_to_go: bool = True
    distributed: bool = True
    rounds: PositiveInt = 4  # of exchange between the lines, at most
    stochastic: bool = False
    confidence: Share = 0.9  # theta of (47)
    clairvoyant: bool = False
    plus: bool = False
    limits: Limits = Limits()
    trials: PositiveInt = 2000  # plans tried for each trunk and decision


@dataclass(frozen=True, eq=False)
class Situation:
    """One decision's model, and the demand that it is solved for."""

    model: Model
    arrivals: Floats
    days: list[Factors]
    timetable: Ints
    objective: Callable[[Ints], Objective]  # around a plan


class FrequencyPolicy(Baseline):
    def __init__(self, env: Any, **settings: Any) -> None:
        super().__init__(env)
        self.settings = Settings.of(settings)
        self._scenario = scenario = self.simulation.scenario  # with the demand to plan for
        if self.settings.clairvoyant and scenario.counted is not None:
            self._scenario = replace(scenario, demand=scenario.counted)
        self._journeys = trace_journeys(self._scenario)
        self._trunks = find_trunks(self._scenario, self._journeys) if self.settings.plus else []

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self.plan: Ints | None = None
        self._planned_s = 0.0

    def __call__(self, observation: Observation) -> Array:
        timetable = self._timetable()
        plan, alone = self._carried_on(timetable), np.ones(len(timetable), bool)
        for trunk in self._trunks:
            plan[trunk.lines], alone[trunk.lines] = self._plan_trunk(trunk, timetable, plan), False
        if alone.any():
            plan = self._solve(plan, alone)
        self.plan, self._planned_s = plan, self.simulation.now_s()
        return plan[:, 0].copy()

    def _plan_trunk(self, trunk: Trunk, timetable: Ints, last: Ints) -> Ints:
        """Counts by phase cannot tell how lines interleave, so these get a finer model."""
        simulation, plant = self.simulation, self.simulation.plant
        present, step_s = read_present(plant), simulation.step_s
        level = present.demand_level
        if self.settings.clairvoyant:
            level = plant.state().depots["demand_factor"]
        level = level[plant.tables.platforms["line"]]
        outlook = read_outlook(trunk, simulation, present, level, step_s * last.shape[1])
        most = most_trains(self._scenario, step_s, last.shape[1], self._most_now())
        phases = Phases(step_s, timetable[trunk.lines], most[trunk.lines])
        starts = [timetable[trunk.lines], last[trunk.lines]]
        return best_counts(plant, outlook, phases, starts, self.settings.trials, self.random)

    def _solve(self, others: Ints, alone: Bools) -> Ints:
        """The MILP's plan for the lines `alone`. The rest keep to their rows of `others`."""
        situation = self.situation()
        start = situation.model.within_fleet(self._carried_on(situation.timetable))
        plan = np.where(alone[:, None], start, others)
        groups = np.eye(len(plan), dtype=bool)[alone] if self.settings.distributed else alone[None]
        answers: list[Answer | None] = [None] * len(groups)
        failed = False
        # Algorithms 1 and 2: all lines solve at once, then exchange, until no plan changes.
        with ThreadPoolExecutor(min(len(groups), os.cpu_count() or 1)) as threads:
            for _ in range(self.settings.rounds if len(groups) > 1 else 1):
                before, plan = plan, plan.copy()
                answers = list(threads.map(self._solver(situation, before), groups, answers))
                for lines, answer in zip(groups, answers, strict=True):
                    if answer and answer.is_optimal:
                        plan[lines] = answer.plan
                    else:
                        failed = True
                if (plan == before).all():
                    break
        self.fallbacks += failed
        return plan

    def situation(self) -> Situation:
        simulation, settings, journeys = self.simulation, self.settings, self._journeys
        scenario, present = self._scenario, read_present(simulation.plant)
        windows = lay_windows(
            scenario, journeys, present, simulation.step_s, settings.phases, settings.plus
        )
        model = build_model(scenario, journeys, present, windows, self._most_now())

        if settings.clairvoyant:
            arrivals = true_arrivals(simulation.plant, journeys, windows, present.now_s)
        else:
            arrivals = expected_arrivals(scenario, journeys, windows, present.now_s)
            if settings.plus:
                line = simulation.plant.tables.platforms["line"][scenario.network.platform]
                arrivals *= np.repeat(present.demand_level[line], windows.shape[1])
        price = simulation.weights["train_km"]

        def objective(plan: Ints) -> Objective:
            if not settings.plus:
                return objectives.published(scenario, model, price, settings.cost_to_go)
            comers = arrivals + model.predict(plan, arrivals).transfers
            return objectives.experienced(scenario, journeys, model, price, plan, comers)

        timetable = model.within_fleet(self._timetable())
        return Situation(model, arrivals, self._days(present), timetable, objective)

    def _most_now(self) -> Ints:
        masks = self.simulation.observe().masks
        return np.asarray(masks.reshape(-1, self.simulation.team.choices).sum(axis=1) - 1)

    def _timetable(self) -> Ints:
        simulation, settings = self.simulation, self.settings
        now_s, step_s, phases = simulation.now_s(), simulation.step_s, settings.phases
        if settings.plus:
            phases = phases_left(self._scenario, now_s, step_s, phases)
        first = round(now_s / step_s)
        return np.column_stack([timetable_trains(simulation, first + k) for k in range(phases)])

    def _days(self, present: Present) -> list[Factors]:
        noise = self.simulation.scenario.spec.noise
        if not (self.settings.stochastic and present.demand_spread.any()):
            return possible_days(0.0, 0.0)
        if self.settings.plus:  # what doubt is left after today's arrivals so far
            return possible_days(0.0, float(present.demand_spread.max()))
        return possible_days(noise.day_sd, noise.line_sd)

    def _carried_on(self, timetable: Ints) -> Ints:
        """The rest of the last plan, then the timetable. It is also the fallback."""
        plan = timetable.copy()
        if (
            self.plan is not None
            and self.simulation.now_s() == self._planned_s + self.simulation.step_s
        ):
            rest = self.plan[:, 1 : 1 + plan.shape[1]]
            plan[:, : rest.shape[1]] = rest
        return plan

    def _solver(self, situation: Situation, plan: Ints) -> Solver:
        """The problem of some lines while the others keep to `plan`."""
        model, settings = situation.model, self.settings
        objective = situation.objective(plan)
        # A neighbour's local scenarios are reduced to one: their mean.
        exchanged = [
            model.predict(plan, x.shared * situation.arrivals).boarded for x in situation.days
        ]
        platforms = self.simulation.plant.tables.platforms[
            self.simulation.scenario.network.platform
        ]
        comfortable = np.repeat(platforms["capacity"], model.windows.shape[1])

        def solve(lines: Bools, earlier: Answer | None) -> Answer | None:
            days = []
            for factors, boarded in zip(situation.days, exchanged, strict=True):
                for factor, chance in factors.local:
                    arrivals = (
                        factors.shared * situation.arrivals * np.where(lines[model.line], factor, 1)
                    )
                    longest = None
                    if settings.stochastic:
                        usual = model.predict(situation.timetable, arrivals).left
                        longest = comfortable + usual
                    days.append(Day(chance, arrivals, boarded, longest))
            confidence = settings.confidence * settings.stochastic
            return solve_lines(model, objective, lines, days, settings.limits, confidence, earlier)

        return solve
