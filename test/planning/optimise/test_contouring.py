"""The solver sets the speed and the line."""

from collections import Counter

import numpy as np
import pytest

from ssqcqp_ros.planning.plan import Source
from ssqcqp_ros.simulation.closed_loop import ClosedLoop

from support.fleets import PI, SMOOTH, assert_succeeds, box, fleet

CORNER = {"obstacles": [box(0.8, 1, 1.6, 1.2)]}
ROUND_IT = [0, 0, 1.0], [2.2, 2, PI]


def twists(result):
    return np.array(result.trace.states)[:, 0, 3:]


def sources(scenario):
    loop, seen = ClosedLoop(scenario), Counter()
    loop.complete(lambda _: seen.update(loop.planner.adopted.sources))
    return seen


def test_with_the_solver_a_trip_is_quicker_and_no_rougher_than_with_the_path_follower_alone():
    alone, solved = (
        assert_succeeds(fleet(ROUND_IT, world=CORNER, body=SMOOTH, iterations=count))
        for count in (0, 3)
    )
    assert solved.outcome.arrivals["r0"] < 0.9 * alone.outcome.arrivals["r0"]
    rough = [np.abs(np.diff(twists(run) / [0.5, 1.5, 1], axis=0)).sum() for run in (solved, alone)]
    assert rough[0] < rough[1]
    assert 0.049 < solved.outcome.min_gap < 0.06 < alone.outcome.min_gap


def test_a_plan_says_what_made_its_commands():
    assert set(sources(fleet(ROUND_IT, world=CORNER))) == {Source.SOLVER, Source.REST}
    unsolved = sources(fleet(ROUND_IT, world=CORNER, iterations=0))
    assert set(unsolved) == {Source.FOLLOWER, Source.LAST_PLAN, Source.REST}


@pytest.mark.parametrize("scale", [0.1, 1, 10])
def test_a_straight_trip_takes_nearly_the_least_time_at_any_scale(scale):
    body = {"radius": 0.2, "max_speed": 0.5, "min_speed": -0.25, "max_accel": 1.0}
    body = {key: value * scale for key, value in body.items()}
    scenario = fleet(([0, 0, 0], [2 * scale, 0, 0]), body=body, goal_tolerance=0.05 * scale)
    assert assert_succeeds(scenario).outcome.arrivals["r0"] < 2 / 0.5 + 0.5 + 0.15


def test_one_that_turns_slowly_does_not_reverse_all_the_way():
    body = SMOOTH | {"max_yaw_rate": 0.5, "min_speed": -0.4}
    speeds = twists(assert_succeeds(fleet(([0, 0, PI], [5, 0]), body=body)))[:, 0]
    assert -0.1 * speeds.clip(max=0).sum() < 1.0


def test_a_larger_input_weight_gives_gentler_commands():
    brisk, gentle = (
        assert_succeeds(fleet(ROUND_IT, world=CORNER, input_weight=weight)) for weight in (0.1, 10)
    )
    jolts = [np.square(np.diff(twists(run), axis=0)).sum() for run in (brisk, gentle)]
    assert jolts[1] < jolts[0] / 2 and brisk.outcome.duration <= gentle.outcome.duration


@pytest.mark.parametrize("weight", [0.01, 100])
def test_it_arrives_at_either_end_of_the_input_weights(weight):
    assert_succeeds(fleet(([0, 0, 0], [1, 0.6, -1]), body=SMOOTH, input_weight=weight))
