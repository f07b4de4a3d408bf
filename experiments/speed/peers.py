"""railgym beside SUMO and Flatland. Both are installed apart, and run as other processes."""

import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import railgym
from railgym import InputError

from . import sumo
from .networks import overloaded_line
from .timing import Figure, Job, Replay, in_turns, single

TITLE = "Peers. Flatland does different work: it routes trains over a grid, with no passengers."
SMALL_CAPACITY = 300  # SUMO's time grows with the number of passengers, and railgym's does not


def beside_sumo(program: Path, rounds: int, capacity: int | None = None) -> list[Figure]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        scenario = overloaded_line(folder, capacity)
        sumo.write(scenario, program, folder)
        own = single("Metro-Regulation-v0", scenario, noise=False)
        theirs = sumo.run(program, folder)
        jobs = {"sumo": lambda: sumo.run(program, folder).elapsed_s, "own": own.episode_s}
        sumo_s, own_s = in_turns(jobs, rounds).values()
    ledger, peer = own.env.unwrapped.ledger(), f"SUMO {theirs.version}"
    if theirs.passengers != round(ledger["delivered"]):
        raise RuntimeError(
            f"{peer} carried {theirs.passengers}, and railgym {ledger['delivered']}."
        )
    journey_s = (ledger["wait_s"] + ledger["ride_s"]) / ledger["delivered"]
    work = f"Mean of {theirs.passengers:,} journeys, {journey_s:.1f} s"
    off_pct = 100 * abs(journey_s / theirs.journey_s - 1)
    line = f"An overloaded line, with trains for {capacity}" if capacity else "An overloaded line"
    return [
        Figure.of(work, f"% off SUMO's {theirs.journey_s:.1f} s", off_pct, at_most=2),
        Figure.of(
            line, f"times {peer}'s speed", sumo_s / own_s, at_least=None if capacity else 500
        ),
    ]


def beside_flatland(python: Path, rounds: int) -> list[Figure]:
    alone = single("Metro-SkipStop-v0", "beijing-ten")
    team = railgym.parallel_env("Metro-SkipStop-v0", scenario="beijing-ten")
    own, trains = Replay(team, [team.split(x) for x in alone.actions]), len(team.possible_agents)
    with (
        _flatland(python, trains, "trees") as (peer, with_trees),
        _flatland(python, trains, "nothing") as (_, blind),
    ):
        jobs = {"own": own.step_s, "trees": with_trees, "blind": blind}
        own_s, trees_s, blind_s = in_turns(jobs, rounds).values()
    work = f"PettingZoo step of {trains} trains"
    return [
        Figure.of(work, f"times {peer}'s rate", trees_s / own_s, at_least=100),
        Figure.of(work, "times its rate with no observation", blind_s / own_s),
    ]


@contextmanager
def _flatland(python: Path, trains: int, observation: str) -> Iterator[tuple[str, Job]]:
    script = Path(__file__).with_name("flatland_steps.py")
    command = [str(python), "-I", "-W", "ignore", str(script), str(trains), observation]
    pipe = subprocess.PIPE
    with (
        tempfile.TemporaryFile("w+") as errors,
        subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=errors, text=True) as process,
    ):

        def answer() -> str:
            if line := process.stdout and process.stdout.readline().strip():
                return line
            errors.seek(0)
            raise InputError(
                f"{python} could not run Flatland: {''.join(errors.readlines()[-1:]).strip()}. "
                "Run `pip install flatland-rl pettingzoo` in that Python's environment."
            )

        def step_s() -> float:
            print(file=process.stdin, flush=True)
            return float(answer())

        yield f"Flatland {answer()}", step_s
