"""The paper's alighting and transfer ratios, train by train, derived from the expected demand."""

from dataclasses import dataclass

import numpy as np

from railgym.arrays import Floats, Ints
from railgym.plant import Plant
from railgym.plant.records import BLOCKED, RUNNING
from railgym.scenario import Scenario
from railgym.scenario.routing import STAY

_NOBODY = 1e-6  # riders


@dataclass(frozen=True, eq=False)
class Ratios:
    """Shares of the riders who reach a stop. Feeds are in order of `from_stop`."""

    alighting: Floats  # by the service's number and stop
    changing: Floats  # by the service's number and feed
    bound_for: Floats  # by feed and destination: its people, over the episode
    from_stop: Ints
    to_stop: Ints
    walk_s: Floats


def expected_episode(scenario: Scenario) -> Plant:
    """At its start. It is the same whatever the seed, and knows of no incident and of no
    real day's counts."""
    plant = Plant(scenario.expected, noise=False)
    plant.forget_written_incidents()
    plant.reset([0])
    return plant


def derive_ratios(scenario: Scenario, gathers: Floats) -> Ratios:
    """Run the timetable on the expected episode, and see where each train's riders are bound.

    Rates alone would not do: a train's riders set out at different times, when demand differed.
    `gathers` is `Railway.gathers`.
    """
    plant, network, goes = expected_episode(scenario), scenario.network, scenario.routes.on_arrival
    passages = np.sort(plant.tables.passages, order="stop", kind="stable")
    passage, to_stop = np.nonzero(passages["platform"][:, None] == network.platform)
    passages = passages[passage]
    takes = (goes[passages["stop"]] == passages["platform"][:, None]) * gathers[to_stop]
    from_stop = passages["stop"]

    # No leg is shorter than a step, so every train is seen on its way to every stop.
    seen, state, step_s = [], plant.state(), plant.longest_step_s
    for time_s in np.arange(0.0, scenario.horizon_s + step_s, step_s):
        plant.run(time_s)
        coming = np.isin(state.trains["status"], (RUNNING, BLOCKED))
        seen.append((state.trains[coming], state.riders[coming, : goes.shape[1]]))
    riding = np.zeros((state.depots["services"].max() + 1, network.stop_count))
    alighting, changing = np.zeros_like(riding), np.zeros((len(riding), len(takes)))
    bound_for = np.zeros_like(takes)
    for trains, riders in seen:
        number, stop = trains["service"], trains["stop"]
        riding[number, stop] = riders.sum(axis=1)
        alighting[number, stop] = np.einsum("td,td->t", riders, goes[stop] != STAY)
        train, feed = np.nonzero(stop[:, None] == from_stop)
        changing[number[train], feed] = np.einsum("fd,fd->f", riders[train], takes[feed])
        np.add.at(bound_for, feed, riders[train] * takes[feed])

    like = _nearest_with_riders(riding)
    riding = np.maximum(riding, _NOBODY)
    alighting = np.take_along_axis(alighting / riding, like, axis=0)
    changing = np.take_along_axis(changing / riding[:, from_stop], like[:, from_stop], axis=0)
    used = changing.any(axis=0)
    return Ratios(
        alighting=np.where(network.ends_run, 1.0, alighting),
        changing=changing[:, used],
        bound_for=bound_for[used],
        from_stop=from_stop[used],
        to_stop=to_stop[used],
        walk_s=passages["walk_s"][used],
    )


def _nearest_with_riders(riding: Floats) -> Ints:
    """By service and stop: the last service up to this one that had riders, or else the first."""
    has_riders = riding > _NOBODY
    own = np.where(has_riders, np.arange(len(riding))[:, None], has_riders.argmax(axis=0))
    return np.maximum.accumulate(own, axis=0)
