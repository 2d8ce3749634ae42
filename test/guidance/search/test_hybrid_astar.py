"""Hybrid A* against Dijkstra's search on a lattice of quarter turns, judged by Shapely."""

import math

import numpy as np
import pytest
import shapely

from ssqcqp_ros.guidance.route import Route
from ssqcqp_ros.guidance.search.finders import finder_for
from ssqcqp_ros.guidance.search.single_agent import SoloPath, Traffic, in_traffic
from ssqcqp_ros.guidance.search.sipp.search import Failure
from ssqcqp_ros.guidance.slices import at_once
from ssqcqp_ros.world.geometry.hash_grid import HashGrid

from support.fleets import CART, FORK, OMNI, PI, RACER, box, fleet
from support.routing import area_of, cheapest, clutter, outlines_at, poses_at, routing_of

MARGIN, NODES = 0.05, 200_000
# The reference's positions are half a metre apart, and its arcs have a radius of one metre.
COLUMNS, LINES, SPACING = 17, 13, 0.5
BOUNDS = {"x": [-1.0, 9.0], "y": [-1.0, 7.0]}
BODIES = {
    "car": RACER,
    "car without reverse": RACER | {"min_speed": 0.0},
    "cart": CART,
    "fork": FORK,
    "omni": CART | OMNI,
}


def route_for(body, start, goal, obstacles, reservations=None):
    """Return the route, or why there is no solo path."""
    world = {"obstacles": obstacles, "bounds": BOUNDS}
    routing = routing_of(fleet((list(start), list(goal), body), world=world))
    finder = finder_for(routing, 0)
    query = finder.query(routing.goals[0])
    if not isinstance(solo := at_once(finder.solo(query)), SoloPath):
        return solo
    if reservations is not None:
        traffic = Traffic(HashGrid.of(reservations, 1.0), np.full((1, 2), np.inf), 0.0, 5.0)
        query = in_traffic(routing, 0, query, traffic, solo.poses[:, :2])
    return at_once(finder.route(query, NODES))


def lattice_moves(body):
    """Return poses along each move that a body can make from the origin, with their lengths."""
    along, moves = np.linspace(0, 1, 12), []
    for gear in (1, -1) if body.get("min_speed", -1) else (1,):
        moves.append((np.outer(along, [gear * SPACING, 0, 0]), SPACING))
        for side in (1, -1):
            yaws = along * PI / 2
            arc = [gear * np.sin(yaws), side * (1 - np.cos(yaws)), gear * side * yaws]
            moves.append((np.column_stack(arc), PI / 2))
    return moves


def shortest_on_lattice(body, start, goal, area):
    """Return the length of the shortest path that keeps twice the margin, or infinity."""
    shape, edges = (COLUMNS, LINES, 4), []
    states = np.indices(shape).reshape(3, -1).T
    places, facing = SPACING * states[:, :2] @ (1, 1j), 1j ** states[:, 2]
    for poses, length in lattice_moves(body):
        points = places[:, None] + facing[:, None] * (poses[:, :2] @ (1, 1j))
        yaws = np.angle(facing)[:, None] + poses[:, 2]
        ends = np.stack([points.real / SPACING, points.imag / SPACING, yaws / (PI / 2)])[..., -1]
        ends = ends.round().astype(int)
        inside = (ends[:2] >= 0).all(axis=0) & (ends[0] < COLUMNS) & (ends[1] < LINES)
        swept = np.stack([points.real, points.imag, yaws], axis=2)[inside].reshape(-1, 3)
        near = shapely.dwithin(area, outlines_at(body["footprint"], swept), 2 * MARGIN)
        usable = np.flatnonzero(inside)[~near.reshape(-1, len(poses)).any(axis=1)]
        targets = np.ravel_multi_index(ends[:, usable], shape, mode="wrap")
        edges.append((usable, targets, np.full(len(usable), length)))
    first, last = (
        np.ravel_multi_index(
            np.round(np.divide(pose, (SPACING, SPACING, PI / 2))).astype(int), shape
        )
        for pose in (start, goal)
    )
    return cheapest(len(states), *map(np.concatenate, zip(*edges, strict=True)), first)[last]


def random_problem(random, body, count):
    lines, quarters = random.integers(2, LINES - 2, 2), random.integers(0, 4, 2)
    start, goal = np.column_stack([[1.0, 7.0], SPACING * lines, PI / 2 * quarters])
    ends = shapely.union_all(outlines_at(body["footprint"], np.array([start, goal])))
    return start.tolist(), goal.tolist(), clutter(random, count, (0, 0), (8, 6), ends.buffer(0.3))


