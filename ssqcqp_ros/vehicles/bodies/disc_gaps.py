"""The check of a disc's plan: exact distances along its chords, less the most that arcs bulge.

It is given the same links as the MPC's constraints, but measures them with code of its own.
"""

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.mpc.track import X, Y, box_round
from ssqcqp_ros.vehicles.bodies.body import (
    BOUNDS,
    OBSTACLE,
    Surroundings,
    note,
)
from ssqcqp_ros.world.geometry.plane import capsule_distance, length, segment_distance


@kernel
def judge(around: Surroundings, tracks: Floats, vehicles: Indices) -> tuple[Floats, Indices]:
    """Return a verdict for each of some vehicles, and what each encroaches on most."""
    verdicts, culprits = np.zeros((len(vehicles), 3)), np.full(len(vehicles), OBSTACLE)
    bodies, fixed = around.bodies, around.fixed
    for index, vehicle in enumerate(vehicles):
        track, verdict = tracks[vehicle], verdicts[index]
        box = box_round(track)
        for link in range(fixed.starts[vehicle], fixed.starts[vehicle + 1]):
            touching, wanted = fixed.touching[link], fixed.wanted[link]
            if _beyond(box, around.capsules[fixed.others[link]]) > touching + wanted:
                continue
            now, least = _capsule_distances(
                track, around.capsules[fixed.others[link]], touching + wanted
            )
            note(
                verdict,
                now - touching,
                least - touching,
                now - touching - wanted,
                least - touching - wanted,
            )
        for link in range(bodies.starts[vehicle], bodies.starts[vehicle + 1]):
            touching, wanted = bodies.touching[link], bodies.wanted[link]
            now, least = _body_distances(track, tracks[bodies.others[link]], touching + wanted)
            now, least = now - touching, least - touching
            if note(verdict, now, least, now - wanted, least - wanted):
                culprits[index] = bodies.others[link]
        for axis in range(2):
            low, high, now = box[axis], box[axis + 2], track[0, X + axis]
            for corner, (sign, least) in enumerate(((1.0, low), (-1.0, high))):
                hard = around.bounds[vehicle, corner, axis]
                soft = around.wanted_bounds[vehicle, corner, axis]
                if note(
                    verdict,
                    sign * (now - hard),
                    sign * (least - hard),
                    sign * (now - soft),
                    sign * (least - soft),
                ):
                    culprits[index] = BOUNDS
        if not np.isfinite(track.sum()):
            verdict[:] = np.inf
    return verdicts, culprits


@lean_kernel
def _beyond(box: tuple[float, float, float, float], capsule: Floats) -> float:
    """Return at most the distance from a box to a capsule."""
    ax, ay, bx, by = capsule[0], capsule[1], capsule[2], capsule[3]
    across = max(min(ax, bx) - box[2], box[0] - max(ax, bx))
    return float(max(across, min(ay, by) - box[3], box[1] - max(ay, by)) - capsule[4])


@lean_kernel
def _capsule_distances(track: Floats, capsule: Floats, enough: float) -> tuple[float, float]:
    """Return the distance at the start, and the least along the track if that is below `enough`."""
    now = capsule_distance(track[0, X], track[0, Y], track[0, X], track[0, Y], capsule)
    least, at_least = now, now
    for step in range(len(track) - 1):
        ax, ay, bx, by = track[step, X], track[step, Y], track[step + 1, X], track[step + 1, Y]
        stride = abs(bx - ax) + abs(by - ay)
        at_least -= stride
        if at_least < enough and stride > 0:
            at_least = capsule_distance(ax, ay, bx, by, capsule)
            least = min(least, at_least)
    return now, least


@lean_kernel
def _body_distances(track: Floats, other: Floats, enough: float) -> tuple[float, float]:
    """Return the distance between two centres at the start, and its least if below `enough`."""
    ax, ay = track[0, X] - other[0, X], track[0, Y] - other[0, Y]
    now = least = length(ax, ay)
    for sample in range(1, len(track)):
        bx, by = track[sample, X] - other[sample, X], track[sample, Y] - other[sample, Y]
        if not ax * ax + ay * ay > (enough + abs(bx - ax) + abs(by - ay)) ** 2:
            least = min(least, segment_distance(0.0, 0.0, ax, ay, bx, by))
        ax, ay = bx, by
    return now, least
