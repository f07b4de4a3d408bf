"""Metro-Disruption-v0: keep an irregular railway going through blockages of unknown length."""

from ..scenario import Scenario
from . import control
from .roles.levers import LineLever, TrainLever
from .task import Task, Weights
from .weights import AFTER_THE_END

# On an overloaded line a passenger can delay others by more than their own detour costs. Without
# this further charge, it would pay to shut a gate until they give up.
TURNED_AWAY_S = 7200.0


def weights(scenario: Scenario) -> Weights:
    """A second stuck between stations is a ride delay too, so it counts twice.

    Running is priced by the waiting that it saves, and not by its room as well. On an overloaded
    line that would make carrying people dearer than driving them off.
    """
    prices = {**control.weights(scenario, for_room=False), "stuck_s": 1.0, "detour_s": 1.0}
    prices["turned_away"] = TURNED_AWAY_S
    # A hold can put any of these off until the episode is over.
    return prices | {late: prices[own] for own, late in AFTER_THE_END.items() if own in prices}


TASK = Task(
    id="Metro-Disruption-v0",
    summary="Recover from blockages of unknown length, with short turns",
    scenario="generated",
    weights=weights,
    lines=LineLever.HEADWAY,
    trains=TrainLever.RUN_DWELL_SKIP_TURN,
    gates=True,
    incidents=True,
    disruptions=True,
    observation="network",
)
