"""The simulator's present state, as a control room knows it. It holds nothing of the future."""

from dataclasses import dataclass

import numpy as np

from railgym.arrays import Array, Bools, Bytes, Floats, Ints
from railgym.plant import Plant
from railgym.plant.compiling import kernel
from railgym.plant.depots import timetable_headway_s
from railgym.plant.outlook import demand_level, expected_arrival_s, expected_departure_s
from railgym.plant.packing import unpack
from railgym.plant.records import DWELLING, STABLED, State, Tables


@dataclass(frozen=True, eq=False)
class Present:
    """Times count from now. Arrays of trains hold those in service."""

    now_s: float
    waiting: Floats  # by platform and destination
    hall: Floats  # by platform and destination
    walking: Floats  # by platform and destination: on their way there
    train: Ints  # the train's number in the network's fleet
    train_stop: Ints  # where it is, or is running to
    train_from: Ints  # the stop from which its riders count as travelling
    is_dwelling: Bools
    arrival_s: Floats  # expected, at `train_stop`
    departure_s: Floats
    riders: Floats  # by train and destination
    demand_level: Floats  # by line: this episode's arrivals so far, over the expected ones
    demand_spread: Floats  # by line: the relative error of `demand_level`
    mean_run_noise_s: float
    mean_dwell_noise_s: float


def read_present(plant: Plant) -> Present:
    net, state, width = plant.tables, plant.state(), len(plant.scenario.network.stations)
    times_s, levels = np.zeros((len(state.trains), 2)), np.zeros((len(net.lines), 2))
    _estimate(plant.blueprint.tables, plant.states[0], times_s, levels)
    crowds, now_s = state.crowds, float(state.clock["now_s"])
    periods = net.slices["counted_period" if state.clock["plays_counts"] else "period"]
    mix = net.mix[periods[crowds["slice"]], np.arange(len(crowds))]
    walking = np.zeros_like(state.waiting)
    np.add.at(walking, net.passages["platform"][state.groups["passage"]], state.walkers)

    train = np.flatnonzero(state.trains["status"] != STABLED)
    trains = state.trains[train]
    is_dwelling = trains["status"] == DWELLING
    runs_empty = net.legs["km"][trains["leg"]] == 0
    noisy = float(state.clock["noisy"])
    return Present(
        now_s=now_s,
        waiting=(state.waiting + crowds["new_waiting"][:, None] * mix)[:, :width],
        hall=(state.hall + crowds["new_hall"][:, None] * mix)[:, :width],
        walking=walking[:, :width],
        train=train,
        train_stop=trains["stop"],
        train_from=np.where(is_dwelling | runs_empty, trains["stop"], trains["leg"]),
        is_dwelling=is_dwelling,
        arrival_s=times_s[train, 0] - now_s,
        departure_s=times_s[train, 1] - now_s,
        riders=state.riders[train, :width],
        demand_level=levels[:, 0],
        demand_spread=levels[:, 1] * noisy,
        mean_run_noise_s=noisy * float(net.settings["run_noise_s"]) / 2,
        mean_dwell_noise_s=noisy * float(net.settings["dwell_noise_s"]) / 2,
    )


@kernel
def _estimate(tables: Bytes, packed: Bytes, times_s: Array, levels: Array) -> None:
    net, state = unpack(Tables, tables), unpack(State, packed)
    for train in range(len(times_s)):
        times_s[train, 0] = expected_arrival_s(net, state, train)
        times_s[train, 1] = expected_departure_s(net, state, train)
    for line in range(len(levels)):
        levels[line, 0], levels[line, 1] = demand_level(net, state, line)


def headway_after_s(plant: Plant, line: int, dispatched_s: float) -> float:
    """How long after a service leaves the depot the timetable's next falls due."""
    return _headway_after_s(plant.blueprint.tables, int(line), float(dispatched_s))


@kernel
def _headway_after_s(tables: Bytes, line: int, dispatched_s: float) -> float:
    return timetable_headway_s(unpack(Tables, tables), line, dispatched_s)