def assert_can_be_driven(route, body, start, goal, area):
    assert isinstance(route, Route), route
    assert route.poses[0] == pytest.approx(start)
    assert math.dist(route.poses[-1, :2], goal[:2]) <= 0.05
    assert abs(math.remainder(route.poses[-1, 2] - goal[2], math.tau)) <= 0.1
    fine = poses_at(route, np.linspace(0, route.times[-1, 0], 600))
    assert shapely.distance(area, outlines_at(body["footprint"], fine)).min() >= 0.8 * MARGIN
    turns = np.diff(route.poses[:, 2])
    chords = (
        np.diff(route.points, axis=0) @ (1, 1j) * np.exp(-1j * (route.poses[1:, 2] - turns / 2))
    )
    if body.get("drive") != "omni":
        assert np.abs(chords.imag).max() < 1e-6
    assert (np.abs(turns) * body.get("min_turning_radius", 0) <= np.abs(chords) + 1e-6).all()
    assert body.get("min_speed", -1) or chords.real.min() > 0


@pytest.mark.sweep
@pytest.mark.parametrize("name", BODIES)
def test_it_finds_a_path_that_can_be_driven_wherever_the_lattice_has_one(name):
    body, ratios = BODIES[name], []
    for seed in range(8):
        start, goal, obstacles = random_problem(np.random.default_rng(seed), body, 6)
        area = area_of(obstacles)
        if (best := shortest_on_lattice(body, start, goal, area)) < math.inf:
            route = route_for(body, start, goal, obstacles)
            assert_can_be_driven(route, body, start, goal, area)
            ratios.append(shapely.LineString(route.points).length / best)
    assert len(ratios) >= 3
    assert max(ratios) <= 1.4 and np.median(ratios) <= 1.0


@pytest.mark.parametrize(("width", "passes"), [(0.65, True), (0.58, False)])
def test_a_cart_passes_a_door_by_its_width_and_not_by_the_disc_round_it(width, passes):
    walls = [box(4, 3 + side * (2.5 + width / 2), 0.2, 5) for side in (-1, 1)]
    start, goal = (1, 1, PI / 2), (7, 5, -PI / 2)
    route = route_for(CART, start, goal, walls)
    if passes:
        assert_can_be_driven(route, CART, start, goal, area_of(walls))
    else:
        assert route is Failure.CLOSED_IN


def test_a_cart_is_refused_a_bend_that_only_its_inscribed_disc_can_take():
    walls = [box(1.65, 2.35, 3.3, 3.9), box(2.1, -0.5, 4.2, 0.3), box(4.15, 2, 0.3, 5.3)]
    walls += [box(-0.1, 0, 0.2, 1), box(3.65, 4.4, 1, 0.2)]
    start, goal = (1, 0.025, 0), (3.65, 3, PI / 2)
    assert route_for(CART, start, goal, walls) in Failure
    small = {"footprint": (0.6 * np.array(CART["footprint"])).tolist()}
    assert_can_be_driven(route_for(small, start, goal, walls), small, start, goal, area_of(walls))


@pytest.mark.parametrize("name", ["car", "cart"])
@pytest.mark.parametrize("seed", range(5))
def test_it_keeps_clear_of_a_vehicle_that_would_cross_its_solo_path(name, seed):
    body, random = BODIES[name], np.random.default_rng(seed)
    start, goal, obstacles = random_problem(random, body, 2)
    alone = route_for(body, start, goal, obstacles)
    meets = random.uniform(0.4, 0.6) * alone.times[-1, 0]
    x, y, _ = poses_at(alone, [meets])[0]
    along = np.linspace(-meets, 10, 60)
    times = np.column_stack([meets + along, np.append(meets + along[:-1], np.inf)])
    other = Route(np.column_stack([x + 0 * along, y + 0.5 * along]), times, np.ones(59))

    def least_gap(route):
        clock = np.arange(0, route.times[-1, 0] + 20, 0.02)
        outlines = outlines_at(body["footprint"], poses_at(route, clock))
        return shapely.distance(outlines, shapely.points(poses_at(other, clock)[:, :2])).min() - 0.3

    route = route_for(body, start, goal, obstacles, other.reservations(0, 0.3))
    assert_can_be_driven(route, body, start, goal, area_of(obstacles))
    assert least_gap(alone) < 0 < 0.8 * MARGIN <= least_gap(route)
