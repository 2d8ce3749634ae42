"""`run.html`, in a browser."""

import base64
import csv
import json
import re
import zlib
from importlib import resources

import numpy as np
import pytest

from ssqcqp_ros.history.changes import Activity, Change
from ssqcqp_ros.plots.status_rows import COLORS
from ssqcqp_ros.simulation.closed_loop import ClosedLoop
from ssqcqp_ros.view import run_page
from ssqcqp_ros.view.layers import Layer, Layers
from ssqcqp_ros.view.parts import Part, part_of
from ssqcqp_ros.view.run_page import RunPage

from support.browser import click_row, needs_browser, opened, patches_of, wait_for
from support.commands import run, saved
from support.fleets import CART, SMOOTH, box, circle, fleet, fleet_data, step_until

MARKUP = "</script><img src=x onerror=\"document.title='run'\"><b>$script &amp; ß"


def lines_of(path):
    packed = re.search(r'id="lines" type="text/plain">(.*)<', path.read_text())[1]
    return zlib.decompress(base64.b64decode(packed)).decode().splitlines()


def page_of(scenario, path, activity, **about):
    """Write the page of a fleet's first moment."""
    loop, page = ClosedLoop(scenario), RunPage()
    step_until(loop, 1)
    page.add_changes(Change(0.0, name, activity) for name in scenario.names)
    page.add_frame(0.0, lambda: [part_of(loop.planner.adopted, Layers())])
    page.write(path, {"title": "run", "notes": [], "span": [0, 1], "waits": []} | about)
    return path.as_uri()


@needs_browser
def test_a_click_in_a_row_says_for_whom_that_robot_waited_then_and_needs_no_network(tmp_path):
    trips = [([0, y, 0], None, {"goals": [[2, 0, 0], [0, y]]}) for y in (-1, 0, 1)]
    scenario = saved(tmp_path / "station.yaml", fleet_data(*trips, body=SMOOTH | {"dwell": 2}))
    summary = run("simulate", scenario, "--out", tmp_path, "--json").json
    wait = summary["longest_waits"][0]
    name, (awaited,), time = wait["vehicle"], wait["waits_for"], wait["start"] + wait["seconds"] / 2
    with (tmp_path / "events.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["vehicle"] == name]
    *_, then = (row for row in rows if float(row["time"]) <= time)
    spent = summary["vehicles"][name]["seconds_by_code"]
    assert sum(spent.values()) == pytest.approx(summary["duration"]) and spent["yielding"] > 1

    with opened((tmp_path / "run.html").as_uri()) as page:
        wait_for(page, "#waits", name)
        click_row(page, int(name[1:]), time / summary["duration"])
        wait_for(page, "#awaited", awaited)
        assert page.inner_text("#reason") == then["reason"] == f"for {awaited} to pass"
        assert float(page.inner_text("#time")[:-2]) == pytest.approx(time, abs=0.1)
        page.click("#awaited button")
        wait_for(page, "#selected strong", awaited)
        page.select_option("#speed", "16")
        page.click("#play")
        wait_for(page, "#counts", "3 arrived")
        assert len(page.requests) == 1


@needs_browser
@pytest.mark.parametrize("east", [0, 5e6], ids=["near the origin", "in UTM"])
def test_the_floor_shows_true_shapes_and_people_and_pans_zooms_and_picks(tmp_path, east):
    world = {
        "obstacles": [box(east + 2, 2, 1, 1), circle(east + 3, -1, 0.3, velocity=[0, 0.5])],
        "zones": [box(east + 4, 2, 1, 1, closed=True)],
    }
    scenario = fleet(([east, 0, 0], None, CART), world=world)
    with opened(page_of(scenario, tmp_path / "run.html", Activity("arrived"))) as page:
        wait_for(page, "#counts", "1 arrived")
        body, wall = (np.array(patches_of(page, c)) for c in (COLORS["arrived"], "#8a8f98"))
        metre = np.sqrt(len(wall))
        assert (np.ptp(body, axis=0) + 1) / metre == pytest.approx([1.2, 0.5], abs=0.03)
        assert (wall.mean(axis=0) - body.mean(axis=0)) / metre == pytest.approx([2, -2], abs=0.05)
        assert patches_of(page, "#d660aa") and patches_of(page, "#cc2640")

        corner = page.locator("#floor").bounding_box()
        x, y = body.mean(axis=0) + np.array([corner["x"], corner["y"]])
        page.mouse.move(x, y)
        page.mouse.down()
        page.mouse.move(x + 100, y - 50, steps=2)
        page.mouse.up()
        page.mouse.wheel(0, 200)
        assert "Click a vehicle" in page.inner_text("#selected")
        while len(moved := np.array(patches_of(page, COLORS["arrived"]))) > 0.6 * len(body):
            pass
        assert moved.mean(axis=0) - body.mean(axis=0) == pytest.approx([100, -50], abs=3)
        page.mouse.click(x + 100, y - 50)
        wait_for(page, "#selected strong", "r0")


@needs_browser
def test_names_and_reasons_stay_text(tmp_path):
    activity = Activity("blocked", MARKUP, MARKUP, (MARKUP,))
    wait = {"vehicle": MARKUP, "start": 0, "seconds": 1, **activity._asdict()}
    about = {"title": MARKUP, "notes": [MARKUP], "waits": [wait]}
    with opened(page_of(fleet(([0, 0, 0], None)), tmp_path / "a.html", activity, **about)) as page:
        page.click("#names button")
        for selector in ("#reason", "#awaited", "#held", "#waits", "#notes", "h1"):
            wait_for(page, selector, MARKUP)
        assert page.title() == MARKUP and not page.locator("img, b").count()


def test_a_long_run_keeps_every_change_its_last_frame_and_as_many_others_as_fit(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(run_page, "_MOST_LETTERS", 30_000)
    page, floor, drawn = RunPage(), Layer.of("a map" * 20_000), []
    for tick in range(5000):
        layers = floor, Layer.of([tick // 10] * 20)
        part = Part(json.dumps({"layers": [one.key for one in layers]}), layers)
        page.add_changes([Change(tick, "r0", Activity("driving", "", str(tick)))])
        page.add_frame(tick, lambda part=part: drawn.append(part) or [part])
    page.write(tmp_path / "run.html", {})
    lines = [line.split(" ", 2) for line in lines_of(tmp_path / "run.html")]
    times, keys = ([key for kind, key, _ in lines if kind == wanted] for wanted in "FL")
    named = {key for kind, _, text in lines if kind == "F" for key in json.loads(text)[0]["layers"]}
    assert sum(kind == "C" for kind, *_ in lines) == 5000 and sorted(named) == keys
    assert 100 < len(times) < 250 and times[-1] == "4999.0" and len(drawn) < 1500
    assert len(set(np.diff(list(map(float, times[:-1]))))) == 1


def test_the_pictures_and_the_page_have_the_same_colours():
    script = (resources.files("ssqcqp_ros.view") / "assets" / "statuses.js").read_text()
    assert COLORS.items() <= set(re.findall(r'(\w+): "(#\w+)"', script))
