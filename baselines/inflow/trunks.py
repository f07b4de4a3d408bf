"""`dro-plus` on shared track, where a line's best times depend on those of the others."""

from typing import NamedTuple

import numpy as np

from railgym.arrays import Floats, Ints
from railgym.scenario.routing import STAY
from railgym.tasks import Simulation

from ..present import Present
from ..trunks.outlook import read_outlook
from ..trunks.times import best_times
from ..trunks.trunk import Trunk
from .settings import PlusSettings

_NOBODY = 0.5
_LARGEST_QUOTA = 0.9999  # in trainloads. The lever takes a whole one for no quota at all


class TrunkPlan(NamedTuple):
    made_s: float
    end_s: float
    first: Ints  # by line: the number of the first service planned
    dispatch_s: Floats  # by line and service


def plan_trunk(
    trunk: Trunk,
    simulation: Simulation,
    present: Present,
    settings: PlusSettings,
    last: TrunkPlan | None,
    random: np.random.Generator,
) -> TrunkPlan:
    plant = simulation.plant
    first, rest = plant.state().depots["services"][trunk.lines], []
    if last and last.made_s <= present.now_s:
        rest = [row[sent:] for row, sent in zip(last.dispatch_s, first - last.first, strict=True)]
    level = present.demand_level[plant.tables.platforms["line"]]
    outlook = read_outlook(trunk, simulation, present, level, settings.ahead_s)
    if last and last.end_s < outlook.end_s:  # the timetable fills what the last plan did not reach
        rest = [row[row < last.end_s] for row in rest]
    dispatch_s = best_times(plant, outlook, rest, settings.trials, random)
    return TrunkPlan(present.now_s, outlook.end_s, first, dispatch_s)


def fitting_quotas(trunk: Trunk, simulation: Simulation, present: Present) -> tuple[Ints, Floats]:
    """The trunk's gates, and quotas that let in those for whom the next train has room.

    That room is known once the train has left the stop before. Until then a gate is shut if the
    last train could not take everyone or the next surely cannot, and otherwise open.
    """
    net, routes = simulation.plant.tables, simulation.scenario.routes
    platform = np.intersect1d(trunk.platform, net.stops["platform"][simulation.team.gate_stops])
    crowds = simulation.plant.state().crowds[platform]
    period, trainload = net.slices["period"][crowds["slice"]], net.platforms["train_capacity"]
    level = present.demand_level[net.platforms["line"][platform]]
    per_s = level * net.arrivals_per_s[period, platform]
    is_shut = crowds["hall"] + crowds["left_behind"] > _NOBODY
    is_shut |= crowds["waiting"] + per_s * simulation.step_s > trainload[platform]
    quota = np.where(is_shut, 0.0, np.inf)

    soonest = np.argsort(present.departure_s, kind="stable")
    heads_for = net.stops["platform"][present.train_stop[soonest]]
    _, gate, train = np.intersect1d(platform, heads_for, return_indices=True)
    train, own = soonest[train], platform[gate]
    stop, due_s = present.train_stop[train], present.departure_s[train]
    stays = (routes.on_arrival[stop] == STAY) | present.is_dwelling[train, None]
    room = net.lines["capacity"][net.stops["line"][stop]] - (present.riders[train] * stays).sum(1)
    room -= ((present.waiting + present.walking)[own] * routes.boards[stop]).sum(axis=1)

    coming = (per_s[gate] * due_s)[:, None] * net.mix[period[gate], own, : stays.shape[1]]
    ungated = net.platforms["ungated"][own, None] * coming
    room -= (ungated * routes.boards[stop]).sum(axis=1)
    at_gate = present.hall[own] + coming - ungated
    wanting = (at_gate * routes.boards[stop]).sum(axis=1)
    # A gate cannot tell who wants this train, so it lets the others in too.
    more = np.maximum(room, 0.0) * at_gate.sum(axis=1) / np.maximum(wanting, _NOBODY)
    fits = np.minimum(crowds["admitted"][gate] + more, _LARGEST_QUOTA * trainload[own])
    fits[wanting <= room] = np.inf
    quota[gate] = np.where(wanting > _NOBODY, fits, quota[gate])
    return platform, quota
