"""Everything that decides a training run, and each task's defaults."""

from collections.abc import Mapping
from typing import Any, Literal

from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt

from railgym.baselines.options import Options, require_known
from railgym.errors import InputError
from railgym.ids import first_version
from railgym.tasks import Task, get_task
from railgym.tasks.registry import built_in_like
from railgym.tasks.roles.levers import TrainLever


class Recipe(Options):
    algorithm: Literal["ppo", "sac", "dqn", "es"] = "ppo"
    observation: Literal["local", "network"] | None = None  # None is the task's own
    rounds: NonNegativeInt = 100  # in each, every role plays one batch of days and learns from it
    days: PositiveInt = 32  # in a batch
    twins: PositiveInt = 4  # ppo: so many meet the same day, and are compared with each other
    imitate: str | None = None  # a policy to start from
    imitation_days: PositiveInt = 40
    imitation_updates: PositiveInt = 8000
    team_share: float = Field(1.0, ge=0, le=1)  # the weight of other agents' costs in a reward
    discount: float = Field(0.95, ge=0, le=1)
    trace: float = Field(0.9, ge=0, le=1)  # ppo: lambda of the advantage estimate
    learning_rate: PositiveFloat = 3e-4  # at first: it falls evenly to nothing
    # The first standard deviation of an action (ppo) or a parameter (es). dqn: the random share.
    exploration: PositiveFloat = 0.2
    entropy: float = Field(0.0, ge=0)  # ppo: its weight in the loss
    epochs: PositiveInt = 4  # ppo: passes over a batch
    minibatch: int = Field(2048, ge=2)
    width: PositiveInt = 64  # of the hidden layers: two, and with es one
    members: PositiveInt = 256  # es: of a set it trains on at most so many


# The names that Stable-Baselines3 uses.
ALIASES = {
    "gamma": "discount",
    "gae_lambda": "trace",
    "n_envs": "days",
    "n_epochs": "epochs",
    "batch_size": "minibatch",
    "ent_coef": "entropy",
}


# After imitation, small steps on whole returns. A critic sees too little of the railway, and with
# its values or with local rewards, agents learn to pass their costs on to the train behind.
_REFINING = {
    "twins": 8,
    "trace": 1,
    "learning_rate": 2e-4,
    "exploration": 0.1,
    "epochs": 2,
    "minibatch": 4096,
}
_PPO: dict[str, dict[str, Any]] = {
    "Metro-DKRH-v0": {
        "rounds": 240,
        "team_share": 0.3,
        "discount": 0.9,
        "learning_rate": 3e-3,
        "exploration": 0.25,
        "epochs": 8,
        "minibatch": 256,
    },
    "Metro-Regulation-v0": {
        "rounds": 200,
        "days": 16,
        "team_share": 0,
        "discount": 0.8,
        "learning_rate": 2e-3,
        "minibatch": 1024,
    },
    "Metro-Inflow-v0": _REFINING
    | {
        "imitate": "rule",
        "imitation_days": 120,
        "imitation_updates": 24_000,
        "rounds": 40,
        "days": 16,
        "discount": 0.99,
        "learning_rate": 5e-5,
        "exploration": 0.05,
    },
    "Metro-Timetable-v0": _REFINING
    | {
        "imitate": "milp-plus",
        "imitation_days": 28,
        "imitation_updates": 16_000,
        "rounds": 80,
        "discount": 0.9,
    },
    "Metro-SkipStop-v0": _REFINING
    | {
        "imitate": "dadp-plus",
        "imitation_days": 48,
        "rounds": 200,
        "discount": 0.97,
        "learning_rate": 1e-3,
    },
    "Metro-Control-v0": _REFINING
    | {
        "imitate": "rule",
        "imitation_days": 60,
        "imitation_updates": 24_000,
        "rounds": 10,
        "days": 8,
        "twins": 4,
        "discount": 0.9,
        "learning_rate": 5e-5,
        "exploration": 0.05,
    },
}
_OFF_POLICY = {
    "rounds": 100,
    "days": 4,
    "twins": 1,
    "team_share": 0.0,
    "discount": 0.8,
    "learning_rate": 1e-3,
    "exploration": 0.1,
    "minibatch": 512,
}
_ES = {"rounds": 500, "days": 128, "learning_rate": 0.02, "exploration": 0.06, "width": 16}
# Headways pay or lose most on the few networks that are overloaded, so those tasks take more.
_ES_BY_TASK: dict[str, dict[str, Any]] = {
    "Metro-DKRH-v0": {"rounds": 800, "learning_rate": 0.006, "exploration": 0.08, "members": 512},
    "Metro-Regulation-v0": {"rounds": 700, "learning_rate": 0.01, "exploration": 0.015},
    "Metro-Inflow-v0": {"learning_rate": 0.014, "exploration": 0.1, "members": 512},
    "Metro-Control-v0": {"learning_rate": 0.015, "members": 384},
    "Metro-Disruption-v0": {"rounds": 900, "learning_rate": 0.012, "members": 512},
}
_ES_KEYS = {"algorithm", "observation", "members", *_ES}


def recipe_for(env_id: str, changes: Mapping[str, Any]) -> Recipe:
    task, changes = get_task(env_id), _without_aliases(changes)
    algorithm = changes.get("algorithm", "ppo")
    if algorithm == "es":
        return _es_recipe(task, changes)
    defaults = _PPO.get(first_version(task.id), {}) if algorithm == "ppo" else _OFF_POLICY
    off_policy = "dqn" if task.trains == TrainLever.DWELL_OR_SKIP else "sac"
    if algorithm not in ("ppo", off_policy):
        raise InputError(
            f"{algorithm} does not suit {task.id}'s actions. Use ppo or {off_policy}, or es."
        )
    return Recipe.of({**defaults, **changes})


def _without_aliases(changes: Mapping[str, Any]) -> dict[str, Any]:
    require_known(changes, [*Recipe.model_fields, *ALIASES])
    for alias, name in ALIASES.items():
        if alias in changes and name in changes:
            raise InputError(f"{alias} and {name} are one setting. Leave one out.")
    return {ALIASES.get(name, name): value for name, value in changes.items()}


def _es_recipe(task: Task, changes: Mapping[str, Any]) -> Recipe:
    for name, value in changes.items():
        if name not in _ES_KEYS and value is not None:
            raise InputError(
                f"es has no use for {name}. Leave it out. It takes {', '.join(sorted(_ES_KEYS))}."
            )
    seen = {"observation": "network"} if task.observation == "local" else {}
    recipe = Recipe.of({**_ES, **seen, **_ES_BY_TASK.get(built_in_like(task), {}), **changes})
    if recipe.days % 2:
        raise InputError(
            f"es plays mirrored pairs, and days is {recipe.days}. Give an even number."
        )
    return recipe
