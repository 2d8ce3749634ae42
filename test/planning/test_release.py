"""`when_done: release`: something else may drive a vehicle that has nothing to do."""

import math

import pytest

from ssqcqp_ros import Goal, InputError, load_scenario
from ssqcqp_ros.knowledge.observations import Halt
from ssqcqp_ros.simulation.closed_loop import ClosedLoop
from ssqcqp_ros.simulation.onboard_loop import OnboardLoop

from support.fleets import PI, SMOOTH, fleet, step_until

SHARED = SMOOTH | {"when_done": "release"}


def joystick(begin, end, v=0.4):
    return {
        "faults": [
            {"type": "override", "vehicle": "r0", "twist": [v, 0], "begin": begin, "end": end}
        ]
    }


@pytest.mark.parametrize(("goal", "status"), [(None, "idle"), ([0.5, 0], "arrived")])
def test_a_vehicle_that_is_done_gets_a_few_zeros_and_then_nothing(goal, status):
    commands = [one for (one,) in step_until(ClosedLoop(fleet(([0, 0, 0], goal), body=SHARED)), 4)]
    sent = [command for command in commands if not command.released]
    assert commands[: len(sent)] == sent and not any(any(one.twist) for one in sent[-3:])
    assert (commands[-1].status, commands[-1].code) == (status, "released")


def test_by_default_a_vehicle_is_never_let_go():
    commands = step_until(ClosedLoop(fleet(([0, 0, 0], [0.5, 0]), body=SMOOTH)), 4)
    assert not any(command.released for (command,) in commands)


@pytest.mark.sweep
@pytest.mark.parametrize("loop_type", [ClosedLoop, OnboardLoop])
@pytest.mark.parametrize("begin", [3.0, 4.0, 5.0])
def test_it_is_kept_clear_of_while_driven_is_left_there_and_takes_a_new_goal(loop_type, begin):
    trips = ([-0.3, 0, 0], [0, 0], SHARED), ([1, -3, PI / 2], [1, 3])
    loop = loop_type(fleet(*trips, body=SMOOTH, simulation=joystick(begin + 1, begin + 6)))
    first, second = step_until(loop, 22)[-1]
    assert (first.status, first.code, second.status) == ("idle", "released", "arrived")
    assert loop.run.bodies.poses[0, 0] == pytest.approx(2, abs=0.05) and not loop.warnings
    loop.observe(Goal("r0", (0, 0)))
    assert step_until(loop, 32)[-1][0].status == "arrived" and loop.run.finish().min_gap > 0.03
    assert math.hypot(*loop.run.bodies.poses[0, :2]) < 0.05


def test_a_stopped_vehicle_is_let_go_and_keeps_its_goal():
    loop = ClosedLoop(fleet(([0, 0, 0], [3, 0]), body=SHARED, simulation=joystick(4, 6, -0.3)))
    step_until(loop, 2)
    loop.observe(Halt())
    (command,) = step_until(loop, 7)[-1]
    assert command.released and command.code == "stopped" and not loop.warnings
    loop.observe(Halt(stopped=False))
    assert loop.complete().outcome.success


def test_a_goal_takes_a_moving_vehicle_back_at_the_speed_that_it_has():
    loop = ClosedLoop(fleet(([0, 0, 0], None), body=SHARED, simulation=joystick(1, 3)))
    step_until(loop, 3)
    loop.observe(Goal("r0", (4, 0)))
    (command,) = step_until(loop, 3.1)[-1]
    assert not command.released and command.v == pytest.approx(0.4, abs=0.11)


def test_under_a_drift_it_is_refused(tmp_path):
    (path := tmp_path / "fleet.yaml").write_text(
        "{world: {drift: [0.1, 0]}, vehicles: [{name: a, when_done: release}]}"
    )
    with pytest.raises(InputError, match="when_done"):
        load_scenario(path)
