"""Closed loops in which a robot knows of obstacles only from a limited scanner."""

import numpy as np
import pytest

from ssqcqp_ros.knowledge.observations import ClearObstacles, Goal, Halt, LaserScan, MapUpdate
from ssqcqp_ros.simulation.closed_loop import ClosedLoop
from ssqcqp_ros.world.environment.occupancy import OccupancyMap

from support.fleets import PI, SMOOTH, assert_succeeds, box, circle, drive_keys, fleet, step_until

AISLE = [box(1, 0.42, 4, 0.2), box(1, -0.42, 4, 0.2), box(-0.6, 0, 0.2, 1)]


def robot(goal, scan, *hidden, mapped=(), body=None, **simulation):
    obstacles = [*mapped, *(thing | {"mapped": False} for thing in hidden)]
    return fleet(
        ([0, 0, 0], goal, {"scan": scan}),
        world={"obstacles": obstacles},
        body=SMOOTH | (body or {}),
        simulation={"duration": 30} | simulation,
        iterations=1,
    )


@pytest.mark.parametrize("too_near", ["-inf", "nan"])
def test_it_rounds_a_bin_that_has_entered_its_blind_zone(too_near):
    scenario = robot([2, 0], {"range_min": 0.6, "too_near": too_near}, circle(1, 0, 0.1))
    assert assert_succeeds(scenario).outcome.min_gap > 0.03


@pytest.mark.parametrize("scan", [{"field_of_view": PI}, {"range_min": 0.4}])
def test_it_gets_away_from_a_post_at_its_bumper(scan):
    assert_succeeds(robot([1.2, 0], scan, circle(0.25, 0, 0.03)))


def test_it_turns_round_for_a_goal_behind_it_and_never_reverses_blindly():
    scenario = robot([-0.8, 0, 0], {"field_of_view": PI}, circle(-0.35, 0, 0.04))
    states = np.array(assert_succeeds(scenario).trace.states)
    assert states[:10, 0, 3].min() >= 0


def test_a_narrow_view_looks_to_both_sides_before_it_drives():
    assert_succeeds(robot([1.2, 0], {"field_of_view": 0.9}, circle(0.2, 0.19, 0.03)))


def test_it_drives_no_faster_than_it_can_stop_within_its_range():
    body = {"max_speed": 2.0, "max_accel": 0.6}
    assert_succeeds(robot([5, 0], {"range": 1.0}, box(3.5, 0, 0.4, 1), body=body))


def test_noisy_returns_from_mapped_walls_close_no_route():
    walls = [box(1.5, 0.4, 2, 0.2), box(1.5, -0.4, 2, 0.2)]
    walls += [box(1.5, side * 2.4, 0.1, 4) for side in (-1, 1)]
    scenario = robot([3, 0], {}, mapped=walls, position_noise=0.01, yaw_noise=0.01)
    assert assert_succeeds(scenario).outcome.duration < 10


def test_it_backs_off_to_see_that_what_shut_its_way_has_gone():
    door = box(1.6, 0, 0.2, 0.6, when=[[1.9, 4]])
    assert_succeeds(robot([2.5, 0], {"range_min": 0.7, "too_near": "nan"}, door, mapped=AISLE))


def test_where_it_cannot_back_off_it_names_the_service_that_frees_it():
    loop = ClosedLoop(robot([2.5, 0], {"range_min": 2.0}, mapped=AISLE))
    loop.delivers = lambda item: not isinstance(item, LaserScan)
    step_until(loop, 0.2)
    loop.observe(LaserScan("r0", loop.run.time, -0.2, 0.1, 0.1, 6.0, [1.0] * 5))
    loop.delivers = lambda item: True
    (command,) = step_until(loop, 8)[-1]
    assert command.status == "blocked" and "r0/clear_obstacles" in command.reason
    loop.observe(ClearObstacles("r0"))
    assert_succeeds(loop)


def test_between_two_shut_doors_it_rests_and_later_finds_one_open():
    room = [box(1, 0, 0.2, 4), box(0, 2.9, 6, 0.2), box(0, -2.9, 6, 0.2), box(-0.6, 0, 0.2, 6)]
    doors = box(1, 2.4, 0.2, 0.8, when=[[0, 25]]), box(1, -2.4, 0.2, 0.8)
    scenario = robot([2, 0.5], {"range": 1.5, "beams": 180}, *doors, mapped=room, duration=120)
    loop = ClosedLoop(scenario)
    step_until(loop, 25)
    assert all(c.status == "blocked" and c.v == 0 for (c,) in step_until(loop, 60))
    assert_succeeds(loop)


def test_a_goal_in_unknown_cells_is_called_unmapped():
    unknown = np.zeros((10, 20), bool)
    unknown[:, 12:] = True
    loop = ClosedLoop(fleet(([0, 0, 0], [2.5, 0])))
    loop.observe(MapUpdate(OccupancyMap(unknown, 0.2, (-1.0, -1.0, 0.0), unknown)))
    (command,) = step_until(loop, 0.5)[-1]
    assert command.status == "blocked" and "unmapped" in command.reason


