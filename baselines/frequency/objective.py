"""What a plan costs in the model: the paper's objective, or ours. Both are in passenger-seconds."""

from dataclasses import dataclass

import numpy as np

from railgym.arrays import Bools, Floats, Ints
from railgym.scenario import Scenario

from ..journeys import Journeys
from .model import Model, Prediction


@dataclass(frozen=True, eq=False)
class Objective:
    """Prices by cell."""

    per_left: Floats
    per_rider: Floats  # on board when the trains leave
    per_transfer: Floats
    per_train: Floats
    between_trains: Floats  # by line, phase and number of trains: convex in the last

    def cost(
        self, model: Model, plan: Ints, flows: Prediction, lines: Bools | None = None
    ) -> float:
        """The cost that arises on `lines`, by default on all."""
        by_cell = (
            self.per_left * flows.left
            + self.per_rider * (flows.staying + flows.boarded)
            + self.per_transfer * flows.transfers
            + self.per_train * flows.trains
        )
        waits = np.take_along_axis(self.between_trains, plan[:, :, None], axis=2).sum(axis=(1, 2))
        by_line = np.bincount(model.line, by_cell) + waits
        return float(by_line.sum() if lines is None else by_line[lines].sum())


def published(scenario: Scenario, model: Model, km_price: float, cost_to_go: bool) -> Objective:
    """Equations (19) and (20), and if asked the cost-to-go (30)."""
    network, windows = scenario.network, model.windows
    per_left = windows.lengths_s
    # Without a cost-to-go the last queue costs a phase, like the others. Were it free, the last
    # phase would do best to carry nobody.
    if cost_to_go:
        remaining_s = np.where(scenario.routes.boards, scenario.routes.remaining_s, 0.0)
        per_left[:, -1] = (model.mix[:, -1] * remaining_s).sum(axis=1)
    width = windows.shape[1]
    return Objective(
        per_left=per_left.ravel(),
        per_rider=np.repeat(network.run_s * ~network.ends_run, width),
        per_transfer=np.repeat(network.walk_s, width),
        per_train=np.repeat(km_price * network.distance_m / 1000, width),
        between_trains=np.zeros((*model.most_trains.shape, model.most_trains.max() + 1)),
    )


def experienced(
    scenario: Scenario,
    journeys: Journeys,
    model: Model,
    km_price: float,
    plan: Ints,
    comers: Floats,
) -> Objective:
    """The task's own cost. `comers`, by cell, and the other lines' trains are those of `plan`."""
    network, windows = scenario.network, model.windows
    lengths_s = windows.lengths_s
    # A queue grows and shrinks evenly within a window. After the last it waits half as long again.
    after_s = np.where(
        lengths_s[:, -1] < windows.phase_s, 1 / network.trains_per_s, windows.phase_s
    )
    per_left = (lengths_s + np.column_stack([lengths_s[:, 1:], after_s])) / 2
    km_in = np.zeros(network.stop_count)  # the plant books kilometres on arrival
    np.add.at(km_in, network.next_stop[~network.ends_run], network.distance_m[~network.ends_run])
    return Objective(
        per_left=per_left.ravel(),
        per_rider=np.zeros(per_left.size),
        per_transfer=np.zeros(per_left.size),
        per_train=np.repeat(km_price * km_in / 1000, windows.shape[1]),
        between_trains=_between_trains(scenario, journeys, model, plan, comers),
    )


def _between_trains(
    scenario: Scenario, journeys: Journeys, model: Model, plan: Ints, comers: Floats
) -> Floats:
    """Half a headway for everyone. On shared track, of all the lines that would do for them."""
    network, windows = scenario.network, model.windows
    ahead = slice(-windows.phases, None)  # the windows of trains still to be sent
    comers = comers.reshape(windows.shape)[:, ahead]
    own = np.arange(model.most_trains.max() + 1.0)
    waits = np.zeros((*plan.shape, len(own)))
    for stop in np.flatnonzero(~network.ends_run):
        sharing = network.platform_stops[network.platform[stop]]
        people, others = comers[stop, :, None], np.zeros((windows.phases, 1))
        if len(sharing := sharing[sharing != stop]):
            taken = scenario.routes.boards[stop]
            people = people * model.mix[stop, ahead][:, taken] / journeys.shares[stop, taken]
            lag = np.round(
                (windows.from_depot_s[stop] - windows.from_depot_s[sharing]) / windows.phase_s
            )
            phase = np.clip(np.arange(windows.phases)[:, None] + lag, 0, windows.phases - 1)
            others = (
                plan[network.line[sharing], phase.astype(int)]
                @ scenario.routes.boards[sharing][:, taken]
            )
        # With no train at all the queue's own cost takes over; a half keeps the curve convex.
        trains = np.maximum(others[:, :, None] + own, 0.5)
        waits[network.line[stop]] += (people[:, :, None] * windows.phase_s / 2 / trains).sum(axis=1)
    return waits
