"""`railgym import --all-dates`, on a line of three stations."""

import datetime
import json
import tomllib

import numpy as np
import pytest
from feeds import CALENDAR, HOUR_S, RED, THURSDAY, feed_files, runs, write_feed

from railgym import InputError
from railgym.scenario import load_scenario, load_scenarios
from railgym.scenario.importer import Dialect, Ridership, import_scenario, import_set

DAILY = CALENDAR.replace("1,0,0,", "1,1,1,")
WINDOW = {"date": THURSDAY, "start": 7 * HOUR_S, "end": 9 * HOUR_S}
A, B, C = range(3)


def march(day):
    """The 1st is a Friday."""
    return datetime.date(2024, 3, day)


def trips_table(counts):
    rows = "".join(f"{march(day)},A,C,7,{count}\n" for day, count in counts.items())
    return "date,origin,destination,hour,trips\n" + rows


def made(folder, table, trips=RED, files=None, reading=None, **options):
    folder.mkdir(exist_ok=True)
    (folder / "od.csv").write_text(table)
    feed = write_feed(folder / "feed", trips, {"calendar": DAILY} | (files or {}))
    demand = Ridership(trips=folder / "od.csv", **(reading or {}))
    report = import_set(feed, out=folder / "city", **(WINDOW | {"demand": demand} | options))
    return load_scenarios(folder / "city"), report


def in_hours(demand, first=7, last=9):
    return demand.trips((np.array([first, last]) - 7.0) * HOUR_S)[0]


def files_of(folder):
    return {str(x.relative_to(folder)): x.read_bytes() for x in folder.rglob("*") if x.is_file()}


def test_a_date_runs_its_counts_and_expects_the_mean_of_its_kinds_training_dates(tmp_path):
    counts = {1: 100, 2: 30, 3: 10, 4: 200, 5: 900, 6: 700, 9: 50}
    city, report = made(tmp_path, trips_table(counts), test=[march(5)], validation=[march(6)])
    days = {day: city.member(str(march(day))) for day in counts}
    assert {day: in_hours(x.counted)[A, C] for day, x in days.items()} == pytest.approx(counts)
    expected = {1: 150, 2: 40, 3: 10, 4: 150, 5: 150, 6: 150, 9: 40}
    assert {day: in_hours(x.demand).sum() for day, x in days.items()} == pytest.approx(expected)
    assert report.summary[0].endswith("5 for training, 1 for validation, 1 for test.")


def test_by_default_every_tenth_date_is_for_test(tmp_path):
    city, _ = made(tmp_path, trips_table(dict.fromkeys([1, 2, 5, 10, 11, 15, 21, 30], 9)))
    held_out = {x.name[-2:]: x.part for x in city.members if x.part != "training"}
    assert held_out == {"05": "validation", "10": "test", "15": "validation", "30": "test"}


def mixed(folder, change=""):
    """Trips of the 4th to the 7th, and station counts of the 4th, 11th, 12th and 13th."""
    folder.mkdir()
    trips = "date,origin,destination,start,end,trips\n" + "".join(
        f"{march(day)},{pair},{hour}:00,{hour + 1}:00,{count}\n"
        for day in (4, 5, 6, 7)
        for hour in (6, 7, 8)
        for pair, count in {"A,B": 9000, "A,C": 1000, "B,C": 9000, "B,A": 1000, "C,A": 9000}.items()
    )
    counts = "date,station,hour,entries,exits\n" + "".join(
        f"{march(day)},{station},{hour},{1.25 * size * entries},{1.25 * size * exits}\n"
        for day, size in {4: 1, 11: 2, 12: 1, 13: 1}.items()
        for hour in (6, 7, 8)
        for station, entries, exits in [("A", 1e4, 1e4), ("B", 1e4, 9e3), ("C", 9e3, 1e4)]
    )
    if change:
        trips += f"{march(6)},Cedar,B,7:20,7:50,5\n{march(7)},{change},B,7:10,7:20,500\n"
        counts += f"{march(12)},A,7,800,0\n{march(13)},{change},8,700,900\n"
    (folder / "counts.csv").write_text(counts)
    demand = [Ridership(trips=folder / "od.csv"), Ridership(entries=folder / "counts.csv")]
    splits = {"test": [march(6), march(13)], "validation": [march(7), march(12)]}
    return made(folder, trips, demand=demand, **splits)


