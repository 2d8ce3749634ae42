"""Closed loops with scanners that are partly blind, speckled, or fooled by glass."""

import math

import numpy as np
import pytest

from ssqcqp_ros.simulation.closed_loop import ClosedLoop

from support.fleets import OMNI, PI, SMOOTH, assert_succeeds, box, circle, fleet, states, step_until

ROOM = [box(0, 2, 7, 0.2), box(0, -2, 7, 0.2), box(3, 0, 0.2, 4)]
CART = {"footprint": [[0.45, 0.25], [-0.35, 0.25], [-0.35, -0.25], [0.45, -0.25]]}
POST_BEHIND = circle(-0.5, 0, 0.1, mapped=False)


def robot(goal, obstacles, *faults, body=None, **simulation):
    simulation |= {"duration": 40, "faults": [{"vehicle": "r0"} | fault for fault in faults]}
    body = SMOOTH | {"min_speed": -0.5, "scan": {}} | (body or {})
    return fleet(
        ([0, 0, 0], goal), world={"obstacles": obstacles}, body=body, simulation=simulation
    )


def rear_mask(reports):
    return {"type": "scan_masked", "sectors": [[2.1, 2 * PI - 2.1]], "reports": reports}


@pytest.mark.sweep
@pytest.mark.parametrize("body", [{}, OMNI, CART], ids=["disc", "omni", "cart"])
@pytest.mark.parametrize("reports", ["inf", "nan", "zero"])
def test_a_sector_that_misses_the_map_is_unseen_from_the_first_scan(body, reports):
    scenario = robot([-1.3, 0, 0], [*ROOM, POST_BEHIND], rear_mask(reports), body=body)
    assert assert_succeeds(scenario).outcome.min_gap > 0.03


@pytest.mark.parametrize("goal", [[0, 0, 2], [1, 0]], ids=["turning", "driving"])
def test_a_sector_that_loses_what_other_beams_saw_is_unseen_though_there_is_no_map(goal):
    walls = [wall | {"mapped": False} for wall in ROOM]
    loop = ClosedLoop(robot(goal, walls, rear_mask("inf")))
    assert_succeeds(loop)
    assert not loop.planner.adopted.situation.view.visibilities[0].all_round


def test_stated_sectors_need_no_evidence():
    body = {"scan": {"sectors": [[-2.1, 2.1]]}}
    scenario = robot([-1.0, 0, 0], [POST_BEHIND], rear_mask("inf"), body=body)
    assert assert_succeeds(scenario).outcome.min_gap > 0.03


def test_open_floor_behind_is_free_to_back_over():
    assert states(assert_succeeds(robot([-0.5, 0, 0], ROOM)))[3].max() <= 1e-6


def test_neither_things_that_move_nor_a_noisy_heading_make_open_floor_pass_for_blind():
    things = [circle(0, 1.5, 0.3, velocity=[0.5, 0]), box(-1, -1.5, 0.6, 0.6)]
    unmapped = [thing | {"mapped": False} for thing in things]
    loop = ClosedLoop(robot([5, 0], unmapped, yaw_noise=0.03, position_noise=0.01))
    while not loop.run.over:
        loop.step()
        assert loop.planner.adopted.situation.view.visibilities[0].all_round


@pytest.mark.parametrize("radius", [0.1, 0.105])
def test_zeros_for_nothing_do_not_stop_it_and_the_warning_names_the_key(radius):
    scan = {"pose": [-0.032, 0, 0], "range": 3.5, "range_min": 0.12}
    body = {"radius": radius, "scan": scan | {"too_far": "zero", "too_near": "zero"}}
    result = assert_succeeds(robot([3, 0], [*ROOM[:2], box(-1.6, 0, 0.2, 4)], body=body))
    assert result.outcome.duration < 8 and "no_return" in result.warnings[0]


@pytest.mark.parametrize("body", [{}, CART], ids=["disc", "cart"])
def test_speckles_cost_little_time(body):
    clean, speckled = (
        assert_succeeds(robot([5, 0], [], *faults, body=body)).outcome.duration
        for faults in ([], [{"type": "scan_specks", "beams": 6}])
    )
    assert speckled < 1.25 * clean


@pytest.mark.parametrize("seed", range(4))
def test_among_speckles_a_chair_leg_is_never_hit(seed):
    leg = circle(2 + 0.13 * seed, 0.05 * seed, 0.006, mapped=False)
    scenario = robot([4, 0], [leg], {"type": "scan_specks"}, body={"max_speed": 1.0}, seed=seed)
    assert assert_succeeds(scenario).outcome.min_gap > 0.02


@pytest.mark.parametrize("yaw", [0, 0.3, 0.7])
def test_glass_that_answers_only_square_beams_is_not_cleared_by_slanting_ones(yaw):
    pane = box(2, 0, 0.02, 2, yaw=yaw, mapped=False, glass=True)
    assert assert_succeeds(robot([4, 0], [pane])).outcome.min_gap > 0.03


def test_a_flat_thing_that_is_taken_away_is_still_cleared():
    board = box(1.5, 0, 0.02, 0.25, mapped=False, when=[[0, 1]])
    loop = ClosedLoop(robot(None, [board]))
    step_until(loop, 0.9)
    assert math.dist(np.mean(loop.planner.adopted.situation.points, axis=0), (1.5, 0)) < 0.05
    step_until(loop, 1.5)
    assert not len(loop.planner.adopted.situation.points)


def test_a_wall_of_the_map_that_no_beam_meets_can_still_be_driven_up_to():
    glass = box(3, 0, 0.05, 4, glass=True)
    assert assert_succeeds(robot([2.5, 0.5], [*ROOM[:2], glass])).outcome.duration < 12
