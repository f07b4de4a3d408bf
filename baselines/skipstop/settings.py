"""The options of each policy. Symbols are those of the paper's section 3."""

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt

from ..options import Options, Share


class Settings(Options):
    skips: bool = True
    coordination: bool = True  # without it, a line knows of nobody who changes to it
    limit_s: NonNegativeFloat = 3600.0  # of CPU for one plan: a safety net


class DaySettings(Settings):
    seed: NonNegativeInt = 0  # of the search. The plan is the same for every day.


class AdpSettings(Settings):
    rounds: PositiveInt = 50  # tau_max
    passes: PositiveInt = 70  # omega_max
    patience: PositiveInt = 25  # rounds, over which the gain must exceed `tolerance`
    tolerance: Share = 0.005  # a share of the objective
    discount: Share = 0.98  # gamma
    step: Share = 0.8  # eta
    exploration: NonNegativeFloat = 1.0  # epsilon in the first pass
    salvage: bool = True  # keep the lines and trains that help, of a round that does not
    escapes: bool = True  # after a round with no gain, vary the subproblem
    in_turn: bool = False  # each line sees the new plans of those before it
    prices_changes: bool = False  # a line minds its riders' wait on the lines they change to


class DadpSettings(AdpSettings, DaySettings):
    pass


class PlusSettings(AdpSettings):
    rounds: PositiveInt = 1
    passes: PositiveInt = 20
    discount: Share = 1.0
    exploration: NonNegativeFloat = 0.25
    in_turn: bool = True
    prices_changes: bool = True
    lookahead_s: float = Field(default=3000.0, ge=60)
    # The doubt about when changers reach a platform.
    walk_spread_s: float = Field(default=5.0, ge=0, le=3600)
    shaking: NonNegativeInt = 250_000  # annealing before each plan: its trials times the calls


# For `dadp-plus` on a large scenario, where an annealing of any use would take too long.
LIGHT = {"lookahead_s": 1200.0, "passes": 8, "shaking": 0}


class SaSettings(DaySettings):
    temperature: PositiveFloat = 10_000.0
    last_temperature: PositiveFloat = 100.0
    levels: PositiveInt = 377  # of temperature
    trials: PositiveInt = 100  # at each
    changes: PositiveInt = 1  # at most, in one of the first trials


class GaSettings(DaySettings):
    population: int = Field(default=20, ge=2)
    generations: PositiveInt = 3000
    crossover: Share = 0.6
    mutation: Share = 0.4
    cuts: int = Field(default=8, ge=2)  # in one of the first crossovers
    changes: PositiveInt = 8  # at most, in one of the first mutations
