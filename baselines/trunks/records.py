"""What the compiled model reads and writes. Times count from the scenario's start."""

from typing import NamedTuple

import numpy as np

from railgym.arrays import Array, Floats, Ints

GRID_S = 60.0  # of `Outlook.come`
TICK_S = 15.0  # calls within one tick are made in any order
LAST = -1

LINE = np.dtype(
    [
        ("index", np.int64),  # in the network
        ("first_stop", np.int64),
        ("end_stop", np.int64),
        ("fleet", np.int64),
        ("cycle_s", np.float64),  # with the mean disturbance
        ("dispatched_s", np.float64),  # the last service
    ],
    align=True,
)
STOP = np.dtype(
    [
        ("platform", np.int64),
        ("next_stop", np.int64),  # or LAST
        ("first_stream", np.int64),  # in `Outlook.served`
        ("end_stream", np.int64),
        ("stays", np.float64),  # the share of the riders who stay on board
        ("dwell_s", np.float64),
        ("run_s", np.float64),  # to the next stop
        ("min_headway_s", np.float64),
        ("capacity", np.float64),
        ("door_flow_per_s", np.float64),
        ("door_wait_s", np.float64),  # the longest that doors stay open for a crowd
        ("km", np.float64),  # to the next stop
        ("leaves_s", np.float64),  # by the timetable, from the depot
    ],
    align=True,
)
TRAIN = np.dtype(
    [
        ("stop", np.int64),
        ("next_in_tick", np.int64),
        ("arrival_s", np.float64),
        ("ready_s", np.float64),  # when its dwell is over
        ("load", np.float64),  # before anyone gets off
    ],
    align=True,
)


class Outlook(NamedTuple):
    """A trunk from now on. A stream is those at one platform who would take the same lines."""

    lines: Array
    stops: Array  # of the whole network
    served: Ints  # streams, stop by stop
    running: Array  # the trains in service
    free_s: Floats  # by line: when each train of its fleet can set out, the soonest first
    departed_s: Floats  # by platform
    come: Floats  # by point of the grid from now, and stream: the people so far
    now_s: float
    end_s: float  # of the plan. Nobody enters later, and the timetable runs
    until_s: float  # of the run-out
    unserved_s: float  # the waiting until then if no train came
    wait_price: float
    left_price: float
    km_price: float


class Room(NamedTuple):
    """Working memory, since compiled code allocates none."""

    dispatch_s: Floats  # by line and service. Infinite after the last
    trains: Array
    first_in_tick: Ints
    departed_s: Floats
    boarded: Floats  # by stream
    queue: Floats
