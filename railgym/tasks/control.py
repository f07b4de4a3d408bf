"""Metro-Control-v0: every lever at once, on a morning with incidents."""

from ..scenario import Scenario
from .calibration import CROWDING, WAITING, affordable_energy_price, train_km_price
from .roles.levers import LineLever, TrainLever
from .task import Task, Weights


def weights(scenario: Scenario, *, for_room: bool = True) -> Weights:
    """All passenger time but the timetable's own riding and walking, which no lever changes.
    Charging those too would pay a policy to keep people waiting until the episode is over."""
    passengers = {**WAITING, "ride_delay_s": 1.0, "overcarry_s": 1.0, **CROWDING}
    kwh_price = affordable_energy_price(scenario, passengers, for_room=for_room)
    priced = {**passengers, "energy_kwh": kwh_price}
    return {**priced, "train_km": train_km_price(scenario, priced, for_room=for_room)}


TASK = Task(
    id="Metro-Control-v0",
    summary="Every lever at once, with incidents",
    scenario="beijing-north",
    weights=weights,
    lines=LineLever.HEADWAY,
    trains=TrainLever.RUN_DWELL_SKIP,
    gates=True,
    incidents=True,
)
