"""`ssqcqp init --from-nav2`. Whatever it prints must load, without a warning."""

import math
from typing import NamedTuple

import pytest
import shapely
import yaml

from ssqcqp_ros import load_scenario
from ssqcqp_ros.world.scenario import Scenario

from support.commands import refusal, run
from support.fleets import FORK

MPPI, DWB = "nav2_mppi_controller::MPPIController", "dwb_core::DWBLocalPlanner"
RPP = "nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController"
SHIM = "nav2_rotation_shim_controller::RotationShimController"
TEB = "teb_local_planner::TebLocalPlannerROS"
GRACEFUL = "nav2_graceful_controller::GracefulController"
VECTOR = "vector_pursuit_controller::VectorPursuitController"
OMNI_MPPI = {"plugin": MPPI, "motion_model": "Omni"}
OMNI_DWB = {"plugin": DWB, "max_vel_x": 0.5, "acc_lim_x": 2}
OMNI_DWB |= {"max_vel_y": 0.3, "min_vel_y": -0.2, "acc_lim_y": 1}
SLIDING = {
    "max_velocity": [0.5, 0.4, 2],
    "min_velocity": [-0.5, -0.3, -2],
    "max_accel": [2, 1, 3],
    "max_decel": [-2, -0.8, -3],
}
UNLIMITED = dict.fromkeys(("max_velocity", "max_accel"), (1e9,) * 3)
UNLIMITED |= dict.fromkeys(("min_velocity", "max_decel"), (-1e9,) * 3)
HYBRID = "nav2_smac_planner::SmacPlannerHybrid"
REEDS_SHEPP = {"plugin": HYBRID, "motion_model_for_search": "REEDS_SHEPP"}
REEDS_SHEPP |= {"minimum_turning_radius": 0.7}
LATTICE = {"plugin": "nav2_smac_planner/SmacPlannerLattice"}
LATTICE |= {"lattice_filepath": "5cm_resolution/0.5m_turning_radius/ackermann/output.json"}
CAR_MPPI = {"plugin": MPPI, "motion_model": "Ackermann"}
CAR_RPP = {"plugin": RPP, "use_rotate_to_heading": False, "allow_reversing": True}
BOX = [[0.4, 0.3], [0.4, -0.3], [-0.2, -0.3], [-0.2, 0.3]]


class Drafted(NamedTuple):
    scenario: Scenario
    text: str
    notes: str

    @property
    def robot(self):
        return self.scenario.vehicles[0]

    @property
    def limits(self):
        keys = "max_speed", "min_speed", "max_yaw_rate", "max_accel", "max_yaw_accel"
        return tuple(getattr(self.robot, key) for key in keys)


def nodes(**parameters):
    wrapped = {name: {"ros__parameters": each} for name, each in parameters.items()}
    return {name: {name: each} if "costmap" in name else each for name, each in wrapped.items()}


def following(**plugin):
    return nodes(controller_server={"FollowPath": plugin}, velocity_smoother=UNLIMITED)


def watching(**sources):
    layer = {"observation_sources": " ".join(sources), **sources}
    return nodes(local_costmap={"plugins": ["seen"], "seen": layer})


@pytest.fixture
def file(tmp_path):
    def write(content):
        text = content if isinstance(content, str) else yaml.safe_dump(content, sort_keys=False)
        (path := tmp_path / "nav2.yaml").write_text(text)
        return path

    return write


@pytest.fixture
def draft(file, tmp_path):
    def convert(content, *options):
        done = run("init", "--from-nav2", file(content), *options)
        assert done.status == 0, done.err
        (path := tmp_path / "elsewhere" / "scenario.yaml").parent.mkdir(exist_ok=True)
        path.write_text(done.out)
        scenario = load_scenario(path)
        assert scenario.warnings == ()
        return Drafted(scenario, done.out, done.err)

    return convert


