"""One episode near the size limits: `python -m railgym.experiments.speed.largest`. Unix only."""

import resource
import sys
import time

from ..evaluation.episode import Runner
from .networks import grid

ENV_ID = "Metro-Control-v0"


def main() -> None:
    Runner(ENV_ID, "basic", scenario=grid(2, 5)).run(0)  # so that compiling is not timed
    started_s = time.process_time()
    scenario = grid(25, 40, hours=19)
    Runner(ENV_ID, "basic", scenario=scenario).run(0, keep_actions=False)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(
        f"{len(scenario.network.stations):,} stations, {len(scenario.network.line):,} stops and "
        f"{scenario.horizon_s / 3600:g} hours: {time.process_time() - started_s:.0f} s of CPU time "
        f"and {peak / (1e9 if sys.platform == 'darwin' else 1e6):.1f} GB"
    )


if __name__ == "__main__":
    main()
