"""The objective (13) of Shang, Zhan and Chen (2020), and the figures of their Tables 1 to 6."""

import numpy as np

from ...arrays import Array, Bools, Floats, Ints
from ...plant import Plant
from ...plant.energy import RIDER_KW, TRAIN_KW
from ...plant.records import NOBODY
from ..simulation import Simulation

# Those of the paper's section 4.1. Each leg's squared energy has a weight of 1.
_WEIGHTS = {"schedule_deviation_s2": 10.0, "headway_deviation_s2": 0.01, "effort_s2": 0.1}


def figures(simulation: Simulation) -> dict[str, float]:
    """Objective and energy are of the whole episode. The rest is, as in the paper, of the trains
    that set out in the episode, beyond their first station."""
    plant = simulation.plant
    calls, net, ledger = plant.stop_log(), plant.tables, plant.ledger()
    before = _previous(calls["train"])
    legs_kwh = _legs_kwh(plant, calls, before)
    objective = legs_kwh @ legs_kwh + sum(x * ledger[entry] for entry, x in _WEIGHTS.items())
    whole = {"objective": float(objective), "energy_kwh": ledger["energy_kwh"]}

    is_first = calls["stop"] == net.lines["first_stop"][calls["line"]]
    service = calls["service"] * len(net.lines) + calls["line"]
    counted = np.isin(service, service[is_first]) & ~is_first
    if not counted.any():
        return whole
    late_s, headway_s = deviations_s(calls)
    lines = net.lines[calls["line"]]
    is_last = calls["stop"] == lines["first_stop"] + lines["stop_count"] - 1
    finished = counted & np.isin(service, service[is_last])
    return {
        **whole,
        "schedule_mean_s": float(late_s[counted].mean()),
        "schedule_mean_absolute_s": float(np.abs(late_s[counted]).mean()),
        "schedule_sd_s": float(late_s[counted].std()),
        "headway_mean_absolute_s": float(np.abs(headway_s[counted]).mean()),
        "headway_sd_s": float(headway_s[counted].std()),
        **_mean_changes_s(plant, calls[counted], calls[before[counted]]),
        **_totals_s(service, finished, schedule=late_s, headway=headway_s),
    }


def deviations_s(calls: Array) -> tuple[Floats, Floats]:
    """By call of a stop log: its lateness, and that less the last call's there, if it is logged."""
    late_s, ahead = calls["departure_s"] - calls["scheduled_s"], _previous(calls["stop"])
    return late_s, np.where(ahead == NOBODY, 0.0, late_s - late_s[ahead])


def _previous(keys: Ints) -> Ints:
    """By call: the last earlier one with the same key."""
    order, previous = np.argsort(keys, kind="stable"), np.full(len(keys), NOBODY)
    follows = np.diff(keys[order]) == 0
    previous[order[1:][follows]] = order[:-1][follows]
    return previous


def _legs_kwh(plant: Plant, calls: Array, before: Ints) -> Floats:
    """Equations (7), (8) and (12), for each leg with both departures in the log."""
    net = plant.tables
    is_leg = (before != NOBODY) & (net.stops["next_stop"][calls["stop"][before]] == calls["stop"])
    left, reached = calls[before[is_leg]], calls[is_leg]
    legs = net.legs[left["stop"]]
    run_s = (reached["arrival_s"] - left["departure_s"]).clip(legs["min_run_s"], legs["max_run_s"])
    falling_kwh = legs["traction_scale"] / (run_s - legs["traction_pole_s"])
    mass = 1 + net.lines["mass_share_per_rider"][left["line"]] * left["load"]
    span_h = (reached["departure_s"] - left["departure_s"]) / 3600
    auxiliary_kwh = (TRAIN_KW + RIDER_KW * left["load"]) * span_h
    return np.asarray(mass * (falling_kwh + legs["traction_floor_kwh"]) + auxiliary_kwh)


def _mean_changes_s(plant: Plant, reached: Array, left: Array) -> dict[str, float]:
    """Table 4's mean orders, told from the log by (2) and (3) with each disturbance at its mean.
    Time spent blocked or held counts as ordered."""
    net, noisy = plant.tables, bool(plant.state().clock["noisy"])
    legs = net.legs[left["stop"]]
    run_s = reached["arrival_s"] - left["departure_s"] - legs["run_s"]
    run_s -= noisy * net.settings["run_noise_s"] / 2 * (legs["km"] > 0)
    dwell_s = reached["departure_s"] - reached["arrival_s"]
    dwell_s -= (
        net.stops["base_dwell_s"][reached["stop"]] + noisy * net.settings["dwell_noise_s"] / 2
    )
    dwell_s -= net.lines["boarding_s"][reached["line"]] * reached["boarded"]
    return {"run_change_mean_s": float(run_s.mean()), "dwell_change_mean_s": float(dwell_s.mean())}


def _totals_s(service: Ints, finished: Bools, **deviations_s: Floats) -> dict[str, float]:
    """Tables 5 and 6: a service's root sum of squares, as a mean over those that finished."""
    if not finished.any():
        return {}
    group = np.unique(service[finished], return_inverse=True)[1]
    return {
        f"{name}_total_s": float(np.sqrt(np.bincount(group, each_s[finished] ** 2)).mean())
        for name, each_s in deviations_s.items()
    }
