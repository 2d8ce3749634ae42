"""Noise, delay, moving obstacles and failing inputs."""

import dataclasses
import math

import numpy as np
import pytest

from ssqcqp_ros import Goal, InputError, Planner
from ssqcqp_ros.knowledge import observations as seen
from ssqcqp_ros.mpc.track import POSE, X
from ssqcqp_ros.reasons import Status
from ssqcqp_ros.simulation.closed_loop import ClosedLoop
from ssqcqp_ros.world.geometry.shapes import Circle, Polygon
from ssqcqp_ros.world.scenario_file import with_changes
from ssqcqp_ros.world.sections.obstacle import MAX_OBSTACLES

from support.fleets import PI, SMOOTH, assert_succeeds, box, circle, fleet, ring, step_until

NOISE = {"position_noise": 0.015, "yaw_noise": 0.02}


def rewrite_odometry(loop, change):
    odometry = loop.run.sensors.odometry
    loop.run.sensors.odometry = lambda stamp: [change(item) for item in odometry(stamp)]


def warnings_of(loop):
    return loop.planner.knowledge.warnings.standing(loop.run.time)


def tick_at(planner, now, *poses):
    for name, pose in zip(planner.scenario.names, poses, strict=False):
        planner.observe(seen.Odometry(name, now, pose), now)
    return planner.tick(now)


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(3))
def test_a_noisy_late_and_lagging_fleet_keeps_most_of_its_margin(seed):
    simulation = NOISE | {"seed": seed, "command_delay": 0.15, "lag": 0.15}
    scenario = fleet(
        *ring(4, 2), body=SMOOTH, simulation=simulation, margin=0.1, command_delay=0.15
    )
    assert assert_succeeds(scenario).outcome.min_gap > 0.05


def test_a_long_delay_and_an_unknown_lag_cause_no_weaving_or_overshoot():
    simulation = {"command_delay": 0.3, "lag": 0.2}
    loop = ClosedLoop(
        fleet(([0, 0, 0.5], [5, 0]), body=SMOOTH, simulation=simulation, command_delay=0.3)
    )
    states = np.array(assert_succeeds(loop).trace.states)[:, 0]
    assert np.abs(states[states[:, 0] > 2, 4]).max() < 0.05 and states[:, 0].max() < 5.02
    assert loop.planner.knowledge.vehicles[0].actuator.lag == pytest.approx(0.2, abs=0.05)


def test_arrival_latches_under_noise_until_the_vehicle_is_pushed_off():
    loop = ClosedLoop(fleet(([0, 0, 0], [1, 0.5, 1]), body=SMOOTH, simulation=NOISE))
    step_until(loop, 10)
    assert {(c.status, c.v, c.omega) for (c,) in step_until(loop, 40)} == {(Status.ARRIVED, 0, 0)}
    loop.run.bodies.poses[0, 1] += 0.3
    assert step_until(loop, 41)[-1][0].status is Status.DRIVING
    assert step_until(loop, 55)[-1][0].status is Status.ARRIVED and loop.run.arrived == 1


def test_a_goal_equal_to_the_start_needs_no_motion():
    result = assert_succeeds(fleet(([1, 1, 2], [1.02, 1, 2])))
    assert (
        not np.array(result.trace.states)[..., 3:].any()
        and result.commands[0].status is Status.ARRIVED
    )


@pytest.mark.sweep
@pytest.mark.parametrize(
    "mover",
    [
        circle(2, -2, 0.3, velocity=[0, 0.5]),
        circle(7, 0, 0.3, velocity=[-0.6, 0]),
        circle(-3, 0, 0.3, velocity=[0.9, 0]),
        box(3, -3, 0.5, 1.5, velocity=[0, 0.5]),
    ],
    ids=["crossing", "head on", "overtaking", "box"],
)
def test_a_moving_obstacle_is_given_room(mover):
    scenario = fleet(([0, 0, 0], [6, 0]), world={"obstacles": [mover]}, body=SMOOTH, margin=0.1)
    assert assert_succeeds(scenario).outcome.min_gap > 0.1


@pytest.mark.parametrize(("goal", "status"), [([0, 0, 0], Status.ARRIVED), (None, Status.IDLE)])
def test_a_parked_vehicle_gives_way_and_comes_back(goal, status):
    world = {"obstacles": [circle(4, 0, 0.3, velocity=[-0.5, 0])]}
    loop = ClosedLoop(fleet(([0, 0, 0], goal), world=world, body=SMOOTH))
    assert step_until(loop, 22)[-1][0].status is status
    assert loop.run.finish().success


