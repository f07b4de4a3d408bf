"""What every view offers beside its library's API."""

from typing import Any

import numpy as np
from gymnasium import spaces

from ..arrays import Array
from ..errors import InputError, suggest
from ..scenario import Scenario, ScenarioSource
from ..tasks import Simulation, get_task

RENDER_MODES = ["rgb_array", "ansi"]
RENDER_FPS = 10


def unit_box(size: int) -> spaces.Box:
    return spaces.Box(-1.0, 1.0, (size,), np.float32)


def day_key(generator: np.random.Generator) -> int:
    return int(generator.bit_generator.random_raw())


class View:
    """The arguments of every environment. docs/environments.md explains them."""

    render_mode: str | None

    def _open(
        self,
        task: str,
        count: int = 1,
        threads: int = 1,
        /,
        *,
        scenario: ScenarioSource | None = None,
        noise: bool = True,
        incidents: bool | None = None,
        record_stops: bool = False,
        render_mode: str | None = None,
        **unknown: object,
    ) -> None:
        for name in unknown:
            known = ["scenario", "noise", "incidents", "record_stops", "render_mode"]
            raise TypeError(f"Unknown argument {name!r}. {suggest(name, known)}")
        if render_mode is not None and render_mode not in RENDER_MODES:
            raise InputError(
                f"Unknown render_mode {render_mode!r}. {suggest(render_mode, RENDER_MODES)}"
            )
        self.render_mode = render_mode
        self.simulation = Simulation(
            get_task(task),
            count,
            scenario=scenario,
            noise=noise,
            incidents=incidents,
            record_stops=record_stops,
            threads=threads,
        )

    @property
    def scenario(self) -> Scenario:
        return self.simulation.scenario

    @property
    def feature_names(self) -> list[str]:
        """The name of each value of the flat observation, as `agent/feature`."""
        return self.simulation.team.feature_names

    @property
    def cost_weights(self) -> dict[str, float]:
        return self.simulation.weights

    @property
    def reward_scale(self) -> float:
        """Reward is minus the step's cost over this."""
        return self.simulation.reward_scale

    def ledger(self, index: int = 0) -> dict[str, float]:
        """The physical totals of the episode so far."""
        return self.simulation.plant.ledger(index)

    def stop_log(self) -> Array:
        """A record for each call completed so far. It needs `record_stops=True`."""
        return self.simulation.plant.stop_log()

    def _flat_spaces(self) -> tuple[spaces.Space[Any], spaces.Space[Any]]:
        team = self.simulation.team
        actions: spaces.Space[Any] = unit_box(team.action_size)
        if team.choices:
            actions = spaces.MultiDiscrete([team.choices] * team.action_size)
        return unit_box(team.observation_size), actions

    def _frame(self, index: int = 0) -> Any:
        if self.render_mode is None:
            return None
        if self.render_mode == "ansi":
            from ..render.text import describe

            return describe(self.simulation.plant, index)
        from ..render.network_map import draw_frame  # matplotlib is slow to import

        return draw_frame(self.simulation.plant, index)
