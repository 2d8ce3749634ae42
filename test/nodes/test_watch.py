"""`ssqcqp watch`, beside real planners."""

import json
import os
import re

import pytest
from std_srvs.srv import Trigger

from ssqcqp_ros.messages import topics
from ssqcqp_ros.nodes.runtime.ros import make
from ssqcqp_ros.plots.status_rows import COLORS

from support.browser import needs_browser, opened, patches_of, wait_for
from support.commands import refusal, run, saved
from support.fleets import box, fleet_data

TRIPS = ([0, 0, 0], [90, 0]), ([0, 2, 0], [2, 5]), ([0, -2, 0], None)
WORLD = {"obstacles": [box(2, 5, 1, 1)], "zones": [box(1, -4, 1, 1, name="ward")]}


def fleet_in_real_time(graph, **keys):
    for number, (start, _) in enumerate(TRIPS):
        graph.base(f"r{number}", start)
    return graph.scenario(fleet_data(*TRIPS, world=WORLD, odom_timeout=5, **keys))


def watched_once(graph, *more):
    process = graph.command("watch", "--once", *more)
    graph.wait(lambda: process.poll() is not None)
    return process.returncode, process.log.read_text()


@pytest.mark.parametrize("onboard", [False, True], ids=["central", "onboard"])
def test_it_lists_the_whole_fleet_with_the_troubled_first(graph, onboard):
    scenario = fleet_in_real_time(graph, onboard=onboard)
    for name in ("r0", "r1", "r2") if onboard else ("",):
        graph.planner(f"__node:=planner_{name}x", scenario=scenario, vehicle=name)
    for name, words in (("r0", "driving"), ("r1", "inside an obstacle"), ("r2", "idle")):
        graph.wait_for_status(name, words)
    other = make("diagnostic_msgs/msg/DiagnosticStatus", name="battery: r9", hardware_id="r9")
    other.values = [make("diagnostic_msgs/msg/KeyValue", key="status", value="charging")]
    sender = graph.publisher("/diagnostics", topics.DIAGNOSTICS)
    graph.every(0.1, lambda: sender.publish(make(topics.DIAGNOSTICS, status=[other])))

    status, text = watched_once(graph, "--json", "--timeout", "100")
    vehicles = json.loads(text)["vehicles"]
    assert status == 0 and list(vehicles) == ["r1", "r0", "r2"]
    assert (vehicles["r1"]["status"], vehicles["r1"]["code"]) == ("blocked", "no_route")
    assert vehicles["r2"]["reason"] == "it has no goal"


def test_with_no_planner_in_reach_it_says_what_to_check(graph):
    status, text = watched_once(graph, "--json", "--timeout", "0.3")
    assert status == 1 and text.startswith("error: no planner is heard")
    assert f"ROS_DOMAIN_ID is the same (here it is {os.environ['ROS_DOMAIN_ID']})" in text


@pytest.mark.parametrize("more", [["--json"], ["--once", "--web", "0"], ["--host", "localhost"]])
def test_options_that_do_not_go_together_are_refused(more):
    assert "--" in refusal("watch", *more)


@needs_browser
def test_a_live_page_follows_the_fleet_through_restarts_of_the_planner_and_of_the_server(graph):
    scenario = fleet_in_real_time(graph)
    planner, watch = graph.planner(scenario=scenario), graph.command("watch", "--web", "0")
    graph.wait(lambda: "r2" in watch.log.read_text())
    address, port = re.search(r"http://127.0.0.1:(\d+)/", watch.log.read_text()).group(0, 1)

    def shows(selector, text):
        graph.wait(lambda: text in page.inner_text(selector))

    with opened(address) as page:
        shows("#counts", "1 blocked")
        graph.wait(lambda: patches_of(page, COLORS["driving"]))
        assert not patches_of(page, "#cc2640")
        graph.call("planner/zones/ward/close", Trigger)
        graph.wait(lambda: patches_of(page, "#cc2640"))
        page.click("#names button >> text=r1")
        wait_for(page, "#reason", "inside an obstacle")

        planner.kill()
        shows("#counts", "3 silent")
        shows("#notes", "no planner is heard")
        graph.planner(scenario=scenario)
        shows("#reason", "inside an obstacle")
        graph.wait(lambda: patches_of(page, COLORS["driving"]) and not patches_of(page, "#cc2640"))

        watch.terminate()
        shows("#notes", "does not answer")
        assert watch.wait() == 0
        graph.command("watch", "--web", port)
        graph.call("r0/stop", Trigger)
        shows("#held", "r0, braking: stopped on request")
    assert all(request.startswith(address) for request in page.requests)


@pytest.mark.usefixtures("warm_demo")
def test_on_a_desktop_the_demo_opens_its_live_view(tmp_path, monkeypatch):
    (opener := tmp_path / "xdg-open").write_text(f'#!/bin/sh\necho "$1" > {tmp_path}/opened\n')
    opener.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    monkeypatch.setenv("DISPLAY", "none")
    done = run(
        "demo", saved(tmp_path / "s.yaml", fleet_data(([0, 0, 0], [0.2, 0]))), "--out", tmp_path
    )
    assert done.status == 0 and f"shown live at {(tmp_path / 'opened').read_text()}" in done.err
    assert "run.html" in done.out
