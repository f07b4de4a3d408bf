"""Where the time goes. Compiled code has no Python frames, so each part is run by itself."""

from functools import partial

import numpy as np

from railgym.plant import kernels

from .headline import BATCH
from .timing import Figure, Job, Replay, batch, in_turns, single, timed

TITLE = "Profile, in per cent of an episode."


def measure(rounds: int) -> list[Figure]:
    cases = {
        f"Regulation, batch of {BATCH}": batch(single("Metro-Regulation-v0"), BATCH),
        "DKRH": single("Metro-DKRH-v0"),
        "SkipStop on beijing-ten": single("Metro-SkipStop-v0", "beijing-ten"),
    }
    return [figure for name, replay in cases.items() for figure in shares(name, replay, rounds)]


def shares(case: str, replay: Replay, rounds: int) -> list[Figure]:
    env, steps = replay.env, len(replay.actions)
    simulation = env.unwrapped.simulation
    plant = simulation.plant
    # A moment short of the end, which would bring the run-out with it.
    ends_s = [*simulation.step_s * np.arange(1, steps), plant.scenario.horizon_s - 1e-3]

    def running_s(*times_s: float) -> float:
        env.reset()
        episodes = plant.blueprint.tables, plant.states, plant.spare
        return timed(lambda: [kernels.run(*episodes, time_s, plant.log) for time_s in times_s])

    def run_out_s() -> float:
        running_s(ends_s[-1])
        return timed(plant.end_early)

    def observing_s() -> float:
        running_s(ends_s[steps // 2])
        return sum(timed(simulation.observe) for _ in range(steps))

    jobs: dict[str, Job] = {
        "whole": replay.episode_s,
        "reset": partial(timed, env.reset),
        "at once": partial(running_s, ends_s[-1]),
        "in steps": partial(running_s, *ends_s),
        "observing": observing_s,
        "run-out": run_out_s,
    }
    seconds = in_turns(jobs, rounds)
    parts = {
        "Arrivals and departures": seconds["at once"],
        "Updating the ledger at each step's end": seconds["in steps"] - seconds["at once"],
        "The reset's warm-up": seconds["reset"],
        "Costing unfinished trips": seconds["run-out"],
        "Observations and masks": seconds["observing"],
    }
    parts["The rest: actions, costs, infos"] = seconds["whole"] - sum(parts.values())
    return [Figure.of(work, case, 100 * each / seconds["whole"]) for work, each in parts.items()]
