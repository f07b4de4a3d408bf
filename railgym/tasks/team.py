"""A task's agents on one scenario, and where each stands in the flat action and observation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..arrays import Array, Ints
from ..plant.records import Tables
from ..scenario.limits import require_steps
from .features import LOCAL
from .observers import features_of
from .roles import trains
from .roles.levers import LineLever, TrainLever
from .task import Task

ROLES = tuple(LOCAL)
_TRAIN_ACTIONS = {
    TrainLever.NONE: (),
    TrainLever.RUN_DWELL: ("run", "dwell"),
    TrainLever.RUN_DWELL_IN_CYCLE: ("run", "dwell"),
    TrainLever.DWELL_OR_SKIP: ("dwell_or_skip",),
    TrainLever.RUN_DWELL_SKIP: ("run", "dwell", "skip"),
    TrainLever.RUN_DWELL_SKIP_TURN: ("run", "dwell", "skip", "hold", "turn"),
}


@dataclass(frozen=True)
class Role:
    """All agents of one kind. They are neighbours in the flat arrays."""

    name: str
    count: int
    features: tuple[str, ...]
    levers: tuple[str, ...]
    observation: slice
    action: slice

    @property
    def agents(self) -> list[str]:
        return [f"{self.name}_{index}" for index in range(self.count)]

    def observations(self, flat: Array) -> Array:
        """A view of flat observations, by agent and feature."""
        return flat[..., self.observation].reshape(*flat.shape[:-1], self.count, -1)

    def actions(self, flat: Array) -> Array:
        """A view of flat actions, by agent and lever."""
        return flat[..., self.action].reshape(*flat.shape[:-1], self.count, -1)


@dataclass(frozen=True, eq=False)
class Team:
    roles: dict[str, Role]
    choices: int  # of each discrete action, or 0 where actions are continuous
    gate_stops: Ints
    observation_size: int
    action_size: int
    sees_disruptions: bool = False

    @property
    def agents(self) -> list[str]:
        return [agent for role in self.roles.values() for agent in role.agents]

    @property
    def feature_names(self) -> list[str]:
        roles = self.roles.values()
        return [
            f"{agent}/{name}" for role in roles for agent in role.agents for name in role.features
        ]

    def count(self, role: str) -> int:
        return self.roles[role].count if role in self.roles else 0

    def observing(self, observation: Any) -> "Team":
        """The same agents with another observation."""
        wanted = [(role.name, role.count, role.levers) for role in self.roles.values()]
        features = features_of(observation, self.sees_disruptions)
        return _lay_out(wanted, features, self.choices, self.gate_stops, self.sees_disruptions)

    def features_of(self, smaller: "Team") -> Ints:
        """Where the observations of a smaller team's agents stand in this team's."""
        return self._places(smaller, "observation")

    def actions_of(self, smaller: "Team") -> Ints:
        return self._places(smaller, "action")

    def agents_of(self, smaller: "Team") -> Ints:
        return np.flatnonzero(np.isin(self.agents, smaller.agents))

    def _places(self, smaller: "Team", kind: str) -> Ints:
        spans = [(getattr(self.roles[x], kind), getattr(y, kind)) for x, y in smaller.roles.items()]
        return np.concatenate([ours.start + np.arange(its.stop - its.start) for ours, its in spans])

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self


def build_team(task: Task, net: Tables, step_s: float) -> Team:
    firsts = np.unique(net.stops["platform"][net.boarding_stops], return_index=True)[1]
    gate_stops = net.boarding_stops[np.sort(firsts)][: None if task.gates else 0]
    counted = task.lines == LineLever.TRAINS_PER_STEP
    wanted = (
        ("line", len(net.lines) * bool(task.lines), ("trains" if counted else "headway",)),
        ("train", int(net.lines["fleet"].sum()) * bool(task.trains), _TRAIN_ACTIONS[task.trains]),
        ("gate", len(gate_stops), ("opening",)),
    )
    levers = sum(count * len(own) for _, count, own in wanted)
    require_steps(task.id, net.settings["horizon_s"], step_s, levers, len(net.platforms))

    choices = 0
    if counted:
        by_track = np.floor(step_s / net.lines["min_headway_s"] + 1e-9)
        by_timetable = np.ceil(step_s / net.lines["shortest_headway_s"] - 1e-9)
        choices = 1 + int(max(*by_track, *by_timetable))
    elif task.trains == TrainLever.DWELL_OR_SKIP:
        choices = trains.SKIP_CHOICE + 1
    features = features_of(task.observation, task.disruptions)
    return _lay_out(wanted, features, choices, gate_stops, task.disruptions)


def widest(teams: Sequence[Team]) -> Team:
    """A team with room for each of one task's teams. Its gates stand at no stop in particular."""
    roles = teams[0].roles.values()
    wanted = [(x.name, max(team.count(x.name) for team in teams), x.levers) for x in roles]
    features = {role.name: role.features for role in roles}
    choices = max(team.choices for team in teams)
    return _lay_out(wanted, features, choices, teams[0].gate_stops[:0], teams[0].sees_disruptions)


def _lay_out(
    wanted: Sequence[tuple[str, int, tuple[str, ...]]],
    features: Mapping[str, tuple[str, ...]],
    choices: int,
    gate_stops: Ints,
    sees_disruptions: bool,
) -> Team:
    roles, seen, done = {}, 0, 0
    for name, count, levers in wanted:
        if count:
            observation = slice(seen, seen + count * len(features[name]))
            action = slice(done, done + count * len(levers))
            roles[name] = Role(name, count, features[name], levers, observation, action)
            seen, done = observation.stop, action.stop
    return Team(roles, choices, gate_stops, seen, done, sees_disruptions)
