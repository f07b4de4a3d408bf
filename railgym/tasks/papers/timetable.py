"""The objective of Liu, Dabiri, Wang and De Schutter (2023): equation (28)."""

from ...arrays import Array
from ...plant.records import Tables
from ..simulation import Simulation

ZETA = 1.0  # the paper gives no value


def objective(net: Tables, calls: Array) -> float:
    """A cycle for everyone who waits for a train, and `ZETA` more for those it leaves behind."""
    people = calls["boarded"] + (1 + ZETA) * calls["left_behind"]
    return float(people @ net.lines["headway_s"][calls["line"]])


def figures(simulation: Simulation) -> dict[str, float]:
    return {"objective": objective(simulation.plant.tables, simulation.plant.stop_log())}
