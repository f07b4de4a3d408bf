"""Passengers, and the crowd that they form at a platform and its gate."""

import heapq
import math
from collections import defaultdict, deque


class Passenger:
    """Books the time of each activity, as far as it lies in the episode, when it ends."""

    __slots__ = ("activity", "destination", "since_s")

    def __init__(self, destination):
        self.destination, self.activity, self.since_s = destination, None, 0.0

    def begin(self, activity, now_s, ledger):
        if now_s > 0:
            if self.activity:
                ledger[self.activity] += now_s - self.since_s
            self.since_s = now_s
        self.activity = activity


class Queue:
    """People by destination, who leave in proportion."""

    def __init__(self):
        self.people = defaultdict(deque)
        self.size = 0
        self.owed = defaultdict(float)  # rounding is carried over, so that it favours nobody

    def add(self, passenger):
        self.people[passenger.destination].append(passenger)
        self.size += 1

    def count(self, destinations):
        return sum(len(self.people[destination]) for destination in destinations)

    def take(self, most, destinations):
        present = self.count(destinations)
        if most >= present:
            shares = {name: len(self.people[name]) for name in destinations}
        else:
            names = [name for name in destinations if self.people[name]]
            for name in names:
                self.owed[name] += most * len(self.people[name]) / present
            shares = {n: min(max(int(self.owed[n]), 0), len(self.people[n])) for n in names}
            while (missing := most - sum(shares.values())) != 0:
                sign = 1 if missing > 0 else -1
                able = [
                    name for name in names if 0 <= shares[name] + sign <= len(self.people[name])
                ]
                shares[max(able, key=lambda n, s=sign: s * (self.owed[n] - shares[n]))] += sign
            for name in names:
                self.owed[name] -= shares[name]
        taken = [self.people[name].popleft() for name, n in shares.items() for _ in range(n)]
        self.size -= len(taken)
        return taken


class Crowd:
    """Everyone at, or on the way to, one platform."""

    def __init__(self, capacity, ledger):
        self.capacity, self.ledger = capacity, ledger
        self.from_street = deque()  # of (time, passenger), in order
        self.walking = deque()
        self.waiting, self.hall = Queue(), Queue()
        self.quota, self.admitted = math.inf, 0
        self.counted_s = 0.0
        self.came_s = []  # when each came, to the platform or its hall

    def catch_up(self, now_s):
        """Let in, one by one, everyone who has come by now."""
        coming = _due(self.from_street, now_s), _due(self.walking, now_s)
        for time_s, passenger in heapq.merge(*coming, key=lambda entry: entry[0]):
            self._count_crowding(time_s)
            self.came_s.append(time_s)
            if passenger.activity == "walk_s":
                self._enter(passenger, time_s)
                continue
            self.ledger["arrived"] += time_s > 0
            if self.admitted < self.quota:
                self.admitted += 1
                self._enter(passenger, time_s)
            else:
                passenger.begin("hall_s", time_s, self.ledger)
                self.hall.add(passenger)
        self._count_crowding(now_s)

    def open_gate(self, now_s):
        room = min(max(self.quota - self.admitted, 0), self.hall.size)
        for passenger in self.hall.take(room, list(self.hall.people)):
            self.admitted += 1
            self._enter(passenger, now_s)

    def _enter(self, passenger, now_s):
        passenger.begin("wait_s", now_s, self.ledger)
        self.waiting.add(passenger)

    def _count_crowding(self, now_s):
        if now_s > self.counted_s:
            if self.waiting.size > self.capacity:
                excess = self.waiting.size - self.capacity
                self.ledger["crowding"] += excess * (now_s - self.counted_s)
            self.counted_s = now_s


def _due(coming, now_s):
    due = []
    while coming and coming[0][0] <= now_s:
        due.append(coming.popleft())
    return due
