"""Admit as many as the next train will have room for."""

import numpy as np

from railgym.arrays import Bools, Floats

from .reading import Gains, Seen

GAINS = {"gate_room": 1.0, "gate_margin": 0.0, "gate_early": 0.8, "gate_due": 0.5}
SPARING_GAINS = GAINS | {"gate_full": 0.25, "gate_early": 0.3}


def act(seen: Seen, gains: Gains) -> Floats:
    """In trainloads. While the train is far off, its room is a guess, and the gate is stricter."""
    others = (seen.ratio("waiting") - seen.ratio("admitted") + seen.ratio("walking")) / 4
    quota = gains["gate_room"] * (seen["train_room"] - others) - gains["gate_margin"] / 10
    quota *= np.where(seen.ratio("train_due") > gains["gate_due"], gains["gate_early"], 1.0)
    return np.asarray(2 * np.sqrt(np.maximum(quota, 0.0)) - 1)


def act_sparingly(seen: Seen, gains: Gains, is_shared: Bools) -> Floats:
    """Stay open unless trains leave full. At a shared platform the gate sees only one line's next
    train, so it keeps nobody back for that train's being far off."""
    early = np.where(is_shared, 1.0, gains["gate_early"])
    opening = act(seen, {**gains, "gate_early": early})
    return np.where(seen["last_room"] < gains["gate_full"], opening, 1.0)
