"""From the plant's present to the model's input."""

import math

import numpy as np

from railgym.arrays import Array, Floats
from railgym.plant import Plant
from railgym.tasks import Simulation

from ..present import Present
from .records import GRID_S, LAST, LINE, STOP, TICK_S, TRAIN, Outlook, Room
from .trunk import Trunk

_RUN_OUT_S = 3600.0


def read_outlook(
    trunk: Trunk, simulation: Simulation, present: Present, level: Floats, ahead_s: float
) -> Outlook:
    """`level` is the demand over the trunk's own, by platform. The plan ends after `ahead_s`."""
    plant, weights, now_s = simulation.plant, simulation.weights, present.now_s
    net, state = plant.tables, plant.state()
    end_s = min(now_s + ahead_s, simulation.scenario.horizon_s)
    times_s = now_s + GRID_S * np.arange(math.ceil((end_s + _RUN_OUT_S - now_s) / GRID_S) + 1)
    come = _come(trunk, present, level, times_s, end_s)

    stops, lines = _stops(trunk, plant, present), np.zeros(len(trunk.lines), LINE)
    plans = net.lines[trunk.lines]
    lines["index"], lines["fleet"] = trunk.lines, plans["fleet"]
    lines["first_stop"] = plans["first_stop"]
    lines["end_stop"] = plans["first_stop"] + plans["stop_count"]
    lines["dispatched_s"] = state.depots["dispatched_s"][trunk.lines]
    lost_s = stops["dwell_s"] - net.stops["dwell_s"] + stops["run_s"] - plant.scenario.network.run_s
    lines["cycle_s"] = plans["cycle_s"] + np.bincount(net.stops["line"], lost_s)[trunk.lines]
    return Outlook(
        lines=lines,
        stops=stops,
        served=trunk.takes.indices.astype(np.int64),
        running=_running(trunk, plant, present),
        free_s=_free_s(trunk, plant, present, lost_s),
        departed_s=state.crowds["departed_s"].copy(),
        come=come,
        now_s=now_s,
        end_s=end_s,
        until_s=float(times_s[-1]),
        unserved_s=float((come[1:] + come[:-1]).sum() * GRID_S / 2),
        wait_price=weights["wait_s"],
        left_price=weights.get("left_behind", 0.0),
        km_price=weights["train_km"],
    )


def make_room(outlook: Outlook, plant: Plant) -> Room:
    span_s, plans = outlook.until_s - outlook.now_s, plant.tables.lines[outlook.lines["index"]]
    least_s = min(plans["min_headway_s"].min(), plans["shortest_headway_s"].min())
    dispatch_s = np.full((len(plans), math.ceil(span_s / least_s) + 2), np.inf)
    return Room(
        dispatch_s=dispatch_s,
        trains=np.zeros(len(outlook.running) + dispatch_s.size, TRAIN),
        first_in_tick=np.zeros(math.ceil(span_s / TICK_S) + 1, np.int64),
        departed_s=outlook.departed_s.copy(),
        boarded=np.zeros(outlook.come.shape[1]),
        queue=np.zeros(outlook.come.shape[1]),
    )


def _come(trunk: Trunk, present: Present, level: Floats, times_s: Floats, end_s: float) -> Floats:
    """Those who change set out a ride earlier, from anywhere, so they take the mean level."""

    def so_far(per_s: Floats, at_s: Floats) -> Floats:
        total = np.append(0.0, np.cumsum(per_s * np.diff(trunk.edges_s)))
        counts = np.interp(np.minimum(at_s, end_s), trunk.edges_s, total)
        return np.asarray(counts - counts[0])

    there = (present.waiting + present.hall)[trunk.platform]
    come = np.tile((there * trunk.destinations).sum(axis=1), (len(times_s), 1))
    for stream, after_s in enumerate(trunk.changing_after_s):
        entering = so_far(trunk.entering_per_s[:, stream], times_s)
        changing = so_far(trunk.changing_per_s[:, stream], times_s - after_s)
        come[:, stream] += level[trunk.platform[stream]] * entering + level.mean() * changing
    return come


def _stops(trunk: Trunk, plant: Plant, present: Present) -> Array:
    net, network = plant.tables, plant.scenario.network
    stops, plans = np.zeros(network.stop_count, STOP), net.lines[network.line]
    number = np.arange(network.stop_count)
    stops["platform"] = network.platform
    stops["next_stop"] = np.where(network.next_stop > number, network.next_stop, LAST)
    stops["first_stream"], stops["end_stream"] = trunk.takes.indptr[:-1], trunk.takes.indptr[1:]
    stops["stays"] = trunk.stays
    stops["dwell_s"] = net.stops["dwell_s"] + present.mean_dwell_noise_s
    stops["run_s"] = network.run_s + present.mean_run_noise_s * ~network.ends_run
    stops["min_headway_s"] = net.platforms["min_headway_s"][network.platform]
    stops["capacity"], stops["door_flow_per_s"] = plans["capacity"], plans["door_flow_per_s"]
    stops["door_wait_s"] = plans["max_dwell_s"] * net.settings["doors_wait"]
    stops["km"], stops["leaves_s"] = net.legs["km"][number], net.stops["departure_s"]
    return stops


def _running(trunk: Trunk, plant: Plant, present: Present) -> Array:
    trains = plant.state().trains[present.train]
    own = np.isin(trains["line"], trunk.lines) & (trains["withdraws"] == 0)
    running, stop = np.zeros(own.sum(), TRAIN), present.train_stop[own]
    running["stop"] = stop
    running["arrival_s"] = present.now_s + present.arrival_s[own]
    running["ready_s"] = present.now_s + present.departure_s[own] + present.mean_dwell_noise_s
    has_alighted = present.is_dwelling[own] & (trunk.stays[stop] > 0)
    running["load"] = trains["load"][own] / np.where(has_alighted, trunk.stays[stop], 1.0)
    return running


def _free_s(trunk: Trunk, plant: Plant, present: Present, lost_s: Floats) -> Floats:
    net, trains, stop = plant.tables, plant.state().trains, present.train_stop
    plans = net.lines[net.stops["line"][stop]]
    lost_s = np.append(0.0, np.cumsum(lost_s))
    back_s = plans["cycle_s"] - net.stops["departure_s"][stop]
    back_s += lost_s[plans["first_stop"] + plans["stop_count"]] - lost_s[stop]
    times_s = trains["free_s"].copy()
    back_s *= trains["withdraws"][present.train] == 0
    times_s[present.train] = present.now_s + present.departure_s + back_s
    free_s = np.full((len(trunk.lines), net.lines["fleet"][trunk.lines].max()), np.inf)
    for row, line in enumerate(trunk.lines):
        free_s[row, : net.lines["fleet"][line]] = np.sort(times_s[trains["line"] == line])
    return free_s
