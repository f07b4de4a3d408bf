"""Liu, Dabiri, Wang and De Schutter (2023): Tables II, IV and V, and Figures 7 to 12."""

from collections.abc import Sequence

from railgym.render.train_diagram import draw_train_diagram
from railgym.scenario import Scenario, load_scenario

from ...evaluation import ProgressCallback
from ..comparing import claims_table, labelled, steps_table
from ..findings import Findings
from ..trials import Outcome, Trial
from .charts import draw_passengers, draw_rankings
from .claims import closed_loop_claims, open_loop_claims
from .conditions import ENV, PUBLISHED, Study, cycle_s, stop_log, without_door_limit
from .plans import Fit, measure_models, open_loop
from .tables import (
    ACCURATE,
    TABLE_IV,
    TABLE_V,
    accuracy_table,
    closed_loop_table,
    cost_parts_table,
    open_loop_table,
)

FEW_EPISODES = 5  # all but the last step are run on this many of the seeds
CYCLES = 15  # of the paper's closed loop
RANDOM_PLANS = 100


def reproduce(seeds: Sequence[int], on_progress: ProgressCallback) -> Findings:
    return compare(load_scenario("lines-9-14"), seeds, RANDOM_PLANS, on_progress)


def compare(
    scenario: Scenario,
    seeds: Sequence[int],
    plans: int,
    on_progress: ProgressCallback,
    cycles: int = CYCLES,
) -> Findings:
    few = seeds[:FEW_EPISODES]
    on_few = f"seeds {few[0]}-{few[-1]}"
    # The paper studies severe congestion, which on lines-9-14 is the last hour.
    first = int(scenario.horizon_s / cycle_s(scenario)) - cycles - 1
    study, quiet = (Study(scenario, start, cycles, few, on_progress) for start in (first, 0))

    single = {"basic": open_loop(study.known, "basic", {})}
    for done, (label, method) in enumerate(TABLE_IV.items(), 1):
        single[label] = open_loop(study.known, method.policy, method.options)
        on_progress("Open loop", done / len(TABLE_IV))
    closed = {label: study.run(x.policy, **PUBLISHED, **x.options) for label, x in TABLE_V.items()}
    closed["milp, in the first cycles"] = quiet.run("milp", **PUBLISHED)

    paired = _steps_within(study, closed)
    task = Trial(ENV, scenario, on_progress=labelled(on_progress, "The task"))
    whole = Trial(ENV, without_door_limit(scenario), on_progress=labelled(on_progress, "No doors"))
    on_task = {
        "basic": task.run("basic", few),
        "milp, the paper's least dwell": task.run("milp", few, **PUBLISHED),
        "milp": task.run("milp", few),
    }
    steps = paired | {
        "The whole episode": [whole.run("milp", few, **PUBLISHED)],
        "The door limit": [on_task["milp, the paper's least dwell"]],
        "The tuned least dwell": [on_task["milp"]],
        f"The task, on all {len(seeds)} seeds": [task.run("milp", seeds)],
    }
    fits = _fits(scenario, plans)

    shown = {"basic": study.run("basic"), "sqp": closed[ACCURATE], "milp": closed["milp"]}
    logs = {name: stop_log(outcome.episodes[0]) for name, outcome in shown.items()}
    where = scenario.name + " (synthetic demand)" * scenario.is_synthetic
    return Findings(
        f"Liu, Dabiri, Wang and De Schutter (2023) on {where}. Savings are against basic, with 95% "
        "intervals. The paper's conditions are known demand, no disturbance, no door limit and its "
        "least dwell.",
        [
            open_loop_table(f"Table IV: one plan, the paper's conditions, {on_few}", single),
            closed_loop_table(
                f"Table V: closed loop for {cycles} cycles, the paper's conditions, {on_few}",
                closed,
                cycles + 1,
            ),
            steps_table(f"From the paper to our task, {on_few}. sqp has the accurate model", steps),
            cost_parts_table(f"The task's cost, million passenger-seconds, {on_few}", on_task),
            claims_table(
                f"The paper's orderings, {on_few}",
                [*open_loop_claims(single), *closed_loop_claims(study, paired)],
            ),
            accuracy_table(fits),
        ],
        {
            "timetable-trains": draw_train_diagram(study.scenario, logs),
            "timetable-passengers": draw_passengers(
                study.scenario, logs, f"{where}, the paper's conditions, seed {few[0]}"
            ),
            "timetable-rankings": draw_rankings(fits["any"], f"{where}: {plans} random plans"),
        },
    )


def _steps_within(study: Study, closed: dict[str, Outcome]) -> dict[str, list[Outcome]]:
    """The steps that keep to the paper's cycles, for the two methods of Table V."""
    methods = TABLE_V["milp"], TABLE_V[ACCURATE]
    uncertain, disturbed = (
        [trial.run(x.policy, study.seeds, **PUBLISHED, **x.options) for x in methods]
        for trial in (study.uncertain, study.disturbed)
    )
    return {
        "The paper's conditions": [closed["milp"], closed[ACCURATE]],
        "Uncertain demand": [*map(study.by_schedule, uncertain)],
        "Disturbed runs and dwells": [*map(study.by_schedule, disturbed)],
        "Calls counted by the clock": disturbed,
    }


def _fits(scenario: Scenario, plans: int) -> dict[str, dict[str, Fit]]:
    papers, models = without_door_limit(scenario), ("milp", "accurate")
    return {
        "timetable, no door limit": measure_models(papers, 0.0, 1, models),
        "any, no door limit": measure_models(papers, 1.0, plans, models),
        "near the timetable": measure_models(scenario, 0.2, plans, ("milp", "milp-plus")),
        "any": measure_models(scenario, 1.0, plans, ("milp", "smilp", "milp-plus")),
    }
