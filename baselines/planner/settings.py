"""How much the planner may simulate, and how it spends that."""

from dataclasses import dataclass, fields, replace
from numbers import Integral, Real
from typing import Any

from railgym.errors import InputError, suggest

_LONG_S = 18_000.0  # to the end of every bundled scenario
_LEAST_COUNT = {"budget": 0, "opening": 0, "pairs": 2, "forecasts": 1}


@dataclass(frozen=True)
class Settings:
    """A simulated step is one step of one copy of the day."""

    budget: int = 700  # simulated steps that each decision adds to what may be spent
    opening: int = 10_000  # simulated steps granted on top of that before the first decision
    horizon_s: float = 2400.0  # of rollouts for trains and gates
    line_horizon_s: float = _LONG_S  # of rollouts for lines, whose orders are felt for hours
    pairs: int = 24  # of opposite probes in a round
    forecasts: int = 4  # on which a round compares its strides with the present plan
    clairvoyant: bool = False

    def __post_init__(self) -> None:
        for name, least in _LEAST_COUNT.items():
            value = getattr(self, name)
            if not isinstance(value, Integral) or int(value) < least:
                raise InputError(f"{name} is {value!r}. Give a whole number, at least {least}.")
        for name in ("horizon_s", "line_horizon_s"):
            value = getattr(self, name)
            if not (isinstance(value, Real) and float(value) > 0):
                raise InputError(f"{name} is {value!r}. Give a number of seconds above 0.")
        if not isinstance(self.clairvoyant, bool):
            raise InputError(f"clairvoyant is {self.clairvoyant!r}. Give True or False.")


DEFAULTS = {
    "Metro-DKRH-v0": Settings(budget=200, opening=2400, pairs=8, forecasts=2),
    "Metro-Regulation-v0": Settings(
        budget=600, opening=80_000, horizon_s=_LONG_S, pairs=32, forecasts=16
    ),
    "Metro-Inflow-v0": Settings(budget=300, opening=50_000, horizon_s=_LONG_S, pairs=16),
    "Metro-Timetable-v0": Settings(),
    "Metro-SkipStop-v0": Settings(opening=70_000, horizon_s=_LONG_S, pairs=32, forecasts=8),
    "Metro-Control-v0": Settings(budget=160, opening=25_000, pairs=12, forecasts=2),
}


def settings_for(env_id: str, options: dict[str, Any]) -> Settings:
    known = [field.name for field in fields(Settings)]
    for name in options:
        if name not in known:
            raise InputError(f"The planner has no option {name!r}. {suggest(name, known)}")
    return replace(DEFAULTS.get(env_id, Settings()), **options)
