"""The figures of Table 1 in Shang, Zhan and Chen (2020)."""

import numpy as np

from ..simulation import Simulation


def figures(simulation: Simulation) -> dict[str, float]:
    """As in the paper: of the trains that set out in the episode, beyond their first station."""
    plant = simulation.plant
    calls, net = plant.stop_log(), plant.tables
    is_first = calls["stop"] == net.lines["first_stop"][calls["line"]]
    service = calls["service"] * len(net.lines) + calls["line"]
    counted = np.isin(service, service[is_first]) & ~is_first
    if not counted.any():
        return {}
    late_s = calls["departure_s"] - calls["scheduled_s"]
    order = np.lexsort((calls["departure_s"], calls["stop"]))
    follows = np.diff(calls["stop"][order]) == 0
    headway_s = np.zeros(len(calls))
    headway_s[order[1:]] = np.diff(late_s[order]) * follows
    return {
        "schedule_mean_s": float(late_s[counted].mean()),
        "schedule_mean_absolute_s": float(np.abs(late_s[counted]).mean()),
        "schedule_sd_s": float(late_s[counted].std()),
        "headway_mean_absolute_s": float(np.abs(headway_s[counted]).mean()),
        "headway_sd_s": float(headway_s[counted].std()),
        "energy_kwh": plant.ledger()["energy_kwh"],
    }
