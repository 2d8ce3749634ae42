"""The planner and the simulator as processes, together."""

import json
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from ssqcqp_ros.bags.commands_file import read_commands
from ssqcqp_ros.bags.reading import open_bag
from ssqcqp_ros.messages import decode, topics
from ssqcqp_ros.nodes.runtime.ros import make
from ssqcqp_ros.simulation.trace import Trace
from ssqcqp_ros.world.scenario_file import find_scenario

from support.bases import encoder
from support.commands import run, saved
from support.fleets import CART, OMNI, RACER, box, fleet_data, referee, ssqcqp

CONFIG = Path(__file__).parents[2] / "config"

pytestmark = pytest.mark.usefixtures("warm_demo")


def demo(tmp_path, data, *more):
    saved(tmp_path / "scenario.yaml", data)
    done = run("demo", tmp_path / "scenario.yaml", "--out", tmp_path, "--json", "--no-plots", *more)
    assert done.status == 0, done
    return done.json, np.array(Trace.read(tmp_path / "trace.csv").states)


def test_the_demo_brings_the_four_cars_home_and_its_recording_replays_exactly(tmp_path):
    done = ssqcqp("demo", "--record", "--json", cwd=tmp_path)
    assert done.returncode == 0, done
    folder = tmp_path / "runs" / "four_cars-1"
    report = json.loads(done.stdout)
    assert all(car["arrival_time"] <= 2.5 for car in report["vehicles"].values())
    assert not report["warnings"] and (report["slowdown"] >= 1.1) == ("slowed" in done.stderr)
    assert Image.open(folder / "run.gif").n_frames > 10 and (folder / "run.png").exists()
    assert str(Path("runs", folder.name, "run.html")) in report["files"]
    events = (folder / "events.csv").read_text().splitlines()
    assert [row[:8] for row in events[1:5]] == [f"0.0,car{n}" for n in range(1, 5)]
    for name, car in report["vehicles"].items():
        time = next(row.split(",")[0] for row in events[::-1] if f"{name},arrived" in row)
        assert 0 < float(time) - car["arrival_time"] + 0.1 < 1
    assert referee(find_scenario("four_cars"), "--trace", folder / "trace.csv").returncode == 0

    summary = run("replay", folder / "recording", "--out", tmp_path, "--json", "--no-plots").json
    assert summary["exact"] and summary["ticks"] > 40
    assert summary["max_difference_from_recorded"] <= 1e-9
    with open_bag(folder / "recording") as bag:
        sent = [decode.twist(entry.message) for entry in bag.read(["/car1/cmd_vel"])]
    rows = read_commands(tmp_path / summary["files"][0])
    assert [(row.v, row.omega, row.lateral) for row in rows if row.vehicle == "car1"] == sent[:-1]


def test_a_robot_avoids_an_obstacle_that_it_knows_only_from_its_scan(tmp_path):
    trip = [0, 0, 0], [3, 0], {"scan": {"pose": [0.1, 0, 0.5]}}
    world = {"obstacles": [box(1.5, 0, 0.2, 1.2, mapped=False)]}
    summary, states = demo(tmp_path, fleet_data(trip, world=world))
    assert summary["min_gap"] > 0.02 and np.abs(states[:, 0, 1]).max() > 0.8


def test_a_car_a_cart_and_an_omni_drive_and_their_recording_replays_exactly(tmp_path):
    trips = ([0, 0, 0], [-1, 0.2, 0], RACER), ([0, 1, 0], [0.6, 1.2, 0], CART)
    data = fleet_data(*trips, ([2, 0, 0], [2, 0.6, 0], OMNI), iterations=None)
    _, states = demo(tmp_path, data, "--record")
    assert states[:, 0, 3].min() < -0.2 and states[:, 2, 5].max() > 0.2
    replayed = run(
        "replay", tmp_path / "recording", "--out", tmp_path / "a", "--json", "--no-plots"
    ).json
    assert replayed["exact"] and replayed["max_difference_from_recorded"] <= 1e-9


def test_a_robot_drives_round_a_wall_that_it_knows_from_the_map_topic(tmp_path):
    cells = np.full((40, 50), 254, np.uint8)
    cells[12:28, 24:26] = 0
    Image.fromarray(cells).save(tmp_path / "floor.pgm")
    floor = {"image": "floor.pgm", "resolution": 0.1, "origin": [-1, -2, 0], "negate": 0}
    saved(tmp_path / "floor.yaml", floor | {"occupied_thresh": 0.65, "free_thresh": 0.2})
    summary, states = demo(
        tmp_path, fleet_data(([0, 0, 0], [3, 0]), world={"map": "floor.yaml"}, stamped=True)
    )
    assert summary["min_gap"] > 0.02 and np.abs(states[:, 0, 1]).max() > 1


