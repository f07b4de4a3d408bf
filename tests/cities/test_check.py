"""`railgym check`."""

import json

import pytest
from networks import document, line, steady, write_scenario
from PIL import Image


@pytest.fixture
def check(tmp_path, command):
    def findings(*lines, rows=None, flags=(), **keys):
        city = write_scenario(tmp_path / "city", document(*lines, **keys), rows)
        return json.loads(command("check --json", city, "--out", tmp_path / "check", *flags))

    return findings


def test_peak_load_is_demand_over_the_capacity_of_the_section(tmp_path, check):
    found = check(rows=[steady("A", "C", 2), ("B", "C", "08:00", "08:30", 900)])
    (red,) = found["lines"]
    assert (red["section"], red["start"]) == (["B", "C"], "08:00")
    assert (red["passengers_per_hour"], red["capacity_per_hour"]) == pytest.approx((9000, 15_000))
    assert red["peak_load"] == pytest.approx(0.6)
    assert (found["trips"], found["warnings"]) == (pytest.approx(15_300), [])
    assert len(Image.open(tmp_path / "check/map.png").getcolors(10**6)) > 50


def test_lines_that_share_a_section_count_together_as_their_headways_change(check):
    blue = line("Blue", "ABD", headway_from={"08:00": 600})
    found = check(line(), blue, rows=[steady("A", "B", 2)])
    assert [x["capacity_per_hour"] for x in found["lines"]] == pytest.approx([21_000] * 2)


@pytest.mark.parametrize(
    ("lines", "rows", "said"),
    [
        ([], [steady("A", "C", 5)], "Red (120%)"),
        ([], [steady("A", "C", 0.1)], "over 2% full"),
        ([], [steady("A", "C", 2)], "at 1 station: B"),
        ([], [("A", "C", "07:00", "09:00", 9000)], "start empty"),
        ([], [("A", "C", "17:00", "19:00", 9000)], "Nobody travels in"),
        ([line(), line("Blue", "XY")], None, "2 parts"),
        ([line(), line("Blue", "CD")], None, "Nobody rides on: Blue"),
        ([line(fleet=4)], None, "no spare train"),
        ([line(headway_s=95)], None, "95% of the time"),
        ([line(distance_m=[1000, 9000])], None, "270 km/h from B to C"),
        ([line(headway_from={"08:00": 86_400})], None, "no train runs, first at 08:00"),
    ],
)
def test_a_likely_slip_is_warned_of(check, lines, rows, said):
    assert said in " ".join(check(*lines, rows=rows)["warnings"])


def test_exits_are_compared_by_station_and_hour(tmp_path, check):
    (tmp_path / "exits").write_text("station,hour,exits\nC,7,2000\nc,8,1500\nB,8,100\nX,8,9\nC,9,7")
    found = check(flags=["--exits", tmp_path / "exits"])["exits"]
    # 1800 leave at C in each hour.
    assert found["error_pct"] == pytest.approx(100 * (200 + 300 + 100) / 3600)
    assert found["bias_pct"] == pytest.approx(0, abs=1e-9)
    assert "C,8,1800.0,1500.0" in (tmp_path / "check/exits.csv").read_text()


def test_a_bundled_scenario_is_as_crowded_as_its_recipe_says(tmp_path, command):
    said = command("check line-15 --out", tmp_path)
    assert "120%" in said
    assert "Demand is synthetic" in said
    assert "already exists" in command("check line-15 --out", tmp_path, status=2)
