"""Prioritised planning on random grids, against a search of all vehicles' moves together."""

import itertools
from collections import deque

import numpy as np
import pytest
import shapely

from ssqcqp_ros.guidance.route import AT, OTHER, PASSED, PAST, WAITER
from ssqcqp_ros.guidance.search.reachability import Reachability
from ssqcqp_ros.guidance.traffic.prioritised_planning import PrioritisedPlanning
from ssqcqp_ros.guidance.traffic.schedules import Schedules

from support.fleets import CART, RACER, box, fleet
from support.routing import area_of, clutter, finished, outlines_at, poses_at, routing_of

# One disc fits an aisle of one metre, and two cannot pass in it.
RADIUS, MARGIN = 0.35, 0.05
STEPS = (1, 0), (-1, 0), (0, 1), (0, -1)


def planned(scenario):
    """Serve each vehicle in turn. Return every one's leg, and the schedules."""
    routing, legs = routing_of(scenario), {}
    schedules, vehicles = Schedules(routing), range(len(scenario.vehicles))
    for vehicle in vehicles:
        schedules.cancel(routing, vehicle, routing.leaving_time(vehicle))
    for vehicle in vehicles:
        if vehicle not in legs:
            run = PrioritisedPlanning(routing, schedules, Reachability(), seed=vehicle)
            finished(run.afresh(vehicle))
            schedules.settle(np.full(len(vehicles), MARGIN))
            legs |= {other: leg for other, (leg,) in run.legs.items()}
    return [legs[vehicle] for vehicle in vehicles], schedules


def on_grid(cells, starts, goals):
    """Return a scenario whose free floor is some cells of one metre."""
    reach = range(-1, np.max(list(cells)) + 2)
    walls = [box(*cell, 1, 1) for cell in itertools.product(reach, reach) if cell not in cells]
    trips = [([*start, 0], list(goal)) for start, goal in zip(starts, goals, strict=True)]
    return fleet(*trips, world={"obstacles": walls}, body={"radius": RADIUS}), area_of(walls)


def random_tree(random, count):
    """Return cells that are joined without any loop, so that vehicles pass only at a junction."""
    cells = [(2, 2)]
    while len(cells) < count:
        new = tuple((cells[random.integers(len(cells))] + random.choice(STEPS)).tolist())
        if new not in cells and min(new) >= 0 and len(set(beside(new)) & set(cells)) == 1:
            cells.append(new)
    return cells


def beside(cell):
    return [(cell[0] + dx, cell[1] + dy) for dx, dy in STEPS]


def is_solvable(cells, starts, goals):
    """Search breadth first, moving one vehicle at a time to a free cell."""
    seen, queue = {starts}, deque([starts])
    while queue:
        places = queue.popleft()
        for vehicle, place in enumerate(places):
            for cell in set(beside(place)) & set(cells) - set(places):
                if (moved := (*places[:vehicle], cell, *places[vehicle + 1 :])) not in seen:
                    seen.add(moved)
                    queue.append(moved)
    return goals in seen


def least_gap(scenario, legs):
    """Return how near any two bodies come, if all keep to their routes' times."""
    clock, bodies = np.arange(0, max(leg.route.times[-1, 0] for leg in legs) + 1, 0.05), []
    for body, leg in zip(scenario.vehicles, legs, strict=True):
        poses = poses_at(leg.route, clock)
        if body.footprint:
            bodies.append((outlines_at(body.footprint, poses), 0.0))
        else:
            bodies.append((shapely.points(poses[:, :2]), body.radius))
    pairs = itertools.combinations(bodies, 2)
    return min(shapely.distance(a, b).min() - ra - rb for (a, ra), (b, rb) in pairs)


def assert_arrives(scenario, legs):
    for body, leg in zip(scenario.vehicles, legs, strict=True):
        assert leg.blockage is None
        assert leg.route.points[0] == pytest.approx(body.start[:2])
        assert leg.route.points[-1] == pytest.approx(body.waypoints[-1][:2], abs=0.05)


