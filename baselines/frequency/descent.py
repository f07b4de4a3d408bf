"""Local search, for doors that stop people on lines which `search_line` cannot take.

The MILP counts only seats. Doors would need two more binaries in most cells, and its relaxation
then gains so much by holding people back that three small lines take minutes.
"""

from collections.abc import Iterator, Sequence
from itertools import permutations, product

import numpy as np

from railgym.arrays import Bools, Ints

from .formulation import Answer, DemandCase, simulated_cost
from .model import Model
from .objective import Objective


def doors_bind(model: Model, lines: Bools, cases: Sequence[DemandCase], trains: Ints) -> bool:
    """Whether, with these `trains` on `lines`, doors leave someone behind in any scenario."""
    return model.doors is not None and any(
        model.held_at_doors(case.predict(model, lines, trains))[lines[model.line]].any()
        for case in cases
    )


def descend(
    model: Model,
    objective: Objective,
    lines: Bools,
    cases: Sequence[DemandCase],
    confidence: float,
    start: Ints,
) -> Answer | None:
    """From the lines' trains `start`, take every small change that lowers the simulated cost,
    until none does. None if no plan that it meets keeps the chance constraint."""
    best, least = start, simulated_cost(model, objective, lines, cases, confidence, start)
    tried, has_improved = {start.tobytes()}, True
    while has_improved:
        has_improved = False
        for change in _changes(*start.shape):
            while (trains := best + change).tobytes() not in tried and model.allows(lines, trains):
                tried.add(trains.tobytes())
                cost = simulated_cost(model, objective, lines, cases, confidence, trains)
                if cost < least:
                    best, least, has_improved = trains, cost, True
    return Answer(best, least, True) if np.isfinite(least) else None


def _changes(lines: int, phases: int) -> Iterator[Ints]:
    """On one line: a train more, a train fewer, or a train moved to another phase."""
    one = np.eye(lines * phases, dtype=np.int64).reshape(lines, phases, lines, phases)
    for phase, line, sign in product(range(phases), range(lines), (1, -1)):
        yield sign * one[line, phase]
    for line, (old, new) in product(range(lines), permutations(range(phases), 2)):
        yield one[line, new] - one[line, old]
