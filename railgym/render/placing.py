"""Where trains, crowds and incidents go on the map."""

import numpy as np

from ..arrays import Floats
from ..plant import Plant
from ..plant.records import HOLD, SLOW
from . import symbols
from .geometry import measure, right_of
from .snapshot import Incident, Trains


class Placing:
    """It holds no scenario, so that one can be freed while its map is kept."""

    def __init__(self, plant: Plant) -> None:
        self.network, self.geometry = plant.scenario.network, measure(plant.scenario)
        # The number of people whom the legend's half disc stands for.
        self.crowd = float(f"{plant.tables.platforms['capacity'].max() / 2:.1g}")
        stops = plant.tables.platforms["first_stop"]
        self.platform_headings = self.geometry.headings[stops]
        aside = self.geometry.half_widths[self.network.station[stops], None]
        self.platforms = self.geometry.stops[stops] + aside * right_of(self.platform_headings)

    def trains(self, trains: Trains) -> tuple[Floats, Floats]:
        """Centres and headings."""
        geometry, left, ahead = self.geometry, trains.from_stop, trains.to_stop
        running = (trains.progress < 1) & (left != ahead) & ~self.network.ends_run[left]
        start, end = geometry.stops[left], geometry.stops[ahead]
        headings = np.where(running[:, None], geometry.leg_headings[left], geometry.headings[ahead])
        at_station = geometry.half_widths[self.network.station[ahead]]
        aside = np.where(running, geometry.leg_half_widths[left], at_station)
        aside += symbols.TRAIN_HALF_WIDTH * geometry.unit
        centres = start + trains.progress[:, None] * (end - start)
        centres += aside[:, None] * right_of(headings)
        return centres, headings

    def incident(self, incident: Incident) -> Floats:
        geometry = self.geometry
        here, ahead = geometry.stations[[incident.station, incident.next_station]]
        if incident.kind == HOLD:
            here = here + geometry.unit * right_of(geometry.headings[incident.stop])
        return np.asarray((here + ahead) / 2 if incident.kind == SLOW else here)
