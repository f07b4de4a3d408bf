"""Prices and reward scales, derived by rule from a scenario's basic timetable alone."""

import dataclasses
import math

from ..plant import Plant
from ..plant.packing import unpack
from ..plant.records import Tables
from ..scenario import Scenario
from .task import Weights

WAITING: Weights = {"wait_s": 1.0, "hall_s": 1.0, "unfinished_s": 1.0}
_NUDGE = 0.05


def cost_of(ledger: dict[str, float], weights: Weights) -> float:
    return sum(weight * ledger[entry] for entry, weight in weights.items())


def rounded(value: float, digits: int = 3) -> float:
    """Few digits, so that every processor arrives at the same figure."""
    return float(f"{value:.{digits}g}")


def basic_ledger(scenario: Scenario, *, noise: bool = False, room: float = 1.0) -> dict[str, float]:
    """The basic timetable's totals, with `room` times the capacity of trains and doors."""
    plant = Plant(scenario, noise=noise)
    if room != 1:
        plant.blueprint = dataclasses.replace(plant.blueprint, tables=plant.blueprint.tables.copy())
        lines = unpack(Tables, plant.blueprint.tables).lines
        lines["capacity"] *= room
        lines["door_flow_per_s"] *= room
    plant.reset([0])
    plant.run()
    return plant.ledger()


def train_km_price(scenario: Scenario, passenger_weights: Weights) -> float:
    """What a train-kilometre saves passengers at the margin, so that neither more nor fewer
    trains all day beats the timetable.

    More trains shorten the gaps and add room. The two effects are taken apart, since a changed
    headway would also upset connections, by luck and in either direction.
    """
    if scenario.spec.prices.train_km is not None:
        return scenario.spec.prices.train_km
    roomy, less, more = (basic_ledger(scenario, room=x) for x in (1e9, 1 - _NUDGE, 1 + _NUDGE))
    gaps = cost_of(roomy, {**passenger_weights, "crowding": 0.0})
    room = cost_of(less, passenger_weights) - cost_of(more, passenger_weights)
    saving = gaps + max(0.0, room) / (2 * _NUDGE)
    return rounded(saving / roomy["train_km"]) if roomy["train_km"] else 0.0


def reward_scale(scenario: Scenario, weights: Weights, step_s: float) -> float:
    """The timetable's mean cost per step on one fixed day, so that rewards are about -1."""
    steps = math.ceil(scenario.horizon_s / step_s)
    return rounded(abs(cost_of(basic_ledger(scenario, noise=True), weights)) / steps, 2) or 1.0
