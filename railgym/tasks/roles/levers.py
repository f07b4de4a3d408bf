"""The levers that a task can hand to each role."""

from collections import namedtuple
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
    RUN_DWELL_SKIP_TURN = 5


# Only a `headway` of exactly 0 keeps the timetable's slots. A network may count this much as 0.
DEAD_BAND = 0.15

# `choices` is 0 where actions are continuous. A width is the length of one agent's observation.
LAYOUT = record(
    "line_lever train_lever line_count train_count per_train choices sees_network "
    "line_width train_width gate_width",
    "step_s wait_price ride_price skip_price",
)

# The rest serves the `network` observation, and is empty without it, but for the two tables that
# a task with disruptions reads. `tasks.expectation` fills it.
SLOT_S = 300.0
# For the services sent at some time: what one more would save in waiting over what it would cost,
# and the load at the fullest point. Both are on the expected demand and the timetable.
_SERVICES = "worth load worth_next load_next load_before"
LINE_OUTLOOK = record("", f"{_SERVICES} frequency_next frequency_before within riders")
# For one train: its boarders and its load here, and the same for the rest of its run. Then the
# people a second who come for it: here, and ahead for it alone and for any line's train.
STOP_OUTLOOK = record(
    "", "boarded load boarded_ahead load_ahead per_s own_per_s_ahead shared_per_s_ahead"
)
# Another line's trains, which a train will meet further on. They are `offset_s` later there than
# its own, if both leave their stops at the same time. So many `people` change to them, or if it is
# negative, from them. `blur_s` is the doubt in that time.
MEETING = record("stop", "offset_s people blur_s")


class Rules(NamedTuple):
    """A task on one scenario, as the kernel reads it."""

    layout: Annotated[Any, LAYOUT, 0]
    gates: Annotated[Array, np.int64, 1]  # the first boarding stop of each gate's platform
    entries: Annotated[Array, np.int64, 1]
    weights: Annotated[Array, np.float64, 1]
    line_facts: Annotated[Array, np.float32, 2]  # by line: the features that never change
    train_facts: Annotated[Array, np.float32, 2]  # by leg
    gate_facts: Annotated[Array, np.float32, 2]  # by stop
    line_outlook: Annotated[Array, LINE_OUTLOOK, 2]  # by slot of time and line
    stop_outlook: Annotated[Array, STOP_OUTLOOK, 2]  # by slot of time and stop
    connections: Annotated[Array, MEETING, 2]  # by stop: the heaviest, here and further on
    merges: Annotated[Array, MEETING, 2]  # by stop: the other lines at the next shared platform
    next_sharing: Annotated[Array, np.int64, 1]  # by stop: a ring of those at one platform
    energy_per_s: Annotated[Array, np.float64, 1]  # by leg: the price of gaining a second


def places(features: tuple[str, ...]) -> Any:
    """Each feature's index under its name, as constants for compiled code."""
    return namedtuple("Places", features)(*range(len(features)))


@rule
def stretch(action: float, least: float, most: float) -> float:
    """Map -1, 0 and 1 to `least`, 0 and `most`."""
    return min(action, 1.0) * most if action >= 0 else min(-action, 1.0) * least


@rule
def unstretch(change: float, least: float, most: float) -> float:
    """The action that comes nearest to `change`."""
    limit = most if change >= 0 else -least
    return min(max(change / max(limit, 1e-9), -1.0), 1.0)


@rule
def squash(value: float) -> float:
    """Into (-1, 1), losing nothing: 1 becomes a half."""
    return value / (1 + abs(value))
