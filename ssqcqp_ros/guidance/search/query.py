"""The query of a route search, and what it asks of a place: its room, and when it is reserved."""

import math
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import inlined_kernel, lean_kernel
from ssqcqp_ros.guidance.route import FROM, OWNER, PASSED, RADIUS, SOFT, UNTIL
from ssqcqp_ros.world.environment.zones import Zones, forbids_waiting, speed_limit, wrong_way
from ssqcqp_ros.world.geometry.hash_grid import HashGrid, clearance, gather
from ssqcqp_ros.world.geometry.plane import capsule_distance, length
from ssqcqp_ros.world.geometry.shapes import Pose

CELL_SHARE = 0.5  # of the radius: the usual spacing of a lattice, and of a route's points

# The extra cost of a second against a one-way zone that is within the standoff, where an error in
# following would take the vehicle in; and of a second of turning on the spot where none may wait.
RULE_PENALTY = 3.0
# In cells: how far the first moves may go against such a zone. A vehicle that has overshot a side
# opening could not leave otherwise.
_CORRECTION = 1.0

# A start or goal may have less room than is wanted. Leaving it, the room asked for grows this fast.
_WIDENING = 0.25


class Query(NamedTuple):
    """One vehicle's search. Its numbers are floats, so that there is one compiled version."""

    start: Pose  # with a yaw of NaN, turning there is free
    goal: Pose  # a yaw of NaN is any; only Hybrid A* heeds it
    speed: float
    turn_rate: float
    cell: float  # the lattice's spacing
    needed: float  # from the centre to any obstacle: radius and margin
    comfort: float  # any less than this much more is dearer
    spacing: float  # from the axis of the bounding capsule to the edge of a reservation
    start_room: float  # the clearance at the start
    goal_room: float
    box: Floats  # (2, 2): the corners between which the centre stays
    # (owners, 2): between its axis and each owner's, at the starts and the goals. The reservations
    # of an owner with minus infinity are not heeded.
    end_gaps: Floats
    obstacles: HashGrid
    traffic: HashGrid
    zones: Zones
    standoff: float  # from a no-waiting zone, to where the vehicle may stand
    sense: float = 1.0  # minus one in a search from the goal, whose moves are driven the other way
    begins: float = 0.0  # by the clock of the reservations; the search counts from zero
    stay: float = math.inf  # the seconds for which the goal must be free once it is reached
    greedy: bool = False  # many wait for a route, so SIPP trades length for speed

    @property
    def is_alone(self) -> bool:
        return not (self.end_gaps > -np.inf).any()

    def reversed(self) -> "Query":
        """Return the query from the goal to the start."""
        back = self._replace(start=self.goal, goal=self.start, sense=-self.sense)
        return back._replace(start_room=self.goal_room, goal_room=self.start_room)


@inlined_kernel
def distance_from(end: Pose, x: float, y: float) -> float:
    return length(x - end[0], y - end[1])


@inlined_kernel
def _widened(query: Query, x: float, y: float) -> tuple[float, float]:
    from_start = distance_from(query.start, x, y) - 1.5 * query.cell
    from_goal = distance_from(query.goal, x, y) - 1.5 * query.cell
    return _WIDENING * max(from_start, 0.0), _WIDENING * max(from_goal, 0.0)


@inlined_kernel
def room_needed(query: Query, x: float, y: float) -> float:
    """Return the least clearance that a route may have at a point."""
    from_start, from_goal = _widened(query, x, y)
    return min(query.needed, query.start_room + from_start, query.goal_room + from_goal) - 1e-9


@inlined_kernel
def room_at(query: Query, x: float, y: float) -> float:
    """Return a point's clearance, as far as it matters; minus infinity outside the box."""
    if not (query.box[0, 0] <= x <= query.box[1, 0] and query.box[0, 1] <= y <= query.box[1, 1]):
        return -np.inf
    return clearance(query.obstacles, x, y, x, y, query.needed + query.comfort + query.cell)


@inlined_kernel
def may_wait(query: Query, x: float, y: float) -> bool:
    return not forbids_waiting(query.zones, x, y, query.standoff)


@inlined_kernel
def opposes(query: Query, ax: float, ay: float, bx: float, by: float, reach: float) -> bool:
    """Whether a move of the search would be driven against a one-way zone within reach."""
    if query.sense < 0:
        ax, ay, bx, by = bx, by, ax, ay
    is_near = distance_from(query.start, ax, ay) < 1.5 * query.cell
    leaves_start = reach == 0 and query.sense > 0 and is_near
    return wrong_way(query.zones, ax, ay, bx, by, reach, _CORRECTION * query.cell * leaves_start)


@inlined_kernel
def segment_is_clear(query: Query, ax: float, ay: float, bx: float, by: float, room: float) -> bool:
    """Whether a segment is clear and allowed, given the lesser `room` of its two ends."""
    if opposes(query, ax, ay, bx, by, 0.0):
        return False
    if room > 0 and room**2 - ((bx - ax) ** 2 + (by - ay) ** 2) / 4 >= query.needed**2:
        return True
    needed = min(room_needed(query, ax, ay), room_needed(query, bx, by))
    return clearance(query.obstacles, ax, ay, bx, by, query.needed) >= needed


@lean_kernel
def taken_times(
    query: Query, x: float, y: float, axis: tuple[float, float, float, float], spans: Floats
) -> tuple[int, bool]:
    """Write the times at which the place of an `axis` is reserved into `spans`, in order and apart.

    Return how many there are, and whether a soft reservation covers it. (x, y) is the body's
    origin.
    """
    rows, count, soft = query.traffic.rows, 0, False
    from_start, from_goal = _widened(query, x, y)
    for row in query.traffic.found[: gather(query.traffic, *axis, query.spacing)]:
        owner, until = int(rows[row, OWNER]), rows[row, UNTIL] - query.begins
        since = rows[row, FROM] - query.begins
        if owner < 0 or until <= max(since, 0.0) + 1e-9:
            continue
        excused = min(query.end_gaps[owner, 0] + from_start, query.end_gaps[owner, 1] + from_goal)
        wanted = min(query.spacing + rows[row, RADIUS], excused)
        if capsule_distance(*axis, rows[row]) + rows[row, RADIUS] >= wanted:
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
def speed_at(query: Query, x: float, y: float) -> float:
    """Return the speed to count on at a point. It keeps a cell away from slower zones."""
    return min(query.speed, speed_limit(query.zones, x, y, query.cell, query.speed))
