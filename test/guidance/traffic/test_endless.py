"""Goals that keep coming, on a small floor of shelves."""

import numpy as np
import pytest

from ssqcqp_ros import Goal
from ssqcqp_ros.simulation.closed_loop import ClosedLoop

from support.fleets import OMNI, SMOOTH, assert_succeeds, box, fleet, states, step_until

SHELVES = {
    "bounds": {"x": [-1, 9], "y": [-1, 5]},
    "obstacles": [box(x, y, 2.4, 0.4) for x in (2.4, 5.6) for y in (1, 3)],
}
PICKS = [[x, y] for x in (1.5, 3, 5, 6.5) for y in (0.4, 1.6, 2.4, 3.6)]
BODY = SMOOTH | {"max_speed": 1.0, "max_accel": 2.0}


def warehouse(count, goals, **keys):
    random, trips = np.random.default_rng(3), []
    for index in range(count):
        home = [8.6 * (index % 2) - 0.3, -0.5 + index // 2]
        picks = random.permutation(PICKS)[:goals].tolist()
        trips.append(([*home, 0], None, {"goals": [*picks, home]}))
    return fleet(*trips, world=SHELVES, body=BODY, goal_tolerance=0.15, iterations=1, **keys)


def test_a_crowd_that_shares_its_goals_meets_them_all_and_seldom_stands():
    result = assert_succeeds(warehouse(12, 3))
    for vehicle, arrival in enumerate(result.outcome.arrivals.values()):
        under_way = states(result, vehicle)[3, : int(arrival / 0.1)]
        assert (np.abs(under_way) < 0.02).mean() < 0.5


@pytest.mark.parametrize(
    "simulation",
    [
        {"command_delay": 0.3},
        {"faults": [{"type": "stall", "vehicle": "r2", "begin": 3, "end": 11}]},
    ],
)
def test_the_work_survives_delay_and_a_stalled_vehicle(simulation):
    delay = simulation.get("command_delay", 0)
    assert (
        ClosedLoop(warehouse(6, 2, simulation=simulation, command_delay=delay))
        .complete()
        .outcome.success
    )


def test_a_goal_from_which_the_way_doubles_back_is_met_without_a_new_route():
    query = [0, 0, 0], None, {"goals": [[3, 0], [0, 0.1]]}
    loop = ClosedLoop(
        fleet(query, body=OMNI | {"max_speed": 1, "min_speed": -1}, goal_tolerance=0.15)
    )
    assert assert_succeeds(loop).outcome.arrivals["r0"] < 7.5
    assert loop.planner.replanner.navigator.router.turns == 2


def test_endless_work_repeats_exactly():
    first, second = (step_until(ClosedLoop(warehouse(10, 3)), 8) for _ in range(2))
    assert first == second


def test_a_large_fleet_gets_its_routes_one_by_one_within_the_slices_of_each_tick():
    trips = [([0, y, 0], [30, 149 - y]) for y in range(150)]
    loop = ClosedLoop(fleet(*trips, iterations=0))
    routed = []
    for _ in range(2):
        loop.step()
        routed.append(len(loop.planner.adopted.routes.routes))
        assert loop.planner.adopted.work.slices == 80
    assert 0 < routed[0] < routed[1] < 150


def test_a_new_goal_leaves_the_routes_of_a_crowd_as_they_are():
    loop = ClosedLoop(warehouse(12, 3))
    step_until(loop, 1)
    before = loop.planner.adopted.routes.routes
    loop.planner.observe(Goal("r0", (8, 4)), loop.run.time)
    step_until(loop, 1.2)
    routes = loop.planner.adopted.routes.routes
    assert routes[0].points[-1].tolist() == [8, 4]
    assert sum(routes[vehicle] is not before[vehicle] for vehicle in before) == 1
