"""The promise: every command is the first step of a checked plan, or a stop that says why."""

import math

import numpy as np
import pytest
import shapely

from ssqcqp_ros import Goal, Planner, load_scenario
from ssqcqp_ros.knowledge.observations import Obstacles, Odometry, Sighting
from ssqcqp_ros.mpc.track import POSITION, TWIST
from ssqcqp_ros.planning.optimise import contouring, seeds, turn
from ssqcqp_ros.reasons import Status
from ssqcqp_ros.simulation.closed_loop import ClosedLoop
from ssqcqp_ros.solver.directions.dual import DualSolver
from ssqcqp_ros.world.geometry.shapes import Circle

from support.fleets import (
    PI,
    SMOOTH,
    assert_succeeds,
    assert_within_limits,
    box,
    circle,
    fleet,
    ring,
    step_until,
)
from support.guides import headlong, straight_on


@pytest.mark.parametrize("solver", ["dual", "clarabel"])
def test_the_four_cars_are_home_within_two_seconds(solver):
    settings = ["planner.iterations=2", f"planner.direction_solver={solver}"]
    outcome = assert_succeeds(load_scenario("four_cars", settings)).outcome
    assert max(outcome.arrivals.values()) < 2 and outcome.min_gap > 0.019


@pytest.mark.sweep
@pytest.mark.parametrize("iterations", [0, 1, 4])
@pytest.mark.parametrize("solver", ["dual", "clarabel"])
def test_safety_does_not_depend_on_guidance(monkeypatch, solver, iterations):
    monkeypatch.setattr(seeds, "follow_routes", headlong)
    monkeypatch.setattr(contouring, "look_ahead_of", straight_on)
    world = {
        "obstacles": [box(0, 0, 0.05, 0.6), circle(0.5, 0.6, 0.1)],
        "bounds": {"x": [-2, 2], "y": [-2, 2]},
    }
    scenario = fleet(
        *ring(3, 1.9),
        world=world,
        body=SMOOTH,
        horizon=12,
        iterations=iterations,
        direction_solver=solver,
    )
    loop = ClosedLoop(scenario)
    step_until(loop, 6)
    outcome = loop.run.finish()
    assert 0.04 < outcome.min_gap < 0.2
    assert np.abs(np.array(loop.run.trace.states)[..., :2]).max() <= 2
    assert_within_limits(scenario, loop.run.trace)


def test_every_plan_is_clear_along_its_whole_length_and_can_end_at_rest():
    wall = shapely.box(-0.2, -0.2, 0.2, 0.2)
    loop = ClosedLoop(fleet(*ring(4, 1.5), world={"obstacles": [box(0, 0, 0.4, 0.4)]}, body=SMOOTH))
    while not loop.run.over:
        loop.step()
        tracks = loop.planner.adopted.tracks
        paths = tracks[..., POSITION]
        pairs = [paths[i] - paths[j] for i in range(4) for j in range(i)]
        assert shapely.distance(shapely.linestrings(paths), wall).min() > 0.245
        assert shapely.distance(shapely.linestrings(pairs), shapely.Point(0, 0)).min() > 0.445
        assert (np.abs(tracks[:, -1, TWIST]) <= [0.1, 0.3, 0]).all()
    assert loop.run.finish().success


def test_the_solver_gets_vehicles_there_sooner():
    times = [
        sum(
            assert_succeeds(
                fleet(([0, 0, PI], [2, 1, 2]), iterations=count)
            ).outcome.arrivals.values()
        )
        for count in (0, 3)
    ]
    assert times[1] < times[0]


def test_a_vehicle_goes_no_faster_than_it_can_stop_within_its_plan():
    result = assert_succeeds(fleet(([0, 0, 0], [3, 0]), body={"max_accel": 0.1}, horizon=20))
    assert np.array(result.trace.states)[..., 3].max() <= 0.1 * 2 + 1e-9


def test_a_vehicle_without_a_goal_stays_put_and_is_avoided():
    result = assert_succeeds(fleet(([-2, 0, 0], [2, 0]), ([0, 0, 1], None)))
    assert not np.array(result.trace.states)[:, 1, 3:].any()
    assert result.commands[1].status is Status.IDLE and result.outcome.min_gap >= 0.05


@pytest.mark.parametrize("gap", [0.0, 0.03])
def test_a_vehicle_inside_the_margin_gets_out_without_coming_closer(gap):
    world = {"obstacles": [circle(0.5 + gap, 0, 0.3)]}
    assert (
        assert_succeeds(fleet(([0, 0, 0], [3, 0]), world=world, margin=0.1)).outcome.min_gap
        >= gap - 1e-3
    )


