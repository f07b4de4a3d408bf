"""Where a batch's time goes. Compiled code has no Python frames, so each part is run by itself."""

from functools import partial

import numpy as np

from railgym.plant import kernels

from .targets import BATCH
from .timing import CARTPOLE_STEPS, Figure, batch, cartpole, in_turns, single, timed

TITLE = f"Profile of one env's step in a Metro-Regulation-v0 batch of {BATCH}."


def measure(rounds: int) -> list[Figure]:
    replay = batch(single("Metro-Regulation-v0"), BATCH)
    envs, steps = replay.env, len(replay.actions)
    simulation = envs.simulation
    plant = simulation.plant
    # The last step is left out of these, since the run-out comes with it.
    ends_s = simulation.step_s * np.arange(1, steps)
    scale = steps / len(ends_s)

    def running_s(*times_s: float) -> float:
        envs.reset()
        day = plant.blueprint.tables, plant.states, plant.spare
        return scale * sum(timed(partial(kernels.run, *day, x, plant.log)) for x in times_s)

    def near_the_end() -> None:
        envs.reset()
        plant.run(ends_s[-1])

    def run_out_s() -> float:
        near_the_end()
        return timed(plant.end_early)

    def observing_s() -> float:
        near_the_end()
        return sum(timed(simulation.observe) for _ in range(steps))

    jobs = {
        "pole": cartpole(),
        "whole": replay.episode_s,
        "reset": lambda: timed(envs.reset),
        "at once": lambda: running_s(ends_s[-1]),
        "in steps": lambda: running_s(*ends_s),
        "observing": observing_s,
        "run-out": run_out_s,
    }
    seconds = in_turns(jobs, rounds)
    parts = {
        "Arrivals and departures": seconds["at once"],
        "Bringing platforms and trains to the step's end": seconds["in steps"] - seconds["at once"],
        "Observations and masks": seconds["observing"],
        "The reset's warm-up": seconds["reset"],
        "The run-out at the end": seconds["run-out"],
    }
    parts["The rest: orders, costs, infos"] = seconds["whole"] - sum(parts.values())
    return [
        figure
        for work, part_s in (parts | {"All": seconds["whole"]}).items()
        for figure in (
            Figure.of(work, CARTPOLE_STEPS, part_s / (BATCH * steps) / seconds["pole"]),
            Figure.of(work, "share, %", 100 * part_s / seconds["whole"]),
        )
    ]
