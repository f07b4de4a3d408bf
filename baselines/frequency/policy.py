"""The paper's controllers, as settings of one receding-horizon policy."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import PositiveInt

from railgym.arrays import Array, Bools, Floats, Ints, Observation

from ..highs import Limits
from ..journeys import trace_journeys
from ..options import Options, Share
from ..present import Present, read_present
from ..simple import Baseline, timetable_trains
from . import objective as objectives
from .demand import Factors, expected_arrivals, possible_days, true_arrivals
from .formulation import Answer, Day, solve_lines
from .model import Model, build_model
from .objective import Objective
from .windows import lay_windows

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
        self._journeys = trace_journeys(self.simulation.scenario)

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self.plan: Ints | None = None
        self._planned_s = 0.0

    def __call__(self, observation: Observation) -> Array:
        situation = self.situation()
        plan = self._starting_plan(situation)
        count = len(plan)
        groups = (
            np.eye(count, dtype=bool) if self.settings.distributed else np.ones((1, count), bool)
        )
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
        self.plan, self._planned_s = plan, self.simulation.now_s()
        return plan[:, 0].copy()

    def situation(self) -> Situation:
        simulation, settings, journeys = self.simulation, self.settings, self._journeys
        scenario, present = simulation.scenario, read_present(simulation.plant)
        windows = lay_windows(scenario, present, simulation.step_s, settings.phases, settings.plus)
        most_now = simulation.observe().masks.reshape(-1, simulation.team.choices).sum(axis=1) - 1
        model = build_model(scenario, journeys, present, windows, most_now)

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

        phase = round(present.now_s / simulation.step_s)
        timetable = [timetable_trains(simulation, phase + k) for k in range(windows.phases)]
        timetable_plan = model.within_fleet(np.column_stack(timetable))
        return Situation(model, arrivals, self._days(present), timetable_plan, objective)

    def _days(self, present: Present) -> list[Factors]:
        noise = self.simulation.scenario.spec.noise
        if not (self.settings.stochastic and present.demand_spread.any()):
            return possible_days(0.0, 0.0)
        if self.settings.plus:  # what doubt is left after today's arrivals so far
            return possible_days(0.0, float(present.demand_spread.max()))
        return possible_days(noise.day_sd, noise.line_sd)

    def _starting_plan(self, situation: Situation) -> Ints:
        """The rest of the last plan, then the timetable. It is also the fallback."""
        plan = situation.timetable.copy()
        if (
            self.plan is not None
            and self.simulation.now_s() == self._planned_s + self.simulation.step_s
        ):
            rest = self.plan[:, 1 : 1 + plan.shape[1]]
            plan[:, : rest.shape[1]] = rest
        return situation.model.within_fleet(plan)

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
