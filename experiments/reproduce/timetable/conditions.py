"""The paper's case study on one of our scenarios, and the conditions between it and our task."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from railgym.arrays import Array
from railgym.scenario import Scenario
from railgym.scenario.demand import Demand
from railgym.scenario.timetable import build_timetable
from railgym.tasks.papers.timetable import ZETA

from ...evaluation import REFERENCE, Episode, ProgressCallback
from ..comparing import labelled
from ..trials import Outcome, Trial

ENV = "Metro-Timetable-v1"
# The least dwell of Table III, and the zeta with which plans are scored.
PUBLISHED: dict[str, Any] = {"min_dwell_share": 0.0, "zeta": ZETA}


def cycle_s(scenario: Scenario) -> float:
    return min(line.headway_s for line in scenario.spec.lines)


def without_door_limit(scenario: Scenario) -> Scenario:
    lines = tuple(x.model_copy(update={"door_flow_per_s": None}) for x in scenario.spec.lines)
    return scenario.with_keys(lines=lines)


def without_disturbances(scenario: Scenario) -> Scenario:
    """Demand is still drawn."""
    return scenario.with_keys(
        noise=scenario.spec.noise.model_copy(update={"run_s": 0.0, "dwell_s": 0.0})
    )


def excerpt(scenario: Scenario, first: int, cycles: int) -> Scenario:
    """An episode of these cycles alone. The earlier ones become part of the warm-up."""
    spec, demand = scenario.spec, scenario.demand
    skipped_s, length_s = (round(count * cycle_s(scenario)) for count in (first, cycles))
    start, warmup_s = spec.start + skipped_s, spec.warmup_s + skipped_s
    spec = spec.model_copy(update={"start": start, "end": start + length_s, "warmup_s": warmup_s})
    edges_s = np.union1d(np.minimum(demand.edges_s - skipped_s, length_s), [0.0])
    period = np.searchsorted(demand.edges_s, edges_s[:-1] + skipped_s, "right") - 1
    demand = Demand(edges_s, demand.per_s[period])
    timetable = build_timetable(spec, scenario.network, scenario.routes, demand)
    return replace(scenario, spec=spec, demand=demand, timetable=timetable)


class Study:
    """The closed loop of Section VI-C: the controller takes over from the timetable for `cycles`
    cycles, with no door limit. One more cycle is run, so that late calls are made too.

    The paper has one demand, which its controller knows. To get intervals, each seed scales the
    expected demand to the number of passengers that it draws, and the controller knows that.
    """

    def __init__(
        self,
        scenario: Scenario,
        first: int,
        cycles: int,
        seeds: Sequence[int],
        on_progress: ProgressCallback,
    ) -> None:
        self.scenario = excerpt(without_door_limit(scenario), first, cycles + 1)
        self.cycles, self.seeds = cycles, seeds
        self._on_progress = labelled(on_progress, "The paper's conditions")
        self.disturbed = Trial(ENV, self.scenario, on_progress=labelled(on_progress, "Disturbed"))
        self.uncertain = Trial(
            ENV,
            without_disturbances(self.scenario),
            on_progress=labelled(on_progress, "Uncertain demand"),
        )
        demand = self.scenario.demand
        expected = demand.trips(np.array([0.0, self.scenario.horizon_s])).sum()
        self.known = {
            x.seed: replace(
                self.scenario,
                demand=replace(demand, per_s=demand.per_s * x.ledger["arrived"] / expected),
            )
            for x in self.uncertain.run(REFERENCE, seeds).episodes
        }
        self._trials = {seed: Trial(ENV, known, noise=False) for seed, known in self.known.items()}

    def run_each(self, policy: str, **options: Any) -> list[Outcome]:
        """Under the paper's conditions, seed by seed."""
        outcomes = []
        for seed, trial in self._trials.items():
            outcomes.append(self.by_schedule(trial.run(policy, [seed], **options)))
            self._on_progress(policy, len(outcomes) / len(self.seeds))
        return outcomes

    def run(self, policy: str, **options: Any) -> Outcome:
        each = self.run_each(policy, **options)
        episodes, reference = [x.episodes[0] for x in each], [x.reference[0] for x in each]
        return Outcome(policy, episodes, reference, sum(x.cpu_s for x in each))

    def by_schedule(self, outcome: Outcome) -> Outcome:
        """(28) sums over a fixed set of calls, one for each platform and cycle. The task's figure
        has those that leave within the episode, which are more if trains run early."""
        episodes, reference = (
            [replace(x, paper=self._figures(x)) for x in each]
            for each in (outcome.episodes, outcome.reference)
        )
        return replace(outcome, episodes=episodes, reference=reference)

    def _figures(self, episode: Episode) -> dict[str, float]:
        log = stop_log(episode)
        due_s = log["scheduled_s"]
        calls = log[(due_s > 0) & (due_s <= self.cycles * cycle_s(self.scenario))]
        cycles_s = np.array([line.headway_s for line in self.scenario.spec.lines])[calls["line"]]
        waiting, left_behind = calls["boarded"] + calls["left_behind"], calls["left_behind"]
        return {
            "objective": float((waiting + ZETA * left_behind) @ cycles_s),
            "waiting": float(waiting.sum()),
            "left_behind": float(left_behind.sum()),
            "departing": float(calls["load"].sum()),
            "early_s": float((calls["scheduled_s"] - calls["departure_s"]).mean()),
        }


def stop_log(episode: Episode) -> Array:
    assert episode.stops is not None, "A trial records its stops."
    return episode.stops
