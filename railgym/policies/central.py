"""One policy that holds every lever."""

import dataclasses
import importlib
from functools import partial
from pathlib import Path
from typing import Any, Self, cast

from ..arrays import Bools
from .catalogue import LEARNED, PolicySpec, shipped
from .following import Following, OnMember
from .following import Policy as Policy
from .own import build_own, declared_sight, import_own


class Briefing:
    """What a class with `sees = "observations"` is given in place of the env."""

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
    """Build a policy for this env from its name, from `module:Class` or from a weights file."""
    view = env.unwrapped
    spec = spec_of(name, view.simulation.task.id)
    build = partial(_build, spec, options)
    reads_any_member = spec.sees == "observations" and (spec.is_own or _is_learned(spec))
    if reads_any_member or not view.scenario_set:
        return build(env)
    if spec.is_own:
        return Following(partial(build, env), partial(expected_scenario, view))
    return Following(partial(OnMember, build, view), view.simulation.row_in_play)


def expected_scenario(view: Any) -> object:
    return view.scenario.expected


def _is_learned(spec: PolicySpec) -> bool:
    return spec.entry_point == LEARNED.entry_point


def _build(spec: PolicySpec, options: dict[str, Any], env: Any) -> Policy:
    if spec.is_own:
        given = Briefing(env) if spec.sees == "observations" else env
        return cast(Policy, build_own(spec.name, "env", given, options))
    module, _, attribute = spec.entry_point.partition(":")
    factory = getattr(importlib.import_module(module), attribute)
    return cast(Policy, factory(env, **spec.options | options))


def spec_of(name: str | Path, env_id: str) -> PolicySpec:
    """What is known of a policy before it is built. A mistake in the name raises here."""
    # No name has a dot or a slash, and a `module:Class` has them only before its colon.
    if isinstance(name, Path) or any(mark in name.rpartition(":")[2] for mark in "./\\"):
        return dataclasses.replace(LEARNED, name=str(name), options={"file": name})
    if ":" in name:
        sees = declared_sight(name, import_own(name))
        return PolicySpec(name, name, "", env_id, sees=sees, has_agents=True)
    return shipped(name, env_id)
