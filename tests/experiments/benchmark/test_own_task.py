"""A task in a user's own file, with its own observation and cost, through the command line."""

import csv
import json
import sys
from pathlib import Path

import minari
import pytest
from distributed import LocalCluster
from networks import document, line, steady, write_scenario

from railgym.experiments.benchmark.own_tasks import task_digest
from railgym.experiments.benchmark.results import find_results
from railgym.experiments.evaluation.episode import Runner
from railgym.scenario import load_scenario
from railgym.tasks import get_task

SOURCE = '''
import numpy as np

import railgym

PRICE, LIMIT = 3.0, 1e9


class Queues:
    extends = "local"
    features = {"train": ["queues"]}

    def __call__(self, view):
        queues = np.tanh(view.platforms["waiting"].sum(axis=1, keepdims=True) / 100)
        return {"train": [queues * view.trains["exists"]]}


def lateness(step):
    return np.minimum(step.changes["schedule_deviation_s"], LIMIT)


def cost(step):
    """Waiting, and lateness."""
    return step.weighted + PRICE * lateness(step)


TASK = railgym.Task(
    "lab/Mine-v1", "Mine", "small", {"wait_s": 0.01}, trains="run_dwell",
    observation=Queues(), cost=cost,
)


class CatchUp:
    def __init__(self, env):
        self.lateness = [name.endswith("/lateness") for name in env.unwrapped.feature_names]

    def reset(self, seed=None):
        pass

    def __call__(self, observation):
        return np.repeat(-observation[self.lateness], 2)
'''
EVALUATE = "evaluate mine:TASK --seeds 0-1 --workers 1 --actions"


@pytest.fixture(autouse=True)
def write(workplace, own_registry, monkeypatch):
    """Writes mine.py with some words replaced, as a new process would find it."""

    def write(*changes):
        source = SOURCE
        for old, new in changes:
            assert old in source
            source = source.replace(old, new)
        Path("mine.py").write_text(source)
        sys.modules.pop("mine", None)

    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    contents = document(line(stations="ABCD"), end="07:20", noise={"run_s": 15})
    write_scenario("small", contents, [steady("A", "D", 0.4)])
    write()
    yield write
    sys.modules.pop("mine", None)


def boards(folder):
    with (Path(folder) / "leaderboard.csv").open(encoding="utf-8-sig") as file:
        found = {}
        for row in csv.DictReader(file):
            found.setdefault((row["env"], row["days"]), set()).add(row["policy"])
    return found


@pytest.mark.slow
def test_it_is_trained_scored_verified_and_ranked(command, write):
    trained = command("train mine:TASK --rounds 2 --set days=4 --set width=8 --out run")
    assert "railgym evaluate mine:TASK --policy run/weights.safetensors" in " ".join(
        trained.split()
    )
    words = f"{EVALUATE} --policy run/weights.safetensors --name ours --policy mine:CatchUp"
    command(f"{words} --name catch-up --out results")
    results = {x.policy: x for x in find_results([Path("results")]).values()}
    assert all(result.has_score for result in results.values())
    for day in (day for result in results.values() for day in result.episodes):
        own = 0.01 * day.ledger["wait_s"] + 3 * day.ledger["schedule_deviation_s"]
        assert day.cost == pytest.approx(own)
    assert results["catch-up"].saving.pct > 0
    assert "3 confirmed" in command("verify results --task mine:TASK")

    # With another cost it is another task.
    write(("PRICE, LIMIT = 3.0", "PRICE, LIMIT = 4.0"))
    assert "other levers or another cost" in command("verify results --task mine:TASK", status=1)
    refusal = command(f"{EVALUATE} --policy rule --out results", status=2)
    assert "other levers or another cost" in " ".join(refusal.split())
    command(f"{EVALUATE} --policy rule --out dearer")

    # Without being told to, neither command imports it.
    Path("mine.py").write_text("open('imported', 'w').close()")
    sys.modules.pop("mine")
    assert "add --task mine:TASK" in " ".join(command("verify results", status=1).split())
    command("leaderboard results dearer --alone --out board")
    assert not Path("imported").exists()
    assert {env for env, _ in boards("board")} == {"lab/Mine-v1"}
    ranked = sorted(map(sorted, boards("board").values()))
    assert ranked == [["basic", "catch-up", "ours"], ["basic", "rule"]]

    file = next(Path("dearer").rglob("rule.json"))
    honest = json.loads(file.read_text())
    for forged in (
        {"env": "mine:TASK"},
        {"env": "mine:TASK", "task": None},
        {"env": "Metro-DKRH-v0"},
    ):
        file.write_text(json.dumps(honest | forged))
        assert "REJECTED" in command("verify", file, status=1)
        assert "Not ranked" in command("leaderboard --alone", file)
    assert not Path("imported").exists()


@pytest.mark.slow
def test_a_cluster_runs_it(command):
    with LocalCluster(
        n_workers=1, threads_per_worker=1, processes=True, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        words = "evaluate mine:TASK --seeds 0 --policy rule --track decentralised --json"
        (score,) = json.loads(command(f"{words} --scheduler {cluster.scheduler_address}"))
    assert score["mean_cost"] == pytest.approx(Runner("mine:TASK", "rule").run(0).cost)


@pytest.mark.slow
def test_it_is_run_collected_and_tuned(command, monkeypatch):
    episode = json.loads(command("run mine:TASK --policy rule --json --out day"))
    assert episode["cost_parts"]["hook"] == pytest.approx(
        3 * episode["ledger"]["schedule_deviation_s"]
    )
    assert "lab/Mine-v1" in Path("day/report.html").read_text(encoding="utf-8")
    assert json.loads(command("tune mine:TASK --generations 1"))

    monkeypatch.setenv("MINARI_DATASETS_PATH", str(Path("datasets").resolve()))
    command("collect mine:TASK --policy rule --seeds 0")
    dataset = minari.load_dataset("railgym/own-lab-mine-v1/rule-v0")
    env, (kept,) = dataset.recover_environment(), dataset
    assert (env.reset(seed=0)[0] == kept.observations[0]).all()
    assert kept.infos["cost"].sum() == pytest.approx(episode["cost"])


@pytest.mark.parametrize(
    ("old", "new", "is_same"),
    [
        ('"""Waiting, and lateness."""', "# Other words.\n", True),
        ("class CatchUp:", "class Renamed:", True),
        ("/ 100)", "/ 50)", True),
        ("1e9", "2e9", False),  # which no episode reaches
        ("np.minimum(", "np.fmin(", False),
        ('"wait_s": 0.01', '"wait_s": 0.02', False),
        ('trains="run_dwell"', 'trains="run_dwell", incidents=True', False),
        ('"run_dwell"', '"run_dwell_skip"', False),
        ("cost=cost", "cost=None", False),
    ],
)
def test_the_digest_follows_the_levers_and_the_cost_alone(write, old, new, is_same):
    before = task_digest(get_task("mine:TASK"), load_scenario("small"))
    write((old, new))
    assert (task_digest(get_task("mine:TASK"), load_scenario("small")) == before) == is_same


def test_the_digest_covers_a_file_that_the_cost_reads(write):
    write(("PRICE * lateness", "np.loadtxt('price') * lateness"))
    digests = set()
    for price in "12":
        Path("price").write_text(price)
        digests.add(task_digest(get_task("mine:TASK"), load_scenario("small")))
    assert len(digests) == 2


def test_a_cost_that_draws_numbers_is_refused(command, write):
    write(("PRICE * lateness", "np.random.random() * lateness"))
    assert "two costs" in " ".join(command("evaluate mine:TASK --policy rule", status=2).split())
