"""A table's text as names, numbers, times and dates. What could mean two things is refused."""

import polars as pl

from .clock import LATEST_S
from .tables import Table
from .text import label as label

MOST_PASSENGERS = 1e9

_GROUPED = r"^[1-9]\d{0,2}(?:[%s]\d{3})+(?:[%s]\d*)?$"
_EITHER_WAY = r"^[1-9]\d{0,2}[.,]\d{3}$"
# A spreadsheet keeps a time as a moment on its day zero, or on the day after if past 24:00.
_CLOCK = (
    r"(?i)^(?:(?:1899-12-3[01]|(?<next_day>1900-01-01))[ T])?"
    r"(?<hours>[0-9]{1,2}):(?<minutes>[0-5][0-9])(?::(?<seconds>[0-5][0-9])(?:\.0+)?)?"
    r"\s*(?:(?<half>[ap])\.?m\.?)?$"
)


def passenger_counts(table: Table, column: str) -> pl.Series:
    counts = _with_decimal_point(table, column).cast(pl.Float64, strict=False)
    table.refuse(
        ~counts.is_finite().fill_null(False),
        column,
        "which is not a number. Write one such as 120 or 12.5, or remove the row.",
    )
    table.refuse(counts < 0, column, "which is negative. Write 0 or more.")
    table.refuse(counts > MOST_PASSENGERS, column, "which is too many. Write at most 1e9.")
    return counts


def clock_s(text: pl.Series) -> pl.Series:
    """Seconds after midnight, or null where the text is no time."""
    distinct = text.unique()
    hours, minutes, seconds = (
        pl.col(part).cast(pl.Int64) for part in ("hours", "minutes", "seconds")
    )
    half = pl.col("half").str.to_lowercase()
    hours = (
        pl.when(half.is_null())
        .then(hours + 24 * pl.col("next_day").is_not_null().cast(pl.Int64))
        .when(hours.is_between(1, 12))
        .then(hours % 12 + 12 * (half == "p").cast(pl.Int64))
    )
    parts = distinct.str.extract_groups(_CLOCK).struct.unnest()
    total_s = parts.select(hours * 3600 + minutes * 60 + seconds.fill_null(0)).to_series()
    return text.replace_strict(distinct, total_s, default=None, return_dtype=pl.Int64)


def times_s(table: Table, column: str) -> pl.Series:
    seconds = clock_s(table[column])
    table.refuse(
        (seconds > LATEST_S).fill_null(True),
        column,
        "which is not a time of day. Write it as 07:30, at most 48:00.",
    )
    return seconds


def intervals_s(table: Table) -> tuple[pl.Series, pl.Series]:
    """The columns start and end."""
    start_s, end_s = times_s(table, "start"), times_s(table, "end")
    if row := table.first(end_s <= start_s):
        raise table.error(
            row,
            f"end ({row['end']}) is not after start ({row['start']}). "
            "Make it later; from midnight, count on: 24:00, 25:00.",
        )
    return start_s, end_s


def dates(table: Table, column: str) -> pl.Series:
    """Dates with the year first, or with the year last where the column shows which is the day."""
    distinct = table[column].unique()
    text = distinct.str.replace(r"[ T]0?0:00(:00(\.0+)?)?$", "").str.replace_all(r"[./]", "-")
    text = text.str.replace(r"^(\d{4})(\d\d)(\d\d)$", "${1}-${2}-${3}")
    year_last = text.str.contains(r"^\d\d?-\d\d?-\d{4}$")
    day_first, month_first = (
        text.set(~year_last, None).str.to_date(form, strict=False)
        for form in ("%d-%m-%Y", "%m-%d-%Y")
    )
    if day_first.null_count() == month_first.null_count():
        table.refuse(
            table[column].is_in(distinct.filter(day_first.ne_missing(month_first)).to_list()),
            column,
            "where either the day or the month could be first. Write dates as 2016-03-31.",
        )
    year_first = text.set(~text.str.contains(r"^\d{4}-"), None).str.to_date(
        "%Y-%m-%d", strict=False
    )
    known = year_first.fill_null(min(day_first, month_first, key=pl.Series.null_count))
    days = table[column].replace_strict(distinct, known, default=None, return_dtype=pl.Date)
    table.refuse(days.is_null(), column, "which is not a date. Write it as 2016-03-31.")
    return days


def _with_decimal_point(table: Table, column: str) -> pl.Series:
    """Whether 1,234 is about one or about a thousand is settled by the rest of its column."""
    text = table[column]
    if text.str.contains(r"[\s'\u2019]").any():
        spaced = text.str.contains(_GROUPED % (r"\s'\u2019", ".,"))
        text = text.str.replace_all(r"[\s'\u2019]", "").zip_with(spaced, text)
    if not text.str.contains("[.,]").any():
        return text
    either_way = text.str.contains(_EITHER_WAY)
    settled = text.filter(~either_way)
    point, comma = (
        (
            settled.str.contains(rf"^-?\d*[{decimal}]\d+$")
            | (settled.str.contains(_GROUPED % (group, decimal)) & settled.str.contains("[.,]"))
        ).any()
        for decimal, group in (".,", ",.")
    )
    if point == comma:
        # Only where semicolons or tabs part the cells does a point commonly group thousands.
        doubtful = text.str.contains("," if table.separator in (",", None) else "[.,]")
        table.refuse(
            doubtful & either_way,
            column,
            "where the mark could be a decimal or a thousands separator. "
            "Write thousands as 1234 and decimals as 1.2340.",
        )
    decimal, group = ",." if comma and not point else ".,"
    grouped = text.str.contains(_GROUPED % (group, decimal))
    text = text.str.replace_all(group, "", literal=True).zip_with(grouped, text)
    return text.str.replace(decimal, ".", literal=True)
