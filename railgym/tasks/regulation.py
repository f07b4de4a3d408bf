"""Metro-Regulation-v0: disturbed trains keep to their schedule by running time and dwell."""

from ..scenario import Scenario
from .calibration import basic_day, rounded
from .papers import regulation
from .roles.levers import TrainLever
from .task import Task, Weights


def weights(scenario: Scenario) -> Weights:
    """The paper's. It squares each leg's energy; ours is that square's slope at the mean."""
    ledger = basic_day(scenario).ledger()
    return {
        "schedule_deviation_s2": 10.0,
        "headway_deviation_s2": 0.01,
        "energy_kwh": rounded(2 * ledger["energy_kwh"] / max(ledger["calls"], 1)),
        "effort_s2": 0.1,
    }


TASK = Task(
    id="Metro-Regulation-v0",
    summary="Running times and dwells against disturbances",
    scenario="yizhuang",
    weights=weights,
    paper_figures=regulation.figures,
    trains=TrainLever.RUN_DWELL,
)
