"""The objective of Lu, Yang, Yang, Gao, Zhou, Meng and Qi (2022): equations (1) and (10)."""

import numpy as np

from ...arrays import Array, Floats
from ...plant import Plant
from ...plant.ledger import ARRIVED, HALL_S, TOTAL
from ..simulation import Simulation

OPERATING_WEIGHT = 100_000.0  # zeta 1, for each minute


def figures(simulation: Simulation) -> dict[str, float]:
    """(10) counts a person who comes to a gate once, and again for each train that leaves without
    them, in the hall or on the platform. Every policy operates for the whole episode."""
    plant, calls = simulation.plant, simulation.plant.stop_log()
    at_gates = _by_platform(plant, ARRIVED) @ (1 - plant.tables.platforms["ungated"])
    waiting = float(at_gates + calls["left_behind"].sum() + _left_in_halls(plant, calls))
    operating = OPERATING_WEIGHT * simulation.scenario.horizon_s / 60
    return {"waiting": waiting, "objective": operating + waiting}


def _left_in_halls(plant: Plant, calls: Array) -> float:
    """The stop log has no halls: they hold whoever has come, and is neither gone nor on the
    platform. It has no changes of train either, so where those join, the mean hall stands in."""
    net, hall_s = plant.tables, _by_platform(plant, HALL_S)
    if not hall_s.any():
        return 0.0
    loop_starts = net.stops["platform"][net.lines["first_stop"][net.lines["is_loop"] > 0]]
    is_joined = np.isin(np.arange(len(hall_s)), [*net.passages["platform"], *loop_starts])
    times_s, come = _come_so_far(plant)
    left = 0.0
    for platform in np.flatnonzero(hall_s):
        own = calls[net.stops["platform"][calls["stop"]] == platform]
        if is_joined[platform]:
            left += len(own) * hall_s[platform] / plant.scenario.horizon_s
        else:
            gone = np.cumsum(own["boarded"]) - own["boarded"]
            there = np.interp(own["departure_s"], times_s, come[:, platform]) - gone
            left += np.maximum(there - own["waiting"], 0.0).sum()
    return left


def _come_so_far(plant: Plant) -> tuple[Floats, Floats]:
    """By time and platform, those at the start included. Arrivals are the same under any policy,
    so a replay gives them, and they are even between the times returned."""
    incidents, replay = plant.state().incidents, plant.branch()
    times_s = np.concatenate(
        [plant.tables.slices["end_s"], incidents["start_s"], incidents["end_s"]]
    )
    times_s = np.unique(np.clip([0.0, *times_s], 0.0, plant.scenario.horizon_s))
    replay.reset([plant.state().clock["key"]])
    at_start, come = replay.state().crowds["waiting"].copy(), []
    for time_s in times_s:
        replay.run(time_s)
        come.append(at_start + _by_platform(replay, ARRIVED))
    return times_s, np.array(come)


def _by_platform(plant: Plant, entry: int) -> Floats:
    state = plant.state()
    return np.array(state.ledger[TOTAL + 1 :][: len(state.crowds), entry])