@pytest.mark.parametrize(
    ("keys", "radius"),
    [
        ({"robot_radius": 0.22}, 0.22),
        ({"robot_radius": 0.22, "footprint": "[]"}, 0.22),
        ({"robot_radius": 0.22, "footprint": []}, 0.22),
        ({"robot_radius": 0.22, "footprint_padding": 0.03}, 0.25),
        ({"footprint": [[math.cos(k / 16), math.sin(k / 16)] for k in range(100)]}, 1),
        ({}, 0.1),
    ],
)
def test_the_disc_covers_the_body(draft, keys, radius):
    assert radius <= draft(nodes(local_costmap=keys)).robot.radius < radius + 0.002


def test_of_two_radii_the_larger_is_taken(draft):
    done = draft(nodes(local_costmap={"robot_radius": 0.2}, global_costmap={"robot_radius": 0.3}))
    assert done.robot.radius == 0.3 and "disagree" in done.notes


@pytest.mark.parametrize(
    ("local", "other", "extent", "note"),
    [
        ({"footprint": str(BOX), "robot_radius": 0.9}, {}, (-0.2, -0.3, 0.4, 0.3), ""),
        ({"footprint": BOX, "footprint_padding": 0.1}, {}, (-0.3, -0.4, 0.5, 0.4), ""),
        ({"footprint": BOX}, {"robot_radius": 0.5}, (-0.2, -0.3, 0.4, 0.3), "disagree"),
        (
            {"footprint": BOX},
            {"footprint": [[-x, y] for x, y in BOX]},
            (-0.4, -0.3, 0.4, 0.3),
            "both",
        ),
        ({"footprint": [BOX[k] for k in (0, 2, 1, 3)]}, {}, (-0.2, -0.3, 0.4, 0.3), "crosses"),
    ],
)
def test_a_footprint_carries_over(draft, local, other, extent, note):
    done = draft(nodes(local_costmap=local, global_costmap=other))
    assert shapely.Polygon(done.robot.footprint).equals(shapely.box(*extent))
    assert len(done.robot.footprint) == 4 and note in done.notes


def test_padding_widens_a_fork_on_every_side(draft):
    robot = draft(nodes(local_costmap=FORK | {"footprint_padding": 0.05})).robot
    padded, fork = shapely.Polygon(robot.footprint), shapely.Polygon(FORK["footprint"])
    assert padded.exterior.distance(fork) == pytest.approx(0.05) and padded.contains(fork)
    assert not padded.contains(shapely.Point(0.7, 0))


@pytest.mark.parametrize(
    ("plugin", "limits"),
    [
        ({"plugin": MPPI}, (0.5, -0.35, 1.9, 3, 3.5)),
        ({"plugin": MPPI, "vx_min": 0.1, "ax_min": -0.7}, (0.5, 0, 1.9, 0.7, 3.5)),
        (
            {"plugin": DWB, "max_vel_x": 0.6, "max_speed_xy": 0.4, "min_vel_x": -0.5}
            | {"max_vel_theta": 1, "acc_lim_x": 2, "decel_lim_x": -1, "acc_lim_theta": 3},
            (0.4, -0.4, 1, 1, 3),
        ),
        ({"plugin": RPP, "desired_linear_vel": 0.8}, (0.8, 0, 1.8, None, 3.2)),
        (
            {"plugin": RPP, "max_linear_vel": 0.7, "allow_reversing": True},
            (0.7, -0.7, 1.8, None, 3.2),
        ),
        ({"plugin": RPP, "use_dynamic_window": True, "max_angular_vel": 1}, (0.5, 0, 1, 2.5, 3.2)),
        ({"plugin": TEB}, (0.4, -0.2, 0.3, 0.5, 0.5)),
        ({"plugin": GRACEFUL, "allow_backward": True}, (0.5, 0, 1, None, None)),
        (
            {"plugin": GRACEFUL, "allow_backward": True, "initial_rotation": False},
            (0.5, -0.5, 1, None, None),
        ),
        ({"plugin": VECTOR}, (0.5, 0, 1.8, 2, 3.2)),
        ({"plugin": SHIM, "primary_controller": MPPI, "vx_max": 1}, (1, -0.35, 1.9, 3, 3.5)),
        (
            {"plugin": SHIM, "primary_controller": {"plugin": GRACEFUL, "v_linear_max": 0.3}},
            (0.3, 0, 1, None, 3.2),
        ),
        ({"plugin": "own::Own", "max_vel_x": 0.9, "max_rot_vel": 0.6}, (0.9, 0, 0.6, None, None)),
        ({"plugin": MPPI, "wz_max": 90, "ax_max": math.inf}, (0.5, -0.35, 1.5, 3, 3.5)),
    ],
)
def test_each_controller_gives_its_limits(draft, plugin, limits):
    assert draft(following(**plugin)).limits == limits


