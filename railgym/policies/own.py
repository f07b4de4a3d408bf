"""A user's own class, named as `module:Class`."""

import importlib
import inspect
import sys
from pathlib import Path
from typing import Any, get_args

from ..errors import InputError, suggest
from .catalogue import Sees


def import_own(name: str) -> Any:
    module_name, _, attribute = name.rpartition(":")
    module_name = module_name.removesuffix(".py")
    if not all(part.isidentifier() for part in [*module_name.split("."), attribute]):
        raise InputError(
            f"Policy {name!r}: write it as module:Class, as in my_policy:Mine for my_policy.py "
            "in this folder."
        )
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


def declared_sight(name: str, factory: Any) -> Sees:
    if getattr(factory, "clairvoyant", False):
        return "future"
    sees: Sees = getattr(factory, "sees", "model")
    if sees not in get_args(Sees):
        raise InputError(f"Policy {name!r}: sees is {sees!r}. {suggest(str(sees), get_args(Sees))}")
    return sees


def build_own(name: str, what: str, given: Any, options: dict[str, Any]) -> Any:
    """`what` names the one argument that the class is given: an env or an agent."""
    factory = import_own(name)
    try:
        inspect.signature(factory).bind(given, **options)
    except TypeError:
        raise InputError(
            f"Policy {name!r} cannot be built from an {what}. Give it __init__(self, {what})."
        ) from None
    policy = factory(given, **options)
    if not (callable(policy) and hasattr(policy, "reset")):
        raise InputError(
            f"Policy {name!r} needs reset(self, seed) and __call__(self, observation)."
        )
    return policy
