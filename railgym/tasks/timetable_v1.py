"""Metro-Timetable-v1: as -v0, and what passengers go through after the end is charged in full."""

from dataclasses import replace

from ..scenario import Scenario
from . import timetable
from .task import Weights


def weights(scenario: Scenario) -> Weights:
    prices = timetable.weights(scenario)
    return prices | {f"unfinished_{x}": prices[x] for x in ("left_behind", "ride_delay_s")}


TASK = replace(timetable.TASK, id="Metro-Timetable-v1", weights=weights)
