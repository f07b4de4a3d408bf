"""What is known of a city before anything is downloaded."""

import csv
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from railgym.scenario.importer import ImportReport, Ridership

# With more, a shorter dwell all day beats the timetable by over 2%, just by running early.
MAX_EARLY_S = 15

Progress = Callable[[float], None]
# Of the files downloaded so far, and a function that downloads a piece by its name.
Gather = Callable[[Path, Callable[[str], bytes]], bytes]


class Source(NamedTuple):
    """A published file. `path` is from the city's folder."""

    path: str
    url: str
    sha256: str


@dataclass(frozen=True)
class City:
    name: str
    credits: tuple[str, ...]  # each publisher, and what is known of its licence
    sources: tuple[Source, ...]
    # Of the published files' folder, a scratch folder, the new set's folder, and the progress.
    build: Callable[[Path, Path, Path, Progress], ImportReport]
    station_counts: Callable[[Path, Path], Ridership]  # of the first two of those
    # By path: a file that is published in pieces. Its address is that of their folder.
    gathered: Mapping[str, Gather] = field(default_factory=dict)


def pinned_sources(city: str) -> tuple[Source, ...]:
    with Path(__file__).with_name("sources.tsv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    return tuple(
        Source(row["file"].removeprefix(f"{city}/"), row["url"], row["sha256"])
        for row in rows
        if row["file"].startswith(f"{city}/")
    )
