"""Bases that do not do as they are told, and odometry that does not tell the truth."""

import dataclasses
import math

import numpy as np
import pytest

from ssqcqp_ros import Localisation, Odometry, Planner
from ssqcqp_ros.knowledge.observations import Halt, Reconfigure
from ssqcqp_ros.simulation.closed_loop import ClosedLoop
from ssqcqp_ros.world.scenario_file import with_changes

from support.fleets import PI, SMOOTH, box, fleet, step_until

BEND = {"obstacles": [box(1.1, 1.1, 1.2, 1.2), box(2.7, 1, 0.2, 6)]}


def robot(*faults, goal=(2.2, 2), body=None, world=BEND, **simulation):
    simulation |= {"faults": [{"vehicle": "r0"} | fault for fault in faults], "duration": 40}
    trip = [0, 0, 0], list(goal), body or {}
    return ClosedLoop(fleet(trip, world=world, body=SMOOTH, simulation=simulation, iterations=1))


def story(loop, until):
    return [command for (command,) in step_until(loop, until)]


def assert_arrives(loop):
    outcome = loop.complete().outcome
    assert outcome.success, (outcome, loop.commands)


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(4))
def test_a_sound_robot_draws_no_alarm_under_noise_delay_and_lag(seed):
    random = np.random.default_rng(seed)
    noise, lag, delay = random.uniform(0, (0.012, 0.25, 0.15)).tolist()
    loop = robot(position_noise=noise, yaw_noise=noise, lag=lag, command_delay=delay, seed=seed)
    reasons = {command.reason for command in story(loop, 12)[1:]}
    assert not [reason for reason in reasons if reason.startswith(("its base", "it ", "its odom"))]
    assert not loop.warnings and loop.run.finish().success


def test_a_base_that_stands_still_is_named_creeps_and_is_not_made_to_leap():
    loop = robot({"type": "stall", "begin": 1.5, "end": 5}, goal=(4, 0), world=None)
    story(loop, 2.9)
    for command in story(loop, 5):
        assert command.status == "braking" and "does not answer" in command.reason
        assert 0 <= command.v < 0.2
    speeds = [command.v for command in story(loop, 7)]
    assert speeds[0] < 0.2 and np.diff(speeds).max() < 0.1 + 1e-9 and speeds[-1] > 0.49
    assert_arrives(loop)


@pytest.mark.parametrize("factors", [[1.3, 0.7], [0.7, 1.3]])
def test_a_wrong_gain_is_learnt_and_named(factors):
    loop = robot({"type": "gain", "factors": factors})
    assert any("times as fast" in command.reason for command in story(loop, 5))
    assert_arrives(loop)
    assert loop.planner.knowledge.vehicles[0].actuator.gains == pytest.approx(
        [*factors, 1], rel=0.1
    )
    assert loop.run.finish().min_gap > 0.03


def test_a_declared_deadband_is_stepped_over():
    loop = robot(goal=(1, 0.5, 0), body={"deadband": [0.1, 0.3]}, world=None)
    twists = np.abs([(command.v, command.omega) for command in story(loop, 10)])
    assert ((twists == 0) | (twists >= (0.1, 0.3))).all()
    assert loop.run.finish().success and not loop.warnings


def test_an_undeclared_deadband_is_named():
    loop = robot({"type": "deadband", "below": [0.12, 0.4]}, goal=(0.03, 0, 0.12), world=None)
    assert_arrives(loop)
    assert any("small commands have no effect" in warning for warning in loop.warnings)


def test_a_base_that_moves_against_its_commands_is_held_until_resumed():
    loop = robot(goal=(4, 0), world=None)
    command = loop.run.bodies.command
    loop.run.bodies.command = lambda index, twist, now: command(index, (-twist[0], *twist[1:]), now)
    last = story(loop, 4)[-1]
    assert (last.v, last.status) == (0, "braking") and "against its commands" in last.reason
    assert loop.run.bodies.poses[0, 0] > -0.6
    loop.run.bodies.command = command
    loop.observe(Halt(stopped=False))
    assert_arrives(loop)


