"""A scenario's track in pixels, with y upwards."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..scenario import Scenario
from ..scenario.network import Network
from .layout import place_stations, sections

WIDTH, LEGEND_WIDTH, HEADER, FOOTER = 1200, 250, 56, 64
_MARGIN_X, _MARGIN_Y = 80, 44
_LOWEST, _TALLEST = 448, 896
_VIDEO_BLOCK = 16  # encoders want sides that are multiples of this


@dataclass(frozen=True, eq=False)
class Geometry:
    width: int  # with the legend
    height: int
    unit: float  # half a train's length. Every symbol scales with it
    lane: float  # the width of one line's track
    stations: Floats
    half_widths: Floats  # by station: of the widest bundle of lines there
    tracks: list[list[Floats]]  # by line: a pair of points for each section
    # By stop: its station, the way that trains face there, and the same for the leg out of it.
    stops: Floats
    headings: Floats
    leg_headings: Floats
    leg_half_widths: Floats

    @property
    def is_straight(self) -> bool:
        return bool(np.ptp(self.stations[:, 1]) < 1)


def right_of(headings: Floats) -> Floats:
    return np.stack([headings[..., 1], -headings[..., 0]], axis=-1)


def measure(scenario: Scenario, width: int = WIDTH, tallest: int = _TALLEST) -> Geometry:
    network = scenario.network
    stations, height = _fit(place_stations(scenario), width, tallest)
    ends = stations[sections(network)]
    unit = float(np.clip(np.median(np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)) / 4.5, 4.5, 10))
    bundles = _bundles(network)
    lane = min(0.6 * unit, 1.5 * unit / max(map(len, bundles.values())))

    tracks: list[list[Floats]] = [[] for _ in network.line_stops]
    half_widths, leg_half_widths = np.zeros(len(stations)), np.zeros(network.stop_count)
    for pair, lines in bundles.items():
        points = stations[list(pair)]
        across = lane * right_of(_unit_vectors(points[1] - points[0]))
        for position, line in enumerate(lines):
            tracks[line].append(points + across * (position - (len(lines) - 1) / 2))
        np.maximum.at(half_widths, list(pair), lane * len(lines) / 2)

    stops = stations[network.station]
    leg_headings, arriving = np.zeros_like(stops), np.zeros_like(stops)
    for stop in np.flatnonzero(~network.ends_run):
        ahead = network.next_stop[stop]
        leg_headings[stop] = arriving[ahead] = _unit_vectors(stops[ahead] - stops[stop])
        pair = network.station[stop], network.station[ahead]
        leg_half_widths[stop] = lane * len(bundles.get(pair) or bundles[pair[::-1]]) / 2
    headings = _unit_vectors(leg_headings + arriving)
    return Geometry(
        width,
        height,
        unit,
        lane,
        stations,
        half_widths,
        tracks,
        stops,
        headings,
        leg_headings,
        leg_half_widths,
    )


def _fit(places: Floats, width: int, tallest: int) -> tuple[Floats, int]:
    room = np.array(
        [width - LEGEND_WIDTH - 2 * _MARGIN_X, tallest - HEADER - FOOTER - 2 * _MARGIN_Y]
    )
    spans = np.ptp(places, axis=0)
    scale = 1 / (spans / room).max()
    height = max(_LOWEST, round(tallest - room[1] + scale * spans[1]))
    height += -height % _VIDEO_BLOCK
    middle = np.array([width - LEGEND_WIDTH, height - HEADER + FOOTER]) / 2
    return (places - places.min(axis=0) - spans / 2) * scale + middle, height


def _bundles(network: Network) -> dict[tuple[int, int], list[int]]:
    """The lines on each section. It points as its first line runs, so that lanes keep sides."""
    bundles: dict[tuple[int, int], list[int]] = defaultdict(list)
    for stop in np.flatnonzero(~network.ends_run):
        here, ahead = network.station[[stop, network.next_stop[stop]]]
        lines = bundles[(ahead, here) if (ahead, here) in bundles else (here, ahead)]
        if network.line[stop] not in lines:
            lines.append(network.line[stop])
    return bundles


def _unit_vectors(vectors: Floats) -> Floats:
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return np.where(lengths > 1e-9, vectors / np.maximum(lengths, 1e-9), [1.0, 0.0])
