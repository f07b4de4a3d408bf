"""Gymnasium's and PettingZoo's registries. Importing railgym loads no env and compiles nothing."""

from functools import partial
from typing import Any

import gymnasium as gym
import pettingzoo

from .ids import TASK_MODULES


def parallel_env(env_id: str, **options: Any) -> Any:
    """A task as a PettingZoo `ParallelEnv`."""
    from .envs.multi import MetroParallelEnv

    return MetroParallelEnv(env_id, **options)


def aec_env(env_id: str, **options: Any) -> Any:
    """A task as a PettingZoo `AECEnv`."""
    from .envs import multi

    return multi.aec_env(env_id, **options)


def register() -> None:
    for env_id in TASK_MODULES:
        gym.register(
            env_id,
            entry_point="railgym.envs.single:MetroEnv",
            vector_entry_point="railgym.envs.vector:MetroVectorEnv",
            kwargs={"task": env_id},
        )
        pettingzoo.register("parallel", env_id, partial(parallel_env, env_id))
        pettingzoo.register("aec", env_id, partial(aec_env, env_id))
