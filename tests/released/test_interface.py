"""A program written against a release keeps working. These lists may grow, and never shrink."""

import inspect
from pkgutil import resolve_name

import pytest
import typer

from railgym.experiments.cli import app
from railgym.policies import policies_for
from railgym.tasks.fields import FIELDS

ARGUMENTS = {
    "railgym:make_policy": "name env",
    "railgym:make_agents": "name env",
    "railgym.scenario.importer:import_set": "feed date start end out demand",
    "railgym.experiments.fetching.fetch:fetch_city": "name source",
    "railgym:register_task": "task",
    "railgym:get_task": "env_id",
    "railgym:Task": (
        "id summary scenario weights paper_figures lines trains gates phase_s incidents "
        "observation cost disruptions"
    ),
    "railgym:parallel_env": "env_id",
    "railgym:aec_env": "env_id",
    "railgym.envs.single:MetroEnv": "task",
    "railgym.envs.single:MetroEnv.forecast": "seed noise",
    "railgym.envs.single:MetroEnv.ledger": "index",
    "railgym.envs.vector:MetroVectorEnv": (
        "task num_envs autoreset_mode max_episode_steps num_threads"
    ),
    "railgym.envs.multi:MetroParallelEnv": "task reward max_cycles",
    "railgym.envs.multi:MetroParallelEnv.split": "action",
    "railgym.envs.multi:MetroParallelEnv.join": "actions",
    "railgym.envs.multi:MetroParallelEnv.agent_features": "agent",
    "railgym.scenario:load_scenario": "source",
    "railgym.scenario.importer:import_scenario": (
        "feed date start end out demand routes capacity dwell_s encoding join part"
    ),
    "railgym.splits:Split.options": "env_id scenario",
    "railgym.plant:Plant": "scenario count noise incidents record_stops threads disruptions",
    "railgym.plant:Plant.reset": "keys chosen",
    "railgym.plant:Plant.order": "headways_s legs quotas holds_s turns",
    "railgym.plant:Plant.run": "until_s",
    "railgym.plant:Plant.branch": "count index",
    "railgym.plant:Plant.redraw": "keys noise",
    "railgym.render.train_diagram:save_train_diagram": "file scenario logs line",
    "railgym.agents.training:train": "env_id out changes scenario seed on_progress",
    "railgym.agents.training:resume": "folder on_progress",
    "railgym.agents.weights:load_weights": "file",
    "railgym.agents.weights:shipped_file": "env_id",
    "railgym.agents.vec_envs:CentralVecEnv": "env_id days",
    "railgym.agents.vec_envs:RoleVecEnv": "env_id role days team_share others relative twins",
    "railgym.experiments.evaluation:evaluate": (
        "env_id policies seeds scenario noise record_stops on_progress"
    ),
}
FLAGS = {
    "demo": "--out",
    "list": "",
    "run": "--policy --scenario --seed --split --track --no-noise --json --out --gif",
    "evaluate": (
        "--policy --scenario --split --seeds --track --out --name --actions --overwrite "
        "--time-limit --workers --scheduler --json"
    ),
    "leaderboard": "--out --alone",
    "verify": "--scenario --task",
    "import": (
        "--date --start --end --out --route --capacity --dwell --demand --entries --exits "
        "--exit-times --matrix-rows --demand-date --demand-hours --interval --aliases --alias "
        "--column --where --sheet --decimal --date-order --encoding --join --part --one-clock "
        "--all-dates --test --validation"
    ),
    "fetch": "--from --mirror --rebuild",
    "check": (
        "--out --json --exits --demand-date --demand-hours --interval --aliases --alias "
        "--column --where --sheet --decimal --date-order --encoding"
    ),
    "tune": "--scenario --generations --seed",
    "train": "--scenario --seed --algorithm --rounds --imitate --set --out --resume",
    "collect": "--policy --scenario --seeds --dataset",
    "reproduce": "--seeds --out --json",
    "speed": "--scenario --only --sumo --flatland --rounds --json",
}
POLICIES = {
    "Metro-DKRH-v0": (
        "basic random rule planner p-planner ppo mpc mpc-plus krh krh-plus dkrh dkrh-plus "
        "s-dkrh s-dkrh-plus p-dkrh p-dkrh-plus"
    ),
    "Metro-Regulation-v0": "basic random rule planner p-planner ppo dmpc cmpc dmpc-plus",
    "Metro-Inflow-v0": "basic random rule planner p-planner ppo sp dro ro dro-plus",
    "Metro-Timetable-v0": "basic random rule planner p-planner ppo milp smilp sqp milp-plus",
    "Metro-SkipStop-v0": "basic random rule planner p-planner ppo dadp sa ga dadp-plus",
    "Metro-Control-v0": "basic random rule planner p-planner ppo",
    "Metro-Disruption-v0": "basic random blind rule planner p-planner general",
}


@pytest.mark.parametrize("name", ARGUMENTS)
def test_arguments_keep_their_names_and_places_and_new_ones_are_optional(name):
    kept = ARGUMENTS[name].split()
    given = inspect.signature(resolve_name(name)).parameters.values()
    named = [x for x in given if x.name != "self" and x.kind != x.VAR_KEYWORD]
    assert [x.name for x in named[: len(kept)]] == kept
    assert all(x.default is not x.empty for x in named[len(kept) :])


@pytest.mark.parametrize("name", FLAGS)
def test_a_command_keeps_its_flags(name):
    parameters = typer.main.get_command(app).commands[name].params
    assert {flag for each in parameters for flag in each.opts} >= {*FLAGS[name].split()}


@pytest.mark.parametrize("env_id", POLICIES)
def test_a_task_keeps_its_policies(env_id):
    assert policies_for(env_id).keys() >= {*POLICIES[env_id].split()}


def test_hooks_and_tasks_keep_the_names_for_disruptions():
    assert FIELDS["trains"].keys() >= {"turns", "awaits_room"}
    assert FIELDS["stops"].keys() >= {"opens_s", "has_crossover"}
    assert resolve_name("railgym:TrainLever")["RUN_DWELL_SKIP_TURN"] == 5
