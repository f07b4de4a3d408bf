"""Trains and passengers, one event after another."""

import heapq
import itertools
import math
from collections import Counter, defaultdict, deque
from dataclasses import dataclass, field

from .people import Crowd, Passenger
from .routes import Strategy, boardings
from .track import Stop, Track

DEPOT_LEG_S = 60
TRAIN_KW, RIDER_KW = 50, 0.11
GOLDEN = (5**0.5 - 1) / 2


@dataclass(eq=False)
class Train:
    stop: Stop  # where it is, or is heading
    set_out_s: float
    service: int = 0
    planned_s: float = 0.0
    came_from: Stop | None = None
    riders: dict = field(default_factory=lambda: defaultdict(list))
    carried_past: list = field(default_factory=list)
    left_s: float = 0.0
    run_s: float = 0.0
    reached_s: float = 0.0
    arrived_s: float = 0.0
    dwell_change_s: float = 0.0
    alighted: int = 0
    owes_order: bool = False
    has_reached: bool = False
    skips: bool = False
    withdraws: bool = False
    turns: bool = False

    @property
    def takes_nobody(self):
        return self.withdraws or self.turns

    @property
    def load(self):
        return sum(map(len, self.riders.values())) + len(self.carried_past)


@dataclass
class Depot:
    headway_s: float
    due_s: float
    free: int
    dispatched_s: float = -math.inf
    in_service: int = 0
    services: int = 0


