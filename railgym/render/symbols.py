"""The shapes on the map and in its legend. Sizes are in pixels."""

from typing import Any

import numpy as np

from ..arrays import Floats
from ..plant.records import HOLD, SLOW, SURGE
from .geometry import right_of

TRAIN: dict[str, Any] = {"edgecolors": "#222222", "linewidths": 0.6}
PLATFORM: dict[str, Any] = {"facecolors": "#1f6fb5", "alpha": 0.45, "linewidths": 0}
HALL: dict[str, Any] = {"facecolors": "#444444", "alpha": 0.3, "linewidths": 0}
INCIDENT: dict[str, Any] = {
    "linestyle": "",
    "markerfacecolor": "none",
    "markeredgecolor": "#e00000",
    "markeredgewidth": 2,
}
INCIDENTS = {HOLD: ("Held platform", "s"), SLOW: ("Slow section", "v"), SURGE: ("Surge", "o")}

TRAIN_HALF_WIDTH = 0.5
TRAIN_OUTLINE = np.array([(-1, -1), (0.4, -1), (1, 0), (0.4, 1), (-1, 1)]) * [1, TRAIN_HALF_WIDTH]
_ANGLES = np.linspace(0, np.pi, 15)
_HALF_DISC = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])


def crowd_radius(unit: float) -> float:
    """Of the legend's crowd. Other crowds have areas in proportion."""
    return 2.4 * unit


def trains(centres: Floats, headings: Floats, unit: float) -> Floats:
    return _placed(TRAIN_OUTLINE, centres, unit * headings)


def half_discs(centres: Floats, headings: Floats, radii: Floats) -> Floats:
    """On the right of the heading, the side on which that direction's trains are drawn."""
    return _placed(_HALF_DISC, centres, radii[:, None] * headings)


def _placed(outline: Floats, centres: Floats, ahead: Floats) -> Floats:
    return np.asarray(centres[:, None] + outline @ np.stack([ahead, right_of(ahead)], axis=1))