def test_it_slows_for_a_bend_into_floor_that_a_narrow_view_has_not_shown():
    corner = box(1.5, 1.3, 5, 2)
    scan, body = {"field_of_view": 0.9}, {"max_speed": 1.2}
    scenario = robot([4.3, 2.0], scan, circle(4.3, 0.6, 0.05), mapped=[corner], body=body)
    assert assert_succeeds(scenario).outcome.min_gap > 0.04


LONG_TAIL = {"footprint": [[0.3, 0.25], [-0.9, 0.25], [-0.9, -0.25], [0.3, -0.25]], "max_speed": 1}


@pytest.mark.sweep
@pytest.mark.parametrize("drive", ["differential", "omni", "ackermann"])
@pytest.mark.parametrize(
    ("post", "goal", "lag"), [((-0.7, -0.45), [0, 3], 0.6), ((-0.5, 0.4), [-2, -2], 0)]
)
def test_no_tail_swings_over_unseen_floor(drive, post, goal, lag):
    body = LONG_TAIL | drive_keys(drive)
    scenario = robot(goal, {"field_of_view": 4.7}, circle(*post, 0.08), body=body, lag=lag)
    assert assert_succeeds(scenario).outcome.min_gap > 0.04


def test_a_footprint_whose_goal_is_in_the_unseen_floor_beside_it_pulls_out_to_see_that():
    body = {"footprint": [[0.2, 0.12], [0, 0.12], [0, -0.12], [0.2, -0.12]]}
    assert_succeeds(robot([-0.15, 0.25, 2], {"field_of_view": PI, "pose": [0.1, 0, 0]}, body=body))


def with_a_camera(**body):
    camera = {"topic": "points", "type": "cloud", "field_of_view": 1.5, "pose": [0.15, 0, 0]}
    return ClosedLoop(fleet(([0, 0, 0], [2, 0]), body=SMOOTH | {"sensors": [camera]} | body))


def test_a_disc_with_a_camera_alone_looks_once_to_each_side_and_sets_off():
    loop = with_a_camera()
    turns = np.sign([round(command.omega, 1) for (command,) in step_until(loop, 7)])
    assert np.count_nonzero(np.diff(turns[turns != 0])) <= 3 and loop.run.bodies.poses[0, 0] > 0.2


WIDE = [[0.2, 0.4], [-0.4, 0.4], [-0.4, -0.4], [0.2, -0.4]]


def test_a_footprint_that_cannot_move_without_sweeping_unseen_floor_names_the_remedy():
    loop = with_a_camera(footprint=WIDE)
    (command,) = step_until(loop, 6)[-1]
    assert "start_clearance" in command.reason and np.abs(loop.run.bodies.poses).max() < 0.05
    assert_succeeds(with_a_camera(footprint=WIDE, start_clearance=0.6))


def test_the_start_clearance_serves_again_after_a_wait_that_outlasts_the_memory():
    loop = with_a_camera(footprint=WIDE, start_clearance=0.6)
    loop.observe(Goal("r0", (4, 0)))
    loop.run.set_goals(0, [(4, 0)])
    step_until(loop, 6)
    loop.observe(Halt())
    step_until(loop, 40)
    loop.observe(Halt(stopped=False))
    assert_succeeds(loop)


def slam_map(unknown, occupied=None):
    """Return 4 m by 2 m round the start, given the unknown and the occupied cells."""
    closed = unknown if occupied is None else unknown | occupied
    return MapUpdate(OccupancyMap(closed, 0.05, (-1.0, -1.0, 0.0), unknown))


@pytest.mark.parametrize("is_occupied", [False, True])
def test_unknown_cells_under_the_body_are_free_but_occupied_ones_hold_it(is_occupied):
    behind = np.zeros((40, 80), bool)
    behind[:, :22] = True  # all that a scanner 0.1 m ahead has not seen
    loop = ClosedLoop(robot([2, 0], {"field_of_view": PI, "pose": [0.1, 0, 0]}))
    loop.observe(slam_map(behind & (not is_occupied), behind & is_occupied))
    (command,) = step_until(loop, 5.5)[-1]
    assert (command.code, command.status) == (
        ("implausible_pose", "braking") if is_occupied else ("", "arrived")
    )


@pytest.mark.parametrize("cells", ["closed", "free"])
def test_a_streak_of_unknown_cells_is_named_with_the_key_that_opens_it(cells):
    streak = np.zeros((40, 80), bool)
    streak[:, 40] = True
    loop = ClosedLoop(fleet(([0, 0, 0], [2, 0]), world={"unknown_cells": cells}))
    loop.observe(slam_map(streak))
    (command,) = step_until(loop, 6)[-1]
    assert command.status == "arrived" if cells == "free" else "unknown_cells" in command.reason
