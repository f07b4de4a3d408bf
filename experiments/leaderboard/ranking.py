"""Which results may be compared, and in what order they stand."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from railgym.ids import NEWEST_IDS, TASK_MODULES
from railgym.scenario.cities import CITIES, is_fetched
from railgym.tasks import get_task

from ..benchmark.entries import env_options, protocol_limit_s
from ..benchmark.provenance import scenario_digest
from ..benchmark.results import Result
from ..benchmark.verifying import TOLERANCE, flaw
from ..evaluation.episode import REFERENCE

_SPLIT_ORDER = ["test", *CITIES, "generated", "shifted", "transfer", "validation", None]


@dataclass(frozen=True, eq=False)
class Row:
    name: str
    result: Result
    is_shipped: bool
    rank: int | None  # None for a policy that has no score, or that sees the future
    note: str | None  # why it has no score
    timetable: Result | None = None  # `basic` on the same episodes, if it is on the board

    def mean(self, *entries: str) -> float:
        return self.result.mean(*entries)


@dataclass(frozen=True, eq=False)
class Board:
    """One env version, scenario, set of episodes and track."""

    env: str
    split: str | None  # only where the scenario is the protocol's own
    track: str
    episodes_label: str
    is_synthetic: bool
    rows: list[Row]

    @property
    def title(self) -> str:
        return f"{self.env}: {self.episodes_label}, {self.track}"

    @property
    def description(self) -> str:
        first, demand = self.rows[0].result, " Demand is synthetic." * self.is_synthetic
        return f"On {first.scenario.name}, {first.seeds}.{demand}"


@dataclass(frozen=True, eq=False)
class Leaderboard:
    boards: list[Board]
    set_aside: list[str]  # results that are on no board, each with the reason


def rank(shipped: Iterable[Result], others: Iterable[Result]) -> Leaderboard:
    groups: dict[tuple[object, ...], list[tuple[Result, bool]]] = defaultdict(list)
    set_aside = []
    for result, is_shipped in [*((x, True) for x in shipped), *((x, False) for x in others)]:
        if reason := flaw(result):
            set_aside.append(f"{result.policy} on {result.env}. {reason}")
            continue
        task = result.env, result.task and result.task.digest
        group = groups[task, result.split, result.scenario.digest, result.seeds, result.track]
        if not any(_repeats(result, earlier) for earlier, _ in group):
            group.append((result, is_shipped))
    # An older version of a task is shown only to those who bring results for it.
    shown = [x for x in groups.values() if x[0][0].env in NEWEST_IDS or not all(y for _, y in x)]
    boards = sorted(map(_board, shown), key=_place)
    return Leaderboard(boards, set_aside)


def _repeats(result: Result, earlier: Result) -> bool:
    """Every evaluation brings `basic` along. A second run with other costs gets a row."""
    same = [(x.policy, x.source, x.policy_digest, x.failure) for x in (result, earlier)]
    return same[0] == same[1] and _agree(*([x.cost for x in y.episodes] for y in (result, earlier)))


def _agree(costs: list[float], others: list[float]) -> bool:
    return len(costs) == len(others) and np.allclose(costs, others, rtol=TOLERANCE, atol=1e-3)


def _board(members: list[tuple[Result, bool]]) -> Board:
    first = members[0][0]
    reference = _reference_costs(members)
    notes = [_note(result, reference) for result, _ in members]
    savings = [
        None if note or result.clairvoyant else result.saving.pct
        for (result, _), note in zip(members, notes, strict=True)
    ]
    scored = (x for (x, _), note in zip(members, notes, strict=True) if not note)
    timetable = next((x for x in scored if x.source == REFERENCE), None)
    rows, seen = [], Counter[str]()
    for (result, is_shipped), note, saving in zip(members, notes, savings, strict=True):
        seen[result.policy] += 1
        name = result.policy + (f" ({seen[result.policy]})" if seen[result.policy] > 1 else "")
        place = None if saving is None else 1 + sum(x is not None and x > saving for x in savings)
        rows.append(Row(name, result, is_shipped, place, note, timetable))
    rows.sort(key=lambda x: (bool(x.note), x.result.clairvoyant, -(x.result.saving.pct or 0.0)))

    is_protocol = any(is_shipped for _, is_shipped in members) or _is_protocol(first)
    episodes_label = first.split or str(first.seeds)
    if not is_protocol:
        episodes_label += f" on {first.scenario.name} ({first.scenario.digest[:6]})"
    if first.task:
        episodes_label += f", task {first.task.digest[:6]}"
    split = first.split if is_protocol else None
    return Board(first.env, split, first.track, episodes_label, first.scenario.synthetic, rows)


def _is_protocol(result: Result) -> bool:
    """Whether it was run on its split's own scenario, as far as this machine can tell."""
    if result.task or not result.split or (result.split in CITIES and not is_fetched(result.split)):
        return False
    own = env_options(result.env, result.split, None)["scenario"]
    return result.scenario.digest == scenario_digest(own, get_task(result.env).disruptions)


def _reference_costs(members: list[tuple[Result, bool]]) -> list[float]:
    """What `basic` costs in these episodes: by the shipped results, or else by most others."""
    trusted = [x for x, is_shipped in members if is_shipped] or [x for x, _ in members]
    claims = [[each.basic_cost for each in x.episodes] for x in trusted if x.has_score]
    return max(claims, key=lambda claim: sum(_agree(claim, x) for x in claims), default=[])


def _note(result: Result, reference: list[float]) -> str | None:
    if result.failure or not result.decision_s:
        return result.failure
    limit_s = protocol_limit_s(result.env, result.task)
    if (slowest_s := result.decision_s.max) > limit_s:
        return f"A decision took {slowest_s:.4g} s, and the protocol allows {limit_s:g} s."
    if not _agree([each.basic_cost for each in result.episodes], reference):
        return "Its costs for basic differ from the others'. Evaluate it again on this railgym."
    return None


def _place(board: Board) -> tuple[object, ...]:
    ids = [*TASK_MODULES, board.env]  # users' tasks come last
    return ids.index(board.env), board.env, _SPLIT_ORDER.index(board.split), board.title
