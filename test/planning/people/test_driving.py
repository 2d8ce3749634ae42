"""Closed loops among people, whom only scanners show unless they are `detected`."""

import numpy as np
import pytest

from ssqcqp_ros.knowledge.observations import Halt
from ssqcqp_ros.planning.plan import Source
from ssqcqp_ros.simulation.closed_loop import ClosedLoop
from ssqcqp_ros.simulation.onboard_loop import OnboardLoop

from support.fleets import (
    CART,
    OMNI,
    PI,
    SMOOTH,
    assert_succeeds,
    box,
    drive_keys,
    states,
    step_until,
)
from support.people import ROBOT, SCANNER, among, corridor, door, gaps_to_people, walker

TRIP = [0, 0, 0], [7, 0]
HEAD_ON, CROSSING = walker([10, 0.05], [-3, 0.05]), walker([3.3, -5.4], [3.3, 6])
SHAPED = SMOOTH | SCANNER | CART | {"max_speed": 0.8}


@pytest.mark.sweep
@pytest.mark.parametrize("person", [HEAD_ON, CROSSING], ids=["head on", "crossing"])
@pytest.mark.parametrize(
    ("body", "kind"),
    [
        (ROBOT | SCANNER, ClosedLoop),
        (ROBOT | SCANNER, OnboardLoop),
        (ROBOT | SCANNER | OMNI, ClosedLoop),
        (SHAPED, ClosedLoop),
        (SHAPED | drive_keys("ackermann"), ClosedLoop),
    ],
    ids=["disc", "onboard", "omni", "cart", "car"],
)
def test_every_drive_and_body_passes_someone_with_room_to_spare(body, kind, person):
    result = assert_succeeds(kind(among([person], TRIP, body=body)))
    assert result.outcome.min_gap > 0.2 and result.outcome.duration < 16


@pytest.mark.parametrize("person", [HEAD_ON, CROSSING], ids=["head on", "crossing"])
def test_the_solver_drives_past_and_does_not_stop(person):
    loop, sources = ClosedLoop(among([person], TRIP)), []
    result = loop.complete(lambda _: sources.extend(loop.planner.adopted.sources))
    x, _, _, v, *_ = states(result)
    assert result.outcome.success and v[(x > 0.5) & (x < 6.5)].min() > 0.15
    assert sources.count(Source.SOLVER) > 0.85 * len(sources)


@pytest.mark.parametrize("person", [HEAD_ON, CROSSING], ids=["head on", "crossing"])
def test_with_no_solver_it_still_touches_nobody(person):
    assert_succeeds(among([person], TRIP, iterations=0))


@pytest.mark.sweep
@pytest.mark.parametrize("margin", [0.1, 0.3, 0.8])
@pytest.mark.parametrize("person", [HEAD_ON, {"path": [[3.5, 0.05]]}], ids=["walks", "stands"])
def test_it_keeps_the_people_margin_where_there_is_room(person, margin):
    scenario = among([person], TRIP, people_margin=margin)
    assert 0.9 * margin < gaps_to_people(scenario, assert_succeeds(scenario)).min() < margin + 0.6


def test_it_slows_to_pass_closer_than_that():
    def passing_speed(people):
        x, _, _, v, *_ = states(assert_succeeds(among(people, TRIP, world=corridor(1.3))))
        return v[abs(x - 3.5) < 0.3].min()

    assert passing_speed([{"path": [[3.5, 0.38]]}]) < 0.75 * passing_speed([])


@pytest.mark.parametrize(("width", "overtakes"), [(1.0, False), (3.0, True)])
def test_it_follows_someone_slow_where_it_cannot_overtake(width, overtakes):
    scenario = among([walker([2, 0], [9, 0], speed=0.3)], TRIP, world=corridor(width))
    result = assert_succeeds(scenario)
    assert gaps_to_people(scenario, result).min() > 0.2
    assert (result.outcome.duration < 14) == overtakes


