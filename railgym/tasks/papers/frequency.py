"""The objective of Liu, Dabiri, Wang and De Schutter (2024): equations (19) to (21)."""

import numpy as np

from ...arrays import Array
from ..simulation import Simulation


def figures(simulation: Simulation) -> dict[str, float]:
    """The paper counts as waiting only those whom a phase's trains did not absorb. Here they are
    the people whom each stop's last train of the phase left behind, or, if there was no train,
    whom the next one found."""
    plant, phase_s = simulation.plant, simulation.step_s
    calls, ledger, legs = plant.stop_log(), plant.ledger(), plant.tables.legs
    ends_s = np.arange(phase_s, simulation.scenario.horizon_s + phase_s - 1e-6, phase_s)
    unabsorbed = 0.0
    for stop in plant.tables.boarding_stops:
        own = calls[calls["stop"] == stop]
        times_s = own["departure_s"]
        for end_s, done in zip(ends_s, np.searchsorted(times_s, ends_s), strict=True):
            since_s = times_s[done - 1] if done else 0.0
            left = own["left_behind"][done - 1] if done else 0.0
            if done == 0 or since_s < end_s - phase_s:
                left = _crowd_at(simulation, stop, end_s, (since_s, left), own[done:])
            unabsorbed += left
    riding_s = calls["load"] @ legs["run_s"][calls["stop"]]
    passengers_s = float(unabsorbed * phase_s + riding_s + ledger["walk_s"])
    return {
        "passenger_time_s": passengers_s,
        "objective": passengers_s + simulation.weights["train_km"] * ledger["train_km"],
    }


def _crowd_at(
    simulation: Simulation, stop: int, time_s: float, last: tuple[float, float], later: Array
) -> float:
    """Between the last departure and the next, or the end, a crowd grows about evenly."""
    plant = simulation.plant
    if len(later):
        until_s, crowd = later["departure_s"][0], later["boarded"][0] + later["left_behind"][0]
    else:
        platform = plant.tables.stops["platform"][stop]
        share = plant.tables.platforms["headway_s"][platform]
        share *= simulation.scenario.network.trains_per_s[stop]
        until_s, crowd = simulation.now_s(), share * plant.state().crowds["waiting"][platform]
    return float(np.interp(time_s, (last[0], until_s), (last[1], crowd)))
