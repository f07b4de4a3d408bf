"""Chooses between two controllers, lever by lever and trunk by trunk."""

from typing import NamedTuple

import numpy as np

from railgym.arrays import Array, Bools, Ints, Observation

from .rollouts import Act, Costs, Rollouts, cautious_mean


class Contest(NamedTuple):
    """A *choice* says by lever and trunk whether `active` acts, or else `passive`."""

    active: Act
    passive: Act
    steps: int  # of each rollout
    caution: float  # standard errors by which a new choice must beat the present one


def most_rollouts(levers: int, trials: int, finals: int) -> int:
    """What `choose` plays at most, with so many keys."""
    return len(_candidates(levers)) * trials + (4 + (levers > 1)) * finals


def choose(
    rollouts: Rollouts, contest: Contest, present: Bools, trials: Array, finals: Array
) -> Bools:
    """The days of the keys `trials` suggest a few choices, by each trunk's own cost. Those of
    `finals` then pick one, by the whole network's."""
    trunks = rollouts.trunks

    def play(choices: Bools, keys: Array) -> Costs:
        is_active = np.tile(trunks.by_action(choices), (len(keys), 1))

        def mixed(*given: *tuple[Observation, float, Ints]) -> Array:
            return np.where(is_active, contest.active(*given), contest.passive(*given))

        return rollouts.run(mixed, keys.repeat(len(choices)), contest.steps)

    candidates = _candidates(len(trunks.levers))
    alike = candidates[..., None].repeat(trunks.count, axis=2)
    costs = play(alike, trials).by_trunk.reshape(len(trials), len(alike), -1).mean(axis=0)
    finalists = [present, alike[0], alike[-1], candidates[costs.argmin(axis=0)].T]
    if len(trunks.levers) > 1:
        finalists.append(costs[1:-1] >= costs[0])  # without every lever that did harm
    firsts = np.sort(np.unique(finalists, axis=0, return_index=True)[1])
    choices = np.array(finalists)[firsts]  # the present one is first, so it wins a tie
    totals = play(choices, finals).total.reshape(len(finals), -1)
    return np.asarray(choices[cautious_mean(totals, contest.caution).argmin()])


def _candidates(levers: int) -> Bools:
    """By candidate and lever: every lever, every lever but one, and none."""
    rows = np.vstack([np.ones(levers, bool), ~np.eye(levers, dtype=bool)])
    return np.vstack([rows, np.zeros(levers, bool)]) if levers > 1 else rows
