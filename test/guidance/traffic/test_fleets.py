"""Situations in which local descent alone gets stuck."""

import numpy as np
import pytest

from ssqcqp_ros import Goal, load_scenario
from ssqcqp_ros.knowledge.observations import Obstacles, Removal, Sighting
from ssqcqp_ros.reasons import Status
from ssqcqp_ros.simulation.closed_loop import ClosedLoop
from ssqcqp_ros.world.geometry.shapes import Circle
from ssqcqp_ros.world.scenario_file import SHIPPED

from support.fleets import PI, SMOOTH, assert_succeeds, box, circle, fleet, ring, step_until

CORRIDOR = [box(0, 1.33, 5, 2), box(0, -1.33, 5, 2)]
THROUGH = {"bounds": {"x": [-5, 5], "y": [-2, 2]}, "obstacles": CORRIDOR}
DEAD_END = {"bounds": {"x": [-5, 2.2], "y": [-2, 2]}, "obstacles": CORRIDOR}
CUP = {
    "type": "polygon",
    "points": [[-1, 1], [1, 1], [1, -1], [-1, -1], [-1, -1.2], [1.2, -1.2], [1.2, 1.2], [-1, 1.2]],
}


@pytest.mark.sweep
@pytest.mark.parametrize(
    "scenario",
    [
        pytest.param(fleet(*ring(2, 2)), id="head on"),
        pytest.param(fleet(*ring(6, 2), body=SMOOTH), id="ring"),
        pytest.param(
            fleet(([0, 0, 0], [4, 0, 0]), world={"obstacles": [circle(2, 0, 0.5)]}), id="dead ahead"
        ),
        pytest.param(fleet(([0, 0, 0], [-2, 0]), body={"min_speed": 0}), id="behind"),
        pytest.param(fleet(([0, 0, 0], [0, 0.07, 0]), body={"min_speed": 0}), id="beside"),
        pytest.param(fleet(([0, 0, 0], [3, 0]), world={"obstacles": [CUP]}), id="trap"),
        pytest.param(
            fleet(([-4, 0, 0], [4, 0]), ([4, 0, PI], [-4, 0]), world=THROUGH), id="corridor"
        ),
        pytest.param(
            fleet(([-1, 0, 0], [1, 0]), ([1, 0, PI], [-1, 0]), world=THROUGH), id="swap inside"
        ),
        pytest.param(
            fleet(([1, 0, 0], [2, 0]), ([2, 0, PI], [1, 0]), world=DEAD_END), id="dead end"
        ),
        pytest.param(
            fleet(([-4, 0, 0], [4, 0]), ([2, 0, 0], [2, 0, 0]), world=THROUGH), id="leaves its goal"
        ),
        pytest.param(
            fleet(([0, 0, PI], [2, 2, 0]), world={"bounds": {"x": [0, 2], "y": [0, 2]}}),
            id="on the bounds",
        ),
        pytest.param(
            fleet(([0, 0, 0], [2, 0]), world={"obstacles": [box(2.42, 0, 0.4, 2)]}, margin=0.1),
            id="goal by a wall",
        ),
    ],
)
def test_everybody_gets_through(scenario):
    assert_succeeds(scenario)


@pytest.mark.sweep
@pytest.mark.parametrize("name", [path.stem for path in sorted(SHIPPED.glob("*.yaml"))])
def test_every_shipped_scenario_succeeds(name):
    scenario = load_scenario(name, ["planner.iterations=1"])
    # The command to a base that has stalled drops to zero at once, past its limit.
    run = (
        ClosedLoop(scenario).complete() if scenario.simulation.faults else assert_succeeds(scenario)
    )
    assert run.outcome.success


@pytest.mark.sweep
@pytest.mark.parametrize("offset", np.linspace(0, 0.1, 4))
def test_a_gap_narrower_than_the_lattice_is_found(offset):
    walls = [box(2, offset + side * 1.76, 0.3, 3) for side in (-1, 1)]
    assert_succeeds(
        fleet(([0, 1, 0], [4, 1]), world={"bounds": {"y": [-2, 2]}, "obstacles": walls})
    )


def test_a_heading_across_pi_is_not_reached_the_long_way_round():
    result = assert_succeeds(fleet(([0, 0, 3.1], [-2, -0.1, -3.1])))
    assert np.abs(np.array(result.trace.states)[:, 0, 4]).sum() * 0.1 < 0.5


def test_runs_with_a_fixed_iteration_count_repeat_exactly():
    first, second = (ClosedLoop(fleet(*ring(5, 1.5))).complete().trace.states for _ in range(2))
    assert np.array_equal(first, second)


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        (
            fleet(([0, 0, 0], [2, 0]), world={"obstacles": [circle(2.1, 0, 0.3)]}),
            "inside an obstacle",
        ),
        (fleet(([0, 0, 0], [4, 0]), world={"obstacles": [box(4, 0, 3, 3)]}), "inside an obstacle"),
        (
            fleet(
                ([0, 0, 0], [4, 0]),
                world={"bounds": {"y": [-1, 1]}, "obstacles": [box(2, 0, 0.1, 3)]},
            ),
            "no route",
        ),
        (fleet(([-4, 0, 0], [0, 0]), world={"obstacles": [CUP, box(-1, 0, 0.2, 2.4)]}), "no route"),
        (fleet(([0, 0, 0], [4, 0]), world={"bounds": {"x": [-1, 3]}}), "outside the bounds"),
        (fleet(([0, 0, 0], [4, 0]), ([4, 0.1, 0], None)), "taken by r1"),
        (fleet(([0, 0, 0], [4, 0]), ([5, 0, PI], [4, 0])), "taken by r1"),
    ],
)
def test_an_unreachable_goal_ends_in_a_stop_and_a_reason(scenario, words):
    loop = ClosedLoop(scenario)
    command = step_until(loop, 8)[-1][0]
    assert (command.status, command.v, command.omega) == (Status.BLOCKED, 0, 0)
    assert words in command.reason and loop.run.contact is None


def test_a_goal_is_taken_up_again_when_the_way_opens():
    loop = ClosedLoop(fleet(([-4, 0, 0], [4, 0]), world=THROUGH))
    step_until(loop, 1)
    loop.planner.observe(Obstacles((Sighting(("door", 0), Circle((0, 0), 0.3)),)), loop.run.time)
    assert step_until(loop, 6)[-1][0].status is Status.BLOCKED
    loop.planner.observe(Obstacles((Removal("door", 0),)), loop.run.time)
    assert_succeeds(loop)


def test_a_new_goal_gets_a_route_round_those_of_the_others():
    loop = ClosedLoop(fleet(([-3, 0, 0], [3, 0]), ([0, -2, PI / 2], None), body=SMOOTH))
    step_until(loop, 2)
    route = loop.planner.replanner.navigator.routes.routes[0].points
    loop.planner.observe(Goal("r1", (0, 2)), loop.run.time)
    loop.run.set_goals(1, [(0, 2)])
    step_until(loop, 3)
    assert loop.planner.replanner.navigator.routes.routes[0].points is route
    assert_succeeds(loop)
