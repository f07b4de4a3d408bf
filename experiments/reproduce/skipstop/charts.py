"""The skip-stop paper's Figures 5 to 7."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from railgym.arrays import Array
from railgym.plant import Plant
from railgym.render import style
from railgym.render.train_diagram import draw_train_diagram
from railgym.scenario import Scenario
from railgym.scenario.clock import format_clock
from railgym.tasks.papers.skipstop import crowd_boundaries

from ...evaluation.episode import Episode
from .study import Case, Options

_METHODS = {"dadp": "#0072b2", "sa": "#d55e00", "ga": "#009e73"}
_LEARNING: list[tuple[str, Options, str]] = [
    ("dadp", {}, _METHODS["dadp"]),
    ("step=0", {"step": 0.0}, "#999999"),
]
_LEVELS = {"Safe crowd": "#b5cfc3", "Unsafe": "#e69f00", "Dangerous": "#a4161a"}
_SHOWN_S = 3600.0  # up to the end


def _figure(width_in: float, height_in: float) -> Figure:
    figure = Figure((width_in, height_in), dpi=100, layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def convergence(cases: Sequence[Case]) -> Figure:
    """Figures 5 and 7, of each case's first search."""
    with style.house_style():
        figure = _figure(11, 6.2)
        for (inner, outer, race), case in zip(figure.subplots(2, 3), cases, strict=True):
            usual = case.timetable.objective
            for label, options, colour in _LEARNING:
                course = case.search("dadp", **options)[0].course
                best = np.minimum.accumulate(np.append(usual[0], np.asarray(course.first_line)))
                inner.plot(100 * best / usual[0], color=colour, label=label)
                outer.plot(np.multiply(course.objectives, 100 / usual.sum()), color=colour)
            inner.set(title=f"{case.name}: first line, first round", xlabel="Pass")
            inner.set_ylabel("Best so far, % of the timetable's")
            inner.legend(frameon=False)
            outer.set(title="dadp's rounds", xlabel="Round")
            outer.xaxis.set_major_locator(MaxNLocator(6, integer=True))
            for method, colour in _METHODS.items():
                shares = np.multiply(case.search(method)[0].course.objectives, 100 / usual.sum())
                done = np.linspace(0, 100, len(shares))
                race.step(done, shares, where="post", color=colour, label=method)
            race.set(title="The three searches", xlabel="% of the search's iterations")
            race.legend(frameon=False)
            for axes in outer, inner, race:
                axes.spines[["top", "right"]].set_visible(False)
    return figure


def _stop_log(episode: Episode) -> Array:
    if episode.stops is None:
        raise ValueError("The episode has no stop log. Run it with record_stops=True.")
    return episode.stops


def crowds(scenario: Scenario, episodes: Mapping[str, Episode]) -> Figure:
    """Figure 6: the first line's trains under four strategies, with the crowd at each departure."""
    with style.house_style():
        figure = _figure(11, 6.6)
        grid = figure.subplots(2, 2, sharex=True, sharey=True)
        for axes, (strategy, episode) in zip(grid.flat, episodes.items(), strict=True):
            log = _stop_log(episode)
            _draw_crowds(axes, scenario, log[log["line"] == 0])
            axes.set_title(f"Strategy {strategy}")
        legend = figure.legend(
            *grid[0, 0].get_legend_handles_labels(),
            loc="outside lower center",
            ncols=4,
            frameon=False,
        )
        for handle in legend.legend_handles:
            getattr(handle, "set_sizes", lambda _: None)([40])
        line = style.line_labels(scenario, 30)[0]
        figure.suptitle(
            f"{scenario.name} (synthetic demand), line {line}: "
            "the crowd at each departure, to scale by area",
            fontsize=12,
        )
    return figure


def _draw_crowds(axes: Axes, scenario: Scenario, calls: Array) -> None:
    net, stops = Plant(scenario).tables, list(scenario.network.line_stops[0])
    for service in np.unique(calls["service"]):
        own = calls[calls["service"] == service]
        times_s = np.column_stack([own["arrival_s"], own["departure_s"]]).ravel()
        axes.plot(times_s, np.repeat(own["stop"], 2), color="#999999", linewidth=0.8, zorder=1)
    capacity = net.platforms["capacity"][net.stops["platform"][calls["stop"]]]
    level = np.sum([calls["waiting"] > x for x in crowd_boundaries(capacity)], axis=0)
    places = np.column_stack([calls["departure_s"], calls["stop"]])
    for index, (label, colour) in enumerate(_LEVELS.items()):
        area = (60 * calls["waiting"] / capacity)[level == index]
        x, y = places[level == index].T
        axes.scatter(x, y, area, color=colour, linewidths=0, label=label)
    axes.plot(*places[calls["skipped"] > 0].T, "x", color="#0072b2", mew=2, label="Skipped stop")
    names = style.station_labels(scenario)
    axes.set_yticks(stops, [names[station] for station in scenario.network.station[stops]])
    ticks_s = np.linspace(max(0.0, scenario.horizon_s - _SHOWN_S), scenario.horizon_s, 5)
    axes.set_xticks(ticks_s, [format_clock(scenario.spec.start + tick_s) for tick_s in ticks_s])
    axes.set(xlim=ticks_s[[0, -1]], ylim=(stops[-1] + 0.4, stops[0] - 0.4))
    axes.spines[:].set_color("#bbbbbb")


def skipping_trains(scenario: Scenario, episode: Episode) -> Figure:
    """The line on which a policy skipped most."""
    log = _stop_log(episode)
    line = scenario.spec.lines[np.bincount(log["line"], log["skipped"]).argmax()]
    return draw_train_diagram(scenario, {episode.policy: log}, line.name)
