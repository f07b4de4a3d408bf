"""Metro-SkipStop-v0: at each stop a train chooses its dwell, or passes through."""

from ..scenario import Scenario
from .calibration import CROWDING, WAITING
from .papers import skipstop
from .roles.levers import TrainLever
from .task import Task, Weights


def weights(scenario: Scenario) -> Weights:
    return {**WAITING, "ride_delay_s": 1.0, "overcarry_s": 1.0, **CROWDING, "skips": 1000.0}


TASK = Task(
    id="Metro-SkipStop-v0",
    summary="A dwell or a skip at each stop",
    scenario="three-lines",
    weights=weights,
    paper_figures=skipstop.figures,
    trains=TrainLever.DWELL_OR_SKIP,
)
