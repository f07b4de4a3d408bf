"""A leaderboard in Markdown: whole, or as the manual's summary and a page for each task.

`python -m railgym.experiments.leaderboard.markdown docs` writes the manual's pages.
"""

import sys
from collections.abc import Iterable
from itertools import groupby
from pathlib import Path

from railgym.files import replace_file

from ..benchmark.results import SHIPPED, find_results
from ..reports.markdown import markdown_table, markdown_text
from .cells import LEGEND, WORD_COLUMNS, columns_of, machines
from .ranking import Board, Leaderboard, rank
from .summary import summaries


def as_markdown(leaderboard: Leaderboard) -> str:
    parts = ["# Leaderboard", "Made by `railgym leaderboard`.", *_summaries(leaderboard)]
    parts += _legend(leaderboard)
    for env, boards in groupby(leaderboard.boards, lambda board: board.env):
        parts.append(f"## {markdown_text(env)}")
        for board in boards:
            parts += [f"### {markdown_text(board.title)}", *_table(board)]
    if leaderboard.set_aside:
        parts += ["## Not ranked", _bullets(leaderboard.set_aside)]
    return _joined(parts)


def manual_pages(leaderboard: Leaderboard) -> dict[str, str]:
    """Of the shipped results, by path within the manual."""
    pages, links = {}, []
    for env, boards in groupby(leaderboard.boards, lambda board: board.env):
        name = env.split("-")[1].lower()
        links.append(f"[{env}](leaderboard/{name}.md)")
        parts = [
            f"# Leaderboard: {env}",
            f"Every shipped result on [this task](../tasks/{name}.md). The summary explains "
            "[the columns](../leaderboard.md#columns).",
        ]
        for board in boards:
            parts += [f"## {board.episodes_label}, {board.track}", *_table(board)]
        pages[f"leaderboard/{name}.md"] = _joined(parts)
    summary = [
        "# Leaderboard",
        f"Each task has a page with every policy and split: {', '.join(links)}.",
        "`make results` writes these pages from the shipped results. `railgym leaderboard` saves "
        "the same as a sortable HTML page and as CSV, [with your policy](benchmark.md) among ours.",
        *_summaries(leaderboard),
        *_legend(leaderboard),
    ]
    return {"leaderboard.md": _joined(summary), **pages}


def _summaries(leaderboard: Leaderboard) -> Iterable[str]:
    for caption, headers, rows in summaries(leaderboard):
        yield from (f"{caption}.", markdown_table(headers, rows, names=2))


def _legend(leaderboard: Leaderboard) -> list[str]:
    table = markdown_table(["Column", "Meaning"], [*LEGEND.items()], names=2)
    return ["## Columns", table, markdown_text(machines(leaderboard))]


def _table(board: Board) -> list[str]:
    columns = columns_of(board)
    cells = [[column.text(row) for column in columns] for row in board.rows]
    table = markdown_table([x.name for x in columns], cells, names=WORD_COLUMNS)
    notes = _bullets(f"{row.name}: {row.note}" for row in board.rows if row.note)
    return [markdown_text(board.description), table, *([notes] if notes else [])]


def _bullets(texts: Iterable[str]) -> str:
    return "\n".join(f"- {markdown_text(text)}" for text in texts)


def _joined(parts: Iterable[str]) -> str:
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    for path, text in manual_pages(rank(find_results([SHIPPED]).values(), [])).items():
        file = Path(sys.argv[1], path)
        file.parent.mkdir(exist_ok=True)
        replace_file(file, text.encode())
