"""Expected demand: arrival rates by origin and destination that are constant within periods."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError
from .limits import MOST_ROW_WORK, require_at_most

MOST_RATES = 50_000_000


@dataclass(frozen=True, eq=False)
class Demand:
    """Covers the warm-up and the episode. Times are seconds from the scenario's start."""

    edges_s: Floats
    per_s: Floats  # by period, origin and destination

    @classmethod
    def from_rows(
        cls,
        pairs: Ints,
        intervals_s: Floats,
        passengers: Floats,
        station_count: int,
        window_s: tuple[float, float],
    ) -> Self:
        """Add up rows of (origin, destination), (start, end) and passengers within a window."""
        rates = passengers / (intervals_s[:, 1] - intervals_s[:, 0])
        clipped = np.clip(intervals_s, *window_s)
        edges_s = np.unique([*window_s, 0.0, *np.unique(clipped)])
        require_room(len(edges_s) - 1, station_count)
        what = f"{len(edges_s) - 1:,} intervals times {len(rates):,} rows"
        require_at_most((len(edges_s) - 1) * len(rates), MOST_ROW_WORK, what, "Round the times.")
        first, stop = np.searchsorted(edges_s, clipped).T
        per_s = np.zeros((len(edges_s) - 1, station_count, station_count))
        cells = pairs[:, 0] * station_count + pairs[:, 1]
        for period, table in enumerate(per_s):
            rows = (first <= period) & (period < stop)
            table[:] = np.bincount(cells[rows], rates[rows], table.size).reshape(table.shape)
        return cls(edges_s, per_s)

    def trips(self, edges_s: Floats) -> Floats:
        """Trips by interval, origin and destination, between consecutive `edges_s`."""
        return np.tensordot(overlap_s(edges_s, self.edges_s), self.per_s, axes=1)


def require_room(periods: int, station_count: int) -> None:
    if periods * station_count**2 > MOST_RATES:
        raise InputError(
            f"{periods + 1} different start and end times are too many for "
            f"{station_count} stations. Round the times to longer intervals, or take fewer hours."
        )


def overlap_s(edges_s: Floats, other_edges_s: Floats) -> Floats:
    """The time that each interval of one partition shares with each interval of another."""
    ends = np.minimum(edges_s[..., 1:, None], other_edges_s[..., None, 1:])
    starts = np.maximum(edges_s[..., :-1, None], other_edges_s[..., None, :-1])
    return np.asarray(np.maximum(ends - starts, 0.0))
