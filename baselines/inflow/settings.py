"""The controllers' options."""

import math
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any, Self

from railgym.errors import InputError, suggest

from ..highs import Limits
from .risk import Risk


@dataclass(frozen=True)
class Common:
    """The risk's defaults are those of the paper's Figures 10 and 11."""

    confidence: float = 0.95  # alpha
    tail_weight: float = 0.1  # lambda
    ambiguity: float = 0.02  # Psi
    simplex_iterations: int = 1_000_000  # of one solve, at most
    limits: Limits = field(default_factory=Limits)

    @classmethod
    def of(cls, options: dict[str, Any], without: tuple[str, ...] = ()) -> Self:
        known = [each.name for each in fields(cls) if each.name not in without]
        for name in options:
            if name not in known:
                raise InputError(f"This policy has no option {name!r}. {suggest(name, known)}")
        return cls(**options)

    def __post_init__(self) -> None:
        self._require("confidence", 0, 0.999)
        self._require("tail_weight", 0, 1)
        self._require("ambiguity", 0, 1)
        self._require("simplex_iterations", 0, 2**31 - 1, whole=True)
        if not isinstance(self.limits, Limits):
            raise InputError(f"limits is {self.limits!r}. Give a railgym.baselines.highs.Limits.")

    @property
    def risk(self) -> Risk:
        return Risk(self.confidence, self.tail_weight, self.ambiguity)

    def _require(self, name: str, least: float, most: float = 1e12, *, whole: bool = False) -> None:
        value = getattr(self, name)
        if not (isinstance(value, Integral if whole else Real) and least <= float(value) <= most):
            kind = "a whole number" if whole else "a number"
            span = f"of at least {least:g}" if most >= 1e12 else f"from {least:g} to {most:g}"
            raise InputError(f"{name} is {value!r}. Give {kind} {span}.")


@dataclass(frozen=True)
class Settings(Common):
    """Of `sp`, `dro` and `ro`."""

    operating_weight: float = 100_000.0  # zeta 1, for each minute
    waiting_weight: float = 1.0  # zeta 2
    unserved_price: float = 100.0  # for each person who breaks (11) or (17). May be infinite
    service_share: float = 1.0  # the number of services, over the timetable's
    grid_s: float = 10.0
    exact: bool = False  # solve the MILP, and do not search
    heuristic_cut: bool = False  # (41)
    iterations: int = 100  # n_max
    patience: int = 20  # M
    neighbours: int = 40  # m
    search_seed: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require("operating_weight", 0)
        self._require("waiting_weight", 1e-9)
        self._require("unserved_price", 0, math.inf)
        self._require("service_share", 0.1, 10)
        self._require("grid_s", 1, 3600)
        for name, least in (("iterations", 0), ("patience", 1), ("neighbours", 1)):
            self._require(name, least, whole=True)
        self._require("search_seed", 0, math.inf, whole=True)
        for name in ("exact", "heuristic_cut"):
            if not isinstance(getattr(self, name), bool):
                raise InputError(f"{name} is {getattr(self, name)!r}. Give True or False.")
        if self.exact and self.heuristic_cut:
            raise InputError("heuristic_cut belongs to the search. Leave out it or exact.")


@dataclass(frozen=True)
class PlusSettings(Common):
    """Of `dro-plus`."""

    replan_s: float = 600.0  # at the latest; each dispatch also brings a new plan

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require("replan_s", 0)
