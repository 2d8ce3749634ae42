"""Stopping envelopes: the floor that a body covers until it stops, and the room between two."""

from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.mpc.track import X
from ssqcqp_ros.vehicles.bodies.outlines import Frame, edge, frame_at, out_of
from ssqcqp_ros.world.geometry.plane import between_boxes, length, offset_between_segments
from ssqcqp_ros.world.geometry.shapes import Vector


class Envelopes(NamedTuple):
    """Each is bounded by the paths of an outline's corners, and by its edges at each pose."""

    segments: Floats  # (envelopes, most segments, 4)
    counts: Indices
    boxes: Floats  # (envelopes, 4): least x, least y, most x, most y


@kernel
def empty_envelopes(count: int, poses: int, corners: int) -> Envelopes:
    segments = np.empty((count, 2 * poses * corners, 4))
    return Envelopes(segments, np.zeros(count, np.int64), np.empty((count, 4)))


@lean_kernel
def lay(envelopes: Envelopes, which: int, outline: Floats, trail: Floats, track: Floats) -> None:
    """Write one envelope: that of an outline which moves along a trail, and then along a track."""
    box, envelopes.counts[which] = envelopes.boxes[which], 0
    box[0], box[1], box[2], box[3] = np.inf, np.inf, -np.inf, -np.inf
    before = _frame(outline, trail[0])
    for index in range(len(trail) + len(track)):
        now = _frame(outline, trail[index] if index < len(trail) else track[index - len(trail), X:])
        for corner in range(len(outline) if now != before or index == 0 else 0):
            ax, ay, bx, by = edge(outline, corner)
            _add(envelopes, which, out_of(before, ax, ay), out_of(now, ax, ay))
            if len(outline) > 1:
                _add(envelopes, which, out_of(now, bx, by), out_of(now, ax, ay))
        before = now


@lean_kernel
def between(envelopes: Envelopes, one: int, other: int, most: float) -> float:
    """Return the distance between two envelopes, up to `most`."""
    box = envelopes.boxes[other]
    if between_boxes(envelopes.boxes[one], box) >= most:
        return most
    for p in envelopes.segments[one, : envelopes.counts[one]]:
        count = envelopes.counts[other] if between_boxes(p, box) < most else 0
        for q in envelopes.segments[other, :count]:
            if between_boxes(p, q) < most:
                x, y = offset_between_segments(p[0], p[1], p[2], p[3], q[0], q[1], q[2], q[3])
                most = min(most, length(x, y))
    return most


@lean_kernel
def _frame(outline: Floats, pose: Floats) -> Frame:
    """Return a pose as a frame. A disc's heading is left out, so that turning adds no segment."""
    return frame_at(pose[0], pose[1], pose[2]) if len(outline) > 1 else (pose[0], pose[1], 1.0, 0.0)


@lean_kernel
def _add(envelopes: Envelopes, which: int, begin: Vector, end: Vector) -> None:
    """Add a segment. Every one begins where another ends, so the ends alone give the box."""
    row, box = envelopes.segments[which, envelopes.counts[which]], envelopes.boxes[which]
    (row[0], row[1]), (row[2], row[3]) = begin, end
    box[0], box[1] = min(box[0], end[0]), min(box[1], end[1])
    box[2], box[3] = max(box[2], end[0]), max(box[3], end[1])
    envelopes.counts[which] += 1
