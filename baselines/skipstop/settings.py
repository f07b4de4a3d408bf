"""The options of each policy. Symbols are those of the paper's section 3."""

import math
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any, Self

from railgym.errors import InputError, suggest


def _within(default: float, least: float, most: float = math.inf) -> Any:
    return field(default=default, metadata={"range": (least, most)})


@dataclass(frozen=True)
class Settings:
    skips: bool = True
    coordination: bool = True  # without it, a line knows of nobody who changes to it
    limit_s: float = _within(3600.0, 0)  # of CPU for one plan: a safety net

    @classmethod
    def of(cls, options: dict[str, Any]) -> Self:
        known = [option.name for option in fields(cls)]
        for name in options:
            if name not in known:
                raise InputError(f"This policy has no option {name!r}. {suggest(name, known)}")
        return cls(**options)

    def __post_init__(self) -> None:
        for option in fields(self):
            value = getattr(self, option.name)
            if isinstance(option.default, bool):
                wanted, is_right = "True or False", isinstance(value, bool)
            else:
                least, most = option.metadata["range"]
                is_whole = isinstance(option.default, int)
                wanted = "a whole number" if is_whole else "a number"
                wanted += (
                    f" from {least:g} to {most:g}" if most < math.inf else f" of {least:g} or more"
                )
                is_right = isinstance(value, Integral if is_whole else Real)
                is_right = is_right and least <= value <= most
            if not is_right:
                raise InputError(f"Option {option.name} is {value!r}. Give {wanted}.")


@dataclass(frozen=True)
class DaySettings(Settings):
    seed: int = _within(0, 0)  # of the search. The plan is the same for every day.


@dataclass(frozen=True)
class AdpSettings(Settings):
    rounds: int = _within(50, 1)  # tau_max
    passes: int = _within(70, 1)  # omega_max
    patience: int = _within(25, 1)  # rounds, over which the gain must exceed `tolerance`
    tolerance: float = _within(0.005, 0, 1)  # a share of the objective
    discount: float = _within(0.98, 0, 1)  # gamma
    step: float = _within(0.8, 0, 1)  # eta
    exploration: float = _within(1.0, 0)  # epsilon in the first pass
    salvage: bool = True  # keep the lines and trains that help, of a round that does not
    escapes: bool = True  # after a round with no gain, vary the subproblem
    in_turn: bool = False  # each line sees the new plans of those before it
    prices_changes: bool = False  # a line minds its riders' wait on the lines they change to


@dataclass(frozen=True)
class DadpSettings(AdpSettings, DaySettings):
    pass


@dataclass(frozen=True)
class PlusSettings(AdpSettings):
    rounds: int = _within(1, 1)
    passes: int = _within(20, 1)
    discount: float = _within(1.0, 0, 1)
    exploration: float = _within(0.25, 0)
    in_turn: bool = True
    prices_changes: bool = True
    lookahead_s: float = _within(3000.0, 60)
    walk_spread_s: float = _within(5.0, 0, 3600)  # doubt about when changers reach a platform
    shaking: int = _within(250_000, 0)  # annealing before each plan: its trials times the calls


@dataclass(frozen=True)
class SaSettings(DaySettings):
    temperature: float = _within(10_000.0, 1e-9)
    last_temperature: float = _within(100.0, 1e-9)
    levels: int = _within(377, 1)  # of temperature
    trials: int = _within(100, 1)  # at each
    changes: int = _within(1, 1)  # at most, in one of the first trials


@dataclass(frozen=True)
class GaSettings(DaySettings):
    population: int = _within(20, 2)
    generations: int = _within(3000, 1)
    crossover: float = _within(0.6, 0, 1)
    mutation: float = _within(0.4, 0, 1)
    cuts: int = _within(8, 2)  # in one of the first crossovers
    changes: int = _within(8, 1)  # at most, in one of the first mutations
