"""Counts, with any decimal mark and thousands separator. What could mean two things is refused."""

import polars as pl

from .table import Table

MOST_PASSENGERS = 1e9

_SPACES = r"\s'\u2019"
_GROUPED = r"^[1-9]\d{0,2}(?:(?:[%(group)s]\d{2})*(?:[%(group)s]\d{3})+)(?:[%(decimal)s]\d*)?$"
_EITHER_WAY = r"^[1-9]\d{0,2}[.,]\d{3}$"
_BY_CHANCE = 3  # fewer numbers than this may all happen to have three decimals


def passenger_counts(table: Table, column: str, *, among: Table | None = None) -> pl.Series:
    """Any row of `among`, the table before rows were picked from it, may show the decimal mark."""
    text = _ungrouped(table[column], _SPACES, ".,")
    if text.str.contains("[.,]").any():
        decimal = table.dialect.decimal or _decimal_mark(among or table, column)
        text = _ungrouped(text, ".,".replace(decimal, ""), decimal)
        # The other mark is no decimal point, so let it fail.
        text = text.str.replace_many([".", ","], [".", "?"] if decimal == "." else ["?", "."])
    counts = text.cast(pl.Float64, strict=False)
    table.refuse(
        ~counts.is_finite().fill_null(False),
        column,
        "which is not a number. Write one such as 120 or 12.5, or remove the row.",
    )
    table.refuse(counts < 0, column, "which is negative. Write 0 or more.")
    table.refuse(counts > MOST_PASSENGERS, column, "which is too many. Write at most 1e9.")
    return counts


def _ungrouped(text: pl.Series, group: str, decimal: str) -> pl.Series:
    is_grouped = text.str.contains(_GROUPED % {"group": group, "decimal": decimal})
    return text.str.replace_all(f"[{group}]", "").zip_with(is_grouped, text)


def _decimal_mark(table: Table, column: str) -> str:
    """Whether 1,234 is about one or about a thousand is settled by the rest of its column."""
    text = table[column].unique()
    spaced = text.str.contains(_GROUPED % {"group": _SPACES, "decimal": ".,"})
    either_way = text.str.contains(_EITHER_WAY)
    settled, doubtful = text.filter(~either_way), text.filter(either_way)
    shown = [
        decimal
        for decimal, group in (".,", ",.")
        if settled.str.contains(rf"^-?\d*[{decimal}]\d+(?:[eE][+-]?\d+)?$").any()
        or settled.str.contains(_GROUPED % {"group": group, "decimal": decimal}).any()
        or text.filter(spaced).str.contains(decimal, literal=True).any()
    ]
    if len(shown) == 1 or doubtful.is_empty():
        return shown[0] if shown else "."
    marks = set(doubtful.str.extract("([.,])"))
    # In a comma-separated file or a workbook, a point is always the decimal mark.
    is_point = marks == {"."} and table.separator in (",", None)
    whole = settled.cast(pl.Float64, strict=False).drop_nulls()
    ends_in_zero = doubtful.str.ends_with("0").any()
    if not shown and len(marks) == 1:
        # Decimals would be written to one length, or else without a last zero.
        if len(whole) and (whole < 1000).all() and (ends_in_zero or len(doubtful) >= _BY_CHANCE):
            if not is_point:
                return ".,".replace(marks.pop(), "")
            is_point = not ends_in_zero
        if is_point or (marks == {","} and table.separator == "," and ends_in_zero):
            return "."
    advice = table.dialect.advice(
        "--decimal . or --decimal ,", "Write thousands as 1234 and decimals as 1.2340."
    )
    row = table.first(table[column].is_in(doubtful.to_list())) or {}
    raise table.error(
        row,
        f"{table.headings[column]} is {row[column]!r}, where the mark could be a decimal or a "
        f"thousands separator. {advice}",
    )
