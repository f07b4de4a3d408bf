"""The controllers' options."""

import math
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any, Self

from railgym.errors import InputError, suggest


@dataclass(frozen=True)
class Settings:
    """The defaults are those of the paper's section 4.1."""

    schedule_weight: float = 10.0  # alpha 1 to 5 of (13)
    headway_weight: float = 0.01
    energy_weight: float = 1.0
    run_weight: float = 0.1
    dwell_weight: float = 0.1
    horizon: int = 4  # legs
    iterations: int = 30  # of one solve, at most

    @classmethod
    def of(cls, options: dict[str, Any]) -> Self:
        known = [field.name for field in fields(cls)]
        for name in options:
            if name not in known:
                raise InputError(f"This controller has no option {name!r}. {suggest(name, known)}")
        return cls(**options)

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            is_number = isinstance(value, Real) and not isinstance(value, bool)
            is_number = is_number and math.isfinite(value)
            if name in ("horizon", "iterations"):
                wanted = "a whole number of at least 1"
                is_valid = is_number and isinstance(value, Integral) and int(value) >= 1
            elif name in ("headway_weight", "energy_weight"):
                wanted, is_valid = "a number of at least 0", is_number and value >= 0
            else:  # as in the paper: these make the optimum unique
                wanted, is_valid = "a number above 0", is_number and value > 0
            if not is_valid:
                raise InputError(f"Option {name} is {value!r}. Give {wanted}.")
