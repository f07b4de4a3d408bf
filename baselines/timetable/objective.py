"""What a plan costs: the paper's objective (28), or the task's own cost made piecewise linear."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from railgym.arrays import Floats, Ints
from railgym.plant.energy import RIDER_KW, TRAIN_KW
from railgym.scenario import Scenario
from railgym.tasks import Simulation

from ..present import Present
from ..queues import Queues
from .calls import NONE
from .flows import Riding
from .model import Model, Prediction
from .timing import NOW, Spans

# (28) leaves most times free. A second off the timetable counts as this many passengers.
_TIE_BREAK = 1e-3
# A curve is sampled most finely around the reference, which the next plan refines again.
_KNOTS_S = np.array([-np.inf, -70, -28, -11, -4, 0, 4, 11, 28, 70, np.inf])
_LONGEST_GAP_S = 3600.0  # stands for a break in the service


class Curves(NamedTuple):
    """Convex piecewise-linear costs, each of the time from one event of a plan to another."""

    start: Ints
    end: Ints
    knots_s: Floats  # by curve and knot, over all that the span can be
    costs: Floats

    @property
    def slopes(self) -> Floats:
        return np.asarray(np.diff(self.costs) / np.maximum(np.diff(self.knots_s), 1e-6))

    def of(self, plan: Floats) -> float:
        span_s = plan[self.end] - plan[self.start]
        along_s = np.clip(span_s[:, None] - self.knots_s[:, :-1], 0.0, np.diff(self.knots_s))
        return float(self.costs[:, 0].sum() + (self.slopes * along_s).sum())


@dataclass(frozen=True, eq=False)
class Objective:
    """In passenger-seconds."""

    per_waiting: Floats  # by call
    per_left_behind: Floats
    per_second: Floats  # by time in a plan
    per_made: Floats  # by link
    per_close_s: Floats  # by link: for each second by which it is closer than `margin_s`
    margin_s: float = 0.0
    curves: tuple[Curves, ...] = ()
    constant: float = 0.0

    def of(self, model: Model, at: Prediction) -> float:
        links = model.connections
        close_s = links.is_open * np.maximum(self.margin_s - np.abs(links.slack_s(at.plan)), 0.0)
        return float(
            self.per_waiting @ at.waiting
            + self.per_left_behind @ at.left_behind
            + self.per_second @ at.plan
            + self.per_made @ at.made
            + self.per_close_s @ close_s
            + sum(curves.of(at.plan) for curves in self.curves)
            + self.constant
        )


def published(model: Model, zeta: float, *, break_ties: bool) -> Objective:
    """(28): a whole cycle for everyone who waits for a train, and `zeta` more if left behind."""
    calls, timing = model.calls, model.timing
    cycle_s, nothing = calls.line["headway_s"], np.zeros(len(model.connections.group))
    curves = []
    usual = (timing.runs, calls.left_s + calls.run_s[:, 1]), (timing.dwells, calls.dwell_s[:, 1])
    for spans, usual_s in usual if break_ties else ():
        middle_s = np.clip(usual_s, spans.least_s, spans.most_s)
        knots_s = np.column_stack([spans.least_s, middle_s, spans.most_s])
        costs = _TIE_BREAK * cycle_s[:, None] * np.abs(knots_s - middle_s[:, None])
        curves.append(Curves(spans.start, spans.end, knots_s, costs))
    per_second = np.zeros_like(timing.reference)
    return Objective(cycle_s, zeta * cycle_s, per_second, nothing, nothing, curves=tuple(curves))


def experienced(
    simulation: Simulation, riding: Riding, present: Present, model: Model, margin_s: float
) -> Objective:
    """The task's cost, up to a constant. Where people multiply times, it is taken to first order
    around the reference."""
    weights, timing, links = simulation.weights, model.timing, model.connections
    usual, wait = model.predict(timing.reference), weights["wait_s"]
    linear = _Linear(timing.reference)
    traction = _riding_and_energy(simulation, model, usual, linear)
    last_s = present.now_s + timing.departures_s(timing.reference).max()
    usual_gaps_s = _usual_gaps_s(simulation.scenario, riding.queues, last_s)
    gaps = _waiting_from_the_street(riding, present, model, linear, wait, usual_gaps_s)

    # Whoever is left behind, or just misses a train, waits for the next.
    street = model.flows.street
    later = np.flatnonzero(street.before != NONE)
    earlier, call = street.before[later], street.earlier[later]
    start, end = timing.departure(call), timing.departure(street.call[later])
    gap_s = usual_gaps_s[street.queue]
    gap_s[earlier] = timing.reference[end] - timing.reference[start]
    linear.add(start, end, wait * usual.left_behind[call] * street.part[earlier], gap_s[earlier])
    next_gap_s = street.by_call @ (street.part * gap_s)

    people = wait * links.is_timed * model.flows.groups.of(usual.boarded)[links.group]
    per_missed = people * next_gap_s[links.call]
    # A group waits for the train that it catches in the reference, and a gap more or less for
    # each link that changes.
    is_last = np.diff(links.group, append=NONE) != 0
    follows_made = np.roll(usual.made & ~is_last, 1)
    caught = (usual.made | is_last) & ~follows_made
    linear.add(links.arrival, links.departure, people * caught, links.walk_s)
    linear.constant += per_missed @ (usual.made | caught)
    return Objective(
        per_waiting=np.zeros(len(model.calls)),
        per_left_behind=weights["left_behind"] + wait * next_gap_s,
        per_second=linear.per_second,
        per_made=-per_missed,
        # With no slack at all, disturbances undo a link half of the time.
        per_close_s=per_missed / (2 * margin_s) if margin_s else 0 * per_missed,
        margin_s=margin_s,
        curves=(traction, gaps),
        constant=linear.constant,
    )


class _Linear:
    """Collects the costs that are linear in a plan's times."""

    def __init__(self, plan: Floats) -> None:
        self.per_second, self.constant = np.zeros_like(plan), 0.0

    def add(self, start: Ints, end: Ints, per_s: Floats, beyond_s: Floats | float = 0.0) -> None:
        np.add.at(self.per_second, end, per_s)
        np.subtract.at(self.per_second, start, per_s)
        self.constant -= float(np.sum(per_s * beyond_s))


