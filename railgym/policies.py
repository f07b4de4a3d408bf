"""Policies by name. They are found through entry-point strings, as Gymnasium finds environments."""

import importlib
import inspect
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

from .arrays import Array, Observation
from .errors import InputError, suggest


class Policy(Protocol):
    """Built as `Class(env)`. It maps the flat observation to the flat action."""

    def reset(self, seed: int | None = None) -> None: ...

    def __call__(self, observation: Observation) -> Array: ...


@dataclass(frozen=True)
class PolicySpec:
    name: str
    entry_point: str
    summary: str
    env_id: str | None = None  # None serves every task
    options: dict[str, Any] = field(default_factory=dict)
    clairvoyant: bool = False  # it sees the true future, so it is listed apart


_BASELINES = "railgym.baselines"
_DKRH = f"{_BASELINES}.frequency.policy:FrequencyPolicy"
POLICIES = (
    PolicySpec("basic", f"{_BASELINES}.simple:Basic", "The timetable"),
    PolicySpec("random", f"{_BASELINES}.simple:Random", "Any allowed action"),
    PolicySpec("rule", f"{_BASELINES}.rules.policy:Rule", "Simple rules with tuned gains"),
    PolicySpec("dkrh", _DKRH, "Distributed MPC, as published", "Metro-DKRH-v0"),
    PolicySpec(
        "dkrh-plus",
        _DKRH,
        "The same, minding the wait between trains",
        "Metro-DKRH-v0",
        {"plus": True},
    ),
)


def policies_for(env_id: str) -> dict[str, PolicySpec]:
    return {spec.name: spec for spec in POLICIES if spec.env_id in (None, env_id)}


def make_policy(name: str, env: Any, **options: Any) -> Policy:
    """Build a shipped policy by name, or your own from `module:Class`, for this env."""
    if ":" in name:
        return _checked(name, _import_own(name), env, options)
    env_id = env.unwrapped.simulation.task.id
    known = policies_for(env_id)
    if name not in known:
        raise InputError(f"{env_id} has no policy {name!r}. {suggest(name, known)}")
    module, _, attribute = known[name].entry_point.partition(":")
    factory = getattr(importlib.import_module(module), attribute)
    policy: Policy = factory(env, **known[name].options | options)
    return policy


def _import_own(name: str) -> Any:
    module_name, _, attribute = name.rpartition(":")
    if not all(part.isidentifier() for part in [*module_name.split("."), attribute]):
        raise InputError(f"Policy {name!r}: write it as module:Class, as in my_policy:Mine.")
    if str(Path.cwd()) not in sys.path:  # a console script does not look there by itself
        sys.path.append(str(Path.cwd()))
    try:
        module = importlib.import_module(module_name)
    except ModuleNotFoundError as error:
        raise InputError(
            f"Policy {name!r}: no module {error.name!r}. Install it, or run from its folder."
        ) from None
    if not hasattr(module, attribute):
        own = [word for word in vars(module) if not word.startswith("_")]
        raise InputError(f"Policy {name!r}: no {attribute!r} there. {suggest(attribute, own)}")
    return getattr(module, attribute)


def _checked(name: str, factory: Any, env: Any, options: dict[str, Any]) -> Policy:
    try:
        inspect.signature(factory).bind(env, **options)
    except TypeError:
        raise InputError(
            f"Policy {name!r} cannot be built from an env. Give it __init__(self, env)."
        ) from None
    policy: Policy = factory(env, **options)
    if not (callable(policy) and hasattr(policy, "reset")):
        raise InputError(
            f"Policy {name!r} needs reset(self, seed) and __call__(self, observation)."
        )
    return policy
