"""Where ridership is, and how to read it."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from ....errors import InputError, suggest
from ...tables import Dialect
from .headings import COLUMNS


@dataclass(frozen=True, kw_only=True)
class Ridership:
    """Each field is a flag of `railgym import`. Times are seconds after midnight."""

    trips: Path | None = None  # --demand
    entries: Path | None = None
    exits: Path | None = None
    date: datetime.date | None = None  # --demand-date
    hours: tuple[int, int] | None = None  # --demand-hours: those of a table without times
    interval_s: int | None = None
    by_exit_time: bool = False  # --exit-times
    one_clock: bool = False  # entries and exits are both timed by the same end of the trip
    matrix_rows: str | None = None  # "origin" or "destination"
    alias_table: Path | None = None  # --aliases
    aliases: Mapping[str, str] = field(default_factory=dict)  # by name in the table: the feed's
    dialect: Dialect = field(default_factory=Dialect)

    def __post_init__(self) -> None:
        if self.trips and (self.entries or self.exits):
            raise InputError("--demand holds the trips already. Leave out --entries and --exits.")
        if self.hours and self.hours[0] >= self.hours[1]:
            raise InputError(
                "--demand-hours ends before it starts. Past midnight, count on: 25:00."
            )
        if self.interval_s is not None and not 60 <= self.interval_s <= 86_400:
            raise InputError("--interval is in minutes. Give 1 to 1440.")
        if self.matrix_rows not in (None, "origin", "destination"):
            raise InputError(f"--matrix-rows is {self.matrix_rows!r}. Give origin or destination.")
        for column in self.dialect.columns:
            if column not in COLUMNS:
                raise InputError(f"--column: {column!r} is unknown. {suggest(column, COLUMNS)}")

    @property
    def files(self) -> list[Path]:
        return list(dict.fromkeys(x for x in (self.trips, self.entries, self.exits) if x))
