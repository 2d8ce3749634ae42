"""SIPP against Dijkstra's search on its lattice, and against trying every time step."""

import math

import numpy as np
import pytest
import shapely

from ssqcqp_ros.guidance.route import RESERVATION
from ssqcqp_ros.guidance.search.finders import finder_for
from ssqcqp_ros.guidance.search.sipp.search import Failure, Found, search
from ssqcqp_ros.guidance.slices import at_once
from ssqcqp_ros.world.geometry.hash_grid import HashGrid

from support.fleets import box, fleet
from support.routing import area_of, cheapest, clutter, routing_of

RADIUS, MARGIN, CELL, NODES = 0.2, 0.05, 0.1, 100_000
NEEDED, START, GOAL = RADIUS + MARGIN, (0.0, 0.0), (4.0, 0.0)
# The heuristic's weight, and the penalty for passing on the left.
DEARER = 1.3 * 1.02
# The lattice's cells inside the bounds, by column and line.
CELLS = np.stack(np.meshgrid(np.arange(-5, 46), np.arange(-15, 16), indexing="ij"), axis=2)
NUMBERS = np.arange(CELLS[..., 0].size).reshape(CELLS.shape[:2])
AT_START, AT_GOAL = (5, 15), (45, 15)


def routing_among(obstacles):
    world = {"obstacles": obstacles, "bounds": {"x": [-0.56, 4.56], "y": [-1.56, 1.56]}}
    return routing_of(fleet(([*START, 0], GOAL), world=world, body={"radius": RADIUS}))


def plain_query(obstacles):
    """Return a query in which only time costs: turning is free, and so is being near a wall."""
    routing = routing_among(obstacles)
    query = finder_for(routing, 0).query(routing.goals[0])
    return query._replace(speed=1.0, turn_rate=1e9, comfort=1e-9)


def random_obstacles(random, count):
    ends = shapely.MultiPoint([START, GOAL]).buffer(2 * NEEDED)
    return clutter(random, count, (0.5, -1.5), (3.5, 1.5), ends)


def shortest_on_lattice(area):
    """With all 16 moves, between the cells that SIPP does not shift away from an obstacle."""
    points = CELL * CELLS.reshape(-1, 2)
    free = np.flatnonzero(~shapely.dwithin(area, shapely.points(points), NEEDED + 0.06 * CELL))
    steps = CELLS.reshape(-1, 2)[free]
    apart = np.abs(steps[:, None] - steps)
    froms, tos = free[np.argwhere((apart.max(2) <= 2) & (np.gcd.reduce(apart, 2) == 1))].T
    moves = shapely.linestrings(np.stack([points[froms], points[tos]], axis=1))
    clear = ~shapely.dwithin(area, moves, NEEDED + 1e-3)
    edges = froms[clear], tos[clear], shapely.length(moves[clear])
    return cheapest(len(points), *edges, NUMBERS[AT_START])[NUMBERS[AT_GOAL]]


def assert_is_path(found, area):
    assert isinstance(found, Found)
    assert found.points[[0, -1]] == pytest.approx(np.array([START, GOAL]))
    assert area.distance(shapely.LineString(found.points)) >= NEEDED - 1e-6
    arrivals, departures = found.times.T
    assert (departures >= arrivals).all()
    lengths = np.hypot(*np.diff(found.points, axis=0).T)
    assert arrivals[1:] - departures[:-1] == pytest.approx(lengths)


def test_alone_it_finds_a_path_wherever_dijkstra_does_and_is_dearer_by_its_weight_at_most():
    solvable = []
    for seed in range(24):
        obstacles = random_obstacles(np.random.default_rng(seed), 3 + seed % 6)
        area, found = area_of(obstacles), at_once(search(plain_query(obstacles), NODES))
        solvable.append((best := shortest_on_lattice(area)) < math.inf)
        if solvable[-1] or isinstance(found, Found):
            assert_is_path(found, area)
            assert found.times[-1, 0] <= DEARER * best, seed
        else:
            assert found is Failure.CLOSED_IN, seed
    assert 4 <= sum(solvable) <= 20


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize(("spare", "passes"), [(0.03, True), (-0.002, False)])
def test_it_finds_a_door_with_less_to_spare_than_a_cell_but_no_narrower_one(seed, spare, passes):
    x, y = np.random.default_rng(seed).uniform((1, -1), (3, 1)).tolist()
    obstacles = [box(x, y + side * (2 + NEEDED + spare / 2), 0.2, 4) for side in (-1, 1)]
    found = at_once(search(plain_query(obstacles), NODES))
    if passes:
        assert_is_path(found, area_of(obstacles))
    else:
        assert found is Failure.CLOSED_IN


def test_running_out_of_nodes_is_not_taken_for_being_closed_in():
    query = plain_query([box(2, 0, 0.2, 4)])
    assert at_once(search(query, 300)) is Failure.GAVE_UP
    assert at_once(search(query, NODES)) is Failure.CLOSED_IN


