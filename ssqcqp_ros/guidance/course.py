"""All routes and gates in flat arrays, and where a vehicle is on its own."""

import math
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.guidance.route import AT, OTHER, PAST, Route
from ssqcqp_ros.mpc.track import X, Y
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.world.geometry import length, nearest_share

# A point on a route counts as reached within this share of the vehicle's radius.
REACHED = 0.25


class Course(NamedTuple):
    """The fields of each `Route`, end to end."""

    points: Floats
    distances: Floats
    pace: Floats
    spans: Indices  # (vehicles, 2): each one's range in the arrays above; empty without a route
    gates: Floats
    gate_spans: Indices
    throughs: Floats
    through_spans: Indices

    @classmethod
    def of(cls, vehicles: int, routes: dict[int, Route], gates: dict[int, Floats]) -> "Course":
        order = sorted(routes)
        counts = np.zeros((3, vehicles), np.int64)
        for vehicle in order:
            route = routes[vehicle]
            counts[:, vehicle] = len(route.points), len(gates[vehicle]), len(route.throughs)
        ends = counts.cumsum(axis=1)
        spans = np.stack([ends - counts, ends], axis=2)
        return cls(
            points=np.concatenate([np.zeros((0, 2)), *(routes[v].points for v in order)]),
            distances=np.concatenate([np.zeros(0), *(routes[v].distances for v in order)]),
            pace=np.concatenate([np.zeros((0, 2)), *(routes[v].pace for v in order)]),
            spans=spans[0],
            gates=np.concatenate([np.zeros((0, 3)), *(gates[v] for v in order)]),
            gate_spans=spans[1],
            throughs=np.concatenate([np.zeros(0), *(routes[v].throughs for v in order)]),
            through_spans=spans[2],
        )


@kernel
def follow(
    course: Course, fleet: Fleet, origins: Floats, progress: Floats
) -> tuple[Floats, Indices]:
    """Update each routed vehicle's progress. Return its next stop, and for whom it waits there."""
    stops, others = np.zeros(len(origins)), np.full(len(origins), -1)
    for vehicle in range(len(origins)):
        if is_routed(course, vehicle):
            x, y = origins[vehicle, X], origins[vehicle, Y]
            stops[vehicle], others[vehicle] = advance(course, vehicle, x, y, fleet, progress)
    return stops, others


@lean_kernel
def is_routed(course: Course, vehicle: int) -> bool:
    return bool(course.spans[vehicle, 0] < course.spans[vehicle, 1])


@lean_kernel
def leg_at(course: Course, vehicle: int, distance: float) -> tuple[int, float]:
    """Return the first point of the leg at a distance along a route, and the share of that leg."""
    low, high = course.spans[vehicle, 0], course.spans[vehicle, 1] - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if course.distances[middle] <= distance else (low, middle)
    leg = course.distances[low + 1] - course.distances[low]
    return low, min((distance - course.distances[low]) / leg, 1.0) if leg > 0 else 1.0


@lean_kernel
def at(course: Course, values: Floats, vehicle: int, distance: float) -> tuple[float, float]:
    """Interpolate `course.points` or `course.pace` at a distance along a route."""
    leg, share = leg_at(course, vehicle, distance)
    return (
        values[leg, 0] + share * (values[leg + 1, 0] - values[leg, 0]),
        values[leg, 1] + share * (values[leg + 1, 1] - values[leg, 1]),
    )


@lean_kernel
def next_stop(course: Course, vehicle: int, progress: Floats, radius: float) -> tuple[float, int]:
    """Return how far along its route a vehicle may go, and for whom it waits there, or -1."""
    for gate in range(course.gate_spans[vehicle, 0], course.gate_spans[vehicle, 1]):
        if course.gates[gate, AT] < progress[vehicle] - radius / 2:
            continue
        other = int(course.gates[gate, OTHER])
        if is_routed(course, other) and progress[other] < course.gates[gate, PAST] - 1e-9:
            return max(course.gates[gate, AT], progress[vehicle]), other
    return course.distances[course.spans[vehicle, 1] - 1], -1


@lean_kernel
def locate(
    course: Course, vehicle: int, x: float, y: float, progress: float, stop: float, window: float
) -> float:
    """Return the progress of a vehicle at a point: never back, and never past its stop."""
    points, distances = course.points, course.distances
    nearest, best = math.inf, progress
    for leg in range(leg_at(course, vehicle, progress)[0], course.spans[vehicle, 1] - 1):
        if distances[leg] > min(progress + window, stop):
            break
        px, py = x - points[leg, 0], y - points[leg, 1]
        dx, dy = points[leg + 1, 0] - points[leg, 0], points[leg + 1, 1] - points[leg, 1]
        share = nearest_share(px, py, dx, dy)
        distance = length(px - share * dx, py - share * dy)
        if distance <= nearest:
            nearest, best = distance, distances[leg] + share * (distances[leg + 1] - distances[leg])
    return min(max(best, progress), stop)


@lean_kernel
def advance(
    course: Course, vehicle: int, x: float, y: float, fleet: Fleet, progress: Floats
) -> tuple[float, int]:
    """Update a vehicle's progress for its position, and return its `next_stop`."""
    radius = fleet.radii[vehicle]
    stop, other = next_stop(course, vehicle, progress, radius)
    window = radius + 2 * (
        fleet.strides[vehicle] + at(course, course.pace, vehicle, progress[vehicle])[0]
    )
    progress[vehicle] = locate(course, vehicle, x, y, progress[vehicle], stop, window)
    if stop - progress[vehicle] < REACHED * radius:
        progress[vehicle] = stop
    return stop, other
