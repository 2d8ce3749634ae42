"""The omnidirectional drive in closed loop."""

import numpy as np
import pytest

from ssqcqp_ros.knowledge.observations import Reconfigure
from ssqcqp_ros.mpc.track import POSE
from ssqcqp_ros.simulation.closed_loop import ClosedLoop
from ssqcqp_ros.simulation.onboard_loop import OnboardLoop
from ssqcqp_ros.world.scenario_file import with_changes

from support.fleets import PI, SMOOTH, assert_succeeds, box, circle, fleet, ring, states, step_until

OMNI = SMOOTH | {"drive": "omni", "min_speed": -0.5, "max_lateral_speed": 0.4}
ASIDE = [0, 0, 0], [0, 1.5, 0]


def test_it_slides_to_a_goal_beside_it_sooner_than_a_differential_gets_there():
    omni, other = (assert_succeeds(fleet(ASIDE, body=body)) for body in (OMNI, SMOOTH))
    _, _, yaw, _, _, lateral = states(omni)
    assert lateral.max() > 0.35 and np.abs(yaw).max() < 0.8 * np.abs(states(other)[2]).max()
    assert omni.outcome.arrivals["r0"] < other.outcome.arrivals["r0"] - 0.3


def test_one_that_slides_poorly_turns_to_go_far():
    result = assert_succeeds(fleet(([0, 0, 0], [0, 3, 0]), body=OMNI | {"max_lateral_speed": 0.05}))
    assert states(result)[2].max() > 1.3 and result.outcome.arrivals["r0"] < 9


def test_it_has_not_arrived_while_it_slides_through_its_goal():
    loop = ClosedLoop(fleet(ASIDE, body=OMNI | {"max_accel": 0.3}, goal_tolerance=1.0))
    commands = [command for (command,) in step_until(loop, 6)]
    arrived = [command for command in commands if command.status == "arrived"]
    assert max(command.lateral for command in commands) > 0.35
    assert arrived and not any(any(command.twist) for command in arrived)


def test_turning_fast_down_an_aisle_it_goes_where_it_planned():
    aisle = {"obstacles": [box(2, 0.38, 7, 0.2), box(2, -0.38, 7, 0.2)]}
    body = {"drive": "omni", "max_speed": 1.0, "min_speed": -1.0}
    loop, errors = ClosedLoop(fleet(([0, 0, 0], [1.8, 0, 3.0]), world=aisle, body=body)), []
    while not loop.run.over:
        loop.step()
        errors.append(loop.planner.adopted.tracks[0, 0, POSE][:2] - loop.run.bodies.poses[0, :2])
    _, y, _, v, omega, lateral = np.array(loop.run.trace.states)[:, 0].T
    assert ((np.hypot(v, lateral) > 0.95) & (np.abs(omega) > 1.45)).sum() >= 5
    assert np.abs(errors).max() < 1e-6 and np.abs(y).max() < 0.031 and loop.run.finish().success


@pytest.mark.parametrize("loop_type", [ClosedLoop, OnboardLoop])
def test_a_mixed_fleet_crosses(loop_type):
    trips = [(*query, OMNI if index % 2 else {}) for index, query in enumerate(ring(4, 1.3))]
    scenario = fleet(*trips, body=SMOOTH, simulation={"link_loss": 0.2}, iterations=1)
    result = assert_succeeds(loop_type(scenario))
    assert [bool(states(result, vehicle)[5].any()) for vehicle in range(4)] == [0, 1, 0, 1]


@pytest.mark.parametrize("drift", [[0.1, 0.15], [-0.42, 0]])
def test_it_holds_station_under_a_drift(drift):
    heading = 1.0 if drift[1] else 0.0  # it cannot slide against the stronger one
    scenario = fleet(([0, 0, 0], [-0.5, 0.5, heading]), world={"drift": drift}, body=OMNI)
    assert_succeeds(loop := ClosedLoop(scenario))
    assert step_until(loop, loop.run.time + 2)[-1][0].status == "arrived" and loop.run.arrived


def test_a_stall_while_it_slides_is_noticed_and_got_over():
    faults = [{"type": "stall", "vehicle": "r0", "begin": 0.8, "end": 3.5}]
    body = OMNI | {"max_lateral_speed": 0.5}
    loop = ClosedLoop(fleet(([0, 0, 0], [0, 1, 0]), body=body, simulation={"faults": faults}))
    (last,) = step_until(loop, 3.4)[-1]
    assert "does not answer" in last.reason and 0 < np.hypot(last.v, last.lateral) < 0.19
    assert loop.complete().outcome.success


def test_sliding_is_not_taken_for_noise_or_for_a_wrong_frame():
    noise = {"lag": 0.15, "position_noise": 0.002, "yaw_noise": 0.002}
    loop = ClosedLoop(fleet(ASIDE, body=OMNI, simulation=noise))
    step_until(loop, 3)
    assert max(loop.planner.knowledge.vehicles[0].motion.noise) < 0.006
    result = loop.complete()
    assert result.outcome.success and not result.warnings


def test_with_a_narrow_view_it_does_not_slide_into_what_it_has_not_seen():
    world = {"obstacles": [circle(-0.05, 0.55, 0.1, mapped=False)]}
    body = OMNI | {"scan": {"field_of_view": PI / 2, "beams": 90}}
    assert assert_succeeds(fleet(ASIDE, world=world, body=body)).outcome.min_gap > 0.03


def test_a_lower_limit_is_ramped_to_and_a_new_drive_is_taken_up():
    loop = ClosedLoop(fleet(([0, 0, 0], [0, 3, 0]), body=OMNI | {"max_lateral_speed": 0.5}))
    assert step_until(loop, 1)[-1][0].lateral > 0.45
    for changes, most in (({"max_lateral_speed": 0.1}, 0.1), ({"drive": "differential"}, 0.0)):
        changes = {f"vehicles.r0.{key}": value for key, value in changes.items()}
        changed = with_changes(loop.planner.scenario, changes, "test")
        loop.planner.observe(Reconfigure(changed), loop.run.time)
        assert abs(step_until(loop, loop.run.time + 0.6)[-1][0].lateral) <= most
    assert_succeeds(loop)
