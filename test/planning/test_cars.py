"""Cars in closed loop. `assert_succeeds` holds each command to the lock and the steering's rate."""

import numpy as np
import pytest

from ssqcqp_ros import load_scenario
from ssqcqp_ros.simulation.closed_loop import ClosedLoop
from ssqcqp_ros.simulation.onboard_loop import OnboardLoop

from support.fleets import (
    CAR,
    PI,
    RACER,
    SMOOTH,
    assert_succeeds,
    box,
    circle,
    fleet,
    ring,
    states,
    step_until,
)

LANE = {"obstacles": [box(0, 0.7, 12, 0.2), box(0, -0.7, 12, 0.2)]}
TURN_ROUND = [0, 0, 0], [-1, 0, PI]
FORWARD_ONLY = RACER | {"min_speed": 0}


def legs(v, least=0.02):
    """Return the signed length of each run in one gear, but for those of mere creeping."""
    runs = np.split(0.1 * v, np.flatnonzero(np.diff(np.sign(v))) + 1)
    return [run.sum() for run in runs if abs(run.sum()) > least]


def test_it_turns_round_in_a_lane_that_is_narrower_than_its_circle():
    result = assert_succeeds(fleet(TURN_ROUND, world=LANE, body=RACER, margin=0.03))
    assert len(legs(states(result)[3])) >= 3 and result.outcome.min_gap > 0.025


def test_it_creeps_while_its_steering_swings_to_the_opposite_lock():
    slow = RACER | {"max_steer_rate": 0.4}
    result = assert_succeeds(fleet(TURN_ROUND, world=LANE, body=slow, margin=0.03))
    *_, v, omega, _ = states(result)
    angles = np.arctan(0.33 * omega[v != 0] / v[v != 0])
    assert angles.min() < -0.35 and angles.max() > 0.35 and result.outcome.min_gap > 0.025
    # Every command from the first to the last has a speed, and so says where the wheels point.
    assert np.abs(np.diff(angles)).max() <= 0.04 + 1e-6 and (np.diff(np.flatnonzero(v)) == 1).all()


def test_progress_never_jumps_a_short_reverse_leg():
    # Two quarter circles, with 0.3 m backward between them.
    loop = ClosedLoop(fleet(([0, 0, 0], [0, 1.275, PI]), body=RACER))
    loop.step()
    active = loop.planner.replanner.navigator.routes
    route, nearest = active.routes[0], np.full(len(active.routes[0].cusps), np.inf)
    assert 0 < np.diff([0, *route.cusps, route.length]).min() < 0.45
    while not loop.run.over:
        loop.step()
        here = loop.planner.adopted.situation.origins[0, -3:-1]
        nearest = np.minimum(nearest, np.hypot(*(route.points_at(route.cusps) - here).T))
        assert (nearest[route.cusps < active.progress[0]] < 0.04).all()
    assert (
        active.routes[0] is route
        and len(legs(states(assert_succeeds(loop))[3])) == len(route.cusps) + 1
    )


@pytest.mark.parametrize("aside", [0.02, 0.06])
def test_with_no_reverse_it_rolls_forward_to_a_goal_that_is_nearly_dead_ahead(aside):
    result = assert_succeeds(
        fleet(([0, 0, 0], [0.3, aside, 0]), body=FORWARD_ONLY, goal_tolerance=0.1)
    )
    assert sum(legs(states(result)[3])) < 0.4


def test_with_no_reverse_it_drives_a_loop_to_a_goal_inside_its_circle():
    result = assert_succeeds(fleet(([0, 0, 0], [0, 0.4, 0]), body=FORWARD_ONLY))
    assert 4.5 < sum(legs(states(result)[3])) < 6


def test_with_no_reverse_and_no_room_to_turn_it_stays_and_says_why():
    room = {"obstacles": [*LANE["obstacles"], box(2, 0, 0.2, 2), box(-2, 0, 0.2, 2)]}
    loop = ClosedLoop(fleet(TURN_ROUND, world=room, body=FORWARD_ONLY))
    commands = [command for (command,) in step_until(loop, 3)]
    assert not any(any(command.twist) for command in commands)
    assert commands[-1].status == "blocked" and "no route" in commands[-1].reason


def test_it_does_not_manoeuvre_for_the_headings_of_goals_that_it_drives_through():
    goals = [[2, 0, PI], [4, 0.5, -PI / 2], [6, 0.5, PI / 2], [8, 0, 0]]
    result = assert_succeeds(fleet(([0, 0, 0], None, {"goals": goals}), body=RACER))
    x, _, yaw, v, _, _ = states(result)
    assert v[(x > 1) & (x < 7)].min() > 0.4 and np.abs(yaw).max() < 0.6


def test_with_a_dwell_it_does_meet_them():
    keys = {"goals": [[2, 1, PI / 2], [2, 3, PI / 2]], "dwell": 0.5}
    x, y, yaw, v, _, _ = states(assert_succeeds(fleet(([0, 0, 0], None, keys), body=RACER)))
    assert ((np.hypot(x - 2, y - 1) < 0.05) & (np.abs(yaw - PI / 2) < 0.1) & (v == 0)).sum() >= 5


@pytest.mark.parametrize("place", [(0, 0), (500_000, 5_400_000)])
def test_it_parks_between_two_cars_also_at_utm_coordinates(place):
    x, y = place
    street = [box(x - 0.62, y, 0.6, 0.3), box(x + 0.97, y, 0.6, 0.3), box(x, y - 0.3, 6, 0.1)]
    query = [x - 1.5, y + 0.6, 0], [x, y, 0]
    result = assert_succeeds(fleet(query, world={"obstacles": street}, body=RACER, margin=0.02))
    assert min(legs(states(result)[3])) < -0.3 and result.outcome.min_gap > 0.015


def test_it_parks_with_noise_delay_and_lag():
    trouble = {"position_noise": 0.005, "yaw_noise": 0.005, "command_delay": 0.1, "lag": 0.1}
    settings = [f"simulation.{key}={value}" for key, value in trouble.items()]
    loop = ClosedLoop(load_scenario("parking", [*settings, "planner.iterations=2"]))
    assert loop.complete().outcome.success


@pytest.mark.parametrize("loop_type", [ClosedLoop, OnboardLoop])
def test_round_cars_cross(loop_type):
    assert_succeeds(loop_type(fleet(*ring(3, 2.5), body=SMOOTH | CAR, iterations=1)))


def test_it_gives_way_to_a_walker_that_does_not():
    world = {"obstacles": [circle(2.5, -2, 0.25, velocity=[0, 0.7])]}
    result = assert_succeeds(fleet(([0, 0, 0], [5, 0, 0]), world=world, body=RACER))
    assert result.outcome.min_gap > 0.04
