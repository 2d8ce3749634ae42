"""Inputs for the route searches, and plain references that share no code with them."""

import itertools

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from ssqcqp_ros.knowledge.observations import Odometry
from ssqcqp_ros.planning.planner import Planner

from support.fleets import box, circle


def routing_of(scenario):
    """Return what guidance is told at the first tick."""
    planner = Planner(scenario)
    for body in scenario.vehicles:
        planner.observe(Odometry(body.name, 0.0, tuple(body.start)), 0.0)
    situation, navigator = planner.situation(0.0), planner.replanner.navigator
    navigator.goals.update(situation, situation.fleet, np.zeros(len(scenario.vehicles), bool))
    return navigator._routing_input(situation, situation.fleet, held=[])


def clutter(random, count, low, high, keep_free):
    """Return random circles and turned boxes, none of which meets a Shapely area."""
    obstacles = []
    while len(obstacles) < count:
        x, y = random.uniform(low, high).tolist()
        one = circle(x, y, random.uniform(0.1, 0.5))
        if random.random() < 0.7:
            one = box(x, y, random.uniform(0.1, 0.4), random.uniform(0.5, 2.5))
            one["yaw"] = random.uniform(-1, 1)
        if not area_of([one]).intersects(keep_free):
            obstacles.append(one)
    return obstacles


def area_of(obstacles):
    """Return a scenario's obstacles as one Shapely area. Circles are too small by 0.01% at most."""
    areas = []
    for one in obstacles:
        if one["type"] == "circle":
            areas.append(shapely.Point(one["center"]).buffer(one["radius"], quad_segs=64))
        else:
            corners = np.multiply(one["size"], [[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]])
            areas.append(outlines_at(corners, np.array([[*one["center"], one.get("yaw", 0)]]))[0])
    area = shapely.union_all(areas)
    shapely.prepare(area)
    return area


def outlines_at(corners, poses):
    """Return an outline at each of some poses (n, 3), as Shapely polygons."""
    turned = (np.array(corners) @ (1, 1j)) * np.exp(1j * poses[:, 2:]) + poses[:, :2] @ [[1], [1j]]
    return shapely.polygons(np.stack([turned.real, turned.imag], axis=2))


def cheapest(count, froms, tos, costs, start):
    """Return the least cost from one node of a directed graph to each, by Dijkstra's search."""
    return dijkstra(coo_array((costs, (froms, tos)), (count, count)).tocsr(), indices=start)


def poses_at(route, times):
    """Return where a route has its vehicle at some times. A route of points has yaws of zero."""
    clock = np.minimum(route.times.ravel(), 1e9)
    poses = np.nan_to_num(route.poses).repeat(2, axis=0)
    return np.column_stack([np.interp(times, clock, column) for column in poses.T])


def least_gap(scenario, routes):
    """Return how near any two bodies come, if all keep to their routes' times."""
    clock, bodies = np.arange(0, max(route.times[-1, 0] for route in routes) + 1, 0.05), []
    for body, route in zip(scenario.vehicles, routes, strict=True):
        poses = poses_at(route, clock)
        if body.footprint:
            bodies.append((outlines_at(body.footprint, poses), 0.0))
        else:
            bodies.append((shapely.points(poses[:, :2]), body.radius))
    pairs = itertools.combinations(bodies, 2)
    return min(shapely.distance(a, b).min() - ra - rb for (a, ra), (b, rb) in pairs)
