"""Metro-Inflow-v0: headways and gate quotas on an oversaturated line."""

from ..scenario import Scenario
from .calibration import WAITING, left_behind_price, train_km_price
from .papers import inflow
from .roles.levers import LineLever
from .task import Task, Weights


def weights(scenario: Scenario) -> Weights:
    passengers = {**WAITING, "left_behind": left_behind_price(scenario)}
    return {**passengers, "train_km": train_km_price(scenario, passengers)}


TASK = Task(
    id="Metro-Inflow-v0",
    summary="Headways and gate quotas on a full line",
    scenario="line-15",
    weights=weights,
    paper_figures=inflow.figures,
    lines=LineLever.HEADWAY,
    gates=True,
)
