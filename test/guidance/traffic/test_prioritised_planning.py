"""Prioritised planning on random grids, against a search of all vehicles' moves together."""

import numpy as np
import pytest
import shapely

from ssqcqp_ros.guidance.route import AT, OTHER, PASSED, PAST, WAITER
from ssqcqp_ros.guidance.search.reachability import Reachability
from ssqcqp_ros.guidance.slices import at_once
from ssqcqp_ros.guidance.traffic.prioritised_planning import PrioritisedPlanning
from ssqcqp_ros.guidance.traffic.schedules import Schedules

from support.fleets import CART, RACER, fleet
from support.mazes import MARGIN, RADIUS, is_solvable, on_grid, random_puzzle
from support.routing import clutter, least_gap, routing_of


def planned(scenario):
    """Serve each vehicle in turn. Return the schedules, with all legs or after a stalemate none."""
    routing, legs = routing_of(scenario), {}
    schedules, vehicles = Schedules(routing), range(len(scenario.vehicles))
    for vehicle in vehicles:
        schedules.cancel(routing, vehicle, routing.leaving_time(vehicle))
    for vehicle in vehicles:
        if vehicle not in legs:
            run = PrioritisedPlanning(routing, schedules, Reachability(), seed=vehicle)
            at_once(run.afresh(vehicle))
            if run.stalemate:
                return [], schedules
            schedules.settle(np.full(len(vehicles), MARGIN))
            legs |= {other: leg for other, (leg,) in run.legs.items()}
    return [legs[vehicle] for vehicle in vehicles], schedules


def gap_of(scenario, legs):
    return least_gap(scenario, [leg.route for leg in legs])


def assert_arrives(scenario, legs):
    for body, leg in zip(scenario.vehicles, legs, strict=True):
        assert leg.blockage is None
        assert leg.route.points[0] == pytest.approx(body.start[:2])
        assert leg.route.points[-1] == pytest.approx(body.waypoints[-1][:2], abs=0.05)


def test_in_aisles_it_solves_some_of_what_can_be_solved_and_else_ends_in_a_stalemate():
    outcomes = set()
    for seed in range(24):
        puzzle = random_puzzle(seed, 6, 2)
        scenario, walls = on_grid(*puzzle)
        legs, _ = planned(scenario)
        outcomes.add((is_solvable(*puzzle), bool(legs)))
        if legs:
            assert_arrives(scenario, legs)
            assert gap_of(scenario, legs) >= MARGIN / 2, seed
        for leg in legs:
            assert walls.distance(shapely.LineString(leg.route.points)) >= RADIUS + MARGIN - 1e-6
    assert outcomes == {(False, False), (True, False), (True, True)}


def test_the_first_to_plan_is_bumped_into_a_bay_to_let_the_second_pass():
    cells = [(0, 0), (1, 0), (2, 0), (3, 0), (4, 0), (2, 1)]
    scenario, _ = on_grid(cells, [(0, 0), (4, 0)], [(4, 0), (0, 0)])
    legs, _ = planned(scenario)
    assert_arrives(scenario, legs)
    assert gap_of(scenario, legs) >= MARGIN / 2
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
    assert gap_of(scenario, legs) >= MARGIN / 2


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
