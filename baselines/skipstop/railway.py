"""The parts of the model that stay the same throughout an episode."""

from dataclasses import dataclass

import numpy as np

from railgym.arrays import Array, Floats, Ints
from railgym.plant import Plant
from railgym.plant.records import Tables, table
from railgym.tasks.papers.skipstop import crowd_boundaries
from railgym.tasks.roles.trains import DWELL_CHOICES

from ..journeys import Journeys, trace_journeys
from .ratios import derive_ratios
from .records import FEED, SKIP, STOP
from .sharing import Sharing, survey_sharing


@dataclass(frozen=True, eq=False)
class Railway:
    """Arrays are by stop. The ratios have one more row, of zeros, for a train whose riders
    have already got off."""

    net: Tables
    journeys: Journeys
    edges_s: Floats  # of the demand's periods
    gathers: Floats  # by stop and destination: 1 where it keeps its platform's crowd for that
    entering_per_s: Floats  # by demand period and stop: into that crowd, from the street
    sharing: Sharing | None  # None where no lines share a platform
    stops: Array
    choices: Ints  # a bit for each choice that differs from those before it
    dwell_orders_s: Floats  # by stop and choice of a dwell
    dwells_s: Floats  # by stop and choice: expected
    mean_run_s: Floats  # of the leg out of the stop
    mean_along_s: Floats  # from the depot to the departure
    alighting: Floats
    changing: Floats
    feeds: Array


def survey(
    plant: Plant,
    *,
    skips: bool = True,
    transfers: bool = True,
    expects_delays: bool = True,
    slack_s: float = 0.0,
    walk_spread_s: float = 0.0,
) -> Railway:
    """The last three options are those of `OpenLoopSettings`. They act only with noise."""
    noisy = float(plant.state().clock["noisy"])
    # A group that changes trains is split evenly among these.
    walk_errors_s = np.unique(noisy * (slack_s + walk_spread_s * np.array([-1, 0, 1])))
    net, scenario = plant.tables, plant.scenario
    journeys = trace_journeys(scenario)
    platform = net.stops["platform"]
    home = np.unique(platform, return_index=True)[1][platform]
    gathers, entering_per_s = np.zeros_like(journeys.shares), np.zeros_like(journeys.entering_per_s)
    np.maximum.at(gathers, home, journeys.shares > 0)
    np.add.at(entering_per_s.T, home, journeys.entering_per_s.T)
    ratios = derive_ratios(scenario, gathers)
    pieces = len(walk_errors_s)
    feed = np.repeat(np.arange(len(ratios.walk_s) * transfers), pieces)
    feeds = table(
        FEED,
        len(feed),
        from_stop=ratios.from_stop[feed],
        to_stop=ratios.to_stop[feed],
        walk_s=np.maximum(0.0, ratios.walk_s[feed] + np.resize(walk_errors_s, len(feed))),
    )

    disturbed = noisy * expects_delays
    orders_s = _dwell_orders_s(net)
    dwells_s = _mean_dwells_s(net, orders_s, disturbed * net.settings["dwell_noise_s"])
    legs = net.legs[: len(net.stops)]
    run_delay_s = disturbed * net.settings["run_noise_s"] / 2 * (legs["km"] > 0)
    delay_s = dwells_s[:, 0] - net.stops["dwell_s"] + run_delay_s
    earlier_s = np.cumsum(delay_s) - delay_s
    drift_s = earlier_s - earlier_s[net.lines["first_stop"][net.stops["line"]]]
    differs = (orders_s != 0) | (np.arange(SKIP) == 0)
    offered = np.column_stack([differs, (net.stops["may_skip"] > 0) & skips])
    return Railway(
        net=net,
        journeys=journeys,
        edges_s=scenario.demand.edges_s,
        gathers=gathers,
        entering_per_s=entering_per_s,
        sharing=survey_sharing(scenario, feeds["to_stop"], ratios.bound_for[feed]),
        stops=_stops(net, home, feeds),
        choices=offered @ (1 << np.arange(SKIP + 1)),
        dwell_orders_s=orders_s,
        dwells_s=np.pad(dwells_s, [(0, 0), (0, 1)]),
        mean_run_s=legs["run_s"] + run_delay_s,
        mean_along_s=net.stops["departure_s"] + drift_s + delay_s - run_delay_s,
        alighting=np.pad(ratios.alighting, [(0, 1), (0, 0)]),
        changing=np.pad(ratios.changing[:, feed] / pieces, [(0, 1), (0, 0)]),
        feeds=feeds,
    )


def _dwell_orders_s(net: Tables) -> Floats:
    lines, dwell_s = net.lines[net.stops["line"]], net.stops["dwell_s"]
    least_s = np.maximum(lines["dwell_less_s"], lines["min_dwell_s"] - dwell_s)
    most_s = np.minimum(lines["dwell_more_s"], lines["max_dwell_s"] - dwell_s)
    shares = np.array(DWELL_CHOICES)
    return np.asarray(shares * np.where(shares < 0, -least_s[:, None], most_s[:, None]))


def _mean_dwells_s(net: Tables, orders_s: Floats, noise_s: float) -> Floats:
    """A disturbance is uniform up to `noise_s`, and cut off by the longest dwell."""
    dwells_s = net.stops["dwell_s"][:, None] + orders_s
    room_s = np.clip(net.lines["max_dwell_s"][net.stops["line"], None] - dwells_s, 0.0, noise_s)
    return np.asarray(dwells_s + room_s - room_s**2 / max(2 * noise_s, 1e-300))


def _stops(net: Tables, home: Ints, feeds: Array) -> Array:
    stops, index = net.stops, np.arange(len(net.stops))
    lines, platforms = net.lines[stops["line"]], net.platforms[stops["platform"]]
    unsafe_above, dangerous_above = crowd_boundaries(platforms["capacity"])
    return table(
        STOP,
        len(stops),
        first_feed=np.searchsorted(feeds["from_stop"], index, "left"),
        end_feed=np.searchsorted(feeds["from_stop"], index, "right"),
        dwell_s=stops["dwell_s"] + lines["layover_s"] * (index == lines["first_stop"]),
        along_s=stops["departure_s"],
        run_s=net.legs["run_s"][index],
        get_back_s=stops["get_back_s"],
        home=home,
        shares_platform=stops["shares_platform"],
        headway_s=np.where(stops["shares_platform"], platforms["headway_s"], lines["headway_s"]),
        min_headway_s=platforms["min_headway_s"],
        capacity=lines["capacity"],
        door_flow_per_s=lines["door_flow_per_s"],
        unsafe_above=unsafe_above,
        dangerous_above=dangerous_above,
        doors_wait_s=lines["max_dwell_s"] * net.settings["doors_wait"],
    )
