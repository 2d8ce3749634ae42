"""Lists of goals, cancelling, stopping one vehicle, and a fleet that changes."""

import math

import numpy as np
import pytest

from ssqcqp_ros import Cancel, Goal, Goals, InputError, Odometry, Planner
from ssqcqp_ros.knowledge.observations import Halt, Reconfigure, Standby
from ssqcqp_ros.simulation.closed_loop import ClosedLoop
from ssqcqp_ros.simulation.onboard_loop import OnboardLoop

from support.commands import run
from support.fleets import (
    PI,
    SHARED,
    SMOOTH,
    assert_succeeds,
    box,
    fleet,
    needs_shared,
    referee,
    step_until,
)


def with_goals(goals, dwell=0, body=SMOOTH, **keys):
    return fleet(([0, 0, 0], None, {"goals": goals, "dwell": dwell}), body=body, **keys)


def states_of(scenario_or_loop):
    return np.array(assert_succeeds(scenario_or_loop).trace.states)[:, 0]


@pytest.mark.sweep
@pytest.mark.parametrize("loop_type", [ClosedLoop, OnboardLoop])
@pytest.mark.parametrize("tolerance", [0.05, 0.25])
def test_without_a_dwell_it_drives_through_each_goal_without_stopping(loop_type, tolerance):
    goals = [[1.5, 0], [2.5, 0.7], [2.5, 2], [1, 2]]
    states = states_of(loop_type(with_goals(goals, goal_tolerance=tolerance)))
    away = np.linalg.norm(states[:, None, :2] - goals, axis=2)
    assert away.min(axis=0).max() <= tolerance
    passes = away.argmin(axis=0)
    assert (np.diff(passes) > 0).all() and states[
        passes[0] : passes[2] + 10, 3
    ].min() > tolerance / 2


def test_close_goals_on_a_line_cost_no_speed():
    states = states_of(with_goals([[0.15 * n, 0] for n in range(1, 21)]))
    assert states[(states[:, 0] > 0.3) & (states[:, 0] < 2.5), 3].min() > 0.45


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(6))
def test_any_list_of_goals_is_driven_in_order_whatever_the_speed_and_the_lag(seed):
    random = np.random.default_rng(seed)
    goals = random.uniform(-1.5, 1.5, (4, 2)).round(2).tolist()
    body = {"max_speed": random.uniform(0.4, 1.5), "max_accel": random.uniform(0.5, 2)}
    keys = {"goal_tolerance": random.uniform(0.05, 0.3), "simulation": {"lag": 0.1 * (seed % 2)}}
    assert_succeeds(with_goals(goals, body=SMOOTH | body, iterations=1, **keys))


def test_a_goal_that_comes_twice_is_done_with_only_on_its_second_visit():
    loop = ClosedLoop(with_goals([[1, 0], [2.5, 0], [1, 0]]))
    left = [command.goals_left for (command,) in step_until(loop, 16)]
    assert list(dict.fromkeys(left)) == [3, 2, 1, 0] and loop.run.finish().success
    assert np.array(loop.run.trace.states)[: left.index(0), 0, 0].max() > 2.45


def test_a_heading_on_the_way_is_met():
    states = states_of(with_goals([[1, 0, PI / 2], [2, 0]]))
    assert states[np.hypot(states[:, 0] - 1, states[:, 1]) < 0.05, 2].max() > PI / 2 - 0.1


def test_a_goal_in_front_of_a_wall_is_passed_on_the_way_round_it():
    assert_succeeds(with_goals([[1, 0], [2.3, 0]], world={"obstacles": [box(1.5, 0, 0.2, 1.2)]}))


@pytest.mark.parametrize("lag", [0, 0.2])
def test_it_rests_for_its_dwell_at_each_goal_but_the_last(lag):
    loop = ClosedLoop(with_goals([[1, 0], [1, 1, 0], [0, 1]], dwell=2, simulation={"lag": lag}))
    said = []
    while not loop.run.over:
        loop.step()
        said.append(loop.commands[0].summary)
    assert loop.run.finish().success and said.index("arrived") > len(said) - 25
    for number in (1, 2):
        assert 20 <= said.count(f"waiting: at goal {number}, until its dwell is over") < 35


@needs_shared
def test_the_referee_accepts_the_patrol(tmp_path):
    path = SHARED / "scenarios/work/patrol.yaml"
    done = run("simulate", path, "--out", tmp_path, "--no-plots", "--set=planner.iterations=2")
    verdict = referee(path, "--trace", tmp_path / "trace.csv")
    assert done.status == 0 and verdict.returncode == 0, verdict.stdout


