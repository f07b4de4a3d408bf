"""The arrivals that a controller plans for: expected, true, or a few possible cases."""

from typing import NamedTuple

import numpy as np

from railgym.arrays import Floats
from railgym.plant import Plant
from railgym.plant.ledger import ARRIVED
from railgym.scenario import Scenario

from ..journeys import Journeys
from .model import by_window
from .windows import Windows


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
    simulated = plant.tables.arrivals_per_s[rows][:, scenario.network.platform]
    demand = scenario.counted or scenario.demand
    period = np.searchsorted(demand.edges_s[1:-1], slices["start_s"], "right")
    line_share = journeys.entering_per_s[period] / np.maximum(simulated, 1e-300)
    per_s = line_share * np.diff(counts, axis=0) / np.diff(edges_s)[:, None]
    return by_window(windows, edges_s - now_s, per_s).ravel()


def possible_demands(
    shared_sd: float, local_sd: float, shared_count: int = 3, local_count: int = 3
) -> list[Factors]:
    """Global scenarios for the whole network, each with the local ones of a single line."""
    shared, local = _factors(shared_sd, shared_count), _factors(local_sd, local_count)
    return [
        Factors(factor, [(own, chance * own_chance) for own, own_chance in local])
        for factor, chance in shared
    ]


def _factors(sd: float, count: int) -> list[tuple[float, float]]:
    """Gauss-Hermite points, which have the first 2 x count - 1 moments of a normal distribution."""
    points, weights = np.polynomial.hermite_e.hermegauss(count if sd else 1)
    factors, chances = np.maximum(1 + points * sd, 0.0), weights / weights.sum()
    return list(zip(factors.tolist(), chances.tolist(), strict=True))
