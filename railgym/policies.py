"""Policies by name. They are found through entry-point strings, as Gymnasium finds environments."""

import importlib
import inspect
import sys
from dataclasses import dataclass, field
from functools import partial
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


def _baseline(
    env_id: str | None, name: str, entry_point: str, summary: str, **options: Any
) -> PolicySpec:
    entry_point = f"railgym.baselines.{entry_point}"
    return PolicySpec(name, entry_point, summary, env_id, options, "clairvoyant" in options)


def _frequency(name: str, summary: str, **options: Any) -> tuple[PolicySpec, PolicySpec]:
    env_id, entry_point = "Metro-DKRH-v0", "frequency.policy:FrequencyPolicy"
    plus = f"{name}, minding the wait between trains"
    return (
        _baseline(env_id, name, entry_point, summary, **options),
        _baseline(env_id, f"{name}-plus", entry_point, plus, **options, plus=True),
    )


_LEARNED = "railgym.agents.policy:Learned"
_common = partial(_baseline, None)
_regulation = partial(_baseline, "Metro-Regulation-v0")
_inflow = partial(_baseline, "Metro-Inflow-v0")
_timetable = partial(_baseline, "Metro-Timetable-v0")
_skipstop = partial(_baseline, "Metro-SkipStop-v0")
POLICIES = (
    _common("basic", "simple:Basic", "The timetable"),
    _common("random", "simple:Random", "Any allowed action"),
    _common("rule", "rules.policy:Rule", "Simple rules with tuned gains"),
    _common("planner", "planner.policy:Planner", "Search over forecasts"),
    _common("p-planner", "planner.policy:Planner", "Search over the true day", clairvoyant=True),
    PolicySpec("ppo", _LEARNED, "A trained network for each role"),
    *_frequency(
        "mpc", "Central MPC over six phases", phases=6, cost_to_go=False, distributed=False
    ),
    *_frequency("krh", "Central MPC over four phases, with a cost-to-go", distributed=False),
    *_frequency("dkrh", "Each line solves its own part of krh"),
    *_frequency("s-dkrh", "dkrh over scenarios of demand", stochastic=True),
    *_frequency("p-dkrh", "dkrh on the true demand", clairvoyant=True),
    _regulation("dmpc", "regulation.policy:Dmpc", "MPC for each train, hearing only its leader"),
    _regulation("cmpc", "regulation.policy:Cmpc", "MPC for all trains at once"),
    _regulation("dmpc-plus", "regulation.policy:DmpcPlus", "dmpc, expecting the disturbances"),
    _inflow("sp", "inflow.policy:Sp", "One plan for the mean and tail of three scenarios"),
    _inflow("dro", "inflow.policy:Dro", "sp, under the worst probabilities near its own"),
    _inflow("ro", "inflow.policy:Ro", "One plan for the worst scenario"),
    _inflow("dro-plus", "inflow.policy:DroPlus", "dro, planning again from the present queues"),
    _timetable("milp", "timetable.policy:Milp", "MPC on the cycle model, solved exactly"),
    _timetable("smilp", "timetable.policy:Smilp", "milp without train capacity"),
    _timetable("sqp", "timetable.policy:Sqp", "The cycle model, solved locally"),
    _timetable("milp-plus", "timetable.policy:MilpPlus", "milp on real waiting, delay and energy"),
    _skipstop("dadp", "skipstop.policy:Dadp", "Approximate dynamic programming, line by line"),
    _skipstop("sa", "skipstop.policy:Sa", "Simulated annealing on dadp's model"),
    _skipstop("ga", "skipstop.policy:Ga", "A genetic algorithm on dadp's model"),
    _skipstop("dadp-plus", "skipstop.policy:DadpPlus", "dadp on our cost, planning again"),
)


def policies_for(env_id: str) -> dict[str, PolicySpec]:
    return {spec.name: spec for spec in POLICIES if spec.env_id in (None, env_id)}


def make_policy(name: str | Path, env: Any, **options: Any) -> Policy:
    """Build a policy for this env from its name, from `module:Class` or from a weights file."""
    if isinstance(name, Path) or _names_a_file(name):
        return _build(_LEARNED, env, {"file": name, **options})
    if ":" in name:
        return _checked(name, _import_own(name), env, options)
    env_id = env.unwrapped.simulation.task.id
    known = policies_for(env_id)
    if name not in known:
        raise InputError(f"{env_id} has no policy {name!r}. {suggest(name, known)}")
    return _build(known[name].entry_point, env, known[name].options | options)


def _names_a_file(name: str) -> bool:
    """No name has a dot or a slash, and a `module:Class` has them only before its colon."""
    return any(mark in name.rpartition(":")[2] for mark in "./\\")


def _build(entry_point: str, env: Any, options: dict[str, Any]) -> Policy:
    module, _, attribute = entry_point.partition(":")
    policy: Policy = getattr(importlib.import_module(module), attribute)(env, **options)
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
