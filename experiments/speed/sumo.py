"""A one-way line in SUMO, written from the scenario's own figures and not from the plant's."""

import math
import shutil
import subprocess
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ElementTree, SubElement, parse

import numpy as np

from railgym import InputError
from railgym.scenario import Scenario
from railgym.scenario.spec import LineSpec

_ACCELERATION = 1.0  # m/s², and braking alike
_PLATFORM_M, _TRAIN_M = 130, 120
_ENTRY_S = 60  # a train appears this long before it leaves the first station
# SUMO would look for its schemas on the web.
_OFFLINE = ["--xml-validation", "never"]


@dataclass(frozen=True)
class Run:
    version: str
    passengers: int
    journey_s: float  # the mean, waiting included
    elapsed_s: float  # by SUMO's own clock, which leaves out its start


def find(program: str) -> Path:
    """The `sumo` program, which must have `netconvert` beside it."""
    found = shutil.which(program)
    if not found or not shutil.which("netconvert", path=Path(found).parent):
        raise InputError(
            f"{program}: not a sumo program with netconvert beside it. "
            "Run `pip install eclipse-sumo` in an environment of its own, and give its bin/sumo."
        )
    return Path(found).absolute()


def write(scenario: Scenario, program: Path, folder: Path) -> None:
    (line,) = scenario.spec.lines
    calls_s = _departures_s(line)
    # Trains are spread along the line before the first passenger comes.
    start_s = line.headway_s * math.ceil((calls_s[-1] + _ENTRY_S) / line.headway_s)
    _write_track(line, folder)
    _save(_services(line, calls_s, start_s + scenario.horizon_s), folder / "trains.xml")
    _save(_passengers(scenario, start_s), folder / "people.xml")
    files = ["-n", "nodes.xml", "-e", "edges.xml", "-o", "net.xml"]
    _call(program.with_name("netconvert"), folder, *files, "--no-internal-links")


def run(program: Path, folder: Path) -> Run:
    files = ["-n", "net.xml", "-a", "platforms.xml", "-r", "trains.xml,people.xml"]
    figures = ["--statistic-output", "figures.xml", "--duration-log.statistics", "--precision", "4"]
    _call(
        program, folder, *files, *figures, "--no-step-log", "--pedestrian.model", "nonInteracting"
    )
    found = {x.tag: x.attrib for x in parse(folder / "figures.xml").getroot()}
    rides = found["rideStatistics"]
    return Run(
        version=_call(program, folder, "--version").splitlines()[0].split()[-1],
        passengers=int(rides["number"]) - int(rides["aborted"]),
        journey_s=float(rides["waitingTime"]) + float(rides["duration"]),
        elapsed_s=float(found["performance"]["clockDuration"]),
    )


def _departures_s(line: LineSpec) -> list[float]:
    """From each station, counted from the first."""
    legs_s = zip(line.run_s, line.dwells_s[1:], strict=True)
    return [0.0, *accumulate(run_s + dwell_s for run_s, dwell_s in legs_s)]


def _write_track(line: LineSpec, folder: Path) -> None:
    """Section i ends at station i. Its speed limit makes a run take the timetable's time."""
    nodes, edges, platforms = Element("nodes"), Element("edges"), Element("additional")
    lengths_m = [_PLATFORM_M, *(line.distance_m or ())]
    for number, x in enumerate([0, *accumulate(lengths_m)]):
        _add(nodes, "node", id=number, x=x, y=0)
    for number, length_m in enumerate(lengths_m):
        run_s = line.run_s[number - 1] if number else _ENTRY_S
        speed = _ACCELERATION * (run_s - math.sqrt(run_s**2 - 4 * length_m / _ACCELERATION)) / 2
        ends = {"from": number, "to": number + 1}
        _add(edges, "edge", id=f"s{number}", speed=speed, length=length_m, **ends)
        place = {"lane": f"s{number}_0", "startPos": length_m - _PLATFORM_M, "endPos": length_m}
        _add(platforms, "busStop", id=number, personCapacity=int(2 * line.capacity), **place)
    for root, name in (nodes, "nodes"), (edges, "edges"), (platforms, "platforms"):
        _save(root, folder / f"{name}.xml")


def _services(line: LineSpec, calls_s: list[float], end_s: float) -> Element:
    """As buses, so that SUMO's rail signals stay out of the way."""
    routes = Element("routes")
    motion = {"accel": _ACCELERATION, "decel": _ACCELERATION, "sigma": 0, "speedDev": 0}
    size = {"length": _TRAIN_M, "personCapacity": int(line.capacity), "boardingDuration": 0}
    _add(routes, "vType", id="train", vClass="bus", maxSpeed=50, **motion, **size)
    way = _add(routes, "route", id="way", edges=" ".join(f"s{x}" for x in range(len(calls_s))))
    for station, call_s in enumerate(calls_s):
        _add(way, "stop", busStop=station, until=_ENTRY_S + call_s)
    times = {"begin": line.headway_s - _ENTRY_S, "end": end_s, "period": line.headway_s}
    _add(routes, "flow", id="service", type="train", route="way", departPos="stop", **times)
    return routes


def _passengers(scenario: Scenario, start_s: float) -> Element:
    """Evenly spaced, each in the middle of their share of the interval."""
    edges_s = scenario.demand.edges_s
    trips = np.rint(scenario.demand.trips(edges_s)).astype(int)
    flows = []
    for period, origin, destination in np.argwhere(trips).tolist():
        count = trips[period, origin, destination]
        gap_s = (edges_s[period + 1] - edges_s[period]) / count
        flows.append((start_s + edges_s[period] + gap_s / 2, gap_s, count, origin, destination))
    routes = Element("routes")
    for number, (begin_s, gap_s, count, origin, destination) in enumerate(sorted(flows)):
        times = {"begin": begin_s, "period": gap_s, "number": count}
        flow = _add(routes, "personFlow", id=number, departPos=-1, **times)
        _add(flow, "ride", busStop=destination, lines="ANY", **{"from": f"s{origin}"})
    return routes


def _add(parent: Element, tag: str, **attributes: Any) -> Element:
    return SubElement(parent, tag, {name: str(value) for name, value in attributes.items()})


def _save(root: Element, file: Path) -> None:
    ElementTree(root).write(file, encoding="utf-8")


def _call(program: Path, folder: Path, *arguments: str) -> str:
    command = [str(program), *_OFFLINE, *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode:
        raise InputError(f"{program} failed: {done.stderr.strip()[-500:]} Try SUMO 1.29.")
    return done.stdout
