"""Result files: how they are read, verified and ranked."""

import copy
import csv
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from networks import write_scenario

from railgym import InputError
from railgym.experiments.benchmark.actions import Actions
from railgym.experiments.benchmark.entries import plan_entries
from railgym.experiments.benchmark.results import joined, load_result
from railgym.experiments.benchmark.running import run_entries
from railgym.experiments.benchmark.verifying import verify
from railgym.experiments.leaderboard.cells import COLUMNS, MORE_COLUMNS
from railgym.experiments.leaderboard.markdown import as_markdown
from railgym.experiments.leaderboard.ranking import rank

ENV = "Metro-DKRH-v0"
SEEDED = settings(derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))


@pytest.fixture(scope="module")
def documents(tmp_path_factory):
    """The test split of three policies on a tiny line, as parsed JSON."""
    folder = tmp_path_factory.mktemp("made")
    tiny = str(write_scenario(folder / "tiny"))
    run_entries(
        plan_entries(ENV, ["rule", "random"], "test", scenario=tiny, actions=True), out=folder
    )
    return {file.stem: json.loads(file.read_text()) for file in folder.rglob("*.json")}


@pytest.fixture
def edited(documents, tmp_path):
    """A result after an edit. With `cover`, its score is made to agree with its episodes."""

    def load(name="random", edit=lambda _: None, cover=False):
        document = copy.deepcopy(documents[name])
        edit(document)
        file = tmp_path / f"{name}.json"
        file.write_text(json.dumps(document))
        if cover:
            joined([load_result(file)]).save(file)
        return load_result(file)

    return load


def scale(key, factor):
    return lambda document: document["episodes"][7].update(
        {key: document["episodes"][7][key] * factor}
    )


def fail_the_worst_day(document):
    worst = max(document["episodes"], key=lambda day: day["cost"])
    document["episodes"].remove(worst)
    document["failures"].append({"seed": worst["seed"], "cause": "Too hard"})


def places(leaderboard):
    return [[(row.rank, row.name) for row in board.rows] for board in leaderboard.boards]


@SEEDED
@given(
    st.sampled_from(["i8", "f4", "f8"]).flatmap(
        lambda kind: arrays(kind, (3, 2), elements={"min_value": -(2**24), "max_value": 2**24})
    )
)
def test_stored_actions_lose_nothing(actions):
    stored = Actions.model_validate_json(Actions.of(actions).model_dump_json())
    assert np.array_equal(stored.unpack(), actions)