def test_the_counts_of_a_held_out_date_change_only_its_own_file(tmp_path):
    mixed(tmp_path / "a")
    _, report = mixed(tmp_path / "b", "Nowhere")
    before, after = files_of(tmp_path / "a/city"), files_of(tmp_path / "b/city")
    changed = {name for name in before | after if before.get(name) != after.get(name)}
    assert changed == {f"days/{march(day)}.npz" for day in (6, 12, 13)}
    assert any(str(march(7)) in text and "'Nowhere'" in text for text in report.dropped)


def test_estimates_take_the_pattern_and_the_level_of_counted_training_dates(tmp_path):
    city, _ = mixed(tmp_path / "a")
    notes = {x.name: x.note for x in city.members}
    assert notes[str(march(4))] == "counted trips"
    assert "estimated" in notes[str(march(11))]
    counted, estimated = (in_hours(city.member(str(march(x))).counted, 7, 8) for x in (4, 11))
    assert estimated == pytest.approx(2 * counted, abs=10)


def test_estimates_take_the_clock_of_counted_training_dates(tmp_path):
    # Trips start ten minutes after their entries.
    trips = "date,origin,destination,start,end,trips\n2024-03-04,A,C,7:10,8:10,600\n"
    counts = "date,station,hour,entries,exits\n" + "".join(
        f"{march(day)},A,7,600,0\n{march(day)},A,8,0.001,0\n{march(day)},C,7,0,600\n"
        for day in (4, 6)
    )
    (tmp_path / "counts.csv").write_text(counts)
    demand = [Ridership(trips=tmp_path / "od.csv"), Ridership(entries=tmp_path / "counts.csv")]
    city, _ = made(tmp_path, trips, demand=demand)
    estimated = city.member(str(march(6))).counted
    hours = [in_hours(estimated, hour, hour + 1).sum() for hour in (7, 8)]
    assert hours == pytest.approx([500, 100], abs=0.1)


@pytest.mark.parametrize("reading", [{}, {"by_exit_time": True}])
def test_a_member_has_the_trips_of_the_single_import(tmp_path, reading):
    table = trips_table({4: 100, 6: 70}) + "2024-03-06,C,B,8,33\n2024-03-04,B,A,8,1\n"
    city, _ = made(tmp_path, table, reading=reading)
    demand = Ridership(trips=tmp_path / "od.csv", date=march(6), **reading)
    import_scenario(tmp_path / "feed", out=tmp_path / "one", demand=demand, **WINDOW)
    edges_s = np.arange(-7200.0, 7201, 900)
    alone = load_scenario(tmp_path / "one").demand.trips(edges_s)
    assert alone.sum() == pytest.approx(103)
    assert city.member(str(march(6))).counted.trips(edges_s) == pytest.approx(alone, abs=0.006)


def test_counts_on_the_clock_of_the_exit_move_back_by_the_journey(tmp_path):
    table = "date,station,hour,entries,exits\n" + "".join(
        f"2024-03-04,{row}\n" for row in ("A,8,3600,0", "C,8,0,3600", "A,9,360,0", "B,9,0,360")
    )
    city, _ = made(tmp_path, table, reading={"one_clock": True, "by_exit_time": True})
    day = city.member(str(march(4)))
    journey_s = day.routes.journey_s[A].round()
    assert in_hours(day.counted, 7, 8)[A] == pytest.approx([0, 0, journey_s[C]], abs=0.05)
    assert in_hours(day.counted)[A] == pytest.approx([0, journey_s[B] / 10, 3600], abs=0.05)


