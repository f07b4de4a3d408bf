"""Many columns of counts, stacked into one."""

from collections.abc import Mapping
from dataclasses import replace

import polars as pl

from ...tables import Table
from ...tables.day_parts import is_total

NOTHING = ["", "-", "\u2013", "\u2014"]


def unpivoted(
    table: Table, cells: Mapping[str, Mapping[str, str]], kinds: Mapping[str, str]
) -> Table:
    """By column to stack: the `cells` that its rows get, and the kind of count that it holds."""
    written = {**table.headings, **table.others}
    added, counts = list(next(iter(cells.values()))), list(dict.fromkeys(kinds.values()))
    replaced = {*table.others, *cells, *added, *counts}
    frame = table.frame.unpivot(
        list(cells), index=[key for key in table.frame.columns if key not in replaced]
    )
    column, count = pl.col("variable"), pl.col("value").replace(NOTHING, "0")
    frame = frame.with_columns(
        **{x: column.replace_strict({key: own[x] for key, own in cells.items()}) for x in added},
        **{
            x: pl.when(column.replace_strict(kinds) == x).then(count).otherwise(pl.lit("0"))
            for x in counts
        },
    )
    rest = {key: text for key, text in table.others.items() if key not in cells}
    totals = [text for text in rest.values() if is_total(text)]
    note = f"Columns of totals are left out: {', '.join(map(repr, totals))}."
    return replace(
        table,
        frame=frame.drop("variable", "value"),
        headings=table.headings
        | dict.fromkeys(added, "a heading")
        | dict.fromkeys(counts, "a count"),
        others={key: text for key, text in rest.items() if text not in totals},
        notes=(*table.notes, note) if totals else table.notes,
        gathered={x: [written[key] for key in cells if kinds[key] == x] for x in counts},
    )
