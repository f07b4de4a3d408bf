"""Dates. One with the year last is read only where its column shows which part is the day."""

import datetime
import re
from contextlib import suppress

import polars as pl

from .table import Table

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"
_SPREADSHEET_ZERO = datetime.date(1899, 12, 30)
_MIDNIGHT = r"[ T](?:0?0:00(?::00(?:\.0+)?)?|12:00(?::00)? ?[aA][mM])(?:Z|[+-]\d\d:?\d\d)?$"


def dates(table: Table, column: str) -> pl.Series:
    distinct = table[column].unique()
    orders = [table.dialect.date_order] if table.dialect.date_order else ["dmy", "mdy"]
    readings = [pl.Series([_date(x, order) for x in distinct], dtype=pl.Date) for order in orders]
    best, *others = sorted(readings, key=pl.Series.null_count)
    if others and others[0].null_count() == best.null_count():
        advice = table.dialect.advice("--date-order dmy or mdy", "Write dates as 2016-03-31.")
        table.refuse(
            table[column].is_in(distinct.filter(best.ne_missing(others[0])).to_list()),
            column,
            f"where either the day or the month could be first. {advice}",
        )
    days = table[column].replace_strict(distinct, best, default=None, return_dtype=pl.Date)
    table.refuse(days.is_null(), column, "which is not a date. Write it as 2016-03-31.")
    return days


def is_period(text: str) -> bool:
    """A month, a year or a kind of day, and no attempt at a single date."""
    numbers = re.findall(r"[0-9]+", text)
    is_dated = any(_date(text, order) for order in ("dmy", "mdy"))
    return not is_dated and len(numbers) < 3 and all(len(number) < 7 for number in numbers)


def _date(text: str, order: str) -> datetime.date | None:
    text = re.sub(_MIDNIGHT, "", text).lower()
    if serial := re.fullmatch(r"([2-7][0-9]{4})(?:\.0+)?", text):
        return _SPREADSHEET_ZERO + datetime.timedelta(int(serial[1]))
    text = re.sub(r"^([0-9]{4})([0-9]{2})([0-9]{2})(?:\.0+)?$", r"\1-\2-\3", text)
    parts = re.findall(r"[0-9]+", text)
    named = [at for at, name in enumerate(_MONTHS.split(), 1) if name in text]
    if len(named) == 1 and len(parts) == 2:
        parts.insert(1, str(named[0]))
    elif len(parts) == 3 and len(parts[0]) != 4 and order == "mdy":
        parts[:2] = parts[1], parts[0]
    if len(parts) != 3 or ":" in text or max(map(len, parts)) > 4:
        return None
    year, month, day = parts if len(parts[0]) == 4 else parts[::-1]
    with suppress(ValueError):
        if len(year) in (2, 4):
            return datetime.date(int(year) + 2000 * (len(year) == 2), int(month), int(day))
    return None
