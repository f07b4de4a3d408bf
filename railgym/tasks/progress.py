"""What a batch of episodes keeps outside the plant: whether it has begun, and its hook's costs."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats
from .hooks import HookError


@dataclass(eq=False)
class Progress:
    """A batch's state outside the plant. All the results of `observed_by` share one."""

    hook_costs: Floats  # by row: the cost hook's sum so far
    agent_costs: Floats | None = None  # the same by row and agent, if the hook gives that
    has_begun: bool = False  # whether the batch has been reset

    def restart(self, chosen: Bools) -> None:
        self.has_begun, self.hook_costs[chosen] = True, 0.0
        if self.agent_costs is not None:
            self.agent_costs[chosen] = 0.0

    def branch(self, count: int, index: int) -> "Progress":
        rows = np.full(count, index)
        by_agent = None if self.agent_costs is None else self.agent_costs[rows]
        return Progress(self.hook_costs[rows], by_agent, self.has_begun)

    def book(self, costs: Floats, by_agent: Floats | None) -> None:
        if by_agent is None and self.agent_costs is not None:
            raise HookError("The cost hook returned a dict by role before. Always return one.")
        self.hook_costs += costs
        if by_agent is not None:
            self.agent_costs = by_agent + (0.0 if self.agent_costs is None else self.agent_costs)
