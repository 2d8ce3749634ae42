"""The joint search on floors at any angle, judged by Shapely and by a search of the grid."""

import numpy as np
import pytest
import shapely

from ssqcqp_ros.guidance.joint.goals import best_effort, wish_of
from ssqcqp_ros.guidance.search.reachability import Reachability
from ssqcqp_ros.guidance.slices import at_once

from support.fleets import CART, PI, SMOOTH, box, fleet
from support.mazes import LANE, MARGIN, RADIUS, is_solvable, on_grid, random_puzzle
from support.routing import area_of, least_gap, outlines_at, routing_of


def planned(scenario):
    routing = routing_of(scenario)
    vehicles = range(len(scenario.vehicles))
    wishes = [at_once(wish_of(routing, vehicle, None, Reachability())) for vehicle in vehicles]
    routes, blockages = at_once(best_effort(routing, wishes, np.zeros((0, 5)), 2 * MARGIN, 1))
    return [routes[vehicle] for vehicle in vehicles], blockages


def aisle(width):
    walls = [box(3, side * (width / 2 + 0.1), 9, 0.2) for side in (1, -1)]
    return {"obstacles": walls, "bounds": {"x": [-0.5, 6], "y": [-1, 1]}}


def test_in_mazes_at_odd_angles_it_solves_all_that_can_be_solved_on_their_grids():
    puzzles = [random_puzzle(seed, 7 + seed % 4, 2 + seed % 3) for seed in range(40)]
    solvable = [puzzle for puzzle in puzzles if is_solvable(*puzzle)]
    assert len(solvable) > 20
    for number, puzzle in enumerate(solvable):
        scenario, walls = on_grid(*puzzle, angle=0.37 * number % PI)
        routes, blockages = planned(scenario)
        assert not blockages, number
        assert least_gap(scenario, routes) >= MARGIN
        for body, route in zip(scenario.vehicles, routes, strict=True):
            assert route.points[[0, -1]] == pytest.approx(np.array([body.start[:2], body.goals[0]]))
            assert walls.distance(shapely.LineString(route.points)) >= RADIUS + MARGIN - 0.01


@pytest.mark.parametrize("body", [None, CART], ids=["discs", "carts"])
def test_in_a_lane_with_no_bay_it_shows_that_there_is_no_way_past(body):
    lane = [(-1, 0), *LANE, (5, 0)]
    scenario, _ = on_grid(lane, [(0, 0), (4, 0)], [(4, 0), (0, 0)], angle=0.5, body=body)
    routes, blockages = planned(scenario)
    assert blockages[0].cause.code == "no_way_past" and "r1" in str(blockages[0])
    assert least_gap(scenario, routes) >= MARGIN / 2


def test_where_one_cannot_arrive_the_others_still_do():
    scenario, _ = on_grid(LANE, [(1, 0), (2, 0), (4, 0)], [(3, 0), (1, 0), (4, 0)])
    routes, blockages = planned(scenario)
    assert list(blockages) == [0]
    assert routes[1].points[-1] == pytest.approx([1, 0])


@pytest.mark.parametrize(
    ("body", "width"), [({"radius": 0.3}, 1.42), (CART, 1.8)], ids=["discs", "carts"]
)
def test_two_pass_side_by_side_where_the_aisle_is_just_wide_enough(body, width):
    trips = ([0, 0, 0], [5.5, 0, 0]), ([5.5, 0, PI], [0, 0, PI])
    scenario = fleet(*trips, world=aisle(width), body=SMOOTH | body)
    routes, blockages = planned(scenario)
    assert not blockages and least_gap(scenario, routes) >= MARGIN
    if "footprint" in body:
        outlines = outlines_at(body["footprint"], np.vstack([route.poses for route in routes]))
        assert shapely.distance(area_of(aisle(width)["obstacles"]), outlines).min() >= MARGIN - 0.01


def test_of_two_that_want_one_place_the_visitor_goes_first():
    trips = ([0, 0, 0], [2, 0]), ([0, 2, 0], None, {"goals": [[2, 0], [4, 0]], "dwell": 1})
    routes, blockages = planned(fleet(*trips))
    assert str(blockages[0]) == "for r1 to pass" and routes[1].points[-1] == pytest.approx([2, 0])
