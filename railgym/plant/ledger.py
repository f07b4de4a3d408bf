"""Physical totals, for the network and for each platform and train. The plant knows no reward."""

from .compiling import rule
from .records import State

ENTRIES = (
    "at_start",
    "arrived",
    "delivered",
    "in_system",
    "boarded",
    "wait_s",
    "hall_s",
    "ride_s",
    "walk_s",
    "ride_delay_s",
    "overcarry_s",
    "unfinished_s",
    "left_behind",
    "crowding",
    "skips",
    "calls",
    "train_km",
    "energy_kwh",
    "schedule_deviation_s",
    "schedule_deviation_s2",
    "headway_deviation_s",
    "headway_deviation_s2",
    "effort_s2",
    "unfinished_km",
    "unfinished_kwh",
    "unfinished_deviation_s2",
    "unfinished_left_behind",
    "unfinished_crowding",
    "unfinished_ride_delay_s",
    "clipped_orders",
    "stuck_s",
    "unfinished_stuck_s",
    "short_turns",
    "set_down",
    "gave_up",
    "detour_s",
    "turned_away",
    "forgone_s",
    "unfinished_overcarry_s",
)
(
    AT_START,
    ARRIVED,
    DELIVERED,
    IN_SYSTEM,
    BOARDED,
    WAIT_S,
    HALL_S,
    RIDE_S,
    WALK_S,
    RIDE_DELAY_S,
    OVERCARRY_S,
    UNFINISHED_S,
    LEFT_BEHIND,
    CROWDING,
    SKIPS,
    CALLS,
    TRAIN_KM,
    ENERGY_KWH,
    SCHEDULE_DEVIATION_S,
    SCHEDULE_DEVIATION_S2,
    HEADWAY_DEVIATION_S,
    HEADWAY_DEVIATION_S2,
    EFFORT_S2,
    UNFINISHED_KM,
    UNFINISHED_KWH,
    UNFINISHED_DEVIATION_S2,
    UNFINISHED_LEFT_BEHIND,
    UNFINISHED_CROWDING,
    UNFINISHED_RIDE_DELAY_S,
    CLIPPED_ORDERS,
    STUCK_S,
    UNFINISHED_STUCK_S,
    SHORT_TURNS,
    SET_DOWN,
    GAVE_UP,
    DETOUR_S,
    TURNED_AWAY,
    FORGONE_S,
    UNFINISHED_OVERCARRY_S,
) = range(len(ENTRIES))
TOTAL = 0


@rule
def platform_row(platform: int) -> int:
    return 1 + platform


@rule
def train_row(state: State, train: int) -> int:
    return 1 + len(state.crowds) + train


@rule
def book(state: State, row: int, entry: int, amount: float) -> None:
    state.ledger[TOTAL, entry] += amount
    state.ledger[row, entry] += amount
