"""A user's task: what is refused, how it is found, and that every view and baseline takes it."""

import itertools
import re
import runpy
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pettingzoo
import pytest
from checkout import ROOT
from gymnasium.utils.env_checker import check_env
from networks import document, line, make_scenario, steady
from pettingzoo.test import parallel_api_test
from playing import play

import railgym
from railgym import InputError, Task
from railgym.agents.datasets import default_id
from railgym.agents.vec_envs import CentralVecEnv, RoleVecEnv
from railgym.baselines.rules.policy import tuned_gains
from railgym.envs.single import MetroEnv
from railgym.ids import first_version
from railgym.tasks import Simulation, get_task
from railgym.tasks.fields import FIELDS

EXAMPLES = ROOT / "examples"
USUAL = {
    "id": "Mine-v0",
    "summary": "",
    "scenario": "yizhuang",
    "weights": {"wait_s": 1, "ride_delay_s": 1},
    "trains": "run_dwell",
}
pytestmark = pytest.mark.usefixtures("own_registry")


@pytest.fixture
def example(monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLES)
    monkeypatch.delitem(sys.modules, "own_task", raising=False)
    return "own_task:TASK"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"id": "My task"}, "Write it as Holding-v0"),
        ({"id": "mine:Task-v0"}, "Write it as Holding-v0"),
        ({"id": "../Task-v0"}, "Write it as Holding-v0"),
        ({"trains": "none"}, "has no lever"),
        ({"trains": "rundwell"}, "Did you mean 'run_dwell'"),
        ({"trains": railgym.LineLever.HEADWAY}, "trains is <LineLever"),
        ({"gates": "no"}, "Give True or False"),
        ({"lines": "trains_per_step", "phase_s": 60}, "is discrete"),
        ({"trains": "none", "lines": "trains_per_step", "gates": True}, "is discrete"),
        ({"trains": "dwell_or_skip", "lines": "headway"}, "is discrete"),
        ({"trains": "dwell_or_skip", "gates": True}, "is discrete"),
        ({"trains": "none", "lines": "trains_per_step"}, "phase_s=1800"),
        ({"phase_s": 0}, "1 second or more"),
        ({"phase_s": float("nan")}, "1 second or more"),
        ({"phase_s": 600}, "before their orders"),
        ({"weights": {"wait": 1}}, "Did you mean 'wait_s'"),
        ({"weights": {"wait_s": float("inf")}}, "finite"),
        ({"weights": {}}, "has no cost"),
        ({"weights": 1}, "Give a dict"),
        ({"scenario": None}, "a name or a folder"),
    ],
)
def test_a_task_that_cannot_work_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        Task(**USUAL | changes)


def test_weights_from_a_function_are_checked_on_each_scenario():
    with pytest.raises(InputError, match="Did you mean 'wait_s'"):
        Simulation(Task(**USUAL | {"weights": lambda _: {"wait": 1}}))

    def uneven(scenario):
        return {"wait_s": 1} | ({} if scenario.name == "yizhuang" else {"skips": 1})

    task = Task(**USUAL | {"weights": uneven})
    env = railgym.parallel_env(task, scenario=["yizhuang", "line-15"])
    with pytest.raises(InputError, match="weighs other ledger entries on line-15"):
        env.reset(seed=1)


def workable_levers():
    for lines, trains, gates in itertools.product(railgym.LineLever, railgym.TrainLever, (0, 1)):
        levers = {"lines": lines, "trains": trains, "gates": bool(gates)}
        levers["phase_s"] = (
            600 if lines == railgym.LineLever.TRAINS_PER_STEP and not trains else None
        )
        try:
            yield pytest.param(Task(**USUAL | levers), id=f"{lines.name}-{trains.name}-{gates}")
        except InputError:
            continue


@pytest.fixture(scope="module")
def tiny(tmp_path_factory):
    contents = document(line(stations="ABCD", capacity=150), end="07:20", noise={"run_s": 10})
    return make_scenario(tmp_path_factory.mktemp("tiny"), contents, [steady("A", "D", 0.6)])


@pytest.mark.parametrize("task", [*workable_levers()])
@pytest.mark.parametrize("doors", ["timed", "wait"])
def test_the_general_policies_run_any_choice_of_levers(task, doors, tiny):
    if doors == "wait":  # other rules, and a cost that is all in a hook
        task = task.changed(weights={}, cost=lambda step: step.changes["wait_s"])
    env = MetroEnv(task, scenario=tiny.with_keys(doors=doors))
    is_discrete = task.phase_s or task.trains == railgym.TrainLever.DWELL_OR_SKIP
    assert isinstance(env.action_space, gym.spaces.MultiDiscrete) == bool(is_discrete)
    brief = {"blind": {"days": 0}, "planner": {"opening": 600, "budget": 0, "pairs": 2}}
    for name in "basic", "random", "rule", "blind", "planner":
        actions = play(env, railgym.make_policy(name, env, **brief.get(name, {})), steps=2)[1]
        assert all(map(env.action_space.contains, actions))


