"""The results that ship are whole, true and fresh, and the manual shows them."""

import re
import shlex
from pathlib import Path

import pytest

from railgym.experiments.benchmark.entries import env_options
from railgym.experiments.benchmark.results import SHIPPED, find_results
from railgym.experiments.benchmark.shipped import batches
from railgym.experiments.benchmark.verifying import verify
from railgym.experiments.episode import RUNNERS
from railgym.experiments.leaderboard.cells import headline
from railgym.experiments.leaderboard.ranking import rank
from railgym.experiments.leaderboard.saving import as_markdown
from railgym.policies import policies_for

ROOT = Path(__file__).parents[2]
QUICK_S = 3.0


@pytest.fixture(scope="module")
def shipped():
    return list(find_results([SHIPPED]).values())


def test_every_shipped_policy_has_a_result_on_every_task(shipped, env_id):
    own = [x for x in shipped if x.env == env_id]
    tested = {x.policy: x.sees for x in own if (x.split, x.track) == ("test", "central")}
    assert tested == {name: spec.sees for name, spec in policies_for(env_id).items()}
    planned = {(x.split, x.track, p) for x in batches() if x.env == env_id for p in x.policies}
    assert {(x.split, x.track, x.policy) for x in own} == planned


def test_verify_accepts_them(shipped, env_id):
    tested = [x for x in shipped if (x.env, x.split, x.track) == (env_id, "test", "central")]
    assert {x.policy: verify(x) for x in tested} == dict.fromkeys(policies_for(env_id))


def test_a_day_of_each_cheap_row_comes_out_as_stored(shipped, env_id):
    def day_s(result):
        return result.decision_s.mean * result.episodes[0].decisions

    played = set()
    for result in shipped:
        limit_s = QUICK_S if (result.split, result.track) == ("test", "central") else QUICK_S / 10
        if result.env == env_id and result.has_score and day_s(result) < limit_s:
            options, day = env_options(env_id, result.split, None), result.episodes[-1]
            runner = RUNNERS[result.track](env_id, result.source, **options)
            # Single-precision networks and solvers differ a little between processors.
            assert runner.run(day.seed).cost == pytest.approx(day.cost, rel=2e-3), result.entry
            played.add(result.policy)
    assert played >= {"basic", "random", "rule", "ppo"}


def test_the_manual_shows_todays_leaderboard(shipped):
    leaderboard = rank(shipped, [])
    assert not leaderboard.set_aside
    assert all(board.split for board in leaderboard.boards)
    assert (ROOT / "docs/leaderboard.md").read_text("utf-8") == as_markdown(leaderboard)
    readme = re.sub(r"[`\[*†]|\]\([^)]*\)", "", (ROOT / "README.md").read_text("utf-8"))
    for task, *savings in headline(leaderboard)[1:]:
        (row,) = [line for line in readme.splitlines() if line.startswith(f"| {task} |")]
        assert row.endswith(f"| {' | '.join(savings)} |")


def test_a_new_user_gets_onto_the_leaderboard_by_the_manual(command, workplace):
    text = (ROOT / "docs/benchmark.md").read_text("utf-8").split("\n## The protocol")[0]
    for name, code in re.findall(r"```python\n# (\S+)\n(.*?)```", text, re.DOTALL):
        Path(name).write_text(code)
    for line in re.findall(r"^railgym (.*?)(?: +#.*)?$", text, re.MULTILINE):
        command("", *shlex.split(line))
    table = sorted(Path("out").glob("leaderboard*/leaderboard.md"))[-1].read_text("utf-8")
    for track, name in ("central", "mine:CatchUp"), ("decentralised", "team:CatchUp"):
        board = table.split(f"### Metro-Regulation-v0: test, {track}")[1].split("###")[0]
        assert re.search(rf"\| \d+ \| {name} \| observations \| [5-9]\d\.\d\d ", board)
        assert "| ppo |" in board
