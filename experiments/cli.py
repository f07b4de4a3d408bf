"""The `railgym` command. Each command imports what it needs, so that --help is quick."""

import io
import shlex
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from railgym import InputError, __version__
from railgym.errors import needs_extra, suggest
from railgym.files import new_folder, require_unused, unused_folder
from railgym.registration import TASK_MODULES

from .arguments import parse_changes, parse_date, parse_seeds, parse_time
from .reproduce import PAPERS
from .terminal import prints_to_stderr, progress_bars, show, show_json

USER_MISTAKE = 2

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

Env = Annotated[str, Argument(metavar="ENV", help="An environment id, such as Metro-DKRH-v0.")]
ScenarioName = Annotated[
    str | None,
    Option("--scenario", metavar="S", help="A bundled name or a folder. Default: the task's own."),
]
AsJson = Annotated[bool, Option("--json", help="Print JSON, and nothing else.")]
NewFolder = Annotated[
    Path | None, Option("--out", metavar="DIR", help="A new folder. Default: one in ./out.")
]
_POLICY_HELP = "A name from `railgym list`, module:Class, or a weights file."


def main(arguments: Sequence[str] | None = None) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name may not fit the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(arguments, prog_name="railgym")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(USER_MISTAKE)


def _show_version(asked: bool) -> None:
    if asked:
        show(f"railgym {__version__}")
        raise typer.Exit


