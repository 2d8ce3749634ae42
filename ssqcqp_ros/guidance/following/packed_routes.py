"""All routes and precedence constraints in flat arrays, and where a vehicle is on its route."""

import math
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import inlined_kernel, kernel, lean_kernel
from ssqcqp_ros.guidance.route import AT, OTHER, PAST, PRECEDENCE, TINY, WAITER, Route
from ssqcqp_ros.mpc.track import YAW, X, Y
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.world.geometry.plane import length, wrap
from ssqcqp_ros.world.geometry.shapes import Pose

# A point on a route counts as reached within this share of the vehicle's radius, or of its tube.
_REACHED, _REACHED_ORIENTED = 0.25, 0.3
_NEARBY = 8  # segments, within which most look-ups end


class PackedRoutes(NamedTuple):
    """The fields of each `Route`, end to end."""

    points: Floats
    distances: Floats
    pace: Floats
    orientation: Floats  # the yaw and the tube; NaN on a route that has none
    spans: Indices  # (vehicles, 2): each one's range in the arrays above; empty without a route
    precedences: Floats
    precedence_spans: Indices
    throughs: Floats
    through_spans: Indices
    cusps: Floats
    cusp_spans: Indices
    levers: Floats  # for each vehicle
    # For each vehicle, its next cusp or else its end. Only `follow` moves this on, so that no plan
    # counts on a stretch before the vehicle has really come to the start of it.
    halts: Floats
    segments: Indices  # for each vehicle, the one that `follow` found it on; look-ups begin there
    passing: float  # the distance within which a goal is driven through

    @classmethod
    def of(cls, vehicles: int, routes: dict[int, Route], passing: float = 0.0) -> "PackedRoutes":
        """Pack some routes, with no precedence constraints yet."""
        order = sorted(routes)
        listed, counts = [routes[v] for v in order], np.zeros((3, vehicles), np.int64)
        counts[:, order] = np.reshape([route.sizes for route in listed], (-1, 3)).T
        ends, levers = counts.cumsum(axis=1), np.zeros(vehicles)
        spans = np.stack([ends - counts, ends], axis=2)
        orientation = np.full((ends[0, -1], 2), np.nan)
        for vehicle, route in routes.items():
            if route.orientation:
                own = orientation[slice(*spans[0, vehicle])]
                own[:, 0], own[:, 1], levers[vehicle], *_ = route.orientation
        return cls(
            points=np.concatenate([np.zeros((0, 2)), *[route.points for route in listed]]),
            distances=np.concatenate([np.zeros(0), *[route.distances for route in listed]]),
            pace=np.concatenate([np.zeros((0, 2)), *[route.pace for route in listed]]),
            orientation=orientation,
            spans=spans[0],
            precedences=np.zeros((0, PRECEDENCE)),
            precedence_spans=np.zeros((vehicles, 2), np.int64),
            throughs=np.concatenate([np.zeros(0), *[route.throughs for route in listed]]),
            through_spans=spans[1],
            cusps=np.concatenate([np.zeros(0), *[route.cusps for route in listed]]),
            cusp_spans=spans[2],
            levers=levers,
            halts=np.zeros(vehicles),
            segments=spans[0, :, 0].copy(),
            passing=passing,
        )

    def with_precedences(self, precedences: Floats, starts: Floats) -> "PackedRoutes":
        """Return this with constraints that are told by mileage. Routes begin at their `starts`."""
        precedences, spans = _along_routes(self, precedences, starts)
        return self._replace(precedences=precedences, precedence_spans=spans)


@kernel
def _along_routes(
    routes: PackedRoutes, precedences: Floats, starts: Floats
) -> tuple[Floats, Indices]:
    """Turn mileages into distances along routes. What is at or past an end is for a later leg."""
    kept, spans, count = np.empty_like(precedences), np.zeros_like(routes.spans), 0
    for precedence in precedences:
        vehicle, along = int(precedence[WAITER]), precedence[AT] - starts[int(precedence[WAITER])]
        last = routes.spans[vehicle, 1] - 1
        if is_routed(routes, vehicle) and along < routes.distances[last] - TINY:
            kept[count, WAITER], kept[count, AT] = vehicle, along
            kept[count, OTHER] = precedence[OTHER]
            kept[count, PAST] = precedence[PAST] - starts[int(precedence[OTHER])]
            spans[vehicle, 0] = spans[vehicle, 0] if spans[vehicle, 1] else count
            spans[vehicle, 1] = count = count + 1
    return kept[:count], spans