def test_a_vehicle_that_already_touches_something_only_moves_away():
    loop = ClosedLoop(fleet(([0, 0, 0], [3, 0])))
    loop.planner.observe(Obstacles((Sighting(("crate", 0), Circle((0.45, 0), 0.3)),)), 0.0)
    centres = np.array(assert_succeeds(loop).trace.states)[:, 0, :2]
    assert np.hypot(*(centres - [0.45, 0]).T).min() >= 0.45 - 1e-6


def test_an_obstacle_too_close_to_avoid_gives_the_hardest_stop_and_a_reason():
    loop = ClosedLoop(fleet(([0, 0, 0], [5, 0]), body={"max_accel": 0.3, "max_yaw_accel": 0.3}))
    step_until(loop, 3)
    ahead = loop.run.bodies.poses[0, 0] + 0.7
    loop.planner.observe(
        Obstacles((Sighting(("crate", 0), Circle((ahead, 0), 0.3)),)), loop.run.time
    )
    commands = [tick[0] for tick in step_until(loop, 3.6)][1:]
    assert all(c.status is Status.BRAKING and "an obstacle" in c.reason for c in commands)
    assert np.diff([c.v for c in commands]) == pytest.approx(-0.03)


def test_restoration_swerves_round_what_braking_cannot_stop_for():
    loop = ClosedLoop(fleet(([0, 0, 0], [8, 0]), body={"max_accel": 0.1}, iterations=10))
    step_until(loop, 5.5)
    centre = (loop.run.bodies.poses[0, 0] + 0.9, 0.05)
    loop.planner.observe(Obstacles((Sighting(("post", 0), Circle(centre, 0.1)),)), loop.run.time)
    centres = np.array(assert_succeeds(loop).trace.states)[:, 0, :2]
    assert shapely.LineString(centres).distance(shapely.Point(centre)) > 0.3


@pytest.mark.parametrize("fault", [None, math.nan, 1e9])
def test_a_failing_solver_costs_no_safety(fault, monkeypatch):
    loop = ClosedLoop(fleet(*ring(3, 1.5), body=SMOOTH, direction_solver="clarabel"))

    class Faulty:
        def solve(self, *arguments):
            found = DualSolver().solve(*arguments)
            return fault and found._replace(step=found.step + fault)

    monkeypatch.setattr(turn, "ROUGH_CLARABEL", Faulty())
    reasons = {command.reason for tick in step_until(loop, 2) for command in tick}
    assert fault is not None or any("could not be solved" in reason for reason in reasons)
    assert_succeeds(loop)


def test_a_plan_is_followed_to_its_end_when_no_new_one_comes():
    planner = Planner(fleet(([0, 0, 0], [9, 0]), body=SMOOTH, horizon=10, odom_timeout=5))
    planner.observe(Odometry("r0", 0.0, (0, 0, 0)), 0.0)
    planned = planner.tick(0.0).plan.tracks[0, 1:, 0]
    commands = [planner.command(0.1 * tick)[0] for tick in range(1, 13)]
    assert [command.v for command in commands] == pytest.approx(
        [*planned, 0, 0]
    ) and planned.max() > 0.3
    assert commands[-1].status is Status.BRAKING


def test_a_goal_that_flips_behind_at_speed_keeps_the_acceleration_limits():
    loop = ClosedLoop(fleet(([0, 0, 0], [9, 0]), body=SMOOTH | {"max_speed": 1.5}))
    assert step_until(loop, 2.5)[-1][0].v > 1.4
    loop.planner.observe(Goal("r0", (0, 0, 0)), loop.run.time)
    loop.run.set_goals(0, [(0, 0, 0)])
    assert_succeeds(loop)


@pytest.mark.parametrize("drift", [[-0.1, 0], [0.1, 0.2]])
def test_under_a_drift_vehicles_pass_and_then_hold_station(drift):
    loop = ClosedLoop(fleet(*ring(2, 1.5), ([0, 2, 1], None), world={"drift": drift}, body=SMOOTH))
    step_until(loop, 25)
    before = loop.run.bodies.poses.copy()
    commands = step_until(loop, 30)[-1]
    assert [command.status for command in commands] == [Status.ARRIVED, Status.ARRIVED, Status.IDLE]
    moved = loop.run.bodies.poses - before
    moved[:, 2] = np.angle(np.exp(1j * moved[:, 2]))
    assert np.abs(moved).max() < 1e-3 and loop.run.contact is None


def test_a_heading_that_cannot_be_held_against_the_drift_is_reported():
    command = step_until(
        ClosedLoop(fleet(([0, 0, 0], [1, 0, 1.5]), world={"drift": [-0.1, 0]})), 10
    )[-1][0]
    assert command.status is Status.BLOCKED and "drift" in command.reason