def test_no_weights_ship_for_it():
    railgym.register_task(Task(**USUAL))
    with pytest.raises(InputError, match="No weights of 'ppo' ship for Mine-v0"):
        railgym.make_policy("ppo", gym.make("Mine-v0"))


def test_the_rule_starts_from_the_gains_of_the_built_in_task_with_its_levers():
    ours, theirs = Task(**USUAL), get_task("Metro-Regulation-v0")
    assert tuned_gains(Simulation(ours)) == tuned_gains(Simulation(theirs))


@pytest.mark.parametrize("taken", ["Metro-DKRH-v0", "Metro-DKRH-v7", "metro-dkrh", "CartPole-v1"])
def test_an_id_that_is_taken_is_refused(taken):
    with pytest.raises(InputError, match="Give yours another"):
        railgym.register_task(Task(**USUAL | {"id": taken}))
    assert get_task("Metro-DKRH-v0").lines


@pytest.mark.parametrize(
    ("own_id", "first", "dataset"),
    [
        ("Hold-v3", "Hold-v0", "own-hold-v3"),
        ("lab/Hold-very.much-v1", "lab/Hold-very.much-v0", "own-lab-hold-very-much-v1"),
        ("Unversioned", "Unversioned-v0", "own-unversioned"),
    ],
)
def test_any_gymnasium_id_works_in_every_registry(own_id, first, dataset):
    railgym.register_task(task := Task(**USUAL | {"id": own_id}))
    envs = gym.make(own_id), gym.make_vec(own_id, 2)
    envs += pettingzoo.make("parallel", own_id), pettingzoo.make("aec", own_id)
    assert all(env.unwrapped.simulation.task is task for env in envs)
    assert first_version(own_id) == first
    assert default_id(own_id, "rule") == f"railgym/{dataset}/rule-v0"


@pytest.mark.filterwarnings("error")
def test_a_task_that_is_registered_again_takes_the_earlier_ones_place():
    for weight in 1, 2:
        railgym.register_task(Task(**USUAL | {"weights": {"wait_s": weight}}))
        assert gym.make("Mine-v0").unwrapped.cost_weights == {"wait_s": weight}


@pytest.mark.parametrize("scenario", [None, ["yizhuang", "line-15"]])
def test_a_task_in_a_file_keeps_every_views_contract(example, scenario):
    task = get_task(example)
    assert get_task(task.id) is task is get_task(f"own_task:{task.id}")
    check_env(gym.make(task.id, scenario=scenario).unwrapped, skip_render_check=True)
    parallel_api_test(railgym.parallel_env(example, scenario=scenario, reward="local"), 5)
    width = len(railgym.parallel_env(example).agent_features("train_0"))
    assert width == 2 + len(railgym.parallel_env("Metro-Regulation-v0").agent_features("train_0"))
    for env in CentralVecEnv(example, 2), RoleVecEnv(example, "train", 2):
        env.reset()
        observations, rewards, *_ = env.step(np.zeros((env.num_envs, *env.action_space.shape)))
        assert observations.shape[1] % width == 0
        assert rewards.sum() < 0


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("own_task:TSK", "Did you mean 'TASK'"),
        ("own_task:fair_cost", "Name a railgym.Task"),
        ("no_such_file:TASK", "no module 'no_such_file'"),
        ("folder/own_task.py:TASK", "write it as module:NAME"),
        ("Unheard-v0", "Name a task of your own as module:NAME"),
    ],
)
@pytest.mark.usefixtures("example")
def test_a_task_that_cannot_be_found_is_explained(source, message):
    with pytest.raises(InputError, match=message):
        get_task(source)


def test_the_top_level_loads_what_is_slow_only_when_it_is_asked_for():
    code = "import sys, railgym; print('numba' in sys.modules or 'pydantic' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
    assert all(getattr(railgym, name) and name in dir(railgym) for name in railgym.__all__)
    (score,) = railgym.evaluate(Task(**USUAL), ["basic"], [0]).scores
    assert score.saving.pct == 0


def test_the_manual_runs_and_names_every_field():
    text = (EXAMPLES.parent / "docs/extending.md").read_text(encoding="utf-8")
    for block in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(block, {})
    fields = {name for table in FIELDS if table != "ledger" for name in FIELDS[table]}
    assert {name for name in fields if f"`{name}`" not in text} == set()


def test_the_example_scores_the_rule_above_chance(capsys):
    runpy.run_path(str(EXAMPLES / "own_task.py"), run_name="__main__")
    random, rule = map(float, re.findall(r": (-?[\d.]+)%", capsys.readouterr().out))
    assert random < 0 < rule
