"""The days that agents learn on, and those that they are selected on."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from gymnasium.utils import seeding

from railgym.arrays import Array
from railgym.envs.view import day_key
from railgym.splits import SPLITS

VALIDATION_SEEDS = SPLITS["validation"].seeds
_TRAINING_STREAM = 3


def training_days(seed: Any, batch: int, count: int) -> Array:
    """Keys from a stream that no `reset(seed=...)` starts, so no evaluation meets these days."""
    stream = np.random.SeedSequence(seed, spawn_key=(_TRAINING_STREAM, batch))
    return stream.generate_state(count, np.uint64)


def seeded_days(seeds: Iterable[int]) -> list[int]:
    """The keys of the days that `reset(seed=...)` starts."""
    return [day_key(seeding.np_random(seed)[0]) for seed in seeds]