def test_the_smoother_tightens_the_limits_and_gives_the_deadband(draft):
    smoother = {
        "max_velocity": [0.3, 0, 2.2],
        "min_velocity": [-0.04, 0, 0, 0, 0, -1.1],
        "max_decel": [-0.9, 0, -4],
        "deadband_velocity": [0.05, 0, 0.1],
    }
    done = draft(following(plugin=MPPI) | nodes(velocity_smoother=smoother))
    assert (done.limits, done.robot.deadband) == ((0.3, 0, 1.1, 0.9, 3.2), (0.05, 0.1))


def test_with_no_smoother_in_the_file_its_defaults_apply(draft):
    done = draft(nodes(controller_server={"FollowPath": {"plugin": MPPI, "vx_max": 1.5}}))
    assert done.limits == (0.5, -0.35, 1.9, 2.5, 3.2) and "no velocity_smoother" in done.notes


@pytest.mark.parametrize(
    ("plugin", "behaviours", "speed"),
    [(RPP, None, 0.15), (RPP, ["spin", "wait"], 0), (RPP, ["backup"], 0.15), (MPPI, None, 0)],
)
def test_a_robot_that_only_nav2s_recovery_reverses_may_back_up(draft, plugin, behaviours, speed):
    server = nodes(behavior_server={"behavior_plugins": behaviours}) if behaviours else {}
    assert draft(following(plugin=plugin) | server).robot.back_up_speed == speed


@pytest.mark.parametrize("zones", [[], ["FootprintApproach"]])
def test_the_robot_is_shared_as_under_nav2_and_a_monitor_is_not_fought(draft, zones):
    robot = draft(following(plugin=MPPI) | nodes(collision_monitor={"polygons": zones})).robot
    assert (robot.when_done, robot.learn_gains) == ("release", not zones)


def test_heights_are_from_the_floor_and_a_sources_other_keys_are_named(draft):
    keys = {"obstacle_min_range": 0.2, "obstacle_max_range": 2.5, "sensor_frame": "camera"}
    done = draft(watching(depth={"topic": "points", "data_type": "PointCloud2"} | keys))
    assert done.robot.heights_from == "floor" and all(key in done.notes for key in keys)


def test_the_first_controller_and_goal_checker_count(draft):
    server = {
        "controller_frequency": 100,
        "controller_plugins": ["Slow", "FollowPath"],
        "goal_checker_plugins": ["fine", "goal_checker"],
        "Slow.plugin": MPPI,
        "Slow.vx_max": 0.2,
        "FollowPath": {"plugin": RPP},
        "fine": {"plugin": "nav2_controller::PositionGoalChecker", "xy_goal_tolerance": 0.03},
    }
    done = draft(nodes(controller_server=server))
    planner = done.scenario.planner
    assert (done.robot.max_speed, planner.goal_tolerance, planner.period) == (0.2, 0.03, 0.1)
    assert planner.yaw_tolerance >= math.pi


