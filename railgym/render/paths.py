"""Trains' paths through time and along their line, as a train diagram shows them."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, Floats, Ints
from ..errors import InputError, suggest
from ..scenario import Scenario


class Direction(NamedTuple):
    """Stops in running order. A loop's first stop comes again at the end."""

    stops: Ints
    heights: Floats


class Paths(NamedTuple):
    """A point is a time and a height."""

    strokes: Floats  # two points for each dwell and each run
    load_shares: Floats  # by stroke
    skips: Floats


def choose_line(scenario: Scenario, log: Array, name: str | None) -> int:
    """The named line, or else the one with the fullest trains."""
    lines = scenario.spec.lines
    names = [line.name for line in lines]
    if name is None:
        loads = [log["load"][log["line"] == index] for index in range(len(lines))]
        fullness = [
            x.sum() / max(len(x), 1) / y.capacity for x, y in zip(loads, lines, strict=True)
        ]
        return int(np.argmax(fullness))
    if name not in names:
        raise InputError(f"{scenario.name} has no line {name!r}. {suggest(name, names)}")
    return names.index(name)


def directions_of(scenario: Scenario, line: int) -> list[Direction]:
    """Stations are spaced by the timetable, so that a punctual train draws a straight path."""
    network, shape = scenario.network, scenario.spec.lines[line].shape
    stops = np.array(network.line_stops[line])
    if shape == "loop":
        stops = np.append(stops, stops[0])
    out, *back = np.split(stops, 2 if shape == "two-way" else 1)
    heights = np.append(0.0, np.cumsum((network.run_s + network.dwell_s)[out[:-1]]))
    return [Direction(out, heights), *(Direction(stops, heights[::-1]) for stops in back)]


def paths_of(scenario: Scenario, direction: Direction, log: Array) -> Paths:
    network = scenario.network
    calls = log[np.isin(log["stop"], direction.stops)]
    calls = calls[np.argsort(calls["train"], kind="stable")]
    place = calls["stop"] - direction.stops[0]
    arrivals = np.column_stack([calls["arrival_s"], direction.heights[place]])
    departures = np.column_stack([calls["departure_s"], direction.heights[place]])
    same_train = calls["train"][:-1] == calls["train"][1:]
    left = np.flatnonzero(same_train & (network.next_stop[calls["stop"][:-1]] == calls["stop"][1:]))
    reached = np.column_stack([calls["arrival_s"][left + 1], direction.heights[place[left] + 1]])

    dwells, runs = np.stack([arrivals, departures], 1), np.stack([departures[left], reached], 1)
    capacity = scenario.spec.lines[network.line[direction.stops[0]]].capacity
    load_shares = np.append(calls["load"], calls["load"][left]) / capacity
    return Paths(np.concatenate([dwells, runs]), load_shares, departures[calls["skipped"] > 0])
