"""Closed loops in which a robot knows of obstacles only from a limited scanner."""

import numpy as np
import pytest

from ssqcqp_ros.knowledge.observations import ClearObstacles, LaserScan, MapUpdate
from ssqcqp_ros.simulation.closed_loop import ClosedLoop
from ssqcqp_ros.world.environment.occupancy import OccupancyMap

from support.fleets import PI, SMOOTH, assert_succeeds, box, circle, fleet, step_until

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
