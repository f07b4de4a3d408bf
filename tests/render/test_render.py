"""Pictures show what the plant holds, on any network and with any names."""

import subprocess
import sys

import gymnasium as gym
import matplotlib
import numpy as np
import pytest
from networks import document, line, make_scenario, start_plant, steady
from scipy.spatial.distance import pdist

from railgym import InputError
from railgym.render import style
from railgym.render.geometry import LEGEND_WIDTH, WIDTH, measure
from railgym.render.layout import place_stations
from railgym.render.network_map import draw_frame
from railgym.render.snapshot import take_snapshot
from railgym.render.text import describe
from railgym.render.train_diagram import draw_train_diagram, save_train_diagram
from railgym.scenario import bundled_names, load_scenario

pytestmark = pytest.mark.filterwarnings("error")

HOLD = {"kind": "hold", "station": "B", "towards": "C", "start": "07:10", "end": "07:30"}


def plant_at(folder, time_s, contents=None, rows=None):
    plant = start_plant(make_scenario(folder, contents, rows))
    plant.run(time_s)
    return plant


def pixels_of(frame, colour):
    """The x and y, from the bottom left, of the map's pixels of one colour."""
    wanted = 255 * np.array(matplotlib.colors.to_rgb(colour))
    close = np.abs(frame[::-1, : WIDTH - LEGEND_WIDTH] - wanted).max(axis=2) < 1.5
    return np.argwhere(close)[:, ::-1]


def test_text_shows_the_train_its_load_and_the_queue(tmp_path):
    # One train left A at 07:00 with 600 s of arrivals, and is 60 s on its way to B.
    lonely = line(shape="one-way", headway_s=600, offset_s=0)
    rows = describe(plant_at(tmp_path, 60, document(lonely)), 0).splitlines()
    assert rows[:4] == [
        "tiny 07:01: 1 trains, 300 on board, 30 on platforms",
        "Red (A to C): 1 of 12 trains, 0 blocked",
        "  > o3o-o",
        "Queue at A, towards B: 30",
    ]


def test_the_map_shows_the_train_where_it_is_and_as_full_as_it_is(tmp_path):
    lonely = line(shape="one-way", headway_s=600, offset_s=0)
    plant = plant_at(tmp_path, 60, document(lonely))
    train = pixels_of(draw_frame(plant, 0), style.LOAD_COLOURS(0.3))
    halfway = measure(plant.scenario).stations[:2].mean(axis=0)
    assert train.mean(axis=0) == pytest.approx(halfway, abs=10)


def test_an_incident_shows_once_and_only_while_in_force(tmp_path):
    shared = line(), line("Blue", "ABCD")
    plant = plant_at(tmp_path, 0, document(*shared, incident=[HOLD]))
    for time_s, count in (590, 0), (600, 1), (1800, 0):
        plant.run(time_s)
        assert describe(plant, 0).count("Hold at B, towards C") == count
        assert pixels_of(draw_frame(plant, 0), "#e00000").any() == bool(count)


def test_blocked_trains_queue_up_and_do_not_hide_each_other(tmp_path):
    trains = take_snapshot(plant_at(tmp_path, 1700, document(incident=[HOLD]))).trains
    places = trains.progress[trains.is_blocked]
    assert len(set(places)) == len(places) >= 3


def test_frames_are_fresh_and_keep_nothing_of_earlier_ones(tmp_path):
    plant = plant_at(tmp_path, 0)
    first = draw_frame(plant, 0)
    later = plant.branch()
    later.run(700)
    assert not np.array_equal(draw_frame(later, 0), first)
    assert np.array_equal(draw_frame(plant, 0), first)


def test_each_env_of_a_batch_draws_its_own_episode(tmp_path):
    options = {"scenario": make_scenario(tmp_path), "render_mode": "rgb_array"}
    batch, single = (
        gym.make_vec("Metro-DKRH-v0", 2, **options),
        gym.make("Metro-DKRH-v0", **options),
    )
    batch.reset(seed=4)
    single.reset(seed=5)
    other, same = batch.render()
    assert np.array_equal(same, single.render())
    assert not np.array_equal(other, same)


@pytest.mark.parametrize("name", bundled_names())
def test_every_bundled_scenario_is_drawn_with_its_stations_apart(name):
    plant = start_plant(load_scenario(name))
    frame, geometry = draw_frame(plant, 0), measure(plant.scenario)
    assert (frame.dtype, frame.shape) == (np.uint8, (geometry.height, WIDTH, 3))
    assert geometry.height % 16 == 0
    assert pdist(geometry.stations).min() > 3
    assert all(f"\n{x.name} (" in describe(plant, 0) for x in plant.scenario.spec.lines)


