"""A training run: imitation if asked, then rounds of reinforcement learning, role by role."""

import operator
import shlex
import time
import warnings
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from importlib.metadata import version
from pathlib import Path
from typing import Any, Self

import numpy as np
import torch
from stable_baselines3.common.logger import configure
from stable_baselines3.common.utils import set_random_seed

from railgym.arrays import Array, Observation
from railgym.errors import InputError
from railgym.files import new_folder, require_unused
from railgym.locks import locked
from railgym.scenario import ScenarioSet, load_scenarios
from railgym.splits import SPLITS
from railgym.tasks import get_task, open_simulation
from railgym.tasks.roles.stepping import COST, IS_OVER

from .controls import Crew
from .days import VALIDATION_SEEDS, anchored, seeded_days, timetable_actions
from .imitation import Teacher, imitate
from .learner import Learner
from .recipes import Recipe, recipe_for
from .storage import SUFFIX, fetch, store
from .vec_envs import RoleVecEnv
from .weights import WEIGHTS_NAME, Origin, Validation, Weights, as_arrays, as_network

CHECKPOINT_NAME = f"checkpoint{SUFFIX}"
START_NAME = f"start{SUFFIX}"  # the run's arguments, until there is a checkpoint
VALIDATIONS = 20  # in a run. Each also writes the checkpoint and the weights
_PACKAGES = ("railgym", "stable-baselines3", "torch", "numpy")

# Takes the name of a stage and the share of it that is done.
ProgressCallback = Callable[[str, float], None]


def train(
    env_id: str,
    out: str | Path,
    changes: Mapping[str, Any] | None = None,
    *,
    scenario: str | Path | None = None,
    seed: int = 0,
    on_progress: ProgressCallback = lambda *_: None,
) -> Weights:
    """Train in the new folder `out`. `changes` replace parts of the task's `Recipe`."""
    require_unused(Path(out))
    changes = changes or {}
    recipe, source = recipe_for(env_id, changes), None if scenario is None else str(scenario)
    command = _command(env_id, source, seed, changes)
    if scenario is not None:
        source = anchored(scenario)  # a run may be resumed from another folder
    run = Run(Path(out), env_id, source, operator.index(seed), recipe, command)
    teacher = run.teacher()  # before the folder is made, since its name may be wrong
    with new_folder(run.folder) as scratch:
        store(scratch / START_NAME, "start", run.start(), {})
    with _claimed(run.folder):
        run.begin(teacher, on_progress)
        return run.finish(on_progress)


def resume(folder: str | Path, on_progress: ProgressCallback = lambda *_: None) -> Weights:
    """Go on from the last checkpoint. With PPO the result is that of an unbroken run."""
    folder = Path(folder)
    if not can_resume(folder):
        raise InputError(
            f"{folder / CHECKPOINT_NAME}: no such file. Give the folder of a `railgym train` run. "
            "If that was stopped before it saved anything, run its command again."
        )
    with _claimed(folder):
        if (folder / CHECKPOINT_NAME).exists():
            return Run.reopen(folder).finish(on_progress)
        start, _ = fetch(folder / START_NAME, "start")
        run = Run(folder, recipe=Recipe.of(start.pop("recipe")), **start)
        run.begin(run.teacher(), on_progress)
        return run.finish(on_progress)


def can_resume(folder: Path) -> bool:
    return any((folder / name).is_file() for name in (CHECKPOINT_NAME, START_NAME))


def _claimed(folder: Path) -> AbstractContextManager[None]:
    return locked(folder / ".lock", f"{folder}: another run is training there. Wait, or stop it.")