@pytest.mark.parametrize(
    ("plugin", "planner", "radius", "reverse"),
    [
        (CAR_MPPI, {}, 0.2, -0.35),
        (CAR_MPPI | {"AckermannConstraints": {"min_turning_r": 0.9}}, REEDS_SHEPP, 0.9, -0.35),
        (CAR_MPPI | {"AckermannConstraints": {"min_turning_r": 0.3}}, REEDS_SHEPP, 0.7, -0.35),
        (CAR_MPPI, {"plugin": HYBRID}, 0.4, 0),
        (
            {"plugin": MPPI, "motion_model": "own"}
            | {"own": {"plugin": "mppi::AckermannMotionModel", "min_turning_r": 1.1}},
            {},
            1.1,
            -0.35,
        ),
        (CAR_RPP, REEDS_SHEPP, 0.7, -0.5),
        (CAR_RPP, REEDS_SHEPP | {"motion_model_for_search": "DUBIN"}, 0.7, 0),
        (CAR_RPP | {"allow_reversing": False}, REEDS_SHEPP, 0.7, 0),
        (CAR_RPP, LATTICE, 0.5, 0),
        (CAR_RPP, LATTICE | {"allow_reverse_expansion": True}, 0.5, -0.5),
        ({"plugin": TEB, "min_turning_radius": 0.5, "max_vel_y": 0.3}, {}, 0.5, -0.2),
        (CAR_RPP, {}, 0, -0.5),
        ({"plugin": RPP}, REEDS_SHEPP, 0, 0),
        ({"plugin": VECTOR, "min_turning_radius": 0.5}, {}, 0, 0),
        ({"plugin": MPPI, "AckermannConstraints.min_turning_r": 1}, {"plugin": HYBRID}, 0, -0.35),
    ],
)
def test_a_robot_that_nav2_never_spins_is_a_car(draft, plugin, planner, radius, reverse):
    robot = draft(following(**plugin) | nodes(planner_server={"GridBased": planner})).robot
    assert (robot.turning_radius, robot.min_speed, robot.lateral_speed) == (radius, reverse, 0)


def test_a_car_with_no_stated_turn_rate_may_take_full_lock_at_top_speed(draft):
    done = draft(following(**CAR_RPP) | nodes(planner_server={"GridBased": REEDS_SHEPP}))
    assert done.robot.max_yaw_rate == pytest.approx(0.5 / 0.7, abs=1e-3)


def test_a_base_that_takes_a_steering_angle_is_warned_of_first(draft):
    keys = {"min_turning_radius": 1, "wheelbase": 0.4, "cmd_angle_instead_rotvel": True}
    done = draft(following(plugin=TEB, **keys))
    assert done.robot.wheelbase == 0.4 and "checked:\n# - DO NOT DRIVE" in done.text


def test_an_unknown_motion_model_is_said(draft):
    done = draft(following(plugin=MPPI, motion_model="Tricycle"))
    assert "Tricycle" in done.notes
    assert "CHECK" in next(line for line in done.text.splitlines() if "drive: diff" in line)


@pytest.mark.parametrize(
    ("plugin", "lateral", "accel"),
    [
        (OMNI_MPPI, 0.5, 3),
        (OMNI_MPPI | {"vy_max": 0.8, "ay_max": 1}, 0.8, 1),
        ({"plugin": MPPI, "motion_model": "own", "own.plugin": "mppi::OmniMotionModel"}, 0.5, 3),
        ({"plugin": MPPI, "motion_model": "DiffDrive", "vy_max": 0.5, "ay_max": 1}, 0, 3),
        ({"plugin": MPPI, "vy_max": 0.5, "max_vel_y": 0.5}, 0, 3),
        (OMNI_DWB, 0.2, 1),
        (OMNI_DWB | {"max_speed_xy": 0.1}, 0.1, 1),
        (OMNI_DWB | {"max_vel_y": 0}, 0, 2),
        ({"plugin": TEB, "max_vel_y": 0.3}, 0.3, 0.5),
        ({"plugin": "own::Own", "max_vel_y": 0.3}, 0.3, None),
        ({"plugin": "own::Own", "vy_max": 0.3}, 0, None),
        ({"plugin": RPP, "max_vel_y": 0.3}, 0, None),
    ],
)
def test_a_robot_is_an_omni_if_its_controller_slides(draft, plugin, lateral, accel):
    done = draft(following(**plugin))
    assert (done.robot.lateral_speed, done.robot.max_accel) == (lateral, accel)
    assert "omnidirectional" not in done.notes


def test_the_smoother_tightens_an_omni_s_limits(draft):
    smoother = SLIDING | {"deadband_velocity": [0.02, 0.04, 0.1]}
    robot = draft(following(**OMNI_MPPI) | nodes(velocity_smoother=smoother)).robot
    assert (robot.lateral_speed, robot.max_accel, robot.deadband) == (0.3, 0.8, (0.04, 0.1))
    smoother["deadband_velocity"] = [0.3, 0, 0]
    assert "left out" in draft(following(**OMNI_MPPI) | nodes(velocity_smoother=smoother)).notes