def test_lost_odometry_stops_that_vehicle_while_others_keep_clear_and_it_resumes():
    loop = ClosedLoop(fleet(([-2, 0, 0], [2, 0]), ([0, -2.5, PI / 2], [0, 2]), body=SMOOTH))
    loop.delivers = lambda item: getattr(item, "vehicle", "") != "r0" or not 3.01 < item.stamp < 9
    before = step_until(loop, 3.1)[-1][0]
    silent = step_until(loop, 9)
    assert silent[5][0].status is Status.BRAKING and "stale" in silent[5][0].reason
    assert silent[5][0].v < before.v and silent[-1][0].v == 0
    assert loop.planner.adopted.situation.uncertainties[0] > 0.3 and silent[-1][1].v > 0
    assert assert_succeeds(loop).outcome.min_gap > 0.05


def test_a_vehicle_that_never_reports_is_an_obstacle_at_its_start():
    loop = ClosedLoop(fleet(([-2, 0, 0], [2, 0]), ([0, 0, 0], [0, 2])))
    loop.delivers = lambda item: getattr(item, "vehicle", "") != "r1"
    first, second = step_until(loop, 15)[-1]
    assert first.status is Status.ARRIVED and "waiting for odometry" in second.reason
    assert loop.run.contact is None


def test_odometry_with_nan_is_dropped_with_one_warning():
    planner = Planner(fleet(([0, 0, 0], [2, 0])))
    ticks = [tick_at(planner, 0.1 * n, (0, 0, math.nan if n < 3 else 0)) for n in range(6)]
    assert [len(tick.warnings) for tick in ticks] == [1, 0, 0, 0, 0, 0]
    assert ticks[2].commands[0].v == 0 < ticks[5].commands[0].v


def test_a_reported_speed_above_the_limit_is_not_kept_up():
    loop = ClosedLoop(fleet(([0, 0, 0], [3, 0]), body=SMOOTH))
    rewrite_odometry(loop, lambda item: dataclasses.replace(item, velocity=(2.0, 0.0)))
    assert_succeeds(loop)


@pytest.mark.parametrize("heading", [PI, 2.0])
def test_a_twist_in_the_world_frame_draws_a_warning_and_no_reversal(heading):
    loop = ClosedLoop(
        fleet(([0, 0, heading], [3 * math.cos(heading), 3 * math.sin(heading)]), body=SMOOTH)
    )

    def turned(item):
        speed, yaw = item.velocity[0], item.pose[2]
        return dataclasses.replace(item, velocity=(speed * math.cos(yaw), speed * math.sin(yaw)))

    rewrite_odometry(loop, turned)
    assert np.array(assert_succeeds(loop).trace.states)[..., 3].min() > -1e-3
    assert any("world frame" in warning for warning in warnings_of(loop))


@pytest.mark.parametrize("offset", [-1.0, 1.7e9])
def test_stamps_from_another_clock_give_one_warning_and_no_staleness(offset):
    loop = ClosedLoop(fleet(([0, 0, 0], [2, 1])))
    rewrite_odometry(loop, lambda item: dataclasses.replace(item, stamp=item.stamp + offset))
    assert_succeeds(loop)
    assert len(warnings_of(loop)) == 1 and "use_sim_time" in warnings_of(loop)[0]


@pytest.mark.parametrize("landing", [5.0, 900.0])
def test_a_clock_jump_resets_stamps_and_keeps_goals_and_obstacles(landing):
    planner, post = Planner(fleet(([0, 0, 0], [3, 0]))), Circle((2, 2), 0.3)
    planner.observe(seen.Obstacles((seen.Sighting(("post", 0), post),)), 100.0)
    tick_at(planner, 100.0, (1, 0, 0))
    planner.observe(seen.Odometry("r0", 100.05, (1, 0, 0)), landing)
    assert planner.tick(landing).commands[0].v == 0
    ticks = [tick_at(planner, landing + 0.1 * n, (0, 0, 0)) for n in (1, 2)]
    assert ticks[0].plan.tracks[0, 0, X] == 0 and ticks[1].commands[0].v > 0
    assert ticks[1].plan.situation.floor.shapes == (post,)


def test_two_robots_that_report_the_same_place_hold():
    planner = Planner(fleet((None, [2, 0]), (None, [2, 2])))
    commands = [tick_at(planner, 0.1 * n, (0, 0, 0), (0, 0, 0)) for n in range(3)][-1].commands
    assert all(command.v == 0 and "odom_origin" in command.reason for command in commands)


def test_odom_origin_places_each_odometry_frame():
    assert_succeeds(fleet(*[(start, goal, {"odom_origin": start}) for start, goal in ring(3, 1.5)]))


def test_a_localiser_corrects_the_odometry_frame_at_its_stamp():
    planner = Planner(fleet((None, None)))
    for step in range(3):
        tick_at(planner, 0.1 * step, (0.1 * step, 0, 0))
    planner.observe(seen.Localisation("r0", 0.05, (5, 5, PI / 2), "map"), 0.2)
    assert tick_at(planner, 0.3, (0.3, 0, 0)).plan.tracks[0, 0, POSE] == pytest.approx(
        [5, 5.25, PI / 2]
    )


