"""The leaderboard and the report, in headless Chromium."""

import base64
import csv
import json
import os
import re
import shutil
import zlib
from pathlib import Path

import numpy as np
import pytest
from networks import document, line, steady, write_scenario
from PIL import Image
from playwright.sync_api import expect, sync_playwright

from railgym.experiments.benchmark.results import SHIPPED, load_result
from railgym.ids import NEWEST_IDS

pytestmark = pytest.mark.slow

SCRIPT = "</script><script>alert(1)</script><img src=x onerror=alert(2)>"
CHARTS = "map", "cost", "diagram", "queues"


@pytest.fixture(scope="module")
def browser():
    names = "chromium", "chromium-browser", "google-chrome"
    program = next(filter(None, map(shutil.which, names)), None)
    if not program and not os.environ.get("CI"):
        pytest.skip("install Chromium to test the pages")
    with sync_playwright() as playwright:
        no_lookups = "--host-resolver-rules=MAP * ~NOTFOUND"
        yield playwright.chromium.launch(executable_path=program, args=[no_lookups])


@pytest.fixture
def visit(browser, workplace):
    """Open a file. Any request, alert or complaint of the page fails the test."""
    context, troubles = browser.new_context(offline=True), []

    def open_page(file):
        page, address = context.new_page(), Path(file).resolve().as_uri()
        page.on("console", lambda message: troubles.append(message.text))
        page.on("pageerror", troubles.append)
        page.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda x: x.url == address or troubles.append(x.url))
        page.goto(address)
        page.wait_for_selector("body[data-ready]")
        return page

    yield open_page
    context.close()
    assert not troubles


def column(page, number):
    return page.locator(f".board:visible tbody td:nth-child({number})").all_inner_texts()


def pictures(page):
    return {x: page.evaluate("id => document.getElementById(id).toDataURL()", x) for x in CHARTS}


def changed(page, act):
    before = pictures(page)
    act()
    return {name for name, picture in pictures(page).items() if picture != before[name]}


def page_data(file):
    text = re.search(r'id="data"[^>]*>([^<]*)', Path(file).read_text("utf-8"))[1]
    return json.loads(zlib.decompress(base64.b64decode(text)))


def test_the_leaderboard_sorts_by_number_and_keeps_blanks_last(command, visit):
    command("leaderboard --out board")
    page = visit("board/leaderboard.html")
    expect(page.locator(".board:visible h2")).to_have_text("Metro-DKRH-v0: test, central")
    first = column(page, 2)
    page.locator(".board:visible").get_by_role("button", name="Saving").click()
    savings = [float(text) for text in column(page, 4)]
    assert savings == sorted(savings)
    assert column(page, 2) != first
    for order in sorted, lambda ranks: sorted(ranks, reverse=True):
        page.locator(".board:visible").get_by_role("button", name="Rank").click()
        ranks = [int(text) for text in column(page, 1) if text != "-"]
        assert column(page, 1) == [*map(str, order(ranks)), "-", "-", "-"]
    assert page.locator(".board:visible svg title").all_text_contents() == first

    page.select_option("#split", "shifted")
    page.select_option("#track", "decentralised")
    page.select_option("#task", "Metro-Control-v0")
    expect(page.locator(".board:visible h2")).to_have_text(
        "Metro-Control-v0: shifted, decentralised"
    )
    for name, choice in {"task": "all", "split": "taipei", "track": "central"}.items():
        page.select_option(f"#{name}", label=choice)
    expect(page.locator(".board:visible h2")).to_have_text(
        [f"{env_id}: taipei, central" for env_id in NEWEST_IDS]
    )


def test_names_on_the_leaderboard_stay_text(command, visit):
    result = load_result(SHIPPED / "Metro-Inflow-v0/test/rule.json")
    result.model_copy(update={"policy": SCRIPT}).save(Path("a.json"))
    result.model_copy(update={"policy": "=1+1"}).save(Path("b.json"))
    result.model_copy(update={"policy": SCRIPT, "env": SCRIPT}).save(Path("c.json"))
    command("leaderboard a.json b.json c.json --out board")
    page = visit("board/leaderboard.html")
    assert page.locator(".own:visible td:nth-child(2)").all_inner_texts() == [SCRIPT, "=1+1"]
    expect(page.locator("#set-aside")).to_contain_text(f"{SCRIPT} on {SCRIPT}")
    assert page.locator("script, img").count() == 1
    assert "<" not in Path("board/leaderboard.md").read_text("utf-8")
    with Path("board/leaderboard.csv").open(encoding="utf-8-sig") as file:
        assert {SCRIPT, "'=1+1"} <= {row["policy"] for row in csv.DictReader(file)}


def test_the_report_of_the_largest_scenario_answers_its_controls(command, visit):
    command("run Metro-Control-v0 --scenario beijing-ten --policy random --out day")
    page = visit("day/report.html")
    expect(page.locator("#clock")).to_have_text("07:30")
    assert changed(page, lambda: page.locator("#time").fill("1800")) == {"map"}
    expect(page.locator("#clock")).to_have_text("08:00")
    assert changed(page, lambda: page.select_option("#policy", "1")) == {"map", "diagram", "queues"}
    other = (int(page.input_value("#line")) + 1) % 10
    assert changed(page, lambda: page.select_option("#line", index=other)) == {"diagram", "queues"}
    page.locator("#cost").click(position={"x": 5, "y": 50})
    expect(page.locator("#clock")).to_have_text("07:30")

    page.locator("#time").fill("4800")
    page.get_by_role("button", name="Play").click()
    expect(page.locator("#time")).to_have_value("5400", timeout=120_000)
    expect(page.locator("#play")).to_have_text("Play")


