"""Time against station: the path of every train of a line, coloured by its load."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..arrays import Array
from ..scenario import Scenario
from ..scenario.clock import format_clock
from . import style
from .paths import Direction, choose_line, directions_of, paths_of

_PANEL_IN = 5.2
_ROW_IN, _LABEL_IN = 0.24, 0.1  # a station's share of the height, and what its name needs
_TICK_STEPS_S = (60, 300, 600, 900, 1800, 3600, 7200, 14_400, 28_800)
_SKIP: dict[str, Any] = {"marker": "x", "markersize": 4, "color": "#0072b2", "linestyle": ""}


def save_train_diagram(
    file: Path, scenario: Scenario, logs: Mapping[str, Array], line: str | None = None
) -> None:
    """The file's suffix chooses the format."""
    with style.house_style():
        draw_train_diagram(scenario, logs, line).savefig(file)


def draw_train_diagram(
    scenario: Scenario, logs: Mapping[str, Array], line: str | None = None
) -> Figure:
    """A column for each named stop log, and a row for each direction of one line.

    By default it is the line with the fullest trains in the first log.
    """
    index = choose_line(scenario, next(iter(logs.values())), line)
    directions = directions_of(scenario, index)
    height_in = float(np.clip(_ROW_IN * len(directions[0].stops), 2.8, 7.0))
    size_in = max(_PANEL_IN * len(logs), 9.0) + 2.4, height_in * len(directions) + 1.3
    with style.house_style():
        figure = Figure(size_in, dpi=120, layout="constrained")
        FigureCanvasAgg(figure)
        grid = figure.subplots(len(directions), len(logs), sharex=True, sharey="row", squeeze=False)
        for row, direction in zip(grid, directions, strict=True):
            _label_stations(row[0], scenario, direction, height_in)
            for axes, log in zip(row, logs.values(), strict=True):
                _draw_trains(axes, scenario, direction, log)
                _label_times(axes, scenario)
        for number, (axes, name) in enumerate(zip(grid[0], logs, strict=True), 1):
            axes.set_title(style.legible(name, f"Policy {number}", 48), fontsize=12)
        figure.colorbar(style.load_scale(), ax=grid, label=style.LOAD_LABEL, aspect=40, pad=0.015)
        if any(log["skipped"][log["line"] == index].any() for log in logs.values()):
            skip = Line2D([], [], label="Skipped stop", **_SKIP)
            figure.legend(handles=[skip], loc="outside lower right", frameon=False)
        figure.suptitle(_title(scenario, index), fontsize=13)
    return figure


def _draw_trains(axes: Axes, scenario: Scenario, direction: Direction, log: Array) -> None:
    paths = paths_of(scenario, direction, log)
    colours = style.LOAD_COLOURS(paths.load_shares)
    axes.add_collection(
        LineCollection(list(paths.strokes), colors=colours, linewidths=1.2, capstyle="round")
    )
    axes.plot(*paths.skips.T, **_SKIP)
    axes.grid(axis="y", color="#e6e6e6", linewidth=0.6)
    axes.set_axisbelow(True)
    axes.spines[:].set_color("#bbbbbb")


def _label_stations(axes: Axes, scenario: Scenario, direction: Direction, height_in: float) -> None:
    names, heights = style.station_labels(scenario), direction.heights
    labels = [names[station] for station in scenario.network.station[direction.stops]]
    span = heights.max()
    axes.set_ylabel(f"Towards {labels[-1]}", color=style.FAINT_INK)
    least, last = span * _LABEL_IN / height_in, 0.0
    for index in np.argsort(heights)[1:-1]:
        if min(heights[index] - last, span - heights[index]) < least:
            labels[index] = ""
        else:
            last = heights[index]
    axes.set_yticks(heights, labels, fontsize=8)
    axes.set_ylim(1.02 * span, -0.02 * span)


def _label_times(axes: Axes, scenario: Scenario) -> None:
    start_s, horizon_s = scenario.spec.start, scenario.horizon_s
    step_s = next(step_s for step_s in _TICK_STEPS_S if horizon_s / step_s <= 7)
    ticks_s = np.arange(-start_s % step_s, horizon_s + 1, step_s)
    axes.set_xticks(ticks_s, [format_clock(start_s + tick_s) for tick_s in ticks_s])
    axes.set_xlim(0, horizon_s)


def _title(scenario: Scenario, line: int) -> str:
    name = style.line_labels(scenario, 80)[line]
    name = name if " " in name or "line" in name.lower() else f"Line {name}"
    demand = " (synthetic demand)" if scenario.is_synthetic else ""
    return f"{style.legible(scenario.name, 'Scenario', 30)}{demand}: {name}"