@pytest.mark.parametrize(
    ("plugin", "others", "cause"),
    [
        (OMNI_MPPI | {"vy_max": 0}, {}, "FollowPath.vy_max"),
        (OMNI_DWB | {"min_vel_y": 0}, {}, "FollowPath.min_vel_y"),
        (OMNI_MPPI, {"velocity_smoother": SLIDING | {"max_velocity": [1, 0, 1]}}, "max_velocity"),
        (OMNI_MPPI, {"velocity_smoother": SLIDING | {"max_accel": None}}, "default for velocity"),
        ({"plugin": RPP}, {"amcl": {"robot_model_type": "nav2_amcl::OmniMotionModel"}}, "never"),
    ],
)
def test_an_omni_that_nav2_does_not_slide_stays_differential_with_the_cause(
    draft, plugin, others, cause
):
    done = draft(following(**plugin) | nodes(**others))
    notes = " ".join(done.notes.split())
    assert done.robot.drive == "differential" and cause in notes and "`drive: omni`" in notes


def test_an_omni_that_is_localised_as_a_differential_is_marked(draft):
    amcl = {"robot_model_type": "nav2_amcl::DifferentialMotionModel"}
    text = draft(following(**OMNI_MPPI) | nodes(amcl=amcl)).text
    assert "CHECK" in next(line for line in text.splitlines() if "drive: omni" in line)


def test_sensors_are_merged_and_kept_off_the_floor(draft):
    content = watching(
        front={"topic": "<robot_namespace>/scan", "expected_update_rate": 2},
        again={"topic": "/scan"},
        depth={"topic": "/camera/points", "data_type": "PointCloud2", "max_obstacle_height": 1.2},
        eraser={"topic": "wide", "marking": False},
        later={"topic": "$(var lidar)"},
    )
    monitor = {
        "observation_sources": ["a", "b", "c"],
        "a": {"topic": "camera/points", "type": "pointcloud", "max_height": 1.5},
        "b": {"topic": "sonar", "type": "range"},
        "c": {"topic": "spare", "enabled": False},
    }
    done = draft(content | nodes(collision_monitor=monitor))
    scan, cloud = done.robot.sensors
    assert (scan.topic, scan.type, scan.timeout) == ("scan", "scan", 2)
    assert (cloud.topic, cloud.type, cloud.heights) == ("/camera/points", "cloud", (0.05, 1.5))
    assert all(word in done.notes for word in ("eraser", "later", "range", "floor"))


def test_a_layer_that_is_not_listed_gives_no_sensor(draft):
    costmap = {"plugins": ["inflation_layer"], "voxel_layer": {"observation_sources": "scan"}}
    assert draft(nodes(local_costmap=costmap)).robot.sensors == ()


def test_an_old_costmap_lists_its_own_sources(draft):
    costmap = {"observation_sources": "laser", "laser.topic": "/front"}
    assert [each.topic for each in draft(nodes(local_costmap=costmap)).robot.sensors] == ["front"]


def test_sensors_past_the_limit_are_named(draft):
    done = draft(watching(**{f"scan{index}": {} for index in range(9)}))
    assert len(done.robot.sensors) == 8 and "Left out: scan8" in done.notes


def test_a_usual_robot_waits_for_its_map_and_its_localiser(draft):
    done = draft(nodes(global_costmap={}, bt_navigator={"odom_topic": "/odom"}))
    assert (done.robot.namespace, done.robot.base_frame, done.robot.localiser) == ("", None, True)
    assert (done.scenario.planner.world_from, done.scenario.planner.stamped) == ("topics", False)
    assert "Kilted" in done.notes


def test_a_robot_without_a_map_drives_in_its_odometry_frame(draft):
    costmap = {"global_frame": "odom", "robot_base_frame": "chassis", "plugins": ["seen"]}
    server = {"odom_topic": "odometry/filtered", "enable_stamped_cmd_vel": True}
    done = draft(nodes(global_costmap=costmap, controller_server=server))
    planner = done.scenario.planner
    assert (done.robot.base_frame, done.robot.localiser) == ("chassis", False)
    assert (planner.frame, planner.world_from, planner.stamped) == ("odom", "file", True)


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
