"""The `railgym` command, as a user meets it."""

import csv
import dataclasses
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from matplotlib.image import imread
from networks import document, line, steady, write_scenario

import railgym
from railgym.ids import TASK_MODULES
from railgym.policies import POLICIES
from railgym.scenario import bundled_names
from railgym.spreadsheets import as_text
from railgym.tasks import frequency

ENV = "Metro-DKRH-v0"
RUN = f"run {ENV} --scenario tiny --policy"
EVALUATE = f"evaluate {ENV} --scenario tiny --policy"
IMPORT = "import feed.zip --demand od.csv --out city"
OWN_POLICIES = """
import os
print("on import")

class Steady:
    action = [8]
    def __init__(self, env): pass
    def reset(self, seed=None): self.fallbacks = 0
    def __call__(self, observation):
        print("from Python")
        os.write(1, b"from below Python")
        self.fallbacks += 1
        return self.action

class Seer(Steady): clairvoyant = True
class Nothing(Steady): action = None
class Long(Steady): action = [8, 8]
class Nan(Steady): action = [float("nan")]
class Half(Steady): action = [7.5]
class Words(Steady): action = ["more"]
"""


@pytest.fixture(autouse=True)
def _workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "own", raising=False)
    write_scenario("tiny")
    Path("own.py").write_text(OWN_POLICIES)


def read_stops(folder):
    with Path(folder, "stops.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_version(command):
    assert command("--version") == f"railgym {railgym.__version__}\n"


def test_help_loads_no_heavy_package():
    code = "import sys, railgym.experiments.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numba", "matplotlib", "polars", "scipy", "highspy", "torch"} & set(loaded)


def test_list_names_every_environment_scenario_and_policy(command):
    words = set(command("list").split())
    assert {*TASK_MODULES, *bundled_names(), *(spec.name for spec in POLICIES)} <= words


def test_run_gives_the_ledger_and_the_cost_as_json(command):
    result = json.loads(command(f"{RUN} basic --seed 7 --no-noise --json"))
    assert " ".join(result) == (
        "env policy scenario seed cost cost_parts ledger decision_s fallbacks paper"
    )
    assert list(result.values())[:4] == [ENV, "basic", "tiny", 7]
    assert result["ledger"]["arrived"] == pytest.approx(0.5 * 7200)
    assert result["cost"] == pytest.approx(sum(result["cost_parts"].values()))
    assert 0 < result["decision_s"]["mean"] <= result["decision_s"]["max"]
    assert result["fallbacks"] == 0
    assert f"under basic: {result['cost']:,.0f}" in command(f"{RUN} basic --no-noise")


def test_the_papers_figures_come_from_the_stop_log(command, monkeypatch):
    def figures(simulation):
        return {"calls": len(simulation.plant.stop_log()), "undefined": float("nan")}

    task = dataclasses.replace(frequency.TASK, paper_figures=figures)
    monkeypatch.setattr(frequency, "TASK", task)
    result = json.loads(command(f"{RUN} basic --json"))
    assert result["paper"] == {"calls": result["ledger"]["calls"], "undefined": None}


def test_a_policys_prints_stay_out_of_the_json(command):
    assert json.loads(command(f"{RUN} own:Steady --json"))["fallbacks"] == 4


def test_stops_agree_with_the_ledger_and_are_never_overwritten(command):
    words = "run Metro-SkipStop-v0 --scenario tiny --policy random --json --out result"
    ledger, stops = json.loads(command(words))["ledger"], read_stops("result")
    assert " ".join(stops[0]) == (
        "line service station arrival_s departure_s scheduled_s boarded alighted load "
        "left_behind skipped"
    )
    assert len(stops) == ledger["calls"]
    for column, entry in ("boarded",) * 2, ("left_behind",) * 2, ("skipped", "skips"):
        assert sum(float(row[column]) for row in stops) == pytest.approx(ledger[entry])
    assert {row["station"] for row in stops if float(row["boarded"])} == {"A"}
    assert "result: already exists" in command(words, "--seed", 1, status=2)
    assert read_stops("result") == stops


def test_names_stay_text_in_the_terminal_and_in_a_spreadsheet(command):
    contents = document(line("=1+1", ["A", "西直门", 'C, "upper"']), name="[/bold] :train:")
    write_scenario("odd", contents, [steady("A", "西直门", 0.1)])
    assert "[/bold] :train:" in command(f"run {ENV} --scenario odd --policy basic --out result")
    stops = read_stops("result")
    assert {row["line"] for row in stops} == {"'=1+1"}
    assert {row["station"] for row in stops} == {"A", "西直门", 'C, "upper"'}
    assert Path("result/stops.csv").read_bytes().startswith(b"\xef\xbb\xbf")


def test_only_names_that_a_spreadsheet_would_change_get_an_apostrophe():
    for name in "=A1", "+x", "-x", "@x", "1-2", "4/5", "007", "1E5":
        assert as_text(name) == f"'{name}"
    for name in "13", "8N", "16th St.", "A-B":
        assert as_text(name) == name


@pytest.mark.slow
def test_evaluate_agrees_with_run_on_the_first_seed_and_the_last(command):
    own, basic = json.loads(command(f"{EVALUATE} own:Steady --policy basic --seeds 3-4 --json"))
    days = [json.loads(command(f"{RUN} own:Steady --json --seed {seed}")) for seed in (3, 4)]
    assert own["mean_cost"] == pytest.approx((days[0]["cost"] + days[1]["cost"]) / 2)
    assert own["saving_pct"] == pytest.approx(100 * (1 - own["mean_cost"] / basic["mean_cost"]))
    assert own["fallbacks"] == 8
    assert (basic["saving_pct"], basic["ci_low"], basic["ci_high"]) == (0, 0, 0)
    table = command(f"{EVALUATE} own:Steady --seeds 3-4")
    assert f"{own['saving_pct']:+.2f}%" in table
    assert f"{own['ci_low']:+.2f} to {own['ci_high']:+.2f}" in table


