"""What the tables show, whatever their format."""

from collections.abc import Callable
from dataclasses import dataclass

from ..units import duration
from .ranking import Leaderboard, Row

# Each task's paper, by the method that it proposes.
_PUBLISHED = ("dkrh", "dmpc", "dro", "milp", "dadp")
_NONE = "-"


@dataclass(frozen=True)
class Column:
    name: str
    key: str  # in CSV
    value: Callable[[Row], float | str | None]
    show: Callable[[Row], str] | str = "{}"
    is_score: bool = True  # blank where the policy has none
    is_brief: bool = False  # it fits a terminal

    def of(self, row: Row) -> float | str | None:
        return None if self.is_score and row.note else self.value(row)

    def text(self, row: Row) -> str:
        if (value := self.of(row)) is None:
            return "no score" if self.key == "saving_pct" else _NONE
        return self.show.format(value) if isinstance(self.show, str) else self.show(row)


def _wait_s(row: Row) -> float | None:
    arrived = row.mean("arrived")
    return row.mean("wait_s", "hall_s") / arrived if arrived else None


def _decision_s(row: Row) -> float | None:
    return row.result.decision_s.mean if row.result.decision_s else None


def _interval(row: Row) -> str:
    return f"{row.result.saving.ci_low:.2f} to {row.result.saving.ci_high:.2f}"


COLUMNS = (
    Column("Rank", "rank", lambda x: x.rank, is_brief=True),
    Column("Policy", "policy", lambda x: x.name, is_score=False, is_brief=True),
    Column("Sees", "sees", lambda x: x.result.sees, is_score=False, is_brief=True),
    Column("Saving, %", "saving_pct", lambda x: x.result.saving.pct, "{:z.2f}", is_brief=True),
    Column("95% interval", "ci_low", lambda x: x.result.saving.ci_low, _interval, is_brief=True),
    Column("Mean wait, s", "mean_wait_s", _wait_s, "{:,.1f}"),
    Column("Left behind", "left_behind", lambda x: x.mean("left_behind"), "{:z,.0f}"),
    Column("Energy, kWh", "energy_kwh", lambda x: x.mean("energy_kwh"), "{:,.0f}"),
    Column(
        "Decision",
        "decision_s",
        _decision_s,
        lambda x: duration(_decision_s(x) or 0.0),
        is_brief=True,
    ),
    Column("Fallbacks", "fallbacks", lambda x: x.result.fallbacks, "{:,}"),
)
WORD_COLUMNS = 3

LEGEND = (
    "Saving is the cost saved against the timetable, basic, on the same days. Its interval is a "
    "paired bootstrap. Mean wait is the time on platforms and at gates for each passenger who "
    "arrives. Left behind and energy are totals for a day. Decision is the mean wall-clock time of "
    "one step's action. A policy that sees the future is listed, but not ranked."
)


def headline(leaderboard: Leaderboard) -> list[list[str]]:
    """A header, and a row for each task: savings on the test split's central track."""
    table = [["Task", "Published method", "rule", "ppo", "Best"]]
    for board in leaderboard.boards:
        ranked = {row.name: row for row in board.rows if row.rank}
        if (board.split, board.track) != ("test", "central") or not ranked:
            continue
        published = next((name for name in _PUBLISHED if name in ranked), None)
        table.append(
            [
                board.env,
                _named(ranked[published]) if published else _NONE,
                *(_percent(ranked[x]) if x in ranked else _NONE for x in ("rule", "ppo")),
                _named(next(iter(ranked.values()))),
            ]
        )
    return table


def machines(leaderboard: Leaderboard) -> str:
    used = {
        f"{x.hardware.processor}, {x.hardware.cores} cores"
        for board in leaderboard.boards
        for row in board.rows
        for x in row.result.machines
    }
    caution = " Times from different machines cannot be compared closely." * (len(used) > 1)
    return f"Timed on: {'; '.join(sorted(used))}.{caution}"


def _percent(row: Row) -> str:
    return f"{row.result.saving.pct:z.1f}%"


def _named(row: Row) -> str:
    return f"{row.name} {_percent(row)}"
