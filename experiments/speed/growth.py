"""How time and memory grow with the horizon, the batch, the passengers and the network."""

import tracemalloc

import gymnasium as gym

from .networks import grid
from .timing import Figure, Replay, batch, in_turns, single

ENV_ID, BATCH = "Metro-Control-v0", 4
TITLE = (
    f"Growth of {ENV_ID}, from {BATCH} envs of 2 hours on a grid of 50 stations. "
    "Work is calls times destinations."
)


def measure(rounds: int) -> list[Figure]:
    base = single(ENV_ID, grid(5, 10))
    cases = {
        "As it is": batch(base, BATCH),
        "Ten times the horizon": batch(single(ENV_ID, grid(5, 10, hours=20)), BATCH),
        "Ten times the batch": batch(base, 10 * BATCH),
        "Ten times the passengers": batch(single(ENV_ID, grid(5, 10, capacity=14_000)), BATCH),
        "500 stations": batch(single(ENV_ID, grid(20, 25)), BATCH),
    }
    seconds = in_turns({name: replay.episode_s for name, replay in cases.items()}, rounds)
    first = next(iter(cases))
    return [
        Figure.of(name, unit, value)
        for name, replay in cases.items()
        for unit, value in {
            "work, times": _work(replay) / _work(cases[first]),
            "time, times": seconds[name] / seconds[first],
            "MB an env": bytes_per_env(replay) / 1e6,
            "MB shared": replay.env.simulation.plant.blueprint.tables.nbytes / 1e6,
        }.items()
    ]


def bytes_per_env(replay: Replay) -> float:
    """What a second batch's worth of envs adds to the most that Python holds during a step."""
    envs = replay.env

    def peak(count: int) -> int:
        tracemalloc.start()
        try:
            more = gym.make_vec(envs.spec.id, count, scenario=envs.scenario)
            more.reset(seed=0)
            more.step(replay.actions[0][[0] * count])
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    return float((peak(2 * envs.num_envs) - peak(envs.num_envs)) / envs.num_envs)


def _work(replay: Replay) -> float:
    """Of the episodes just run. A call touches one count for each destination."""
    envs = replay.env
    calls = sum(envs.ledger(index)["calls"] for index in range(envs.num_envs))
    return float(calls * len(envs.scenario.network.stations))
