"""Where a vehicle waits that cannot reach its goal."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.guidance.route import Route
from ssqcqp_ros.guidance.routing_input import RoutingInput
from ssqcqp_ros.guidance.search.finders import Finder, finder_for
from ssqcqp_ros.guidance.search.query import Query, may_wait
from ssqcqp_ros.guidance.search.reachability import Reachability
from ssqcqp_ros.guidance.search.single_agent import SMALL_SEARCH, SoloPath
from ssqcqp_ros.guidance.search.sipp.search import open_ground
from ssqcqp_ros.guidance.slices import Sliced
from ssqcqp_ros.reasons import Cause, Reason
from ssqcqp_ros.world.environment.zones import forbids_waiting
from ssqcqp_ros.world.geometry.hash_grid import clearance

# In metres: how far short of the obstruction it waits, at least and at most; the room that it
# leaves on every side, for people to get past; and the shortest drive that is worth making.
_SHORT, _ROOM, _LEAST_DRIVE = (1.2, 6.0), 0.6, 1.0
# Open ground has this many times the clearance that one vehicle needs: room for another to pass.
_OPEN = 3.0
_TRIES, _CHOICES = 3, 60  # places that are tried, from among this many of the nearest


def approach(
    routing: RoutingInput, vehicle: int, blockage: Reason, is_taken: Callable[[Floats], object]
) -> Sliced[tuple[Floats, Reason]]:
    """Return the poses that lead to where a blocked vehicle is to wait, and its fuller reason.

    Before something that is not in the map, that is on the way which the map leaves. With no such
    place, it is where the vehicle is.
    """
    staying = routing.poses[[vehicle, vehicle]]
    at_goal = blockage == Cause.GOAL_OBSTRUCTED()
    if not (at_goal or blockage == Cause.ROUTE_OBSTRUCTED()):
        return staying, blockage
    _, solo = yield from Reachability().solo(routing.on_map_alone(), vehicle)
    if not isinstance(solo, SoloPath) or len(poses := solo.poses) < 2:
        return staying, blockage
    gaps, needed = finder_for(routing, vehicle).clearances(poses)
    closed = np.flatnonzero(gaps < needed - routing.margin)
    if not (at_goal or len(closed)):
        return staying, blockage
    first, radius = -1 if at_goal else int(closed[0]), float(routing.fleet.radii[vehicle])
    blockage = replace(blockage, advice=_sighting(routing, poses[first, :2], radius))
    along = np.append(0.0, np.hypot(*np.diff(poses[:, :2], axis=0).T).cumsum())
    short, room = along[first] - along, radius + _ROOM
    fitting = (_SHORT[0] <= short) & (short <= _SHORT[1]) & (along >= _LEAST_DRIVE)
    for last in np.flatnonzero(fitting)[::-1].tolist():
        x, y = poses[last, :2].tolist()
        roomy = clearance(routing.obstacles, x, y, x, y, room) >= room
        roomy = roomy and not forbids_waiting(routing.zones, x, y, routing.standoff(vehicle))
        if roomy and not is_taken(poses[last : last + 1, :2]):
            return poses[: last + 1], blockage
    return staying, blockage


def waiting_route(
    query: Query, finder: Finder, nodes: int, gives_way: bool
) -> Sliced[Route | None]:
    """Return the route of a blocked vehicle to where it is to wait.

    One that gives way may wait elsewhere. So does any whose place is in a no-waiting zone.
    """
    may_stay = may_wait(query, *query.goal[:2])
    route = None if may_stay else (yield from _out_of_the_way(query, finder))
    route = route or (yield from finder.route(query, nodes))
    return route or (
        (yield from _out_of_the_way(query, finder)) if gives_way and may_stay else None
    )


def _out_of_the_way(query: Query, finder: Finder) -> Sliced[Route | None]:
    """Return a route to the nearest place where a vehicle can stay, whatever its goal."""
    gaps = query.end_gaps.copy()
    gaps[gaps[:, 1] > -np.inf, 1] = np.inf
    for room in (_OPEN * query.needed, query.needed):
        nearest = yield from open_ground(query, SMALL_SEARCH, room)
        for x, y in nearest[: _CHOICES : _CHOICES // _TRIES].tolist():
            there = query._replace(
                goal=(x, y, math.nan), stay=math.inf, goal_room=room, end_gaps=gaps
            )
            if route := (yield from finder.route(there, SMALL_SEARCH)):
                return route
    return None


def _sighting(routing: RoutingInput, place: Floats, radius: float) -> str:
    """Name what closes the way just beyond a place, if a sensor has shown it."""
    for what, things in (
        ("someone stands", routing.bystanders),
        ("it sees something", routing.points),
    ):
        distances = np.hypot(*(things[:, :2] - place).T)
        if distances.min(initial=math.inf) < 2 * radius + _ROOM:
            x, y = things[distances.argmin(), :2].round(1) + 0.0
            return f"{what} in the way at ({x:g}, {y:g})"
    return ""
