"""What operators have set, through kills and restarts of a real planner node."""

import json
import math
import signal

import pytest
from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.parameter import Parameter
from std_srvs.srv import Trigger

from ssqcqp_ros.messages import topics

from support.commands import run, saved
from support.fleets import SMOOTH, box, fleet_data
from support.nav2 import ABORTED, ActionGoal, needs_interfaces, stamped

# While the file exists, the disk is full; if it holds text, the disk hangs.
BAD_DISK = """
import errno, os, pathlib, time
flag, fsync = pathlib.Path({flag!r}), os.fsync
def failing(number):
    while flag.exists() and flag.read_text():
        time.sleep(0.01)
    if flag.exists():
        raise OSError(errno.ENOSPC, "No space left on device")
    fsync(number)
os.fsync = failing
"""
WIDTH = "vehicles.r1.radius"


def set_parameter(graph, name, value):
    message = Parameter(name, value=value).to_parameter_msg()
    return graph.call("planner/set_parameters", SetParameters, parameters=[message]).results[0]


def restarted(graph, planner, ending=signal.SIGKILL, **parameters):
    """The bases stand meanwhile, as by their own timeouts."""
    planner.send_signal(ending)
    planner.wait()
    graph.forget_planner()
    return graph.planner(**parameters)


def said(graph):
    vehicles = ((name, one) for name, one in graph.diagnostics.items() if "status" in one)
    return {name: (one["status"], one["code"]) for name, one in vehicles}


def test_a_stop_a_wide_load_and_a_closed_zone_outlast_a_kill_and_both_recordings_replay(graph):
    """r1 has a door that is too narrow for its load, and r2 only the ward that gets closed."""
    graph.step_the_clock()
    walls = [box(3, -0.4, 0.2, 4), box(3, 3.2, 0.2, 1.6), box(3, 4, 9, 0.2), box(3, 6, 9, 0.2)]
    world = {"obstacles": walls, "bounds": {"x": [-1, 7], "y": [-1, 10]}}
    world["zones"] = [box(3, 5, 1, 2, name="ward")]
    visits = [[1.5, 7], [1.5, 9], [0, 9], [0, 8]]
    trips = [([0, y, 0], [5, y]) for y in (0, 2, 5)]
    trips += [([0, 7, 0], None, {"goals": visits}), ([6, 8, math.pi], None)]
    bases = [graph.base(f"r{n}", start) for n, (start, *_) in enumerate(trips)]
    goals, folder = graph.publisher("r4/goal_pose", topics.GOAL), graph.folder / "recordings"
    command = {
        "scenario": graph.scenario(fleet_data(*trips, world=world, body=SMOOTH)),
        "state": str(graph.folder / "state.json"),
        "record_into": str(folder),
        "record_piece_seconds": 2,
    }
    planner = graph.planner(**command)
    assert graph.call("r0/stop", Trigger).success
    assert set_parameter(graph, WIDTH, 0.45).successful
    assert graph.call("planner/zones/ward/close", Trigger).success
    graph.wait(lambda: goals.get_subscription_count() == 2)
    graph.wait(lambda: bases[3].pose[1] > 7.6)
    graph.send_until(goals, stamped((2.5, 8.2, math.pi)), lambda: bases[4].speed > 0.2)
    graph.wait(lambda: "r4" in json.loads((graph.folder / "state.json").read_text())["goals"])
    held = {"r0": ("braking", "stopped"), "r1": ("blocked", "no_route")}
    held["r2"] = "blocked", "obstructed"
    graph.wait(lambda: held.items() <= said(graph).items())

    before, places = [base.pose for base in bases], []
    planner = restarted(graph, planner, **command)
    done = held | dict.fromkeys(["r3", "r4"], ("arrived", ""))
    graph.wait(lambda: places.append([base.pose[:2] for base in bases]) or said(graph) == done)
    assert [base.pose for base in bases[:3]] == before[:3]
    assert min(math.dist(now[3], visits[0]) for now in places) > 0.5
    assert min(math.dist(now[3], visits[1]) for now in places) < 0.1
    assert min(math.dist(now[3], now[4]) for now in places) > 0.4
    assert math.dist(bases[3].pose[:2], visits[-1]) < 0.1 > math.dist(bases[4].pose[:2], (2.5, 8.2))
    (value,) = graph.call("planner/get_parameters", GetParameters, names=[WIDTH]).values
    assert value.double_value == 0.45
    log = planner.log.read_text()
    assert f"stopped r0; set {WIDTH}=0.45; closed ward" in log and "will not last" not in log

    planner.terminate()
    planner.wait()
    killed, ended = sorted(folder.iterdir())
    for recording in (killed, ended):
        out = graph.folder / f"out{recording.name}"
        summary = run("replay", recording, "--out", out, "--json", "--no-plots").json
        assert summary["exact"] and summary["max_difference_from_recorded"] == 0
        assert summary["vehicles"]["r0"]["code"] == "stopped" and summary["ticks"] > 30


