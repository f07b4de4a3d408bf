"""A control room's answer to a blockage: hold trains at platforms, turn them short, close gates."""

import numpy as np

from railgym.arrays import Floats
from railgym.tasks.roles.disrupted_trains import WAIT_SCALE_S

from .reading import Gains, Seen

HOLD_GAINS = {
    "hold_stuck": 0.3,  # minutes that a train would stand in the tunnel, from which it is held
    "hold_queue": 0.5,  # above 0, it is also held behind any train that is kept at its platform
    "hold_spread": 0.0,  # platforms to leave free between held trains and the blockage
    "hold_gap": 0.5,  # the `hold_worth` from which it is held to even out gaps
    "hold_beyond": 0.2,  # how much lower that is just beyond a blockage
    "hold_load": 0.0,  # and how much higher for a full train
    "hold_late": 0.2,  # or for one that has stood long already
}
TURN_GAINS = {
    "turn_wait": 0.6,  # the wait at a blockage, in tens of minutes, from which a train turns
    "turn_load": 0.5,  # how much longer that is for a full train
    "turn_filling": 0.5,  # and how much shorter if it fills a gap the other way
    "turn_early": 1.0,  # and how much longer if there is a free crossover further on
    "turn_gap": 0.8,  # the `turn_worth` from which it turns with no blockage ahead
    "turn_beyond": 0.1,  # how much lower that is if the turn shortens its run
}
GATE_GAINS = {"gate_full": 1.0}  # of the platform's capacity, up to which a gate admits
LINE_GAINS = {"send_spare": 0.0, "send_into_queue": 0.0}
_NEARLY_OPEN = 0.999


def hold(seen: Seen, gains: Gains) -> Floats:
    """Short of a blockage, so that nobody waits in a tunnel. Elsewhere, to even out the gaps."""
    waits = WAIT_SCALE_S / 60 * seen.ratio("blockage_wait") > np.maximum(gains["hold_stuck"], 0.0)
    is_queue = 2 * seen.ratio("free_platforms") <= np.maximum(gains["hold_spread"], 0.0) + 1e-3
    for_queue = waits & is_queue & (seen["blockage_ahead"] < 1)
    for_queue |= (seen["next_platform_kept"] > 0) & (gains["hold_queue"] > 0)
    needed = gains["hold_gap"] - gains["hold_beyond"] * seen["blockage_behind"]
    needed += gains["hold_load"] * seen["load"] + gains["hold_late"] * seen["standing_time"]
    for_gap = (seen["hold_worth"] > needed) & ~waits
    return np.asarray((for_queue | for_gap) & (seen["turning"] == 0), np.float64)


def turn(seen: Seen, gains: Gains) -> Floats:
    """At the last moment, when the estimate of the blockage's end is at its best."""
    needed = gains["turn_wait"] + gains["turn_load"] * (seen["load"] - seen["alighting"])
    needed += gains["turn_early"] * (seen["later_crossover"] == 1)
    needed -= gains["turn_filling"] * seen["turn_worth"]
    for_blockage = seen.ratio("blockage_wait") > np.maximum(needed, 0.0)
    enough = gains["turn_gap"] - gains["turn_beyond"] * np.sign(seen["turn_shortens"])
    is_due = (seen["at_platform"] > 0) | (seen.ratio("leaves_in") < 1.5)
    turns = (for_blockage | (seen["turn_worth"] > enough)) & is_due & (seen["may_turn"] > 0)
    return np.asarray(turns, np.float64)


def opening(seen: Seen, gains: Gains, room: Floats) -> Floats:
    """Admit until the platform is full. `room` is its capacity in trainloads, by gate."""
    others = (seen.ratio("waiting") - seen.ratio("admitted") + seen.ratio("walking")) / 4
    quota = gains["gate_full"] * room - others
    # The quota counts from the last departure, so a gate opens to those whom a train takes.
    is_due = seen.ratio("train_due") < gains["gate_due"]
    takes = gains["gate_room"] * seen["train_room"] - gains["gate_margin"] / 10 - others
    quota = np.where(is_due, np.maximum(quota, takes), quota)
    return np.asarray(np.minimum(2 * np.sqrt(np.maximum(quota, 0.0)) - 1, _NEARLY_OPEN))


def headway(seen: Seen, gains: Gains, usual: Floats) -> Floats:
    """Send spare trains into a gap, and fewer into a queue."""
    gap = np.maximum(seen.ratio("longest_gap") - 1, 0.0).clip(max=2.0) * (seen["spare_trains"] > 0)
    waits = seen["blockage_wait"]
    return np.asarray(usual - gains["send_spare"] * gap + gains["send_into_queue"] * waits)
