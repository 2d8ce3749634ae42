"""All routes and gates in flat arrays, and where a vehicle is on its own."""

import math
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import inlined_kernel, kernel, lean_kernel
from ssqcqp_ros.guidance.route import AT, GATE, OTHER, PAST, TINY, WAITER, Route
from ssqcqp_ros.mpc.track import YAW, X, Y
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.world.geometry import length, wrap
from ssqcqp_ros.world.shapes import Pose

# A point on a route counts as reached within this share of the vehicle's radius, or of its tube.
_REACHED, _REACHED_POSED = 0.25, 0.3


class Course(NamedTuple):
    """The fields of each `Route`, end to end."""

    points: Floats
    distances: Floats
    pace: Floats
    posing: Floats  # the yaw and the tube; NaN on a route that has none
    spans: Indices  # (vehicles, 2): each one's range in the arrays above; empty without a route
    gates: Floats
    gate_spans: Indices
    throughs: Floats
    through_spans: Indices
    cusps: Floats
    cusp_spans: Indices
    levers: Floats  # for each vehicle
    # For each vehicle, its next cusp or else its end. Only `follow` moves this on, so that no plan
    # counts on a leg before the vehicle has really come to the start of it.
    halts: Floats
    passing: float  # the distance within which a goal is driven through

    @classmethod
    def of(cls, vehicles: int, routes: dict[int, Route], passing: float = 0.0) -> "Course":
        """It has no gates yet."""
        order = sorted(routes)
        listed, counts = [routes[v] for v in order], np.zeros((3, vehicles), np.int64)
        counts[:, order] = np.reshape([route.sizes for route in listed], (-1, 3)).T
        ends, levers = counts.cumsum(axis=1), np.zeros(vehicles)
        spans, posing = np.stack([ends - counts, ends], axis=2), np.full((ends[0, -1], 2), np.nan)
        for vehicle, route in routes.items():
            if route.posing:
                own = posing[slice(*spans[0, vehicle])]
                own[:, 0], own[:, 1], levers[vehicle], *_ = route.posing
        return cls(
            points=np.concatenate([np.zeros((0, 2)), *[route.points for route in listed]]),
            distances=np.concatenate([np.zeros(0), *[route.distances for route in listed]]),
            pace=np.concatenate([np.zeros((0, 2)), *[route.pace for route in listed]]),
            posing=posing,
            spans=spans[0],
            gates=np.zeros((0, GATE)),
            gate_spans=np.zeros((vehicles, 2), np.int64),
            throughs=np.concatenate([np.zeros(0), *[route.throughs for route in listed]]),
            through_spans=spans[1],
            cusps=np.concatenate([np.zeros(0), *[route.cusps for route in listed]]),
            cusp_spans=spans[2],
            levers=levers,
            halts=np.zeros(vehicles),
            passing=passing,
        )

    def gated(self, gates: Floats, starts: Floats) -> "Course":
        """Return this with gates that are told by mileage. Each route begins at one of `starts`."""
        gates, spans = _along_routes(self, gates, starts)
        return self._replace(gates=gates, gate_spans=spans)


@kernel
def _along_routes(course: Course, gates: Floats, starts: Floats) -> tuple[Floats, Indices]:
    """A gate at the end of a route, or past it, is for a later one."""
    kept, spans, count = np.empty_like(gates), np.zeros_like(course.spans), 0
    for gate in gates:
        vehicle, along = int(gate[WAITER]), gate[AT] - starts[int(gate[WAITER])]
        if (
            is_routed(course, vehicle)
            and along < course.distances[course.spans[vehicle, 1] - 1] - TINY
        ):
            kept[count, WAITER], kept[count, AT], kept[count, OTHER] = vehicle, along, gate[OTHER]
            kept[count, PAST] = gate[PAST] - starts[int(gate[OTHER])]
            spans[vehicle, 0] = spans[vehicle, 0] if spans[vehicle, 1] else count
            spans[vehicle, 1] = count = count + 1
    return kept[:count], spans


@kernel
def follow(
    course: Course, fleet: Fleet, origins: Floats, progress: Floats
) -> tuple[Floats, Indices]:
    """Update each routed vehicle's progress. Return its next stop, and for whom it waits there."""
    stops, others = np.zeros(len(origins)), np.full(len(origins), -1)
    for vehicle in range(len(origins)):
        course.halts[vehicle] = -1.0
        while is_routed(course, vehicle) and _move_halt(course, vehicle, progress[vehicle]):
            stops[vehicle], others[vehicle] = advance(
                course, vehicle, origins[vehicle], fleet, progress
            )
    return stops, others


@lean_kernel
def _move_halt(course: Course, vehicle: int, progress: float) -> bool:
    """Set a vehicle's next halt. Return whether that is a new one."""
    halt, before = course.distances[course.spans[vehicle, 1] - 1], course.halts[vehicle]
    for cusp in course.cusps[course.cusp_spans[vehicle, 0] : course.cusp_spans[vehicle, 1]]:
        halt = min(halt, cusp) if cusp > progress else halt
    course.halts[vehicle] = halt
    return bool(halt != before)


@inlined_kernel
def is_posed(course: Course, vehicle: int) -> bool:
    return not math.isnan(course.posing[course.spans[vehicle, 0], 0])


@lean_kernel
def pose_at(course: Course, vehicle: int, distance: float) -> Pose:
    x, y = at(course, course.points, vehicle, distance)
    return x, y, at(course, course.posing, vehicle, distance)[0]


