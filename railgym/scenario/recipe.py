"""Synthetic demand: a seeded gravity model, scaled to a stated peak load."""

import numpy as np

from ..errors import InputError
from .assignment import assign
from .clock import format_clock
from .demand import Demand, overlap_s
from .network import Network
from .routing import Routes
from .spec import RecipeSpec, ScenarioSpec

PERIOD_S = 1800.0
PAIR_SD = 0.25


def synthetic_demand(
    recipe: RecipeSpec, spec: ScenarioSpec, network: Network, routes: Routes
) -> Demand:
    """Trips run from homes to jobs, fewer the longer they take, and follow the origin's profile."""
    stations = network.stations
    homes = np.array([recipe.homes.get(name, 1.0) for name in stations])
    jobs = np.array([recipe.jobs.get(name, 1.0) for name in stations])
    # numpy promises that RandomState, unlike Generator, never changes its stream.
    scatter = np.random.RandomState(recipe.seed % 2**32).lognormal(0, PAIR_SD, (len(jobs),) * 2)
    pull = np.outer(homes, jobs) * np.exp(-routes.journey_s / recipe.trip_s) * routes.reachable
    profile_of = {
        name: recipe.line_profiles.get(line.name, recipe.profile)
        for line in reversed(spec.lines)
        for name in line.stations
    }
    trips = np.array([profile_of[name] for name in stations]).T[:, :, None] * pull * scatter

    room = (
        PERIOD_S * network.trains_per_s * np.array([x.capacity for x in spec.lines])[network.line]
    )
    peak = (assign(network, routes, trips).load / room).max()
    if peak == 0:
        raise InputError("demand: the recipe gives no trips. Raise its profile, homes or jobs.")
    trips *= recipe.peak_load / peak

    periods_s = recipe.profile_start - spec.start + PERIOD_S * np.arange(len(trips) + 1)
    window_s = -spec.warmup_s, float(spec.end - spec.start)
    if periods_s[0] >= window_s[1] or periods_s[-1] <= 0:
        covered = (format_clock(spec.start + time_s) for time_s in periods_s[[0, -1]])
        raise InputError(
            f"demand: the profile covers {' to '.join(covered)}, outside the scenario's hours. "
            "Move profile_start, or give a value for each half hour."
        )
    edges_s = np.unique([*window_s, 0.0, *np.clip(periods_s, *window_s)])
    within = overlap_s(edges_s, periods_s) / np.diff(edges_s)[:, None]
    return Demand(edges_s, np.tensordot(within, trips / PERIOD_S, axes=1))
