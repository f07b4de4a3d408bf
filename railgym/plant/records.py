"""Every field that the plant reads (`Tables`) and writes (`State`).

Times are seconds from the scenario's start. The destination axis is padded for SIMD.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np

from ..arrays import Array

NOBODY = -1
STABLED, RUNNING, BLOCKED, DWELLING = range(4)
HOLD, SLOW, SURGE = range(3)
NO_DOOR_LIMIT = 1e18  # finite, so that its product with a dwell of zero is a number


def record(whole: str = "", real: str = "", **others: type) -> np.dtype[Any]:
    """A record type from the names of its integer and floating-point fields."""
    fields: dict[str, type] = dict.fromkeys(whole.split(), np.int64)
    fields |= dict.fromkeys(real.split(), np.float64) | others
    return np.dtype(list(fields.items()), align=True)


def fields(**kinds: type) -> np.dtype[Any]:
    """A record type with a line for each field. `int` and `float` take 64 bits."""
    return np.dtype([(x, np.int64 if y is int else y) for x, y in kinds.items()], align=True)


def table(dtype: np.dtype[Any], length: int, **columns: Any) -> Array:
    """Records with the given columns, and zeros in the others."""
    rows = np.zeros(length, dtype)
    for name, values in columns.items():
        rows[name] = values
    return rows


# `max_early_s` is infinite where the scenario sets no limit. A plant is `disrupted` if its task has
# disruptions, and `blockable` if it is that or if its scenario has a written blockage.
SETTINGS = record(
    "first_train_slot first_depot_slot drawn_incidents doors_wait disrupted blockable",
    "warmup_s horizon_s start_clock_s day_mean day_sd line_sd run_noise_s dwell_noise_s "
    "incident_cell_s incident_chance max_early_s",
)
LINE = record(
    "first_stop stop_count first_train fleet depot_leg is_loop first_period",
    "headway_s shortest_headway_s min_headway_s max_headway_s cycle_s layover_s capacity "
    "min_dwell_s max_dwell_s dwell_less_s dwell_more_s boarding_s door_flow_per_s "
    "mass_share_per_rider",
)
# Of a line's timetable. Its last lasts for ever.
PERIOD = record("", "until_s headway_s")
# `dwell_s` is the timetable's, and `departure_s` counts from the depot.
STOP = record(
    "line station platform next_stop ends_run may_skip is_interchange shares_platform "
    "first_passage passage_count first_station_passage end_station_passage",
    "base_dwell_s dwell_s departure_s get_back_s",
)
# Leg i leaves stop i. The legs out of the depots follow.
LEG = record(
    "to_stop section",
    "run_s min_run_s max_run_s km traction_scale traction_pole_s traction_floor_kwh",
)
# `headway_s` and `train_capacity` are of all the platform's lines together.
PLATFORM = record(
    "station line first_stop", "min_headway_s headway_s train_capacity capacity ungated"
)
# The way from a stop to one platform, for the destinations listed in `Tables.changing`.
PASSAGE = record("stop platform first_changing changing_count first_slot slot_count", "walk_s")
# The rows of `arrivals_per_s` and `mix` that hold the expected demand, and a real day's counted.
SLICE = record("period counted_period", "start_s end_s")
# A scenario's `[disruptions]`, under the keys' own names but for these.
DISRUPTIONS = record(
    "patience_slot written_blockages",
    "blockages_per_s leaving_share shortest_s tail_index longest_s major_s section_share "
    "both_ways_share estimate_sd revision_s late_start_share door_delay_chance door_delay_s",
)
TRACK = fields(
    turn_leg=int,  # over the crossover, or NOBODY where a train cannot turn
    reverse=int,  # the stop whose leg runs this one's the other way, or NOBODY
)
BERTHS = fields(
    room=int,  # how many trains the section holds
    from_platform=int,  # NOBODY out of a depot
    to_platform=int,
)


class Tables(NamedTuple):
    """What never changes. One copy serves a whole batch."""

    settings: Annotated[Any, SETTINGS, 0]
    lines: Annotated[Array, LINE, 1]
    periods: Annotated[Array, PERIOD, 1]
    stops: Annotated[Array, STOP, 1]
    legs: Annotated[Array, LEG, 1]
    platforms: Annotated[Array, PLATFORM, 1]
    passages: Annotated[Array, PASSAGE, 1]
    changing: Annotated[Array, np.int64, 1]
    boarding_stops: Annotated[Array, np.int64, 1]
    boards: Annotated[Array, np.float64, 2]  # by stop and destination: 1 or 0
    slices: Annotated[Array, SLICE, 1]
    arrivals_per_s: Annotated[Array, np.float64, 2]  # by period and platform
    mix: Annotated[Array, np.float64, 3]  # by period, platform and destination
    disruptions: Annotated[Any, DISRUPTIONS, 0]
    track: Annotated[Array, TRACK, 1]  # by stop
    # The rest is empty unless the plant is disrupted.
    berths: Annotated[Array, BERTHS, 1]  # by section
    blockable_stops: Annotated[Array, np.int64, 1]  # one for each platform that trains leave
    patience_ticks: Annotated[Array, np.int64, 1]  # by platform
    journey_s: Annotated[Array, np.float64, 2]  # by station and destination, on the timetable
    detour_s: Annotated[Array, np.float64, 2]  # and how much longer another way takes


CLOCK = record("noisy draws_incidents incident_count logged plays_counts", "now_s", key=np.uint64)
# `dispatched_s` is when the last service left the depot, and `due_s` when the next should.
# `headway_s` is the one in force, and `timetable_s` the timetable's after that last service.
DEPOT = record(
    "services in_service keeps_timetable", "headway_s timetable_s dispatched_s due_s demand_factor"
)
# `place` counts the trains of its line that set out for its stop before it. It does not leave
# before `held_until_s` (an order), `emptied_s` (its riders are off) or `doors_free_s` (a delay).
TRAIN = record(
    "line status service leg stop ticket owes_order skips carried_past withdraws place turns "
    "awaits_room",
    "planned_s left_s reached_s arrived_s free_s settled_s load alighted run_order_s "
    "dwell_order_s slowed_to_s timetable_s held_until_s emptied_s doors_free_s",
)
# `arrived`, `counted` (without surges) and `expected` are sums up to `rate_since_s`.
# `new_waiting` and `new_hall` are counted in the totals, but not yet split by destination.
CROWD = record(
    "slice occupant blocked",
    "settled_s per_s drawn_per_s rate_since_s rate_until_s waiting hall walking new_waiting "
    "new_hall quota admitted departed_s left_behind last_room arrived counted expected",
)
# The last call at a stop, and the next as far as can be told now.
CALLS = record("skipping_service next_train", "late_s next_departure_s")
SECTION = record("entered left")
GROUP = record("passage", "people due_s")
INCIDENT = record("kind stop", "start_s end_s factor")
BLOCKAGE = fields(
    of_section=int,  # the one after `stop`, or else that stop's platform
    stop=int,
    other_stop=int,  # the same for the other direction, or NOBODY
    reports=int,  # of its length, so far
    start_s=float,  # infinite in a spare row
    end_s=float,  # the truth, which nothing that an agent sees may read
    least_s=float,  # it is known to last this long
    reported=float,  # the sum of the reports' logarithms
    expected_end_s=float,  # the control room's estimate
)
# What the blockages in force mean for a stop, by the control room's estimates.
WAY = fields(
    approached=int,  # by so many trains of its line
    blocked_ahead=int,  # the first stop from here on that trains cannot leave, or NOBODY
    blocked_behind=int,  # the last such stop before this one, or NOBODY
    free_platforms=int,  # before that blockage, for a train that leaves here
    later_crossover=int,  # before it: 0 if there is none, 1 if trains queue there, else 2
    opens_s=float,  # no train leaves here along the line before this
    enters_s=float,  # and none pulls in before this
    crossed_s=float,  # and none gets out of the section after it before this
)
QUEUE = fields(
    gone=float,  # those who have boarded here or given up
    overdue=float,  # those whose patience was spent at the last tick
)


class State(NamedTuple):
    """Everything that changes during an episode, from what a step touches most to least."""

    clock: Annotated[Any, CLOCK, 0]
    depots: Annotated[Array, DEPOT, 1]
    trains: Annotated[Array, TRAIN, 1]
    crowds: Annotated[Array, CROWD, 1]
    calls: Annotated[Array, CALLS, 1]
    sections: Annotated[Array, SECTION, 1]
    groups: Annotated[Array, GROUP, 1]
    groups_sent: Annotated[Array, np.int64, 1]  # by passage
    incidents: Annotated[Array, INCIDENT, 1]
    event_s: Annotated[Array, np.float64, 1]
    event_slot: Annotated[Array, np.int64, 1]
    ledger: Annotated[Array, np.float64, 2]  # the totals, then each platform, then each train
    riders: Annotated[Array, np.float64, 2]  # by train and destination
    waiting: Annotated[Array, np.float64, 2]  # by platform and destination
    hall: Annotated[Array, np.float64, 2]  # by platform and destination
    walkers: Annotated[Array, np.float64, 2]  # by group and destination
    blockages: Annotated[Array, BLOCKAGE, 1]  # the written ones, the major one, the others by time
    ways: Annotated[Array, WAY, 1]  # by stop
    queues: Annotated[Array, QUEUE, 1]  # by platform
    joined: Annotated[Array, np.float64, 2]  # by tick, in a ring, and platform: all who ever came


# A row of the stop log. `waiting` is the crowd on the platform just before boarding.
CALL = record(
    "line service train stop skipped",
    "arrival_s departure_s scheduled_s boarded alighted load left_behind waiting",
)
