"""Rows that hold no data of their own: totals, repeated headers and closing notes."""

import re
from collections.abc import Callable
from dataclasses import replace

import polars as pl

from .table import ROW, Table

TOTAL = (
    r"(?i)^\W*(?:(?:grand|sub|overall)?[ -]?tota+l[es]{0,2}|sum(?:me|a)?|all(?: stations| day)?"
    r"|gesamt\w*|insgesamt|entries|exits|итого|всего|[合总總小][计計]|합계)\W*$"
    r"|\s(?:sub-?)?total$|^(?:grand |sub-?)?total\s"
)
_COUNTS = ("passengers", "entries", "exits")
_MOST_NOTES = 20
_LABEL_COLUMNS = 3  # of a wide table: counts stand to the right of these


def is_total(heading: str) -> bool:
    return bool(re.search(TOTAL, heading))


def without_totals(table: Table, is_station: Callable[[str], bool]) -> Table:
    frame = table.frame
    columns = [x for x in frame.columns if x in table.headings or x in table.others]
    labels = [x for x in columns if x in table.headings and x not in _COUNTS]
    labels += [x for x in columns if x in table.others][:_LABEL_COLUMNS]
    is_extra = pl.lit(False)
    for column in labels:
        distinct = frame[column].unique()
        words = [x for x in distinct.filter(distinct.str.contains(TOTAL)) if not is_station(x)]
        if words:
            is_extra |= pl.col(column).is_in(words)
    if len(table.headings) > 1:
        is_extra |= pl.all_horizontal(pl.col(x) == text for x, text in table.headings.items())
    for row in reversed(frame.tail(_MOST_NOTES).to_dicts() if len(columns) > 2 else []):
        filled = [column for column in columns if row[column]]
        is_sum = set(filled) <= set(_COUNTS)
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