@kernel
def follow(
    routes: PackedRoutes, fleet: Fleet, origins: Floats, progress: Floats
) -> tuple[Floats, Indices]:
    """Update each routed vehicle's progress. Return its next stop, and for whom it waits there."""
    stops, others = np.zeros(len(origins)), np.full(len(origins), -1)
    for vehicle in range(len(origins)):
        routes.halts[vehicle] = -1.0
        while is_routed(routes, vehicle) and _move_halt(routes, vehicle, progress[vehicle]):
            origin = origins[vehicle]
            stops[vehicle], others[vehicle] = advance(routes, vehicle, origin, fleet, progress)
            routes.segments[vehicle] = segment_at(routes, vehicle, progress[vehicle])[0]
    return stops, others


@lean_kernel
def _move_halt(routes: PackedRoutes, vehicle: int, progress: float) -> bool:
    """Set a vehicle's next halt: a cusp, or the end. Return whether that is a new one."""
    halt, before = routes.distances[routes.spans[vehicle, 1] - 1], routes.halts[vehicle]
    for cusp in routes.cusps[routes.cusp_spans[vehicle, 0] : routes.cusp_spans[vehicle, 1]]:
        halt = min(halt, cusp) if cusp > progress else halt
    routes.halts[vehicle] = halt
    return bool(halt != before)


@inlined_kernel
def is_oriented(routes: PackedRoutes, vehicle: int) -> bool:
    return not math.isnan(routes.orientation[routes.spans[vehicle, 0], 0])


@lean_kernel
def pose_at(routes: PackedRoutes, vehicle: int, distance: float) -> Pose:
    x, y = at(routes, routes.points, vehicle, distance)
    return x, y, at(routes, routes.orientation, vehicle, distance)[0]


@inlined_kernel
def is_routed(routes: PackedRoutes, vehicle: int) -> bool:
    return bool(routes.spans[vehicle, 0] < routes.spans[vehicle, 1])


@inlined_kernel
def segment_at(routes: PackedRoutes, vehicle: int, distance: float) -> tuple[int, float]:
    """Return the first point of the segment at a distance along a route, and the share of it."""
    low, high = routes.spans[vehicle, 0], routes.spans[vehicle, 1] - 1
    if routes.distances[routes.segments[vehicle]] <= distance:
        low = routes.segments[vehicle]
        if low + _NEARBY < high and routes.distances[low + _NEARBY] > distance:
            high = low + _NEARBY
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if routes.distances[middle] <= distance else (low, middle)
    segment = routes.distances[low + 1] - routes.distances[low]
    return low, min((distance - routes.distances[low]) / segment, 1.0) if segment > 0 else 1.0


@inlined_kernel
def at(routes: PackedRoutes, values: Floats, vehicle: int, distance: float) -> tuple[float, float]:
    """Interpolate `routes.points`, `.pace` or `.orientation` at a distance along a route."""
    segment, share = segment_at(routes, vehicle, distance)
    a, b = values[segment], values[segment + 1]
    return a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1])


@inlined_kernel
def sighted(routes: PackedRoutes, vehicle: int, here: float) -> float:
    """Return how far along its route a vehicle aims. On an oriented one, it cuts no corner."""
    if not is_oriented(routes, vehicle):
        return here + at(routes, routes.pace, vehicle, here)[0]
    segment, share = segment_at(routes, vehicle, here)
    left = (1 - share) * (routes.distances[segment + 1] - routes.distances[segment])
    ahead = min(routes.pace[segment, 0], routes.pace[segment + 1, 0] + left)
    if routes.pace[segment, 0] < routes.pace[segment + 1, 0]:
        ahead -= here - routes.distances[segment]
    return here + max(ahead, 2 * min(routes.orientation[segment, 1], routes.pace[segment, 0]))


