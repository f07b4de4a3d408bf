"""The controllers' options."""

from typing import Self

from pydantic import (
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    model_validator,
)

from ..highs import Limits
from ..options import Options, Share
from .risk import Risk


class Common(Options):
    """The risk's defaults are those of the paper's Figures 10 and 11."""

    confidence: float = Field(default=0.95, ge=0, le=0.999)  # alpha
    tail_weight: Share = 0.1  # lambda
    ambiguity: Share = 0.02  # Psi
    simplex_iterations: int = Field(default=1_000_000, ge=0, lt=2**31)  # of one solve, at most
    limits: Limits = Limits()

    @property
    def risk(self) -> Risk:
        return Risk(self.confidence, self.tail_weight, self.ambiguity)


class Settings(Common):
    """Of `sp`, `dro` and `ro`."""

    operating_weight: NonNegativeFloat = 100_000.0  # zeta 1, for each minute
    waiting_weight: PositiveFloat = 1.0  # zeta 2
    # For each person who breaks (11) or (17).
    unserved_price: float = Field(default=100.0, ge=0, allow_inf_nan=True)
    service_share: float = Field(default=1.0, ge=0.1, le=10)  # services, over the timetable's
    grid_s: float = Field(default=10.0, ge=1, le=3600)
    exact: bool = False  # solve the MILP, and do not search
    heuristic_cut: bool = False  # (41)
    iterations: NonNegativeInt = 100  # n_max
    patience: PositiveInt = 20  # M
    neighbours: PositiveInt = 40  # m
    search_seed: NonNegativeInt = 0

    @model_validator(mode="after")
    def _cut_needs_the_search(self) -> Self:
        if self.exact and self.heuristic_cut:
            raise ValueError("heuristic_cut belongs to the search. Leave out it or exact.")
        return self


class PlusSettings(Common):
    """Of `dro-plus`."""

    replan_s: NonNegativeFloat = 600.0  # at the latest; each dispatch also brings a new plan
    trials: PositiveInt = 1000  # plans tried each time a trunk is planned
    ahead_s: PositiveFloat = 10_800.0  # how far a trunk's plan reaches
