"""The marks of stuck, held and turning trains, on the map and in its legend."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import Collection, LineCollection

from ..arrays import Floats, Ints
from .symbols import BADGE_STROKE, BADGES


class Badges:
    def __init__(self, axes: Axes, radius: float) -> None:
        self._radius = radius
        self._discs = axes.scatter([], [], (2 * radius) ** 2, edgecolors="white", linewidths=0.6)
        self._strokes = LineCollection(
            [], colors="white", linewidths=BADGE_STROKE * radius, capstyle="round", snap=False
        )
        axes.add_collection(self._strokes, autolim=False)
        self.artists: tuple[Collection, ...] = self._discs, self._strokes

    def show(self, marks: Ints, centres: Floats) -> None:
        marked = np.isin(marks, list(BADGES))
        badges, centres = [BADGES[mark] for mark in marks[marked]], centres[marked]
        self._discs.set_offsets(centres)
        self._discs.set_facecolor([badge.colour for badge in badges])
        self._strokes.set_segments(
            [
                centre + self._radius * np.array(stroke)
                for badge, centre in zip(badges, centres, strict=True)
                for stroke in badge.strokes
            ]
        )
