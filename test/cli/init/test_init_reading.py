"""Namespaces, odd text and bad input, in `ssqcqp init --from-nav2`."""

import math

import pytest
import yaml

from support.commands import refusal
from support.nav2_parameters import MPPI, following, nodes, watching


@pytest.mark.parametrize(
    ("pattern", "namespace"),
    [
        ("/**", ""),
        ("/**/local_costmap/local_costmap", ""),
        ("$(var namespace)/local_costmap/local_costmap", ""),
        ("/site/r1/local_costmap/local_costmap", "site/r1"),
    ],
)
def test_nodes_are_found_under_any_namespace(draft, pattern, namespace):
    robot = draft({pattern: {"ros__parameters": {"robot_radius": 0.3}}}).robot
    assert (robot.radius, robot.namespace) == (0.3, namespace)


def test_each_namespace_becomes_a_vehicle(draft):
    content = {
        "a": nodes(local_costmap={"robot_radius": 0.4}),
        "b": watching(laser={"topic": "/b/scan"}),
        "/**": nodes(local_costmap={"robot_radius": 0.3}),
    }
    a, b = draft(content).scenario.vehicles
    assert (a.prefix, a.radius, a.sensors) == ("a", 0.4, ())
    assert (b.prefix, b.radius, b.sensors[0].topic) == ("b", 0.3, "scan")


def test_repeated_keys_merge_and_the_later_wins(draft):
    done = draft(
        yaml.safe_dump(following(plugin=MPPI, vx_max=0.9, wz_max=0.7))
        + yaml.safe_dump(following(vx_max=0.3))
    )
    assert (done.robot.max_speed, done.robot.max_yaw_rate) == (0.3, 0.7)
    assert "repeats controller_server" in done.notes


def test_a_limit_that_launch_fills_in_is_marked(draft):
    done = draft(following(plugin=MPPI, vx_max="$(var speed)"))
    assert "$(var speed)" in done.notes
    assert "CHECK" in next(line for line in done.text.splitlines() if "max_speed:" in line)


@pytest.mark.parametrize("text", ["a\nversion: 9", "a # b", "a\u2028b: [", "null", "a\u201d, 'b"])
def test_text_stays_text(draft, text):
    content = nodes(global_costmap={"global_frame": text}, map_server={"yaml_filename": text})
    done = draft(content | nodes(controller_server={"odom_topic": text}))
    assert done.scenario.planner.frame == text
    assert list(yaml.safe_load(done.text)) == ["vehicles", "planner"]
    assert done.text.isascii()


def test_the_map_is_found_from_anywhere(draft, tmp_path, monkeypatch):
    (tmp_path / "floor.pgm").write_bytes(b"P5 2 2 255\n" + b"\xfe" * 4)
    (tmp_path / "floor #1.yaml").write_text(
        "{image: floor.pgm, resolution: 1, origin: [0, 0, 0], negate: 0,"
        " occupied_thresh: 0.65, free_thresh: 0.196}"
    )
    monkeypatch.chdir(tmp_path)
    scenario = draft(nodes(global_costmap={}), "--map", "floor #1.yaml").scenario
    assert scenario.world.map.samefile(tmp_path / "floor #1.yaml")
    assert scenario.planner.world_from == "file"


def test_a_missing_map_is_refused(file, tmp_path):
    options = "--from-nav2", file(nodes(global_costmap={})), "--map", tmp_path / "gone.yaml"
    assert "--map" in refusal("init", *options)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("vehicles: [{name: a}]", "a scenario already"),
        ("image: a.pgm", "--map"),
        ("max_vel_x: 0.5", "ros__parameters"),
        ("a: [1", "not valid YAML"),
        ("a: 1\na: 2\nb: [1", "not valid YAML"),
        pytest.param("#" * 2_000_001, "larger than", id="huge"),
        (nodes(ekf={"frequency": 30}), "no controller_server"),
        (nodes(local_costmap={"robot_radius": "0,3"}), "robot_radius: '0,3' is not a number"),
        (nodes(local_costmap={"robot_radius": -1}), "is no size"),
        (nodes(local_costmap={"robot_radius": "$(var size)"}), "filled in at launch"),
        (nodes(local_costmap={"footprint": "[[1, 1], [0, 1]]"}), "no polygon"),
        (nodes(local_costmap={"footprint": "[[1, 1], [0"}), "no polygon"),
        (nodes(local_costmap={"footprint": "[[0, 0], [1, 1], [2, 2]]"}), "no area"),
        (nodes(local_costmap={"footprint": "[[0, 0], [600, 0], [0, 250]]"}), "give metres"),
        (nodes(velocity_smoother={"max_velocity": 0.5}), "three numbers"),
        (following(plugin=MPPI, vx_max=math.nan), "FollowPath.vx_max"),
    ],
)
def test_bad_input_is_refused_with_its_cause(file, content, cause):
    message = refusal("init", "--from-nav2", file(content))
    assert cause in message and "nav2.yaml" in message
