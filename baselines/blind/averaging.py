"""Takes the feedback out of a controller, by averaging what it orders on several days."""

from typing import NamedTuple

import numpy as np

from railgym.arrays import Array, Bools, Floats, Ints, Observation
from railgym.tasks.roles.trains import SKIP_ABOVE, SKIP_CHOICE
from railgym.tasks.team import Role

from ..planner.plans import DWELLS, Plan, choose_dwell
from ..planner.rollouts import Act
from .days import Days


class Orders(NamedTuple):
    """What a controller did. Arrays are by step and day."""

    times_s: list[float]
    actions: Floats
    train_cells: Ints
    owed: Bools  # by train: whether its action was heeded


def record_orders(days: Days, act: Act, keys: Array) -> Orders:
    trains, rows = days.simulation.team.roles.get("train"), []

    def recorded(seen: Observation, now_s: float, cells: Ints) -> Array:
        owed = np.zeros(cells.shape, bool)
        if trains:
            owed = trains.observations(seen)[..., trains.features.index("owes_order")] > 0
        rows.append((now_s, act(seen, now_s, cells), cells, owed))
        return rows[-1][1]

    days.run(recorded, keys, days.steps)
    times_s, actions, cells, owed = zip(*rows, strict=True)
    return Orders(list(times_s), np.array(actions, np.float64), np.array(cells), np.array(owed))


def mean_plan(days: Days, orders: Orders) -> Plan:
    """By lever, stop and slot: the mean departure of the orders from the timetable."""
    plan, size = {}, days.grid.size
    usual = np.array([days.timetabled(now_s) for now_s in orders.times_s])[:, None]
    for role in days.simulation.team.roles.values():
        changes = _by_lever(role, orders.actions - usual)
        shape = *orders.actions.shape[:2], role.count
        cells, heeded = orders.train_cells, orders.owed
        if role.name != "train":
            by_step = [days.steering.cells(role.name, x, cells) for x in orders.times_s]
            cells, heeded = np.broadcast_to(np.array(by_step)[:, None], shape), np.ones(shape, bool)
        for lever, change in changes.items():
            if role.name == "line":  # a mean would leave the timetable for one odd day's sake
                change = np.broadcast_to(np.median(change, axis=1, keepdims=True), shape)
            if lever == "opening":
                change = _widest(change, cells, size)
            counts = np.bincount(cells[heeded], minlength=size)
            means = np.bincount(cells[heeded], change[heeded], size) / np.maximum(counts, 1)
            # A service that leaves in a slot which none had used acts as its neighbours did.
            known = counts.reshape(days.grid.shape).T > 0
            plan[lever] = _held(means.reshape(days.grid.shape).T, known).T.ravel()
    return plan


def fixed_actions(days: Days, orders: Orders) -> Array:
    """By step: one action for every day. Lines and gates must already act by the clock alone.

    A train's is the mean of the orders that it owed at that step. At a step where it never owed
    one it takes that of the nearest such step, and so meets its leg when it runs early or late.
    """
    team, actions = days.simulation.team, orders.actions[:, 0].copy()
    if trains := team.roles.get("train"):
        counts = orders.owed.sum(axis=1)
        means = [
            _held((x * orders.owed).sum(axis=1) / np.maximum(counts, 1), counts > 0)
            for x in _by_lever(trains, orders.actions).values()
        ]
        if team.choices:
            means = [choose_dwell(np.zeros(counts.shape, np.int64), *means).astype(np.float64)]
        trains.actions(actions)[:] = np.stack(means, axis=-1)
    return actions.astype(np.int64 if team.choices else np.float32)


def _by_lever(role: Role, actions: Floats) -> dict[str, Floats]:
    """A choice of dwell or skip becomes two numbers, and a skip 0 or 1, so that a mean is apt."""
    own = dict(zip(role.levers, np.moveaxis(role.actions(actions), -1, 0), strict=True))
    if "dwell_or_skip" in own:
        choices = own["dwell_or_skip"].astype(np.int64)
        return {"dwell": DWELLS[choices], "skip": 1.0 * (choices == SKIP_CHOICE)}
    # A hold or a turn answers one episode's blockage or gap, so its mean means nothing.
    own |= {lever: np.zeros_like(own[lever]) for lever in ("hold", "turn") if lever in own}
    return own | ({"skip": 1.0 * (own["skip"] > SKIP_ABOVE)} if "skip" in own else {})


def _widest(openings: Floats, cells: Ints, size: int) -> Floats:
    """Each opening becomes the widest of its day and cell, which decides how many get in."""
    day = np.arange(openings.shape[1])[:, None]
    widest = np.full((len(day), size), -np.inf)
    np.maximum.at(widest, (day, cells), openings)
    return np.asarray(widest[day, cells])


def _held(values: Floats, known: Bools) -> Floats:
    """Fill each column's gaps from the nearest known row, the earlier of two."""
    rows, far = np.arange(len(values))[:, None], 2 * len(values)
    before = np.maximum.accumulate(np.where(known, rows, -far))
    after = np.minimum.accumulate(np.where(known, rows, far)[::-1])[::-1]
    nearest = np.where(rows - before <= after - rows, before, after).clip(0, len(values) - 1)
    return np.take_along_axis(values, nearest, axis=0)