@pytest.mark.parametrize("when", [1.0, 3.03, 5.5])
def test_a_reset_to_zero_is_carried_over(when):
    loop = robot({"type": "odom_reset", "begin": when})
    assert any("reset to zero" in command.reason for command in story(loop, when + 1))
    assert_arrives(loop)


@pytest.mark.parametrize(("x", "yaw", "is_reset"), [(0.1, 0.2, True), (0.05, 0.05, False)])
def test_a_reset_close_to_zero_is_found_from_distance_and_angle_together(x, yaw, is_reset):
    random, planner = np.random.default_rng(0), Planner(fleet(([x, 0, yaw], None)))
    for step in range(61):
        pose = random.normal((x, 0, yaw) if step < 60 else 0, (0.01, 0.01, 0.02))
        planner.observe(Odometry("r0", step / 10, tuple(pose)), step / 10)
        (command,) = planner.command(step / 10)
    assert (command.code == "odometry_jumped") == is_reset


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("x", "is_reset"), [(0.1, True), (0.0, False)])
def test_a_reset_that_noise_hides_from_each_pose_is_found_from_several(x, is_reset, seed):
    random, planner = np.random.default_rng(seed), Planner(fleet(([x, 0, 0], None)))
    for step in range(68):
        pose = random.normal((x, 0, 0) if step < 60 else 0, (0.015, 0.015, 0.02))
        planner.observe(Odometry("r0", step / 10, tuple(pose)), step / 10)
        (command,) = planner.command(step / 10)
    assert (command.code == "odometry_jumped") == is_reset


@pytest.mark.sweep
@pytest.mark.parametrize("lag", [0.0, 0.2, 0.35, 0.5])
def test_a_noisy_robot_that_coasts_to_its_odometrys_zero_is_not_taken_for_reset(lag):
    simulation = {"position_noise": 0.012, "yaw_noise": 0.02, "lag": lag}
    loop = ClosedLoop(fleet(([-0.6, 0, 0], [0, 0]), simulation=simulation, iterations=1))
    assert not any(command.code == "odometry_jumped" for command in story(loop, 8))
    assert abs(loop.run.bodies.poses[0, 0]) < 0.1


def test_a_reset_in_the_first_moments_is_not_taken_for_noise():
    loop = robot({"type": "odom_reset", "begin": 0.55}, goal=(3, 0), world=None)
    story(loop, 1)
    assert any("odometry jumped" in warning for warning in loop.warnings)


@pytest.mark.parametrize(
    ("to", "noise"), [([0, 0, 0], 0.01), ([7, -3, 1], 0.0)], ids=["noisy", "elsewhere"]
)
def test_a_jump_that_cannot_be_carried_over_holds_until_a_pose_is_given(to, noise):
    loop = robot({"type": "odom_reset", "begin": 3, "to": to}, position_noise=noise)
    last = story(loop, 5)[-1]
    assert last.v == 0 and "odometry jumped" in last.reason and "r0/pose" in last.reason
    loop.observe(Localisation("r0", 4.9, tuple(loop.run.bodies.poses[0])))
    assert_arrives(loop)


def test_one_wild_pose_is_undone():
    loop = robot()
    story(loop, 2)
    loop.observe(Odometry("r0", 1.95, (40.0, 3.0, 1.0)))
    assert_arrives(loop)


@pytest.mark.parametrize("delay", [0.8, 2.5])
def test_late_odometry_holds_after_a_creep_and_drives_once_it_is_fresh(delay):
    loop = robot({"type": "odom_delay", "delay": delay, "end": 22})
    commands = story(loop, 22)
    assert max(command.v for command in commands) < 0.2 and loop.run.contact is None
    assert commands[-1].v == 0 and "late" in commands[-1].reason
    assert_arrives(loop)


