"""What an import costs, beside a bare polars read of the same files. Unix only.

    python -m railgym.experiments.speed.importing FOLDER TABLE.parquet FLAGS

FOLDER is an unpacked feed, and FLAGS are those of `railgym import` but for --demand and --out.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

ROUNDS, GROWTH = 5, 10

_BARE = """import pathlib, sys, polars
[polars.read_csv(x, infer_schema=False) for x in pathlib.Path(sys.argv[1]).glob("*.txt")]
polars.read_parquet(sys.argv[2])"""
_IMPORT = "from railgym.experiments.cli import main; main()"
_REPEAT = f"""import sys, polars
polars.concat([polars.read_parquet(sys.argv[1])] * {GROWTH}).write_parquet(sys.argv[2])"""


def _run(code: str, *arguments: object) -> tuple[float, float]:
    """Wall seconds and peak megabytes of a new process."""
    started_s = time.perf_counter()
    command = [sys.executable, "-c", code, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(2)
    return time.perf_counter() - started_s, usage.ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )


def measure(feed: Path, table: Path, flags: list[str]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        larger = Path(folder, "larger.parquet")
        _run(_REPEAT, table, larger)
        for name, file in ("The table", table), (f"Each row {GROWTH} times", larger):
            rounds = []
            for number in range(ROUNDS):
                out = Path(folder, f"{name} {number}")
                imported = _run(_IMPORT, "import", feed, "--demand", file, "--out", out, *flags)
                rounds.append((_run(_BARE, feed, file)[0], *imported))
            bare_s, import_s, megabytes = map(median, zip(*rounds, strict=True))
            print(
                f"{name}: {import_s:.2f} s and {megabytes:.0f} MB, "
                f"{import_s / bare_s:.1f} times a bare read of {bare_s:.2f} s"
            )


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    measure(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3:])
