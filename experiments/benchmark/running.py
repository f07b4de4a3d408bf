"""Plays the days of some entries, and keeps each as it ends."""

import sys
import uuid
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from railgym import __version__
from railgym.policies import spec_of

from ..episode import RUNNERS
from ..evaluation import ProgressCallback
from .jobs import Job
from .pools import on_cluster, on_this_machine
from .provenance import core_count
from .results import Entry, Result, joined
from .store import Store


def run_entries(
    entries: Sequence[Entry],
    *,
    out: Path | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    on_progress: ProgressCallback = lambda *_: None,
) -> list[Result]:
    """A result for each entry. Days that `out` holds already are not played again."""
    store = Store(out) if out else None
    parts = {entry: store.earlier(entry) if store and not overwrite else [] for entry in entries}
    run, jobs = uuid.uuid4().hex, []
    days_left: dict[Entry, int] = {}
    for entry in entries:
        kept = {seed for part in parts[entry] for seed in part.seeds_done}
        if kept:
            print(f"{entry.policy}: {len(kept)} days are kept from {out}.", file=sys.stderr)
        wanted = _jobs(entry, [seed for seed in entry.seeds.all if seed not in kept], run)
        jobs += wanted
        days_left[entry] = len(wanted)
        if store and overwrite:
            store.set_aside(entry)
        if store and wanted:
            store.begin(entry)
        elif store and not store.file(entry).exists():  # it was killed after its last day
            store.finish(joined(parts[entry]))
    if jobs:
        count = workers or core_count()
        played = on_cluster(jobs, scheduler) if scheduler else on_this_machine(jobs, count)
        with closing(played):
            for day in played:
                entry = day.entry
                parts[entry].append(day)
                days_left[entry] -= 1
                if store:
                    store.save_day(day)
                if store and not days_left[entry]:
                    store.finish(joined(parts[entry]))
                on_progress(entry.policy, 1 - days_left[entry] / len(entry.seeds.all))
    return [joined(parts[entry]) for entry in entries]


def _jobs(entry: Entry, seeds: Sequence[int], run: str) -> list[Job]:
    spec, folder = spec_of(entry.source, entry.env), str(Path.cwd())
    sees = RUNNERS[entry.track].sight(spec)
    return [
        Job(
            entry=entry,
            seed=seed,
            run=run,
            folder=folder,
            version=__version__,
            sees=sees,
            is_own=spec.is_own,
        )
        for seed in seeds
    ]
