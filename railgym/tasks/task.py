"""A task is a choice of levers, an observation and a cost. It holds no dynamics."""

import math
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum
from numbers import Real
from typing import TYPE_CHECKING, Any, Self, TypeVar

from ..errors import InputError, suggest
from ..plant.tables import USUAL_STEP_S
from ..scenario import Scenario
from .observers import features_of
from .roles.levers import LineLever, TrainLever
from .weights import GivenWeights, checked, with_ending
from .weights import Weights as Weights

if TYPE_CHECKING:
    from .simulation import Simulation

Lever = TypeVar("Lever", bound=IntEnum)
# Gymnasium's form, less the colon, at which it splits off a module.
ID_FORM = re.compile(r"(?:[\w-]+/)?\w[\w.-]*")


def no_paper(simulation: "Simulation") -> dict[str, float]:
    return {}


@dataclass(frozen=True)
class Task:
    """Who acts, what they observe and what it costs. docs/extending.md has examples.

    Args:
        id: In Gymnasium's form, such as `Holding-v0` or `lab/Holding-v0`.
        summary: One line on what it is about.
        scenario: The default one: a bundled name, a city or a folder.
        weights: The cost of one unit of each ledger entry: a dict, or a function that makes one
            from a scenario.
        paper_figures: Further figures, from a finished episode's simulation with its stop log.
        lines: The lines' lever: "none", "headway" or "trains_per_step".
        trains: The trains' levers: "none", "run_dwell", "run_dwell_in_cycle", "run_dwell_skip",
            "dwell_or_skip", or "run_dwell_skip_turn", which can also hold and needs disruptions.
        gates: Whether each platform's gate sets a quota.
        phase_s: A step's length. By default 60 s, or less where a leg is shorter.
        incidents: Whether incidents are drawn, unless an env says otherwise.
        observation: "local", "network" or an `ObservationBuilder`.
        cost: A function from a `StepView` to the step's cost. By default the weighted sum.
        disruptions: Whether trains run irregularly and queue in sections, people give up, and
            incidents include blockages. Either built-in observation then has further features.
    """

    id: str
    summary: str
    scenario: str
    weights: Callable[[Scenario], Weights]
    paper_figures: Callable[["Simulation"], dict[str, float]] = no_paper
    lines: LineLever = LineLever.NONE
    trains: TrainLever = TrainLever.NONE
    gates: bool = False
    phase_s: float | None = None
    incidents: bool = False
    observation: Any = "local"
    cost: Callable[[Any], Any] | None = None
    disruptions: bool = False
    _defined_observation: Any = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        if not (isinstance(self.id, str) and ID_FORM.fullmatch(self.id)):
            raise InputError(
                f"A task's id is {self.id!r}. Write it as Holding-v0 or lab/Holding-v0, with "
                "letters, digits, dots and dashes."
            )
        if not isinstance(self.scenario, str | os.PathLike):
            raise InputError(f"{self.id}: scenario is {self.scenario!r}. Give a name or a folder.")
        plain: dict[str, Any] = {
            "scenario": os.fspath(self.scenario),
            "lines": self._lever("lines", LineLever),
            "trains": self._lever("trains", TrainLever),
        }
        if not callable(self.weights):
            plain["weights"] = GivenWeights.of(self.weights, f"{self.id}: weights")
        for name, value in plain.items():
            object.__setattr__(self, name, value)
        self._require_workable_levers()
        self._require_workable_step()
        features_of(self.observation, self.disruptions)
        if not (self.cost is None or callable(self.cost)):
            raise InputError(
                f"{self.id}: cost is {self.cost!r}. Give a function of a step. A dict of weights "
                "goes into cost_weights."
            )
        if self.cost is None and self.weights == GivenWeights(()):
            raise InputError(f"{self.id} has no cost. Give it weights, or a function as cost.")

    def __hash__(self) -> int:
        """Without the hooks, which need not be hashable."""
        return hash((self.id, self.lines, self.trains, self.gates, self.phase_s))

    @property
    def own_observation(self) -> Any:
        """The one that the task was defined with, whichever an env was asked for."""
        return self.observation if self._defined_observation is None else self._defined_observation

    def weights_on(self, scenario: Scenario) -> Weights:
        """With the entries for what is put off until after the end."""
        return with_ending(checked(self.weights(scenario), f"{self.id}: weights"))

    def changed(self, *, cost_weights: Mapping[str, float] | None = None, **changes: Any) -> Self:
        """This task with other values for some fields. None changes nothing.

        `cost_weights` replaces those weights and keeps the others.
        """
        given = {name: value for name, value in changes.items() if value is not None}
        if not given and cost_weights is None:
            return self
        defined = None if "id" in given else self.own_observation
        task = replace(self, **given, _defined_observation=defined)
        if cost_weights is None:
            return task
        return replace(task, weights=GivenWeights.of(cost_weights, "cost_weights", task.weights))

    def _lever(self, role: str, kind: type[Lever]) -> Lever:
        given, known = getattr(self, role), {lever.name.lower(): lever for lever in kind}
        if isinstance(given, kind):
            return given
        if (name := str(given).lower()) not in known:
            raise InputError(f"{self.id}: {role} is {given!r}. {suggest(name, known)}")
        return known[name]

    def _require_workable_levers(self) -> None:
        for name in "gates", "incidents", "disruptions":
            if getattr(self, name) not in (True, False):
                raise InputError(
                    f"{self.id}: {name} is {getattr(self, name)!r}. Give True or False."
                )
        roles = bool(self.lines) + bool(self.trains) + bool(self.gates)
        if not roles:
            raise InputError(f"{self.id} has no lever. Give it lines, trains or gates.")
        if self.trains == TrainLever.RUN_DWELL_SKIP_TURN and not self.disruptions:
            raise InputError(
                f"{self.id}: trains turn short only in a task with disruptions. Add "
                'disruptions=True, or use trains="run_dwell_skip".'
            )
        discrete = {
            ('lines="trains_per_step"', "headway"): self.lines == LineLever.TRAINS_PER_STEP,
            ('trains="dwell_or_skip"', "run_dwell_skip"): self.trains == TrainLever.DWELL_OR_SKIP,
        }
        for (lever, continuous), is_used in discrete.items():
            if is_used and roles > 1:
                raise InputError(
                    f"{self.id}: {lever} is discrete, and cannot share an action with another "
                    f'role\'s levers. Use it alone, or use "{continuous}".'
                )

    def _require_workable_step(self) -> None:
        if self.phase_s is None:
            if self.lines == LineLever.TRAINS_PER_STEP:
                raise InputError(
                    f'{self.id}: lines="trains_per_step" counts the trains of a phase. Give its '
                    "length, as in phase_s=1800."
                )
        elif not (isinstance(self.phase_s, Real) and 1 <= self.phase_s < math.inf):
            raise InputError(f"{self.id}: phase_s is {self.phase_s!r}. Give 1 second or more.")
        elif self.trains and self.phase_s > USUAL_STEP_S:
            raise InputError(
                f"{self.id}: in a step of {self.phase_s:g} s, trains would arrive before their "
                f"orders. Leave phase_s out, or give at most {USUAL_STEP_S:g}."
            )