def test_coordinates_put_north_up_and_east_right_but_only_if_complete(tmp_path):
    places = {"A": [40.0, 116.0], "B": [40.1, 116.0], "C": [40.1, 116.1]}
    a, b, c = place_stations(make_scenario(tmp_path, document(coordinates=places)))
    assert np.degrees([np.arctan2(*(b - a)), np.arctan2(*(c - b))]) == pytest.approx([0, 90], abs=1)
    del places["B"]
    assert not place_stations(make_scenario(tmp_path, document(coordinates=places)))[:, 1].any()


def test_a_loop_without_coordinates_is_a_circle(tmp_path):
    places = place_stations(make_scenario(tmp_path, document(line("O", "ABCDEFGH", shape="loop"))))
    radii = np.linalg.norm(places - places.mean(axis=0), axis=1)
    assert radii == pytest.approx(radii.mean(), rel=0.02)


def test_any_name_can_be_drawn_whatever_the_users_settings(tmp_path):
    odd = line(r"$\frac$ " + "long " * 14, ["A", "西直门", "ಬೆಂಗಳೂರು", "$a^$", "C"])
    contents = document(odd, line("环线", "XYZ", shape="loop"), name="$x_$")
    plant = plant_at(tmp_path, 1000, contents)
    with matplotlib.rc_context({"text.usetex": True, "figure.facecolor": "black"}):
        assert (draw_frame(plant, 0)[0, 0] == 255).all()
        save_train_diagram(tmp_path / "trains.png", plant.scenario, {"$_$": plant.stop_log()})
    assert style.station_labels(plant.scenario)[2:4] == ["Station 3", "$a^$"]


def test_drawing_needs_no_pyplot():
    modules = "railgym.render.network_map, railgym.render.train_diagram"
    code = f"import sys, {modules}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"matplotlib.pyplot", "railgym.experiments", "railgym.baselines"} & set(loaded)


@pytest.mark.parametrize("shape", ["one-way", "two-way", "loop"])
def test_the_diagram_draws_the_timetables_dwells_runs_and_loads(tmp_path, shape):
    plant = plant_at(tmp_path, 7200, document(line(shape=shape)))
    log = plant.stop_log()
    *panels, _ = draw_train_diagram(plant.scenario, {"basic": log}).axes
    assert len(panels) == (2 if shape == "two-way" else 1)
    segments = np.concatenate([panel.collections[0].get_segments() for panel in panels])
    took_s, moved = np.diff(segments, axis=1)[:, 0].T
    assert np.sort(segments[moved == 0, 1, 0]) == pytest.approx(log["departure_s"])
    assert took_s[moved != 0] == pytest.approx(120)
    assert np.abs(moved[moved != 0]) == pytest.approx(150)
    colours = {tuple(colour) for colour in panels[0].collections[0].get_colors()}
    assert colours == {style.LOAD_COLOURS(0.0), style.LOAD_COLOURS(0.5 * 240 / 1000)}


def test_the_diagram_marks_each_policys_own_skips(tmp_path):
    basic, skipping = plant_at(tmp_path, 3600), plant_at(tmp_path, 0)
    for time_s in range(60, 3600, 60):
        skipping.order(legs=[0, 0, 1])
        skipping.run(time_s)
    logs = {"basic": basic.stop_log(), "skipping": skipping.stop_log()}
    *panels, _ = draw_train_diagram(basic.scenario, logs).axes
    marks = np.reshape([len(panel.lines[0].get_xdata()) for panel in panels], (2, 2)).sum(axis=0)
    assert [panel.get_title() for panel in panels[:2]] == list(logs)
    assert 0 == marks[0] < marks[1] == skipping.ledger()["skips"]


def test_the_diagram_shows_the_fullest_line_unless_told_otherwise(tmp_path):
    plant = plant_at(tmp_path, 3600, document(line(), line("Blue", "XY")), [steady("X", "Y", 1)])
    logs = {"basic": plant.stop_log()}
    assert draw_train_diagram(plant.scenario, logs).get_suptitle() == "tiny: Line Blue"
    assert draw_train_diagram(plant.scenario, logs, "Red").get_suptitle() == "tiny: Line Red"
    with pytest.raises(InputError, match="Did you mean 'Red'"):
        draw_train_diagram(plant.scenario, logs, "Redd")


def test_a_centre_gets_more_room_than_the_ends_of_its_lines(tmp_path):
    scenario = make_scenario(tmp_path, document(line("X", "ABCDEFG"), line("Y", "HCIEJ")))
    at = dict(zip(scenario.network.stations, place_stations(scenario), strict=True))
    assert np.linalg.norm(at["C"] - at["D"]) > 2 * np.linalg.norm(at["A"] - at["B"])
