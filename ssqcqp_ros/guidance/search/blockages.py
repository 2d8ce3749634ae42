"""Why a goal cannot be reached: what is wrong with the goal itself, or what closes the route."""

import math
from dataclasses import replace

import numpy as np
import shapely

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.guidance.routing_input import RoutingInput
from ssqcqp_ros.guidance.search.query import Query
from ssqcqp_ros.guidance.search.single_agent import find_solo_path
from ssqcqp_ros.guidance.search.sipp.search import Failure, Found
from ssqcqp_ros.guidance.search.sipp.smoothing import allowed_segments
from ssqcqp_ros.guidance.slices import Sliced
from ssqcqp_ros.reasons import Cause, Reason
from ssqcqp_ros.vehicles.hulls import gaps_to_capsules, outline_distances
from ssqcqp_ros.world.environment.floor import Floor, point_capsules
from ssqcqp_ros.world.environment.zones import NO_ZONES
from ssqcqp_ros.world.geometry.hash_grid import clearance, gather
from ssqcqp_ros.world.geometry.plane import capsule_distance
from ssqcqp_ros.world.geometry.shapes import to_world

# The causes that are due to obstacles, and not to vehicles or to the limits of a search.
BY_OBSTACLES = Cause.NO_ROUTE, Cause.ROUTE_OBSTRUCTED, Cause.GOAL_IN_OBSTACLE, Cause.GOAL_OBSTRUCTED
BY_RULES = Cause.ROUTE_KEPT_OUT, Cause.GOAL_KEPT_OUT, Cause.ROUTE_CLOSED, Cause.GOAL_CLOSED
BY_TRAFFIC = Cause.NO_WAY_PAST, Cause.NO_WAY_FOUND
_UNKNOWN_CELLS = (
    "unknown cells of the map close the way: map them, or set world.unknown_cells to free"
)
# Of a map that is worked out a second time to learn that. A larger one would hold up a tick.
_MOST_CELLS = 4_000_000


def goal_blockage(routing: RoutingInput, vehicle: int, taken: Floats) -> Reason | None:
    """Say what is wrong with a goal itself. `taken` is the pose that each other keeps, or NaN."""
    goal, outlines, radii = routing.goals[vehicle], routing.hulls.outlines, routing.radii
    bounds = routing.scenario.world.bounds.corners
    if (goal[:2] < bounds[0]).any() or (goal[:2] > bounds[1]).any():
        return Cause.GOAL_OUT_OF_BOUNDS()
    poses, widths = taken.copy(), outlines.pads + radii - routing.fleet.radii
    poses[vehicle] = goal
    near = np.flatnonzero(np.hypot(*(taken - goal)[:, :2].T) < radii + radii[vehicle])
    near = near[near != vehicle]
    gaps = outline_distances(outlines, poses, np.full(len(near), vehicle), near) - widths[near]
    if (gaps < outlines.pads[vehicle]).any():
        return Cause.GOAL_OCCUPIED(routing.scenario.vehicles[near[gaps.argmin()]].name)
    stands = routing.is_final[vehicle] or routing.waypoints[vehicle].dwell
    if stands and (label := _no_waiting_at(routing, goal)):
        return Cause.GOAL_KEPT_OUT(label)
    # A point that the body is sure to cover, if its heading is known; or else its origin.
    inner = goal[None, :2]
    if not math.isnan(goal[2]):
        inner = to_world(tuple(goal), routing.hulls.inscribed[[vehicle], :2])
    if routing.floor.occupancy and routing.floor.occupancy.is_unmapped(inner)[0]:
        return Cause.GOAL_UNMAPPED()
    if not (covering := _covering(routing, vehicle, inner)):
        return None
    if lasting := _covering(routing.on_map_alone(), vehicle, inner):
        return Cause.GOAL_KEPT_OUT(lasting[0]) if all(lasting) else Cause.GOAL_IN_OBSTACLE()
    return Cause.GOAL_CLOSED(max(covering)) if any(covering) else Cause.GOAL_OBSTRUCTED()


