"""Run by Flatland's own Python, with the number of trains and a kind of observation.

It prints its version, and then for each line of input the processor seconds of a few steps' mean.
"""

import sys
import time
from importlib import import_module
from importlib.metadata import version
from typing import Any

SIDE, CITIES = 80, 12
STEPS_BEFORE, STEPS_TIMED = 100, 5


def make(trains: int, has_trees: bool) -> Any:
    from gymnasium.spaces import Space

    if has_trees:
        predictor = import_module("flatland.envs.predictions").ShortestPathPredictorForRailEnv(30)
        builder = import_module("flatland.envs.observations").TreeObsForRailEnv(2, predictor)
    else:
        builder = import_module("flatland.core.env_observation_builder").DummyObservationBuilder()
    # The wrapper asks for a space. Flatland's own builders that have one import Ray.
    builder.get_observation_space = lambda handle: Space()
    generate = import_module("flatland.env_generation.env_generator").env_generator
    rail, *_ = generate(trains, SIDE, SIDE, CITIES, seed=1, obs_builder_object=builder)
    rail.record_steps = False
    return import_module("flatland.ml.pettingzoo.wrappers").PettingzooFlatland(rail).parallel_env()


def serve(env: Any) -> None:
    for agent in env.agents:
        env.action_space(agent).seed(agent)

    def step_s() -> float:
        actions = {agent: int(env.action_space(agent).sample()) for agent in env.agents}
        started_s = time.thread_time()
        terminations = env.step(actions)[2]
        spent_s = time.thread_time() - started_s
        if all(terminations.values()):
            env.reset(seed=1)
        return spent_s

    for _ in range(STEPS_BEFORE):  # so that trains are under way
        step_s()
    print(version("flatland-rl"), flush=True)
    for _ in sys.stdin:
        print(sum(step_s() for _ in range(STEPS_TIMED)) / STEPS_TIMED, flush=True)


if __name__ == "__main__":
    serve(make(int(sys.argv[1]), sys.argv[2] == "trees"))
