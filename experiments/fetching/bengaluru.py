"""Bengaluru's Purple and Green Lines in August and September 2025."""

from dataclasses import replace
from datetime import date
from pathlib import Path

from railgym.scenario.importer import ImportReport, Ridership, import_set
from railgym.scenario.importer.sets.dates import dates_from

from .city import MAX_EARLY_S, City, Progress, pinned_sources

# The feed's calendar ends before the counts. A Wednesday, a working Saturday and a Sunday:
FEED_DATES = date(2024, 8, 7), date(2024, 8, 3), date(2024, 8, 4)
FIRST_TEST = date(2025, 8, 7)
TRIPS_NAME = "stationpair-hourly.parquet"


def station_counts(files: Path, scratch: Path) -> Ridership:
    return Ridership(
        entries=files / "station-hourly.parquet",
        exits=files / "station-hourly-exits.parquet",
        alias_table=files / "station-codes.csv",
        aliases={"Krishnarajapura": "KRAM"},
    )


def build(files: Path, scratch: Path, out: Path, progress: Progress) -> ImportReport:
    counts, trips = station_counts(files, scratch), files / TRIPS_NAME
    return import_set(
        files / "gtfs",
        date=FEED_DATES,
        start=7 * 3600,
        end=12 * 3600,
        out=out,
        demand=[replace(counts, trips=trips, entries=None, exits=None, by_exit_time=True), counts],
        test=dates_from(FIRST_TEST, date(2025, 8, 18)),
        validation=dates_from(date(2025, 9, 23), date(2025, 9, 30)),
        capacity=2000,
        max_early_s=MAX_EARLY_S,
        name="bengaluru",
        description="Bengaluru's Purple and Green Lines, with BMRCL's counts (Vonter, ODbL 1.0).",
        progress=progress,
    )


CITY = City(
    "bengaluru",
    (
        "Ridership: BMRCL, compiled by Vonter, from github.com/kdqed/bmrcl-ridership-hourly. Under "
        "the Open Database License 1.0: give credit, and share what you derive from it alike.",
        "Timetable: an unofficial feed of 2024, from github.com/bengawalk/gtfs-blr. No licence is "
        "known.",
    ),
    pinned_sources("bengaluru"),
    build,
    station_counts,
)
