"""Builds a central policy: one that acts for all agents, on the flat observation."""

import dataclasses
import importlib
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, cast

from ..arrays import Bools
from ..errors import InputError
from ..ids import TASK_MODULES
from .base import Policy as Policy
from .catalogue import LEARNED, PolicySpec, shipped
from .observing import (
    WithOwnObservation,
    may_change_observations,
    observed_view,
    require_own_actions,
)
from .own import build_own, declared_observation, declared_sight, import_own
from .per_member import MemberSpaceAdapter, RebuiltPerMember

if TYPE_CHECKING:
    from ..tasks import Task


class ObservationOnlyEnv:
    """The restricted env that a class with `sees = "observations"` is built on."""

    def __init__(self, env: Any) -> None:
        self.observation_space = env.observation_space
        self.action_space = env.action_space
        self.feature_names: list[str] = env.unwrapped.feature_names
        self._env = env.unwrapped

    @property
    def unwrapped(self) -> Self:
        return self

    def action_masks(self) -> Bools:
        masks: Bools = self._env.action_masks()
        return masks

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(
            f'A policy with sees = "observations" cannot read env.{name}. It has the spaces, '
            'feature_names and action_masks(). For more, write sees = "model".'
        )


def make_policy(name: str | Path, env: Any, **options: Any) -> Policy:
    """Build a policy that acts for all agents of an env.

    A policy that needs another observation than the env's reads its own from the env, and ignores
    the one that it is called with.

    Args:
        name: A shipped policy's name, as in "rule", your own class as `module:Class`, or the path
            of a weights file. `railgym list` shows the shipped names.
        env: The env in which the policy will act, with any wrappers. A vector env takes only
            trained weights or a class of your own.
        **options: Keyword arguments for the policy's class, such as a planner's budget.

    Returns:
        A policy. Call `policy.reset(seed=...)` for each episode, and `policy(observation)` for each
        action.

    Raises:
        InputError: The name is unknown, or the policy does not fit the env.
    """
    view = env.unwrapped
    spec = spec_of(name, view.simulation.task.id)
    if not spec.is_own:
        require_own_actions(name, env)
    wanted = wanted_observation(spec, view.simulation.task, options)
    if wanted is None:
        return _on_any_member(spec, options, env)
    own_view = observed_view(view, wanted)
    if own_view is view and not may_change_observations(env):
        return _on_any_member(spec, options, env)
    return WithOwnObservation(_on_any_member(spec, options, own_view), own_view, view)


def wanted_observation(spec: PolicySpec, task: "Task", options: dict[str, Any]) -> Any:
    """The observation that a policy needs, or None for a user's class that takes the env's."""
    if spec.is_own:
        return declared_observation(import_own(spec.name))
    if not _is_learned(spec):
        return getattr(_shipped_class(spec), "observation", "local")
    options = spec.options | options
    if "file" not in options and task.id not in TASK_MODULES:
        raise InputError(
            f"No weights of {spec.name!r} ship for {task.id}. Make some with `railgym train`, "
            "and name their file."
        )
    return _shipped_class(spec).observation_for(task.id, **options) or task.own_observation


def _on_any_member(spec: PolicySpec, options: dict[str, Any], env: Any) -> Policy:
    view, build = env.unwrapped, partial(_build, spec, options)
    reads_any_member = spec.sees == "observations" and (spec.is_own or _is_learned(spec))
    if reads_any_member or not view.scenario_set:
        return build(env)
    if spec.is_own and not getattr(import_own(spec.name), "acts_in_member_spaces", False):
        return RebuiltPerMember(partial(build, env), partial(expected_scenario, view))
    return RebuiltPerMember(partial(MemberSpaceAdapter, build, view), view.simulation.current_row)


def expected_scenario(view: Any) -> object:
    return view.scenario.expected


def _is_learned(spec: PolicySpec) -> bool:
    return spec.entry_point == LEARNED.entry_point


def _build(spec: PolicySpec, options: dict[str, Any], env: Any) -> Policy:
    if spec.is_own:
        given = ObservationOnlyEnv(env) if spec.sees == "observations" else env
        return cast(Policy, build_own(spec.name, "env", given, options))
    return cast(Policy, _shipped_class(spec)(env, **spec.options | options))


def _shipped_class(spec: PolicySpec) -> Any:
    module, _, attribute = spec.entry_point.partition(":")
    return getattr(importlib.import_module(module), attribute)


def spec_of(name: str | Path, env_id: str) -> PolicySpec:
    """Describe a policy without building it. This imports the module of a `module:Class`.

    Args:
        name: A shipped name, `module:Class` or a weights file, as for `make_policy`.
        env_id: The id of the task on which it is to run.

    Raises:
        InputError: The task has no such policy, or the class cannot be imported.
    """
    # No name has a dot or a slash, and a `module:Class` has them only before its colon.
    if isinstance(name, Path) or any(mark in name.rpartition(":")[2] for mark in "./\\"):
        return dataclasses.replace(LEARNED, name=str(name), options={"file": name})
    if ":" in name:
        factory = import_own(name)
        sees, builds = declared_sight(name, factory), callable(declared_observation(factory))
        return PolicySpec(name, name, "", env_id, sees=sees, has_agents=True, has_builder=builds)
    return shipped(name, env_id)
