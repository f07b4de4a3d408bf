"""The options of each policy. Symbols are those of the paper's section 3."""

from typing import Annotated

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt

from ..options import Options, Share

_WalkError = Annotated[float, Field(ge=0, le=3600)]


class Settings(Options):
    skips: bool = True
    coordination: bool = True  # without it, a line knows of nobody who changes to it
    limit_s: NonNegativeFloat = 3600.0  # of CPU for one plan: a safety net


class OpenLoopSettings(Settings):
    seed: NonNegativeInt = 0  # of the search. The plan is the same for every episode.
    # n_l: only so many services of each line are planned, and waiting counts up to the last.
    trains: PositiveInt | None = None
    # These three act only in an episode with noise, which the paper does not have. Each policy
    # has its own tuned values.
    expects_delays: bool = False  # runs and dwells take their mean disturbance longer
    slack_s: _WalkError = 0.0  # added to each walk between platforms
    walk_spread_s: _WalkError = 0.0  # a third of those who change walk this much faster or slower


class RoundsSettings(Settings):
    """Of Algorithm 3, and of the passes over each line. The defaults are `train-descent`'s."""

    rounds: PositiveInt = 50  # tau_max
    passes: PositiveInt = 70  # omega_max
    patience: PositiveInt = 25  # rounds, over which the gain must exceed `tolerance`
    tolerance: Share = 0.005  # a share of the objective
    discount: Share = 0.98  # gamma
    step: Share = 0.8  # eta
    exploration: NonNegativeFloat = 1.0  # epsilon in the first pass
    follows_rejected: bool = False  # a round starts from the last one's plans, even if rejected
    salvage: bool = True  # keep the lines and trains that help, of a round that does not
    escapes: bool = True  # after a round with no gain, vary the subproblem
    in_turn: bool = False  # each line sees the new plans of those before it
    prices_changes: bool = False  # a line minds its riders' wait on the lines they change to


class DadpSettings(RoundsSettings, OpenLoopSettings):
    rounds: PositiveInt = 100
    passes: PositiveInt = 500
    patience: PositiveInt = 10
    follows_rejected: bool = True
    salvage: bool = False
    escapes: bool = False
    time_bin_s: float = Field(default=10.0, ge=0.1)
    room_bins: PositiveInt = 4
    crowd_bins: PositiveInt = 4
    first_values: NonNegativeFloat = 2.0  # as a multiple of the present plan's cost to go
    keeps_table: bool = False  # Step 1a takes the last round's values
    slack_s: _WalkError = 15.0
    walk_spread_s: _WalkError = 5.0


class DescentSettings(RoundsSettings, OpenLoopSettings):
    expects_delays: bool = True
    slack_s: _WalkError = 10.0


class PlusSettings(RoundsSettings):
    rounds: PositiveInt = 1
    passes: PositiveInt = 20
    discount: Share = 1.0
    exploration: NonNegativeFloat = 0.25
    in_turn: bool = True
    prices_changes: bool = True
    lookahead_s: float = Field(default=3000.0, ge=60)
    walk_spread_s: _WalkError = 5.0  # as in `OpenLoopSettings`
    shaking: NonNegativeInt = 250_000  # annealing before each plan: its trials times the calls


# For `dadp-plus` on a large scenario, where an annealing of any use would take too long.
LIGHT = {"lookahead_s": 1200.0, "passes": 8, "shaking": 0}


class SaSettings(OpenLoopSettings):
    temperature: PositiveFloat = 100.0
    last_temperature: PositiveFloat = 0.05
    levels: PositiveInt = 377  # of temperature: each is 0.98 of the last
    trials: PositiveInt = 20  # at each
    changes: PositiveInt = 3  # at most, in one of the first trials
    expects_delays: bool = True
    slack_s: _WalkError = 3.0
    walk_spread_s: _WalkError = 10.0


class GaSettings(OpenLoopSettings):
    population: int = Field(default=40, ge=2)
    generations: PositiveInt = 1000
    crossover: Share = 0.6
    mutation: Share = 0.4
    cuts: int = Field(default=8, ge=2)  # in one of the first crossovers
    changes: PositiveInt = 8  # at most, in one of the first mutations
    slack_s: _WalkError = 6.0


# The options that give the plans of release 0.1.0, where `train-descent` was called `dadp`.
_NO_SLACK = {"expects_delays": True, "slack_s": 0.0, "walk_spread_s": 0.0}
RELEASED: dict[str, dict[str, float]] = {
    "train-descent": _NO_SLACK,
    "sa": _NO_SLACK | {"temperature": 1e4, "last_temperature": 100.0, "trials": 100, "changes": 1},
    "ga": _NO_SLACK | {"population": 20, "generations": 3000},
}
