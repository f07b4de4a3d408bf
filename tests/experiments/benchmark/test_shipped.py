"""The results that ship are whole, true and fresh, and the manual shows them."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from checkout import ROOT
from playing import learned_for

from railgym.experiments.benchmark.entries import env_options
from railgym.experiments.benchmark.results import SHIPPED, find_results, load_result
from railgym.experiments.benchmark.shipped import Batch, batches, make_results
from railgym.experiments.benchmark.verifying import verify
from railgym.experiments.evaluation.episode import RUNNERS
from railgym.experiments.evaluation.statistics import paired_saving
from railgym.experiments.leaderboard.markdown import manual_pages
from railgym.experiments.leaderboard.ranking import rank
from railgym.experiments.leaderboard.summary import headline
from railgym.ids import NEWEST_IDS
from railgym.policies import policies_for
from railgym.scenario.cities import CITIES

QUICK_S = 3.0
DISRUPTION = "Metro-Disruption-v0"


@pytest.fixture(scope="module")
def shipped():
    return list(find_results([SHIPPED]).values())


@pytest.mark.parametrize("env_id", NEWEST_IDS)
def test_every_shipped_policy_has_a_result_on_every_task(shipped, env_id):
    own = [x for x in shipped if x.env == env_id]
    tested = {x.policy: x.sees for x in own if (x.split, x.track) == ("test", "central")}
    assert tested == {name: spec.sees for name, spec in policies_for(env_id).items()}
    planned = {(x.split, x.track, p) for x in batches() if x.env == env_id for p in x.policies}
    assert {(x.split, x.track, x.policy) for x in own} == planned


@pytest.mark.slow
def test_verify_accepts_them(shipped, env_id):
    tested = [x for x in shipped if (x.env, x.split, x.track) == (env_id, "test", "central")]
    # An older version keeps the results that it was released with.
    later = "blind", "general"
    expected = [x for x in policies_for(env_id) if env_id in NEWEST_IDS or x not in later]
    assert {x.policy: verify(x) for x in tested} == dict.fromkeys(expected)


@pytest.mark.slow
def test_an_episode_of_each_cheap_row_comes_out_as_stored(shipped, env_id):
    def episode_s(result):
        return result.decision_s.mean * result.episodes[0].decisions

    checked = set()
    for result in shipped:
        limit_s = QUICK_S if (result.split, result.track) == ("test", "central") else QUICK_S / 10
        # blind's search comes before its first decision, and takes seconds.
        is_quick = episode_s(result) < limit_s and (result.policy != "blind" or limit_s == QUICK_S)
        if result.env == env_id and result.split not in CITIES and result.has_score and is_quick:
            rerun_last_episode(result)
            checked.add(result.policy)
    assert checked >= {"basic", "random", "rule", learned_for(env_id)}


def central(shipped, env_id, split):
    return [x for x in shipped if (x.env, x.split, x.track) == (env_id, split, "central")]


def rerun_last_episode(result):
    options, stored = env_options(result.env, result.split, None), result.episodes[-1]
    runner = RUNNERS[result.track](result.env, result.source, record_stops=True, **options)
    episode = runner.run(stored.seed)
    # Single-precision networks and solvers differ a little between processors.
    assert episode.cost == pytest.approx(stored.cost, rel=2e-3), result.entry
    if episode.paper:
        assert episode.paper["objective"] == pytest.approx(stored.paper_objective, rel=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("city", CITIES)
@pytest.mark.parametrize("env_id", NEWEST_IDS)
def test_a_fetched_city_gives_the_stored_results(shipped, env_id, city, real_cities):
    own = {x.policy: x for x in central(shipped, env_id, city)}
    assert verify(own["rule"]) is None
    for name in {"basic", "rule", "ppo", "general", "dkrh-plus"} & own.keys():
        rerun_last_episode(own[name])


@pytest.mark.parametrize("city", CITIES)
@pytest.mark.parametrize("env_id", NEWEST_IDS)
def test_our_controllers_hold_on_a_citys_test_dates(shipped, env_id, city):
    own = central(shipped, env_id, city)
    savings = [x.saving for x in own if x.policy in ("rule", "planner") or "-plus" in x.policy]
    assert len(savings) == 2 + (env_id not in ("Metro-Control-v0", DISRUPTION))
    assert min(savings).pct > -1
    assert max(savings).ci_low > 0


@pytest.mark.slow
def test_a_city_that_is_not_fetched_is_ranked_but_not_verified(command, tmp_path, monkeypatch):
    monkeypatch.setenv("RAILGYM_HOME", str(tmp_path / "empty"))
    file = SHIPPED / "Metro-DKRH-v0/taipei/basic.json"
    assert "`railgym fetch taipei`" in command("verify", file, status=1)
    command("leaderboard", file, "--out", tmp_path / "board")
    assert "Metro-DKRH-v0: taipei, central" in (tmp_path / "board/leaderboard.md").read_text(
        "utf-8"
    )


def test_the_manual_shows_todays_leaderboard(shipped):
    leaderboard = rank(shipped, [])
    assert not leaderboard.set_aside
    assert all(board.split for board in leaderboard.boards)
    for path, text in manual_pages(leaderboard).items():
        assert (ROOT / "docs" / path).read_text("utf-8") == text, path
    readme = re.sub(r"[`\[*†]|\]\([^)]*\)", "", (ROOT / "README.md").read_text("utf-8"))
    rows = headline(leaderboard).rows
    assert len(rows) == len(NEWEST_IDS) * (len(CITIES) + 1)
    assert "\n".join(f"| {' | '.join(cells)} |" for cells in rows) in readme


def test_every_result_on_a_papers_task_carries_its_objective(shipped):
    without = {x.env for x in shipped if x.paper_saving.pct is None}
    assert without == {"Metro-Control-v0", DISRUPTION}


@pytest.mark.slow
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


def test_disruption_leaves_room_above_its_rule_and_a_reason_to_foresee(shipped):
    own = {x.policy: x for x in central(shipped, DISRUPTION, "test")}
    best = max(x.saving.pct for x in own.values() if x.sees != "future")
    basic, planned, foreseen = (
        np.array([each.cost for each in own[x].episodes]) for x in ("basic", "planner", "p-planner")
    )
    added = paired_saving(basic - (planned - foreseen), basic)
    assert own["rule"].saving.pct <= 0.85 * best
    assert added.ci_low > 0
    rows = [
        f"| `{x}`'s share of the best saving | {own[x].saving.pct / best:.0%} |"
        for x in ("blind", "rule")
    ]
    points = "{:.1f} ({:.1f} to {:.1f})".format(*added)
    rows.append(f"| What seeing the future adds to `planner`, in points | {points} |")
    print(*rows, sep="\n")
    assert "\n".join(rows) in (ROOT / "docs/tasks/disruption.md").read_text("utf-8")


@pytest.mark.parametrize("city", CITIES)
def test_general_holds_on_cities_that_it_never_saw(shipped, city):
    beats_rule = near_best = 0
    for env_id in set(NEWEST_IDS) - {DISRUPTION}:
        savings = {x.policy: x.saving for x in central(shipped, env_id, city)}
        general = savings.pop("general")
        assert general.ci_high > 0
        beats_rule += general.pct > savings["rule"].pct
        near_best += general.pct >= 0.8 * max(savings.values()).pct
    assert beats_rule >= 4
    assert near_best >= 3


def test_making_results_adds_the_missing_and_keeps_those_of_another_version(tmp_path, monkeypatch):
    batch = Batch("Metro-DKRH-v0", "transfer", "central", ["basic", "random"])
    monkeypatch.setattr("railgym.experiments.benchmark.shipped.batches", lambda: [batch])
    folder, stored = tmp_path / "results/Metro-DKRH-v0/transfer", SHIPPED / "Metro-DKRH-v0/transfer"
    folder.mkdir(parents=True)
    old = re.sub(r'"railgym":"[^"]*"', '"railgym":"0.0.1"', (stored / "basic.json").read_text())
    (folder / "basic.json").write_text(old)
    make_results(tmp_path / "results")
    assert (folder / "basic.json").read_text() == old
    made, shipped = (load_result(x / "random.json").saving for x in (folder, stored))
    assert made == pytest.approx(shipped)
    assert [x.name for x in tmp_path.iterdir()] == ["results"]
