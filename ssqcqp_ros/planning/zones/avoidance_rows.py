"""Rows that keep a vehicle out of the zones that its route goes round.

The solver cuts a route's corners, and does not see that one cut through a zone costs time.
"""

import math

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.guidance.following.directives import GO_TO, Directives
from ssqcqp_ros.guidance.following.packed_routes import at, is_routed
from ssqcqp_ros.mpc.track import X, Y
from ssqcqp_ros.planning.zones.allowed_speeds import RISE, ZoneMargins, speed_of, step_limit
from ssqcqp_ros.world.environment.zones import Zones, may_reach, zone_distance
from ssqcqp_ros.world.geometry.plane import length

# In steps at top speed: how near a zone a sample gets a row, and how far along the route, each
# way, it is looked up whether that stays outside.
_NEAR = 3
_NUDGE = 1e-4  # metres, for the direction away from a zone


@kernel
def avoidance_lines(
    margins: ZoneMargins, directives: Directives, tracks: Floats, vehicles: Indices
) -> Floats:
    """Return a fleet's `Terms.lines`, with those of some vehicles."""
    lines = np.full((len(tracks), tracks.shape[1], 3), np.inf)
    for vehicle in vehicles:
        is_led = is_routed(directives.routes, vehicle) and directives.modes[vehicle] != GO_TO
        if is_led and not directives.fleet.opposed:
            _fill_lines(margins, directives, vehicle, tracks[vehicle], lines[vehicle])
    return lines


@lean_kernel
def _fill_lines(
    margins: ZoneMargins, directives: Directives, vehicle: int, track: Floats, lines: Floats
) -> None:
    zones, period = margins.zones, directives.fleet.motion.period
    stride = directives.fleet.strides[vehicle]
    here, top = directives.progress[vehicle], stride / period
    # Beyond this a zone costs no speed, also where a step's pieces reach out toward it.
    free = margins.pads[vehicle] + top / RISE + stride / 8
    for sample in range(1, len(track)):
        x, y, least = track[sample, X], track[sample, Y], _NEAR * stride
        here += speed_of(track[sample]) * period
        for zone in range(len(zones.rows)):
            binds = step_limit(margins, zone, vehicle, track, sample) < top
            if not (binds and may_reach(zones, zone, x, y, free + least)):
                continue
            wanted = min(_route_gap(zones, zone, directives, vehicle, here), free)
            spare = zone_distance(zones, zone, x, y) - wanted
            a, b = _inward(zones, zone, x, y)
            if wanted > 0 and -_NEAR * stride < spare < least and math.isfinite(a):
                least = spare
                lines[sample, 0], lines[sample, 1], lines[sample, 2] = a, b, a * x + b * y + spare


@lean_kernel
def _route_gap(zones: Zones, zone: int, directives: Directives, vehicle: int, here: float) -> float:
    """Return how far the route keeps from a zone round a distance along it."""
    routes, gap = directives.routes, math.inf
    for step in range(-_NEAR, _NEAR + 1):
        x, y = at(routes, routes.points, vehicle, here + step * directives.fleet.strides[vehicle])
        gap = min(gap, zone_distance(zones, zone, x, y))
    return gap


@lean_kernel
def _inward(zones: Zones, zone: int, x: float, y: float) -> tuple[float, float]:
    """Return the direction in which the distance to a zone falls fastest; NaN if there is none."""
    distance = zone_distance(zones, zone, x, y)
    a = distance - zone_distance(zones, zone, x + _NUDGE, y)
    b = distance - zone_distance(zones, zone, x, y + _NUDGE)
    return a / length(a, b), b / length(a, b)
