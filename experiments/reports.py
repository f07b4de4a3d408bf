"""Results as a person reads them in a terminal."""

import shlex
from collections.abc import Iterable, Sequence
from pathlib import Path

from rich import box
from rich.console import RenderableType
from rich.table import Column, Table
from rich.text import Text

from railgym.agents.weights import Origin
from railgym.policies import POLICIES
from railgym.registration import TASK_MODULES
from railgym.scenario import Scenario, bundled_names, load_scenario
from railgym.scenario.clock import format_clock
from railgym.tasks import get_task

from .episode import Episode
from .evaluation import REFERENCE, Evaluation, Score
from .speed import Speed

Report = list[RenderableType]

ENOUGH_SEEDS = 20
_CLAIRVOYANT = "clairvoyant: sees the true future"


def table(headers: Sequence[str], rows: Iterable[Sequence[str]], *, names: int = 1) -> Table:
    """The first `names` columns hold words, and the rest numbers. No cell is ever cut short."""
    columns = (
        Column(Text(header), justify="left" if index < names else "right", overflow="fold")
        for index, header in enumerate(headers)
    )
    result = Table(*columns, box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for row in rows:
        result.add_row(*map(Text, row))
    return result


def catalogue() -> Report:
    tasks = [get_task(env_id) for env_id in TASK_MODULES]
    scenarios = [load_scenario(name) for name in bundled_names()]
    environments = [(task.id, task.scenario, task.summary) for task in tasks]
    networks = [(x.name, _hours(x), x.spec.description) for x in scenarios]
    policies = [
        (
            spec.env_id or "all",
            spec.name,
            spec.summary + (f" ({_CLAIRVOYANT})" if spec.clairvoyant else ""),
        )
        for env_id in (None, *TASK_MODULES)
        for spec in POLICIES
        if spec.env_id == env_id
    ]
    return [
        table(["Environment", "Default scenario", "Controls"], environments, names=3),
        table(["Scenario", "Hours", "Network"], networks, names=3),
        table(["Environment", "Policy", "Method"], policies, names=3),
    ]


def training_report(origin: Origin, file: Path) -> Report:
    chosen = next(point for point in origin.curve if point.round == origin.selected_round)
    start = f", from an imitation of {origin.imitated}" if origin.imitated else ""
    command = ["railgym", "evaluate", origin.env, "--policy", str(file)]
    days = origin.curve[-1].days
    return [
        f"Trained {origin.algorithm} on {origin.scenario}{start}: {days:,} days in "
        f"{duration(origin.cpu_s)} of CPU time, {origin.simulator_share:.0%} of it simulating.",
        f"Kept round {chosen.round}, which saves {chosen.saving_pct:.2f}% on the validation days.",
        f"Saved {file}. For its score: {shlex.join(command)}",
    ]


def episode_report(
    episode: Episode, scenario: Scenario, *, noise: bool = True, clairvoyant: bool = False
) -> Report:
    day = f"seed {episode.seed}" + ("" if noise else ", no noise")
    parts = episode.cost_parts
    rows = [
        (entry, _amount(total), _amount(parts[entry]) if entry in parts else "")
        for entry, total in episode.ledger.items()
    ]
    report: Report = [
        _heading(episode.env, scenario, day),
        table(["Ledger", "Total", "Cost"], rows),
    ]
    if episode.paper:
        figures = [(name, _amount(value)) for name, value in episode.paper.items()]
        report.append(table(["The paper's own figures", "Value"], figures))
    times = episode.decision_s
    policy = episode.policy + (f" ({_CLAIRVOYANT})" if clairvoyant else "")
    return [
        *report,
        f"Cost under {policy}: {_amount(episode.cost)}",
        f"Decisions: {len(episode.decisions_s)}, of {duration(times.mean)} on average and "
        f"{duration(times.max)} at most. Fallbacks: {episode.fallbacks}.",
    ]


def evaluation_report(evaluation: Evaluation) -> Report:
    seeds, others = evaluation.seeds, [x for x in evaluation.scores if x.policy != REFERENCE]
    days = f"seed {seeds[0]}" if len(seeds) == 1 else f"{len(seeds)} seeds"
    if len(seeds) > 1 and isinstance(seeds, range) and seeds.step == 1:
        days = f"seeds {seeds[0]}-{seeds[-1]}"
    report: Report = [
        _heading(evaluation.env, evaluation.scenario, days),
        _scores([evaluation.reference, *(x for x in others if not x.clairvoyant)]),
    ]
    if seers := [score for score in others if score.clairvoyant]:
        report += ["Clairvoyant: these see the true future, and do not compete.", _scores(seers)]
    report.append(f"Saving is the cost saved against {REFERENCE} on the same days.")
    if len(seeds) == 1:
        report.append("One day gives no interval.")
    elif len(seeds) < ENOUGH_SEEDS:
        report.append(f"On so few days the interval is too narrow. Use {ENOUGH_SEEDS} or more.")
    return report


def speed_report(speeds: Sequence[Speed]) -> Report:
    headers = ["Environment", "Scenario", "Episode", "Step", "Single steps/s", "Vector steps/s"]
    rows = [
        (
            speed.env,
            speed.scenario,
            f"{speed.episode_in_cartpole_steps:,.0f}",
            f"{speed.step_in_cartpole_steps:,.1f}",
            f"{speed.single_steps_per_s:,.0f}",
            f"{speed.vector_steps_per_s:,.0f}",
        )
        for speed in speeds
    ]
    cartpole_us = sum(speed.cartpole_step_us for speed in speeds) / len(speeds)
    return [
        table(headers, rows, names=2),
        f"Episode and Step count CartPole-v1 steps, of {cartpole_us:.1f} us each on this machine.",
        f"All but Step include the reset. One core; a vector holds {speeds[0].vector_envs} envs.",
    ]


def _scores(scores: Sequence[Score]) -> Table:
    rows = []
    for score in scores:
        pct, low, high = score.saving
        has_interval = low is not None and score.policy != REFERENCE
        rows.append(
            (
                score.policy,
                _amount(score.mean_cost),
                "-" if pct is None or score.policy == REFERENCE else f"{pct:+.2f}%",
                f"{low:+.2f} to {high:+.2f}" if has_interval else "-",
                duration(score.decision_s.mean),
                str(score.fallbacks),
            )
        )
    return table(["Policy", "Mean cost", "Saving", "95% interval", "Decision", "Fallbacks"], rows)


def _heading(env_id: str, scenario: Scenario, days: str) -> str:
    demand = " Demand is synthetic." if scenario.is_synthetic else ""
    return f"{env_id} on {scenario.name}, {_hours(scenario)}, {days}.{demand}"


def _hours(scenario: Scenario) -> str:
    return f"{format_clock(scenario.spec.start)}-{format_clock(scenario.spec.end)}"


def _amount(value: float) -> str:
    value = round(value, 6) + 0.0  # sums that cancel leave dust, of either sign
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def duration(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds >= 0.1 else f"{1000 * seconds:.2f} ms"
