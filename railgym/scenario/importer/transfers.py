"""transfers.txt: where passengers can change, where they cannot, and where they stay seated."""

from collections.abc import Mapping
from typing import NamedTuple

from .cells import codes, numbers
from .faults import among, is_faulty, mark, settle
from .feed import Feed
from .report import ImportReport

_ENDS = ("from", "to")
_TIMED, _FORBIDDEN, _SEATED, _NOT_SEATED = "2345"


class Transfer(NamedTuple):
    origin: str  # a stop, or a parent for all its stops
    destination: str
    is_possible: bool
    walk_s: float | None  # None if the feed does not say
    routes: tuple[str, str]  # the names of those that it is limited to, or ""
    is_for_trips: bool


class Transfers:
    def __init__(self, feed: Feed, routes: Mapping[str, str]) -> None:
        """`routes` has the name of each chosen route, by its id."""
        ids = [f"{end}_{kind}_id" for kind in ("stop", "route", "trip") for end in _ENDS]
        self._table = table = feed.optional_table(
            "transfers.txt", [], ["transfer_type", "min_transfer_time", *ids]
        )
        self.on_foot: list[Transfer] = []
        self.stays_seated: dict[tuple[str, str], bool] = {}  # by the two trips' ids
        if table is None:
            return
        for end in _ENDS:
            table = table.where(among(table, f"{end}_route_id", {"", *routes}))
        kinds = codes(table, "transfer_type")
        table = mark(table, ~kinds.is_in(["", *"012345"]), "transfer_type", "but must be 0 to 5.")
        self._table, walks_s = numbers(table, "min_transfer_time")
        columns = is_faulty(self._table), kinds, walks_s, *(table[name] for name in ids)
        for faulty, kind, walk_s, *keys in zip(*columns, strict=True):
            origin, destination, from_route, to_route, from_trip, to_trip = keys
            if faulty:
                continue
            if kind in (_SEATED, _NOT_SEATED):
                self.stays_seated[from_trip, to_trip] = kind == _SEATED
                continue
            # Feeds fill the column with zeros where the type asks for no time.
            is_given = walk_s is not None and (walk_s > 0 or (walk_s == 0 and kind == _TIMED))
            self.on_foot.append(
                Transfer(
                    origin,
                    destination,
                    is_possible=kind != _FORBIDDEN,
                    walk_s=walk_s if is_given else None,
                    routes=(routes.get(from_route, ""), routes.get(to_route, "")),
                    is_for_trips=bool(from_trip or to_trip),
                )
            )

    def settle(self, stop_ids: set[str], trip_ids: set[str], report: ImportReport) -> None:
        """The ids are those that the import needs."""
        if (table := self._table) is not None:
            needed = (table["from_stop_id"] != "") | (table["from_trip_id"] != "")
            for end in _ENDS:
                needed &= among(table, f"{end}_stop_id", {"", *stop_ids})
                needed &= among(table, f"{end}_trip_id", {"", *trip_ids})
            settle(table, needed, report)
