"""The timetable of each kind of day."""

import datetime
from collections.abc import Callable, Sequence

from ....errors import InputError
from ..railway import Railway
from ..report import ImportReport
from .dates import KINDS, kind_of

_WEEK = 7


def read_railways(
    read: Callable[[datetime.date], Railway],
    given: Sequence[datetime.date],
    wanted: set[str],
    report: ImportReport,
) -> dict[str, Railway]:
    """A kind without a date of its own takes the next such day of the feed, or else the last."""
    by_kind: dict[str, datetime.date] = {}
    for date in given:
        if by_kind.setdefault(kind_of(date), date) != date:
            raise InputError(
                f"--date {by_kind[kind_of(date)]} and {date} are of one kind of day. Give at most "
                "one weekday, one Saturday and one Sunday."
            )
    # A date that was given must have service, also if no count is of its kind.
    railways = {kind: read(date) for kind, date in by_kind.items()}
    for kind in (x for x in KINDS if x in wanted and x not in railways):
        tried = [
            next(
                date
                for days in range(1, _WEEK + 1)
                if kind_of(date := given[0] + datetime.timedelta(way * days)) == kind
            )
            for way in (1, -1)
        ]
        faults = []
        for date in tried:
            try:
                railways[kind] = read(date)
                break
            except InputError as error:
                faults.append(error)
        else:
            report.dropped.append(
                f"Every date of the kind {kind}, since neither {tried[0]} nor {tried[1]} gives a "
                f"timetable. Add a --date that does. {faults[0]}"
            )
    if not (used := {kind: railways[kind] for kind in KINDS if kind in wanted & railways.keys()}):
        raise InputError(
            f"The counts are of no {kind_of(given[0])}, and the feed has no service on their kind "
            "of day in that week. Give a --date of their kind."
        )
    return used
