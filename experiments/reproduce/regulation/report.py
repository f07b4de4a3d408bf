"""Shang, Zhan and Chen (2020) on the Yizhuang Line: their Tables 1 to 6 and Figures 4 to 10."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import fmean

from railgym.baselines.regulation.settings import Settings
from railgym.render.train_diagram import draw_train_diagram
from railgym.scenario import load_scenario
from railgym.tasks import get_task

from ...evaluation import ProgressCallback
from ...evaluation.statistics import paired_saving
from ...reports.units import duration
from ..comparing import percent, steps_table
from ..findings import Findings, Table
from ..trials import Outcome, Trial
from . import charts, orderings
from .assumptions import ENV, lay_steps
from .published import COLUMNS, DECISION, ENERGY_SWEEP, HEADERS, SCHEDULE_SWEEP, TABLE_1, Sweep
from .timing import Timing, time_decisions

PUBLISHED = ("cmpc", "dmpc")
_TIMED_EPISODES = 5


def reproduce(seeds: Sequence[int], on_progress: ProgressCallback) -> Findings:
    steps = lay_steps(on_progress)
    own, *_, task = steps.values()
    at_home = {name: own.run(name, seeds) for name in TABLE_1}
    on_task = {name: task.run(name, seeds) for name in (*TABLE_1, "dmpc-plus", "rule")}
    timings = {x: time_decisions(x, seeds[:_TIMED_EPISODES]) for x in (*PUBLISHED, "dmpc-plus")}
    by_schedule, by_energy = (_sweep(task, seeds, x) for x in (SCHEDULE_SWEEP, ENERGY_SWEEP))
    tables = [
        _own_table(at_home),
        _steps_table(steps, seeds),
        orderings.table_1_orderings(at_home, timings),
        orderings.central_table(own, task, seeds),
        orderings.directions(by_schedule, by_energy),
        orderings.schedule_weight_table(own, task, seeds),
        _table_1(on_task),
        _times_table(timings),
        _sweep_table(SCHEDULE_SWEEP, by_schedule),
        _sweep_table(ENERGY_SWEEP, by_energy),
    ]
    scenario = load_scenario(get_task(ENV).scenario)
    logs = {
        name: [x.stops for x in outcome.episodes if x.stops is not None]
        for name, outcome in on_task.items()
    }
    first = {name: each[0] for name, each in logs.items()}
    figures = {
        "trains": draw_train_diagram(scenario, {name: first[name] for name in TABLE_1}),
        "deviations": charts.deviations(scenario, first),
        "distributions": charts.distributions(logs),
        "sweeps": charts.sweeps(
            _means(SCHEDULE_SWEEP, by_schedule), _means(ENERGY_SWEEP, by_energy)
        ),
    }
    seeds_text = f"seed {seeds[0]}" if len(seeds) == 1 else f"mean of {len(seeds)} seeds"
    heading = (
        f"Shang, Zhan and Chen (2020): {ENV} on {scenario.name} (synthetic demand), {seeds_text}"
    )
    return Findings(heading, tables, figures)


def _sweep(trial: Trial, seeds: Sequence[int], sweep: Sweep) -> dict[float, Outcome]:
    """The default is run with no option, so that the trial knows it again."""
    usual = getattr(Settings(), sweep.option)
    return {
        value: trial.run("dmpc", seeds, **({} if value == usual else {sweep.option: value}))
        for value in sweep.values
    }


def _means(sweep: Sweep, outcomes: Mapping[float, Outcome]) -> dict[str, list[float]]:
    return {name: [fmean(x.figure(name)) for x in outcomes.values()] for name in sweep.published}


def _beside(name: str, ours: float, published: float | None, digits: int) -> str:
    digits *= name != "energy_kwh"
    return f"{ours:z.{digits}f}" + ("" if published is None else f" ({published:g})")


def _own_table(outcomes: Mapping[str, Outcome]) -> Table:
    rows = []
    for name, header in {"objective": "Objective (13)", **COLUMNS}.items():
        cells = [header.removesuffix(", s")]
        for policy in PUBLISHED:
            theirs, basic = (dict(zip(COLUMNS, TABLE_1[x], strict=True)) for x in (policy, "basic"))
            published = (
                percent(paired_saving([theirs[name]], [basic[name]])) if name in basic else ""
            )
            cells += [percent(outcomes[policy].paper_saving(name)), published]
        rows.append(cells)
    headers = ["Saving on", *(x for policy in PUBLISHED for x in (policy, "Published"))]
    return Table("Under the paper's assumptions, against no control", headers, rows)


def _steps_table(steps: Mapping[str, Trial], seeds: Sequence[int]) -> Table:
    """Only our task has a wait. Before it, people keep coming after the last train has gone."""
    outcomes = {added: [x.run(name, seeds) for name in PUBLISHED] for added, x in steps.items()}
    table = steps_table("From the paper's assumptions to our task, against basic", outcomes)
    earlier, last = table.rows[: -len(PUBLISHED)], table.rows[-len(PUBLISHED) :]
    return replace(table, rows=[*([*row[:-1], ""] for row in earlier), *last])


def _table_1(outcomes: Mapping[str, Outcome]) -> Table:
    rows = []
    for policy, outcome in outcomes.items():
        published = zip(COLUMNS, TABLE_1.get(policy, [None] * len(COLUMNS)), strict=True)
        cells = [_beside(name, fmean(outcome.figure(name)), x, 1) for name, x in published]
        absolute_s = fmean(outcome.figure("schedule_mean_absolute_s"))
        rows.append([policy, *cells, f"{absolute_s:.1f}", str(outcome.fallbacks)])
    headers = ["Policy", *COLUMNS.values(), "Schedule mean absolute, s", "Fallbacks"]
    return Table("Table 1 on our task: deviations and energy, ours (published)", headers, rows)


def _times_table(timings: Mapping[str, Timing]) -> Table:
    rows = [
        [name, *(duration(fmean(times_s)) for times_s in timing), DECISION.get(name, "")]
        for name, timing in timings.items()
    ]
    headers = ["Policy", "For one train's order", "For a step", "Published"]
    return Table("The CPU time of a decision", headers, rows)


def _sweep_table(sweep: Sweep, outcomes: Mapping[float, Outcome]) -> Table:
    rows = [
        [
            HEADERS[name],
            *(
                _beside(name, ours, theirs, 2)
                for ours, theirs in zip(means, sweep.published[name], strict=True)
            ),
        ]
        for name, means in _means(sweep, outcomes).items()
    ]
    headers = [sweep.option, *(f"{value:g}" for value in sweep.values)]
    return Table(f"{sweep.title} of dmpc, ours (published)", headers, rows)