def test_one_seed_gives_no_interval(command):
    (result,) = json.loads(command(f"{EVALUATE} random --seeds 5 --json"))
    assert (result["ci_low"], result["ci_high"]) == (None, None)


@pytest.mark.slow
def test_clairvoyant_policies_are_listed_apart(command):
    honest, apart = command(f"{EVALUATE} own:Seer --policy random").split("Clairvoyant")
    assert "validation split" in honest
    assert "random" in honest
    assert "own:Seer" not in honest
    assert "own:Seer" in apart


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("run Metro-DKHR-v0 --policy basic", "Did you mean 'Metro-DKRH-v0'?"),
        ("speed Metro-DKHR-v0", "Did you mean 'Metro-DKRH-v0'?"),
        (f"run {ENV}", "--policy"),
        (f"run {ENV} --policy basic --scenario [/red]", "[/red]: no such folder"),
        (f"{RUN} basci", "Did you mean 'basic'?"),
        (f"{RUN} basic --seed -1", "--seed"),
        (f"{RUN} basic --out own.py/result", "cannot be written"),
        (f"{RUN} absent:Mine", "no module 'absent'"),
        (f"{RUN} own:Nothing", "Policy 'own:Nothing', seed 0, step 1: It returned None."),
        (f"{RUN} own:Long", "shape (2,)"),
        (f"{RUN} own:Nan", "NaN"),
        (f"{RUN} own:Half", "whole numbers"),
        (f"{RUN} own:Words", "must return an action in MultiDiscrete"),
        (f"{EVALUATE} basic --seeds 9-2", "Write 2-9."),
        (f"{EVALUATE} basic --seeds 1,2", "as in 0-19"),
        (f"{EVALUATE} basic --seeds 0-99999999999999999999", "too many"),
        (f"{IMPORT} --date 31/3/16 --start 7:00 --end 9:00", "--date: '31/3/16' is not a date"),
        (f"{IMPORT} --date 2016-03-31 --start 7am --end 9:00", "--start: '7am' is not a time"),
        (f"{IMPORT} --date 2016-03-31 --start 7:00 --end 9:00", "feed.zip"),
        (f"{EVALUATE} basic --split tset", "Did you mean 'test'?"),
        (f"{EVALUATE} basic --split test --seeds 1", "Leave out --split or --seeds"),
        (f"{EVALUATE} basic --actions", "Add --out"),
        (f"{EVALUATE} basic --time-limit 0", "above 0"),
        (f"{EVALUATE} basic --track local", "Unknown track"),
        (f"{EVALUATE} dkrh --track decentralised", "central track only"),
        (f"{EVALUATE} rule --name a --name b", "a --name for each"),
        (f"{EVALUATE} rule --name basic", "both named 'basic'"),
        (f"{EVALUATE} rule --out own.py/results", "cannot be written"),
        (f"{EVALUATE} absent.safetensors", "no such file"),
        (f"{RUN} basic --gif", "Add --out"),
        ("leaderboard tiny", "holds no finished result"),
        ("verify own.py", "not JSON"),
        ("demo --out tiny", "tiny: already exists"),
    ],
)
def test_a_mistake_gets_one_message(command, words, message):
    errors = command(words, status=2)
    assert message in errors
    assert errors.count("Error:") == 1


def test_a_bad_scenario_is_named_and_leaves_no_output(command):
    write_scenario("tiny", document(line(capacty=5)))
    errors = command(f"{RUN} basic --out result", status=2)
    assert "scenario.toml" in errors
    assert "Did you mean 'capacity'?" in errors
    assert not Path("result").exists()


def test_the_demo_compares_three_policies_and_keeps_earlier_pictures(command, monkeypatch):
    recipe = {"profile_start": "07:00", "profile": [1, 1]}
    write_scenario("short", document(end="08:00", demand=recipe))
    monkeypatch.setattr(frequency, "TASK", dataclasses.replace(frequency.TASK, scenario="short"))
    Path("out/demo").mkdir(parents=True)
    Path("out/demo/train-diagram.png").write_text("earlier")
    output = command("demo")
    assert {"basic", "dkrh", "dkrh-plus", "synthetic."} <= set(output.split())
    assert imread(output.split("Saved ")[1].strip()).std() > 0
    assert Path("out/demo/train-diagram.png").read_text() == "earlier"


@pytest.mark.skipif(
    not os.environ.get("RAILGYM_DATA"), reason="set RAILGYM_DATA to the folder of published feeds"
)
def test_bart_is_imported_and_runs(command, pytestconfig):
    data = pytestconfig.invocation_params.dir / os.environ["RAILGYM_DATA"] / "bart"
    words = "import --date 2016-03-31 --start 07:00 --end 10:00 --out bart --capacity 900 --demand"
    output = command(words, data / "mar31_16.xls", data / "bart-2016.zip")
    assumed, dropped = output.split("Assumed:")[1].split("Dropped:")
    assert "dwell" in assumed
    assert "424 trips" in dropped
    words = f"run {ENV} --scenario bart --policy basic --no-noise --json --out result"
    assert json.loads(command(words))["ledger"]["arrived"] == pytest.approx(111_859)
    stops = read_stops("result")
    assert len({row["station"] for row in stops}) == 45
    assert max(float(row["load"]) for row in stops) == pytest.approx(900)
