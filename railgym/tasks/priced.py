"""A task's weights on a scenario. Deriving them takes several episodes, so they are cached."""

from weakref import WeakKeyDictionary

from ..scenario import Scenario
from .calibration import cost_of, timetable_episode
from .task import Task, Weights

# A cache by scenario: the weights and the timetable's cost, for each of the last few tasks' costs.
_CALIBRATED: WeakKeyDictionary[Scenario, list[tuple[object, Weights, float]]] = WeakKeyDictionary()
_MOST_CALIBRATED = 32


def weights_and_cost(task: Task, expected: Scenario) -> tuple[Weights, float]:
    """The task's weights on a scenario, and the timetable's cost in one fixed episode."""
    known = _CALIBRATED.setdefault(expected, [])
    for cost_key, weights, cost in known:
        if cost_key == (task.weights, task.disruptions):
            return weights, cost
    weights = task.weights_on(expected)
    cost = cost_of(
        timetable_episode(expected, noise=True, disruptions=task.disruptions).ledger(), weights
    )
    known[:] = [((task.weights, task.disruptions), weights, cost), *known[: _MOST_CALIBRATED - 1]]
    return weights, cost
