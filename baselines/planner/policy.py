"""Model-predictive search for every task, within a budget of simulated steps."""

from typing import Any

from railgym.arrays import Array, Observation

from ..simple import Baseline
from .rollouts import Rollouts
from .search import Search
from .settings import settings_for


class Planner(Baseline):
    """Acts as the tuned rule plus a plan, which it improves whenever its budget pays for a round.

    By its nth decision it has simulated at most `opening + n * budget` steps.
    """

    def __init__(self, env: Any, **settings: Any) -> None:
        simulation = env.unwrapped.simulation
        self.settings = settings_for(simulation.task.id, settings)
        self.clairvoyant = self.settings.clairvoyant
        self._rollouts = Rollouts(simulation, self.clairvoyant)
        super().__init__(env)

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self.search = Search(self.simulation, self._rollouts, self.settings, self.random)
        self._unspent = self.settings.opening

    def __call__(self, observation: Observation) -> Array:
        self._unspent = self.search.spend(self._unspent + self.settings.budget)
        return self._rollouts.act(observation, self.search.plan)
