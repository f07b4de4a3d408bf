"""Rows that hold no data of their own: totals, repeated headers and closing notes."""

from collections.abc import Callable
from dataclasses import replace

import polars as pl

from .day_parts import TOTAL
from .table import ROW, Table

COUNTED = ("passengers", "entries", "exits")
_MOST_NOTES = 20
_LABEL_COLUMNS = 3  # of a wide table: counts stand to the right of these


def without_totals(table: Table, is_station: Callable[[str], bool]) -> Table:
    frame = table.frame
    columns = [x for x in frame.columns if x in table.headings or x in table.others]
    labels = [x for x in columns if x in table.headings and x not in COUNTED]
    labels += [x for x in columns if x in table.others][:_LABEL_COLUMNS]
    is_extra = pl.lit(False)
    for column in labels:
        distinct = frame[column].unique()
        words = [x for x in distinct.filter(distinct.str.contains(TOTAL)) if not is_station(x)]
        # A word that every row has, such as Daily, describes the table.
        if words and (len(distinct) > 1 or column in ("origin", "destination", "station")):
            is_extra |= pl.col(column).is_in(words)
    if len(table.headings) > 1:
        is_extra |= pl.all_horizontal(pl.col(x) == text for x, text in table.headings.items())
    for row in reversed(frame.tail(_MOST_NOTES).to_dicts() if len(columns) > 2 else []):
        filled = [column for column in columns if row[column]]
        is_sum = set(filled) <= set(COUNTED)
        is_note = len(filled) == 1 and " " in row[filled[0]] and not is_station(row[filled[0]])
        if not (is_sum or is_note):
            break
        is_extra |= pl.col(ROW) == row[ROW]
    extra = frame.filter(is_extra)[ROW]
    if extra.is_empty():
        return table
    numbers = ", ".join(map(str, extra[:5])) + (" and so on" if len(extra) > 5 else "")
    note = f"Totals, notes and repeated headers are left out: {table.unit} {numbers}."
    return replace(table, frame=frame.filter(~is_extra), notes=(*table.notes, note))
