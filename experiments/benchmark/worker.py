"""The process in which policies run. It reads a job from each line, and answers on a line."""

import faulthandler
import math
import os
import queue
import random
import sys
import threading
import time
import traceback
from functools import lru_cache
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from railgym import InputError, __version__
from railgym.envs.single import MetroEnv
from railgym.policies import spec_of

from ..episode import REFERENCE, RUNNERS, BadAction, Episode, Runner, replay
from ..stopwatch import Stopwatch, TooSlow
from .actions import Actions
from .entries import env_options
from .jobs import Answer, Job
from .provenance import policy_digest, scenario_digest
from .results import Played, Result

PREPARING_S = 600.0  # for building a policy, and for compiling
_GRACE_S = 3.0
_REWIND_S = 1.0


class Watchdog(Stopwatch):
    """Ends this process if a decision never returns, even from compiled code. Its last words,
    which say where it was, go where the answer would have."""

    def __init__(self, limit_s: float, answers: TextIO) -> None:
        super().__init__(limit_s)
        self._answers, self._wound_s = answers, -math.inf

    def on_deciding(self) -> None:
        if time.monotonic() > self._wound_s + _REWIND_S:  # winding starts a thread
            self._wind(self.limit_s + _GRACE_S)
            self._wound_s = time.monotonic()

    def on_compiling(self) -> None:
        self._wind(PREPARING_S)
        self._wound_s = -math.inf

    def _wind(self, seconds: float) -> None:
        faulthandler.dump_traceback_later(seconds, file=self._answers, exit=True)


def serve() -> None:
    # A policy keeps standard error for its prints, and cannot reach the other two.
    orders, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "w", encoding="utf-8")
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    if hasattr(os, "register_at_fork"):  # or a policy's own children would hold the pipe open
        os.register_at_fork(after_in_child=lambda: os.dup2(nowhere, answers.fileno()))
    faulthandler.enable(answers)
    jobs: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        for line in orders:
            jobs.put(line)
        os._exit(0)  # whoever asked is gone

    threading.Thread(target=listen, daemon=True).start()
    while True:
        job = Job.model_validate_json(jobs.get())
        try:
            answer = Answer(result=play(job, Watchdog(job.entry.time_limit_s, answers)))
        except InputError as error:
            answer = Answer(refusal=str(error))
        print(answer.model_dump_json(), file=answers, flush=True)


def play(job: Job, watchdog: Watchdog) -> Result:
    """Each day has a new policy and its own seeds, so that it is the same wherever it is played."""
    entry = job.entry
    options = _prepare(job)
    _seed_everything(job.seed)
    try:
        watchdog.on_compiling()
        runner = RUNNERS[entry.track](entry.env, entry.source, **options)
        if entry.track == "central":
            runner.env.action_space.seed(job.seed)
        episode, sees = runner.run(job.seed, stopwatch=watchdog), runner.sees
    except BaseException as error:  # sys.exit() too is the policy's failure
        return job.failed(_cause(error))
    finally:
        faulthandler.cancel_dump_traceback_later()
    basic = Runner(entry.env, REFERENCE, **options)
    if not _is_true(episode, basic.env):
        return job.failed(
            "Its actions give another cost on a new env, so it changed its own. "
            "To look ahead, step env.unwrapped.forecast(), never the env."
        )
    day = Played(
        seed=job.seed,
        basic_cost=basic.run(job.seed).cost,
        cost=episode.cost,
        ledger={name: float(f"{total:.10g}") for name, total in episode.ledger.items()},
        decisions=len(episode.decisions_s),
        mean_decision_s=float(f"{episode.decision_s.mean:.4g}"),
        max_decision_s=float(f"{episode.decision_s.max:.4g}"),
        fallbacks=max(episode.fallbacks, 0),
        actions=Actions.of(episode.actions) if entry.holds_actions else None,
    )
    return job.result(day, sees)


def _prepare(job: Job) -> dict[str, Any]:
    """The env's arguments, once it is sure that this machine sees what the sender saw."""
    entry = job.entry
    if job.version != __version__:
        raise InputError(f"it has railgym {__version__}, not {job.version}. Install the same.")
    if Path(job.folder).is_dir():
        os.chdir(job.folder)
    options, digest = _scenario(entry.env, entry.split, entry.scenario.source)
    if digest != entry.scenario.digest:
        raise InputError(f"{entry.scenario.source} differs there, or was edited during the run.")
    if policy_digest(spec_of(entry.source, entry.env)) != entry.policy_digest:
        raise InputError(f"{entry.source} differs there, or was edited during the run.")
    return options


@lru_cache(maxsize=2)
def _scenario(env_id: str, split: str | None, source: str) -> tuple[dict[str, Any], str]:
    options = env_options(env_id, split, source)
    return options, scenario_digest(options["scenario"])


def _seed_everything(seed: int) -> None:
    random.seed(seed)
    np.random.seed(seed % 2**32)
    if torch := sys.modules.get("torch"):
        torch.manual_seed(seed % 2**63)


def _is_true(episode: Episode, fresh: MetroEnv) -> bool:
    try:
        replay(fresh, episode.seed, episode.actions)
    except ValueError:
        return False
    return fresh.simulation.cost() == episode.cost and fresh.ledger() == episode.ledger


def _cause(error: BaseException) -> str:
    if isinstance(error, BadAction):
        return error.fault
    if isinstance(error, TooSlow | InputError):
        return str(error)
    last = traceback.extract_tb(error.__traceback__)[-1]
    words = f"{type(error).__name__}: {error} ({Path(last.filename).name}, line {last.lineno})"
    return words.encode(errors="replace").decode()


if __name__ == "__main__":
    serve()
