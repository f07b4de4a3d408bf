"""The tasks: who acts, what they see and do, and what it costs."""

from importlib import import_module

from ..errors import InputError, suggest
from ..ids import TASK_MODULES
from .mixed import MixedSimulation, open_simulation
from .simulation import Simulation
from .task import Task

__all__ = ["MixedSimulation", "Simulation", "Task", "get_task", "open_simulation"]


def get_task(env_id: str) -> Task:
    """The task of an id, with or without Gymnasium's `railgym:` prefix."""
    env_id = env_id.removeprefix("railgym:")
    if env_id not in TASK_MODULES:
        raise InputError(f"Unknown environment {env_id!r}. {suggest(env_id, TASK_MODULES)}")
    task: Task = import_module(TASK_MODULES[env_id]).TASK
    return task
