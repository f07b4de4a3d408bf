"""A scenario's demand table: origin, destination, start, end, passengers."""

from pathlib import Path

import numpy as np
import polars as pl

from ..arrays import Bools, Ints
from ..errors import InputError, suggest
from ..spreadsheets import as_text
from .demand import Demand
from .spec import ScenarioSpec
from .tables import Dialect, Layout, Table, read_table
from .tables.counts import passenger_counts
from .tables.times import intervals_s, with_times_apart
from .text import label

COLUMNS = ("origin", "destination", "start", "end", "passengers")
_HEADINGS = {**dict.fromkeys(COLUMNS, ()), "date": ("day",)}


def read_demand(path: Path, spec: ScenarioSpec, reachable: Bools) -> Demand:
    """Read and check every row, also those outside the scenario's hours."""
    labels = _by_label(spec.stations)
    layout = Layout(_HEADINGS, is_station=lambda text: label(text) in labels)
    table = read_table(path, layout, Dialect(has_flags=False))
    table.require(*COLUMNS)
    table = with_times_apart(table)
    if table.frame.height:
        table.refuse(
            table["date"] != table["date"][0],
            "date",
            "unlike the first row's, but a scenario is one day. Keep the rows of one date.",
        )
    pairs = np.column_stack([_stations(table, column, spec.stations) for column in COLUMNS[:2]])
    times_s = np.column_stack([times.to_numpy() for times in intervals_s(table)]) - spec.start
    passengers = passenger_counts(table, "passengers").to_numpy()
    _require_routes(table, pl.Series((passengers > 0) & ~reachable[pairs[:, 0], pairs[:, 1]]))
    window_s = -spec.warmup_s, float(spec.end - spec.start)
    try:
        return Demand.from_rows(
            pairs, times_s.astype(float), passengers, len(spec.stations), window_s
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _by_label(stations: tuple[str, ...]) -> dict[str, int]:
    """A name may stand behind the apostrophe that keeps it text in a spreadsheet."""
    return {label(form(name)): at for form in (str, as_text) for at, name in enumerate(stations)}


def _stations(table: Table, column: str, stations: tuple[str, ...]) -> Ints:
    by_label = _by_label(stations)
    written = table[column].unique()
    meant = [by_label.get(label(name)) for name in written]
    numbers = table[column].replace_strict(
        written, pl.Series(meant, dtype=pl.Int64), default=None, return_dtype=pl.Int64
    )
    if row := table.first(numbers.is_null()):
        fault = f"unknown station {row[column][:60]!r}" if row[column] else "no station"
        raise table.error(row, f"{column}: {fault}. {suggest(row[column], stations)}")
    return numbers.to_numpy().astype(np.int64)


def _require_routes(table: Table, stranded: pl.Series) -> None:
    if row := table.first(stranded):
        origin, destination = row["origin"], row["destination"]
        if origin == destination:
            raise table.error(
                row, f"origin and destination are both {origin!r}. Change one, or remove the row."
            )
        raise table.error(
            row,
            f"{destination!r} is unreachable from {origin!r}: no train runs that way. "
            "Add a line that links them, or remove the row.",
        )
