"""The limits, in `ssqcqp init --from-nav2`."""

import math

import pytest

from support.nav2_parameters import DWB, MPPI, RPP, following, nodes

SHIM = "nav2_rotation_shim_controller::RotationShimController"
TEB = "teb_local_planner::TebLocalPlannerROS"
GRACEFUL = "nav2_graceful_controller::GracefulController"
VECTOR = "vector_pursuit_controller::VectorPursuitController"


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
