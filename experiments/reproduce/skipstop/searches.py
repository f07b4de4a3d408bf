"""The paper's Tables 4, 5, 7 and 8, its orderings, and what the lookup table is worth."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean

import numpy as np

from railgym.baselines.skipstop.model import Prices
from railgym.baselines.skipstop.settings import RELEASED
from railgym.tasks import get_task
from railgym.tasks.papers.skipstop import CROWDING_WEIGHT

from ...evaluation.statistics import paired_saving
from ...reports.units import duration
from ..comparing import Claim, claims_table, percent
from ..findings import Table
from .study import ENV_ID, Case, Options, Searched, totals

METHODS = ("dadp", "sa", "ga")
STRATEGIES: dict[str, Options] = {
    "2: skips": {"coordination": False},
    "3: coordination": {"skips": False},
    "4: both": {},
}
# Table 4: the savings in objective, waiting and crowding, and the skips.
_PUBLISHED_STRATEGIES = (
    "27.0 / 12.3 / 41.0 / 5",
    "31.2 / 14.5 / 46.7 / 0",
    "37.8 / 14.9 / 59.5 / 6",
)
# Tables 5 and 8, as savings against the timetables of Tables 4 and 7.
_PUBLISHED_SMALL = "37.8% in 27.8 s", "38.3% in 31.4 s", "37.5% in 181 s"
_PUBLISHED_LARGE = "19.6% in 531 s", "7.2% in 2,589 s", "3.7% in 5,157 s"
# Table 7: each line's objective in millions, under the timetable and under the method.
_PUBLISHED_LINES = {
    "1": (52.791, 33.826),
    "2": (33.725, 23.570),
    "4": (33.169, 24.251),
    "5": (268.090, 227.257),
    "6": (319.105, 256.693),
    "7": (147.022, 124.413),
    "8N": (160.675, 133.603),
    "8S": (4.043, 3.767),
    "9": (29.617, 15.261),
    "15": (79.164, 64.197),
}


def saving(case: Case, searches: Sequence[Searched], term: str = "objective") -> str:
    usual = [getattr(case.timetable, term).sum()] * len(searches)
    return percent(paired_saving(totals(searches, term), usual))


def _pct(value: float, reference: float) -> str:
    """Crowding is found as a difference, so none of it is a rounding error and not zero."""
    return f"{100 * (1 - value / reference):z.1f}%" if reference > 1e-3 else "-"


def timetables_table(small: Case, large: Case) -> Table:
    rows = []
    for case, published in (small, ("2.60", "52%")), (large, ("1,127.40", "74%")):
        objective = case.timetable.objective.sum()
        share = CROWDING_WEIGHT * case.timetable.crowding.sum() / objective
        rows.append(
            [case.name, f"{objective / 1e6:,.2f}", published[0], f"{share:.0%}", published[1]]
        )
    headers = ["Case", "Objective, millions", "Published", "Of it, crowding", "Published"]
    return Table("The timetable, to whose objective the demand is scaled", headers, rows)


def methods_table(small: Case, large: Case, whole: Case) -> Table:
    def row(case: Case, label: str, searches: Sequence[Searched], published: str = "") -> list[str]:
        steps = fmean(len(x.course.objectives) - 1 for x in searches)
        cpu = duration(fmean(x.course.times_s[-1] for x in searches))
        return [case.name, label, saving(case, searches), f"{steps:,.0f}", cpu, published]

    rows = [
        row(case, name, case.search(name), figure)
        for case, figures in ((small, _PUBLISHED_SMALL), (large, _PUBLISHED_LARGE))
        for name, figure in zip(METHODS, figures, strict=True)
    ]
    rows += [row(whole, name, whole.search(name)) for name in (*METHODS, "train-descent")]
    rows += [
        row(whole, f"{name}, our settings", whole.search(name, **RELEASED[name]))
        for name in ("sa", "ga")
    ]
    title = (
        "Tables 5 and 8: savings in the model, with intervals over the seeds of the search. "
        "Iterations are rounds, temperatures or generations"
    )
    return Table(title, ["Case", "Method", "Saving", "Iterations", "CPU", "Published"], rows, 2)


def strategies_table(case: Case) -> Table:
    rows = []
    for (name, options), published in zip(STRATEGIES.items(), _PUBLISHED_STRATEGIES, strict=True):
        searches = case.search("dadp", **options)
        cells = [
            _pct(fmean(totals(searches, term)), getattr(case.timetable, term).sum())
            for term in ("objective", "waiting_s", "crowding")
        ]
        rows.append([name, *cells, f"{fmean(totals(searches, 'skips')):.1f}", published])
    headers = ["Strategy", "Objective", "Waiting", "Crowding", "Skips", "Published"]
    return Table(f"Table 4: dadp's savings against the timetable, {case.name}", headers, rows)


def lines_table(case: Case) -> Table:
    usual, rows = case.timetable, []
    waiting_s, crowding, skips, objective = np.mean([x.terms for x in case.search("dadp")], axis=0)
    for index, line in enumerate(case.scenario.spec.lines):
        published = _PUBLISHED_LINES.get(line.name)
        rows.append(
            [
                line.name,
                f"{usual.objective[index] / 1e6:,.1f}",
                _pct(objective[index], usual.objective[index]),
                _pct(waiting_s[index], usual.waiting_s[index]),
                _pct(crowding[index], usual.crowding[index]),
                f"{skips[index]:.0f}",
                f"{published[0]:.1f} / {_pct(published[1], published[0])}" if published else "",
            ]
        )
    headers = ["Line", "Timetable, millions", "Objective", "Waiting", "Crowding", "Skips"]
    return Table(f"Table 7: dadp's savings by line, {case.name}", [*headers, "Published"], rows)


def orderings_table(small: Case, large: Case, whole: Case) -> Table:
    claims = []
    for case in small, whole:
        last, higher = "1", [case.timetable.objective.sum()] * len(case.seeds)
        for name, options in STRATEGIES.items():
            lower = totals(case.search("dadp", **options))
            claims.append(Claim(f"{case.name}: strategy {name[0]} beats {last}", lower, higher))
            last, higher = name[0], lower
    for case, order in (small, ("sa", "dadp", "ga")), (large, METHODS):
        claims += [
            Claim(f"{case.name}: {a} beats {b}", totals(case.search(a)), totals(case.search(b)))
            for a, b in (order[:2], order[1:])
        ]
    return claims_table("The paper's orderings, over the seeds of the search", claims)


def learning_table(cases: Sequence[Case]) -> Table:
    rows = []
    for case in cases:
        learned, fixed = case.search("dadp"), case.search("dadp", step=0.0)
        gain = percent(paired_saving(totals(learned), totals(fixed)))
        rows.append([case.name, saving(case, learned), saving(case, fixed), gain])
    headers = ["Case", "dadp", "With step=0", "dadp against step=0"]
    return Table("What the table's learning is worth", headers, rows)


def rivalry_table(case: Case) -> Table:
    """A value is one train's cost to go, so a train may learn to leave its load to the next."""
    rows = []
    for trains in 1, 4, 10:
        few = replace(case, trains=trains)
        usual = few.timetable.objective.sum()
        ways: list[Options] = [{"step": 0.0}, {"first_values": 1.0}, {}]
        rows.append([str(trains), *(_pct(few.late_passes(**way), usual) for way in ways)])
    title = f"{case.name}: the mean saving of the first round's last 50 passes"
    return Table(title, ["Trains on each line", "step=0", "first_values=1", "Defaults"], rows)


def errors_table(case: Case) -> Table:
    plan = case.search("dadp")[0].plan
    episode = case.run(plan)
    ours = Prices.of_task(get_task(ENV_ID).weights(case.scenario))
    errors = [
        f"{100 * (case.problem(prices, plan).evaluate() / measured - 1):z.2f}%"
        for prices, measured in (
            (Prices.published(), episode.paper["objective"]),
            (ours, episode.cost),
        )
    ]
    title = "The model's error against the simulator, for dadp's plan without noise"
    return Table(title, ["Case", "The paper's objective", "Our cost"], [[case.name, *errors]])
