"""The paper's scenarios, here called days, and how their costs become one number."""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from railgym.arrays import Floats, Ints

from ..highs import Problem


class Days(NamedTuple):
    level: Floats  # demand over the expected
    chance: Floats


def typical_days(spread: float, mean: float = 1.0) -> Days:
    """The means of the busiest 20%, the quietest 30% and the middle 50% of lognormal days."""
    if spread == 0:
        return Days(np.array([mean]), np.ones(1))
    normal, sigma = NormalDist(), math.sqrt(math.log1p(spread**2))
    quiet, not_busy = (normal.cdf(normal.inv_cdf(share) - sigma) for share in (0.3, 0.8))
    chance = np.array([0.2, 0.3, 0.5])
    return Days(mean * np.array([1 - not_busy, quiet, not_busy - quiet]) / chance, chance)


@dataclass(frozen=True)
class Risk:
    confidence: float = 0.0  # alpha: the CVaR is the mean of the costliest 1 - alpha
    tail_weight: float = 0.0  # lambda
    ambiguity: float = 0.0  # Psi: how far each day's chance may be wrong
    worst_day: bool = False  # the classic robust model, which has no chances

    def minimise(self, problem: Problem, costs: Ints, chance: Floats) -> None:
        """Add the objective over the columns of the days' costs: (27), or with ambiguity (35)."""
        days = len(costs)
        if self.worst_day:
            worst = problem.variables(1, -np.inf, cost=1.0)
            problem.constrain([(1.0, np.repeat(worst, days)), (-1.0, costs)], lower=0.0)
            return
        threshold = problem.variables(1, cost=self.tail_weight)
        excess = problem.variables(days)
        terms = [(1.0, excess), (1.0, np.repeat(threshold, days)), (-1.0, costs)]
        problem.constrain(terms, lower=0.0)  # (26)
        self._worst_mean(problem, costs, chance, 1 - self.tail_weight)
        self._worst_mean(problem, excess, chance, self.tail_weight / (1 - self.confidence))

    def _worst_mean(self, problem: Problem, costs: Ints, chance: Floats, weight: float) -> None:
        """(37) and (38). Unlike in (34), no day can lose more chance than it has."""
        days = len(costs)
        mean = problem.variables(1, -np.inf, cost=weight)
        problem.constrain([(1.0, mean), (-chance[None], costs)], 0.0, 0.0)
        if self.ambiguity > 0:
            pivot = problem.variables(1, -np.inf)
            below = problem.variables(days, cost=weight * np.minimum(self.ambiguity, chance))
            above = problem.variables(days, cost=weight * self.ambiguity)
            terms = [(1.0, np.repeat(pivot, days)), (-1.0, below), (1.0, above), (-1.0, costs)]
            problem.constrain(terms, 0.0, 0.0)

    def parts(self, costs: Floats, chance: Floats) -> tuple[float, float]:
        """The worst mean and the worst CVaR of known costs, found by sorting."""
        order = np.argsort(-costs)
        least = np.maximum(chance - self.ambiguity, 0.0)[order]
        worst = least + _pour(1 - least.sum(), chance[order] + self.ambiguity - least)
        tail = _pour(1 - self.confidence, worst) / (1 - self.confidence)
        return float(worst @ costs[order]), float(tail @ costs[order])

    def of(self, costs: Floats, chance: Floats) -> float:
        if self.worst_day:
            return float(costs.max())
        mean, tail = self.parts(costs, chance)
        return (1 - self.tail_weight) * mean + self.tail_weight * tail


def _pour(amount: float, room: Floats) -> Floats:
    """Fill each place in turn."""
    return np.diff(np.minimum(np.cumsum(room), amount), prepend=0.0)
