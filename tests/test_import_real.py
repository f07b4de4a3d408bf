"""The importer on published feeds, in the folder that RAILGYM_DATA names."""

import datetime
import os
from pathlib import Path

import numpy as np
import pytest

from railgym.scenario import load_scenario
from railgym.scenario.importer import import_scenario

DATA = Path(os.environ.get("RAILGYM_DATA", ""))
pytestmark = pytest.mark.skipif(
    not os.environ.get("RAILGYM_DATA"), reason="set RAILGYM_DATA to the folder of published feeds"
)


def morning(feed, demand, date, out):
    date = datetime.date.fromisoformat(date)
    import_scenario(DATA / feed, demand=demand, date=date, start=7 * 3600, end=10 * 3600, out=out)
    return load_scenario(out)


def test_bart_has_its_published_stations_and_trips(bart):
    warm_up, trips = bart.demand.trips(np.array([-7200.0, 0, 10_800])).sum(axis=(1, 2))
    assert len(bart.spec.stations) == 45
    assert trips == pytest.approx(111_859)
    assert warm_up > 0


def test_bart_runs_as_many_trains_under_the_bay_as_its_feed(bart):
    # Four routes every 15 minutes, and 13 extra trains in the three hours.
    stops = bart.network.stops_leaving("West Oakland", "Embarcadero")
    assert bart.network.trains_per_s[stops].sum() * 10_800 == pytest.approx(48 + 13, rel=0.05)
    assert min(min(line.run_s + line.return_run_s) for line in bart.spec.lines) >= 60


@pytest.mark.parametrize(
    ("first", "last", "leaves_minute", "takes_minutes"),
    [
        ("Fremont", "Richmond", 0, 60),
        ("Richmond", "Fremont", 5, 61),
        ("Fremont", "Daly City", 6, 63),
        ("Daly City", "Fremont", 13, 63),
    ],
)
def test_bart_keeps_its_timetable_both_ways(bart, first, last, leaves_minute, takes_minutes):
    network, timetable = bart.network, bart.timetable
    (index,) = (
        index
        for index, line in enumerate(bart.spec.lines)
        if {line.stations[0], line.stations[-1]} == {first, last}
    )
    out, back = np.split(np.array(network.line_stops[index]), 2)
    stops = out if network.stations[network.station[out[0]]] == first else back
    leaves_s = timetable.departure_s[stops] - timetable.departure_s[out[0]]
    late_s = (timetable.offset_s[index] + leaves_s[0] - 60 * leaves_minute + 450) % 900 - 450
    assert abs(late_s) <= 60
    takes_s = leaves_s[-1] - leaves_s[0] - network.dwell_s[stops[-1]]
    assert takes_s == pytest.approx(60 * takes_minutes, rel=0.05)


@pytest.mark.parametrize(
    ("feed", "date", "pair", "stations"),
    [
        ("bengaluru/gtfs", "2024-08-06", "Silk Institute,WHTM", 65),
        ("buenos-aires/subte.zip", "2016-03-31", "San Pedrito,Retiro", 93),
        ("new-york/nyc_subway_gtfs.zip", "2025-01-08", "101,Wakefield-241 St", 91),
    ],
)
def test_other_cities_carry_a_trip_that_changes_lines(tmp_path, feed, date, pair, stations):
    (tmp_path / "od.csv").write_text(f"origin,destination,hour,trips\n{pair},8,100\n")
    scenario = morning(feed, tmp_path / "od.csv", date, tmp_path / "city")
    assert len(scenario.spec.stations) == stations
    assert scenario.demand.trips(np.array([0.0, 10_800])).sum() == pytest.approx(100)
