"""Results as a person reads them in a terminal."""

import shlex
from collections.abc import Sequence
from pathlib import Path

from rich.table import Table

from railgym.agents.weights import Origin
from railgym.ids import NEWEST_IDS, TASK_MODULES, first_version
from railgym.policies import POLICIES
from railgym.scenario import Scenario, ScenarioSet, bundled_names, load_scenario
from railgym.scenario.cities import CITIES, is_fetched
from railgym.scenario.clock import format_clock
from railgym.tasks import get_task
from railgym.tasks.hooks import HOOK_PART
from railgym.tasks.registry import source_of

from ..benchmark.results import Result
from ..evaluation.episode import REFERENCE, Episode
from ..evaluation.scores import Evaluation, Score
from ..leaderboard.cells import COLUMNS
from ..leaderboard.ranking import Leaderboard
from ..leaderboard.summary import headline
from .passengers import disruption_summary
from .terminal import Report, table
from .units import amount, clock_span, duration

ENOUGH_SEEDS = 20
_CLAIRVOYANT = "clairvoyant: sees the true future"


def catalogue() -> Report:
    tasks = [get_task(env_id) for env_id in NEWEST_IDS]
    scenarios = [load_scenario(name) for name in bundled_names()]
    environments = [(task.id, task.scenario, task.summary) for task in tasks]
    older = [env_id for env_id in TASK_MODULES if env_id not in NEWEST_IDS]
    networks = [(x.name, _hours(x), x.spec.description) for x in scenarios]
    networks += [
        (city, "", "Real days" + ("" if is_fetched(city) else f", after `railgym fetch {city}`"))
        for city in CITIES
    ]
    policies = [
        (
            env_id or "all",
            spec.name,
            spec.summary + (f" ({_CLAIRVOYANT})" if spec.clairvoyant else ""),
        )
        for env_id in (None, *NEWEST_IDS)
        for spec in POLICIES
        if spec.env_id == (env_id and first_version(env_id))
    ]
    return [
        table(["Environment", "Default scenario", "Controls"], environments, names=3),
        f"Older versions, which still run: {', '.join(older)}",
        table(["Scenario", "Hours", "Network"], networks, names=3),
        table(["Environment", "Policy", "Method"], policies, names=3),
    ]


def training_report(origin: Origin, file: Path) -> Report:
    chosen = next(point for point in origin.curve if point.round == origin.selected_round)
    start = f", from an imitation of {origin.imitated}" if origin.imitated else ""
    command = ["railgym", "evaluate", source_of(origin.env) or origin.env, "--policy", str(file)]
    if "--scenario" in (trained := shlex.split(origin.command)):
        command += ["--scenario", trained[trained.index("--scenario") + 1]]
    episodes = origin.curve[-1].days
    return [
        f"Trained {origin.algorithm} on {origin.scenario}{start}: {episodes:,} episodes in "
        f"{duration(origin.cpu_s)} of CPU time, {origin.simulator_share:.0%} of it simulating.",
        f"Kept round {chosen.round}, which saves {chosen.saving_pct:.2f}% on the validation split.",
        f"Saved {file}. For its score: {shlex.join(command)}",
    ]


def episode_report(
    episode: Episode, scenario: Scenario, *, noise: bool = True, clairvoyant: bool = False
) -> Report:
    which = f"seed {episode.seed}" + ("" if noise else ", no noise")
    parts = episode.cost_parts
    rows = [
        (entry, amount(total), amount(parts[entry]) if entry in parts else "")
        for entry, total in episode.ledger.items()
    ]
    if HOOK_PART in parts:
        rows.append(("added by the cost hook", "", amount(parts[HOOK_PART])))
    report: Report = [
        _heading(episode.env, scenario, which),
        table(["Ledger", "Total", "Cost"], rows),
    ]
    if episode.paper:
        figures = [(name, amount(value)) for name, value in episode.paper.items()]
        report.append(table(["The paper's own figures", "Value"], figures))
    report += [
        f"{clock_span(scenario.spec.start, *times_s)} {it.describe(scenario.network.stations)}"
        for it, *times_s in episode.incidents
        if it.is_blockage
    ]
    if episode.has_disruptions:
        report.append(disruption_summary(episode))
    times = episode.decision_s
    policy = episode.policy + (f" ({_CLAIRVOYANT})" if clairvoyant else "")
    return [
        *report,
        f"Cost under {policy}: {amount(episode.cost)}",
        f"Decisions: {len(episode.decisions_s)}, of {duration(times.mean)} on average and "
        f"{duration(times.max)} at most. Fallbacks: {episode.fallbacks}.",
    ]