def test_all_dates_have_the_training_dates_intervals(tmp_path):
    table = "date,origin,destination,start,end,trips\n" + "".join(
        f"{march(day)},A,C,{span},60\n"
        for day, span in {4: "7:00,8:00", 6: "7:30,9:00", 7: "7:00,7:10"}.items()
    )
    city, _ = made(tmp_path, table, test=[march(7)])
    for name in city.names:
        counted = city.member(name).counted
        assert counted.edges_s.tolist() == [-7200, 0, 1800, 3600, 7200]
        assert in_hours(counted).sum() == pytest.approx(60)


def test_the_spread_is_that_of_the_training_totals(tmp_path):
    counts = {4: 80, 5: 100, 6: 120, 7: 9000, 2: 50, 9: 50, 16: 50, 3: 7}
    city, _ = made(tmp_path, trips_table(counts), test=[march(7)])
    noise = {x.name: (x.spec.noise.day_sd, x.spec.noise.line_sd) for x in city.expected}
    # The sample's deviation, the floor, and the default for too few dates.
    assert noise == {
        "city-weekday": (0.2, 0.01),
        "city-saturday": (0.03, 0.01),
        "city-sunday": (0.08, 0.05),
    }


def test_the_spread_of_a_line_is_that_of_its_share(tmp_path):
    trips = RED + runs("CD", [0, 3], 360, route="blue") + runs("DC", [0, 3], 365, route="blue")
    table = trips_table({4: 40, 5: 50, 6: 60})
    table += "".join(f"{march(day)},D,C,7,{x}\n" for day, x in {4: 60, 5: 50, 6: 40}.items())
    city, _ = made(tmp_path, table, trips, test=[])
    assert city.expected[0].spec.noise.line_sd == 0.2


def test_a_kind_without_a_training_date_expects_the_other_weekend_day(tmp_path):
    city, report = made(tmp_path, trips_table({1: 100, 2: 30, 3: 5}), test=[march(3)])
    sunday = city.member(str(march(3)))
    assert in_hours(sunday.demand).sum() == pytest.approx(30)
    assert sunday.spec.noise.day_sd == 0.3
    assert any("No training date is of the kind sunday" in text for text in report.assumed)


def test_each_kind_has_its_own_timetable_and_stations(tmp_path):
    weekend = runs("BC", [0, 4], 360, every=20) + runs("CB", [0, 4], 370, every=20)
    rows = feed_files(RED + weekend)["trips"].splitlines(keepends=True)
    rows[-len(weekend) :] = [row.replace("week", "sat") for row in rows[-len(weekend) :]]
    files = {"trips": "".join(rows), "calendar": CALENDAR + "sat,0,0,0,0,0,1,0,20240101,20241231\n"}
    table = trips_table({1: 100, 2: 30, 3: 5}) + "2024-03-02,B,C,7,8\n2024-03-01,B,C,7,20\n"
    city, report = made(tmp_path, table, RED + weekend, files, test=[march(2)])
    assert city.names == [str(march(1)), str(march(2))]
    friday, saturday = map(city.member, city.names)
    assert [x.spec.lines[0].headway_s for x in (friday, saturday)] == [600, 1200]
    assert in_hours(saturday.counted) == pytest.approx(np.array([[0, 8], [0, 0]]))
    assert in_hours(saturday.demand) == pytest.approx(np.array([[0, 20], [0, 0]]))
    assert any("kind sunday" in text for text in report.dropped)


def test_a_date_without_trips_in_the_hours_is_left_out_and_named(tmp_path):
    city, report = made(tmp_path, trips_table({4: 100}) + "2024-03-06,A,C,15,40\n")
    assert city.names == [str(march(4))]
    assert any("2024-03-06" in text for text in report.dropped)


def test_other_dates_settle_the_order_of_day_and_month_and_the_decimal_mark(tmp_path):
    table = "date;origin;destination;hour;trips\n04/03/2024;A;C;7;1,250\n13/03/2024;A;C;7;2,5\n"
    city, _ = made(tmp_path, table)
    totals = {name: in_hours(city.member(name).counted).sum() for name in city.names}
    assert totals == pytest.approx({"2024-03-04": 1.25, "2024-03-13": 2.5})


