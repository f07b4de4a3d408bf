"""A task on one scenario, packed for the kernel."""

from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Array, Bytes
from ..plant.ledger import ENTRIES
from ..plant.packing import pack
from ..plant.tables import table
from . import expectation, facts, meetings
from .features import built_in_features
from .roles.levers import LAYOUT, Rules

if TYPE_CHECKING:
    from .simulation import Simulation


def pack_rules(simulation: "Simulation", observation: str, choices: int) -> Bytes:
    """With a built-in observation, and masks for so many choices."""
    task, team, weights = simulation.task, simulation.team, simulation.weights
    features = built_in_features(observation, task.disruptions)
    layout = table(
        LAYOUT,
        1,
        line_lever=task.lines,
        train_lever=task.trains,
        line_count=team.count("line"),
        train_count=team.count("train"),
        per_train=len(team.roles["train"].levers) if task.trains else 0,
        choices=choices,
        step_s=simulation.step_s,
        sees_network=observation == "network",
        wait_price=weights.get("wait_s", 0.0),
        ride_price=weights.get("ride_delay_s", 0.0),
        skip_price=weights.get("skips", 0.0),
        **{f"{role}_width": len(names) for role, names in features.items()},
    )
    entries = np.array([ENTRIES.index(entry) for entry in weights])
    own = layout[0], team.gate_stops, entries, np.array([*weights.values()])
    tables: dict[str, Array] = dict.fromkeys(Rules._fields[len(own) :], np.zeros(0))
    if observation == "network":
        tables = _network_tables(simulation)
    elif task.disruptions:
        net = simulation.plant.tables
        tables["stop_outlook"] = expectation.stop_outlook(simulation.scenario, net)
        tables["next_sharing"] = meetings.next_sharing(net)
    return pack(Rules(*own, **tables))


def _network_tables(simulation: "Simulation") -> dict[str, Array]:
    scenario, net, weights = simulation.scenario, simulation.plant.tables, simulation.weights
    flows, costs = expectation.flows_of(scenario, net), facts.leg_costs(net, weights)
    wait_price = weights.get("wait_s", 0.0)
    return {
        "line_facts": facts.line_facts(net, weights, flows),
        "train_facts": facts.train_facts(net, weights),
        "gate_facts": facts.gate_facts(net, weights),
        "line_outlook": expectation.line_outlook(
            scenario, net, costs, wait_price, simulation.step_s
        ),
        "stop_outlook": expectation.stop_outlook(scenario, net),
        "connections": meetings.connections(net, flows),
        "merges": meetings.merges(net),
        "next_sharing": meetings.next_sharing(net),
        "energy_per_s": facts.energy_per_s(net, weights),
    }
