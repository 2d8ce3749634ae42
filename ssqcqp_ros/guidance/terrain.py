"""What a route search asks of a place: how much room there is, and when it is taken."""

from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import inlined_kernel, lean_kernel
from ssqcqp_ros.guidance.route import FROM, OWNER, PASSED, RADIUS, SOFT, UNTIL
from ssqcqp_ros.world.buckets import Buckets, clearance, gather
from ssqcqp_ros.world.geometry import capsule_distance, length
from ssqcqp_ros.world.shapes import Pose
from ssqcqp_ros.world.zones import Zones, speed_limit

# A start or goal may have less room than is wanted. Leaving it, the room asked for grows this fast.
_WIDENING = 0.25


class Trip(NamedTuple):
    """One vehicle's search. Its numbers are floats, so that there is one compiled version."""

    start_x: float
    start_y: float
    start_yaw: float  # NaN: turning at the start is free
    goal_x: float
    goal_y: float
    goal_yaw: float  # NaN for any; only a search among poses heeds it
    begins: float  # by the clock of the bookings; the search counts from zero
    stay: float  # the seconds for which the goal must then be free
    speed: float
    turn_rate: float
    hasty: bool  # many wait for a route, so a search among points takes less care
    cell: float  # the lattice's spacing
    needed: float  # from the centre to any obstacle: radius and margin
    comfort: float  # any less than this much more is dearer
    spacing: float  # from the spine to the edge of a booking
    start_room: float  # the clearance at the start
    goal_room: float
    box: Floats  # (2, 2): the corners between which the centre stays
    # (owners, 2): between its spine and each owner's, at the starts and the goals. The bookings of
    # an owner with minus infinity are not heeded.
    end_gaps: Floats
    obstacles: Buckets
    traffic: Buckets
    zones: Zones

    @property
    def start(self) -> Pose:
        return self.start_x, self.start_y, self.start_yaw

    @property
    def goal(self) -> Pose:
        return self.goal_x, self.goal_y, self.goal_yaw

    @property
    def is_alone(self) -> bool:
        return not (self.end_gaps > -np.inf).any()


@inlined_kernel
def _widened(trip: Trip, x: float, y: float) -> tuple[float, float]:
    from_start = length(x - trip.start_x, y - trip.start_y) - 1.5 * trip.cell
    from_goal = length(x - trip.goal_x, y - trip.goal_y) - 1.5 * trip.cell
    return _WIDENING * max(from_start, 0.0), _WIDENING * max(from_goal, 0.0)


@inlined_kernel
def room_needed(trip: Trip, x: float, y: float) -> float:
    """Return the least clearance that a route may have at a point."""
    from_start, from_goal = _widened(trip, x, y)
    return min(trip.needed, trip.start_room + from_start, trip.goal_room + from_goal) - 1e-9


@inlined_kernel
def room_at(trip: Trip, x: float, y: float) -> float:
    """Return a point's clearance, as far as it matters; minus infinity outside the box."""
    if not (trip.box[0, 0] <= x <= trip.box[1, 0] and trip.box[0, 1] <= y <= trip.box[1, 1]):
        return -np.inf
    return clearance(trip.obstacles, x, y, x, y, trip.needed + trip.comfort + trip.cell)


@inlined_kernel
def leg_is_clear(trip: Trip, ax: float, ay: float, bx: float, by: float, room: float) -> bool:
    """Whether a leg is clear, given the lesser `room` of its two ends."""
    if room > 0 and room**2 - ((bx - ax) ** 2 + (by - ay) ** 2) / 4 >= trip.needed**2:
        return True
    needed = min(room_needed(trip, ax, ay), room_needed(trip, bx, by))
    return clearance(trip.obstacles, ax, ay, bx, by, trip.needed) >= needed


@lean_kernel
def taken_times(
    trip: Trip, x: float, y: float, spine: tuple[float, float, float, float], spans: Floats
) -> tuple[int, bool]:
    """Write the times at which a spine's place is booked into `spans`, in order and apart.

    Returns how many there are, and whether a soft booking covers it. (x, y) is its origin.
    """
    rows, count, soft = trip.traffic.rows, 0, False
    from_start, from_goal = _widened(trip, x, y)
    for row in trip.traffic.found[: gather(trip.traffic, *spine, trip.spacing)]:
        owner, until = int(rows[row, OWNER]), rows[row, UNTIL] - trip.begins
        since = rows[row, FROM] - trip.begins
        if owner < 0 or until <= max(since, 0.0) + 1e-9:
            continue
        wanted = min(
            trip.spacing + rows[row, RADIUS],
            trip.end_gaps[owner, 0] + from_start,
            trip.end_gaps[owner, 1] + from_goal,
        )
        if capsule_distance(*spine, rows[row]) + rows[row, RADIUS] >= wanted:
            continue
        if rows[row, PASSED] == SOFT:
            soft = True
            continue
        count = _merge(spans, count, since, until)
    return count, soft


@lean_kernel
def _merge(spans: Floats, count: int, since: float, until: float) -> int:
    """Add a span to the first `count`, joined to those that it meets. Return the new count."""
    last = count
    while last > 0 and spans[last - 1, 0] > until + 1e-9:
        last -= 1
    first = last
    while first > 0 and spans[first - 1, 1] >= since - 1e-9:
        first -= 1
        since, until = min(since, spans[first, 0]), max(until, spans[first, 1])
    shift = first + 1 - last
    for moved in range(count - last if shift else 0):
        place = count - 1 - moved if shift > 0 else last + moved
        spans[place + shift, 0], spans[place + shift, 1] = spans[place, 0], spans[place, 1]
    spans[first, 0], spans[first, 1] = since, until
    return count + shift


@inlined_kernel
def speed_at(trip: Trip, x: float, y: float) -> float:
    """Return the speed to count on at a point. It keeps a cell away from slower zones."""
    return min(trip.speed, speed_limit(trip.zones, x, y, trip.cell))