@pytest.mark.parametrize("offset", [-2.5, -0.8, -0.3, 0.8])
def test_a_mere_offset_of_the_clock_still_drives(offset):
    assert_arrives(robot({"type": "clock_offset", "offset": offset}))


@pytest.mark.parametrize("offset", [0, -2500])
def test_a_late_localiser_is_paired_with_the_odometry_of_its_stamp(offset):
    faults = {"type": "slip", "veer": 0.02}, {"type": "clock_offset", "offset": offset}
    late = {"type": "localiser_delay", "delay": 2.2}
    assert_arrives(robot(late, *faults, body={"localiser": True}))


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("before", "after"), [(1800, 0), (0.7, 0), (2, 0), (-40, 0), (0, 1800), (1800, 1801), (60, -60)]
)
def test_poses_that_are_on_their_way_when_the_clock_is_set_do_not_move_the_robot(before, after):
    clocks = [
        {"type": "clock_offset", "offset": before, "end": 8.05},
        {"type": "clock_offset", "offset": after, "begin": 8.05},
    ]
    late = {"type": "localiser_delay", "delay": 1.2, "begin": 6}
    faults = [late, *(clock for clock in clocks if clock["offset"])]
    loop = robot(*faults, goal=(15, 0), body={"localiser": True}, world=None)
    assert story(loop, 8)[-1].v > 0.4
    for tick in range(81, 110):
        story(loop, tick / 10)
        assert loop.planner.knowledge.vehicles[0].map_to_odom.frame[0] == pytest.approx(0, abs=0.02)


def test_it_holds_until_its_localiser_has_spoken():
    wrong = {"type": "odom_reset", "to": [0, 0, PI / 4]}
    loop = robot(wrong, {"type": "localiser_dropout", "end": 3}, body={"localiser": True})
    assert all(c.v == c.omega == 0 and "localiser's first pose" in c.reason for c in story(loop, 3))
    assert_arrives(loop)


def test_it_holds_after_driving_far_without_its_localiser():
    silence = {"type": "localiser_dropout", "begin": 0.2, "end": 8}
    loop = robot(silence, goal=(4, 0), body={"localiser": True}, world=None)
    assert "since the localiser's last pose" in story(loop, 8)[-1].reason
    assert 2 < loop.run.bodies.poses[0, 0] < 2.3
    assert_arrives(loop)


@pytest.mark.parametrize("speed", [0.0, 0.3])
def test_an_old_latched_pose_counts_only_if_the_robot_stands(speed):
    planner, warnings = Planner(fleet((None, None, {"localiser": True}))), []
    planner.observe(Localisation("r0", 40.0, (5, 5, 0)), 100.0)
    for step in range(20):
        now = 100 + step / 10
        planner.observe(Odometry("r0", now, (speed * step / 10, 0, 0), (speed, 0.0)), now)
        tick = planner.tick(now)
        warnings += tick.warnings
    assert tick.commands[0].status == ("braking" if speed else "idle")
    assert any("pose is dropped" in warning for warning in warnings) == bool(speed)


def test_others_go_round_one_that_stays_stalled():
    stall = {"type": "stall", "vehicle": "r0", "begin": 1.5}
    trips = ([0.7, 0, 0], [6, 0]), ([0, 0, 0], [4, 0])
    loop = ClosedLoop(fleet(*trips, body=SMOOTH, simulation={"faults": [stall]}, iterations=1))
    assert step_until(loop, 18)[-1][1].status == "arrived" and loop.run.contact is None


def test_a_robot_that_hears_other_commands_draws_no_alarm_in_an_open_loop():
    planner, said = Planner(fleet((None, [9, 9]), body=SMOOTH)), set()
    planner.knowledge.open_loop = True
    for step in range(80):
        now = step / 10
        angle = -0.4 * max(now - 3, 0)
        pose = math.sin(angle), 1 - math.cos(angle), angle
        planner.observe(Odometry("r0", now, pose, (-0.4 * (now > 3), 0.0)), now)
        tick = planner.tick(now)
        said |= {*tick.warnings, tick.commands[0].reason}
    assert said == {"", "there is no plan yet"}


