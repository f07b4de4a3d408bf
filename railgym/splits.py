"""The days on which policies are compared. docs/benchmark.md is the protocol."""

import dataclasses
from dataclasses import dataclass
from typing import Any

from .errors import InputError, suggest

# Every seed that people type lies below the splits, and so do a vector env's `seed + index`.
TRAINING_SEEDS = range(1_000_000_000)
DAYS = 20
DEMAND_SHIFT, INCIDENT_SHIFT = 1.15, 2.0
# The first of these that is not the task's own. Every shipped method can plan both.
_OTHER_NETWORKS = ("lines-9-14", "three-lines")


@dataclass(frozen=True)
class Split:
    name: str
    first_seed: int
    summary: str

    @property
    def seeds(self) -> range:
        return range(self.first_seed, self.first_seed + DAYS)

    def network(self, env_id: str) -> str:
        """The bundled scenario on which this split of a task is played."""
        from .tasks import get_task

        own = get_task(env_id).scenario
        return next(x for x in _OTHER_NETWORKS if x != own) if self.name == "transfer" else own

    def options(self, env_id: str, scenario: Any = None) -> dict[str, Any]:
        """The arguments of `gym.make` for this split, on its own network or on `scenario`."""
        from .scenario import load_scenario
        from .scenario.spec import MOST_INCIDENTS_PER_HOUR

        loaded = load_scenario(self.network(env_id) if scenario is None else scenario)
        if self.name != "shifted":
            return {"scenario": loaded}
        # The expected demand stays, and with it the prices: no policy is told of the shift.
        noise = loaded.spec.noise
        per_hour = min(INCIDENT_SHIFT * noise.incidents_per_hour, MOST_INCIDENTS_PER_HOUR)
        changes = {"day_mean": DEMAND_SHIFT * noise.day_mean, "incidents_per_hour": per_hour}
        spec = loaded.spec.model_copy(update={"noise": noise.model_copy(update=changes)})
        return {"scenario": dataclasses.replace(loaded, spec=spec), "incidents": True}


SPLITS = {
    split.name: split
    for split in (
        Split("validation", 1_000_001_000, "For tuning and selection"),
        Split("test", 1_000_002_000, "The task's own network and demand"),
        Split("shifted", 1_000_003_000, "Heavier demand than expected, and more incidents"),
        Split("transfer", 1_000_004_000, "Another network"),
    )
}


def get_split(name: str) -> Split:
    if name not in SPLITS:
        raise InputError(f"Unknown split {name!r}. {suggest(name, SPLITS)}")
    return SPLITS[name]
