"""Model-predictive search for every task, within a budget of simulated steps."""

import math
from typing import Any

import numpy as np

from railgym.arrays import Array, Observation
from railgym.policies.observing import warn_if_changed
from railgym.tasks import Simulation

from ..present import read_present
from ..simple import Baseline
from .bases import Comparison, choose, most_rollouts
from .orders import OrderSearch
from .rollouts import Rollouts
from .search import Search
from .settings import settings_for

_REVIEW_S = 1800.0  # how often the demand is compared with that for which the base was chosen
_SURPRISE = 0.15  # the change in it, as a share, that calls for a new choice


class Planner(Baseline):
    """Acts as a base controller plus a plan of offsets, which it improves as its budget allows.

    `follows_rule` says by lever and trunk whether the base is the tuned rule or the timetable. By
    its nth decision it has simulated at most `opening + n * budget` steps, and for short turns and
    holds `order_opening + n * order_budget` more.
    """

    observation = "local"

    def __init__(self, env: Any, **settings: Any) -> None:
        simulation = env.unwrapped.simulation
        self.settings = settings_for(simulation, settings)
        self.clairvoyant = self.settings.clairvoyant
        self._rollouts = self._open_rollouts(simulation)
        super().__init__(env)

    def _open_rollouts(self, simulation: Simulation) -> Rollouts:
        return Rollouts(simulation, self.clairvoyant)

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self.search = Search(self.simulation, self._rollouts, self.settings, self.random)
        self._unspent = self.settings.opening
        self._orders = None
        if "turn" in self.search.plan:
            self._orders = OrderSearch(self.simulation, self._rollouts, self.search, self.settings)
        self.follows_rule = self._rollouts.trunks.everywhere(True)
        self._rollouts.follows_rule[:] = True
        self._review_s = 0.0 if self.settings.chooses_base else math.inf
        self._chosen_for = math.inf  # the level of demand

    def __call__(self, observation: Observation) -> Array:
        warn_if_changed(observation)
        self._unspent += self.settings.budget
        # Until a choice that is due is paid for, the search spends nothing.
        if not self._base_is_due() or self._choose_base():
            self._unspent = self.search.spend(self._unspent)
        action = self._rollouts.act(observation, self.search.plan)
        return self._orders.improve(observation, action) if self._orders else action

    def _base_is_due(self) -> bool:
        now_s = self.simulation.now_s()
        if not self._review_s <= now_s < self.simulation.scenario.horizon_s:
            return False
        if abs(self._demand_level() / self._chosen_for - 1) > _SURPRISE:
            return True
        self._review_s = now_s + _REVIEW_S
        return False

    def _choose_base(self) -> bool:
        """Choose between the rule and the timetable. Returns False if the budget is too small."""
        simulation, settings, rollouts = self.simulation, self.settings, self._rollouts
        left_s = simulation.scenario.horizon_s - simulation.now_s()
        horizon_s = settings.line_horizon_s if simulation.task.lines else settings.horizon_s
        steps = math.ceil(min(left_s, horizon_s) / simulation.step_s)
        forecasts = 1 if rollouts.is_certain else settings.forecasts
        price = steps * most_rollouts(len(rollouts.trunks.levers), 1, forecasts)
        if price > self._unspent:
            return False
        self._unspent -= price
        ruled, timetabled = (rollouts.acting(self.search.plan, np.array(x)) for x in (True, False))
        comparison = Comparison(ruled, timetabled, steps, caution=0.0)
        keys = self.search.keys(1), self.search.keys(forecasts)
        self.follows_rule = choose(rollouts, comparison, self.follows_rule, *keys)
        rollouts.follows_rule[:] = rollouts.trunks.by_action(self.follows_rule)
        self._chosen_for = self._demand_level()
        return True

    def _demand_level(self) -> float:
        """This episode's arrivals so far over the expected ones, for the whole network."""
        net, levels = self.simulation.plant.tables, read_present(self.simulation.plant).demand_level
        expected = net.arrivals_per_s[net.slices["period"]].sum(axis=0) + 1e-9
        return float(np.average(levels[net.platforms["line"]], weights=expected))
