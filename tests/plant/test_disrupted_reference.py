"""The rules for disruptions against the simulator that moves every passenger."""

import functools
from collections import Counter

import numpy as np
import pytest
from networks import disrupted_network, make_scenario, realistic_network, start_plant
from reference import DisruptedSimulator
from test_reference import COMPARED, STEP_S, TOLERANCE, WITH_DISRUPTIONS, Orders

from railgym.plant.records import STABLED

SEEDS = range(12)
JAMMED = (0, 6)  # with so many trains and turns that rings form
ROUNDING = {"left_behind": 5}  # whole people, of whom one more or less may miss each train


class RecoveryOrders(Orders):
    """By stop and minute, since a turn renumbers the services."""

    def __init__(self, seed, without=None):
        super().__init__(seed)
        rng, shape = np.random.default_rng([seed, 1]), self.skips.shape
        self.holds_s = rng.uniform(0, 200, shape) * (rng.random(shape) < 0.15) * (without != "hold")
        self.turns = (rng.random(shape) < (0.6 if seed in JAMMED else 0.1)) * (without != "turn")
        self.gated[::3], self.quotas[::3] = True, self.quotas[::3] // 20  # people give up there
        self.stretch *= 0.3 if seed in JAMMED else 1

    def of_trains(self, stops, now_s):
        """A row for each train in service, given their stops. Of several trains with one stop
        none skips, since it would matter who orders first."""
        minute, crowded = now_s // STEP_S, Counter(stops)
        for stop in stops:
            run_s, dwell_s, skip = self.leg(stop, minute)
            hold_s, turn = self.holds_s[stop, minute], self.turns[stop, minute]
            yield run_s, dwell_s, skip and crowded[stop] == 1, hold_s, turn


def played_by_plant(scenario, orders):
    plant, lines = start_plant(scenario, disruptions=True), scenario.spec.lines
    trains = plant.state().trains
    for now_s in range(0, int(scenario.horizon_s), STEP_S):
        given, is_out = np.zeros((len(trains), 5)), trains["status"] != STABLED
        given[is_out] = [*orders.of_trains(trains["stop"][is_out].tolist(), now_s)]
        plant.order(
            headways_s=[orders.headway_s(i, line.headway_s, now_s) for i, line in enumerate(lines)],
            legs=given[:, :3],
            holds_s=given[:, 3],
            turns=given[:, 4],
            quotas=[orders.quota(stops[0], now_s) for stops in scenario.network.platform_stops],
        )
        plant.run(now_s + STEP_S)
    calls = plant.stop_log()[["stop", "departure_s", "skipped", "load"]].tolist()
    return plant.ledger(), np.array(sorted(calls))


def played_by_reference(contents, rows, orders):
    simulator = DisruptedSimulator(contents, rows)
    number = simulator.track.stops.index
    for now_s in range(0, simulator.horizon_s, STEP_S):
        for index, line in enumerate(simulator.track.lines):
            simulator.order_headway(line, orders.headway_s(index, line.headway_s, now_s))
        given = orders.of_trains([number(train.stop) for train in simulator.trains], now_s)
        for train, (*leg, hold_s, turn) in zip(simulator.trains, given, strict=True):
            simulator.order_hold(train, hold_s)
            if turn:
                simulator.order_turn(train)
            if train.owes_order:
                simulator.order_leg(train, *leg)
        for platform in simulator.track.platforms:
            simulator.order_quota(platform, orders.quota(min(map(number, platform.stops)), now_s))
        simulator.run(now_s + STEP_S)
    return simulator.finish(), np.array(sorted(simulator.calls))


def disagreements(ours, theirs):
    return {
        entry: (ours[entry], theirs[entry])
        for entry in COMPARED
        if ours[entry] != pytest.approx(theirs[entry], rel=TOLERANCE, abs=ROUNDING.get(entry, 0.5))
    }


def unhurried_network(seed):
    """People take no time to get on and off, so both simulators' trains run exactly alike."""
    contents, rows = disrupted_network(seed)
    for table in contents["line"]:
        for key in "boarding_s", "door_flow_per_s":
            table.pop(key, None)
        table["fleet"] *= 3 if seed in JAMMED else 1
    if seed in JAMMED:
        contents["disruptions"]["trains_per_section"] = 1
    return contents, rows


@functools.cache
def unhurried_reference(seed):
    return played_by_reference(*unhurried_network(seed), RecoveryOrders(seed))


@pytest.mark.parametrize("seed", SEEDS)
def test_every_call_and_the_ledger_agree_under_random_orders(tmp_path, seed):
    scenario = make_scenario(tmp_path, *unhurried_network(seed))
    ours, our_calls = played_by_plant(scenario, RecoveryOrders(seed))
    theirs, their_calls = unhurried_reference(seed)
    assert our_calls[:, :3] == pytest.approx(their_calls[:, :3], abs=1e-5)
    assert our_calls[:, 3] == pytest.approx(their_calls[:, 3], abs=12)  # whole people, of some 900
    assert not disagreements(ours, theirs)


@pytest.mark.slow
def test_the_ledgers_agree_where_doors_take_their_time(tmp_path):
    """Whole people shift a departure by a fraction of a second. Now and then that takes it past a
    full minute, where it meets other orders or loses riders, and the two episodes part."""
    found = []
    for seed in range(8):
        contents, rows = disrupted_network(seed, realistic_network)
        ours, _ = played_by_plant(make_scenario(tmp_path, contents, rows), RecoveryOrders(seed))
        theirs, _ = played_by_reference(contents, rows, RecoveryOrders(seed))
        found.append(disagreements(ours, theirs))
    assert sum(map(bool, found)) <= 1, found


@pytest.mark.parametrize(
    "rule", ["hold", "turn", "incident", "trains_per_section", "patience_s", "detour_factor"]
)
def test_the_comparison_notices_a_rule_left_out(tmp_path, rule):
    noticed = 0
    for seed in range(4):
        contents, rows = unhurried_network(seed)
        contents.pop(rule, None)
        contents["disruptions"].pop(rule, None)
        scenario = make_scenario(tmp_path, contents, rows)
        ours, _ = played_by_plant(scenario, RecoveryOrders(seed, without=rule))
        noticed += bool(disagreements(ours, unhurried_reference(seed)[0]))
    assert noticed


def test_the_networks_exercise_every_new_entry_and_the_ring_rule():
    ledgers = [unhurried_reference(seed)[0] for seed in SEEDS]
    for entry in "stuck_s", *WITH_DISRUPTIONS:
        assert sum(ledger[entry] > 1 for ledger in ledgers) >= len(SEEDS) / 2, entry
    assert any(ledger["rings"] for ledger in ledgers)