def evaluation_report(evaluation: Evaluation) -> Report:
    seeds = evaluation.seeds
    which = f"seed {seeds[0]}" if len(seeds) == 1 else f"{len(seeds)} seeds"
    scores = [evaluation.reference, *(x for x in evaluation.scores if x.policy != REFERENCE)]
    source = evaluation.scenario_set or evaluation.scenario
    return [_heading(evaluation.env, source, which), *_comparison(scores, len(seeds))]


def results_report(results: Sequence[Result]) -> Report:
    """The report on the results of one evaluation."""
    first = results[0]
    which = f"{first.split} split" if first.split else str(first.seeds)
    track = "" if first.track == "central" else f", {first.track}"
    demand = " Demand is synthetic." if first.scenario.synthetic else ""
    count, advise = len(first.seeds.all), not first.scenario.held_out  # a set has no more
    report: Report = [
        f"{first.env} on {first.scenario.name}, {which}{track}.{demand}",
        *_comparison(sorted(results, key=lambda x: x.policy != REFERENCE), count, advise=advise),
    ]
    for result in (result for result in results if result.failures):
        task = result.task.source if result.task else result.env
        command = ["railgym", "run", task, "--policy", result.source]
        command += ["--scenario", result.scenario.source, "--seed", str(result.failures[0].seed)]
        command += ["--split", result.split] if result.split else []
        command += ["--track", result.track] if track else []
        report += ["", f"{result.policy} has no score. {result.failure}"]
        report.append(f"To see it happen: {shlex.join(command)}")
    return report


def leaderboard_report(leaderboard: Leaderboard) -> Report:
    """The boards that a user's results are on, or else the headline."""
    report: Report = []
    boards = [x for x in leaderboard.boards if not all(row.is_shipped for row in x.rows)]
    shown = [x for x in COLUMNS if x.is_brief]
    for board in boards:
        rows = [[column.text(row) for column in shown] for row in board.rows]
        report += [board.title, table([column.name for column in shown], rows, names=3)]
        report += [f"{row.name}: {row.note}" for row in board.rows if row.note]
    if not boards and leaderboard.boards:
        caption, headers, rows = headline(leaderboard)
        rows = [[env.removeprefix("Metro-"), *rest] for env, *rest in rows]  # to fit 120 columns
        report += [f"{caption}.", table(headers, rows, names=2)]
    return report + [f"Not ranked: {words}" for words in leaderboard.set_aside]


def _comparison(scores: Sequence[Score | Result], episodes: int, *, advise: bool = True) -> Report:
    report: Report = [_scores([score for score in scores if not score.clairvoyant])]
    if seers := [score for score in scores if score.clairvoyant]:
        report += ["Clairvoyant: these see the true future, and do not compete.", _scores(seers)]
    report.append(f"Saving is the cost saved against {REFERENCE} on the same episodes.")
    if episodes == 1:
        report.append("One episode gives no interval.")
    elif episodes < ENOUGH_SEEDS:
        advice = f" Use {ENOUGH_SEEDS} or more." if advise else ""
        report.append(f"With so few episodes the interval is too narrow.{advice}")
    return report


def _scores(scores: Sequence[Score | Result]) -> Table:
    papers = [x.paper_saving.pct if isinstance(x, Result) else None for x in scores]
    has_paper = any(pct is not None for pct in papers)
    rows = []
    for score, paper_pct in zip(scores, papers, strict=True):
        pct, low, high = score.saving
        has_interval = low is not None and score.policy != REFERENCE
        rows.append(
            (
                score.policy,
                "failed" if score.mean_cost is None else amount(score.mean_cost),
                _signed_pct(score, pct),
                f"{low:+.2f} to {high:+.2f}" if has_interval else "-",
                *[_signed_pct(score, paper_pct)] * has_paper,
                duration(score.decision_s.mean) if score.decision_s else "-",
                str(score.fallbacks),
            )
        )
    headers = ["Policy", "Mean cost", "Saving", "95% interval", *["Paper's objective"] * has_paper]
    return table([*headers, "Decision", "Fallbacks"], rows)


def _signed_pct(score: Score | Result, pct: float | None) -> str:
    return "-" if pct is None or score.policy == REFERENCE else f"{pct:+.2f}%"


def _heading(env_id: str, scenario: Scenario | ScenarioSet, which: str) -> str:
    demand = " Demand is synthetic." if scenario.is_synthetic else ""
    hours = f", {_hours(scenario)}" if isinstance(scenario, Scenario) else ""
    return f"{env_id} on {scenario.name}{hours}, {which}.{demand}"


def _hours(scenario: Scenario) -> str:
    return f"{format_clock(scenario.spec.start)}-{format_clock(scenario.spec.end)}"
