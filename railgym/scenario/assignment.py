"""Where trips go when every train has room and travel takes no time."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from .network import Network
from .routing import STAY, Routes


class Flows(NamedTuple):
    boarding: Floats  # by period, stop and destination
    load: Floats  # by period and stop: on board when the train leaves


def line_shares(network: Network, routes: Routes) -> Floats:
    """By stop and destination: the share of the platform's passengers that this line takes."""
    offered = routes.boards * network.trains_per_s[:, None]
    total = np.zeros((len(network.platform_stops), offered.shape[1]))
    np.add.at(total, network.platform, offered)
    return np.asarray(offered / np.maximum(total[network.platform], 1e-300))


def at_platforms(network: Network, routes: Routes, trips: Floats) -> Floats:
    """Move trips by period, origin and destination to their first platform."""
    periods, _, destinations = trips.shape
    entering = np.zeros((periods, len(network.platform_stops), destinations))
    entering[:, routes.entry_platform, np.arange(destinations)] = trips
    return entering


def assign(network: Network, routes: Routes, trips: Floats) -> Flows:
    """Follow trips by period, origin and destination through the network, one ride per round."""
    shares = line_shares(network, routes)
    waiting = at_platforms(network, routes, trips)
    boarding = np.zeros((len(trips), *shares.shape))
    load = np.zeros(boarding.shape[:2])
    negligible = 1e-12 * trips.sum()
    while waiting.sum() > negligible:
        boarders = waiting[:, network.platform] * shares
        boarding += boarders
        waiting[:] = 0.0
        for stops in network.line_stops:
            riders = np.zeros_like(boarders[:, 0])
            laps = 2 if network.next_stop[stops[-1]] == stops[0] else 1
            for stop in list(stops) * laps:
                goes = routes.on_arrival[stop]
                changing = np.flatnonzero(goes >= 0)
                waiting[:, goes[changing], changing] += riders[:, changing]
                riders = riders * (goes == STAY) + boarders[:, stop]
                boarders[:, stop] = 0.0
                load[:, stop] += riders.sum(axis=1)
    return Flows(boarding, load)
