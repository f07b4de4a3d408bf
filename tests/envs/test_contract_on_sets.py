"""The other files' tests, with every env made on a set whose members differ in size and demand."""

# ruff: noqa: F401
from functools import partial

import gymnasium as gym
import pytest
from sets import write_set
from test_copies import test_a_copy_made_mid_episode_goes_on_identically
from test_libraries import (
    test_a_bad_action_raises_and_changes_nothing,
    test_an_action_beyond_its_space_is_clipped,
    test_every_observed_value_has_its_own_name,
    test_gymnasium_finds_no_fault,
    test_masks_mark_the_actions_that_are_ignored_or_clipped,
    test_pettingzoo_finds_no_fault_in_the_parallel_view,
    test_pettingzoo_finds_no_fault_in_the_turn_based_view,
    test_stable_baselines_finds_no_fault,
)
from test_observations import (
    test_a_forecast_with_the_episodes_own_seed_is_not_its_future,
    test_redrawn_chance_changes_no_observation_or_forecast,
    test_time_left_runs_from_one_to_nothing,
)
from test_seeds import (
    test_a_used_env_after_a_seeded_reset_equals_a_fresh_one,
    test_all_64_bits_of_a_seed_count,
    test_every_policy_meets_the_same_arrivals,
    test_global_random_state_is_untouched,
    test_resets_without_a_seed_go_on_to_new_episodes_repeatably,
)
from test_views import (
    test_a_batch_equals_single_envs_across_autoresets,
    test_frames_need_no_display,
    test_rewards_and_cost_parts_sum_to_the_ledgers_cost,
    test_the_parallel_view_agrees_with_the_single_one,
    test_the_turn_based_view_agrees_on_cost_and_on_both_ends,
)

import railgym
from railgym.ids import NEWEST_IDS
from railgym.scenario import load_scenario


@pytest.fixture(scope="module")
def members_by_length(town, tmp_path_factory):
    """The smaller network comes first, so seed 0 picks it. The last has fewer hours."""
    folders = {"short": town, "long": write_set(tmp_path_factory.mktemp("long"), end="12:00")}
    return {
        length: [load_scenario(folder / "sun"), load_scenario(folder / "mon"), "yizhuang"]
        for length, folder in folders.items()
    }


@pytest.fixture(params=NEWEST_IDS)
def env_id(request, monkeypatch, members_by_length):
    # The tests take ten steps, and DKRH's are half an hour long.
    members = members_by_length["long" if request.param == "Metro-DKRH-v0" else "short"]
    made = []

    def on_the_set(make, *arguments, **options):
        made.append(make(*arguments, **options | {"scenario": members}))
        return made[-1]

    makers = (gym, "make"), (gym, "make_vec"), (railgym, "parallel_env"), (railgym, "aec_env")
    for library, name in makers:
        monkeypatch.setattr(library, name, partial(on_the_set, getattr(library, name)))
    yield request.param
    assert made[0].unwrapped.scenario_set
