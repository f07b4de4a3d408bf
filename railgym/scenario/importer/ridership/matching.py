"""A table's rows, at the scenario's stations. What does not match is listed."""

from collections.abc import Sequence

import polars as pl

from ...tables import Table
from ..report import ImportReport, counted, listed
from ..trips import Window
from .names import Names

_MOST_HINTS = 200


def within(window: Window) -> pl.Expr:
    """A row's passengers in the window."""
    start_s, end_s = pl.col("start_s"), pl.col("end_s")
    shared_s = end_s.clip(upper_bound=window[1]) - start_s.clip(window[0])
    return pl.col("passengers") * shared_s.clip(0) / (end_s - start_s)


def at_stations(
    rows: pl.DataFrame,
    places: Sequence[str],
    noun: str,
    table: Table,
    names: Names,
    window: Window,
    report: ImportReport,
) -> pl.DataFrame:
    texts = sorted({text for column in places for text in rows[column].unique()})
    meanings = names.match({text for column in places for text in table[column].unique()})
    for text in texts:
        for column in places if len(meanings[text]) > 1 else ():
            table.refuse(
                table[column] == text,
                column,
                f"which could be {' or '.join(map(repr, sorted(meanings[text])))}. "
                f'Write its stop_id, or add --alias "{text}={min(meanings[text])}".',
            )
    matched = {text: min(meanings[text]) for text in texts if meanings[text]}
    names.matched |= matched
    if guessed := [f"{x!r} is {matched[x]!r}" for x in matched if names.is_guess(x)]:
        report.assumed.append(f"Names that differ only in their spelling: {listed(guessed)}.")
    unmatched = [text for text in texts if text not in matched]
    names.unmatched.update(unmatched)
    is_lost = pl.any_horizontal(pl.col(places).is_in(unmatched))
    if unmatched:
        counts = rows.with_columns(count=within(window))
        total = float(counts["count"].sum())
        _report(counts.filter(is_lost), total, places, unmatched, noun, names, report)
    return rows.filter(~is_lost).with_columns(pl.col(places).replace(matched))


def _report(
    lost: pl.DataFrame,
    total: float,
    places: Sequence[str],
    unmatched: list[str],
    noun: str,
    names: Names,
    report: ImportReport,
) -> None:
    ends = lost.select("count", place=pl.concat_list(places).list.unique()).explode("place")
    carried = dict(ends.group_by("place").sum().rows())
    items: list[str] = []
    for text in sorted(unmatched, key=lambda text: -round(carried[text], 6)):
        if names.is_known(text):
            hint = ", not served by the imported trains"
        else:
            near = names.nearest(text) if len(items) < _MOST_HINTS else []
            hint = f", nearest: {' or '.join(map(repr, near))}" if near else ""
        items.append(f"{text!r} ({carried[text] / total:.2%}{hint})")
    count = float(lost["count"].sum())
    report.dropped.append(
        f"{counted(count, noun)} ({count / total:.1%}) at {counted(len(items), 'station')} that "
        f"the scenario lacks. Match one with --alias NAME=STOP: {listed(items, 1000)}."
    )
