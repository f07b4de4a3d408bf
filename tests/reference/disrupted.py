"""The rules under "Disruptions", but for the draws."""

import math
from collections import Counter, defaultdict

from .people import Queue
from .simulator import Simulator, _seconds
from .track import Stop

TICK_S = 60
LAST_S = 1e-7  # people weigh giving up after all else that happens at the same moment


class DisruptedSimulator(Simulator):
    """Takes a scenario that gives the keys of `[disruptions]` on turning and giving up."""

    def _prepare(self, document):
        self.keys, self.crossovers = document["disruptions"], document["crossovers"]
        self.sidings, self.free_at_s, self.emptied_s = {}, {}, {}
        self.wants_room = {}  # by train: the full section that it waits for
        self.set_out_for = defaultdict(list)  # by stop: whether each train that did so skips it
        self.place, self.skipped_last, self.owed = {}, {}, Counter()
        self.spare_places = 0
        self.closures, start_s = [], _seconds(document["start"])
        for incident in document["incident"]:
            times_s = [_seconds(incident[key]) - start_s for key in ("start", "end")]
            self.closures.append((*times_s, self._closed_by(incident)))
            for platform in self.track.platforms:
                self._at(times_s[1], self._let_in, platform)
                self._at(times_s[1], self._nudge, platform)
        for tick_s in range(0, self.horizon_s, TICK_S):
            for platform in self.track.platforms:
                self._at(tick_s + LAST_S, self._weigh_giving_up, platform)

    def order_hold(self, train, hold_s):
        before_s = self.free_at_s.get(train, -math.inf)
        self.free_at_s[train] = self.now_s + hold_s
        if self.free_at_s[train] < before_s:
            self._at(self.now_s, self._try_to_leave, train)

    def order_turn(self, train):
        stop, line = train.stop, train.stop.line
        is_inner = line.shape == "two-way" and stop.came_from and stop.goes_to
        has_turned = train.came_from in self.sidings.values()
        if not (is_inner and stop.station in self.crossovers) or has_turned:
            return
        if not (train.turns or train.skips):
            train.turns = True
            if self.occupant.get(stop.platform) is train:
                self._set_down(train)
                self.wants_room.pop(train, None)
                self._at(self.now_s, self._try_to_leave, train)

    def order_leg(self, train, *order):
        super().order_leg(train, *order)
        self.set_out_for[train.stop][self.place[train]] = train.skips

    def _may_skip(self, train):
        stop = train.stop
        is_inner = stop is not stop.line.stops[0] and stop.came_from and stop.goes_to
        others = self.set_out_for[stop][max(self.place[train] - 1, 0) :]
        is_barred = train.turns or self.skipped_last[train] or any(others)
        return bool(is_inner) and not (is_barred or self.track.is_interchange(stop.station))

    def _start_leg(self, train, behind, run_s):
        self.skipped_last[train], self.place[train] = train.skips, len(self.set_out_for[train.stop])
        self.set_out_for[train.stop].append(False)
        super()._start_leg(train, behind, run_s)

    # Blockages

    def _closed_by(self, incident):
        """Platforms, or sections."""
        here, there, stops = incident["station"], incident["towards"], self.track.stops
        out = [stop for stop in stops if (stop.station, stop.goes_to) == (here, there)]
        back = [stop for stop in stops if (stop.station, stop.goes_to) == (there, here)]
        back = back if incident["both_ways"] else []
        if incident["kind"] == "blocked-section":
            return {stop.section for stop in out + back}
        return {stop.platform for stop in out} | {stop.next.platform for stop in back}

    def _is_closed(self, *places):
        return any(a <= self.now_s < b and closed & {*places} for a, b, closed in self.closures)

    def _may_enter(self, train):
        section = (train.came_from or train.stop.line.stops[-1]).section
        return super()._may_enter(train) and not self._is_closed(section, train.stop.platform)

    # Room in sections

    def _way_out(self, train):
        """The leg that a train will leave its platform by, as the stop that this begins at."""
        if train.turns:
            return self._siding(train.stop)
        return None if train.withdraws or train.stop.next is None else train.stop

    def _is_full(self, way, spare_places=0):
        if way in self.sidings.values():
            places = 1
        elif way.next is None:  # the way out of the depot
            places = 2
        else:
            least_s = max(stop.line.min_headway_s for stop in way.platform.stops)
            longest_s = max(x.run_s for x in self.track.stops if x.section == way.section)
            places = longest_s // least_s + 1
            places = self.keys.get("trains_per_section", places) if way.goes_to else places + 1
        return len(self.sections[way.section]) + spare_places >= places

    def _can_add_train(self, line):
        return super()._can_add_train(line) and not self._is_full(line.stops[-1], self.spare_places)

    def _take_next_lap(self, train):
        self.spare_places = 1  # the train itself needs one
        super()._take_next_lap(train)
        self.spare_places = 0

    def _is_deadlocked(self, train):
        """Strike out whoever waits for a train that can move. Then look for a way back here."""
        ahead = {x: self.occupant.get(way.next.platform) for x, way in self.wants_room.items()}
        while moving := [x for x in ahead if ahead[x] not in ahead or x not in ahead.values()]:
            ahead = {x: y for x, y in ahead.items() if x not in moving}
        return train in ahead

    def _nudge(self, platform):
        if train := self.occupant.get(platform):
            self._try_to_leave(train)

    def _arrive(self, train):
        super()._arrive(train)
        if train.turns:
            self._set_down(train)
        for other, way in self.wants_room.items():
            if self.sections[way.section] is self._section_of(train):
                self._at(self.now_s, self._try_to_leave, other)
        for line in self.track.lines:
            self._at(self.now_s, self._dispatch, line)

    def _try_to_leave(self, train):
        if self.occupant.get(train.stop.platform) is train:
            self.wants_room.pop(train, None)
            super()._try_to_leave(train)

    def _depart(self, train):
        way = self._way_out(train)
        ready_s = max(times_s.get(train, -math.inf) for times_s in (self.free_at_s, self.emptied_s))
        if ready_s > self.now_s:
            self._at(ready_s, self._try_to_leave, train)
            return
        if self._is_closed(train.stop.platform, way and way.section):
            return
        if way and self._is_full(way):
            self.wants_room[train] = way
            if not self._is_deadlocked(train):
                return
            del self.wants_room[train]
            self.ledger["rings"] += 1
        super()._depart(train)

    # Short turns

    def _siding(self, stop):
        opposite = next(x for x in stop.line.stops if x.station == stop.station and x is not stop)
        siding = Stop(stop.line, stop.station, next=opposite, run_s=self.keys["turn_s"])
        return self.sidings.setdefault((stop.platform, opposite.platform), siding)

    def _set_down(self, train):
        crowd, now_s, people = self.crowds[train.stop.platform], self.now_s, train.load
        self._book("set_down", people)
        self._book("ride_delay_s", people * (now_s - train.arrived_s))
        if flow_per_s := train.stop.line.door_flow_per_s:
            others_off_s = train.arrived_s + train.alighted / flow_per_s
            self.emptied_s[train] = max(now_s, others_off_s) + people / flow_per_s
        train.alighted += people
        crowd.catch_up(now_s)
        for destination in list(train.riders):
            for passenger in train.riders.pop(destination):
                crowd.came_s.append(now_s)
                passenger.begin("wait_s", now_s, self.ledger)
                crowd.waiting.add(passenger)

    def _go_on(self, train):
        if not train.turns:
            super()._go_on(train)
            return
        stop, siding = train.stop, self._siding(train.stop)
        opposite = next(x for x in stop.line.stops if x.station == stop.station and x is not stop)
        late_s = self.now_s - train.planned_s - self.departure_s[stop]
        leaves_s = self.now_s + siding.run_s + self.dwell_s[opposite]
        train.planned_s = leaves_s - late_s - self.departure_s[opposite]
        train.stop, train.turns = opposite, False
        self._book("short_turns", 1)
        self._start_leg(train, siding, siding.run_s)

    # Giving up

    def _weigh_giving_up(self, platform):
        crowd, train = self.crowds[platform], self.occupant.get(platform)
        crowd.catch_up(self.now_s)
        trains_per_s = sum(1 / x.line.headway_s for x in platform.stops if x.goes_to)
        usual_s = 1 / trains_per_s if trains_per_s else 0
        limit_s = TICK_S * math.ceil((usual_s + self.keys["patience_s"]) / TICK_S)
        share = 1 - math.exp(-TICK_S / self.keys["giving_up_s"])
        if present := crowd.waiting.size + crowd.hall.size:
            # First come, first served: those who are still here are the last who came.
            spent = sum(max(x, 0) <= self.now_s - limit_s for x in crowd.came_s[-present:])
            in_hall, vacant = crowd.hall.size, max(1 - crowd.waiting.size / platform.capacity, 0)
            for queue in crowd.waiting, crowd.hall:
                self._go_another_way(queue, share * spent / present, platform.station)
            self._book("turned_away", (in_hall - crowd.hall.size) * vacant)
        if train and not train.skips and self.now_s - LAST_S - train.arrived_s > limit_s:
            before = train.load
            self._go_another_way(train, share, platform.station)
            self._book("ride_delay_s", (before - train.load) * (self.now_s - train.arrived_s))

    def _go_another_way(self, holder, share, station):
        is_queue = isinstance(holder, Queue)
        for destination, people in (holder.people if is_queue else holder.riders).items():
            self.owed[station, destination] += share * len(people)
            leaving = min(max(round(self.owed[station, destination]), 0), len(people))
            self.owed[station, destination] -= leaving
            for _ in range(leaving):
                people.pop().begin(None, self.now_s, self.ledger)
                journey_s = self.strategies[destination].journey_s(station)
                longer_s = (self.keys["detour_factor"] - 1) * journey_s
                self._book("gave_up", 1)
                self._book("forgone_s", journey_s)
                self._book("detour_s", self.keys["detour_s"] + longer_s)
            if is_queue:
                holder.size -= leaving
