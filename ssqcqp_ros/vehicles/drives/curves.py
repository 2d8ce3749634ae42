"""A car's short ways to a pose: two arcs joined by a straight line, or by a third arc.

With reverse these are the Reeds-Shepp curves of three pieces, and without it Dubins's. A search
asks for them at every node from compiled code, which the libraries for them cannot serve.
"""

import math

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import lean_kernel
from ssqcqp_ros.world.geometry.plane import length, wrap
from ssqcqp_ros.world.geometry.shapes import Pose


@lean_kernel
def direct_curves(bend: float, gear: float, goal: Pose, out: Floats) -> int:
    """As `Drive.direct_curves`. A side is 1 for a circle on the left, and -1 on the right."""
    x, y, yaw = goal
    count = 0
    for first in (1.0, -1.0):
        if math.isnan(yaw):
            count = _with_a_line(bend, gear, first, 0.0, x, y - first * bend, yaw, out, count)
            continue
        for last in (1.0, -1.0):
            dx = x - last * bend * math.sin(yaw)
            dy = y + last * bend * math.cos(yaw) - first * bend
            count = _with_a_line(bend, gear, first, last, dx, dy, yaw, out, count)
            if last == first:
                count = _with_an_arc(bend, gear, first, dx, dy, yaw, out, count)
    return count


@lean_kernel
def _with_a_line(
    bend: float,
    gear: float,
    first: float,
    last: float,
    dx: float,
    dy: float,
    yaw: float,
    out: Floats,
    count: int,
) -> int:
    """(dx, dy) leads from the first circle's centre to the last's. Side 0 is a point."""
    across = (last - first) * bend
    squared = dx * dx + dy * dy - across * across
    for sign in (1.0, -1.0):
        if squared >= 0 and sign * gear >= 0:
            line = sign * math.sqrt(squared)
            heading = math.atan2(dy, dx) - math.atan2(across, line)
            _arc(bend, gear, first, heading, out[count, 0])
            out[count, 1, 0], out[count, 1, 1], out[count, 1, 2] = line, 0.0, 0.0
            _arc(bend, gear, last, yaw - heading if last else 0.0, out[count, 2])
            count += 1
    return count


@lean_kernel
def _with_an_arc(
    bend: float, gear: float, side: float, dx: float, dy: float, yaw: float, out: Floats, count: int
) -> int:
    apart = length(dx, dy)
    for sign in (1.0, -1.0):
        if apart <= 4 * bend:
            bearing, spread = math.atan2(dy, dx), sign * math.acos(apart / (4 * bend))
            enters = bearing + spread + side * math.pi / 2
            leaves = bearing - spread - side * math.pi / 2
            _arc(bend, gear, side, enters, out[count, 0])
            _arc(bend, gear, -side, leaves - enters, out[count, 1])
            _arc(bend, gear, side, yaw - leaves, out[count, 2])
            count += 1
    return count


@lean_kernel
def _arc(bend: float, gear: float, side: float, turn: float, move: Floats) -> None:
    """Write the shorter way round a circle, or the one that the gear allows."""
    turn = wrap(turn)
    if side * turn * gear < -1e-9:
        turn -= math.copysign(math.tau, turn)
    move[0], move[1], move[2] = side * bend * turn, turn, 0.0