class Run:
    def __init__(
        self, folder: Path, env: str, scenario: str | None, seed: int, recipe: Recipe, command: str
    ) -> None:
        torch.set_num_threads(1)  # the networks are small, and results then repeat
        self.folder, self.seed, self.recipe, self.command = folder, seed, recipe, command
        self._source = scenario
        task = get_task(env)
        self._days = load_scenarios(scenario or task.scenario)
        held_out = SPLITS["validation"].options(env, self._days)
        self._judge = open_simulation(task, len(VALIDATION_SEEDS), **held_out)
        self._basic_cost = self._validation_cost(self._timetable)
        self.learners = {role: self._learner(role) for role in self._judge.team.roles}
        self.round, self.selected_round = 0, 0
        self.curve: list[Validation] = []
        self.best = {role: learner.network() for role, learner in self.learners.items()}
        self._cpu_offset_s, self._earlier_simulator_s = -time.process_time(), 0.0

    @classmethod
    def reopen(cls, folder: Path) -> Self:
        record, arrays = fetch(folder / CHECKPOINT_NAME, "checkpoint")
        origin = Origin.model_validate(record["origin"])
        recipe = Recipe.of(origin.recipe)
        run = cls(folder, origin.env, record["source"], origin.seed, recipe, origin.command)
        if not np.isclose(run._basic_cost, record["basic_cost"], rtol=1e-6):
            raise InputError(
                f"{folder}: the scenario {origin.scenario!r} has changed since this run began. "
                "Restore it, or start a new run."
            )
        run.curve, run.selected_round = list(origin.curve), origin.selected_round
        run.round = run.curve[-1].round
        run._cpu_offset_s += origin.cpu_s
        run._earlier_simulator_s = origin.simulator_cpu_s
        for role, learner in run.learners.items():
            run.best[role] = as_network(arrays, role, learner.output)
            own = {k.partition(":")[2]: v for k, v in arrays.items() if k.startswith(f"{role}:")}
            learner.restore(own, run.round)
        return run

    def start(self) -> dict[str, Any]:
        """The arguments that make this run again."""
        return {
            "env": self._judge.task.id,
            "scenario": self._source,
            "seed": self.seed,
            "recipe": self.recipe.model_dump(),
            "command": self.command,
        }

    def teacher(self) -> Teacher:
        judge = self._judge
        return Teacher(judge.task.id, self._days, self.recipe.imitate or "basic", self.seed)

    def begin(self, teacher: Teacher, on_progress: ProgressCallback) -> None:
        if self.recipe.imitate:
            imitate(teacher, self.learners, self.recipe, lambda x: on_progress("imitating", x))
        else:
            for role, (observations, _) in teacher.teach_day().items():
                self.learners[role].standardise(observations)
        self._validate()
        self._save()
        (self.folder / START_NAME).unlink()

    def finish(self, on_progress: ProgressCallback) -> Weights:
        rounds = self.recipe.rounds
        for role, learner in self.learners.items():
            learner.model.set_logger(configure(str(self.folder / "logs" / role), ["tensorboard"]))
        try:
            while self.round < rounds:
                self._play_round()
                if self.round % max(1, rounds // VALIDATIONS) == 0 or self.round == rounds:
                    self._validate()
                    self._save()
                    for learner in self.learners.values():
                        logger = learner.model.logger
                        logger.record("validation/saving_pct", self.curve[-1].saving_pct)
                        logger.dump(learner.model.num_timesteps)
                on_progress("training", self.round / rounds)
        finally:
            for learner in self.learners.values():
                learner.model.logger.close()
        return self._save()

    def _learner(self, role: str) -> Learner:
        recipe, judge = self.recipe, self._judge
        env = RoleVecEnv(
            judge.task.id,
            role,
            recipe.days,
            team_share=recipe.team_share,
            relative=True,
            twins=recipe.twins,
            scenario=self._days,
        )
        with warnings.catch_warnings():  # our buffer makes its own, even minibatches
            warnings.filterwarnings("ignore", "You have specified a mini-batch size")
            return Learner(env, recipe, self.seed)

    def _play_round(self) -> None:
        set_random_seed(int(np.random.SeedSequence([self.seed, self.round]).generate_state(1)[0]))
        for role, learner in self.learners.items():
            others = {name: x.network() for name, x in self.learners.items() if name != role}
            learner.env.others = Crew(self._judge, others).act
            learner.play_round(1 - self.round / self.recipe.rounds)
        self.round += 1

    def _validate(self) -> None:
        networks = {role: learner.network() for role, learner in self.learners.items()}
        cost = self._validation_cost(Crew(self._judge, networks).act)
        saving_pct = 100 * (self._basic_cost - cost) / (abs(self._basic_cost) or 1.0)
        if all(saving_pct > point.saving_pct for point in self.curve):
            self.best, self.selected_round = networks, self.round
        days = self.round * self.recipe.days * len(networks)
        days += self.recipe.imitation_days * bool(self.recipe.imitate)
        self.curve.append(Validation(round=self.round, days=days, saving_pct=saving_pct))

    def _validation_cost(self, act: Callable[[Observation, Array], Array]) -> float:
        days, members = self._judge.source, None
        if isinstance(days, ScenarioSet):
            members = [days.pick(seed) for seed in VALIDATION_SEEDS]
        step, cost = self._judge.reset(seeded_days(VALIDATION_SEEDS), None, members), 0.0
        while not step.outcomes[0, IS_OVER]:
            step = self._judge.step(act(step.observations, step.masks))
            cost += step.outcomes[:, COST].mean()
        return cost

    def _timetable(self, observations: Observation, masks: Array) -> Array:
        return timetable_actions(self._judge)

    def _save(self) -> Weights:
        simulator_s = sum(learner.env.simulator_cpu_s for learner in self.learners.values())
        origin = Origin(
            env=self._judge.task.id,
            scenario=self._days.name,
            algorithm=self.recipe.algorithm,
            seed=self.seed,
            command=self.command,
            recipe=self.recipe.model_dump(),
            imitated=self.recipe.imitate,
            curve=self.curve,
            selected_round=self.selected_round,
            cpu_s=round(time.process_time() + self._cpu_offset_s, 1),
            simulator_cpu_s=round(simulator_s + self._earlier_simulator_s, 1),
            versions={package: version(package) for package in _PACKAGES},
        )
        weights, arrays = Weights(origin, self.best), as_arrays(self.best)
        weights.save(self.folder / WEIGHTS_NAME)
        for role, learner in self.learners.items():
            arrays |= {f"{role}:{name}": array for name, array in learner.state().items()}
        record = {
            "origin": origin.model_dump(),
            "source": self._source,
            "basic_cost": self._basic_cost,
        }
        store(self.folder / CHECKPOINT_NAME, "checkpoint", record, arrays)
        return weights


def _command(env_id: str, scenario: str | None, seed: int, changes: Mapping[str, Any]) -> str:
    words = ["railgym", "train", env_id, "--seed", str(seed)]
    words += ["--scenario", scenario] if scenario else []
    for name, value in changes.items():
        if name in ("algorithm", "rounds", "imitate"):
            words += [f"--{name}", "none" if value is None else str(value)]
        else:
            words += ["--set", f"{name}={value}"]
    return shlex.join(words)
