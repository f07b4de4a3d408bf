"""The `-plus` forms that retime trains have lighter defaults on a large scenario."""

import pytest

import railgym
from railgym.baselines.sizes import is_large
from railgym.envs.single import MetroEnv
from railgym.scenario import bundled_names, load_scenario


def test_of_the_bundled_scenarios_only_the_longest_episode_is_large():
    assert [x for x in bundled_names() if is_large(load_scenario(x))] == ["beijing-north"]


@pytest.mark.parametrize(
    ("task", "name", "option", "usual", "light"),
    [
        ("Regulation", "dmpc-plus", "horizon", 4, 3),
        ("Timetable", "milp-plus", "connections", 30, 0),
        ("SkipStop", "dadp-plus", "passes", 20, 8),
    ],
)
def test_a_given_option_wins_over_a_light_default(task, name, option, usual, light):
    def setting(scenario, **options):
        env = MetroEnv(f"Metro-{task}-v0", scenario=scenario)
        return getattr(railgym.make_policy(name, env, **options).settings, option)

    assert (setting("three-lines"), setting("beijing-north")) == (usual, light)
    assert setting("beijing-north", **{option: 5}) == 5


def test_given_cycles_win_over_the_light_horizon():
    env = MetroEnv("Metro-Timetable-v0", scenario="beijing-north")
    policy = railgym.make_policy("milp-plus", env, cycles=1)
    assert (policy.horizon_s, policy.interval_s) == (240, 240)
