"""One plan at a time: made by a timetable controller, and run on the plant with no feedback
but each train's aim at its planned times."""

import time
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import spearmanr

from railgym.arrays import Array, Floats
from railgym.baselines.timetable.calls import Calls, Drift
from railgym.baselines.timetable.model import Model, Prediction
from railgym.baselines.timetable.objective import Objective, published
from railgym.baselines.timetable.orders import as_targets, follow
from railgym.envs.single import MetroEnv
from railgym.policies import make_policy
from railgym.scenario import Scenario
from railgym.tasks.papers import timetable as paper

from .conditions import ENV, PUBLISHED, cycle_s

# By model: a policy that predicts with it, and its options.
MODELS: dict[str, tuple[str, dict[str, Any]]] = {
    "milp": ("milp", PUBLISHED),
    "smilp": ("smilp", PUBLISHED),
    "accurate": ("sqp", PUBLISHED | {"model": "accurate"}),
    "milp-plus": ("milp-plus", {}),
}
_FEW = 100.0  # people: a platform with fewer in an episode has no meaningful relative error


class FinishedEpisode(NamedTuple):
    calls: Array  # the stop log's rows for the planned calls
    planned: Array  # their places in the plan
    objective: float  # the paper's, over those calls
    cost: float


class Fit(NamedTuple):
    """A model against the plant. Errors are relative, and the mean over plans."""

    errors: Floats  # for boardings, loads and people left behind: the worst platform's, and of all
    predicted: Floats  # by plan: the model's own objective
    objectives: Floats  # the paper's, on the plant
    costs: Floats

    def rank_correlation(self, actual: Floats) -> float:
        if not (np.ptp(self.predicted) and np.ptp(actual)):
            return np.nan
        return float(spearmanr(self.predicted, actual).statistic)


class OpenLoop(NamedTuple):
    in_model: float
    on_plant: float
    disturbed: float  # the same plan, with our task's disturbances and Poisson arrivals
    cpu_s: float
    is_solved: bool


def measure_models(
    scenario: Scenario, reach: float, count: int, names: Iterable[str] = MODELS
) -> dict[str, Fit]:
    """Each model predicts a whole undisturbed episode from its start. The plans lie `reach` of
    the way from the timetable to a random feasible plan."""
    env = MetroEnv(ENV, scenario=scenario, noise=False, record_stops=True)
    env.reset(seed=0)
    cycles = int(scenario.horizon_s / cycle_s(scenario)) - 1
    whole: dict[str, Any] = {"cycles": cycles, "connections": None}
    posed = {x: _pose(MODELS[x][0], env, **MODELS[x][1], **whole)[1:] for x in names}
    timing, calls = posed["milp"][0].timing, posed["milp"][0].calls
    random = np.random.default_rng(0)
    # No model knows that the episode ends, so all plans return to the timetable for its end.
    cycles_left = (calls.scheduled_s.max() - calls.scheduled_s) / calls.line["headway_s"]
    share = reach * np.append(np.tile(np.clip(cycles_left - 1, 0, 1), 2), 0.0)
    changes = (timing.random_plan(random) - timing.reference for _ in range(count))
    plans = [timing.feasible_near(timing.reference + share * change) for change in changes]
    finished = []
    for plan in plans:
        env.reset(seed=0)
        finished.append(run_plan(env, calls, plan))

    fits = {}
    for name, (model, objective) in posed.items():
        if name != "milp-plus":
            objective = published(model, paper.ZETA, break_ties=False)
        predictions = [model.predict(plan) for plan in plans]
        errors = [_errors(*pair) for pair in zip(predictions, finished, strict=True)]
        predicted = np.array([objective.of(model, at) for at in predictions])
        objectives, costs = np.transpose([(x.objective, x.cost) for x in finished])
        fits[name] = Fit(np.mean(errors, axis=0), predicted, objectives, costs)
    return fits


def open_loop(
    scenarios: Mapping[int, Scenario], name: str, options: dict[str, Any]
) -> list[OpenLoop]:
    """One plan at the start of each seed's scenario, with known demand. `basic` plans nothing."""
    results = []
    for seed, scenario in scenarios.items():
        env = MetroEnv(ENV, scenario=scenario, noise=False, record_stops=True)
        env.reset(seed=seed)
        full = _pose("milp", env, **PUBLISHED)[1]
        plan, cpu_s, is_solved = full.timing.reference, 0.0, True
        if name != "basic":
            started_s = time.process_time()
            policy, model, objective = _pose(name, env, seed, **PUBLISHED, **options)
            answer = policy.solve(model, objective)
            cpu_s, is_solved = time.process_time() - started_s, bool(answer and answer.is_solved)
            plan = answer.plan if answer else plan
        in_model = published(full, paper.ZETA, break_ties=False).of(full, full.predict(plan))

        noise = scenario.spec.noise.model_copy(update={"day_sd": 0.0, "line_sd": 0.0})
        noisy = MetroEnv(ENV, scenario=scenario.with_keys(noise=noise), record_stops=True)
        noisy.reset(seed=seed)
        on_plant, disturbed = (
            run_plan(x, full.calls, None if name == "basic" else plan).objective
            for x in (env, noisy)
        )
        results.append(OpenLoop(in_model, on_plant, disturbed, cpu_s, is_solved))
    return results


def run_plan(env: MetroEnv, calls: Calls, plan: Floats | None) -> FinishedEpisode:
    """To the episode's end. With no plan, and after it, trains keep the timetable's durations."""
    simulation = env.simulation
    targets = {} if plan is None else as_targets(calls, plan, simulation.now_s())
    while simulation.now_s() < env.scenario.horizon_s:
        env.step(follow(simulation, targets, Drift()))
    log, place = env.stop_log(), {key: index for index, key in enumerate(calls.keys())}
    keys = zip(log["stop"].tolist(), log["service"].tolist(), strict=True)
    planned = np.array([place.get(key, -1) for key in keys])
    log, planned = log[planned >= 0], planned[planned >= 0]
    return FinishedEpisode(
        log, planned, paper.objective(simulation.plant.tables, log), simulation.cost()
    )


def _pose(name: str, env: MetroEnv, seed: int = 0, **options: Any) -> tuple[Any, Model, Objective]:
    policy: Any = make_policy(name, env, **options)
    policy.reset(seed=seed)
    model, objective = policy.situation()
    return policy, model, objective


def _errors(predicted: Prediction, finished: FinishedEpisode) -> list[tuple[float, float]]:
    """Table II's: boardings and people left behind are summed first, and loads are call by call."""
    errors = []
    for field in ("boarded", "load", "left_behind"):
        stop, actual = finished.calls["stop"], finished.calls[field]
        error = getattr(predicted, field)[finished.planned] - actual
        missed = np.abs(np.bincount(stop, np.abs(error) if field == "load" else error))
        total = np.bincount(stop, actual)
        worst = (missed[total >= _FEW] / total[total >= _FEW]).max(initial=0.0)
        errors.append((worst, missed.sum() / max(total.sum(), _FEW)))
    return errors
