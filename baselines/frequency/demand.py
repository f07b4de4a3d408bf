"""The arrivals that a controller plans for: expected, true, or a few possible days."""

import math
from typing import NamedTuple

import numpy as np

from railgym.arrays import Floats
from railgym.plant import Plant
from railgym.plant.ledger import ARRIVED
from railgym.scenario import Scenario

from ..journeys import Journeys
from .model import by_window
from .windows import Windows

# Three points with the first five moments of a normal distribution.
POINTS = ((-math.sqrt(3), 1 / 6), (0.0, 2 / 3), (math.sqrt(3), 1 / 6))
CERTAIN = ((0.0, 1.0),)


class Factors(NamedTuple):
    """A global scenario, and within it a line's local ones, as factors with probabilities."""

    shared: float
    local: list[tuple[float, float]]


def expected_arrivals(
    scenario: Scenario, journeys: Journeys, windows: Windows, now_s: float
) -> Floats:
    return by_window(windows, scenario.demand.edges_s - now_s, journeys.entering_per_s).ravel()


def true_arrivals(plant: Plant, journeys: Journeys, windows: Windows, now_s: float) -> Floats:
    """Read off an exact copy of the plant, for the clairvoyant controller. On a real day,
    `journeys` are those of the counted demand."""
    scenario, future = plant.scenario, plant.branch()
    slices = plant.tables.slices
    slices = slices[(slices["end_s"] > now_s) & (slices["start_s"] < scenario.horizon_s)]
    edges_s = np.append(now_s, slices["end_s"])
    counts = []
    for time_s in edges_s:
        future.run(time_s)
        counts.append(future.state().ledger[1 + scenario.network.platform, ARRIVED])
    rows = slices["period" if scenario.counted is None else "counted_period"]
    played = plant.tables.arrivals_per_s[rows][:, scenario.network.platform]
    demand = scenario.counted or scenario.demand
    period = np.searchsorted(demand.edges_s[1:-1], slices["start_s"], "right")
    line_share = journeys.entering_per_s[period] / np.maximum(played, 1e-300)
    per_s = line_share * np.diff(counts, axis=0) / np.diff(edges_s)[:, None]
    return by_window(windows, edges_s - now_s, per_s).ravel()


def possible_days(shared_sd: float, local_sd: float) -> list[Factors]:
    """Global scenarios for the whole network, each with the local ones of a single line."""
    shared, local = (
        [(max(0.0, 1 + z * sd), chance) for z, chance in (POINTS if sd else CERTAIN)]
        for sd in (shared_sd, local_sd)
    )
    return [
        Factors(factor, [(own, chance * own_chance) for own, own_chance in local])
        for factor, chance in shared
    ]
