"""The plans on the simulator: under the paper's assumptions, and step by step to our task."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any

import numpy as np

from railgym.baselines.inflow.risk import Risk

from ...evaluation import REFERENCE, ProgressCallback
from ...evaluation.statistics import paired_saving
from ..comparing import labelled, percent, steps_table
from ..findings import Table
from ..trials import Outcome, Trial
from .assumptions import ENV, SERVE_ALL, Assumptions
from .references import FIRST_COME

PUBLISHED = ("sp", "dro", "ro")


@dataclass(frozen=True, eq=False)
class Step:
    """Conditions, and the options that the published policies have under them."""

    trials: Sequence[Trial]  # consecutive seeds run them in turn
    seeds: Sequence[int]
    options: dict[str, Any]

    def run(self, policy: str) -> Outcome:
        options = {} if policy == REFERENCE else self.options
        by_seed = {seed: self.trials[seed % len(self.trials)] for seed in self.seeds}
        for trial in dict.fromkeys(by_seed.values()):  # one plan serves all of a trial's seeds
            trial.run(policy, [seed for seed in by_seed if by_seed[seed] is trial], **options)
        parts = [trial.run(policy, [seed], **options) for seed, trial in by_seed.items()]
        own, reference = [x.episodes[0] for x in parts], [x.reference[0] for x in parts]
        return Outcome(policy, own, reference, sum(x.cpu_s for x in parts))

    def over_first_come(self, policy: str, figure: str) -> str:
        own, reference = (self.run(name).figure(figure) for name in (policy, FIRST_COME))
        return percent(paired_saving(own, reference))


def lay_steps(
    assumptions: Assumptions, seeds: Sequence[int], on_progress: ProgressCallback
) -> dict[str, Step]:
    """By what each adds. The first is the paper's, and the last is our task."""
    steps, draw = {}, seeds[0]
    for added, fleet, warm_up, noise in (
        ("The paper's assumptions", False, False, False),
        ("A limited fleet", True, False, False),
        ("Passengers on the line at the start", True, True, False),
        ("Poisson arrivals, and disturbed runs and dwells", True, True, True),
    ):
        episodes = assumptions.episodes(assumptions.scenario(fleet=fleet, warm_up=warm_up), draw)
        trials = {x: Trial(ENV, x, noise, labelled(on_progress, added)) for x in episodes}
        steps[added] = Step([trials[x] for x in episodes], seeds, assumptions.options(draw))
    task = Trial(ENV, assumptions.task.simulation.scenario, on_progress=on_progress)
    return steps | {
        "The task's demand, at any level": Step([task], seeds, assumptions.search | SERVE_ALL),
        "The tuned defaults: our task": Step([task], seeds, assumptions.search),
    }


def savings_table(title: str, step: Step) -> Table:
    outcomes = [step.run(name) for name in PUBLISHED]
    rows = []
    for first, figure in ((True, "objective"), (False, "waiting")):
        cells = (step.over_first_come(name, figure) for name in PUBLISHED)
        rows.append(["First-come quotas" * first, figure.capitalize(), *cells])
    for first, figure in ((True, "objective"), (False, "waiting")):
        cells = (percent(outcome.paper_saving(figure)) for outcome in outcomes)
        rows.append(["basic, with open gates" * first, figure.capitalize(), *cells])
    return Table(title, ["Against", "On", *PUBLISHED], rows, names=2)


def passengers_table(title: str, steps: Mapping[str, Step]) -> Table:
    """What passengers meet under each policy. `steps` are by a note on their options."""
    outcomes = {REFERENCE: next(iter(steps.values())).run(REFERENCE)}
    for note, step in steps.items():
        outcomes |= {name + note: step.run(name) for name in PUBLISHED}
    rows = []
    for name, outcome in outcomes.items():
        waiting, ledgers = np.array(outcome.figure("waiting")), [x.ledger for x in outcome.episodes]
        mean, tail = Risk(0.8).parts(waiting, np.full(len(waiting), 1 / len(waiting)))
        totals = {entry: fmean(ledger[entry] for ledger in ledgers) for entry in ledgers[0]}
        wait_s = totals["wait_s"] + totals["hall_s"] + totals["unfinished_s"]
        wait_min = wait_s / 60 / (totals["at_start"] + totals["arrived"])
        counts = (f"{x:,.0f}" for x in (mean, tail, totals["left_behind"], totals["train_km"]))
        rows.append([name, *counts, f"{wait_min:.1f}", str(outcome.fallbacks)])
    headers = ["Policy", "The paper's waiting", "In the worst fifth", "Left on platforms"]
    return Table(title, [*headers, "Train km", "Mean wait, minutes", "Fallbacks"], rows)


def dro_steps_table(steps: Mapping[str, Step]) -> Table:
    """The operating time is nearly all of the objective, so the waiting has columns of its own."""
    title = "From the paper's assumptions to our task, against basic"
    table = steps_table(title, {added: [step.run("dro")] for added, step in steps.items()})
    rows = [
        [*row, percent(x.run("dro").paper_saving("waiting")), x.over_first_come("dro", "waiting")]
        for row, x in zip(table.rows, steps.values(), strict=True)
    ]
    headers = [*table.headers, "On the paper's waiting", "The same against first-come quotas"]
    return replace(table, headers=headers, rows=rows)
