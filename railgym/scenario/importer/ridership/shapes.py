"""Wide tables, made long: a matrix of stations, or a column for each hour."""

from collections.abc import Callable
from dataclasses import replace

import polars as pl

from ...tables import Table
from ...tables.day_parts import is_total
from ...tables.headers import plain
from .by_band import from_bands
from .unpivoting import NOTHING, unpivoted

ENDS = ("origin", "destination")
_CORNERS = {
    "origin": ("orig", "from", "entry", "od", "von"),
    "destination": ("dest", "to", "exit", "do", "nach"),
}


def made_long(table: Table, is_station: Callable[[str], bool], rows_are: str | None) -> Table:
    wide = {key: text for key, text in table.others.items() if key in table.frame.columns and text}
    stations = [key for key, text in wide.items() if is_station(text)]
    if len(stations) >= 2 and not all(end in table for end in ENDS) and "entries" not in table:
        side = _side(table, stations[0], is_station)
        if side is not None:
            return _from_matrix(table, wide, stations[0], side, rows_are)
    return from_bands(table, wide)


def _side(table: Table, first: str, is_station: Callable[[str], bool]) -> str | None:
    """The column that names the rows of a matrix."""
    left = list(table.others)[: list(table.others).index(first)]
    named = {
        key: sum(map(is_station, table[key].unique()))
        for key in (*ENDS, "station", *left)
        if key in table.frame.columns
    }
    return max(named, key=lambda key: named[key]) if any(named.values()) else None


def _from_matrix(
    table: Table, wide: dict[str, str], first: str, side: str, rows_are: str | None
) -> Table:
    keys, labels = list(wide), set(table[side])
    # Columns before the first known station may be unknown ones, or may describe the row.
    columns = {
        key: text
        for key, text in wide.items()
        if key != side and (text in labels or keys.index(key) >= keys.index(first))
        if text in labels or (not is_total(text) and not _is_words(table[key]))
    }
    corner = plain({**table.headings, **table.others}[side])
    margins = {plain(text) for key, text in wide.items() if key not in columns}
    shown = [side] if side in ENDS else [x for x in ENDS if corner.startswith(_CORNERS[x])]
    shown += ["destination"] if "exits" in margins else []
    notes = table.notes
    if rows_are is None:
        rows_are = shown[0] if shown else "origin"
        notes = (*notes, f"Each row of the matrix is one {rows_are}. Set it with --matrix-rows.")
    headings = {key: text for key, text in table.headings.items() if key not in (*ENDS, "station")}
    table = replace(
        table,
        frame=table.frame.with_columns(table[side].alias(rows_are)),
        headings=headings | {rows_are: "the row's station"},
        others={key: text for key, text in table.others.items() if key != side},
        notes=notes,
    )
    other_end = ENDS[1 - ENDS.index(rows_are)]
    cells = {key: {other_end: text} for key, text in columns.items()}
    return unpivoted(table, cells, dict.fromkeys(columns, "passengers"))


def _is_words(cells: pl.Series) -> bool:
    return not (cells.str.contains(r"^\d") | cells.is_in(NOTHING[1:])).any()
