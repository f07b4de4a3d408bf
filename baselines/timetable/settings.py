"""The options of the timetable controllers."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from railgym.errors import InputError, suggest
from railgym.tasks.papers.timetable import ZETA

from ..highs import Limits

STARTS = ("last", "smilp")
LIMITS = Limits(gap=1e-3, nodes=2_000)


@dataclass(frozen=True)
class Settings:
    cycles: int = 5  # the horizon, in cycles of the most frequent line
    connections: int | None = 100  # the most connection binaries. None is no limit
    limits: Limits = LIMITS

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> Self:
        known = [field.name for field in dataclasses.fields(cls)]
        for name in options:
            if name not in known:
                raise InputError(f"This policy has no option {name!r}. {suggest(name, known)}")
        return cls(**options)

    def __post_init__(self) -> None:
        self._require_count("cycles", 1)
        if self.connections is not None:
            self._require_count("connections", 0)
        self._require("limits", isinstance(self.limits, Limits), "a railgym.baselines.highs.Limits")

    def _require(self, name: str, holds: bool, what: str) -> None:
        if not holds:
            raise InputError(f"Option {name} is {getattr(self, name)!r}. Give {what}.")

    def _require_count(self, name: str, least: int) -> None:
        value = getattr(self, name)
        self._require(name, type(value) is int and value >= least, f"a whole number from {least}")

    def _require_amount(self, name: str) -> None:
        value = getattr(self, name)
        holds = isinstance(value, int | float) and 0 <= value < math.inf
        self._require(name, holds, "a number from 0")


@dataclass(frozen=True)
class PublishedSettings(Settings):
    zeta: float = ZETA  # of (28)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_amount("zeta")


@dataclass(frozen=True)
class MilpSettings(PublishedSettings):
    integer: bool = False  # only whole passengers board

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> Self:
        # The fractions of a passenger that stay behind are more than the usual gap.
        wider = {"limits": Limits(gap=1e-2, nodes=2_000)} if options.get("integer") else {}
        return super().of({**wider, **options})

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require("integer", isinstance(self.integer, bool), "True or False")


@dataclass(frozen=True)
class SqpSettings(PublishedSettings):
    connections: int | None = None  # SQP has no binaries
    start: str = "last"  # the first start: the last plan, or the SMILP's solution
    starts: int = 1  # those after the first are random
    iterations: int = 50

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require("start", self.start in STARTS, " or ".join(map(repr, STARTS)))
        self._require_count("starts", 1)
        self._require_count("iterations", 1)


@dataclass(frozen=True)
class PlusSettings(Settings):
    connections: int | None = 30
    # Both are in multiples of the mean disturbance.
    connection_margin: float = 1.0
    door_margin: float = 1.5

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_amount("connection_margin")
        self._require_amount("door_margin")
