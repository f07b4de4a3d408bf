"""Between a role's network and the task's flat arrays."""

from collections.abc import Mapping

import numpy as np

from railgym.arrays import Array, Bools, Observation
from railgym.errors import InputError, suggest
from railgym.tasks import Simulation
from railgym.tasks.roles.trains import FEATURES as TRAIN_FEATURES

from .network import Network

_OWES_ORDER = TRAIN_FEATURES.index("owes_order")


class Controls:
    """One role's levers, as its agents pull them.

    With `relative`, a number of trains is given as from -1 (none) to 1 (twice the timetable's).
    That means the same in every city, and a count does not.
    """

    def __init__(self, simulation: Simulation, role: str, *, relative: bool = True) -> None:
        team = simulation.team
        if role not in team.roles:
            raise InputError(f"{simulation.task.id} has no {role!r}. {suggest(role, team.roles)}")
        self.role, self._most = team.roles[role], team.choices - 1
        self._timetable = None
        if relative and self.role.levers == ("trains",):
            self._timetable = (
                simulation.step_s / simulation.plant.tables.lines["headway_s"][:, None]
            )
        self.choices = team.choices if self._timetable is None else 0
        self.width = self.choices or len(self.role.levers)

    def put(self, actions: Array, own: Array) -> None:
        """Write the role's actions, by agent and lever, into the flat `actions`."""
        self.role.actions(actions)[...] = self.absolute(own)

    def absolute(self, own: Array, agents: int | slice = slice(None)) -> Array:
        if self._timetable is None:
            return own
        return np.asarray(np.minimum(np.rint(self._timetable[agents] * (1 + own)), self._most), int)

    def take(self, actions: Array) -> Array:
        own = self.role.actions(actions)
        return own if self._timetable is None else np.minimum(own / self._timetable - 1, 1)

    def masks(self, flat: Array | None) -> Array | None:
        """By agent and choice, if actions are discrete. Such a task has one role."""
        if flat is None or not self.choices:
            return None
        return flat.reshape(*flat.shape[:-1], self.role.count, self.choices)

    def heeded(self, observations: Observation) -> Bools:
        """Whether an agent's action will count, from its own observation."""
        if self.role.name == "train":
            return np.asarray(observations[..., _OWES_ORDER] > 0)
        return np.ones(observations.shape[:-1], bool)


class Crew:
    """A network for each of some roles. Every agent acts on its own observation alone."""

    def __init__(self, simulation: Simulation, networks: Mapping[str, Network]) -> None:
        team = simulation.team
        self._size, self._type = team.action_size, np.int64 if team.choices else np.float32
        self._members = [(Controls(simulation, role), x) for role, x in networks.items()]
        self.needs_masks = any(controls.choices for controls, _ in self._members)

    def act(self, observations: Observation, masks: Array | None) -> Array:
        """Flat actions for flat observations, of one day or a batch."""
        actions: Array = np.zeros((*observations.shape[:-1], self._size), self._type)
        for controls, network in self._members:
            seen = controls.role.observations(observations)
            controls.put(actions, network(seen, controls.masks(masks)))
        return actions
