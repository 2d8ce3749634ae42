"""Statuses stay true when guidance has gone wrong. Each test breaks it in a way of its own."""

import numpy as np
import pytest

from ssqcqp_ros import Goal
from ssqcqp_ros.guidance.traffic.central import CentralTraffic
from ssqcqp_ros.guidance.traffic.route_monitor import RouteMonitor
from ssqcqp_ros.guidance.traffic.router import Router
from ssqcqp_ros.navigation.navigator import Navigator
from ssqcqp_ros.onboard import right_of_way
from ssqcqp_ros.onboard.crossings import Crossings
from ssqcqp_ros.simulation.closed_loop import ClosedLoop
from ssqcqp_ros.simulation.onboard_loop import OnboardLoop

from support.fleets import assert_succeeds, box, fleet, step_until

APART = ([0, 0, 0], [3, 0]), ([0, 2, 0], [3, 2]), ([0, 4, 0], [3, 4])


def never_driving(monkeypatch):
    direct = Navigator.direct

    def at_rest(*arguments):
        directives, routing = direct(*arguments)
        return directives._replace(driving=np.zeros_like(directives.driving)), routing

    monkeypatch.setattr(Navigator, "direct", at_rest)


def test_one_that_stands_is_blocked_within_15_s_and_drives_again_once_it_can(monkeypatch):
    loop = ClosedLoop(fleet(APART[0]))
    with monkeypatch.context() as patch:
        never_driving(patch)
        assert step_until(loop, 2)[-1][0].status.value == "driving"
        step_until(loop, 15)
        said = {(one.summary, one.code) for (one,) in step_until(loop, 20)}
    assert said == {("blocked: it makes no progress, and finds no better route", "search_gave_up")}
    assert step_until(loop, 22)[-1][0].status.value == "driving"
    assert_succeeds(loop)


def test_a_new_goal_gets_a_new_chance(monkeypatch):
    never_driving(monkeypatch)
    loop = ClosedLoop(fleet(APART[0]))
    assert step_until(loop, 15)[-1][0].status.value == "blocked"
    loop.observe(Goal("r0", (0.0, 3.0)))
    assert step_until(loop, 16)[-1][0].status.value == "driving"


def test_a_ring_of_waits_is_found_out_with_those_behind_it(monkeypatch):
    waits = np.array([[0, 0, 1, 1e9], [1, 0, 0, 1e9], [2, 0, 1, 1e9]], float)

    def ring(self, routing, active):
        return waits + np.outer(active.mileages, [0, 1, 0, 0])

    monkeypatch.setattr(CentralTraffic, "precedences", ring)
    monkeypatch.setattr(RouteMonitor, "stuck", lambda *_: np.zeros(3, bool))
    loop = ClosedLoop(fleet(*APART))
    assert step_until(loop, 5)[-1][0].summary == "waiting: for r1 to pass"
    last = step_until(loop, 15)[-1]
    assert [(one.status.value, one.code) for one in last] == [("blocked", "search_gave_up")] * 3
    assert last[0].reason == "it and r1 wait for each other, and find no way past"


@pytest.mark.parametrize("noise", [0, 0.015])
def test_onboard_two_that_wait_for_each_other_say_so(monkeypatch, noise):
    def for_the_other(routing, rest, progress, stay, others, group):
        return Crossings(0.0, others[0].name if others else "", [])

    monkeypatch.setattr(right_of_way, "crossings_of", for_the_other)
    noisy = {"position_noise": noise, "yaw_noise": 2 * noise}
    last = step_until(OnboardLoop(fleet(*APART[:2], simulation=noisy, onboard=True)), 15)[-1]
    assert [(one.status.value, one.code) for one in last] == [("blocked", "search_gave_up")] * 2


@pytest.mark.parametrize(
    ("world", "body"),
    [({"zones": [box(0, 0, 2, 2, max_speed=0.01)]}, {}), (None, {"max_yaw_rate": 0.15})],
    ids=["slow zone", "slow turn"],
)
def test_one_that_is_slow_by_right_is_not_blocked(world, body):
    loop = ClosedLoop(fleet(([0, 0, 3], [3, 0]), world=world, body=body | {"min_speed": 0}))
    assert "blocked" not in {one.status.value for (one,) in step_until(loop, 25)}


def test_a_long_wait_for_one_that_dwells_stays_a_wait():
    station = {"goals": [[1, 0], [1, 2]], "dwell": 30}
    loop = ClosedLoop(fleet(([1, 0, 0], None, station), ([-1, 0, 0], [1, 0])))
    assert step_until(loop, 25)[-1][1].summary == "waiting: for r0 to pass"


def test_a_verdict_is_lifted_once_it_waits_for_good_cause(monkeypatch):
    station = {"goals": [[1, 0], [1, 2]], "dwell": 40}
    loop = ClosedLoop(fleet(([1, 0, 0], None, station), ([0.4, 0, 0], [1, 0])))
    with monkeypatch.context() as patch:
        patch.setattr(Router, "_work", lambda *_: None)
        assert step_until(loop, 14)[-1][1].status.value == "blocked"
    assert step_until(loop, 22)[-1][1].summary == "waiting: for r0 to pass"