@app.callback()
def _railgym(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Run and score controllers of metro operations. Begin with `railgym demo`."""


@app.command("list")
def list_command() -> None:
    """List the environments, scenarios and policies."""
    from .reports import catalogue

    show(*catalogue())


@app.command("run")
def run_command(
    env: Env,
    policy: Annotated[str, Option(metavar="P", help=_POLICY_HELP)],
    scenario: ScenarioName = None,
    seed: Annotated[int, Option(metavar="N", min=0, help="Which day.")] = 0,
    no_noise: Annotated[
        bool, Option("--no-noise", help="Expected demand, and no disturbance.")
    ] = False,
    as_json: AsJson = False,
    out: Annotated[Path | None, Option(metavar="DIR", help="A new folder for stops.csv.")] = None,
) -> None:
    """Run one policy on one day."""
    from . import stop_table
    from .episode import Runner
    from .evaluation import run_seeds
    from .reports import episode_report

    if out:
        require_unused(out)
    with prints_to_stderr(), progress_bars() as advance:
        runner = Runner(env, policy, scenario=scenario, noise=not no_noise, record_stops=True)
        (episode,) = run_seeds(runner, [seed], advance if sys.stderr.isatty() else None)
    loaded = runner.env.scenario
    if out:
        with new_folder(out) as scratch:
            stop_table.write_stops(scratch / stop_table.FILE_NAME, loaded, runner.env.stop_log())
    if as_json:
        show_json(episode.as_json())
        return
    show(*episode_report(episode, loaded, noise=not no_noise, clairvoyant=runner.clairvoyant))
    if out:
        show(f"Saved {out / stop_table.FILE_NAME}")


@app.command("evaluate")
def evaluate_command(
    env: Env,
    policy: Annotated[list[str], Option(metavar="P", help=f"{_POLICY_HELP} May be repeated.")],
    scenario: ScenarioName = None,
    seeds: Annotated[str, Option(metavar="A-B", help="The first day and the last.")] = "0-19",
    as_json: AsJson = False,
) -> None:
    """Score policies against the basic timetable."""
    days = parse_seeds(seeds)
    from .evaluation import evaluate
    from .reports import evaluation_report

    with prints_to_stderr(), progress_bars() as advance:
        evaluation = evaluate(env, policy, days, scenario=scenario, on_progress=advance)
    if as_json:
        show_json([score.as_json() for score in evaluation.scores])
    else:
        show(*evaluation_report(evaluation))


@app.command("import")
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


@app.command("reproduce")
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
    module = import_module(f"{__package__}.reproduce.{paper}")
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


@app.command("tune")
def tune_command(
    env: Env,
    scenario: ScenarioName = None,
    generations: Annotated[int, Option(metavar="N", min=1, help="Of the search.")] = 100,
    seed: Annotated[int, Option(metavar="N", min=0, max=2**32 - 1, help="Of the search.")] = 0,
) -> None:
    """Tune the gains of a task's rule on training days, and print them as JSON."""
    from .tuning import tune_rule

    with prints_to_stderr(), progress_bars() as advance:
        gains = tune_rule(env, scenario, generations, seed, on_progress=advance)
    show_json(gains)


@app.command("train")
def train_command(
    env: Annotated[str | None, Argument(metavar="ENV", help="An environment id.")] = None,
    scenario: ScenarioName = None,
    seed: Annotated[
        int | None, Option(metavar="N", min=0, max=2**32 - 1, help="Default: 0.")
    ] = None,
    algorithm: Annotated[str | None, Option(metavar="A", help="ppo, sac or dqn.")] = None,
    rounds: Annotated[int | None, Option(metavar="N", min=0, help="Batches of days.")] = None,
    imitate: Annotated[
        str | None, Option(metavar="P", help="A policy to start from, or none.")
    ] = None,
    settings: Annotated[
        list[str] | None, Option("--set", metavar="KEY=VALUE", help="Any part of the recipe.")
    ] = None,
    out: NewFolder = None,
    resume: Annotated[Path | None, Option(metavar="DIR", help="Go on with this run.")] = None,
) -> None:
    """Train an agent. What is not given comes from the task's tuned recipe."""
    changes = parse_changes(settings or [], algorithm=algorithm, rounds=rounds, imitate=imitate)
    if resume and (env or scenario or seed is not None or changes or out):
        raise InputError("--resume goes on as the run began. Leave everything else out.")
    if not (resume or env):
        raise InputError("Name an environment, as in `railgym train Metro-Regulation-v0`.")
    with needs_extra("train", "Training"):
        from railgym.agents import training
    from railgym.agents.weights import WEIGHTS_NAME

    from .reports import training_report

    folder = resume or out or unused_folder("train")
    try:
        with prints_to_stderr(), progress_bars() as advance:
            if env:
                weights = training.train(
                    env, folder, changes, scenario=scenario, seed=seed or 0, on_progress=advance
                )
            else:
                weights = training.resume(folder, advance)
    except KeyboardInterrupt:
        if (folder / training.CHECKPOINT_NAME).exists():
            print(f"To go on: railgym train --resume {shlex.quote(str(folder))}", file=sys.stderr)
        raise
    show(*training_report(weights.origin, folder / WEIGHTS_NAME))


@app.command("collect")
def collect_command(
    env: Env,
    policy: Annotated[str, Option(metavar="P", help=_POLICY_HELP)],
    scenario: ScenarioName = None,
    seeds: Annotated[
        str, Option(metavar="A-B", help="By default, days that no score uses.")
    ] = "2000-2019",
    dataset: Annotated[
        str | None, Option(metavar="ID", help="Default: railgym/TASK/POLICY-v0.")
    ] = None,
) -> None:
    """Record a policy's days as a Minari dataset."""
    days = parse_seeds(seeds)
    with needs_extra("datasets", "Collecting"):
        from railgym.agents.datasets import collect

    with prints_to_stderr(), progress_bars() as advance:
        saved = collect(
            env, policy, days, dataset_id=dataset, scenario=scenario, on_progress=advance
        )
    show(f"Saved {len(days)} days. Load them with minari.load_dataset({saved!r})")


@app.command("speed")
def speed_command(
    env: Annotated[str | None, Argument(metavar="ENV", help="Default: all.")] = None,
    scenario: ScenarioName = None,
    as_json: AsJson = False,
) -> None:
    """Time the simulator on one core, beside CartPole-v1."""
    from .reports import speed_report
    from .speed import measure_speed

    env_ids = list(TASK_MODULES) if env is None else [env]
    with prints_to_stderr(), progress_bars() as advance:
        speeds = [measure_speed(env_id, scenario, on_progress=advance) for env_id in env_ids]
    if as_json:
        show_json([vars(speed) for speed in speeds])
    else:
        show(*speed_report(speeds))


@app.command("demo")
def demo_command(out: NewFolder = None) -> None:
    """Compare three policies on one morning, and draw their trains."""
    from . import demo
    from .evaluation import evaluate
    from .reports import evaluation_report

    if out:
        require_unused(out)
    with prints_to_stderr(), progress_bars() as advance:
        evaluation = evaluate(
            demo.ENV_ID, demo.POLICIES, demo.SEEDS, record_stops=True, on_progress=advance
        )
    show(*evaluation_report(evaluation))
    show(f"For a score on 20 days: railgym evaluate {demo.ENV_ID} --policy {demo.POLICIES[-1]}")
    show(f"Saved {demo.save_diagram(evaluation, out or unused_folder('demo'))}")