def test_odometry_with_no_twist_drives_the_same():
    loops = robot(), robot()
    odometry = loops[1].run.sensors.odometry
    loops[1].run.sensors.odometry = lambda stamp: [
        dataclasses.replace(item, velocity=(0.0, 0.0), yaw_rate=0.0) for item in odometry(stamp)
    ]
    assert story(loops[0], 5) == story(loops[1], 5)


def test_a_raised_speed_limit_is_used():
    loop = robot(goal=(6, 0), world=None)
    story(loop, 2)
    faster = with_changes(loop.planner.scenario, {"vehicles.r0.max_speed": 0.9}, "test")
    loop.observe(Reconfigure(faster))
    assert story(loop, 3.5)[-1].v > 0.85


def test_the_creep_after_a_stall_rises_within_the_limits():
    loop = robot({"type": "stall", "begin": 1.5}, goal=(4, 0), body={"max_accel": 0.4}, world=None)
    speeds = [command.v for command in story(loop, 6)]
    assert np.diff(speeds).max() <= 0.04 + 1e-9 and speeds[-1] > 0.15


@pytest.mark.parametrize("goal", [None, [9, 0]])
def test_a_planner_that_starts_while_the_robot_moves_goes_on_from_its_speed(goal):
    planner, x, speeds = Planner(fleet((None, goal), body=SMOOTH | {"max_speed": 1.2})), 0.0, [1.2]
    for step in range(15):
        planner.observe(Odometry("r0", step / 10, (x, 0, 0), (speeds[-1], 0.0)), step / 10)
        speeds.append(planner.tick(step / 10).commands[0].v)
        x += speeds[-1] / 10
    assert np.abs(np.diff(speeds)).max() <= 0.1 + 1e-9 and (speeds[-1] > 1) == bool(goal)


JOYSTICK = {"type": "override", "twist": [-0.2, 0], "begin": 3, "end": 6}


def test_after_a_joystick_has_let_go_it_waits_creeps_and_goes_on():
    loop = robot(JOYSTICK, goal=(4, 0), world=None)
    story(loop, 6)
    assert all(c.v == 0 and c.code == "base_overridden" for c in story(loop, 8.9))
    trial = [command.v for command in story(loop, 14) if command.code == "base_overridden"]
    assert 0.1 < max(trial) < 0.2
    assert_arrives(loop)


def test_without_auto_resume_a_robot_that_a_joystick_moved_holds():
    last = story(robot(JOYSTICK, goal=(4, 0), body={"auto_resume": False}, world=None), 15)[-1]
    assert (last.v, last.code) == (0, "base_reversed")


@pytest.mark.parametrize("learns", [True, False])
def test_a_safety_monitor_is_named_and_full_speed_returns_after_it(learns):
    slowing = {"type": "gain", "factors": [0.3, 0.3], "begin": 2, "end": 9}
    loop = robot(slowing, goal=(9, 0), body={"learn_gains": learns}, world=None)
    slowed = story(loop, 9)[-1]
    assert "safety monitor" in slowed.reason and ("wheels" in slowed.reason) == learns
    story(loop, 11)
    assert loop.run.bodies.twists[0, 0] == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize("seed", range(2))
def test_under_a_noisy_localiser_it_parks_once(seed):
    noise = {"localiser_noise": 0.05, "localiser_yaw_noise": 0.02, "seed": seed}
    commands = story(robot(goal=(2, 1), body={"localiser": True}, world=None, **noise), 30)
    parked = [command.status for command in commands].index("arrived")
    assert parked < 150 and sum(any(command.twist) for command in commands[parked:]) <= 20
