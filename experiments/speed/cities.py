"""What a set of real days costs, beside one scenario."""

import subprocess
import sys
from collections.abc import Callable
from functools import partial

import gymnasium as gym
import numpy as np

from railgym.scenario.cities import CITIES, is_fetched

from .headline import FIRST_STEP, process
from .timing import Figure, Replay, in_turns, single

TITLE = "The cities that are fetched. Resets are included."
BATCH = 64
_STEPPED = "Metro-DKRH-v0", "Metro-Regulation-v0", "Metro-Control-v0"

_EVERY_DATE = """import gymnasium, railgym.scenario
names = railgym.scenario.load_scenarios({city!r}).names
envs = gymnasium.make_vec("Metro-Control-v0", len(names), scenario={city!r})
envs.reset(seed=0, options=dict(scenario=names))
while not envs.step(envs.action_space.sample())[2].all():
    pass"""
# Not `ru_maxrss`, which on Linux begins at the size of the parent process.
_PRINT_PEAK = 'print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])'


def measures() -> list[Callable[[int], list[Figure]]]:
    cities = [city for city in CITIES if is_fetched(city)]
    return [partial(measure, city) for city in cities for measure in (_mixing, _opening, _memory)]


def _mixing(city: str, rounds: int) -> list[Figure]:
    """Weekdays alone, since a Sunday has fewer trains, and would flatter the set."""
    figures = []
    for env_id in _STEPPED:
        whole = gym.make(env_id, scenario=city).unwrapped.scenario_set  # type: ignore[attr-defined]
        usual = max(whole.expected, key=lambda x: sum(y.scenario is x for y in whole.played))
        days = [whole.member(x.name) for x in whole.played if x.scenario is usual]
        actions = [np.tile(x, (BATCH, 1)) for x in single(env_id, usual).actions]
        jobs = {}
        for name, source in ("one", usual), ("mixed", days):
            envs = gym.make_vec(env_id, BATCH, scenario=source)
            envs.reset(seed=0)
            jobs[name] = Replay(envs, actions).step_s
        seconds = in_turns(jobs, rounds)
        work = f"{city}, {env_id}, batch of {BATCH} over {len(days)} dates"
        rate = seconds["one"] / seconds["mixed"]
        figures.append(Figure.of(work, "times one scenario's rate", rate))
    return figures


def _opening(city: str, rounds: int) -> list[Figure]:
    code = {x: FIRST_STEP.replace('v0")', f'v0", scenario={x!r})') for x in ("beijing-north", city)}
    bundled_s, own_s = in_turns({x: process(y) for x, y in code.items()}, rounds).values()
    work = f"{city}, import, make, reset and first step"
    return [Figure.of(work, "times beijing-north's", own_s / bundled_s)]


def _memory(city: str, rounds: int) -> list[Figure]:
    if sys.platform != "linux":
        return []
    used_mb = peak_mb(_EVERY_DATE.format(city=city))
    return [Figure.of(f"{city}, every date at once in one batch", "MB", [used_mb])]


def peak_mb(code: str) -> float:
    """The peak memory of a new process that runs `code`. Linux only."""
    return int(subprocess.check_output([sys.executable, "-c", f"{code}\n{_PRINT_PEAK}"])) / 1024