@pytest.mark.parametrize("kind", [ClosedLoop, OnboardLoop])
def test_it_drives_up_to_a_door_in_which_someone_stands_and_waits_clear_of_it(kind):
    person = walker([5, 0], [6.5, 0], [6.5, 2.5], begin=14)
    loop = kind(among([person], ([0, 0, 0], [8, 0]), world=door(0.9)))
    (command,) = step_until(loop, 13.5)[-1]
    assert command.code == "obstructed" and "in the way at (" in command.reason
    assert 2 < loop.run.bodies.poses[0, 0] < 4.2
    outcome = loop.complete().outcome
    assert outcome.success and outcome.duration < 26


def test_the_people_margin_does_not_shut_a_narrow_door():
    noise = {"position_noise": 0.01, "yaw_noise": 0.005}
    keys = {"world": door(0.84), "margin": 0.1, "people_margin": 0.5, "simulation": noise}
    assert_succeeds(among([walker([0, 2], [3, 2.5])], ([0, 0, 0], [8, 0]), **keys))


@pytest.mark.sweep
@pytest.mark.parametrize("kind", [ClosedLoop, OnboardLoop])
@pytest.mark.parametrize("goal", [None, [0, 0]], ids=["idle", "arrived"])
def test_a_parked_vehicle_steps_aside(kind, goal):
    loop = kind(among([walker([7, 0.1], [-4, 0.1], begin=1)], ([0, 0, 0], goal)))
    step_until(loop, 16)
    outcome = loop.run.finish()
    assert outcome.min_gap > 0.1
    assert goal is None or (loop.commands[0].status == "arrived" and outcome.success)


@pytest.mark.parametrize("state", ["parked", "stopped", "released", "dwelling"])
def test_one_that_is_stopped_released_or_dwelling_does_not(state):
    keys = {
        "released": {"when_done": "release"},
        "dwelling": {"goal": None, "goals": [[0, 0], [0, 3]], "dwell": 30},
    }
    trip = [0, 0, 0], [0, 0], keys.get(state, {})
    loop = ClosedLoop(among([walker([7, 0.6], [-4, 0.6], begin=1)], trip))
    if state == "stopped":
        loop.observe(Halt())
    moved = any(any(command.twist) for (command,) in step_until(loop, 9))
    assert moved == (state == "parked")


def test_it_slows_at_a_blind_corner_unless_no_people_are_expected():
    def passing_speed(**keys):
        world = {"obstacles": [box(1, 1.45, 6, 2), box(4, -0.55, 12, 0.2)]}
        x, _, _, v, *_ = states(assert_succeeds(among([], TRIP, world=world, **keys)))
        return v[abs(x - 3.6) < 0.3].min()

    assert passing_speed() < 0.6 and passing_speed(expect_people=False) > 0.78


def test_a_zone_s_limit_holds_while_it_gives_way():
    world = {"zones": [box(3.5, 0, 4, 8, max_speed=0.4)]}
    x, _, _, v, *_ = states(assert_succeeds(among([HEAD_ON], TRIP, world=world)))
    assert 0.3 < v[abs(x - 3.5) < 2].max() <= 0.4


def test_under_a_drift_it_keeps_clear_of_someone_who_is_detected():
    body = ROBOT | {"max_speed": 1.2}
    scenario = among([CROSSING | {"detected": True}], TRIP, body=body, world={"drift": [-0.3, 0]})
    outcome = ClosedLoop(scenario).complete().outcome
    assert outcome.success and outcome.min_gap > 0.2


def test_two_robots_pass_each_other_and_someone_whom_both_see():
    trips = ([0, 0.6, 0], [7, 0.6]), ([7, -0.6, PI], [0, -0.6])
    loop, counts = ClosedLoop(among([CROSSING], *trips)), []

    def count(_):
        counts.append(len(loop.planner.adopted.situation.movers.discs))

    assert loop.complete(count).outcome.success
    assert max(counts) == 1 and np.mean(counts[10:80]) > 0.9
