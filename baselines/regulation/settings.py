"""The controllers' options."""

from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt

from ..options import Options

TOLERANCE_S = 0.01
# For `dmpc-plus` on a large scenario. Its cost is so nearly quadratic that one step will do.
LIGHT = {"horizon": 3, "tolerance_s": 600.0}


class Settings(Options):
    """The defaults are those of the paper's section 4.1. The weights that must be above zero make
    the optimum unique."""

    schedule_weight: PositiveFloat = 10.0  # alpha 1 to 5 of (13)
    headway_weight: NonNegativeFloat = 0.01
    energy_weight: NonNegativeFloat = 1.0
    run_weight: PositiveFloat = 0.1
    dwell_weight: PositiveFloat = 0.1
    horizon: PositiveInt = 4  # legs
    iterations: PositiveInt = 30  # of one solve, at most
    # A step this short ends a solve. What is left is far shorter still.
    tolerance_s: PositiveFloat = TOLERANCE_S
