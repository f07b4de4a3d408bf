"""The present in a few lines of plain text: `render_mode="ansi"`."""

import numpy as np

from ..arrays import Floats
from ..plant import Plant
from ..plant.records import NOBODY
from ..scenario import Scenario
from .snapshot import HELD, TURNING, Snapshot, take_snapshot

_LONGEST_QUEUES = 3
_KEY = "Stations: o   Trains: their load in tenths, F if full; # for several"
_BLOCKAGE_KEY, _CROSSOVER_KEY = "   Blocked: ^ beneath", "   Crossovers: x"


def describe(plant: Plant, index: int = 0) -> str:
    """The clock, each line's trains along its stations, the longest queues and the incidents."""
    scenario, now = plant.scenario, take_snapshot(plant, index)
    settings, can_turn = plant.tables.settings, plant.tables.track["turn_leg"] != NOBODY
    rows = [f"{scenario.name} {now.clock}: {now.totals}"]
    for line, stops in enumerate(scenario.network.line_stops):
        rows += _line(scenario, now, line, "".join("x-" if x else "o-" for x in can_turn[stops]))
    rows += _most(scenario, "Queue", now.waiting + now.hall)
    if now.gave_up is not None:
        rows += _most(scenario, "Gave up", now.gave_up)
    rows += [incident.describe(scenario.network.stations) for incident in now.incidents]
    key = _KEY + _BLOCKAGE_KEY * int(settings["blockable"]) + _CROSSOVER_KEY * int(can_turn.any())
    return "\n".join([*rows, key]) + "\n"


def _line(scenario: Scenario, now: Snapshot, line: int, empty: str) -> list[str]:
    """`empty` has two characters a stop: its platform, and the leg out of it."""
    spec, stops, trains = scenario.spec.lines[line], scenario.network.line_stops[line], now.trains
    own = np.flatnonzero(trains.line == line)
    track, blocked = list(empty), _blocked(scenario, now, line)
    for train in own:
        # The way from the depot and the turn at a terminus have no character.
        left = trains.from_stop[train]
        on_track = left != trains.to_stop[train] and not scenario.network.ends_run[left]
        running = on_track and trains.progress[train] < 1
        cell = 2 * (left - stops[0]) + 1 if running else 2 * (trains.to_stop[train] - stops[0])
        mark = "0123456789F"[int(10 * trains.load_share[train] + 1e-6)]
        track[cell] = mark if track[cell] in "xo-" else "#"

    width, first = 2 * len(spec.stations), spec.stations[0]
    last = first if spec.shape == "loop" else spec.stations[-1]
    counts = f"{len(own)} of {spec.fleet} trains, {trains.is_blocked[own].sum()} blocked"
    for kind, word in (HELD, "held"), (TURNING, "turning short"):
        if count := (trains.mark[own] == kind).sum():
            counts += f", {count} {word}"
    rows = [f"{spec.name} ({first} to {last}): {counts}"]
    ways = {">": slice(width if spec.shape == "loop" else width - 1)}
    if spec.shape == "two-way":
        ways["<"] = slice(-2, width - 1, -1)
    for arrow, cells in ways.items():
        rows.append(f"  {arrow} {''.join(track[cells])}")
        if blocked[cells].strip():
            rows.append(f"    {blocked[cells]}".rstrip())
    return rows


def _blocked(scenario: Scenario, now: Snapshot, line: int) -> str:
    """The row beneath a line's track."""
    stops = np.array(scenario.network.line_stops[line])
    cells = np.full((len(stops), 2), " ")
    for it in now.incidents:
        if it.is_blockage:
            cells[it.lies_on(scenario.network, stops), int(it.is_on_section)] = "^"
    return "".join(cells.flat)


def _most(scenario: Scenario, label: str, people: Floats) -> list[str]:
    """The platforms with the most of these people."""
    network, rows = scenario.network, []
    for platform in np.argsort(-people, kind="stable")[:_LONGEST_QUEUES]:
        stops = network.platform_stops[platform]
        if people[platform] >= 0.5:
            stop = stops[np.argmin(network.ends_run[stops])]
            here, ahead = network.station[[stop, network.next_stop[stop]]]
            rows.append(
                f"{label} at {network.stations[here]}, towards {network.stations[ahead]}: "
                f"{people[platform]:,.0f}"
            )
    return rows