def _sample(spans: Spans, reference: Floats, cost: Callable[[Floats], Floats]) -> Curves:
    knots_s = spans.of(reference)[:, None] + _KNOTS_S
    knots_s = np.clip(knots_s, spans.least_s[:, None], spans.most_s[:, None])
    return Curves(spans.start, spans.end, knots_s, cost(knots_s))


def _riding_and_energy(
    simulation: Simulation, model: Model, usual: Prediction, linear: _Linear
) -> Curves:
    """Riders' delay and the auxiliaries go into `linear`. Returns the traction."""
    calls, timing, leg = model.calls, model.timing, model.calls.leg
    delay, price = simulation.weights["ride_delay_s"], simulation.weights["energy_kwh"]
    load = model.flows.arriving.of(usual.boarded)
    usual_dwell_s = simulation.plant.tables.stops["dwell_s"][calls.stop]
    for spans, riders, began_s, usual_s in (
        (timing.runs, load, calls.left_s, leg["run_s"]),
        (timing.dwells, usual.staying, 0.0, usual_dwell_s),
    ):
        linear.add(spans.start, spans.end, delay * riders, began_s + usual_s)
        linear.add(spans.start, spans.end, price * (TRAIN_KW + RIDER_KW * riders) / 3600, began_s)

    def traction(spans_s: Floats) -> Floats:
        run_s = np.clip(spans_s.T - calls.left_s, leg["min_run_s"], leg["max_run_s"])
        kwh = leg["traction_scale"] / (run_s - leg["traction_pole_s"]) + leg["traction_floor_kwh"]
        return np.asarray(price * (1 + calls.line["mass_share_per_rider"] * load) * kwh).T

    return _sample(timing.runs, timing.reference, traction)


def _usual_gaps_s(scenario: Scenario, queues: Queues, clock_s: float) -> Floats:
    """By queue: the mean gap between its trains, at the headways that pass it at `clock_s`."""
    timetable = scenario.timetable
    stops = zip(scenario.network.line, clock_s - timetable.departure_s, strict=True)
    trains_per_s = np.array([1 / timetable.headways[line].at(time_s) for line, time_s in stops])
    return np.asarray(np.minimum(1 / (queues.stops @ trains_per_s), _LONGEST_GAP_S))


def _waiting_from_the_street(
    riding: Riding,
    present: Present,
    model: Model,
    linear: _Linear,
    wait: float,
    usual_gaps_s: Floats,
) -> Curves:
    """A gap costs rate x gap^2 / 2. Over an episode only its departure from the mean gap can be
    changed, so only that is charged, and nothing is gained by sending the last train early.

    On a shared platform a gap is between the trains that a passenger would take.
    """
    timing, street, queues = model.timing, model.flows.street, riding.queues
    departures_s = timing.departures_s(timing.reference)[street.call]
    period = np.searchsorted(riding.edges_s, present.now_s + departures_s, "right") - 1
    crowds = present.waiting + present.hall
    waiting, per_s = np.zeros(len(queues.platform)), np.zeros_like(riding.joining_per_s)
    used = np.flatnonzero(queues.shares.any(axis=1))
    for each in used:
        platform, bound_for = queues.platform[each], queues.shares[each]
        per_s[:, each] = (
            model.flows.level[platform] * riding.entering_per_s[:, platform] @ bound_for
        )
        waiting[each] = crowds[platform] @ bound_for
    at_first = street.by_call @ (waiting[street.queue] * (street.earlier == NONE))
    every = np.arange(len(model.calls))
    linear.add(np.full(len(every), NOW), timing.departure(every), wait * at_first)

    pair = np.lexsort((departures_s, street.queue))
    pair = pair[np.isin(street.queue[pair], used)]
    queue = street.queue[pair]
    start, end = timing.departure(street.earlier[pair]), timing.departure(street.call[pair])
    least_s = timing.earliest_s[end] - timing.latest_s[start]
    most_s = timing.latest_s[end] - timing.earliest_s[start]
    rate, mean_gap_s = per_s[period[pair], queue, None], usual_gaps_s[queue, None]
    return _sample(
        Spans(start, end, least_s, most_s),
        timing.reference,
        lambda gaps_s: wait * rate * (gaps_s - mean_gap_s) ** 2 / 2,
    )