def route_blockage(
    routing: RoutingInput, query: Query, parked: dict[str, Floats]
) -> Sliced[Reason]:
    """Say why a query has no path. It names the first `parked` vehicle on the path without them."""
    if label := (yield from _rule_in_the_way(routing, query, lasting=False)):
        return Cause.ROUTE_CLOSED(label)
    if label := (yield from _one_way_in_the_way(routing, query)):
        return Cause.ROUTE_KEPT_OUT(label)
    if routing.is_all_mapped:
        if label := (yield from _rule_in_the_way(routing, query, lasting=True)):
            return Cause.ROUTE_KEPT_OUT(label)
        return replace(Cause.NO_ROUTE(), advice=(yield from _unknown_cells(routing, query)))
    if parked:
        obstacles = routing.floor.index(routing.cell_size).plus(point_capsules(routing.points))
        path = yield from find_solo_path(query._replace(obstacles=obstacles))
        for x, y in path.points.tolist() if isinstance(path, Found) else ():
            if clearance(query.obstacles, x, y, x, y, query.needed) < query.needed - query.cell:
                for name, capsules in parked.items():
                    if any(capsule_distance(x, y, x, y, one) < query.needed for one in capsules):
                        return Cause.VEHICLE_IN_THE_WAY(name)
    return replace(Cause.ROUTE_OBSTRUCTED(), advice=(yield from _unknown_cells(routing, query)))


def _rule_in_the_way(routing: RoutingInput, query: Query, lasting: bool) -> Sliced[str]:
    """Name the first closed area of one kind on the path without them, if there is such a path."""
    floor = routing.floor
    if not (areas := [one for one in floor.closed if one.lasting == lasting]):
        return ""
    path = yield from _path_on(floor.without(areas), routing, query)
    if not isinstance(path, Found):
        return ""
    steps = shapely.linestrings(np.stack([path.points[:-1], path.points[1:]], axis=1))
    met = (floor.closed[index] for index in floor.meeting(steps, query.needed)[1].tolist())
    return next((one.label for one in met if one.lasting == lasting), "")


def _one_way_in_the_way(routing: RoutingInput, query: Query) -> Sliced[str]:
    """Name the first one-way zone that a path runs against, if only those leave the map no way."""
    world, mapped = routing.scenario.world, routing.on_map_alone()
    if all(zone.direction is None for zone in world.zones):
        return ""
    query = query._replace(obstacles=mapped.obstacles)
    if (yield from find_solo_path(query)) is not Failure.CLOSED_IN:
        return ""
    if not isinstance(path := (yield from find_solo_path(query._replace(zones=NO_ZONES))), Found):
        return ""
    wrong = np.flatnonzero(~allowed_segments(query.zones, path.points))
    for a, b in zip(path.points[wrong], path.points[wrong + 1], strict=True):
        for index, (zone, area) in enumerate(zip(world.zones, world.zone_areas, strict=True)):
            if (b - a) @ zone.along < 0 and area.polygon.intersects(shapely.LineString([a, b])):
                return world.zone_label(index, "one-way")
    return ""


def _no_waiting_at(routing: RoutingInput, goal: Floats) -> str:
    """Name a no-waiting zone that a goal is in."""
    world = routing.scenario.world
    for index, zone in enumerate(world.zones):
        if zone.no_waiting and shapely.contains_xy(world.zone_areas[index].polygon, *goal[:2]):
            return world.zone_label(index, "no-waiting")
    return ""


def _path_on(floor: Floor, routing: RoutingInput, query: Query) -> Sliced[Found | Failure]:
    """Search with another floor, and all else as it is."""
    more = routing.obstacles.rows[len(routing.floor.capsules) :]
    obstacles = floor.index(routing.cell_size).plus(more)
    return (yield from find_solo_path(query._replace(obstacles=obstacles)))


def _unknown_cells(routing: RoutingInput, query: Query) -> Sliced[str]:
    """Return the remedy, if the map's unknown cells are what closes the way; or else nothing."""
    floor = routing.floor
    if not floor.occupancy or floor.occupancy.closed.size > _MOST_CELLS:
        return ""
    if floor.with_unknown_free is floor or isinstance((yield from find_solo_path(query)), Found):
        return ""
    path = yield from _path_on(floor.with_unknown_free, routing, query)
    return _UNKNOWN_CELLS if isinstance(path, Found) else ""


def _covering(routing: RoutingInput, vehicle: int, inner: Floats) -> list[str]:
    """Return the label of each closed area that covers a goal, and an empty one for an obstacle."""
    floor, obstacles, outlines = routing.floor, routing.obstacles, routing.hulls.outlines
    x, y, _ = routing.goals[vehicle]
    rows = obstacles.found[: gather(obstacles, x, y, x, y, routing.fleet.radii[vehicle])].copy()
    owners = np.full(len(rows), vehicle)
    gaps = gaps_to_capsules(outlines, routing.goals, owners, obstacles.rows, rows)
    touched = rows[gaps < 0]
    areas = [*floor.owners[touched[touched < len(floor.owners)]], *floor.holding(inner)[1]]
    if floor.physical.encloses(inner)[0] or (touched >= len(floor.owners)).any():
        areas.append(-1)
    return [floor.closed[area].label if area >= 0 else "" for area in areas]
