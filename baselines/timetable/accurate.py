"""The paper's accurate model (Section VI), which it takes from Wang et al. (2015).

Unlike the cycle model it follows each change of the arrival rates, and keeps every crowd and load
by destination. The trains' limits, (21) to (26), are the same.
"""

from dataclasses import dataclass

import numpy as np

from railgym.arrays import Floats, Ints
from railgym.plant import Plant
from railgym.scenario.routing import STAY

from ..present import Present
from .calls import NONE
from .connections import TIE_S
from .events import Paths, People, pull_back, run_events
from .flows import Riding, walking_groups
from .model import SETTLED, Model, Prediction
from .street import Rates
from .timing import NOW


@dataclass(frozen=True, eq=False, kw_only=True)
class AccurateModel(Model):
    paths: Paths
    queued: Floats  # by queue and destination: now
    rates: Rates  # by destination too
    # By event: it happens `delay_s` after this time in a plan.
    after: Ints
    delay_s: Floats

    def predict(self, plan: Floats) -> Prediction:
        people, boarded, staying = self._simulate(plan)
        waiting, made = people.waiting.sum(axis=1), self.connections.made(plan)
        return Prediction(plan, made, waiting, boarded, (waiting - boarded).clip(0.0), staying)

    def slope(self, at: Prediction, per_waiting: Floats, per_left_behind: Floats) -> Floats:
        people, is_full = self._simulate(at.plan)[0], at.left_behind > SETTLED
        crowd = np.maximum(at.waiting, SETTLED)
        mix, fitting = people.waiting / crowd[:, None], np.where(is_full, at.boarded / crowd, 1.0)
        costs = People(*map(np.zeros_like, people))
        prices = per_waiting * np.ones(len(crowd)), per_left_behind * np.ones(len(crowd))
        pull_back(self.paths, self._order(at.plan), mix, fitting, is_full, *prices, costs)

        # Whoever a later departure takes in would have come to the next call.
        per_person, earlier = costs.waiting.copy(), self.timing.earlier
        per_person[earlier[earlier != NONE]] -= costs.waiting[earlier != NONE]
        clock_s = self.rates.now_s + self.timing.departures_s(at.plan)
        period = np.searchsorted(self.rates.edges_s, clock_s, "right") - 1
        per_s = self.rates.per_s[period, self.calls.stop]
        slope = np.zeros_like(at.plan)
        self.timing.departures_s(slope)[:] = (per_person * per_s).sum(axis=1)
        return slope

    def _simulate(self, plan: Floats) -> tuple[People, Floats, Floats]:
        """The people, and by call how many board and how many stay on board."""
        timing = self.timing
        since_s = plan[timing.departure(timing.earlier)]
        periods_s = self.rates.periods_s(since_s, timing.departures_s(plan))
        newcomers = np.zeros((len(self.calls), self.queued.shape[1]))
        for period in np.flatnonzero(periods_s.any(axis=0)):
            newcomers += periods_s[:, period, None] * self.rates.per_s[period, self.calls.stop]
        people = People(self.queued.copy(), newcomers, np.zeros_like(newcomers))
        boarded, staying = np.zeros((2, len(self.calls)))
        run_events(self.paths, self._order(plan), people, boarded, staying)
        return people, boarded, staying

    def _order(self, plan: Floats) -> Ints:
        return np.argsort(plan[self.after] + self.delay_s, kind="stable")


def with_events(model: Model, plant: Plant, riding: Riding, present: Present) -> AccurateModel:
    """The accurate model of the same calls. `riding` has one queue for each stop."""
    calls, queues = model.calls, riding.queues
    on_board = np.zeros((len(calls), queues.shares.shape[1]))
    on_board[calls.train != NONE] = present.riders[calls.train[calls.train != NONE]]
    feeder, change = np.nonzero(calls.stop[:, None] == riding.change_from)
    _, due_s, walking_to, walkers = walking_groups(plant, riding)
    stays = plant.scenario.routes.on_arrival[calls.stop] == STAY
    # Three kinds of event: departures, groups still to get off, and groups that are walking now.
    paths = Paths(
        queue=np.concatenate([calls.stop, riding.change_to[change], walking_to]),
        brought_by=np.concatenate([calls.before, calls.before[feeder], np.full(len(due_s), NONE)]),
        known=np.vstack([on_board, on_board[feeder], walkers]),
        share=np.vstack([stays, riding.change_share[change], queues.shares[walking_to]]),
        capacity=np.ascontiguousarray(model.capacity),
    )
    departure = model.timing.departure(np.arange(len(calls)))
    walks_s = np.append(riding.change_walk_s[change], due_s - present.now_s)
    per_s = riding.entering_per_s[:, queues.platform] * queues.shares
    return AccurateModel(
        **vars(model),
        paths=paths,
        queued=(present.waiting + present.hall)[queues.platform] * queues.shares,
        rates=Rates(riding.edges_s, present.now_s, per_s, np.ones(len(queues.platform))),
        after=np.concatenate([departure, feeder, np.full(len(due_s), NOW)]),
        delay_s=np.append(np.zeros(len(calls)), walks_s - TIE_S),
    )
