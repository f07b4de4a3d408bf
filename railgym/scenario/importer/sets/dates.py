"""The kinds of day, and the split that each date belongs to."""

import datetime
from collections.abc import Collection, Iterable

from ....errors import InputError
from ...sets import Part

KINDS = ("weekday", "saturday", "sunday")
_EVERY = 10  # shares no factor with a week, so every day of the week gets its turn


def kind_of(date: datetime.date) -> str:
    """A holiday has the kind of its day of the week."""
    return KINDS[max(date.weekday() - 4, 0)]


def dates_from(first: datetime.date, last: datetime.date, every: int = 1) -> list[datetime.date]:
    return [first + datetime.timedelta(x) for x in range(0, (last - first).days + 1, every)]


def split_dates(
    held: Collection[datetime.date],
    test: Iterable[datetime.date] | None,
    validation: Iterable[datetime.date] | None,
) -> dict[datetime.date, Part]:
    """With neither list, days 5, 15, 25 and so on are for validation, and 10, 20, 30 for test."""
    if test is None and validation is None:
        days = dates_from(min(held), max(held))
        validation, test = (
            [x for x in days[first - 1 :: _EVERY] if x in held] for first in (_EVERY // 2, _EVERY)
        )
    parts: dict[datetime.date, Part] = dict.fromkeys(sorted(held), "training")
    asked: dict[Part, Iterable[datetime.date] | None] = {"test": test, "validation": validation}
    for part, dates in asked.items():
        for date in dates or ():
            if not min(held) <= date <= max(held):
                raise InputError(
                    f"--{part}: there are no counts of {date}. Name dates from {min(held)} to "
                    f"{max(held)}."
                )
            if date not in parts:  # a range may span a gap in the table
                continue
            if parts[date] not in ("training", part):
                raise InputError(f"--test and --validation both name {date}. Leave it out of one.")
            parts[date] = part
    if "training" not in parts.values():
        raise InputError("--test and --validation leave no date for training. Name fewer.")
    return parts
