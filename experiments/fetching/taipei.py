"""Four of Taipei's lines, from September to December 2019."""

from datetime import date
from pathlib import Path

import polars as pl

from railgym.scenario.importer import ImportReport, Ridership, import_set
from railgym.scenario.importer.sets.dates import dates_from

from .city import MAX_EARLY_S, City, Progress, pinned_sources
from .taipei_feed import NAMES_NAME, gather_names, station_names, write_feed

FEED_DATES = date(2025, 8, 27), date(2025, 8, 30), date(2025, 8, 31)
_LAST = date(2019, 12, 31)
# Counts are by the hour of exit, and a journey takes about 20 minutes. Whole hours would spread
# each count over two of them, and flatten the peak.
_TIMES_S = range(40 * 60, 24 * 3600, 3600)


def station_counts(files: Path, scratch: Path) -> Ridership:
    """The months, which have no header, as one table."""
    columns = ["station", "time", "entries", "exits"]
    months = (
        pl.read_csv(files / source.path, has_header=False, new_columns=columns)
        for source in CITY.sources
        if source.path.startswith("hourly/")
    )
    time = pl.col("time").str
    table = pl.concat(months).with_columns(date=time.head(10), hour=time.tail(2).cast(pl.Int64))
    table.drop("time").write_parquet(file := scratch / "hourly.parquet")
    names = station_names(files / "timetable")
    return Ridership(entries=file, exits=file, aliases=names, one_clock=True, by_exit_time=True)


def build(files: Path, scratch: Path, out: Path, progress: Progress) -> ImportReport:
    write_feed(files / "timetable", scratch / "gtfs")
    return import_set(
        scratch / "gtfs",
        date=FEED_DATES,
        start=7 * 3600,
        end=10 * 3600,
        out=out,
        demand=station_counts(files, scratch),
        test=dates_from(date(2019, 9, 10), _LAST, every=10),
        validation=dates_from(date(2019, 9, 5), _LAST, every=10),
        capacity=1672,
        max_early_s=MAX_EARLY_S,
        times_s=_TIMES_S,
        name="taipei",
        description="Four of Taipei's lines, with Taipei Rapid Transit's counts and TDX's times.",
        progress=progress,
    )


CITY = City(
    "taipei",
    (
        "Ridership: Taipei Rapid Transit, at data.taipei, from github.com/HoMuChen/"
        "taipei-mrt-data. Reported to be under Taiwan's Open Government Data License.",
        "Timetable: TDX, Taiwan's transport data platform, from github.com/ericyu/"
        "TaipeiMetroTimeTable. No licence is known.",
    ),
    pinned_sources("taipei"),
    build,
    station_counts,
    {f"timetable/{NAMES_NAME}": gather_names},
)
