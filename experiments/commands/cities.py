"""Commands that make and inspect scenarios."""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from railgym.registration import TASK_MODULES

from ..arguments import parse_date, parse_time
from ..terminal import show


def import_command(
    feed: Annotated[Path, Argument(metavar="FEED", help="A GTFS zip or folder.")],
    demand: Annotated[Path, Option(metavar="TABLE", help="Trips by origin, destination and time.")],
    date: Annotated[str, Option(metavar="YYYY-MM-DD", help="The day of service.")],
    start: Annotated[str, Option(metavar="HH:MM", help="When an episode starts.")],
    end: Annotated[str, Option(metavar="HH:MM", help="When it ends. Past midnight: 25:00.")],
    out: Annotated[Path, Option(metavar="DIR", help="A new folder for the scenario.")],
    capacity: Annotated[float | None, Option(metavar="N", help="Passengers in a train.")] = None,
    dwell: Annotated[float | None, Option(metavar="S", help="Seconds at a platform.")] = None,
) -> None:
    """Make a scenario of a GTFS feed and a ridership table."""
    from railgym.scenario import bundled_names
    from railgym.scenario.importer import import_scenario

    report = import_scenario(
        feed,
        demand=demand,
        date=parse_date("--date", date),
        start=parse_time("--start", start),
        end=parse_time("--end", end),
        out=out,
        capacity=capacity,
        dwell_s=dwell,
    )
    show(*report.summary)
    for heading, sentences in ("Assumed", report.assumed), ("Dropped", report.dropped):
        show("", f"{heading}:", *(f"- {sentence}" for sentence in sentences or ["Nothing."]))
    folder = f"./{out}" if str(out) in bundled_names() else str(out)  # a bare name means ours
    command = f"railgym run {next(iter(TASK_MODULES))} --scenario {shlex.quote(folder)}"
    show("", f"Saved {out}. Try: {command} --policy basic")