def random_closures(random, count):
    """Return reservations of discs that stand somewhere for a while, but not at the start."""
    rows = np.zeros((count, RESERVATION))
    rows[:, :2] = rows[:, 2:4] = random.uniform((1.2, -1.2), (4.2, 1.2), (count, 2))
    rows[:, 4], rows[:, 5] = random.uniform(0.2, 0.8, count), random.uniform(0, 8, count)
    rows[:, 6], rows[:, 8] = rows[:, 5] + random.uniform(0.5, 4, count), 1.0
    return rows


def in_traffic(query, rows):
    return query._replace(traffic=HashGrid.of(rows, 0.5), end_gaps=np.full((1, 2), np.inf))


def earliest_by_time_steps(area, rows, steps=200):
    """Wait, or go to one of the four next cells, in each step. Both must be free all through it."""
    points = CELL * CELLS
    free = ~shapely.dwithin(area, shapely.points(points), NEEDED + 0.1 * CELL)
    covers = np.linalg.norm(points[:, :, None] - rows[:, :2], axis=3) < rows[:, 4] + NEEDED
    goal_opens = rows[covers[AT_GOAL], 6].max(initial=0)
    reached = NUMBERS[AT_START] == NUMBERS
    for step in range(steps):
        if reached[AT_GOAL] and step * CELL >= goal_opens:
            return step * CELL
        held = (rows[:, 5] <= (step + 1) * CELL) & (rows[:, 6] >= step * CELL)
        usable = free & ~covers[..., held].any(axis=2)
        here = np.pad(reached & usable, 1)
        beside = here[:-2, 1:-1] | here[2:, 1:-1] | here[1:-1, :-2] | here[1:-1, 2:]
        reached = usable & (here[1:-1, 1:-1] | beside)
    return math.inf


def test_among_reservations_it_keeps_out_of_them_and_is_not_much_later_than_the_earliest():
    """It promises no bound here. Of 1,110 such problems, the worst took 1.55 times as long."""
    waited, ratios = 0, []
    for seed in range(40):
        random = np.random.default_rng(seed)
        obstacles, rows = random_obstacles(random, 2), random_closures(random, 14)
        area = area_of(obstacles)
        if (earliest := earliest_by_time_steps(area, rows)) == math.inf:
            continue
        found = at_once(search(in_traffic(plain_query(obstacles), rows), NODES))
        assert_is_path(found, area)
        ratios.append(found.times[-1, 0] / earliest)
        # Each point is held from the departure toward it, to the arrival at the next.
        since = np.append(0, found.times[:-1, 1])[:, None]
        until = np.append(found.times[1:, 0], np.inf)[:, None]
        together = (since < rows[:, 6] - 1e-9) & (until > rows[:, 5] + 1e-9)
        gaps = np.linalg.norm(found.points[:, None] - rows[:, :2], axis=2) - rows[:, 4]
        assert gaps[together].min(initial=math.inf) >= NEEDED - 1e-9, seed
        waited += np.diff(found.times[:-1]).max() > 0.2
    assert waited >= 20 and np.median(ratios) <= 1.05 and max(ratios) <= 1.6


def test_a_long_wait_costs_no_more_nodes_than_a_short_one():
    corridor, made = [box(2, side * 1.3, 6, 2) for side in (-1, 1)], []
    for seconds in (10, 10_000):
        rows = np.array([[2, 0, 2, 0, 0.3, 0, seconds, 0, 1, 0, 0]], float)
        found = at_once(search(in_traffic(plain_query(corridor), rows), NODES))
        assert seconds + 2 < found.times[-1, 0] < seconds + 3
        made.append(found.nodes)
    assert made[0] == made[1]


@pytest.mark.parametrize(("stay", "opens"), [(1.0, 4.0), (3.0, 8.6), (math.inf, 8.6)])
def test_it_arrives_only_when_the_goal_is_free_for_the_whole_stay(stay, opens):
    rows = np.array([[*GOAL, *GOAL, 0.1, 6, 8.6, 0, 1, 0, 0]], float)
    found = at_once(search(in_traffic(plain_query([]), rows)._replace(stay=stay), NODES))
    assert opens <= found.times[-1, 0] < opens + 0.6


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(12))
def test_the_smoothed_route_keeps_the_margin_and_is_shorter_than_the_zigzag(seed):
    random = np.random.default_rng(seed)
    while shortest_on_lattice(area := area_of(obstacles := random_obstacles(random, 4))) > 99:
        pass
    routing = routing_among(obstacles)
    finder = finder_for(routing, 0)
    query = finder.query(routing.goals[0])
    route, zigzag = at_once(finder.quick_route(query)), at_once(finder.solo(query)).poses[:, :2]
    assert route.points[[0, -1]] == pytest.approx(np.array([START, GOAL]))
    assert area.distance(shapely.LineString(route.points)) >= NEEDED - 1e-6
    assert route.length < shapely.LineString(zigzag).length