def test_the_nodes_stay_up_and_take_a_new_goal(graph):
    scenario = graph.scenario(fleet_data(([0, 0, 0], [0.5, 0])))
    poses = graph.listen("r0/odom", topics.ODOMETRY, lambda odom: decode.planar(odom.pose.pose))
    goals = graph.publisher("r0/goal_pose", topics.GOAL)
    graph.start(
        "simulator", scenario=scenario, lockstep=True, lockstep_timeout=60, real_time_factor=0
    )
    graph.planner(scenario=scenario, use_sim_time=True)
    graph.wait_for_status("r0", "arrived")
    graph.wait(lambda: poses and goals.get_subscription_count() == 3)
    goals.publish(make(topics.GOAL, header=encoder.header(0), pose=encoder.pose([0, 1, 2])))
    graph.wait(lambda: poses[-1] == pytest.approx((0, 1, 2), abs=0.1))


@pytest.mark.parametrize("drift", [0.0, -0.2])
def test_as_launched_the_simulator_gives_no_reading_while_it_would_hold_the_bodies(graph, drift):
    data = fleet_data(([0, 0, 0], [5, 0]), ([0, 2, 0], [5, 2]), world={"drift": [drift, 0]})
    clock = graph.listen("/clock", topics.CLOCK)
    places = graph.listen("r0/odom", topics.ODOMETRY, lambda odom: odom.pose.pose.position.x)
    commands = graph.publisher("r0/cmd_vel", topics.TWIST)
    graph.run(
        "-m", "ssqcqp_ros", "simulator", "--ros-args", "--params-file", CONFIG / "simulation.yaml",
        "-p", f"scenario:={graph.scenario(data)}", "-p", "lockstep_timeout:=0.2",
    )  # fmt: skip
    graph.wait(lambda: commands.get_subscription_count() and graph.node.count_publishers("r0/odom"))
    graph.wait_for_more(clock, 5)
    assert not places

    graph.listen("r1/odom", topics.ODOMETRY)
    graph.publisher("r1/cmd_vel", topics.TWIST)
    graph.wait_for_more(places, 2)
    assert set(places) == {0}
    commands.publish(encoder.twist(0.5, 0, 0))
    graph.wait(lambda: max(places) > 0.05)


def test_with_wall_clock_the_stamps_are_the_time_of_day(graph):
    scenario = graph.scenario(fleet_data(([0, 0, 0], [0.3, 0])))
    stamps = graph.listen("r0/odom", topics.ODOMETRY, lambda odom: odom.header.stamp.sec)
    graph.start("simulator", scenario=scenario, wall_clock=True)
    graph.wait(lambda: stamps)
    assert abs(stamps[-1] - time.time()) < 60


def test_the_simulator_lets_a_command_lapse_and_reports_contact(graph):
    world = {"obstacles": [box(0.4, 0, 0.2, 1)]}
    scenario = graph.scenario(
        fleet_data(([0, 0, 0], [-1, 0], OMNI), world=world, simulation={"duration": 2})
    )
    commands = graph.publisher("r0/cmd_vel", topics.TWIST)
    clock = graph.listen("/clock", topics.CLOCK)
    sideways = graph.listen("r0/odom", topics.ODOMETRY, lambda odom: odom.twist.twist.linear.y)
    simulator = graph.start(
        "simulator", scenario=scenario, real_time_factor=4, out=str(graph.folder)
    )
    graph.wait(lambda: commands.get_subscription_count() and len(clock) > 20 and sideways)
    commands.publish(encoder.twist(0.5, 0, -0.25))
    graph.wait(lambda: simulator.poll() is not None)
    assert simulator.returncode == 1 and "r0 touched" in simulator.log.read_text()
    final = Trace.read(graph.folder / "trace.csv").states[-1][0]
    assert final == pytest.approx([0.3, -0.15, 0, 0, 0, 0], abs=0.01)
    assert set(sideways) == {0, -0.25}


@pytest.mark.parametrize("file", ["four_cars.launch.py", "onboard.launch.py"])
def test_the_launch_file_brings_every_vehicle_home(graph, file):
    pytest.importorskip("launch_ros", reason="launch_ros comes with a ROS 2 installation only")
    prefix = subprocess.run(["ros2", "pkg", "prefix", "ssqcqp_ros"], capture_output=True)
    if prefix.returncode:
        pytest.skip("run colcon build, and source its install/setup.bash")
    launch = subprocess.Popen(
        ["ros2", "launch", "ssqcqp_ros", file, "rviz:=false"],
        stdin=subprocess.DEVNULL,
        stdout=(log := graph.folder / "process.log").open("w"),
        stderr=subprocess.STDOUT,
    )
    try:
        graph.wait(lambda: "all vehicles have arrived" in log.read_text())
    finally:
        launch.send_signal(signal.SIGINT)
        launch.wait(30)
    assert "touched" not in log.read_text()
