"""The paper's Tables II to IV and its orderings, under its own assumptions."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from statistics import fmean, stdev

from ...reports.units import duration
from ..comparing import Claim, percent
from ..findings import Table
from ..trials import Outcome

# Saving, and the CPU time of a decision.
TABLE_II = {"mpc": ("16.52%", "3600 s"), "krh": ("15.36%", "250.7 s"), "dkrh": ("15.88%", "35.5 s")}
TABLE_III = {
    "p-dkrh": ("13.35%", "35.4 s"),
    "dkrh": ("10.38%", "34.4 s"),
    "s-dkrh": ("12.90%", "347.6 s"),
}
# Saving, and the standard deviation of the objective over its mean.
TABLE_IV = {"p-dkrh": ("14.01%", "8.1%"), "dkrh": ("11.92%", "9.4%"), "s-dkrh": ("13.67%", "8.9%")}
BASICS_SPREAD = "7.1%"

Outcomes = Mapping[str, Outcome]


def certain_table(expected: Outcomes, told: Outcomes) -> Table:
    rows = [
        [
            *(name, saving, percent(expected[name].paper_saving())),
            *(percent(told[name].paper_saving()), str(len(told[name].episodes))),
            *(seconds, _decision_cpu(expected[name])),
        ]
        for name, (saving, seconds) in TABLE_II.items()
    ]
    headers = ["Policy", "Published", "Expected demand", "Drawn demand, known", "Episodes"]
    return Table("Table II: known demand", [*headers, "Published decision", "Decision"], rows)


def one_episode_table(first: Outcomes, uncertain: Outcomes) -> Table:
    rows = [
        [
            *(name, saving, percent(first[name].paper_saving()), _range(uncertain[name])),
            *(seconds, _decision_cpu(uncertain[name])),
        ]
        for name, (saving, seconds) in TABLE_III.items()
    ]
    headers = ["Policy", "Published", "First episode", "Worst and best of all"]
    return Table(
        "Table III: one uncertain episode", [*headers, "Published decision", "Decision"], rows
    )


def uncertain_table(uncertain: Outcomes) -> Table:
    basic = _reference(uncertain["dkrh"])
    rows = [["basic", "", "", BASICS_SPREAD, _spread(basic), ""]]
    for name, (saving, spread) in TABLE_IV.items():
        own = uncertain[name]
        km = fmean(episode.ledger["train_km"] for episode in own.episodes)
        ours = percent(own.paper_saving())
        rows.append([name, saving, ours, spread, _spread(own.figure()), f"{km:,.0f}"])
    headers = [
        "Policy",
        "Published",
        "Saving",
        "Published SD over mean",
        "SD over mean",
        "Train-km",
    ]
    return Table(f"Table IV: {len(basic)} uncertain episodes", headers, rows)


def orderings(case: str, outcomes: Outcomes, best_first: Sequence[str]) -> list[Claim]:
    return [
        beats(f"{case}: {better} beats {worse}", outcomes[better], outcomes[worse])
        for better, worse in pairwise(best_first)
    ]


def beats(text: str, better: Outcome, worse: Outcome) -> Claim:
    """On the paper's objective, over the episodes that both have run."""
    count = min(len(better.episodes), len(worse.episodes))
    return Claim(text, better.figure()[:count], worse.figure()[:count])


def _reference(outcome: Outcome) -> list[float]:
    return [episode.paper["objective"] for episode in outcome.reference]


def _range(outcome: Outcome) -> str:
    savings = [
        1 - own / basic for own, basic in zip(outcome.figure(), _reference(outcome), strict=True)
    ]
    return f"{min(savings):.2%}, {max(savings):.2%}"


def _spread(values: Sequence[float]) -> str:
    return f"{stdev(values) / fmean(values):.1%}" if len(values) > 1 else "-"


def _decision_cpu(outcome: Outcome) -> str:
    return duration(outcome.cpu_s / sum(len(x.decisions_s) for x in outcome.episodes))
