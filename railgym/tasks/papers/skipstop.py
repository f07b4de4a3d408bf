"""The objective of Yuan, Li, Liu, Yang and Gao (2023): equations (17) to (25)."""

import numpy as np

from ...arrays import Floats
from ..calibration import WAITING, cost_of
from ..simulation import Simulation

CROWDING_WEIGHT, SKIP_WEIGHT = 10.0, 1000.0
RISKS = 30.0, 50.0  # for each head in an unsafe crowd, and in a dangerous one


def crowd_boundaries(platform_capacity: Floats) -> tuple[Floats, Floats]:
    """Above which a crowd is unsafe, and dangerous. The paper has 80 and 150 on its small network,
    and 1000 and 1500 in Beijing. Other platforms take Beijing's ratio."""
    return platform_capacity, np.where(platform_capacity == 80, 150.0, 1.5 * platform_capacity)


def figures(simulation: Simulation) -> dict[str, float]:
    """The paper counts waiting up to the last of a fixed set of trains, so that it pays to bring
    that train forward. Here everyone who comes before the end counts, until they can leave."""
    plant = simulation.plant
    calls, ledger, net = plant.stop_log(), plant.ledger(), plant.tables
    capacity = net.platforms["capacity"][net.stops["platform"][calls["stop"]]]
    unsafe, dangerous = (calls["waiting"] > boundary for boundary in crowd_boundaries(capacity))
    crowding = float(np.where(dangerous, RISKS[1], RISKS[0] * unsafe) @ calls["waiting"])
    waiting_s = cost_of(ledger, WAITING)
    return {
        "waiting_s": waiting_s,
        "crowding": crowding,
        "skips": ledger["skips"],
        "objective": waiting_s + CROWDING_WEIGHT * crowding + SKIP_WEIGHT * ledger["skips"],
    }
