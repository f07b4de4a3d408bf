"""Tunes the parameters that a paper leaves free, one at a time, on the validation split."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Any, NamedTuple

from railgym.errors import InputError
from railgym.policies import policies_for
from railgym.scenario import AnySource, ScenarioSet
from railgym.splits import SPLITS
from railgym.tasks import get_task

from ..evaluation import ProgressCallback
from ..evaluation.statistics import paired_saving
from ..reproduce import PAPERS
from ..reproduce.trials import Outcome, Trial


@dataclass(frozen=True)
class Free:
    """What may be tuned of one policy.

    Args:
        candidates: By option, the values to try. The search starts from the first of each.
        episodes: How many of the validation split's are run. A slow policy takes fewer.
    """

    candidates: Mapping[str, Sequence[Any]]
    episodes: int = 20


class Tuned(NamedTuple):
    options: dict[str, Any]
    tried: list[tuple[dict[str, Any], Outcome]]  # in order, from the starting point


def tune_paper(
    env_id: str,
    policy: str,
    scenario: AnySource | None = None,
    on_progress: ProgressCallback | None = None,
) -> Tuned:
    """Find the options of a published method with the lowest cost on the validation split.

    Args:
        env_id: The task.
        policy: A published method, such as `milp`.
        scenario: By default the task's own. Of a set, its validation members are run.
        on_progress: Takes a policy's name and the share of a setting's episodes that is done.
    """
    task, split = get_task(env_id), SPLITS["validation"]
    tunable = {name: x for name, x in _declared().items() if name in policies_for(task.id)}
    if policy not in tunable:
        raise InputError(
            f"{task.id} has no policy {policy!r} with parameters to tune. "
            f"Choose from {', '.join(['rule', *tunable])}."
        )
    free, source = tunable[policy], split.options(task.id, scenario)["scenario"]
    is_held_out = isinstance(source, ScenarioSet) and source.part != "training"
    seeds = (split.seeds_for(source.count) if is_held_out else split.seeds)[: free.episodes]
    trial = Trial(task.id, source, on_progress=on_progress)
    return search(free.candidates, lambda options: trial.run(policy, seeds, **options))


def search(
    candidates: Mapping[str, Sequence[Any]], evaluate: Callable[[dict[str, Any]], Outcome]
) -> Tuned:
    """One pass over the options. Each takes its cheapest value, but only if the saving over the
    present one has an interval above zero, so that chance moves no default."""
    chosen = {name: values[0] for name, values in candidates.items()}
    present = evaluate(chosen)
    tried = [(chosen, present)]
    for name, values in candidates.items():
        rivals = [(x, evaluate(x)) for x in (chosen | {name: value} for value in values[1:])]
        tried += rivals
        better = [x for x in rivals if _is_clearly_cheaper(x[1], present)]
        chosen, present = min(better, key=lambda x: sum(x[1].costs), default=(chosen, present))
    return Tuned(chosen, tried)


def _is_clearly_cheaper(rival: Outcome, present: Outcome) -> bool:
    saving = paired_saving(rival.costs, present.costs)
    return ((saving.pct if saving.ci_low is None else saving.ci_low) or 0.0) > 0


def _declared() -> dict[str, Free]:
    modules = (import_module(f"...reproduce.{paper}.free", __name__) for paper in PAPERS)
    return {policy: free for module in modules for policy, free in module.FREE.items()}
