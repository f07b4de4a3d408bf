"""How much the planner may simulate, and how it spends that."""

from typing import Any

from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt

from railgym.ids import first_version
from railgym.tasks import Simulation

from ..options import Options

_LONG_S = 18_000.0  # to the end of every bundled scenario


class Settings(Options):
    """A simulated step is one step of one copy of the day."""

    budget: NonNegativeInt = 700  # simulated steps that each decision adds to what may be spent
    opening: NonNegativeInt = 10_000  # granted on top of that before the first decision
    horizon_s: PositiveFloat = 2400.0  # of rollouts for trains and gates
    line_horizon_s: PositiveFloat = _LONG_S  # for lines, whose orders are felt for hours
    pairs: int = Field(default=24, ge=2)  # of opposite probes in a round
    forecasts: PositiveInt = 4  # on which a round compares its strides with the present plan
    clairvoyant: bool = False


DEFAULTS = {
    "Metro-DKRH-v0": Settings(budget=200, opening=2400, pairs=8, forecasts=2),
    "Metro-Regulation-v0": Settings(
        budget=600, opening=80_000, horizon_s=_LONG_S, pairs=32, forecasts=16
    ),
    "Metro-Inflow-v0": Settings(budget=300, opening=50_000, horizon_s=_LONG_S, pairs=16),
    "Metro-SkipStop-v0": Settings(opening=70_000, horizon_s=_LONG_S, pairs=32, forecasts=8),
    "Metro-Control-v0": Settings(budget=160, opening=25_000, pairs=12, forecasts=2),
}


def settings_for(env_id: str, options: dict[str, Any]) -> Settings:
    return DEFAULTS.get(first_version(env_id), Settings()).changed(**options)


def network_size(simulation: Simulation) -> int:
    """Stops times stations, with which the time of a simulated step grows."""
    network = simulation.scenario.network
    return network.stop_count * len(network.stations)
