"""The network, with each section's peak load."""

from pathlib import Path

import numpy as np
from matplotlib.collections import PolyCollection

from ..arrays import Floats
from ..scenario import Scenario
from . import style, symbols
from .geometry import measure, right_of
from .network_map import DPI, empty_map


def save_load_map(file: Path, scenario: Scenario, loads: Floats) -> None:
    """`loads` is by stop: passengers for each place, on the section that leaves it."""
    network, geometry = scenario.network, measure(scenario)
    stops = np.flatnonzero(~network.ends_run)
    stops = stops[loads[stops].argsort()]
    headings = geometry.leg_headings[stops]
    aside = geometry.leg_half_widths[stops, None] + symbols.TRAIN_HALF_WIDTH * geometry.unit
    centres = (geometry.stops[stops] + geometry.stops[network.next_stop[stops]]) / 2
    trains = symbols.trains(centres + aside * right_of(headings), headings, geometry.unit)
    with style.house_style():
        figure = empty_map(scenario, geometry, None)
        axes = figure.axes[0]
        colours = style.LOAD_COLOURS(np.minimum(loads[stops], 1.0))
        axes.add_collection(PolyCollection(list(trains), facecolors=colours, **symbols.TRAIN))
        axes.text(16, geometry.height - 28, "Peak loads", size=22, weight="bold")
        axes.text(16, geometry.height - 46, "Each section in its fullest half hour", size=12)
        figure.savefig(file, dpi=DPI)
