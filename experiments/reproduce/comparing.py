"""Cells and tables that every paper's comparison needs."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..evaluation.scores import Evaluation, ProgressCallback, Score
from ..evaluation.statistics import Saving, paired_saving
from ..reports.units import duration
from .findings import Table
from .trials import Outcome


class Claim(NamedTuple):
    """That the first of two objectives, each given episode by episode, is the lower."""

    text: str
    lower: Sequence[float]
    higher: Sequence[float]


def by_name(evaluation: Evaluation) -> dict[str, Score]:
    return {score.policy: score for score in (evaluation.reference, *evaluation.scores)}


def costs(score: Score) -> list[float]:
    return [episode.cost for episode in score.episodes]


def paper_figure(score: Score, name: str = "objective") -> list[float]:
    return [episode.paper[name] for episode in score.episodes]


def percent(saving: Saving) -> str:
    if saving.pct is None:
        return "-"
    interval = "" if saving.ci_low is None else f" ({saving.ci_low:.2f} to {saving.ci_high:.2f})"
    return f"{saving.pct:.2f}%{interval}"


def labelled(on_progress: ProgressCallback, part: str) -> ProgressCallback:
    return lambda name, share: on_progress(f"{part}: {name}", share)


def savings_table(
    title: str, evaluation: Evaluation, published: Mapping[str, tuple[str, str]]
) -> Table:
    """`published` gives a policy's saving and decision time as its paper prints them."""
    basic = paper_figure(evaluation.reference)
    rows = [
        [
            score.policy + " (clairvoyant)" * score.clairvoyant,
            published.get(score.policy, ("", ""))[0],
            percent(paired_saving(paper_figure(score), basic)),
            percent(score.saving),
            published.get(score.policy, ("", ""))[1],
            duration(score.decision_s.mean),
            str(score.fallbacks),
        ]
        for score in evaluation.scores
    ]
    headers = ["Policy", "Published saving", "On the paper's objective", "On our cost"]
    return Table(title, [*headers, "Published decision", "Decision", "Fallbacks"], rows)


def steps_table(title: str, steps: Mapping[str, Sequence[Outcome]]) -> Table:
    """From a paper's assumptions to our task. A step keeps all that the steps above it added.

    Args:
        title: The table's.
        steps: By what each step adds, an outcome for each policy.
    """
    rows = [
        [
            "" if place else added,
            outcome.policy,
            percent(outcome.paper_saving()),
            percent(outcome.saving),
            f"{outcome.wait_change_pct:+z.1f}%",
        ]
        for added, outcomes in steps.items()
        for place, outcome in enumerate(outcomes)
    ]
    headers = ["Step", "Policy", "Saving on the paper's objective", "On our cost", "Wait"]
    return Table(title, headers, rows, names=2)


def claims_table(title: str, claims: Sequence[Claim]) -> Table:
    rows = []
    for claim in claims:
        saving = paired_saving(claim.lower, claim.higher)
        rows.append([claim.text, _verdict(saving), percent(saving)])
    return Table(title, ["Claim", "Held", "By"], rows, names=2)


def _verdict(saving: Saving) -> str:
    """Over several episodes, only an interval that leaves out zero settles it."""
    low, high = (
        saving.pct or 0.0 if end is None else end for end in (saving.ci_low, saving.ci_high)
    )
    return "yes" if low > 0 else "no" if high < 0 else "tie" if low == high else "undecided"
