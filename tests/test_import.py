"""The importer, on small feeds whose timetables are worked out by hand."""

import datetime
import shutil
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from railgym.errors import InputError
from railgym.scenario import load_scenario
from railgym.scenario.importer import import_scenario
from railgym.scenario.importer.timing import lengthen_short_runs

THURSDAY = datetime.date(2024, 2, 1)
HOUR_S = 3600
DEMAND = "origin,destination,hour,trips\nA,C,7,100\n"
STOPS = "stop_id,stop_name,stop_lat,stop_lon,parent_station\n" + "".join(
    f"{name[0]},{name},{50 + index / 100},8,\n"
    for index, name in enumerate(["Alder", "Birch", "Cedar", "Deal"])
)
CALENDAR = (
    "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n"
    "week,1,1,1,1,1,0,0,20240101,20241231\n"
)


def runs(stops, minutes, first, every=10, until=600, route="red", dwell_s=0):
    """Trips that leave at minute `first` and so on, and reach their stops `minutes` later."""
    starts = range(first, until, every)
    return [(route, stops, [(start + m) * 60 for m in minutes], dwell_s) for start in starts]


RED = runs("ABC", [0, 3, 7], 362) + runs("CBA", [0, 5, 8], 365)


def clock(seconds):
    return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def feed_files(trips):
    calls = [
        f"t{number},{clock(at_s)},{clock(at_s + dwell_s)},{stop},{5 * index}\n"
        for number, (_, stops, times_s, dwell_s) in enumerate(trips)
        for index, (stop, at_s) in enumerate(zip(stops, times_s, strict=True))
    ]
    return {
        "stops": STOPS,
        "calendar": CALENDAR,
        "routes": "route_id,route_short_name,route_type\nred,Red,1\nblue,Blue,401\nbus,Bus,3\n",
        "trips": "route_id,service_id,trip_id\n"
        + "".join(f"{trip[0]},week,t{number}\n" for number, trip in enumerate(trips)),
        "stop_times": "trip_id,arrival_time,departure_time,stop_id,stop_sequence\n"
        + "".join(reversed(calls)),
    }


def imported(folder: Path, trips=RED, table=DEMAND, files=None, **options):
    (folder / "feed").mkdir(exist_ok=True)
    for name, text in (feed_files(trips) | (files or {})).items():
        if text is not None:
            (folder / "feed" / f"{name}.txt").write_bytes(text.encode())
    (folder / "od").write_bytes(table.encode() if isinstance(table, str) else table)
    options = {"date": THURSDAY, "start": 7 * HOUR_S, "end": 9 * HOUR_S} | options
    report = import_scenario(folder / "feed", demand=folder / "od", out=folder / "city", **options)
    return load_scenario(folder / "city"), report


def trips_in_hours(scenario):
    return scenario.demand.trips(np.array([0.0, scenario.horizon_s])).sum()


def test_two_directions_become_one_line_on_the_feeds_timetable(tmp_path):
    scenario, report = imported(tmp_path, capacity=900)
    (line,) = scenario.spec.lines
    assert (line.shape, line.stations) == ("two-way", ("Alder", "Birch", "Cedar"))
    assert (line.run_s, line.return_run_s, line.dwell_s) == ((150, 240), (180, 270), 30)
    # Leaves at 07:02, reaches Cedar at 07:09 and leaves it at 07:15, with two dwells between.
    assert (line.headway_s, line.offset_s, line.turnaround_s) == (600, 120, 300)
    assert line.fleet == 3 + 1  # 1380 s to come round
    assert line.distance_m == (1112, 1112)  # a hundredth of a degree
    assert (line.capacity, line.door_flow_per_s) == (900, 15)
    assert scenario.spec.coordinates["Birch"] == (50.01, 8)
    assert all(word in " ".join(report.assumed) for word in ("capacity", "dwell", "fleet"))
    assert report.dropped == ["1 route of other modes than rail."]


@pytest.mark.parametrize(("given_s", "dwell_s", "run_s"), [(None, 20, 160), (45, 45, 135)])
def test_the_feeds_dwell_is_kept_unless_one_is_given(tmp_path, given_s, dwell_s, run_s):
    scenario, _ = imported(tmp_path, runs("ABC", [0, 3, 7], 362, dwell_s=20), dwell_s=given_s)
    (line,) = scenario.spec.lines
    assert (line.shape, line.dwell_s, line.run_s) == ("one-way", dwell_s, (run_s, 220))


def test_a_short_section_borrows_from_its_neighbour(tmp_path):
    scenario, _ = imported(tmp_path, runs("ABCD", [0, 4, 5, 7], 360))
    assert scenario.spec.lines[0].run_s == (180, 60, 120)


