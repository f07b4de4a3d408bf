"""Which of a feed's routes to import."""

from collections import Counter
from collections.abc import Sequence

import polars as pl

from ...errors import InputError, suggest
from ..tables import Table
from ..text import label, printable
from .feed import Feed, numbers, require_known, without_repeats
from .report import ImportReport, counted

# Tram, metro, rail, cable tram, funicular and monorail, then their extended route types.
RAIL_TYPES = [0, 1, 2, 5, 7, 12, *range(100, 200), *range(300, 700), *range(900, 1000), 1400]
_NAMES = ("route_id", "route_short_name", "route_long_name")


def choose_routes(
    feed: Feed, trips: Table, wanted: Sequence[str], report: ImportReport
) -> dict[str, str]:
    """A distinct name for each, by its id. They are those `wanted`, or else all railways."""
    routes = feed.table("routes.txt", ["route_id", "route_type"], _NAMES[1:])
    routes = without_repeats(routes, "route_id")
    require_known(trips, "route_id", routes["route_id"], "routes.txt")
    is_rail = numbers(routes, "route_type", required=True).is_in(list(map(float, RAIL_TYPES)))
    chosen = _named(routes, wanted, is_rail) if wanted else is_rail
    if not chosen.any():
        raise InputError(
            f"{routes.source}: no route is a railway (route_type 0, 1 or 2). Give a feed that has "
            "some, or name the routes to import with --route."
        )
    if others := len(chosen.filter(~chosen)):
        why = "that --route does not name" if wanted else "of other modes than rail"
        report.dropped.append(f"{counted(others, 'route')} {why}.")
    columns = (routes.where(chosen)[column] for column in _NAMES)
    names = {
        key: printable(short or long or key) for key, short, long in zip(*columns, strict=True)
    }
    uses = Counter(names.values())
    return {key: f"{name} ({key})" if uses[name] > 1 else name for key, name in names.items()}


def _named(routes: Table, wanted: Sequence[str], is_rail: pl.Series) -> pl.Series:
    rows = list(zip(*(routes[column] for column in _NAMES), strict=True))
    chosen = pl.repeat(False, len(rows), eager=True)
    for given in wanted:
        is_whole = any(label(given) in map(label, row) for row in rows)
        for name in [given] if is_whole else given.split(","):
            meant = pl.Series([label(name) in map(label, filter(None, row)) for row in rows])
            # Bus 1 and metro line 1 often share a name, and a name may be another route's id.
            by_id = routes["route_id"] == name.strip()
            choices = meant & is_rail & by_id, meant & is_rail, by_id, meant
            found = next((choice for choice in choices if len(rows) and choice.any()), None)
            if found is None:
                rail = [row for row, rails in zip(rows, is_rail, strict=True) if rails]
                known = [short or long or key for key, short, long in rail or rows]
                raise InputError(
                    f"{routes.source}: --route: there is no route {name!r}. {suggest(name, known)}"
                )
            chosen |= found
    return chosen
