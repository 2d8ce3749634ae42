"""Distances between a point that is fixed to one body, and a segment that is fixed to another.

The distance from a point to a segment is smooth wherever it is not zero, so these rows are exact
and need no redrawing as the iterate moves.
"""

import math

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.mpc.terms import Pattern
from ssqcqp_ros.mpc.track import FIELDS, POSE, X
from ssqcqp_ros.world.geometry.plane import length, nearest_share

# The columns of a pair: the point's body, the segment's, and the first and the last sample. If
# those differ, the segment is a point too, and the distance is the least along the chords.
POINTED, EDGED, FIRST, LAST = range(4)
# The columns of its shapes: the point, the segment's two ends, the side of the segment that the
# point is to be on (1 for its left, -1 for its right), and the distance to keep.
SHAPES, SIDE = 8, 6


class Clearances:
    """Bodies are the vehicles, and then those on given `paths` (bodies, samples, 3)."""

    def __init__(self, vehicles: int, pairs: Indices, shapes: Floats, paths: Floats) -> None:
        self._pairs, self._shapes = pairs, shapes
        self._frames = np.empty((vehicles + len(paths), paths.shape[1], 4))
        _set_frames(self._frames[vehicles:], np.ascontiguousarray(paths))
        widths, columns = _pattern(pairs, vehicles, paths.shape[1])
        self.pattern = Pattern(widths, columns, curved=True, per_metre=np.ones(len(pairs)))

    def values(self, track: Floats) -> Floats:
        return self._measure(track, np.empty(0))

    def slopes(self, track: Floats) -> Floats:
        slopes = np.empty(len(self.pattern.columns))
        self._measure(track, slopes)
        return slopes

    def _measure(self, track: Floats, slopes: Floats) -> Floats:
        values = np.empty(len(self._pairs))
        _set_frames(self._frames[: len(track)], np.ascontiguousarray(track[..., POSE]))
        _measure(self._pairs, self._shapes, self._frames, len(track), values, slopes)
        return values


@lean_kernel
def _set_frames(frames: Floats, poses: Floats) -> None:
    for body in range(len(poses)):
        for sample in range(poses.shape[1]):
            frame, pose = frames[body, sample], poses[body, sample]
            frame[0], frame[1], frame[2] = pose[0], pose[1], math.cos(pose[2])
            frame[3] = math.sin(pose[2])


@kernel
def _pattern(pairs: Indices, vehicles: int, samples: int) -> tuple[Indices, Indices]:
    widths, columns, entry = np.zeros(len(pairs), np.int64), np.empty(12 * len(pairs), np.uint32), 0
    for row in range(len(pairs)):
        for side in (POINTED, EDGED):
            for sample in range(pairs[row, FIRST], pairs[row, LAST] + 1):
                for axis in range(3 if pairs[row, side] < vehicles else 0):
                    columns[entry] = (pairs[row, side] * samples + sample) * FIELDS + X + axis
                    widths[row] += 1
                    entry += 1
    return widths, columns[:entry]


@lean_kernel
def _measure(
    pairs: Indices, shapes: Floats, frames: Floats, vehicles: int, values: Floats, slopes: Floats
) -> None:
    """The nearest place on a segment or a chord moves with the track, but adds no slope."""
    entry = 0
    for row in range(len(pairs)):
        pair, (px, py, ax, ay, bx, by, side, distance) = pairs[row], shapes[row]
        first, last = pair[FIRST], pair[LAST]
        ex, ey = _offset(frames, pair, last, px, py, ax, ay)
        late, sign = 1.0, 1.0
        if first < last:
            fx, fy = _offset(frames, pair, first, px, py, ax, ay)
            late = nearest_share(-fx, -fy, ex - fx, ey - fy)
            ex, ey = fx + late * (ex - fx), fy + late * (ey - fy)
        else:
            dx, dy = _turned(frames[pair[EDGED], last], bx - ax, by - ay)
            share = nearest_share(ex, ey, dx, dy)
            if 0 < share < 1 and side * (dx * ey - dy * ex) < 0:
                sign = -1.0
            ex, ey = ex - share * dx, ey - share * dy
            ax, ay = ax + share * (bx - ax), ay + share * (by - ay)
        size = max(length(ex, ey), 1e-12)
        values[row] = distance - sign * size
        for body, x, y, pull in ((pair[POINTED], px, py, -sign), (pair[EDGED], ax, ay, sign)):
            for sample in range(first, last + 1 if body < vehicles and len(slopes) else first):
                scale = pull * (late if sample == last else 1 - late) / size
                arm_x, arm_y = _turned(frames[body, sample], x, y)
                slopes[entry], slopes[entry + 1] = scale * ex, scale * ey
                slopes[entry + 2] = scale * (arm_x * ey - arm_y * ex)
                entry += 3


@lean_kernel
def _turned(frame: Floats, x: float, y: float) -> tuple[float, float]:
    return frame[2] * x - frame[3] * y, frame[3] * x + frame[2] * y


@lean_kernel
def _offset(
    frames: Floats, pair: Indices, sample: int, px: float, py: float, ax: float, ay: float
) -> tuple[float, float]:
    """Return the vector in the world to a point of a pair's first body from one of its second."""
    one, other = frames[pair[POINTED], sample], frames[pair[EDGED], sample]
    (px, py), (ax, ay) = _turned(one, px, py), _turned(other, ax, ay)
    return one[0] - other[0] - ax + px, one[1] - other[1] - ay + py