def test_a_goal_or_an_obstacle_in_another_frame_is_ignored_with_a_warning():
    planner = Planner(fleet(([0, 0, 0], None)))
    planner.observe(Goal("r0", (1, 1), "odom"), 0.0)
    planner.observe(
        seen.Obstacles((seen.Sighting(("a", 0), Circle((1, 1), 1), frame="laser"),)), 0.0
    )
    first, later = tick_at(planner, 0.0, (0, 0, 0)), tick_at(planner, 0.5, (0, 0, 0))
    assert later.plan.situation.waypoints[0].goals == () and not later.plan.situation.floor.shapes
    assert "marker in frame 'laser'" in first.warnings[0]
    assert "goal in frame 'odom'" in later.warnings[0]


@pytest.mark.parametrize("shape", [Circle((0, 0), 0.5), Polygon.box((0, 0), (3, 3), 0)])
def test_an_obstacle_centred_on_the_robot_holds_it_and_says_so(shape):
    planner = Planner(fleet(([0, 0, 0], [4, 0])))
    planner.observe(seen.Obstacles((seen.Sighting(("a", 0), shape),)), 0.0)
    (command,) = [tick_at(planner, 0.1 * n, (0, 0, 0)) for n in range(3)][-1].commands
    assert (command.v, command.omega) == (0, 0) and "inside an obstacle" in command.reason


def test_markers_past_the_limit_hold_the_fleet_until_they_are_deleted():
    loop = ClosedLoop(fleet(([0, 0, 0], [1, 0])))
    crowd = tuple(
        seen.Sighting(("crowd", n), Circle((9.0 + n, 9), 0.1)) for n in range(MAX_OBSTACLES + 1)
    )
    loop.planner.observe(seen.Obstacles(crowd), 0.0)
    (command,) = step_until(loop, 0.3)[-1]
    assert command.v == 0 and "obstacle markers" in command.reason
    loop.planner.observe(seen.Obstacles((seen.Removal(),)), loop.run.time)
    assert_succeeds(loop)


def test_with_the_world_from_topics_it_holds_until_the_first_message():
    loop = ClosedLoop(fleet(([0, 0, 0], [1, 0]), world_from="topics"))
    loop.delivers = lambda item: loop.run.time > 1 or not isinstance(item, seen.Obstacles)
    assert all(
        command.v == 0 and "world_from" in command.reason for (command,) in step_until(loop, 1)
    )
    assert_succeeds(loop)


def test_stop_brakes_at_once_within_the_limits_and_resume_goes_on():
    loop = ClosedLoop(fleet(([0, 0, 0], [4, 0]), body=SMOOTH))
    step_until(loop, 2)
    loop.planner.observe(seen.Halt(), loop.run.time)
    assert [command.v for (command,) in step_until(loop, 2.6)] == pytest.approx(
        [0.4, 0.3, 0.2, 0.1, 0, 0], abs=1e-4
    )
    loop.planner.observe(seen.Halt(stopped=False), loop.run.time)
    assert_succeeds(loop)


def test_a_lowered_speed_limit_is_reached_at_the_acceleration_limit():
    loop = ClosedLoop(fleet(([0, 0, 0], [4, 0]), body=SMOOTH))
    step_until(loop, 2)
    slower = with_changes(loop.planner.scenario, {"vehicles.r0.max_speed": 0.2}, "test")
    loop.planner.observe(seen.Reconfigure(slower), loop.run.time)
    assert [command.v for (command,) in step_until(loop, 2.5)] == pytest.approx(
        [0.4, 0.3, 0.2, 0.2, 0.2], abs=1e-4
    )
    assert_succeeds(loop)


def test_an_unknown_vehicle_is_an_error():
    with pytest.raises(InputError, match="no vehicle 'ghost'"):
        Planner(fleet((None, None))).observe(Goal("ghost", (0, 0)), 0.0)


@pytest.mark.parametrize("scanner", [{}, {"pose": [0.1, 0.05, 2.0], "upside_down": True}])
def test_scans_reveal_an_unmapped_wall(scanner):
    world = {"obstacles": [box(2, 0.3, 0.2, 2, mapped=False)]}
    assert (
        assert_succeeds(fleet(([0, 0, 0], [4, 0], {"scan": scanner}), world=world)).outcome.min_gap
        > 0.04
    )


def test_other_vehicles_in_a_scan_are_not_counted_twice():
    loop = ClosedLoop(fleet(*ring(2, 1.5), body={"scan": {}}))
    while not loop.run.over:
        loop.step()
        assert not len(loop.planner.adopted.situation.points)
    assert loop.run.finish().success


def test_a_configured_scan_that_goes_stale_stops_its_vehicle():
    loop = ClosedLoop(fleet(([0, 0, 0], [5, 0], {"scan": {"timeout": 0.3}})))
    loop.delivers = lambda item: not (isinstance(item, seen.LaserScan) and item.stamp > 1.01)
    (command,) = step_until(loop, 1.5)[-1]
    assert command.v == 0 and "scan is stale" in command.reason
