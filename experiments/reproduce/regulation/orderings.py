"""The orderings that the paper claims, and other settings for those that do not hold."""

from collections.abc import Mapping, Sequence
from typing import Any

from ...evaluation.statistics import paired_saving
from ..comparing import Claim, claims_table, percent
from ..findings import Table
from ..trials import Outcome, Trial
from .published import ENERGY_SWEEP, HEADERS, SCHEDULE_SWEEP, TABLE_1
from .timing import Timing

_HEADWAY_FIGURES = "headway_mean_absolute_s", "headway_sd_s", "headway_total_s"


def table_1_orderings(own: Mapping[str, Outcome], timings: Mapping[str, Timing]) -> Table:
    basic, cmpc, dmpc = (own[name] for name in TABLE_1)
    claims = [
        _lower("dmpc is more punctual than basic", "schedule_mean_s", dmpc, basic),
        _lower("dmpc is more regular than basic", "headway_mean_absolute_s", dmpc, basic),
        _lower("dmpc uses less energy than basic", "energy_kwh", dmpc, basic),
        _lower("cmpc is more punctual than dmpc", "schedule_mean_s", cmpc, dmpc),
        _lower("cmpc uses less energy than dmpc", "energy_kwh", cmpc, dmpc),
        _lower("dmpc is more regular than cmpc", "headway_mean_absolute_s", dmpc, cmpc),
        Claim(
            "One train's solve is faster than cmpc's",
            timings["dmpc"].per_order_s,
            timings["cmpc"].per_step_s,
        ),
    ]
    return claims_table("Table 1's orderings, under the paper's assumptions", claims)


def directions(by_schedule: Mapping[float, Outcome], by_energy: Mapping[float, Outcome]) -> Table:
    """Each between the least and the greatest weight of the table that it comes from."""
    schedule, energy = ("Schedule", by_schedule), ("Energy", by_energy)
    claims = []
    for table, (weight, runs), low, high, name, what, rises in (
        (2, schedule, 1, 10, "schedule_mean_s", "mean schedule deviation", False),
        (2, schedule, 1, 10, "schedule_sd_s", "schedule SD", False),
        (2, schedule, 1, 10, "headway_mean_absolute_s", "mean headway deviation", True),
        (2, schedule, 1, 10, "headway_sd_s", "headway SD", True),
        (3, energy, 1, 10, "energy_kwh", "energy", False),
        (3, energy, 1, 10, "schedule_mean_s", "mean schedule deviation", True),
        (3, energy, 1, 10, "headway_mean_absolute_s", "mean headway deviation", True),
        (4, energy, 0, 5, "run_change_mean_s", "run order", True),
        (4, energy, 0, 5, "dwell_change_mean_s", "dwell order", False),
        (5, schedule, 1, 10, "schedule_total_s", "TSD", False),
        (5, energy, 1, 5, "schedule_total_s", "TSD", True),
        (6, schedule, 1, 10, "headway_total_s", "THD", True),
        (6, energy, 1, 5, "headway_total_s", "THD", True),
    ):
        text = f"{weight} weight {low} to {high}: {what} {'rises' if rises else 'falls'}"
        lower, higher = (runs[low], runs[high]) if rises else (runs[high], runs[low])
        claims.append(_lower(f"{text} (Table {table})", name, lower, higher))
    return claims_table("The directions of Tables 2 to 6", claims)


def schedule_weight_table(own: Trial, task: Trial, seeds: Sequence[int]) -> Table:
    """The directions of Tables 2 and 6 that do not hold."""
    low, *_, high = SCHEDULE_SWEEP.values
    usual = {"schedule_weight": low}
    tried: dict[str, tuple[Trial, dict[str, Any]]] = {
        "Our task": (task, {}),
        "The paper's assumptions": (own, {}),
        "energy_weight=0": (task, {"energy_weight": 0}),
        "headway_weight=0.1": (task, {"headway_weight": 0.1}),
    }
    rows = []
    for text, (trial, options) in tried.items():
        lighter, heavier = (trial.run("dmpc", seeds, **x, **options) for x in (usual, {}))
        rows.append([text, *_savings(lighter, heavier, _HEADWAY_FIGURES)])
    published = (SCHEDULE_SWEEP.published[name] for name in _HEADWAY_FIGURES)
    rows.append(["Published", *(_published_saving(x[0], x[-1]) for x in published)])
    title = f"How much more regular dmpc is with a schedule weight of {low} than of {high}"
    return Table(
        title, ["Tried", *(HEADERS[x].removesuffix(", s") for x in _HEADWAY_FIGURES)], rows
    )


def central_table(own: Trial, task: Trial, seeds: Sequence[int]) -> Table:
    """The orderings of `cmpc` and `dmpc` that do not hold."""
    figures, highest = ("schedule_mean_s", "energy_kwh", "objective"), ENERGY_SWEEP.values[-1]
    tried: dict[str, tuple[Trial, dict[str, Any], dict[str, Any]]] = {
        "Our task": (task, {}, {}),
        "The paper's assumptions": (own, {}, {}),
        "energy_weight=0 for both": (task, {"energy_weight": 0}, {"energy_weight": 0}),
        f"energy_weight={highest} for cmpc alone": (task, {"energy_weight": highest}, {}),
    }
    rows = []
    for text, (trial, central, distributed) in tried.items():
        cmpc, dmpc = trial.run("cmpc", seeds, **central), trial.run("dmpc", seeds, **distributed)
        rows.append([text, *_savings(cmpc, dmpc, figures)])
    punctual, *_, energy = map(_published_saving, TABLE_1["cmpc"], TABLE_1["dmpc"])
    rows.append(["Published", punctual, energy, ""])
    headers = ["Tried", "Schedule mean", "Energy", "The paper's objective"]
    return Table("What cmpc saves over dmpc", headers, rows)


def _savings(outcome: Outcome, reference: Outcome, names: Sequence[str]) -> list[str]:
    return [percent(paired_saving(outcome.figure(x), reference.figure(x))) for x in names]


def _published_saving(figure: Any, reference: Any) -> str:
    return percent(paired_saving([figure], [reference]))


def _lower(text: str, name: str, lower: Outcome, higher: Outcome) -> Claim:
    return Claim(text, lower.figure(name), higher.figure(name))