@settings(derandomize=True)
@given(st.lists(st.integers(-30, 400), min_size=1, max_size=20))
def test_borrowing_keeps_the_end_to_end_time(runs_s):
    lengthened_s = lengthen_short_runs(np.array(runs_s, dtype=float))
    assert lengthened_s.sum() == sum(runs_s)
    assert lengthened_s.min() >= min(60, sum(runs_s) // len(runs_s))


def test_frequent_short_turns_are_a_line_and_rare_ones_are_folded_in(tmp_path):
    main = runs("ABCD", [0, 3, 7, 9], 362)
    short, rare = runs("BCD", [0, 4, 6], 360), runs("CD", [0, 2], 487, until=488)
    scenario, report = imported(tmp_path, main + short + rare)
    lines = [(line.name, line.headway_s, line.offset_s) for line in scenario.spec.lines]
    assert lines == [("Red", 600, 120), ("Red (Birch - Deal)", 600, 0)]
    assert "Cedar to Deal (1 train)" in report.dropped[-1]


def test_a_circular_trip_is_a_loop(tmp_path):
    scenario, _ = imported(tmp_path, runs("ABCA", [0, 3, 7, 12], 360))
    (line,) = scenario.spec.lines
    assert (line.shape, len(line.stations), line.run_s) == ("loop", 3, (150, 210, 300))


def test_frequencies_repeat_a_trip(tmp_path):
    repeats = "trip_id,start_time,end_time,headway_secs\nt0,06:01:00,10:00:00,300\n"
    scenario, _ = imported(
        tmp_path, runs("ABC", [0, 3, 7], 0, until=1), files={"frequencies": repeats}
    )
    assert (scenario.spec.lines[0].headway_s, scenario.spec.lines[0].offset_s) == (300, 60)


def test_blank_times_are_spread_between_their_neighbours(tmp_path):
    trips = runs("ABC", [0, 1, 8], 420, until=421)
    times = feed_files(trips)["stop_times"].replace("7:01:00", "")
    scenario, _ = imported(tmp_path, trips, files={"stop_times": times})
    assert scenario.spec.lines[0].run_s == (210, 240)


@pytest.mark.parametrize(("day", "hour"), [(1, 24), (2, 0)])
def test_trains_past_midnight_are_found_from_either_date(tmp_path, day, hour):
    scenario, _ = imported(
        tmp_path,
        runs("ABC", [0, 3, 7], 1383, until=1560),
        "date,origin,destination,hour,trips\n2024-02-02,A,C,0,40\n2024-02-01,A,C,0,7\n",
        date=THURSDAY.replace(day=day),
        start=hour * HOUR_S,
        end=(hour + 1) * HOUR_S,
    )
    assert scenario.spec.lines[0].offset_s == 180
    assert trips_in_hours(scenario) == pytest.approx(40)


@pytest.mark.parametrize(
    ("stop", "transfers", "name"),
    [
        ("X,Platform 2,50.01,8,B", None, "Birch"),
        ("X,Birch,50.0101,8,", None, "Birch"),
        ("X,Mill,50.012,8,", "from_stop_id,to_stop_id,transfer_type\nB,X,0\n", "Birch / Mill"),
    ],
)
def test_platforms_twins_and_linked_stops_are_one_station(tmp_path, stop, transfers, name):
    trips = RED + runs("XD", [0, 4], 360, route="blue") + runs("AD", [0, 9], 360, route="bus")
    files = {"stops": STOPS + stop, "transfers": transfers}
    scenario, _ = imported(tmp_path, trips, DEMAND + "A,D,7,5\nX,C,8,1\n", files)
    assert set(scenario.spec.stations) == {"Alder", name, "Cedar", "Deal"}
    assert trips_in_hours(scenario) == pytest.approx(106)


def test_a_name_that_two_stations_share_is_refused(tmp_path):
    files = {"stops": STOPS.replace("Cedar", "Alder")}
    with pytest.raises(InputError, match=r"line 3: .*'Alder \(A\)' or 'Alder \(C\)'"):
        imported(tmp_path, table=DEMAND + "Alder,B,7,1\n", files=files)


def test_calendar_dates_alone_are_enough(tmp_path):
    files = {"calendar": None, "calendar_dates": "service_id,date,exception_type\nweek,20240201,1"}
    assert imported(tmp_path, files=files)[0].spec.lines[0].headway_s == 600


def test_dropped_trips_are_counted_and_the_warm_up_is_kept(tmp_path):
    table = DEMAND + "A,A,7,10\nCedars,A,8,60\n cedar ,ALDER,8,30\nA,B,5,8\nA,B,4,9\nA,B,9,9\n"
    _, report = imported(tmp_path, table=table)
    assert (tmp_path / "city/demand.csv").read_text().splitlines()[1:] == [
        "Alder,Birch,05:00,06:00,8",
        "Alder,Cedar,07:00,08:00,100",
        "Cedar,Alder,08:00,09:00,30",
    ]
    assert report.summary[-1].startswith("130 trips")
    assert "'Cedars' (30.0%, perhaps 'Cedar')" in report.dropped[1]
    assert report.dropped[2] == "10 trips starting and ending at the same station."


def test_parquet_intervals_are_filtered_by_date(tmp_path):
    rows = {"Date": [THURSDAY, THURSDAY.replace(day=2)], "From": "A", "To": "Cedar"}
    rows |= {"Start Time": "08:30", "End Time": "09:30", "Ridership": [50, 7]}
    pl.DataFrame(rows).write_parquet(tmp_path / "table")
    scenario, _ = imported(tmp_path, table=(tmp_path / "table").read_bytes())
    assert trips_in_hours(scenario) == pytest.approx(25)


def test_a_zip_with_an_inner_folder_gives_the_same_bytes(tmp_path):
    imported(tmp_path)
    archive = Path(shutil.make_archive(tmp_path / "packed", "zip", tmp_path, "feed"))
    again = tmp_path / "again"
    again.mkdir()
    options = {"date": THURSDAY, "start": 7 * HOUR_S, "end": 9 * HOUR_S, "out": again / "city"}
    import_scenario(archive.rename(again / "feed"), demand=tmp_path / "od", **options)
    for name in ("scenario.toml", "demand.csv"):
        assert (again / "city" / name).read_bytes() == (tmp_path / "city" / name).read_bytes()


def test_any_station_name_survives_in_keys_and_comments(tmp_path):
    stops = STOPS.replace("Cedar", '"Ce""d\\ar, #1\n[[line]] 站\x7f"')
    scenario, _ = imported(tmp_path, table=DEMAND + "x\x7f\x01y,A,7,1\n", files={"stops": stops})
    assert scenario.spec.stations[2] == 'Ce"d\\ar, #1 [[line]] 站\x7f'
    assert trips_in_hours(scenario) == pytest.approx(100)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"date": THURSDAY.replace(day=3)}, "such as 2024-02-01, 2024-02-02, 2024-02-05"),
        ({"date": THURSDAY.replace(year=2030)}, "from 2024-01-01 to 2024-12-31"),
        (
            {"files": {"calendar_dates": "service_id,date,exception_type\nweek,20240201,2"}},
            "no train runs on",
        ),
        ({"start": 12 * HOUR_S, "end": 13 * HOUR_S}, "within 06:02-09:55"),
        ({"end": 6 * HOUR_S}, "must be after --start"),
        ({"capacity": float("nan")}, "--capacity"),
        ({"dwell_s": 500}, "Lower --dwell"),
        ({"files": {"routes": None}}, "routes.txt is missing"),
        ({"files": {"stops": STOPS.replace("B,", "Q,")}}, r"stop_times.txt: line 3: .*'B'"),
        ({"trips": runs("ABC", [0, 9, 7], 420)}, "before the train left"),
        ({"trips": runs("ABCB", [0, 3, 7, 9], 420)}, "one station twice"),
        ({"table": "origin,destination,trips\nA,C,1"}, "no column 'hour'"),
        ({"table": "from,A,B\nA,0,1\nB,1,0"}, "no column 'destination'"),
        ({"table": DEMAND + "A,C,7:30,1"}, "line 3: hour"),
        ({"table": DEMAND.replace("A,C", "P,Q")}, "stop_id or stop_name"),
        ({"table": DEMAND.replace(",7,", ",3,")}, "no trips from 07:00 to 09:00"),
        ({"table": "date,from,to,hour,num\n2025-08-06,A,C,7,1"}, "only 2025-08-06"),
        ({"table": "date,from,to,hour,num\n01/02/2024,A,C,7,1"}, "the day or the month"),
    ],
)
def test_a_refusal_says_why_and_writes_nothing(tmp_path, options, said):
    with pytest.raises(InputError, match=said):
        imported(tmp_path, **options)
    assert {entry.name for entry in tmp_path.iterdir()} == {"feed", "od"}


def test_a_folder_is_never_overwritten(tmp_path):
    imported(tmp_path, capacity=900)
    with pytest.raises(InputError, match="already exists"):
        imported(tmp_path, capacity=500)
    assert load_scenario(tmp_path / "city").spec.lines[0].capacity == 900


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    st.sampled_from(sorted(feed_files(RED))),
    st.floats(0, 1),
    st.integers(0, 300),
    st.text(',"\n -.:09A', max_size=3),
)
def test_a_damaged_feed_gives_a_scenario_or_a_message(tmp_path_factory, name, share, cut, filling):
    folder, text = tmp_path_factory.mktemp("damage"), feed_files(RED)[name]
    at = int(share * len(text))
    try:
        scenario, _ = imported(folder, files={name: text[:at] + filling + text[at + cut :]})
    except InputError as error:
        sound = str(error).startswith(str(folder)) and not (folder / "city").exists()
    else:
        sound = trips_in_hours(scenario) == pytest.approx(100)
    assert sound
