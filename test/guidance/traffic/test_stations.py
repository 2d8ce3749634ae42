"""Places that several vehicles want in turn, and vehicles that stand idle in the way."""

import numpy as np
import pytest

from ssqcqp_ros import Goal
from ssqcqp_ros.reasons import Status
from ssqcqp_ros.simulation.closed_loop import ClosedLoop
from ssqcqp_ros.simulation.onboard_loop import OnboardLoop

from support.fleets import CART, PI, SMOOTH, assert_succeeds, box, fleet, states, step_until

BRISK = SMOOTH | {"max_speed": 1.0}
DOOR = {
    "bounds": {"x": [-1, 5], "y": [-3, 3]},
    "obstacles": [box(2, y, 0.2, 4) for y in (-2.35, 2.35)],
}
DEAD_END = {"obstacles": [box(3, 0.6, 3, 0.5), box(3, -0.6, 3, 0.5), box(4.7, 0, 0.4, 1.7)]}


def visitors(count, dwell, station=(4, 0), pitch=0.8):
    homes = [[-0.5, pitch * (index - (count - 1) / 2)] for index in range(count)]
    return [([*home, 0], None, {"goals": [list(station), home], "dwell": dwell}) for home in homes]


def send(loop, vehicle, goal):
    loop.planner.observe(Goal(f"r{vehicle}", goal), loop.run.time)
    loop.run.set_goals(vehicle, [goal])


@pytest.mark.parametrize("dwell", [0, 1.5])
def test_a_station_in_a_dead_end_is_entered_by_one_at_a_time(dwell):
    result = assert_succeeds(fleet(*visitors(4, dwell), world=DEAD_END, body=BRISK, iterations=1))
    inside = np.array([states(result, vehicle)[0] > 2.0 for vehicle in range(4)])
    assert inside.sum(axis=0).max() == 1
    assert (np.diff(inside.astype(int)) > 0).sum(axis=1).tolist() == [1] * 4


def test_carts_use_a_station_in_turn():
    assert_succeeds(fleet(*visitors(2, 1, (3, 0, 0), 2), body=BRISK | CART, iterations=1))


def test_onboard_vehicles_use_a_station_in_turn():
    assert_succeeds(OnboardLoop(fleet(*visitors(2, 1, (2, 0)), body=BRISK, iterations=1)))


def test_one_that_waits_for_a_station_names_its_user_and_is_never_blocked():
    user = [1.5, 0, 0], None, {"goals": [[2, 0], [2, 2]], "dwell": 15}
    loop = ClosedLoop(fleet(user, ([-1, 0, 0], [2, 0]), body=BRISK, iterations=1))
    said = [commands[1] for commands in step_until(loop, 15)]
    assert Status.BLOCKED not in {command.status for command in said}
    assert {(command.status, command.reason) for command in said[70:]} == {
        (Status.WAITING, "for r0 to pass")
    }
    assert_succeeds(loop)


def test_a_visit_goes_before_one_that_is_to_stay_at_the_station():
    visitor = [-2, 0, 0], None, {"goals": [[1, 0], [1, 2]], "dwell": 1}
    assert_succeeds(fleet(visitor, ([2, 0, PI], [1, 0]), body=BRISK, iterations=1))


def test_when_a_station_is_left_one_of_those_who_wait_enters_at_once():
    trips = ([0, 0, PI / 2], [0, 0]), ([-1, 0, 0], [0, 0]), ([1, 0, PI], [0, 0])
    loop = ClosedLoop(fleet(*trips, body=BRISK))
    assert all("taken by r0" in command.reason for command in step_until(loop, 8)[-1][1:])
    send(loop, 0, (0, 2))
    commands = step_until(loop, 12)
    assert sorted(command.status.value for command in commands[-1][1:]) == ["arrived", "blocked"]
    assert any(command.v > 0 for command in commands[12][1:]) and loop.run.contact is None


@pytest.mark.parametrize("loop", [ClosedLoop, OnboardLoop])
def test_an_idle_vehicle_that_gives_way_steps_aside_and_comes_back(loop):
    idle = [2, 0, 0], None, {"gives_way": True}
    result = assert_succeeds(loop(fleet(([0, 0, 0], [4, 0]), idle, world=DOOR, body=BRISK)))
    x, y, *_ = states(result, 1)
    assert np.hypot(x - 2, y).max() > 0.4


@pytest.mark.parametrize("loop", [ClosedLoop, OnboardLoop])
def test_an_idle_vehicle_that_does_not_give_way_stays_and_is_named(loop):
    commands = step_until(loop(fleet(([0, 0, 0], [4, 0]), ([2, 0, 0], None), world=DOOR)), 4)
    assert commands[-1][0].status is Status.BLOCKED and "r1 is in the way" in commands[-1][0].reason
    assert not any(any(both[1].twist) for both in commands)


def test_one_that_gives_way_is_not_moved_where_there_is_room_to_pass():
    result = assert_succeeds(
        fleet(([0, 0, 0], [4, 0]), ([2, 0, 0], None, {"gives_way": True}), body=BRISK)
    )
    assert not states(result, 1)[3:].any()


def test_one_that_gives_way_leaves_a_goal_to_another_and_returns_when_that_has_gone():
    loop = ClosedLoop(
        fleet(([0, 0, 0], [2, 0]), ([2, 0, 0], None, {"gives_way": True}), body=BRISK)
    )
    assert [command.status for command in step_until(loop, 10)[-1]] == [Status.ARRIVED, Status.IDLE]
    send(loop, 0, (0, 0))
    assert_succeeds(loop)