class Simulator:
    """Takes a scenario.toml's contents and demand rows that begin no sooner than the warm-up."""

    def __init__(self, document, rows):
        self.track = track = Track(document)
        start_s = _seconds(document["start"])
        self.horizon_s = _seconds(document["end"]) - start_s
        rows = [(o, d, _seconds(a) - start_s, _seconds(b) - start_s, n) for o, d, a, b, n in rows]
        self.doors_wait = document.get("doors") == "wait"
        self.max_early_s = document.get("max_early_s", math.inf)
        self.strategies = {name: Strategy(track, name) for name in track.stations}
        self.ledger = defaultdict(float)
        self.now_s, self.events, self.tickets = -math.inf, [], itertools.count()
        self.trains, self.passengers, self.calls = [], [], []
        self.sections, self.outside = defaultdict(deque), defaultdict(deque)
        self.occupant, self.departed_s, self.late_s, self.skipped = {}, {}, {}, set()
        self.crowds = {each: Crowd(each.capacity, self.ledger) for each in track.platforms}
        self._write_timetable(rows)
        self._send_passengers(rows)
        self._prepare(document)
        self.depots = {}
        for line in track.lines:
            due_s = line.offset_s - self.departure_s[line.stops[0]]
            while due_s > -document["warmup_s"] - self.cycle_s[line]:
                due_s -= line.headway_s
            self.depots[line] = Depot(line.headway_s, due_s, line.fleet)
            self._at(due_s, self._dispatch, line)
        self.run(0)
        self.ledger["at_start"] = self._count_people()

    def run(self, until_s):
        while self.events and self.events[0][0] < until_s:
            self.now_s, _, happen, subject = heapq.heappop(self.events)
            happen(subject)
        self.now_s = until_s
        for crowd in self.crowds.values():
            crowd.catch_up(until_s)

    def finish(self):
        self.ledger["in_system"] = self._count_people()
        for train in self.trains:
            self._book_auxiliaries(train)
            if train in self.outside[train.stop.platform]:
                self._book_standing(train)
        for passenger in self.passengers:
            passenger.begin(None, self.now_s, self.ledger)
        self.ledger["energy_kwh"] += RIDER_KW * self.ledger["ride_s"] / 3600
        return self.ledger

    def order_headway(self, line, headway_s):
        depot = self.depots[line]
        headway_s = max(headway_s, line.min_headway_s)
        if headway_s != depot.headway_s:
            depot.headway_s = headway_s
            depot.due_s = max(depot.dispatched_s + headway_s, self.now_s)
            self._at(depot.due_s, self._dispatch, line)

    def order_quota(self, platform, quota):
        self.crowds[platform].quota = quota
        self.crowds[platform].open_gate(self.now_s)

    def order_leg(self, train, run_change_s, dwell_change_s, skip):
        line, behind = train.stop.line, train.came_from
        train.owes_order = False
        if behind and behind.goes_to:
            train.run_s = _clip(behind.run_s + run_change_s, *behind.run_limits_s)
            self.ledger["effort_s2"] += (train.run_s - behind.run_s) ** 2
            self._at(max(train.left_s + train.run_s, self.now_s), self._reach, train)
        train.skips = bool(skip) and self._may_skip(train)
        if train.skips:
            self.skipped.add((train.stop, train.service))
            return
        usual_s = self.dwell_s[train.stop]
        possible_s = _clip(dwell_change_s, line.min_dwell_s - usual_s, line.max_dwell_s - usual_s)
        train.dwell_change_s = _clip(possible_s, *line.dwell_change_s)
        self.ledger["effort_s2"] += train.dwell_change_s**2

    def _prepare(self, document):
        """For further rules, before the first train runs."""

    def _count_people(self):
        return sum(passenger.activity is not None for passenger in self.passengers)

    def _write_timetable(self, rows):
        boarders = Counter()
        for origin, destination, start_s, end_s, people in rows:
            inside_s = max(min(end_s, self.horizon_s) - max(start_s, 0), 0)
            strategy = self.strategies[destination]
            people *= inside_s / (end_s - start_s)
            for stop, share in boardings(strategy, strategy.entry(origin), people):
                boarders[stop] += share * stop.line.headway_s / self.horizon_s
        self.dwell_s, self.departure_s, self.cycle_s = {}, {}, {}
        for line in self.track.lines:
            clock_s = DEPOT_LEG_S
            for stop in line.stops:
                usual_s = line.boarding_s * min(boarders[stop], line.capacity)
                self.dwell_s[stop] = min(line.dwell_s + usual_s, line.max_dwell_s)
                self.departure_s[stop] = clock_s + self.dwell_s[stop]
                clock_s = self.departure_s[stop] + stop.run_s
            more_s = {"loop": -DEPOT_LEG_S, "one-way": line.turnaround_s, "two-way": 0}
            self.cycle_s[line] = clock_s + more_s[line.shape]

    def _send_passengers(self, rows):
        """Each row's people come at even intervals, out of step with those of other rows."""
        coming = defaultdict(list)
        for number, (origin, destination, start_s, end_s, people) in enumerate(rows):
            gap_s, phase = (end_s - start_s) / people, (0.5 + number * GOLDEN) % 1
            entries = coming[self.strategies[destination].entry(origin)]
            for place in range(people):
                self.passengers.append(passenger := Passenger(destination))
                entries.append((start_s + (place + phase) * gap_s, passenger))
        for platform, entries in coming.items():
            self.crowds[platform].from_street.extend(sorted(entries, key=lambda entry: entry[0]))

    def _at(self, time_s, happen, subject):
        heapq.heappush(self.events, (time_s, next(self.tickets), happen, subject))

    def _book(self, entry, amount):
        if self.now_s >= 0:
            self.ledger[entry] += amount

    def _book_auxiliaries(self, train):
        self._book("energy_kwh", TRAIN_KW * (self.now_s - max(train.set_out_s, 0)) / 3600)

    def _book_standing(self, train):
        self._book("stuck_s", train.load * (self.now_s - max(train.reached_s, 0)))

    def _trains_needed(self, line):
        return math.ceil(self.cycle_s[line] / self.depots[line].headway_s)

    def _dispatch(self, line):
        if self.now_s >= self.depots[line].due_s and self._can_add_train(line):
            self._add_train(line)

    def _can_add_train(self, line):
        depot = self.depots[line]
        return depot.free and (line.shape != "loop" or depot.in_service < self._trains_needed(line))

    def _add_train(self, line):
        depot = self.depots[line]
        depot.free -= 1
        depot.in_service += 1
        self.trains.append(train := Train(line.stops[0], set_out_s=self.now_s))
        early_s = max(depot.due_s - self.now_s, 0)
        self._start_service(train, self.now_s + early_s)
        self._start_leg(train, None, early_s + DEPOT_LEG_S)

    def _start_service(self, train, dispatched_s):
        line = train.stop.line
        depot = self.depots[line]
        train.service, train.planned_s = depot.services, depot.due_s
        depot.services += 1
        depot.dispatched_s, depot.due_s = dispatched_s, dispatched_s + depot.headway_s
        self._at(depot.due_s, self._dispatch, line)

    def _stable(self, line):
        self.depots[line].free += 1
        self._dispatch(line)

    def _start_leg(self, train, behind, run_s):
        train.came_from, train.left_s, train.run_s = behind, self.now_s, run_s
        train.owes_order, train.has_reached = True, False
        train.skips, train.dwell_change_s = False, 0.0
        self._section_of(train).append(train)
        self._at(self.now_s + run_s, self._reach, train)

    def _section_of(self, train):
        return self.sections[(train.came_from or train.stop.line.stops[-1]).section]

    def _may_skip(self, train):
        stop = train.stop
        ends = stop is stop.line.stops[0] or not (stop.came_from and stop.goes_to)
        neighbours = {
            (train.came_from, train.service),
            (stop, train.service - 1),
            (stop, train.service + 1),
        }
        return not (ends or self.track.is_interchange(stop.station) or neighbours & self.skipped)

    def _reach(self, train):
        if train.has_reached or self.now_s < train.left_s + train.run_s:
            return
        train.has_reached, train.owes_order, train.reached_s = True, False, self.now_s
        self.outside[train.stop.platform].append(train)
        self._let_in(train.stop.platform)

    def _may_enter(self, train):
        return self._section_of(train)[0] is train

    def _let_in(self, platform):
        if self.occupant.get(platform):
            return
        for train in self.outside[platform]:
            if self._may_enter(train):
                self._section_of(train).popleft()
                self.outside[platform].remove(train)
                self.occupant[platform] = train
                self._arrive(train)
                return

    def _arrive(self, train):
        behind, now_s = train.came_from, self.now_s
        train.arrived_s = now_s
        if behind:
            self._book("train_km", behind.km)
            self._book("ride_delay_s", train.load * (now_s - train.left_s - behind.run_s))
            self._book_standing(train)
        if behind and behind.goes_to:
            run_s = _clip(train.reached_s - train.left_s, *behind.run_limits_s)
            self._book("energy_kwh", _traction_kwh(behind, run_s, train.load))
        if not train.skips:
            self._alight(train)
        self._at(now_s, self._try_to_leave, train)

    def _alight(self, train):
        stop, before = train.stop, train.load
        for passenger in train.riders.pop(stop.station, []) + train.carried_past:
            passenger.begin(None, self.now_s, self.ledger)
            self._book("delivered", 1)
        train.carried_past = []
        for destination in list(train.riders):
            platform = self.strategies[destination].changes_to.get(stop)
            if platform is None and train.withdraws:
                platform = stop.platform
            if platform is None:
                continue
            walk_s = 0 if platform is stop.platform else self.track.walk_s
            walking = self.crowds[platform].walking
            for passenger in train.riders.pop(destination):
                passenger.begin("walk_s", self.now_s, self.ledger)
                walking.append((self.now_s + walk_s, passenger))
            self.crowds[platform].walking = deque(sorted(walking, key=lambda entry: entry[0]))
        train.alighted = before - train.load

    def _served_by(self, train):
        stop = train.stop
        return [
            name
            for name, strategy in self.strategies.items()
            if name != stop.station and stop in strategy.boards[stop.platform]
        ]

    def _room(self, train):
        line = train.stop.line
        if train.skips or train.takes_nobody:
            return 0
        room = line.capacity - train.load
        if line.door_flow_per_s:
            through_doors = line.door_flow_per_s * (self.now_s - train.arrived_s)
            room = min(room, max(round(through_doors) - train.alighted, 0))
        return room

    def _try_to_leave(self, train):
        stop, line = train.stop, train.stop.line
        crowd = self.crowds[stop.platform]
        crowd.catch_up(self.now_s)
        ready_s = train.arrived_s
        if ready_s < 0:
            ready_s += self.dwell_s[stop]
        elif not train.skips:
            boarders = min(crowd.waiting.count(self._served_by(train)), self._room(train))
            dwell_s = line.dwell_s + line.boarding_s * boarders + train.dwell_change_s
            ready_s += _clip(dwell_s, line.min_dwell_s, line.max_dwell_s)
        if self.doors_wait and line.door_flow_per_s and not train.skips:
            seats = 0 if train.takes_nobody else line.capacity - train.load
            people = train.alighted + min(crowd.waiting.count(self._served_by(train)), seats)
            needed_s = min(people / line.door_flow_per_s, line.max_dwell_s)
            ready_s = max(ready_s, train.arrived_s + needed_s)
        ready_s = max(ready_s, train.planned_s + self.departure_s[stop] - self.max_early_s)
        least_s = max(other.line.min_headway_s for other in stop.platform.stops)
        ready_s = max(ready_s, self.departed_s.get(stop.platform, -math.inf) + least_s)
        if line.shape == "loop" and stop is line.stops[0] and not train.withdraws:
            ready_s = max(ready_s, train.planned_s + self.departure_s[stop])
        if ready_s > self.now_s:
            self._at(ready_s, self._try_to_leave, train)
        else:
            self._depart(train)

    def _depart(self, train):
        stop, now_s = train.stop, self.now_s
        crowd, served = self.crowds[stop.platform], self._served_by(train)
        stood_s = now_s - train.arrived_s
        if train.skips:
            train.carried_past = train.riders.pop(stop.station, [])
            back_s = self.track.walk_s + stop.line.headway_s / 2 + stop.run_s
            self._book("overcarry_s", len(train.carried_past) * back_s)
            self._book("ride_delay_s", len(train.carried_past) * stop.run_s)
        on_course = train.load - len(train.carried_past)
        self._book("ride_delay_s", train.load * stood_s - on_course * self._standing_s(stop))
        for passenger in crowd.waiting.take(self._room(train), served):
            passenger.begin("ride_s", now_s, self.ledger)
            train.riders[passenger.destination].append(passenger)
            self._book("boarded", 1)
        self._book("left_behind", 0 if train.takes_nobody else crowd.waiting.count(served))
        self._book("skips", train.skips)
        self._book("calls", 1)
        if now_s >= 0:
            self.calls.append((self.track.stops.index(stop), now_s, train.skips, train.load))
        late_s = now_s - train.planned_s - self.departure_s[stop]
        for entry, off_s in ("schedule", late_s), ("headway", late_s - self.late_s.get(stop, 0)):
            self._book(f"{entry}_deviation_s", abs(off_s))
            self._book(f"{entry}_deviation_s2", off_s**2)
        self.late_s[stop] = late_s
        crowd.admitted = 0
        crowd.open_gate(now_s)
        self.departed_s[stop.platform], self.occupant[stop.platform] = now_s, None
        self._go_on(train)
        self._let_in(stop.platform)

    def _standing_s(self, stop):
        """The timetable's time at a stop. A loop's trains make their lap whole headways."""
        line = stop.line
        starts_lap = line.shape == "loop" and stop is line.stops[0]
        return self.dwell_s[stop] + (-self.cycle_s[line] % line.headway_s if starts_lap else 0)

    def _go_on(self, train):
        stop, line = train.stop, train.stop.line
        if train.withdraws or stop.next is None:
            self.trains.remove(train)
            self._book_auxiliaries(train)
            self.depots[line].in_service -= not train.withdraws
            layover_s = line.turnaround_s if line.shape == "one-way" else 0
            self._at(self.now_s + layover_s, self._stable, line)
            return
        if stop.next is line.stops[0]:
            self._take_next_lap(train)
        train.stop = stop.next
        self._start_leg(train, stop, stop.run_s)

    def _take_next_lap(self, train):
        line = train.stop.line
        depot = self.depots[line]
        as_if_dispatched_s = self.now_s + train.stop.run_s - DEPOT_LEG_S
        while depot.due_s < as_if_dispatched_s and self._can_add_train(line):
            self._add_train(line)
        is_surplus = depot.in_service > self._trains_needed(line)
        if is_surplus and depot.due_s - as_if_dispatched_s >= depot.headway_s / 2:
            train.withdraws = True
            train.planned_s += self.cycle_s[line]
            depot.in_service -= 1
        else:
            self._start_service(train, max(depot.due_s, as_if_dispatched_s))


def _traction_kwh(stop, run_s, riders):
    """The accelerate-cruise-brake run itself, where the plant has a curve fitted to it."""
    metres, tonnes = 1000 * stop.km, stop.line.train_mass_t
    assert metres <= stop.run_limits_s[0] ** 2 / 4.4, "1 m/s² is too little for this section"
    speed = run_s / 2 - math.sqrt(run_s**2 / 4 - metres)
    braking_m = speed**2 / 2
    joules = 1000 * tonnes * speed**2 / 2 + (15 * tonnes + 7 * speed**2) * (metres - braking_m)
    return (1 + 0.06 * riders / tonnes) * joules / 0.85 / 3.6e6


def _clip(value, low, high):
    return min(max(value, low), high)


def _seconds(clock):
    return sum(
        int(part) * unit for part, unit in zip(clock.split(":"), (3600, 60, 1), strict=False)
    )