@inlined_kernel
def is_routed(course: Course, vehicle: int) -> bool:
    return bool(course.spans[vehicle, 0] < course.spans[vehicle, 1])


@inlined_kernel
def leg_at(course: Course, vehicle: int, distance: float) -> tuple[int, float]:
    """Return the first point of the leg at a distance along a route, and the share of that leg."""
    low, high = course.spans[vehicle, 0], course.spans[vehicle, 1] - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if course.distances[middle] <= distance else (low, middle)
    leg = course.distances[low + 1] - course.distances[low]
    return low, min((distance - course.distances[low]) / leg, 1.0) if leg > 0 else 1.0


@inlined_kernel
def at(course: Course, values: Floats, vehicle: int, distance: float) -> tuple[float, float]:
    """Interpolate `course.points`, `.pace` or `.posing` at a distance along a route."""
    leg, share = leg_at(course, vehicle, distance)
    return (
        values[leg, 0] + share * (values[leg + 1, 0] - values[leg, 0]),
        values[leg, 1] + share * (values[leg + 1, 1] - values[leg, 1]),
    )


@inlined_kernel
def sighted(course: Course, vehicle: int, here: float) -> float:
    """Return how far along its route a vehicle aims. A posed one sees round no corner early."""
    if not is_posed(course, vehicle):
        return here + at(course, course.pace, vehicle, here)[0]
    leg, share = leg_at(course, vehicle, here)
    ahead = min(
        course.pace[leg, 0],
        course.pace[leg + 1, 0] + (1 - share) * (course.distances[leg + 1] - course.distances[leg]),
    )
    ahead -= here - course.distances[leg] if course.pace[leg, 0] < course.pace[leg + 1, 0] else 0.0
    return here + max(ahead, 2 * min(course.posing[leg, 1], course.pace[leg, 0]))


@inlined_kernel
def next_stop(course: Course, vehicle: int, progress: Floats, radius: float) -> tuple[float, int]:
    """Return how far along its route a vehicle may go, and for whom it waits there, or -1."""
    for gate in range(course.gate_spans[vehicle, 0], course.gate_spans[vehicle, 1]):
        if course.gates[gate, AT] < progress[vehicle] - radius / 2:
            continue
        if course.gates[gate, AT] > course.halts[vehicle]:
            break
        other = int(course.gates[gate, OTHER])
        if progress[other] < course.gates[gate, PAST] - TINY:
            return max(course.gates[gate, AT], progress[vehicle]), other
    return course.halts[vehicle], -1


@inlined_kernel
def locate(
    course: Course, vehicle: int, sample: Floats, progress: float, stop: float, window: float
) -> float:
    """Return the progress of a vehicle at a sample: never back, and never past its stop."""
    points, distances, lever = course.points, course.distances, course.levers[vehicle]
    first, yaws, nearest, best = (
        leg_at(course, vehicle, progress)[0],
        course.posing[:, 0],
        math.inf,
        progress,
    )
    yaw = yaws[first] + wrap(sample[YAW] - yaws[first]) if lever else 0.0
    for leg in range(first, course.spans[vehicle, 1] - 1):
        size = distances[leg + 1] - distances[leg]
        if distances[leg] > progress + window or distances[leg] >= stop:
            break
        px, py = sample[X] - points[leg, 0], sample[Y] - points[leg, 1]
        dx, dy = points[leg + 1, 0] - points[leg, 0], points[leg + 1, 1] - points[leg, 1]
        pz, dz = (
            (lever * (yaw - yaws[leg]), lever * (yaws[leg + 1] - yaws[leg]))
            if lever
            else (0.0, 0.0)
        )
        share = min(max((px * dx + py * dy + pz * dz) / size**2, 0.0), 1.0) if size > 0 else 0.0
        squared = (px - share * dx) ** 2 + (py - share * dy) ** 2 + (pz - share * dz) ** 2
        if squared <= nearest:
            nearest, best = squared, distances[leg] + share * size
    return min(max(best, progress), stop)


@inlined_kernel
def _unmet(
    course: Course, vehicle: int, sample: Floats, here: float, window: float, stride: float
) -> float:
    """Return how far along the next goal is that a sample is not at: the way on may double back."""
    for through in range(course.through_spans[vehicle, 0], course.through_spans[vehicle, 1]):
        along = course.throughs[through]
        if here < along < here + window and not is_posed(course, vehicle):
            x, y = at(course, course.points, vehicle, along)
            if length(x - sample[X], y - sample[Y]) > course.passing + stride:
                return float(along)
    return math.inf


@inlined_kernel
def advance(
    course: Course, vehicle: int, sample: Floats, fleet: Fleet, progress: Floats
) -> tuple[float, int]:
    """Update a vehicle's progress for a sample, and return its `next_stop`."""
    radius, here = fleet.radii[vehicle], progress[vehicle]
    stop, other = next_stop(course, vehicle, progress, radius)
    window = radius + 2 * (fleet.strides[vehicle] + at(course, course.pace, vehicle, here)[0])
    furthest = min(stop, _unmet(course, vehicle, sample, here, window, fleet.strides[vehicle]))
    here, reached = locate(course, vehicle, sample, here, furthest, window), _REACHED * radius
    if is_posed(course, vehicle):
        reached = _REACHED_POSED * at(course, course.posing, vehicle, stop)[1]
    progress[vehicle] = stop if stop - here < reached else here
    return stop, other
