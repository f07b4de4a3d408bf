"""Commands that measure railgym itself."""

import sys
from importlib import import_module
from typing import Annotated

from typer import Argument, Option

from railgym import InputError
from railgym.errors import suggest
from railgym.files import new_folder, require_unused, unused_folder
from railgym.registration import TASK_MODULES

from ..arguments import parse_seeds
from ..reproduce import PAPERS
from ..terminal import prints_to_stderr, progress_bars, show, show_json
from .options import AsJson, NewFolder, ScenarioName


def reproduce_command(
    paper: Annotated[str, Argument(metavar="PAPER", help=f"One of {', '.join(PAPERS)}.")],
    seeds: Annotated[str, Option(metavar="A-B", help="The first day and the last.")] = "0-19",
    out: NewFolder = None,
    as_json: AsJson = False,
) -> None:
    """Print our figures beside a paper's, and draw its charts."""
    if paper not in PAPERS:
        raise InputError(f"Unknown paper {paper!r}. {suggest(paper, PAPERS)}")
    days = parse_seeds(seeds)
    if out:
        require_unused(out)
    module = import_module(f"..reproduce.{paper}", __package__)
    with prints_to_stderr(), progress_bars() as advance:
        findings = module.reproduce(days, advance)
    # Shown first, so that a folder that cannot be written loses nothing.
    if as_json:
        show_json(findings.as_json())
    else:
        show(*findings.report())
    folder = out or unused_folder(paper)
    with new_folder(folder) as scratch:
        findings.save(scratch)
    print(f"Saved {folder}", file=sys.stderr)


def speed_command(
    env: Annotated[str | None, Argument(metavar="ENV", help="Default: all.")] = None,
    scenario: ScenarioName = None,
    as_json: AsJson = False,
) -> None:
    """Time the simulator on one core, beside CartPole-v1."""
    from ..reports import speed_report
    from ..speed import measure_speed

    env_ids = list(TASK_MODULES) if env is None else [env]
    with prints_to_stderr(), progress_bars() as advance:
        speeds = [measure_speed(env_id, scenario, on_progress=advance) for env_id in env_ids]
    if as_json:
        show_json([vars(speed) for speed in speeds])
    else:
        show(*speed_report(speeds))
