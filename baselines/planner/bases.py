"""Chooses between a controller and the timetable, lever by lever and trunk by trunk."""

import numpy as np

from railgym.arrays import Array, Bools, Floats, Ints, Observation

from .rollouts import Act, Costs, Rollouts

_FINALISTS = 4


def rollouts_to_choose(levers: int, trials: int, finals: int) -> int:
    """The most that `choose_levers` plays with so many keys."""
    return len(_candidates(levers)) * trials + (_FINALISTS - (levers == 1)) * finals


def choose_levers(
    rollouts: Rollouts, act: Act, trials: Array, finals: Array, steps: int, caution: float = 0.0
) -> Bools:
    """By lever and trunk: whether `act` does better than the timetable.

    The days of the keys `trials` suggest a few choices, and those of `finals` pick one by the whole
    network's cost. Its saving must exceed `caution` standard errors.
    """
    trunks = rollouts.trunks

    def play(choices: Bools, keys: Array) -> Costs:
        acts = np.tile(trunks.by_action(choices), (len(keys), 1))

        def mixed(seen: Observation, now_s: float, trains: Ints) -> Array:
            return np.where(acts, act(seen, now_s, trains), rollouts.timetabled(now_s))

        return rollouts.run(mixed, keys.repeat(len(choices)), steps)

    candidates = _candidates(len(trunks.levers))
    alike = candidates[..., None].repeat(trunks.count, axis=2)
    costs = play(alike, trials).by_trunk.reshape(len(trials), len(alike), -1).mean(axis=0)
    finalists = [alike[0], alike[1], candidates[costs.argmin(axis=0)].T]
    if len(trunks.levers) > 1:
        finalists.append(costs[2:] > costs[1])  # without every lever that did no good
    choices = np.unique(finalists, axis=0)  # the timetable comes first, so it wins a tie
    totals = play(choices, finals).total.reshape(len(finals), -1)
    return np.asarray(choices[_least_saving(totals[:, :1] - totals, caution).argmax()])


def _candidates(levers: int) -> Bools:
    """By candidate and lever: no lever, every lever, and every lever but one."""
    whole = np.array([[False] * levers, [True] * levers])
    return np.vstack([whole, ~np.eye(levers, dtype=bool)]) if levers > 1 else whole


def _least_saving(savings: Floats, caution: float) -> Floats:
    error = savings.std(axis=0) / np.sqrt(max(len(savings) - 1, 1))
    return np.asarray(savings.mean(axis=0) - caution * error)
