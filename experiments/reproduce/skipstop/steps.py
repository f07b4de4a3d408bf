"""From the paper's assumptions to our task, and where the plans lose on our cost."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import fmean
from typing import Any

from railgym.scenario import Scenario

from ...evaluation.scores import ProgressCallback
from ...evaluation.statistics import paired_saving
from ..comparing import percent, steps_table
from ..findings import Table
from ..trials import Outcome, Trial
from .searches import METHODS, saving
from .study import ENV_ID, Case, Options

_UNAWARE: Options = {"expects_delays": False, "slack_s": 0.0, "walk_spread_s": 0.0}
_PARTS: dict[str, tuple[str, ...]] = {
    "Waiting": ("wait_s", "hall_s", "unfinished_s"),
    "On board": ("ride_delay_s",),
    "Carried past": ("overcarry_s",),
    "Crowding": ("crowding",),
    "Skips": ("skips",),
}
_PARTS["All"] = sum(_PARTS.values(), ())


class Steps:
    """The published methods on one scenario, with the first seed of their searches.

    Args:
        scenario: The task's.
        seeds: Of the episodes.
        options: By policy, those that it always takes.
        on_progress: Takes a policy's name and the share of its episodes that is done.
    """

    def __init__(
        self,
        scenario: Scenario,
        seeds: Sequence[int],
        options: Mapping[str, Options],
        on_progress: ProgressCallback | None = None,
    ) -> None:
        self._seeds, self._options = seeds, options
        self._task = Trial(ENV_ID, scenario, on_progress=on_progress)
        punctual = scenario.spec.noise.model_copy(update={"run_s": 0.0, "dwell_s": 0.0})
        self._punctual = replace(self._task, scenario=scenario.with_keys(noise=punctual))
        self._exact = replace(self._task, noise=False)

    def _run(
        self, trial: Trial, policy: str, options: Options, episodes: int | None = None
    ) -> Outcome:
        seeds = self._seeds[: episodes if trial.noise else 1]
        return trial.run(policy, seeds, **{**self._options.get(policy, {}), **options})

    def on_task(self, policy: str, episodes: int | None = None, **options: Any) -> Outcome:
        return self._run(self._task, policy, options, episodes)

    def table(self, in_model: Mapping[str, Case]) -> Table:
        """`in_model` are the first steps, whose fixed set of trains only the model can score."""
        simulated = {
            "All trains, and everyone until they board": (self._exact, _UNAWARE),
            "Demand that varies": (self._punctual, _UNAWARE),
            "Timing noise": (self._task, _UNAWARE),
            "Slack at connections: the task": (self._task, {}),
        }
        table = steps_table(
            f"From the paper to our task, over {len(self._seeds)} episodes",
            {
                step: [self._run(trial, name, options) for name in METHODS]
                for step, (trial, options) in simulated.items()
            },
        )
        first = [
            ["" if place else step, name, saving(case, case.search(name)[:1]), "-", "-"]
            for step, case in in_model.items()
            for place, name in enumerate(METHODS)
        ]
        return replace(table, rows=[*first, *table.rows])

    def parts_table(self) -> Table:
        outcomes = {name: self.on_task(name) for name in (*METHODS, "train-descent")}
        outcomes["dadp, salvage=True"] = self.on_task("dadp", salvage=True)
        rows = [
            [name, *(f"{_change_pct(outcome, entries):+z.1f}" for entries in _PARTS.values())]
            for name, outcome in outcomes.items()
        ]
        title = "On the task: the change in each part of our cost, in % of the timetable's whole"
        return Table(title, ["Policy", *_PARTS], rows)

    def luck_table(self, search_seeds: Sequence[int]) -> Table:
        outcomes = [
            self.on_task("dadp", seed=x) if x else self.on_task("dadp") for x in search_seeds
        ]
        rows = [
            [str(seed), percent(outcome.paper_saving()), percent(outcome.saving)]
            for seed, outcome in zip(search_seeds, outcomes, strict=True)
        ]
        usual = outcomes[0].reference
        objectives = (
            [fmean(x.figure()) for x in outcomes],
            fmean(x.paper["objective"] for x in usual),
        )
        costs = [fmean(x.costs) for x in outcomes], fmean(x.cost for x in usual)
        overall = (paired_saving(own, [basic] * len(own)) for own, basic in (objectives, costs))
        rows.append(["Over the seeds", *map(percent, overall)])
        headers = ["Seed of the search", "On the paper's objective", "On our cost"]
        return Table("dadp on the task, by the seed of its search", headers, rows)


def _change_pct(outcome: Outcome, entries: Sequence[str]) -> float:
    own, usual = (
        fmean(sum(x.cost_parts.get(entry, 0.0) for entry in entries) for x in episodes)
        for episodes in (outcome.episodes, outcome.reference)
    )
    return 100 * (own - usual) / fmean(x.cost for x in outcome.reference)
