"""The paper's conditions, as variants of one scenario and options of its policies."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from railgym.baselines.inflow.scenarios import level_sd, scenario_demands, typical_levels
from railgym.baselines.inflow.settings import Settings
from railgym.baselines.inflow.two_stage import TwoStage, build_models
from railgym.envs.single import MetroEnv
from railgym.scenario import Scenario
from railgym.scenario.scenario import build_scenario, load_file, read_toml

ENV = "Metro-Inflow-v0"
# (11): everyone is served. So the timetable's services run, and nobody is given up for a price.
SERVE_ALL: dict[str, Any] = {"service_share": 1.0, "unserved_price": 100.0}
# The paper's scenarios differ in shape and destinations, by amounts that it does not publish.
# The destinations scatter as the pairs of a synthetic demand do.
_VARIED: dict[str, Any] = {"sampled_counts": False, "peak_shift_sd_s": 600, "destination_sd": 0.25}
_EPISODES = 10  # in which the probabilities 0.2, 0.3 and 0.5 are whole numbers


@dataclass(frozen=True, eq=False)
class Assumptions:
    """For a scenario of one line.

    Args:
        file: Its scenario.toml.
        search: Options of the search, for every plan.
    """

    file: Path
    search: dict[str, Any]

    @cached_property
    def task(self) -> MetroEnv:
        env = MetroEnv(ENV, scenario=load_file(self.file))
        env.reset(seed=0)
        return env

    def scenario(self, *, fleet: bool = False, warm_up: bool = False) -> Scenario:
        """The paper has no limit on trains, and nobody travels before the start."""
        document, simulation = read_toml(self.file), self.task.simulation
        document["prices"] = {"train_km": simulation.weights["train_km"]}
        if not warm_up:
            document["warmup_s"] = 0
        if not fleet:
            (line,) = simulation.plant.tables.lines
            document["line"][0]["fleet"] = int(line["cycle_s"] // line["min_headway_s"]) + 2
        return build_scenario(document, self.file)

    def options(self, draw: int) -> dict[str, Any]:
        """Of a policy. Each `draw` gives three other demand scenarios."""
        varied = {**_VARIED, "level_sd": level_sd(self.task.simulation), "scenario_seed": draw}
        return {**self.search, **SERVE_ALL, **varied}

    def model(self, draw: int, **changes: Any) -> TwoStage:
        """That of `dro`."""
        env = MetroEnv(ENV, scenario=self.scenario(), noise=False)
        env.reset(seed=0)
        settings = Settings.of(self.options(draw) | changes)
        (model,) = build_models(env.simulation, settings.risk, settings)
        return model

    def episodes(self, scenario: Scenario, draw: int) -> list[Scenario]:
        """Ten, which run each demand scenario as often as its probability says."""
        levels = typical_levels(level_sd(self.task.simulation))
        demands = scenario_demands(scenario.demand, levels, Settings.of(self.options(draw)))
        counts = (round(_EPISODES * probability) for probability in levels.probability)
        counted = map(scenario.with_counts, demands)
        return [x for x, count in zip(counted, counts, strict=True) for _ in range(count)]