def test_names_in_the_report_stay_text(command, visit):
    hold = {"kind": "hold", "station": SCRIPT, "start": "07:10", "end": "07:15"}
    contents = document(line(SCRIPT, ["=1+1", SCRIPT, "C"]), name=SCRIPT, incident=[hold])
    write_scenario("odd", contents, [steady("=1+1", "C", 0.5)])
    shutil.copy(SHIPPED.parents[1] / "agents/shipped/Metro-DKRH-v0.safetensors", "<script>.w")
    command("run Metro-DKRH-v0 --scenario odd --policy <script>.w --out day")
    page = visit("day/report.html")
    page.locator("#time").fill("700")
    expect(page.locator("h1")).to_have_text(f"<script>.w on {SCRIPT}")
    expect(page.locator("#line")).to_have_text(SCRIPT)
    expect(page.locator("#incidents")).to_contain_text(f"07:10-07:15Hold at {SCRIPT}, towards C")
    assert page.locator("script, img").count() == 3


def test_the_report_replays_a_blockage_with_its_estimate_and_those_who_give_up(command, visit):
    shut = {"kind": "blocked-section", "station": SCRIPT, "towards": "E", "both_ways": True}
    red, hours = line(stations=[*"ABC", SCRIPT, "E"]), {"start": "07:10", "end": "07:50"}
    contents = document(red, end="08:00", crossovers=["C"], incident=[shut | hours])
    write_scenario("shut", contents, [steady("A", "E", 0.3), steady("C", "A", 0.5)])
    words = "run Metro-Disruption-v0 --scenario shut --policy rule --json --out day"
    ledger, data = json.loads(command(words))["ledger"], page_data("day/report.html")
    frames, blocked = data["episodes"][0]["frames"], f"Blocked from {SCRIPT} to E, both ways"
    assert sum(frames[-1]["gave_up"]) == pytest.approx(ledger["gave_up"], abs=3) != 0
    assert len(data["episodes"][0]["paths"][0][0]["turns"]) > 0
    notices = [x for frame in frames for x in frame["blockages"] if x.startswith(blocked)]
    assert len(notices) == 2400 / 30
    assert "39 min so far" in notices[-1]
    assert len({notice[-5:] for notice in notices}) > 1

    page = visit("day/report.html")
    expect(page.locator("#incidents")).to_contain_text(f"07:10-07:50{blocked}")
    expect(page.locator(".passengers").first).to_contain_text(f"{ledger['gave_up']:,.0f} gave up")
    assert page.locator("script, img").count() == 3
    x, y = np.mean(next(x["track"] for x in data["incidents"] if x["text"] == blocked)[0], axis=0)
    pixel = """([x, y]) => {
        const copy = new OffscreenCanvas(1, 1).getContext("2d");
        copy.drawImage(document.getElementById("map"), -Math.round(x), -Math.round(y));
        return [...copy.getImageData(0, 0, 1, 1).data];
    }"""
    place = [2 * x, 2 * (data["map"]["size"][1] - y)]
    assert page.evaluate(pixel, place) == [0, 0, 0, 0]
    page.locator("#time").fill("2400")
    assert page.evaluate(pixel, place)[:3] == pytest.approx([208, 0, 0], abs=2)


@pytest.mark.usefixtures("workplace")
@pytest.mark.parametrize("env_id", ["Metro-DKRH-v0", "Metro-SkipStop-v0", "Metro-Control-v0"])
def test_the_reports_data_are_those_of_the_run(command, env_id):
    words = f"run {env_id} --scenario tiny --seed 3 --json --policy"
    runs = json.loads(command(words, "random", "--out", "day")), json.loads(command(words, "basic"))
    for day, run in zip(page_data("day/report.html")["episodes"], runs, strict=True):
        assert day["frames"][0]["cost"] == 0
        assert day["frames"][-1]["cost"] == pytest.approx(run["cost"], rel=1e-9)
        assert sum(len(x["skips"]) for x in day["paths"][0]) == run["ledger"]["skips"]


@pytest.mark.usefixtures("workplace")
def test_a_queue_grows_between_the_trains_of_a_long_step(command):
    command("run Metro-DKRH-v0 --scenario tiny --policy own:Steady --no-noise --out day --gif")
    data = page_data("day/report.html")
    with Path("day/stops.csv").open() as file:
        left_s = [float(x["departure_s"]) for x in csv.DictReader(file) if float(x["boarded"])]
    for time_s, frame in zip(data["times_s"], data["episodes"][0]["frames"], strict=True):
        if since_s := [time_s - x for x in left_s if x < time_s - 1e-3]:
            assert sum(frame["waiting"]) == pytest.approx(0.5 * min(since_s), abs=0.51)
    with Image.open("day/replay.gif") as gif:
        first = np.array(gif.convert("RGB"))
        gif.seek(gif.n_frames - 1)
        assert gif.n_frames == 90
        assert 0 < (first != np.array(gif.convert("RGB"))).mean() < 0.1
