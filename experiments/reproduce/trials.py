"""Policies run under one set of conditions, and scored on the paper's objective and our cost."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import Any

from railgym.scenario import AnySource

from ..evaluation import REFERENCE, Episode, ProgressCallback, Runner
from ..evaluation.statistics import Saving, paired_saving


@dataclass(frozen=True, eq=False)
class Outcome:
    """A policy's episodes beside the timetable's, on the same seeds."""

    policy: str
    episodes: list[Episode]  # with their stop logs. `decisions_s` is wall-clock time
    reference: list[Episode]
    cpu_s: float  # of all its episodes, the simulator's share included

    @property
    def costs(self) -> list[float]:
        return [episode.cost for episode in self.episodes]

    def figure(self, name: str = "objective") -> list[float]:
        """One of the paper's figures, by episode."""
        return [episode.paper[name] for episode in self.episodes]

    @property
    def saving(self) -> Saving:
        """On our cost."""
        return paired_saving(self.costs, [episode.cost for episode in self.reference])

    def paper_saving(self, name: str = "objective") -> Saving:
        return paired_saving(self.figure(name), [x.paper[name] for x in self.reference])

    @property
    def wait_change_pct(self) -> float:
        """Of the time spent on platforms and at gates, against the timetable."""
        own, usual = (
            fmean(x.ledger["wait_s"] + x.ledger["hall_s"] for x in episodes)
            for episodes in (self.episodes, self.reference)
        )
        return 100 * (own / usual - 1) if usual else 0.0

    @property
    def fallbacks(self) -> int:
        return sum(episode.fallbacks for episode in self.episodes)


@dataclass(frozen=True, eq=False)
class Trial:
    """One set of conditions. No episode of it is run twice.

    Args:
        env_id: The task.
        scenario: By default the task's own.
        noise: False gives the expected demand and no disturbance.
        on_progress: Takes a policy's name and the share of its episodes that is done.
    """

    env_id: str
    scenario: AnySource | None = None
    noise: bool = True
    on_progress: ProgressCallback | None = None
    _finished: dict[tuple[str, str, int], tuple[Episode, float]] = field(
        default_factory=dict, init=False, repr=False
    )

    def run(self, policy: str, seeds: Sequence[int], **options: Any) -> Outcome:
        """`options` are the policy's."""
        episodes, cpu_s = self._episodes(policy, seeds, options)
        return Outcome(policy, episodes, self._episodes(REFERENCE, seeds, {})[0], cpu_s)

    def _episodes(
        self, policy: str, seeds: Sequence[int], options: dict[str, Any]
    ) -> tuple[list[Episode], float]:
        setting = policy, repr(sorted(options.items()))
        if missing := [seed for seed in seeds if (*setting, seed) not in self._finished]:
            for episode, cpu_s in self._run(policy, missing, options):
                self._finished[(*setting, episode.seed)] = episode, cpu_s
        finished = [self._finished[(*setting, seed)] for seed in seeds]
        return [episode for episode, _ in finished], sum(cpu_s for _, cpu_s in finished)

    def _run(
        self, policy: str, seeds: Sequence[int], options: dict[str, Any]
    ) -> list[tuple[Episode, float]]:
        """Each episode with its CPU time. A plan that is kept counts in the first."""
        runner = Runner(
            self.env_id,
            policy,
            options,
            scenario=self.scenario,
            noise=self.noise,
            record_stops=True,
        )
        finished: list[tuple[Episode, float]] = []
        for seed in seeds:
            start_s = time.process_time()
            finished.append((runner.run(seed), time.process_time() - start_s))
            if self.on_progress:
                self.on_progress(policy, len(finished) / len(seeds))
        return finished
