"""Bases that answer late, slowly or too strongly, at the edges of what docs/safety.md promises."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely

from ssqcqp_ros.knowledge.situation import Condition
from ssqcqp_ros.mpc.track import OMEGA, POSITION
from ssqcqp_ros.planning.drafting.initial_conditions import InitialConditions
from ssqcqp_ros.simulation.closed_loop import ClosedLoop
from ssqcqp_ros.simulation.onboard_loop import OnboardLoop

from support.fleets import OMNI, PI, SMOOTH, box, drive_keys, fleet, states, step_until
from support.zones import excess

BRISK = SMOOTH | {"max_speed": 1.0, "min_speed": -0.5}
DISC = {"radius": 0.3}
CART = {"footprint": [[0.45, 0.25], [-0.35, 0.25], [-0.35, -0.25], [0.45, -0.25]]}
KINDS = {
    "disc": DISC,
    "omni disc": DISC | OMNI,
    "cart": CART,
    "omni cart": CART | OMNI,
    "car": CART | drive_keys("ackermann"),
}
DOOR = {"obstacles": [box(3, 2.45, 0.2, 4), box(3, -2.45, 0.2, 4)]}


def through_the_door(body, *faults, iterations=2, **simulation):
    simulation |= {"duration": 40, "faults": [{"vehicle": "r0"} | fault for fault in faults]}
    trip, keys = ([5.5, -1.5, 2.5], [1.5, -1]), {"goal_tolerance": 0.1, "iterations": iterations}
    loop = ClosedLoop(fleet(trip, world=DOOR, body=BRISK | body, simulation=simulation, **keys))
    result = loop.complete()
    assert result.outcome.success, (result.outcome, result.commands)
    return loop.planner.knowledge.vehicles[0].actuator, result


@pytest.mark.sweep
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("delay", "lag"), [(0, 0.8), (0.8, 0), (0.2, 0.8)])
def test_a_lag_or_a_delay_that_nobody_stated_is_learnt_and_costs_no_margin(kind, delay, lag):
    actuator, result = through_the_door(KINDS[kind], command_delay=delay, lag=lag)
    assert result.outcome.min_gap > 0.03 and not result.warnings
    assert (actuator.delay, actuator.lag) == pytest.approx((delay, lag), abs=0.11)


@pytest.mark.sweep
@pytest.mark.parametrize("seed", [1, 8, 11, 17])
def test_a_lag_that_noise_hides_is_allowed_for_when_the_leader_stalls_at_once(seed):
    slow = {"radius": 0.2, "min_speed": 0, "max_speed": 0.55, "max_accel": 1.5, "max_yaw_accel": 3}
    stall = {"vehicle": "r0", "type": "stall", "begin": 2.0}
    simulation = {"lag": 0.8, "command_delay": 0.2, "position_noise": 0.015, "faults": [stall]}
    keys = {"margin": 0.1, "command_delay": 0.2, "iterations": 1, "body": slow}
    trips, simulation["seed"] = (([0, 0, 0], [4.5, 0]), ([-0.75, 0, 0], [3.7, 0])), seed
    aisle = {"obstacles": [box(2, y, 8, 0.2) for y in (-0.5, 0.5)]}
    loop = ClosedLoop(fleet(*trips, world=aisle, simulation=simulation, **keys))
    step_until(loop, 5)
    assert loop.run.finish().min_gap > 0.02


@pytest.mark.sweep
@pytest.mark.parametrize("seed", [1, 6, 10, 11])
def test_every_stop_that_a_lagging_base_is_sent_keeps_clear_in_a_fast_u_turn(seed):
    walls = [box(1.6, y, 7.2, 0.2) for y in (-0.465, 0.465)]
    body = BRISK | OMNI | {"radius": 0.17, "max_accel": 0.8, "max_yaw_rate": 1.7}
    body |= {"max_lateral_speed": 1.0, "max_yaw_accel": 3.5}
    simulation = {"lag": 0.8, "yaw_noise": 0.02, "seed": seed, "duration": 20}
    keys = {"margin": 0.1, "iterations": 4, "simulation": simulation}
    loop = ClosedLoop(fleet(([2, -1.2, PI], [0, 0]), world={"obstacles": walls}, body=body, **keys))
    stops = []
    loop.complete(lambda _: stops.extend(loop.plans[0].commanded[0, :, POSITION]))
    solid = shapely.MultiPolygon([shapely.box(-2, y - 0.1, 5.2, y + 0.1) for y in (-0.465, 0.465)])
    assert loop.run.finish().success
    assert shapely.distance(shapely.multipoints(stops), solid) > 0.17 + 0.02


@pytest.mark.sweep
@pytest.mark.parametrize("kind", ["disc", "omni cart", "car"])
@pytest.mark.parametrize(("gain", "lag"), [(2.5, 0.1), (0.3, 0.8), (1.3, 0.8)])
def test_a_gain_at_either_end_of_its_range_is_learnt_in_time(kind, gain, lag):
    fault = {"type": "gain", "factors": [gain, gain]}
    actuator, _ = through_the_door(KINDS[kind], fault, lag=lag)
    assert actuator.gains[0] == pytest.approx(gain, rel=0.2)


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("gains", "lag"), [([1.3, 0.4], 0.8), ([0.4, 2.5], 0.1)])
def test_gains_that_differ_between_the_axes_are_learnt_under_noise(gains, lag, seed):
    noise = {"position_noise": 0.012, "yaw_noise": 0.02, "seed": seed}
    _, result = through_the_door(DISC, {"type": "gain", "factors": gains}, lag=lag, **noise)
    assert result.outcome.min_gap > 0.01


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("kind", "lag", "noise"),
    [("disc", 0.8, 0), ("cart", 0.8, 0), ("car", 0.8, 0), ("car", 0, 0.02)],
)
def test_a_first_turn_that_falls_far_short_is_slow_enough_to_stop(kind, lag, noise):
    weak = {"type": "gain", "vehicle": "r0", "factors": [1, 0.3]}
    simulation = {"lag": lag, "yaw_noise": noise, "duration": 10, "faults": [weak]}
    trip, body = ([5.5, -1.5, 2.5], [1.5, -1]), BRISK | KINDS[kind]
    loop = ClosedLoop(fleet(trip, world=DOOR, body=body, simulation=simulation, iterations=2))
    assert loop.complete().outcome.min_gap > 0.02
    assert loop.planner.knowledge.vehicles[0].actuator.gains[1] < 0.5


@pytest.mark.parametrize(("delay", "top_speed"), [(0.0, 1.0), (0.5, 0.35)])
def test_behind_a_safety_monitor_only_a_late_base_is_slowed_further(delay, top_speed):
    slowing = {"type": "gain", "vehicle": "r0", "factors": [0.4, 0.4], "begin": 4}
    simulation, body = {"command_delay": delay, "faults": [slowing]}, BRISK | {"learn_gains": False}
    loop = ClosedLoop(fleet(([0, 0, 0], [20, 0]), body=body, simulation=simulation))
    assert step_until(loop, 9)[-1][0].v == pytest.approx(top_speed, abs=0.05)


def test_a_base_is_slow_only_while_a_strong_gain_could_hide_behind_its_lag():
    def speeds(**simulation):
        loop = ClosedLoop(fleet(([0, 0, 0], [9, 0]), body=BRISK, simulation=simulation))
        return [command.v for (command,) in step_until(loop, 3)]

    exact, lagging = speeds(), speeds(lag=0.4)
    assert exact[8] > 0.7 and lagging[8] <= 0.4 + 1e-9 and lagging[-1] > 0.95


def test_a_base_on_trial_that_seems_weak_is_sent_no_more_than_its_stage_or_its_creep():
    loop = ClosedLoop(fleet(([0, 0, 0], [-3, 0.1]), body={"min_speed": 0}))
    step_until(loop, 0.1)
    weak = Condition((1.0, 0.4, 1.0, 0.4), speed_shares=(1.0, 0.4, 1.0))
    situation = replace(loop.planner.situation(0.1), conditions=(weak,))
    most = InitialConditions.predicted(situation, None).limits.upper[0, :, OMEGA].max()
    assert most / 0.4 == pytest.approx(0.6)


@pytest.mark.parametrize("kind", ["cart", "car"])
def test_with_no_solver_a_lagging_footprint_still_gets_through(kind):
    assert through_the_door(KINDS[kind], iterations=0, lag=0.8)[1].outcome.min_gap > 0.03


@pytest.mark.parametrize("lag", [0.4, 0.8])
def test_arrived_means_at_rest_within_the_tolerance(lag):
    loop = ClosedLoop(fleet(([0, 0, 0], [2, 1, 0]), body=BRISK, simulation={"lag": lag}))
    while not (loop.commands and loop.commands[0].status == "arrived"):
        loop.step()
        assert loop.run.time < 30
    assert loop.run.bodies.speeds().max() < 0.01
    assert all(command.status == "arrived" for (command,) in step_until(loop, loop.run.time + 4))
    assert math.dist(loop.run.bodies.poses[0, :2], (2, 1)) < 0.05


@pytest.mark.parametrize("loop_type", [ClosedLoop, OnboardLoop])
def test_a_lagging_base_stops_clear_of_a_leader_that_stops_dead(loop_type):
    aisle = {"obstacles": [box(4, 0.45, 12, 0.2), box(4, -0.45, 12, 0.2)]}
    convoy = ([0.6, 0, 0], [9, 0], {"max_speed": 0.7}), ([0, 0, 0], [8, 0])
    simulation = {"lag": 0.8, "faults": [{"type": "stall", "vehicle": "r0", "begin": 8}]}
    loop = loop_type(fleet(*convoy, world=aisle, body=BRISK, simulation=simulation, iterations=1))
    step_until(loop, 8)
    assert loop.run.bodies.twists[1, 0] > 0.55
    step_until(loop, 13)
    assert loop.run.finish().min_gap > 0.03


def test_onboard_a_lagging_base_claims_floor_enough_for_its_top_speed():
    trips, simulation = (([0, 0, 0], [9, 0]), ([0, 1, PI], None)), {"lag": 0.5, "link_delay": 0.2}
    loop = OnboardLoop(fleet(*trips, body=BRISK, simulation=simulation))
    assert step_until(loop, 6)[-1][0].v > 0.9


@pytest.mark.parametrize("kind", ["disc", "car"])
def test_a_speed_zone_holds_for_the_longest_lag_and_is_not_crawled_up_to(kind):
    world = {"zones": [box(5, 0, 1, 9, max_speed=0.3)]}
    scenario = fleet(
        ([0, 0, 0], [6, 0]), world=world, body=BRISK | KINDS[kind], simulation={"lag": 0.8}
    )
    result = ClosedLoop(scenario).complete()
    x, _, _, v, _, _ = states(result)
    assert -0.03 < excess(scenario, result.trace) <= 0 and v[np.searchsorted(x, 3)] > 0.6


@pytest.mark.parametrize("kind", ["disc", "car"])
def test_a_lagging_base_that_cannot_reverse_does_not_coast_past_its_goal(kind):
    body = BRISK | KINDS[kind] | {"min_speed": 0}
    scenario = fleet(([0, 0, 0], [4, 0]), body=body, simulation={"lag": 0.8}, iterations=1)
    result = ClosedLoop(scenario).complete()
    assert result.outcome.success and states(result)[0].max() < 4.05
