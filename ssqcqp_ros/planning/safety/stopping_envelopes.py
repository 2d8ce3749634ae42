"""The floor that a body covers along a trail and a track, as segments, and the room between two."""

from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.mpc.track import X
from ssqcqp_ros.vehicles.bodies.outlines import Frame, edge, frame_at, out_of
from ssqcqp_ros.world.geometry.plane import length, offset_between_segments


class Envelopes(NamedTuple):
    """A lane is bounded by the paths of an outline's corners, and by its edges at each pose."""

    segments: Floats  # (lanes, most segments, 4)
    counts: Indices
    boxes: Floats  # (lanes, 2 corners, 2)


@kernel
def empty_envelopes(count: int, poses: int, corners: int) -> Envelopes:
    segments = np.empty((count, 2 * poses * corners, 4))
    return Envelopes(segments, np.zeros(count, np.int64), np.empty((count, 2, 2)))


@lean_kernel
def lay(envelopes: Envelopes, envelope: int, outline: Floats, trail: Floats, track: Floats) -> None:
    box, envelopes.counts[envelope] = envelopes.boxes[envelope], 0
    box[0, 0] = box[0, 1] = np.inf
    box[1, 0] = box[1, 1] = -np.inf
    before = _frame(outline, trail[0])
    for index in range(len(trail) + len(track)):
        now = _frame(outline, trail[index] if index < len(trail) else track[index - len(trail), X:])
        for corner in range(len(outline) if now != before or index == 0 else 0):
            ax, ay, bx, by = edge(outline, corner)
            _add(envelopes, envelope, out_of(before, ax, ay), out_of(now, ax, ay))
            if len(outline) > 1:
                _add(envelopes, envelope, out_of(now, bx, by), out_of(now, ax, ay))
        before = now


@lean_kernel
def between(envelopes: Envelopes, one: int, other: int, most: float) -> float:
    """Return the distance between two lanes, up to `most`."""
    box = envelopes.boxes[other]
    if between_boxes(envelopes.boxes[one], box) >= most:
        return most
    for i in range(envelopes.counts[one]):
        px, py, qx, qy = envelopes.segments[one, i]
        if _apart(px, py, qx, qy, box[0, 0], box[0, 1], box[1, 0], box[1, 1]) >= most:
            continue
        for j in range(envelopes.counts[other]):
            ax, ay, bx, by = envelopes.segments[other, j]
            if _apart(px, py, qx, qy, ax, ay, bx, by) < most:
                x, y = offset_between_segments(px, py, qx, qy, ax, ay, bx, by)
                most = min(most, length(x, y))
    return most


@lean_kernel
def between_boxes(one: Floats, other: Floats) -> float:
    dx = max(one[0, 0] - other[1, 0], other[0, 0] - one[1, 0], 0.0)
    dy = max(one[0, 1] - other[1, 1], other[0, 1] - one[1, 1], 0.0)
    return length(dx, dy)


@kernel
def _apart(
    px: float, py: float, qx: float, qy: float, ax: float, ay: float, bx: float, by: float
) -> float:
    """Return at most the distance between two segments, or between the boxes that they span."""
    dx = max(min(px, qx) - max(ax, bx), min(ax, bx) - max(px, qx))
    return max(dx, min(py, qy) - max(ay, by), min(ay, by) - max(py, qy))


@lean_kernel
def _frame(outline: Floats, pose: Floats) -> Frame:
    """A point has no heading."""
    return frame_at(pose[0], pose[1], pose[2]) if len(outline) > 1 else (pose[0], pose[1], 1.0, 0.0)


@lean_kernel
def _add(
    envelopes: Envelopes, envelope: int, begin: tuple[float, float], end: tuple[float, float]
) -> None:
    """Every segment begins where another ends, so the ends alone give the box."""
    row, box = envelopes.segments[envelope, envelopes.counts[envelope]], envelopes.boxes[envelope]
    (row[0], row[1]), (row[2], row[3]) = begin, end
    box[0, 0], box[0, 1] = min(box[0, 0], end[0]), min(box[0, 1], end[1])
    box[1, 0], box[1, 1] = max(box[1, 0], end[0]), max(box[1, 1], end[1])
    envelopes.counts[envelope] += 1
