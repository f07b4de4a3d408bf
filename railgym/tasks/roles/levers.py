"""The levers that a task can hand to each role."""

from enum import IntEnum
from typing import Annotated, Any, NamedTuple

import numpy as np

from ...arrays import Array
from ...plant.compiling import rule
from ...plant.records import record


class LineLever(IntEnum):
    NONE = 0
    TRAINS_PER_STEP = 1
    HEADWAY = 2


class TrainLever(IntEnum):
    NONE = 0
    RUN_DWELL = 1
    RUN_DWELL_IN_CYCLE = 2
    DWELL_OR_SKIP = 3
    RUN_DWELL_SKIP = 4


# `choices` is 0 where actions are continuous.
LAYOUT = record("line_lever train_lever line_count train_count per_train choices", "step_s")


class Rules(NamedTuple):
    """A task on one scenario, as the kernel reads it."""

    layout: Annotated[Any, LAYOUT, 0]
    gates: Annotated[Array, np.int64, 1]  # the first boarding stop of each gate's platform
    entries: Annotated[Array, np.int64, 1]
    weights: Annotated[Array, np.float64, 1]


@rule
def stretch(action: float, least: float, most: float) -> float:
    """Map -1, 0 and 1 to `least`, 0 and `most`."""
    return min(action, 1.0) * most if action >= 0 else min(-action, 1.0) * least


@rule
def squash(value: float) -> float:
    """Into (-1, 1), losing nothing: 1 becomes a half."""
    return value / (1 + abs(value))