def test_verify_never_runs_the_policy(edited, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    Path("trap.py").write_text("open('sprung', 'w')")
    edited(edit=lambda document: document.update(source="trap:Policy"))
    assert "1 confirmed" in command("verify random.json")
    assert "Saved" in command("leaderboard random.json --alone")
    assert not Path("sprung").exists()


@pytest.mark.parametrize(
    ("edit", "cover", "fault"),
    [
        (lambda x: x["score"].update(saving_pct=50.0), False, "score does not follow"),
        (lambda x: x["score"].update(ci_low=50.0), False, "score does not follow"),
        (scale("cost", 0.9999), False, "score does not follow"),
        (scale("cost", 0.9999), True, "2007: cost is given as"),
        (scale("basic_cost", 1.0001), True, "basic_cost is given as"),
        (lambda x: x["episodes"][0]["ledger"].update(wait_s=1), True, "wait_s is given as 1,"),
        (scale("paper_objective", 0.9999), False, "2007: paper_objective is given as"),
        (scale("basic_paper_objective", 1.0001), False, "basic_paper_objective is given as"),
        (lambda x: x["episodes"][0].update(paper_objective=None), False, "only half"),
        (lambda x: x["episodes"].pop(3), True, "does not hold each"),
        (lambda x: x["episodes"].append(x["episodes"][0]), True, "does not hold each"),
        (lambda x: (x["episodes"].pop(), x["seeds"].update(last=1000002018)), True, "not those"),
        (lambda x: x["episodes"][0].update(actions=None), True, "actions are missing"),
        (lambda x: x["episodes"][0]["actions"].update(data="AAAA"), True, "damaged"),
        (lambda x: x["episodes"][0]["actions"].update(shape=[10**9, 1]), True, "shape"),
        (lambda x: x["episodes"][0]["actions"].update(shape=[2, 2]), True, "2 actions for 4"),
        (lambda x: x["scenario"].update(source="yizhuang"), True, "another version of the scen"),
        (lambda x: x["scenario"].update(source="gone"), True, "--scenario"),
        (lambda x: x.update(env="Metro-DKRH-v1"), True, "env version"),
    ],
)
def test_verify_rejects_an_edit(edited, tmp_path, command, edit, cover, fault):
    edited(edit=edit, cover=cover)
    said = command("verify", tmp_path / "random.json", status=1)
    assert "REJECTED" in said
    assert fault in said


def test_a_result_without_actions_is_not_confirmed(edited, tmp_path, command):
    edited(edit=lambda document: document.update(holds_actions=False))
    assert "not confirmed" in command("verify", tmp_path, status=1)


def test_a_later_format_asks_for_an_upgrade(edited):
    with pytest.raises(InputError, match=r"format 3.*Upgrade"):
        edited(edit=lambda document: document.update(format=3))


@settings(SEEDED, max_examples=150)
@given(data=st.data())
def test_a_damaged_file_gives_a_verdict_or_a_clear_error(edited, data):
    odd = st.sampled_from([None, -1, 0, 1e308, 10**30, float("nan"), "", "<b>", [], {}, True])

    def damage(node):
        key = data.draw(st.sampled_from(list(node) if isinstance(node, dict) else range(len(node))))
        if isinstance(node[key], dict | list) and node[key] and data.draw(st.integers(0, 4)):
            damage(node[key])
        elif data.draw(st.integers(0, 4)):
            node[key] = data.draw(odd)
        else:
            del node[key]

    try:
        result = edited(edit=damage)
    except InputError:
        return
    assert verify(result) or result.saving == edited().saving
    assert "<b>" not in as_markdown(rank([], [result]))


def test_policies_stand_by_their_saving_and_basic_stands_once(edited):
    results = [edited(name) for name in ("random", "basic", "rule", "basic")]
    cost = {x.policy: sum(day.cost for day in x.episodes) for x in results}
    cheapest_first = list(enumerate(sorted(cost, key=cost.get), start=1))
    assert places(rank(results[:2], results[2:])) == [cheapest_first]


def test_failing_on_a_hard_episode_gives_no_rank(edited):
    leaderboard = rank([edited("basic")], [edited("rule", fail_the_worst_day, cover=True)])
    assert places(leaderboard) == [[(1, "basic"), (None, "rule")]]
    assert "rule: Failed on 1 of 20 episodes" in as_markdown(leaderboard)


@pytest.mark.parametrize(
    ("edit", "said"),
    [
        (lambda x: x.update(sees="future"), "| future |"),
        (scale("basic_cost", 2), "costs for basic differ"),
        (lambda x: x["episodes"][0].update(max_decision_s=1801), "protocol allows 1800 s"),
    ],
)
def test_what_breaks_the_protocol_is_listed_but_not_ranked(edited, edit, said):
    leaderboard = rank([edited("basic")], [edited("rule", edit, cover=True)])
    assert places(leaderboard) == [[(1, "basic"), (None, "rule")]]
    assert said in as_markdown(leaderboard)


@pytest.mark.parametrize(
    "edit",
    [
        lambda x: x.update(env="Metro-DKRH-v1"),
        lambda x: x.update(track="decentralised"),
        lambda x: x["scenario"].update(digest="0" * 16),
        lambda x: x["episodes"].pop(),
    ],
    ids=["env version", "track", "scenario", "fewer days"],
)
def test_only_like_is_ranked_with_like(edited, edit):
    leaderboard = rank([edited("basic")], [edited("rule", edit, cover=True)])
    assert [(1, "basic")] in places(leaderboard)
    assert "rule" in as_markdown(leaderboard).split("## Columns")[1]


@pytest.mark.parametrize(
    ("factors", "mark"),
    [
        ({"ride_s": 0.9}, 1),
        ({"ride_s": 0.9, "train_km": 0.8, "energy_kwh": 0.7}, 1),
        ({"ride_s": 0.9, "train_km": 1.02}, 0),
        ({"ride_s": 0.9, "energy_kwh": 1.02}, 0),
        ({"ride_s": 1.1, "train_km": 0.8}, 0),
        ({}, 0),
    ],
)
def test_shorter_journeys_with_no_more_running_are_marked(edited, factors, mark):
    def scale(document):
        document.update(policy="scaled", source="scaled")
        for day in document["episodes"]:
            for entry, factor in factors.items():
                day["ledger"][entry] *= factor
            for entry in "km", "kwh":
                whole = "train_km" if entry == "km" else "energy_kwh"
                day["ledger"][f"unfinished_{entry}"] *= factors.get(whole, 1)

    timetable = edited("basic")
    (board,) = rank([timetable], [edited("basic", scale)]).boards
    (row,) = [x for x in board.rows if x.name == "scaled"]
    cells = {column.key: column.of(row) for column in (*COLUMNS, *MORE_COLUMNS)}
    saved_s = (1 - factors.get("ride_s", 1)) * timetable.mean("ride_s") / timetable.mean("arrived")
    assert cells["shorter_at_no_cost"] == mark
    assert cells["journey_change_s"] == pytest.approx(-saved_s, abs=1e-6)
    assert cells["train_km_change_pct"] == pytest.approx(100 * factors.get("train_km", 1) - 100)
    assert cells["energy_change_pct"] == pytest.approx(100 * factors.get("energy_kwh", 1) - 100)


def test_the_tables_figures_are_those_of_the_episodes(edited, documents, tmp_path, command):
    edited("rule", lambda document: document.update(policy="=1+1"))
    command("leaderboard --alone --out", tmp_path / "board", tmp_path / "rule.json")
    with (tmp_path / "board/leaderboard.csv").open() as file:
        (row,) = csv.DictReader(file)
    days = documents["rule"]["episodes"]
    total = {key: sum(day["ledger"][key] for day in days) for key in days[0]["ledger"]}
    papers = {key: sum(x[key] for x in days) for key in days[0] if key.endswith("objective")}
    expected = {
        "saving_pct": 100 - 100 * sum(x["cost"] for x in days) / sum(x["basic_cost"] for x in days),
        "paper_saving_pct": 100 - 100 * papers["paper_objective"] / papers["basic_paper_objective"],
        "ci_high": documents["rule"]["score"]["ci_high"],
        "mean_wait_s": total["wait_s"] / total["arrived"],
        "mean_journey_s": sum(total[f"{x}_s"] for x in ("wait", "walk", "ride")) / total["arrived"],
        "train_km": total["train_km"] / 20,
        "left_behind": total["left_behind"] / 20,
        "energy_kwh": total["energy_kwh"] / 20,
        "decision_s": sum(day["mean_decision_s"] for day in days) / 20,
    }
    assert {key: float(row[key]) for key in expected} == pytest.approx(expected)
    assert row["policy"] == "'=1+1"


def test_a_result_holds_the_objective_that_a_run_reports(documents, command):
    stored, scenario = documents["rule"]["episodes"][3], documents["rule"]["scenario"]["source"]
    for policy, key in ("rule", "paper_objective"), ("basic", "basic_paper_objective"):
        words = f"run {ENV} --json --policy {policy} --seed {stored['seed']} --scenario"
        assert json.loads(command(words, scenario))["paper"]["objective"] == stored[key]
    assert stored["paper_objective"] != stored["basic_paper_objective"]


def test_a_result_whose_scenario_was_renamed_is_rejected(workplace, command):
    command("evaluate Metro-DKRH-v0 --scenario tiny --seeds 0 --policy rule --actions --out named")
    (file,) = Path("named").rglob("rule.json")
    assert "1 confirmed" in command("verify", file)
    file.write_text(file.read_text().replace('"name": "tiny"', '"name": "paris"'))
    assert "named 'paris', but tiny is 'tiny'" in command("verify", file, status=1)
