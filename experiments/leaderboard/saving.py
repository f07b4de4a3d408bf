"""A leaderboard as leaderboard.html, leaderboard.md and leaderboard.csv."""

from pathlib import Path

from railgym.spreadsheets import Cell, write_csv

from ..pages import fill
from . import chart
from .cells import COLUMNS, LEGEND, MORE_COLUMNS, WORD_COLUMNS, columns_of, machines
from .markdown import as_markdown
from .ranking import Leaderboard
from .summary import summaries


def save_leaderboard(folder: Path, leaderboard: Leaderboard) -> list[str]:
    """Write into a `railgym.files.new_folder`, and give the files' names."""
    page = fill(
        "leaderboard.html",
        leaderboard=leaderboard,
        columns_of=columns_of,
        word_columns=WORD_COLUMNS,
        summaries=summaries(leaderboard),
        legend=LEGEND,
        machines=machines(leaderboard),
        chart=chart,
    )
    (folder / "leaderboard.html").write_text(page, encoding="utf-8")
    (folder / "leaderboard.md").write_text(as_markdown(leaderboard), encoding="utf-8")
    _save_csv(folder / "leaderboard.csv", leaderboard)
    return ["leaderboard.html", "leaderboard.md", "leaderboard.csv"]


def _save_csv(file: Path, leaderboard: Leaderboard) -> None:
    rows = []
    for board in leaderboard.boards:
        for row in board.rows:
            cells: dict[str, Cell] = {
                "env": board.env,
                "days": board.episodes_label,
                "track": board.track,
            }
            cells |= {"scenario": row.result.scenario.name, "synthetic": int(board.is_synthetic)}
            for column in COLUMNS:
                cells[column.key] = column.of(row)
                if column.key == "ci_low":  # the tables show both ends in this one
                    cells["ci_high"] = None if row.note else row.result.saving.ci_high
            cells |= {column.key: column.of(row) for column in MORE_COLUMNS}
            rows.append(cells | {"note": row.note})
    write_csv(file, list(rows[0]) if rows else [], [list(cells.values()) for cells in rows])
