"""Lu, Yang, Yang, Gao, Zhou, Meng and Qi (2022): headways and gate quotas on Line 15."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from railgym.render.train_diagram import draw_train_diagram
from railgym.scenario.scenario import BUNDLED, FILE_NAME

from ...evaluation import ProgressCallback
from ..findings import Findings
from . import charts, draws, episodes, tables
from .assumptions import Assumptions
from .study import study

_DRAWS = 10  # each takes three searches
_CLOSER_LEVEL_SDS = 0.05, 0.02


def reproduce(
    seeds: Sequence[int],
    on_progress: ProgressCallback,
    file: Path = BUNDLED / "line-15" / FILE_NAME,
    **search: Any,
) -> Findings:
    """The file's scenario has one line. `search` holds options of the three published policies."""
    assumptions = Assumptions(file, search)
    models = [assumptions.model(seed) for seed in seeds[:_DRAWS]]
    drawn = draws.solve_draws(models, partial(on_progress, "draws of the demand"))
    studied = study(models[0], partial(on_progress, "the paper's tables"))
    closer = [assumptions.model(seeds[0], level_sd=sd) for sd in _CLOSER_LEVEL_SDS]

    steps = episodes.lay_steps(assumptions, seeds, on_progress)
    own, *_, untuned, task = steps.values()
    scenario = assumptions.task.simulation.scenario
    first = (own.run("dro"), task.run("dro"), task.trials[0].run("dro-plus", seeds[:1]))
    names = "dro, the paper's assumptions", "dro, our task", "dro-plus, our task"
    logs = zip(names, (outcome.episodes[0].stops for outcome in first), strict=True)
    histories = {name: each[0].plan.history for name, each in drawn.items()}
    demand = ", synthetic demand" * scenario.is_synthetic
    return Findings(
        f"Lu et al. (2022) on {scenario.name}{demand}, {len(seeds)} episodes",
        [
            draws.references_table(drawn),
            draws.scenarios_table(drawn),
            episodes.savings_table("The paper's assumptions, on the simulator: savings", own),
            episodes.passengers_table("Passengers under those assumptions", {"": own}),
            episodes.dro_steps_table(steps),
            episodes.passengers_table("Passengers on our task", {", untuned": untuned, "": task}),
            draws.orderings_table(drawn),
            tables.model_claims_table(studied),
            tables.objective_table(studied),
            tables.price_table(studied),
            tables.gap_table(studied, closer),
            tables.weights_table(studied),
            tables.search_table(models[0]),
        ],
        {
            "inflow-demand": charts.demand_chart(models[0]),
            "inflow-risk": charts.risk_chart(studied),
            "inflow-search": charts.search_chart(studied, histories),
            "inflow-trains": draw_train_diagram(scenario, {x: y for x, y in logs if y is not None}),
        },
    )
