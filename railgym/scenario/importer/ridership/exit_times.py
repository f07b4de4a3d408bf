"""Trips that were counted as they ended, moved to when they began."""

import polars as pl

INTERVAL_S = 900


def by_entry_time(rows: pl.DataFrame) -> pl.DataFrame:
    """Each row's interval moves back by its journey_s, and is shared among even intervals."""
    start_s, end_s = pl.col("start_s"), pl.col("end_s")
    moved = rows.with_columns(pl.col("start_s", "end_s") - pl.col("journey_s"))
    parts = moved.with_columns(
        from_s=pl.int_ranges(start_s // INTERVAL_S * INTERVAL_S, end_s, INTERVAL_S)
    ).explode("from_s")
    from_s, until_s = pl.col("from_s"), pl.col("from_s") + INTERVAL_S
    shared_s = pl.min_horizontal(end_s, until_s) - pl.max_horizontal(start_s, from_s)
    parts = parts.with_columns(
        passengers=pl.col("passengers") * shared_s / (end_s - start_s),
        start_s=from_s,
        end_s=until_s,
    )
    return parts.filter(start_s >= 0).drop("from_s")
