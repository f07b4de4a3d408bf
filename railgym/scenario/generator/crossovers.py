"""Where a generated network's trains can turn short."""

from ..spec import ScenarioSpec
from .chance import Chance

_SPACING = 3, 5  # sections between two crossovers


def place_crossovers(spec: ScenarioSpec, chance: Chance) -> tuple[str, ...]:
    """Wherever a line ends on another's track, and every few stations between."""
    placed = {line.stations[end] for line in spec.lines if line.shape != "loop" for end in (0, -1)}
    inner: dict[str, None] = {}
    for line in (x for x in spec.lines if x.shape == "two-way"):
        left = chance.whole(*_SPACING)
        for station in line.stations[1:-1]:
            left -= 1
            # Track that an earlier line runs over has its crossovers already.
            if station in placed or (left <= 0 and station not in inner):
                placed.add(station)
                left = chance.whole(*_SPACING)
            inner[station] = None
    return tuple(station for station in inner if station in placed)