@pytest.mark.parametrize("fault", ["is damaged", "there is no zone 'lift'"])
def test_with_an_unusable_file_the_fleet_holds_and_the_file_is_kept_until_that_is_accepted(
    graph, fault
):
    graph.step_the_clock()
    text = json.dumps({"format": 1, "stopped": ["r1"], "closed": {"lift": True}})
    (path := graph.folder / "state.json").write_text(text := text[: -9 * ("dam" in fault) or None])
    trips = ([0, 0, 0], [9, 0]), ([0, 2, 0], [9, 2])
    bases = [graph.base(f"r{n}", start) for n, (start, _) in enumerate(trips)]
    graph.planner(scenario=graph.scenario(fleet_data(*trips)), state=str(path))
    graph.wait_for_status("r0", fault)
    assert graph.call("planner/resume", Trigger).message.endswith("call accept_state)")
    answer = graph.call("r1/stop", Trigger)
    graph.wait_for_more(bases[0].twists, 10)
    assert not answer.success and "could not be saved" in answer.message
    assert set(said(graph).values()) == {("braking", "state_unusable")}
    assert path.read_text() == text and not any(map(any, bases[0].twists))

    assert graph.call("planner/accept_state", Trigger).success
    assert path.with_name("state.json.rejected-1").read_text() == text
    assert json.loads(path.read_text())["stopped"] == ["r1"]
    graph.wait(lambda: bases[0].speed > 0.4)
    assert said(graph)["r1"] == ("braking", "stopped")


def test_a_change_acts_at_once_on_a_disk_that_fails_or_hangs_and_its_answer_says_so(graph):
    graph.step_the_clock()
    path, flag = graph.folder / "state.json", graph.folder / "flag"
    trips = ([0, 0, 0], [90, 0]), ([0, 2, 0], [90, 2])
    bases = [graph.base(f"r{n}", start) for n, (start, _) in enumerate(trips)]
    prelude = BAD_DISK.format(flag=str(flag))
    graph.planner(scenario=graph.scenario(fleet_data(*trips)), state=str(path), prelude=prelude)
    graph.wait(lambda: bases[0].speed > 0.4 and path.exists())

    flag.write_text("hang")
    client = graph.node.create_client(Trigger, "r0/stop")
    graph.wait(client.service_is_ready, still=True)
    answer = client.call_async(Trigger.Request())
    graph.wait(lambda: bases[0].speed == 0 and answer.done())
    assert bases[1].speed > 0.4 and "the disk has not answered" in answer.result().message

    flag.write_text("")
    result = set_parameter(graph, "vehicles.r1.max_speed", 0.2)
    assert not result.successful and "in force, but" in result.reason and "space" in result.reason
    graph.wait(lambda: bases[1].speed < 0.21 and "cannot be saved" in str(graph.diagnostics))
    flag.unlink()
    graph.wait(lambda: json.loads(path.read_text())["parameters"], still=True)
    assert json.loads(path.read_text())["stopped"] == ["r0"]


def test_the_file_has_only_what_differs_from_a_start_and_follows_a_reload(graph):
    graph.step_the_clock()
    path, scenario = graph.folder / "state.json", graph.folder / "fleet.yaml"
    trips = ([0, 0, 0], [9, 0]), ([0, 2, 0], [9, 2])
    saved(scenario, fleet_data(*trips))
    command = {"scenario": str(scenario), "state": str(path), "margin": 0.07}
    planner, outline = graph.planner(**command), "[[0.3, 0.2], [-0.3, 0.0], [0.3, -0.2]]"

    def kept():
        return json.loads(path.read_text())

    for name, value in [("margin", 0.1), (WIDTH, 0.3), ("vehicles.r1.footprint", outline)]:
        assert set_parameter(graph, name, value).successful
    assert graph.call("r1/cancel", Trigger).success and graph.call("planner/stop", Trigger).success
    before = kept()
    assert before["parameters"] == {"margin": 0.1, "vehicles.r1.footprint": outline}
    assert before["goals"]["r1"]["sent"] == [] and before["fleet_stopped"]

    planner = restarted(graph, planner, signal.SIGTERM, **command)
    graph.wait_for_status("r1", "call the resume service")
    assert set_parameter(graph, "margin", 0.07).successful
    assert kept() == before | {"parameters": {"vehicles.r1.footprint": outline}}
    saved(scenario, fleet_data(trips[0]))
    assert graph.call("planner/reload", Trigger).success
    assert not kept()["parameters"] and not kept()["goals"]


@needs_interfaces
def test_without_a_file_it_warns_and_a_shutdown_aborts_the_actions(graph):
    graph.step_the_clock()
    trips = ([0, 0, 0], None), ([0, 2, 0], None)
    bases = [graph.base(f"r{n}", start) for n, (start, _) in enumerate(trips)]
    planner = graph.planner(scenario=graph.scenario(fleet_data(*trips)))
    actions = [ActionGoal(graph, "navigate_to_pose", [(9, 2 * n, 0)], f"r{n}") for n in range(2)]
    graph.wait(lambda: bases[0].speed > 0.4)
    assert graph.call("r1/stop", Trigger).success and set_parameter(graph, WIDTH, 0.3).successful
    graph.wait(lambda: "a changed parameter will not last" in planner.log.read_text())
    assert "a stop will not last through a restart" in planner.log.read_text()

    planner.terminate()
    graph.wait(lambda: all(action.is_over for action in actions), still=True)
    for status, result in (action.outcome() for action in actions):
        assert (status, result.error_msg) == (
            ABORTED,
            "the planner is shutting down [shutting_down]",
        )
    assert planner.wait() == 0
    assert (
        "r1 braking: stopped on request; call r1/resume to go on [stopped]"
        in planner.log.read_text()
    )