def test_in_aisles_it_solves_most_of_what_can_be_solved_and_claims_nothing_else():
    outcomes = []
    for seed in range(24):
        random = np.random.default_rng(seed)
        cells = random_tree(random, 6)
        starts, goals = (tuple(map(tuple, random.permutation(cells)[:2].tolist())) for _ in "ab")
        scenario, walls = on_grid(cells, starts, goals)
        legs, _ = planned(scenario)
        solved = not any(leg.blockage for leg in legs)
        outcomes.append((is_solvable(cells, starts, goals), solved))
        if solved:
            assert_arrives(scenario, legs)
            assert least_gap(scenario, legs) >= MARGIN / 2, seed
        for leg in legs:
            assert walls.distance(shapely.LineString(leg.route.points)) >= RADIUS + MARGIN - 1e-6
            assert leg.blockage is None or leg.blockage.cause.code == "no_way_past"
    assert (False, True) not in outcomes and (False, False) in outcomes
    assert outcomes.count((True, True)) >= 4 * outcomes.count((True, False))


def test_the_first_to_plan_is_bumped_into_a_bay_to_let_the_second_pass():
    cells = [(0, 0), (1, 0), (2, 0), (3, 0), (4, 0), (3, 1)]
    scenario, _ = on_grid(cells, [(0, 0), (4, 0)], [(4, 0), (0, 0)])
    legs, _ = planned(scenario)
    assert_arrives(scenario, legs)
    assert least_gap(scenario, legs) >= MARGIN / 2
    assert max(leg.route.points[:, 1].max() for leg in legs) > 0.6


def random_fleet(seed, bodies):
    """Return vehicles that cross a cluttered room, between random places on a ring."""
    random, count = np.random.default_rng(seed), len(bodies)
    angles = np.arange(2 * count) * np.pi / count
    places = np.column_stack([5 * np.cos(angles), 5 * np.sin(angles), angles + np.pi])
    ends = random.permutation(places).reshape(count, 2, 3).tolist()
    trips = [(start, goal[:2], body) for (start, goal), body in zip(ends, bodies, strict=True)]
    free = shapely.MultiPoint(places[:, :2]).buffer(1.2)
    return fleet(*trips, world={"obstacles": clutter(random, 5, (-3, -3), (3, 3), free)})


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("bodies", [[{}] * 10, [{}, {}, CART, CART, RACER]], ids=["discs", "mixed"])
def test_on_open_floor_all_get_routes_that_keep_apart(seed, bodies):
    scenario = random_fleet(seed, bodies)
    legs, _ = planned(scenario)
    assert_arrives(scenario, legs)
    assert least_gap(scenario, legs) >= MARGIN / 2


@pytest.mark.parametrize("seed", range(4))
def test_at_any_speeds_the_precedence_constraints_bring_all_home_without_contact(seed):
    scenario, random = random_fleet(seed, [{"radius": RADIUS}] * 10), np.random.default_rng(seed)
    legs, schedules = planned(scenario)
    starts, ends = np.array([(leg.start, leg.end) for leg in legs]).T
    constraints = schedules.table.precedences(starts, 0 * starts)
    waiters, others = constraints[:, [WAITER, OTHER]].astype(int).T
    assert len(constraints) >= 5
    assert all(schedules.table.schedule(v)[-1, PASSED] > end for v, end in enumerate(ends))
    mileages, speeds = starts.copy(), random.uniform(0.01, 0.1, len(legs))
    while (mileages < ends).any():
        stops, unmet = ends.copy(), mileages[others] < constraints[:, PAST] - 1e-6
        np.minimum.at(stops, waiters[unmet], constraints[unmet, AT])
        assert (stops > mileages).any(), "all wait for each other"
        mileages = np.minimum(mileages + speeds, stops)
        driven = zip(legs, mileages - starts, strict=True)
        points = np.array(
            [leg.route.points_at(np.array([far]))[0] @ (1, 1j) for leg, far in driven]
        )
        assert np.abs(points[:, None] - points)[np.triu_indices(len(legs), 1)].min() >= 2 * RADIUS
