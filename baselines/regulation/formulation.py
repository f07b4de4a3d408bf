"""The problem (14) to (23), for the legs of one train or of many."""

import numpy as np

from railgym.arrays import Floats

from .model import Affine, Horizon, Model
from .settings import Settings

_ROOM_S = 1.0  # leaves an eased constraint more than a single feasible point


class Problem:
    """With `plus`, energy counts as in the task's cost, and (23) is eased to what can be done."""

    def __init__(self, horizon: Horizon, settings: Settings, *, plus: bool = False) -> None:
        self.model = Model(horizon)
        self.least_s, self.most_s = horizon.least_s, horizon.most_s  # (21) and (22)
        self.margin_s = safe_headway(self.model, self.most_s if plus else None)
        if horizon.max_early_s < np.inf:
            early = not_too_early(self.model, horizon.max_early_s, self.most_s)
            self.margin_s = Affine(*map(np.concatenate, zip(self.margin_s, early, strict=True)))
        self._energy_weight, self._squares_energy = settings.energy_weight, not plus

        count = len(horizon.legs)
        late, uneven = schedule_deviation(self.model), headway_deviation(self.model)
        effort = Affine(np.eye(2 * count), np.zeros(2 * count))
        self._squared = Affine(*map(np.concatenate, zip(late, uneven, effort, strict=True)))
        weights = settings.schedule_weight, settings.headway_weight
        self._weights = np.array([*weights, settings.run_weight, settings.dwell_weight], float)
        self._weights = self._weights.repeat(count)
        self._weighted = 2 * self._squared.slope.T * self._weights
        self._curvature = self._weighted @ self._squared.slope

    def cost(self, orders_s: Floats) -> float:
        """Equation (13)."""
        kwh = self.model.energy(orders_s).kwh
        energy = kwh @ kwh if self._squares_energy else kwh.sum()
        return float(self._weights @ self._squared(orders_s) ** 2 + self._energy_weight * energy)

    def expand(self, orders_s: Floats) -> tuple[Floats, Floats]:
        """The cost's gradient, and its Hessian without the products of load and time.

        Those are tiny, and without them the Hessian is positive definite.
        """
        energy, weight = self.model.energy(orders_s), self._energy_weight
        if self._squares_energy:
            price = 2 * weight * energy.kwh
            hessian = self._curvature + 2 * weight * (energy.slope.T @ energy.slope)
        else:
            price, hessian = np.full(len(energy.kwh), float(weight)), self._curvature.copy()
        runs = np.arange(len(price))
        hessian[runs, runs] += np.maximum(price * energy.run_curvature, 0.0)
        return self._weighted @ self._squared(orders_s) + price @ energy.slope, hessian


def schedule_deviation(model: Model) -> Affine:
    """The first term of (13)."""
    return Affine(model.departure_s.slope, model.departure_s.base - model.legs["scheduled_s"])


def headway_deviation(model: Model) -> Affine:
    """The second term of (13)."""
    scheduled_s = model.legs["scheduled_s"] - model.legs["ahead_scheduled_s"]
    return Affine(model.headway_s.slope, model.headway_s.base - scheduled_s)


def not_too_early(model: Model, max_early_s: float, slowest_s: Floats) -> Affine:
    """The line's limit on early running, as margins. It asks no more than the slowest orders
    achieve: the train then waits out the rest."""
    late_s = schedule_deviation(model)
    return Affine(late_s.slope, late_s.base - np.minimum(-max_early_s, late_s(slowest_s) - _ROOM_S))


def safe_headway(model: Model, slowest_s: Floats | None) -> Affine:
    """Equation (23), as margins that may not be negative. Given one train's slowest orders, it
    asks no more than those achieve: the signals then hold the train for the rest."""
    least_s = model.legs["min_headway_s"]
    if slowest_s is not None:
        least_s = np.minimum(least_s, model.headway_s(slowest_s) - _ROOM_S)
    return Affine(model.headway_s.slope, model.headway_s.base - least_s)