@inlined_kernel
def next_stop(
    routes: PackedRoutes, vehicle: int, progress: Floats, radius: float
) -> tuple[float, int]:
    """Return how far along its route a vehicle may go, and for whom it waits there, or -1."""
    first, end = routes.precedence_spans[vehicle, 0], routes.precedence_spans[vehicle, 1]
    for precedence in range(first, end):
        if routes.precedences[precedence, AT] < progress[vehicle] - radius / 2:
            continue
        if routes.precedences[precedence, AT] > routes.halts[vehicle]:
            break
        other = int(routes.precedences[precedence, OTHER])
        if progress[other] < routes.precedences[precedence, PAST] - TINY:
            return max(routes.precedences[precedence, AT], progress[vehicle]), other
    return routes.halts[vehicle], -1


@inlined_kernel
def locate(
    routes: PackedRoutes, vehicle: int, sample: Floats, progress: float, stop: float, window: float
) -> float:
    """Return the progress of a vehicle at a sample: never back, and never past its stop."""
    points, distances, lever = routes.points, routes.distances, routes.levers[vehicle]
    first, nearest = segment_at(routes, vehicle, progress)[0], math.inf
    yaws = routes.orientation[:, 0]
    best = progress
    yaw = yaws[first] + wrap(sample[YAW] - yaws[first]) if lever else 0.0
    for segment in range(first, routes.spans[vehicle, 1] - 1):
        size = distances[segment + 1] - distances[segment]
        if distances[segment] > progress + window or distances[segment] >= stop:
            break
        px, py = sample[X] - points[segment, 0], sample[Y] - points[segment, 1]
        dx = points[segment + 1, 0] - points[segment, 0]
        dy = points[segment + 1, 1] - points[segment, 1]
        pz = lever * (yaw - yaws[segment]) if lever else 0.0
        dz = lever * (yaws[segment + 1] - yaws[segment]) if lever else 0.0
        share = min(max((px * dx + py * dy + pz * dz) / size**2, 0.0), 1.0) if size > 0 else 0.0
        squared = (px - share * dx) ** 2 + (py - share * dy) ** 2 + (pz - share * dz) ** 2
        if squared <= nearest:
            nearest, best = squared, distances[segment] + share * size
    return min(max(best, progress), stop)


@inlined_kernel
def _unmet(
    routes: PackedRoutes, vehicle: int, sample: Floats, here: float, window: float, stride: float
) -> float:
    """Return how far along the next goal is that a sample is not at: the way on may double back."""
    for through in range(routes.through_spans[vehicle, 0], routes.through_spans[vehicle, 1]):
        along = routes.throughs[through]
        if here < along < here + window and not is_oriented(routes, vehicle):
            x, y = at(routes, routes.points, vehicle, along)
            if length(x - sample[X], y - sample[Y]) > routes.passing + stride:
                return float(along)
    return math.inf


@inlined_kernel
def advance(
    routes: PackedRoutes, vehicle: int, sample: Floats, fleet: Fleet, progress: Floats
) -> tuple[float, int]:
    """Update a vehicle's progress for a sample, and return its `next_stop`."""
    radius, here = fleet.radii[vehicle], progress[vehicle]
    stop, other = next_stop(routes, vehicle, progress, radius)
    window = radius + 2 * (fleet.strides[vehicle] + at(routes, routes.pace, vehicle, here)[0])
    furthest = min(stop, _unmet(routes, vehicle, sample, here, window, fleet.strides[vehicle]))
    here, reached = locate(routes, vehicle, sample, here, furthest, window), _REACHED * radius
    if is_oriented(routes, vehicle):
        reached = _REACHED_ORIENTED * at(routes, routes.orientation, vehicle, stop)[1]
    progress[vehicle] = stop if stop - here < reached else here
    return stop, other
