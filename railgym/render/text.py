"""The present in a few lines of plain text: `render_mode="ansi"`."""

import numpy as np

from ..plant import Plant
from ..scenario import Scenario
from .snapshot import Snapshot, take_snapshot

_LONGEST_QUEUES = 3
_KEY = "Stations: o   Trains: their load in tenths, F if full; # for several"


def describe(plant: Plant, index: int = 0) -> str:
    """The clock, each line's trains along its stations, the longest queues and the incidents."""
    scenario, now = plant.scenario, take_snapshot(plant, index)
    rows = [f"{scenario.name} {now.clock}: {now.totals}"]
    for line in range(len(scenario.spec.lines)):
        rows += _line(scenario, now, line)
    rows += _queues(scenario, now)
    rows += [incident.describe(scenario.network.stations) for incident in now.incidents]
    return "\n".join([*rows, _KEY]) + "\n"


def _line(scenario: Scenario, now: Snapshot, line: int) -> list[str]:
    spec, stops, trains = scenario.spec.lines[line], scenario.network.line_stops[line], now.trains
    own = np.flatnonzero(trains.line == line)
    # Two characters a stop: its platform, and the leg out of it.
    track = list("o-" * len(stops))
    for train in own:
        # The way from the depot and the turn at a terminus have no character.
        left = trains.from_stop[train]
        on_track = left != trains.to_stop[train] and not scenario.network.ends_run[left]
        running = on_track and trains.progress[train] < 1
        cell = 2 * (left - stops[0]) + 1 if running else 2 * (trains.to_stop[train] - stops[0])
        mark = "0123456789F"[int(10 * trains.load_share[train] + 1e-6)]
        track[cell] = mark if track[cell] in "o-" else "#"

    width, first = 2 * len(spec.stations), spec.stations[0]
    last = first if spec.shape == "loop" else spec.stations[-1]
    rows = [
        f"{spec.name} ({first} to {last}): {len(own)} of {spec.fleet} trains, "
        f"{trains.is_blocked[own].sum()} blocked",
        "  > " + "".join(track[: width if spec.shape == "loop" else width - 1]),
    ]
    if spec.shape == "two-way":
        rows.append("  < " + "".join(reversed(track[width:-1])))
    return rows


def _queues(scenario: Scenario, now: Snapshot) -> list[str]:
    network, queues, rows = scenario.network, now.waiting + now.hall, []
    for platform in np.argsort(-queues, kind="stable")[:_LONGEST_QUEUES]:
        stops = network.platform_stops[platform]
        if queues[platform] >= 0.5:
            stop = stops[np.argmin(network.ends_run[stops])]
            here, ahead = network.station[[stop, network.next_stop[stop]]]
            rows.append(
                f"Queue at {network.stations[here]}, towards {network.stations[ahead]}: "
                f"{queues[platform]:,.0f}"
            )
    return rows
