"""The accurate model's passengers, moved event by event and destination by destination."""

from typing import NamedTuple

from railgym.arrays import Bools, Floats, Ints
from railgym.plant.compiling import compiled, kernel

from .calls import NONE


class Paths(NamedTuple):
    """Where people can go. An event is a call's departure, or a group's arrival in a queue. Calls
    are numbered first, and groups after them."""

    queue: Ints  # by event
    brought_by: Ints  # by event: the call from which its train came, or NONE
    known: Floats  # by event and destination: who comes with it, in place of that call's load
    share: Floats  # by event and destination: who of those stays on board, or is in the group
    capacity: Floats  # by call


class People(NamedTuple):
    """By destination. In `pull_back`, each is the cost of one more such person."""

    queues: Floats  # by queue
    waiting: Floats  # by call: just before the departure
    load: Floats  # by call: just after it


@kernel
def run_events(paths: Paths, order: Ints, people: People, boarded: Floats, staying: Floats) -> None:
    """At first `people` has the present queues, and in `waiting` each call's newcomers."""
    for event in order:
        queue = people.queues[paths.queue[event]]
        if event >= len(boarded):
            for to in range(len(queue)):
                queue[to] += _brought(paths, people, event, to)
            continue
        waiting, load = people.waiting[event], people.load[event]
        for to in range(len(queue)):
            waiting[to] += queue[to]
            load[to] = _brought(paths, people, event, to)
        crowd, staying[event] = _total(waiting), _total(load)
        boarded[event] = max(0.0, min(crowd, paths.capacity[event] - staying[event]))
        fitting = boarded[event] / crowd if crowd > 0 else 1.0
        for to in range(len(queue)):
            load[to] += fitting * waiting[to]
            queue[to] = (1 - fitting) * waiting[to]


@kernel
def pull_back(
    paths: Paths,
    order: Ints,
    mix: Floats,
    fitting: Floats,
    is_full: Bools,
    per_waiting: Floats,
    per_left_behind: Floats,
    costs: People,
) -> None:
    """The chain rule through `run_events`, last event first. At each call the share `fitting`
    boarded, of a crowd whose shares by destination were `mix`. `costs` start at zero."""
    for place in range(len(order) - 1, -1, -1):
        event = order[place]
        queue, source = costs.queues[paths.queue[event]], paths.brought_by[event]
        if event >= len(fitting):
            for to in range(len(queue) if source != NONE else 0):
                costs.load[source, to] += paths.share[event, to] * queue[to]
            continue
        load, per_place = costs.load[event], 0.0  # the cost of one more place in a full train
        for to in range(len(queue)):
            queue[to] += per_left_behind[event]
            per_place += is_full[event] * mix[event, to] * (load[to] - queue[to])
        for to in range(len(queue)):
            queue[to] += per_waiting[event] + fitting[event] * (load[to] - queue[to] - per_place)
            costs.waiting[event, to] = queue[to]
            if source != NONE:
                costs.load[source, to] += paths.share[event, to] * (load[to] - per_place)


@compiled
def _brought(paths: Paths, people: People, event: int, to: int) -> float:
    source = paths.brought_by[event]
    coming = paths.known[event, to] if source == NONE else people.load[source, to]
    return float(paths.share[event, to] * coming)


@compiled
def _total(people: Floats) -> float:
    total = 0.0
    for each in people:
        total += each
    return total
