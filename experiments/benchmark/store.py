"""A folder of results. Each day is saved as it ends, so that a run that is killed can go on."""

import hashlib
import re
import shutil
from pathlib import Path

from railgym import __version__
from railgym.errors import InputError
from railgym.scenario import bundled_names
from railgym.splits import get_split

from .results import Entry, Result, load_result

_DAY_SUFFIX = ".day"


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def file(self, entry: Entry) -> Path:
        days = entry.split or f"seeds-{entry.seeds.first}-{entry.seeds.last}"
        source = entry.scenario.source
        if not entry.split or source != get_split(entry.split).network(entry.env):
            own = "" if source in bundled_names() else "own-"
            days += f"-on-{own}{_file_name(entry.scenario.name)}"
        track = "" if entry.track == "central" else f".{entry.track}"
        return self.folder / entry.env / days / f"{_file_name(entry.policy)}{track}.json"

    def earlier(self, entry: Entry) -> list[Result]:
        """The days that an earlier run of the same entry has finished."""
        file = self.file(entry)
        files = [file] if file.exists() else sorted(self._days(entry).glob(f"*{_DAY_SUFFIX}"))
        parts = [load_result(file) for file in files]
        for file, part in zip(files, parts, strict=True):
            if change := _change(part, entry):
                raise InputError(
                    f"{file}: was made with {change}. Add --overwrite to replace it, or choose "
                    "another --name or --out."
                )
        return parts

    def forget_days(self, entry: Entry) -> None:
        shutil.rmtree(self._days(entry), ignore_errors=True)

    def begin(self, entry: Entry) -> None:
        try:
            self._days(entry).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"{self.folder}: cannot be written ({error.strerror}). Choose another --out."
            ) from None

    def set_aside(self, entry: Entry) -> None:
        """Make way for a new result. Until it is whole, the old stays under another suffix."""
        self.forget_days(entry)
        if (file := self.file(entry)).exists():
            file.replace(file.with_suffix(".replaced"))

    def save_day(self, day: Result) -> None:
        self.begin(day)
        day.save(self._days(day) / f"{day.seeds_done[0]}{_DAY_SUFFIX}")

    def finish(self, result: Result) -> None:
        result.save(self.file(result))
        self.file(result).with_suffix(".replaced").unlink(missing_ok=True)
        self.forget_days(result)

    def _days(self, entry: Entry) -> Path:
        return self.file(entry).with_suffix(".unfinished")


def _change(earlier: Result, entry: Entry) -> str | None:
    def facts(x: Entry) -> dict[str, object]:
        return {
            f"another policy, {earlier.source}": x.source,
            "another version of the policy's file": x.policy_digest,
            "another version of the scenario": x.scenario.digest,
            "other days": (x.env, x.split, x.seeds, x.track, x.policy),
            f"a --time-limit of {earlier.time_limit_s:g} s": x.time_limit_s,
            "--actions" if earlier.holds_actions else "no --actions": x.holds_actions,
        }

    then, now = facts(earlier), facts(entry)
    if any(x.packages.get("railgym") != __version__ for x in earlier.machines):
        return "another version of railgym"
    return next((change for change in then if then[change] != now[change]), None)


def _file_name(name: str) -> str:
    """Safe on every system, and different for different names, even where case is ignored."""
    safe = re.sub(r"[^a-z0-9_-]+", "-", name.lower()).strip("-")[:60]
    if safe == name:
        return name
    return f"{safe}-{hashlib.sha256(name.encode()).hexdigest()[:6]}".lstrip("-")
