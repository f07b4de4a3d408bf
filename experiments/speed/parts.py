"""What `railgym speed` measures, given its flags."""

import shutil
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from railgym import InputError
from railgym.errors import suggest
from railgym.ids import NEWEST_IDS
from railgym.scenario import load_scenarios
from railgym.tasks import get_task

from . import (
    cities,
    disruptions,
    growth,
    headline,
    learning,
    observations,
    peers,
    profiling,
    sumo,
    tasks,
)
from .timing import Figure

Measure = Callable[[int], list[Figure]]  # from the number of rounds
_ONLY_IF_NAMED = {"training", "race"}  # they need the train extra, and minutes


class Part(NamedTuple):
    name: str
    title: str
    measures: Sequence[Measure]
    by_unit: bool = False  # its table has a column for each unit, and no quartiles


def choose_parts(
    names: Sequence[str],
    env_id: str | None,
    scenario: str | None,
    sumo_program: str | None,
    flatland_python: str | None,
) -> list[Part]:
    """The parts named, or else all that apply. Mistakes are found before anything is timed."""
    env_ids = list(NEWEST_IDS) if env_id is None else [get_task(env_id).id]
    loaded = None if scenario is None else load_scenarios(scenario)
    others: list[Measure] = []
    if sumo_program:
        beside_sumo = partial(peers.beside_sumo, sumo.find(sumo_program))
        others += [beside_sumo, partial(beside_sumo, capacity=peers.SMALL_CAPACITY)]
    if flatland_python:
        others.append(partial(peers.beside_flatland, _python(flatland_python)))
    parts = [
        Part("targets", headline.TITLE, headline.MEASURES),
        Part("peers", peers.TITLE, others),
        Part("profile", profiling.TITLE, [profiling.measure], by_unit=True),
        Part(
            "tasks",
            tasks.TITLE,
            [partial(tasks.measure, each, loaded) for each in env_ids],
            by_unit=True,
        ),
        Part(
            "observations",
            observations.TITLE,
            [partial(observations.measure, each, loaded) for each in env_ids],
        ),
        Part(
            "disruptions",
            disruptions.TITLE,
            [
                partial(disruptions.measure, x)
                for x in ([loaded] if loaded else disruptions.NETWORKS)
            ],
        ),
        Part("growth", growth.TITLE, [growth.measure], by_unit=True),
        Part("cities", cities.TITLE, cities.measures()),
        Part("training", learning.TITLE, [learning.measure]),
        Part("race", learning.RACE_TITLE, [learning.race]),
    ]
    known = [part.name for part in parts]
    for name in names:
        if name not in known:
            raise InputError(f"--only: unknown part {name!r}. {suggest(name, known)}")
    if "peers" in names and not others:
        raise InputError("--only peers has no peer. Give --sumo, --flatland or both.")
    if "cities" in names and not cities.measures():
        raise InputError("--only cities has no city. Run `railgym fetch CITY` first.")
    wanted = {*names}
    if (env_id or scenario) and not wanted & {"observations", "disruptions"}:
        wanted.add("tasks")
    if wanted and others:
        wanted.add("peers")
    wanted = wanted or {*known} - _ONLY_IF_NAMED
    return [part for part in parts if part.measures and part.name in wanted]


def _python(program: str) -> Path:
    if not (found := shutil.which(program)):
        raise InputError(f"--flatland: {program} is no program. Give an environment's bin/python.")
    return Path(found)
