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
        self._unspent += self.settings.budget
        # A round has no steps once the episode is over.
        while 0 < (round_ := self.search.next_round()).simulated_steps <= self._unspent:
            self._unspent -= round_.simulated_steps
            self.search.run(round_)
        return self._rollouts.act(observation, self.search.plan)
