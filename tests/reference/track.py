"""Lines, stops and platforms, from the plain contents of a scenario.toml."""

from dataclasses import dataclass, field
from itertools import combinations


class Line:
    def __init__(self, table):
        self.name = table["name"]
        self.shape = table.get("shape", "two-way")
        self.track = table.get("track", "")
        self.headway_s = table["headway_s"]
        self.offset_s = table["offset_s"]
        self.capacity = table["capacity"]
        self.fleet = table["fleet"]
        self.turnaround_s = table.get("turnaround_s", 60)
        self.min_headway_s = table.get("min_headway_s", min(90, self.headway_s))
        self.train_mass_t = table.get("train_mass_t", 200)
        self.dwell_s = table["dwell_s"]
        self.min_dwell_s = table.get("min_dwell_s", self.dwell_s / 2)
        self.max_dwell_s = table.get("max_dwell_s", self.dwell_s + 120)
        self.dwell_change_s = table.get("dwell_change_s", (-30, 30))
        self.run_factor = table.get("run_factor", (0.8, 1.3))
        self.boarding_s = table.get("boarding_s", 0)
        self.door_flow_per_s = table.get("door_flow_per_s")
        self.platform_capacity = table["platform_capacity"]

        names, runs, metres = table["stations"], table["run_s"], table["distance_m"]
        self.stops = self._chain(names, runs, metres)
        if self.shape == "two-way":
            back = self._chain(names[::-1], table.get("return_run_s", runs)[::-1], metres[::-1])
            self.stops[-1].next, self.stops[-1].run_s = back[0], self.turnaround_s
            self.stops += back

    def _chain(self, names, runs, metres):
        stops = [Stop(self, name) for name in names]
        ahead = stops[1:] + stops[:1]
        for stop, following, run_s, length in zip(stops, ahead, runs, metres, strict=False):
            stop.next, stop.run_s, stop.km = following, run_s, length / 1000
            stop.goes_to, following.came_from = following.station, stop.station
        return stops


@dataclass(eq=False)
class Stop:
    line: Line
    station: str
    came_from: str | None = None
    goes_to: str | None = None
    next: "Stop | None" = None
    run_s: float = 0.0
    km: float = 0.0
    platform: "Platform | None" = None

    @property
    def run_limits_s(self):
        fastest_s, slowest_s = (factor * self.run_s for factor in self.line.run_factor)
        return max(fastest_s, min(self.run_s, 60)), slowest_s

    @property
    def section(self):
        """The track out of this stop. A turn at the terminus is the line's own."""
        return (self.line.track, self.station, self.goes_to) if self.goes_to else self


@dataclass(eq=False)
class Platform:
    station: str
    stops: list[Stop] = field(default_factory=list)

    @property
    def capacity(self):
        return max((stop.line.platform_capacity for stop in self.stops if stop.goes_to), default=0)


class Track:
    def __init__(self, document):
        self.lines = [Line(table) for table in document["line"]]
        self.walk_s = document.get("transfer_walk_s", 60)
        self.stops = [stop for line in self.lines for stop in line.stops]
        self.stations = list(dict.fromkeys(stop.station for stop in self.stops))
        for stop in self.stops:
            stop.platform = Platform(stop.station, [stop])
        for one, other in combinations(self.stops, 2):
            if one.platform is not other.platform and _use_one_section(one, other):
                for moved in other.platform.stops:
                    one.platform.stops.append(moved)
                    moved.platform = one.platform
        self.platforms = list(dict.fromkeys(stop.platform for stop in self.stops))

    def is_interchange(self, station):
        return len({stop.line for stop in self.stops if stop.station == station}) > 1


def _use_one_section(one, other):
    if (one.station, one.line.track) != (other.station, other.line.track):
        return False
    leave_together = one.goes_to is not None and one.goes_to == other.goes_to
    return leave_together or (one.came_from is not None and one.came_from == other.came_from)
