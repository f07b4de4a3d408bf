"""A task is a choice of levers and a cost. It holds no dynamics."""

from collections.abc import Callable
from dataclasses import dataclass

from ..scenario import Scenario
from .roles.levers import LineLever, TrainLever

Weights = dict[str, float]


@dataclass(frozen=True)
class Task:
    id: str
    summary: str
    scenario: str
    weights: Callable[[Scenario], Weights]  # by ledger entry
    lines: LineLever = LineLever.NONE
    trains: TrainLever = TrainLever.NONE
    gates: bool = False
    phase_s: float | None = None  # without it, a step is short enough for trains' orders
    incidents: bool = False
