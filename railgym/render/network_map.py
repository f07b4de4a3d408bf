"""The present as a picture of the network: `render_mode="rgb_array"`."""

import threading
from weakref import WeakKeyDictionary

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from ..arrays import Bytes, Floats
from ..plant import Plant
from ..plant.records import HOLD, SLOW
from ..scenario import Scenario
from . import style, symbols
from .backdrop import draw_backdrop
from .geometry import WIDTH, measure, right_of
from .snapshot import Incident, Snapshot, Trains, take_snapshot

_DPI = 72  # a point is then a pixel
_INCIDENT_ROWS = 3


class _Map:
    """Draws the backdrop once, and for each frame only what moves. It holds no scenario."""

    def __init__(self, plant: Plant) -> None:
        scenario = plant.scenario
        self.network, self.geometry = scenario.network, measure(scenario)
        self.names = style.station_labels(scenario)
        self.crowd = float(f"{plant.tables.platforms['capacity'].max() / 2:.1g}")
        self.platform_stops = plant.tables.platforms["first_stop"].copy()
        height = self.geometry.height
        figure = Figure(((WIDTH + 0.5) / _DPI, (height + 0.5) / _DPI), dpi=_DPI)
        self.canvas = FigureCanvasAgg(figure)
        axes = figure.add_axes((0, 0, 1, 1), xlim=(0, WIDTH), ylim=(0, height))
        axes.set_axis_off()
        draw_backdrop(axes, scenario, self.geometry, self.crowd)
        self.canvas.draw()  # type: ignore[no-untyped-call]
        self.backdrop = self.pixels.copy()

        self.halls = PolyCollection([], **symbols.HALL)
        self.platforms = PolyCollection([], **symbols.PLATFORM)
        self.trains = PolyCollection([], **symbols.TRAIN)
        for collection in self.halls, self.platforms, self.trains:
            axes.add_collection(collection, autolim=False)
        size = 2 * self.geometry.unit + 8
        self.incidents = {
            kind: axes.plot([], [], marker=marker, markersize=size, **symbols.INCIDENT)[0]
            for kind, (_, marker) in symbols.INCIDENTS.items()
        }
        self.clock = axes.text(16, height - 28, "", size=22, weight="bold")
        self.totals = axes.text(16, height - 46, "", size=12)
        self.notices = axes.text(16, 10, "", size=12, color="#c00000", va="bottom")

    @property
    def pixels(self) -> Bytes:
        return np.asarray(self.canvas.buffer_rgba())  # type: ignore[no-untyped-call]

    def draw(self, now: Snapshot) -> Bytes:
        self.halls.set_verts(self._crowds(np.where(now.hall > 0, now.waiting + now.hall, 0.0)))
        self.platforms.set_verts(self._crowds(now.waiting))
        self.trains.set_verts(self._trains(now.trains))
        self.trains.set_facecolor(style.LOAD_COLOURS(now.trains.load_share).tolist())
        for kind, marks in self.incidents.items():
            places = [self._place(incident) for incident in now.incidents if incident.kind == kind]
            marks.set_data(np.reshape(places, (-1, 2)).T)
        notices = [incident.describe(self.names) for incident in now.incidents]
        if len(notices) > _INCIDENT_ROWS:
            notices[_INCIDENT_ROWS - 1 :] = [f"and {len(notices) - _INCIDENT_ROWS + 1} more"]
        self.clock.set_text(now.clock)
        self.totals.set_text(now.totals)
        self.notices.set_text("\n".join(notices))

        self.pixels[:] = self.backdrop
        shapes = self.halls, self.platforms, self.trains, *self.incidents.values()
        for artist in *shapes, self.clock, self.totals, self.notices:
            self.canvas.figure.draw_artist(artist)
        return self.pixels[:, :, :3].copy()

    def _crowds(self, people: Floats) -> list[Floats]:
        geometry, stops = self.geometry, self.platform_stops[people > 0]
        radii = symbols.crowd_radius(geometry.unit) * np.sqrt(people[people > 0] / self.crowd)
        headings = geometry.headings[stops]
        aside = geometry.half_widths[self.network.station[stops], None] * right_of(headings)
        return list(symbols.half_discs(geometry.stops[stops] + aside, headings, radii))

    def _trains(self, trains: Trains) -> list[Floats]:
        geometry, left, ahead = self.geometry, trains.from_stop, trains.to_stop
        running = (trains.progress < 1) & (left != ahead) & ~self.network.ends_run[left]
        start, end = geometry.stops[left], geometry.stops[ahead]
        headings = np.where(running[:, None], geometry.leg_headings[left], geometry.headings[ahead])
        at_station = geometry.half_widths[self.network.station[ahead]]
        aside = np.where(running, geometry.leg_half_widths[left], at_station)
        aside += symbols.TRAIN_HALF_WIDTH * geometry.unit
        centres = start + trains.progress[:, None] * (end - start)
        centres += aside[:, None] * right_of(headings)
        return list(symbols.trains(centres, headings, geometry.unit))

    def _place(self, incident: Incident) -> Floats:
        geometry = self.geometry
        here, ahead = geometry.stations[[incident.station, incident.next_station]]
        if incident.kind == HOLD:
            here = here + geometry.unit * right_of(geometry.headings[incident.stop])
        return np.asarray((here + ahead) / 2 if incident.kind == SLOW else here)


_MAPS: WeakKeyDictionary[Scenario, _Map] = WeakKeyDictionary()
_DRAWING = threading.Lock()  # envs of one scenario share a canvas


def draw_frame(plant: Plant, index: int = 0) -> Bytes:
    """A fresh RGB array, height by width by 3. Its size depends only on the scenario."""
    with _DRAWING:
        if plant.scenario not in _MAPS:
            with style.house_style():
                _MAPS[plant.scenario] = _Map(plant)
        return _MAPS[plant.scenario].draw(take_snapshot(plant, index))
