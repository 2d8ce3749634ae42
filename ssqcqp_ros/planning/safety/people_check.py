"""The check that a stop does not drive into anyone who keeps within a bound on their motion.

The bound is a disc round their predicted place. It grows with the doubt on their velocity, and with
an acceleration in any direction. A vehicle may touch it only at rest, or in moving away.
"""

import math

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import inlined_kernel, lean_kernel
from ssqcqp_ros.mpc.track import YAW, X, Y
from ssqcqp_ros.planning.drafting.encounters import (
    DOUBT,
    RADIUS,
    RATE,
    VX,
    VY,
    WALKS,
    Encounters,
    place_at,
    span,
)
from ssqcqp_ros.vehicles.bodies.nearest import Nearest, nearest
from ssqcqp_ros.vehicles.bodies.outlines import frame_at
from ssqcqp_ros.world.geometry.plane import length

SWERVE = 0.5  # m/s², by which someone may leave their line
AT_REST = 0.05  # m/s
_FINEST = 0.1  # metres by which a vehicle and a person move between two looks, at most


@inlined_kernel
def bound(person: Floats, time: float) -> float:
    """Return how far someone may be from their predicted place."""
    return float(person[DOUBT] + time * (person[RATE] + SWERVE * time / 2))


@lean_kernel
def exposure(encounters: Encounters, vehicle: int, track: Floats) -> float:
    """Return zero if a track drives into no bound; or else its depth in them times the way."""
    (corners, counts, pads, radii), period = encounters.outlines, encounters.period
    outline, pad, radius = corners[vehicle, : counts[vehicle]], pads[vehicle], radii[vehicle]
    total = 0.0
    for step in range(len(track) - 1):
        a, b = track[step], track[step + 1]
        dx, dy, turn = b[X] - a[X], b[Y] - a[Y], b[YAW] - a[YAW]
        sweep = length(dx, dy) + abs(turn) * (radius - pad)
        for person in encounters.people[span(encounters, vehicle)]:
            if sweep < AT_REST * period or not person[WALKS]:
                break
            (x, y), walked = place_at(person, step * period), period * _speed(person)
            reach = radius + person[RADIUS] + bound(person, (step + 1) * period) + sweep + walked
            looks = (
                math.ceil((sweep + walked) / _FINEST) if length(x - a[X], y - a[Y]) < reach else 0
            )
            for look in range(1, looks + 1):
                share, time = look / looks, (step + look / looks) * period
                frame = frame_at(a[X] + share * dx, a[Y] + share * dy, a[YAW] + share * turn)
                x, y = place_at(person, time)
                near = nearest(outline, frame, x, y)
                way = dx - turn * near.arm_y, dy + turn * near.arm_x
                depth = bound(person, time) - leading_gap(near, way, pad + person[RADIUS])
                total += max(depth, 0.0) * length(*way) / looks
    return total


@inlined_kernel
def leading_gap(near: Nearest, way: tuple[float, float], touching: float) -> float:
    """Return how far someone is from any place at which a body that goes some way would hit them.

    That is the half of the contacts that lies ahead. Someone who is behind must come round to it.
    """
    behind = (near.by_x * way[0] + near.by_y * way[1]) / max(length(*way), 1e-12)
    if behind <= 0 or near.distance <= 0:
        return near.distance - touching
    aside = near.distance * math.sqrt(max(1 - behind**2, 0.0))
    return length(near.distance * behind, max(aside - touching, 0.0))


@inlined_kernel
def _speed(person: Floats) -> float:
    return length(person[VX], person[VY])