def test_hours_past_midnight_are_the_next_dates_rows(tmp_path):
    late = runs("ABC", [0, 3, 7], 1300, until=1560) + runs("CBA", [0, 5, 8], 1300, until=1560)
    table = "date,origin,destination,hour,trips\n" + "".join(
        f"{march(day)},A,C,{hour},{count}\n"
        for day, hour, count in [(4, 0, 1), (4, 23, 10), (5, 0, 100), (5, 23, 1000)]
    )
    hours = {"start": 23 * HOUR_S, "end": 25 * HOUR_S}
    city, _ = made(tmp_path, table, late, reading={"interval_s": HOUR_S}, **hours)
    assert in_hours(city.member(str(march(4))).counted).sum() == pytest.approx(110)


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        ("origin,destination,hour,trips\nA,C,7,1\n", {}, "no column of dates"),
        (trips_table({4: 1}), {"test": [march(4)]}, "no date for training"),
        (trips_table({4: 1, 5: 1}), {"test": [march(9)]}, "no counts of 2024-03-09"),
        (trips_table({4: 1, 5: 1}), {"test": [march(5)], "validation": [march(5)]}, "both name"),
        (trips_table({4: 1}), {"date": [THURSDAY, march(4)]}, "one kind of day"),
        (trips_table({4: 1}), {"date": []}, "Give a date"),
        (trips_table({4: 1}), {"reading": {"date": march(4)}}, "Leave one out"),
        (trips_table({4: 1}), {"demand": Ridership(dialect=Dialect())}, "Add --demand"),
        (trips_table({4: 1, 5: "many"}), {"test": [march(5)]}, "line 3: trips is 'many'"),
        (trips_table({4: 1}).replace("A,C", "X,Y"), {}, "--aliases"),
        (trips_table({2: 1}), {"files": {"calendar": CALENDAR}}, "Give a --date of their kind"),
    ],
)
def test_a_mistake_is_named_and_leaves_nothing(tmp_path, table, options, words):
    with pytest.raises(InputError, match=words):
        made(tmp_path, table, **options)
    assert {x.name for x in tmp_path.iterdir()} == {"feed", "od.csv"}


def test_the_commands_make_and_check_a_set(tmp_path, command, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_feed(tmp_path / "feed", files={"calendar": DAILY})
    (tmp_path / "od.csv").write_text(trips_table({2: 9, 4: 100, 5: 200, 6: 60, 8: 30}))
    (tmp_path / "exits.csv").write_text(
        "date,station,hour,exits\n2024-03-05,C,7,1\n2024-03-06,C,7,50\n2024-03-06,C,8,10\n"
    )
    words = "import feed --date 2024-02-01 --start 07:00 --end 09:00 --demand od.csv --out city"
    assert "--all-dates" in command(words, status=2)
    assert "Add --all-dates" in command(f"{words} --test 2024-03-06", status=2)
    assert "backwards" in command(f"{words} --all-dates --test 2024-03-08..2024-03-06", status=2)
    assert "3 for training" in command(f"{words} --all-dates --test 2024-03-06..2024-03-08")
    members = tomllib.loads((tmp_path / "city/set.toml").read_text())["member"]
    assert [x["split"] for x in members] == 3 * ["training"] + 2 * ["test"]

    whole = json.loads(command("check city --json"))
    assert (whole["scenario"], whole["trips"]) == ("city-weekday", pytest.approx(150))
    assert [x["trips"] for x in whole["set"]["members"]] == pytest.approx([9, 100, 200, 60, 30])
    assert "a set of 5 members" in command("check city")
    assert "city/2024-03-06" in command("check city/test --exits exits.csv", status=2)
    day = json.loads(command("check city/2024-03-06 --json --exits exits.csv"))
    assert (day["trips"], day["expected_trips"]) == pytest.approx((60, 150))
    assert (day["exits"]["published"], day["exits"]["simulated"]) == pytest.approx((60, 60))
