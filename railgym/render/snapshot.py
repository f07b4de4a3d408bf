"""What can be seen of one day at this moment. It holds nothing of the future."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Floats, Ints
from ..plant import Plant
from ..plant.records import BLOCKED, DWELLING, HOLD, SLOW, STABLED, SURGE, State, Tables
from ..scenario.clock import format_clock

# As shares of a leg: how near a train is shown until it arrives, and how far behind the next is.
_SHORT_OF_PLATFORM, _QUEUE_GAP = 0.85, 0.2


class Trains(NamedTuple):
    """By train in service. One on its way from the depot is shown at its first stop."""

    train: Ints
    line: Ints
    from_stop: Ints
    to_stop: Ints
    progress: Floats  # 1 at the platform of `to_stop`
    load_share: Floats
    is_blocked: Array


class Incident(NamedTuple):
    kind: int
    stop: int
    station: int
    next_station: int
    factor: float

    def describe(self, stations: Sequence[str]) -> str:
        here, ahead = stations[self.station], stations[self.next_station]
        return {
            HOLD: f"Hold at {here}, towards {ahead}",
            SLOW: f"Slow from {here} to {ahead}, {self.factor:.1f} times as long",
            SURGE: f"Surge at {here}, {self.factor:.1f} times the arrivals",
        }[self.kind]


@dataclass(frozen=True, eq=False)
class Snapshot:
    clock: str
    trains: Trains
    waiting: Floats  # by platform
    hall: Floats  # by platform
    on_board: float
    incidents: list[Incident]

    @property
    def totals(self) -> str:
        halls = f", {self.hall.sum():,.0f} at gates" if self.hall.sum() >= 0.5 else ""
        return (
            f"{len(self.trains.line)} trains, {self.on_board:,.0f} on board, "
            f"{self.waiting.sum():,.0f} on platforms{halls}"
        )


def timed_incidents(plant: Plant, index: int = 0) -> list[tuple[Incident, float, float]]:
    """The whole day's, each with its start and end."""
    state, network = plant.state(index), plant.scenario.network
    distinct = {}
    for it in state.incidents[: state.clock["incident_count"]]:
        stop, times_s = int(it["stop"]), (float(it["start_s"]), float(it["end_s"]))
        here, ahead = network.station[[stop, network.next_stop[stop]]].tolist()
        incident = Incident(int(it["kind"]), stop, here, ahead, float(it["factor"]))
        # An incident on shared track is listed once for each line there.
        distinct[incident._replace(stop=0), times_s] = (incident, *times_s)
    return list(distinct.values())


def take_snapshot(plant: Plant, index: int = 0) -> Snapshot:
    state = plant.state(index)
    now_s = float(state.clock["now_s"])
    incidents = [
        x for x, start_s, end_s in timed_incidents(plant, index) if start_s <= now_s < end_s
    ]
    return Snapshot(
        clock=format_clock(plant.scenario.spec.start + now_s),
        trains=_trains(plant.tables, state, now_s),
        waiting=np.maximum(state.crowds["waiting"], 0.0),
        hall=np.maximum(state.crowds["hall"], 0.0),
        on_board=max(0.0, float(state.trains["load"].sum())),
        incidents=incidents,
    )


def _trains(net: Tables, state: State, now_s: float) -> Trains:
    in_service = np.flatnonzero(state.trains["status"] != STABLED)
    trains = state.trains[in_service]
    run_s = net.legs["run_s"][trains["leg"]] + trains["run_order_s"]
    progress = (now_s - trains["left_s"]) / np.maximum(run_s, trains["slowed_to_s"])
    is_blocked = trains["status"] == BLOCKED
    ahead = trains["ticket"] - state.sections["left"][net.legs["section"][trains["leg"]]]
    furthest = np.maximum(_SHORT_OF_PLATFORM - _QUEUE_GAP * ahead, 0.0)
    progress = np.where(is_blocked, furthest, np.minimum(progress, furthest))
    return Trains(
        train=in_service,
        line=trains["line"],
        from_stop=np.where(trains["leg"] < len(net.stops), trains["leg"], trains["stop"]),
        to_stop=trains["stop"],
        progress=np.where(trains["status"] == DWELLING, 1.0, progress),
        load_share=np.clip(trains["load"] / net.lines["capacity"][trains["line"]], 0.0, 1.0),
        is_blocked=is_blocked,
    )
