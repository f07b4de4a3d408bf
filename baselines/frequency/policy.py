"""The paper's controllers, as settings of one receding-horizon policy."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from railgym.arrays import Array, Bools, Floats, Ints, Observation
from railgym.machine import core_count

from ..journeys import trace_journeys
from ..present import Present, read_present
from ..simple import Baseline, timetable_trains
from ..trunks.counts import Phases, best_counts
from ..trunks.outlook import read_outlook
from ..trunks.trunk import Trunk, find_trunks
from . import objective as objectives
from .demand import Factors, expected_arrivals, possible_demands, true_arrivals
from .descent import descend, doors_bind
from .formulation import Answer, DemandCase, solve_lines
from .model import Model, build_model, most_trains
from .objective import Objective
from .search import can_search, search_line
from .settings import Settings
from .windows import lay_windows, phases_left

Solver = Callable[[Bools, Answer | None], Answer | None]
QueueLimit = Callable[[tuple[bool, ...], float, float], Floats | None]


@dataclass(frozen=True, eq=False)
class Situation:
    """One decision's model, and the demand that it is solved for."""

    model: Model
    arrivals: Floats
    cases: list[Factors]
    timetable: Ints
    objective: Callable[[Ints], Objective]  # around a plan

    def has_door_queue(self, plan: Ints) -> bool:
        model = self.model
        return bool(model.doors and model.door_queues(model.predict(plan, self.arrivals)).any())

    def scaled_arrivals(self, lines: Bools, shared: float, local: float) -> Floats:
        """In a global scenario, with a local one on `lines`."""
        return np.asarray(shared * self.arrivals * np.where(lines[self.model.line], local, 1))


class FrequencyPolicy(Baseline):
    """Chooses each line's trains for the next few phases, and orders the first.

    Args:
        env: One `Metro-DKRH-v0` env.
        **settings: Fields of `Settings`. The defaults give `dkrh`.
    """

    def __init__(self, env: Any, **settings: Any) -> None:
        super().__init__(env)
        self.settings = Settings.of(settings)
        self._scenario = scenario = self.simulation.scenario  # with the demand to plan for
        if self.settings.clairvoyant and scenario.counted is not None:
            self._scenario = replace(scenario, demand=scenario.counted)
        self._journeys = trace_journeys(self._scenario)
        self._trunks = find_trunks(self._scenario, self._journeys) if self.settings.plus else []
        self._to_go_s = None
        if self.settings.cost_to_go and not self.settings.plus:
            self._to_go_s = scenario.routes.remaining_s
            if not self.settings.transfer_waits:
                self._to_go_s = objectives.travel_times_s(scenario, self._journeys)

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
        """The model's plan for the lines `alone`. The rest keep to their rows of `others`."""
        situation = self.situation()
        start = situation.model.within_fleet(self._carried_on(situation.timetable))
        plan = np.where(alone[:, None], start, others)
        groups = np.eye(len(plan), dtype=bool)[alone] if self.settings.distributed else alone[None]
        answers: list[Answer | None] = [None] * len(groups)
        failed, longest = False, self._longest_queues(situation)
        # Algorithms 1 and 2: all lines solve at once, then exchange, until no plan changes.
        with ThreadPoolExecutor(min(len(groups), core_count())) as threads:
            for _ in range(self.settings.rounds):
                before, plan = plan, plan.copy()
                solve = self._solver(situation, longest, before)
                answers = list(threads.map(solve, groups, answers))
                for lines, answer in zip(groups, answers, strict=True):
                    if answer and answer.is_finished:
                        plan[lines] = answer.plan
                    else:
                        failed = True
                if (plan == before).all():
                    break
                # A lone problem changes only by the doors' cost-to-go, which follows the plan.
                if len(groups) == 1 and not situation.has_door_queue(plan):
                    break
        self.fallbacks += failed
        return plan

    def situation(self) -> Situation:
        simulation, settings, journeys = self.simulation, self.settings, self._journeys
        scenario, present = self._scenario, read_present(simulation.plant)
        windows = lay_windows(
            scenario, journeys, present, simulation.step_s, settings.phases, settings.plus
        )
        model = build_model(
            scenario, journeys, present, windows, self._most_now(), settings.knows_doors
        )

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
                return objectives.published(scenario, model, price, self._to_go_s)
            return objectives.experienced(scenario, journeys, model, price, plan, arrivals)

        timetable = model.within_fleet(self._timetable())
        return Situation(model, arrivals, self._cases(present), timetable, objective)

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

    def _cases(self, present: Present) -> list[Factors]:
        noise = self.simulation.scenario.spec.noise
        counts = self.settings.global_scenarios, self.settings.local_scenarios
        if not (self.settings.stochastic and present.demand_spread.any()):
            return possible_demands(0.0, 0.0)
        if self.settings.plus:  # what doubt is left after today's arrivals so far
            return possible_demands(0.0, float(present.demand_spread.max()), *counts)
        return possible_demands(noise.day_sd, noise.line_sd, *counts)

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

    def _longest_queues(self, situation: Situation) -> QueueLimit:
        """The limits of (47), which the paper leaves open. At the peak no plan clears the
        platforms, so they count from the queues that the timetable would leave."""
        model, settings = situation.model, self.settings
        platforms = self.simulation.plant.tables.platforms[self._scenario.network.platform]
        more = np.repeat(settings.queue_limit * platforms["capacity"], model.windows.shape[1])

        @cache
        def longest(lines: tuple[bool, ...], shared: float, local: float) -> Floats | None:
            if not (settings.stochastic and settings.confidence):
                return None
            arrivals = situation.scaled_arrivals(np.array(lines), shared, local)
            return np.asarray(more + model.predict(situation.timetable, arrivals).left)

        return longest

    def _solver(self, situation: Situation, longest: QueueLimit, plan: Ints) -> Solver:
        """The problem of some lines while the others keep to `plan`."""
        model, settings = situation.model, self.settings
        objective, confidence = situation.objective(plan), settings.confidence * settings.stochastic
        # A neighbour's local scenarios are reduced to one: their mean.
        exchanged = [
            model.predict(plan, x.shared * situation.arrivals).boarded for x in situation.cases
        ]

        def solve(lines: Bools, earlier: Answer | None) -> Answer | None:
            cases = [
                DemandCase(
                    chance,
                    situation.scaled_arrivals(lines, factors.shared, local),
                    boarded,
                    longest(tuple(lines), factors.shared, local),
                )
                for factors, boarded in zip(situation.cases, exchanged, strict=True)
                for local, chance in factors.local
            ]
            if settings.solver == "search" and can_search(model, objective, lines, cases):
                return search_line(model, objective, lines, cases, confidence, plan)
            trains, seats = plan[lines], replace(model, doors=None)
            if not doors_bind(model, lines, cases, trains):
                limits = settings.limits
                answer = solve_lines(seats, objective, lines, cases, limits, confidence, earlier)
                if answer is None or not doors_bind(model, lines, cases, answer.plan):
                    return answer
                trains = answer.plan
            return descend(model, objective, lines, cases, confidence, trains)

        return solve