def test_cancelling_brakes_within_the_limits_and_the_same_goals_begin_anew():
    loop, goals = ClosedLoop(fleet(([0, 0, 0], None), body=SMOOTH)), Goals("r0", [(1, 0), (3, 0)])
    loop.observe(goals)
    assert step_until(loop, 4)[-1][0].goals_left == 1
    loop.observe(Cancel("r0"))
    commands = [command for (command,) in step_until(loop, 5)]
    assert np.diff([0.5, *(c.v for c in commands)]).min() > -0.1001
    assert (commands[-1].v, commands[-1].status, commands[0].goals_left) == (0, "idle", 0)
    loop.observe(goals)
    assert step_until(loop, 5.5)[-1][0].goals_left == 2


def test_a_new_goal_is_never_reported_as_arrived_at():
    loop = ClosedLoop(fleet(([0, 0, 0], [0, 0])))
    assert step_until(loop, 0.5)[-1][0].status == "arrived"
    loop.observe(Goal("r0", (2, 0)))
    assert all(command.status != "arrived" for (command,) in step_until(loop, 1))


@pytest.mark.parametrize("goals", [Goals("r0", []), Goals("r0", [(1, 0)], dwell=-1)])
def test_goals_that_make_no_sense_are_an_error(goals):
    with pytest.raises(InputError, match="give 1 to 10000 goals, and a dwell"):
        Planner(fleet((None, None))).observe(goals, 0.0)


def test_one_vehicle_is_stopped_apart_from_the_fleet():
    loop = ClosedLoop(fleet(([0, 0, 0], [4, 0]), ([0, 1, 0], [4, 1]), body=SMOOTH))
    step_until(loop, 1)
    for event in (Halt(True, "r0"), Halt(True), Halt(False)):
        loop.observe(event)
    first, second = step_until(loop, 2)[-1]
    assert first.v == 0 and "r0/resume" in first.reason and second.v > 0.4
    loop.observe(Halt(False, "r0"))
    assert_succeeds(loop)


def test_on_standby_it_brakes_and_then_sends_nothing():
    loop = ClosedLoop(fleet(([0, 0, 0], [4, 0]), body=SMOOTH))
    step_until(loop, 1)
    loop.observe(Standby(True))
    sent = []
    for _ in range(12):
        loop.step()
        sent += [command.v for command in loop.planner.to_send(loop.commands)]
    assert sent[:6] == pytest.approx([0.4, 0.3, 0.2, 0.1, 0, 0], abs=1e-4) and len(sent) < 8


def test_vehicles_join_and_leave_while_the_others_drive_on():
    trips = {
        "a": ([0, 3, 0], [1, 3]),
        "b": ([0, 0, 0], None, {"goals": [[0.5, 0], [6, 0]], "scan": {}}),
        "c": ([3, -2, PI / 2], [3, 2]),
    }

    def of(*names):
        members = [(*trips[n][:2], {"name": n} | dict(*trips[n][2:])) for n in names]
        return fleet(*members, body=SMOOTH)

    loop = ClosedLoop(of("a", "b", "c"))
    planner, speeds = Planner(of("a", "b")), []
    for step in range(220):
        now = loop.run.time
        if step in (25, 30):
            planner.observe(Reconfigure(of("c", "a", "b") if step == 25 else of("c", "b")), now)
        for reading in loop.run.sensors.readings(now, now):
            if reading.vehicle in planner.scenario.names:
                planner.observe(reading, now)
        commands = {command.vehicle: command for command in planner.tick(now).commands}
        for name, command in commands.items():
            loop.run.bodies.command("abc".index(name), command.twist, now)
        loop.run.advance_to((step + 1) / 10)
        speeds.append(commands["b"].v)
    assert min(speeds[15:40]) > 0.45 and loop.run.contact is None
    assert {name: c.status for name, c in commands.items()} == {"c": "arrived", "b": "arrived"}


def test_onboard_a_vehicle_that_was_carried_off_is_forgotten_once_it_leaves_the_scenario():
    trips = ([0, 0, 0], [2, 0]), ([2, 0, 0], None)
    loop = OnboardLoop(fleet(*trips))
    step_until(loop, 2)
    planner, pose = loop.planners["r0"], tuple(loop.run.bodies.poses[0])
    planner.observe(Reconfigure(fleet(trips[0])), 2.0)
    for now in np.arange(2, 9, 0.1).tolist():
        planner.observe(Odometry("r0", now, pose), now)
        (command,) = planner.tick(now).commands
        x, y, yaw = pose
        pose = (
            x + command.v * math.cos(yaw) / 10,
            y + command.v * math.sin(yaw) / 10,
            yaw + command.omega / 10,
        )
    assert command.status == "arrived"
