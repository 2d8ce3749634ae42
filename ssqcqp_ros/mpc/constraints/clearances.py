"""Distances between a point that is fixed to one body, and a segment that is fixed to another.

The distance from a point to a segment is smooth wherever it is not zero, so these rows are exact
and need no redrawing as the iterate moves.
"""

import math
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.mpc.terms import Pattern, even_pattern
from ssqcqp_ros.mpc.track import X, column_of
from ssqcqp_ros.world.geometry.plane import length, nearest_share

# The columns of a pair: the point's body, the segment's, and the first and the last sample. If
# those differ, the segment is a point too, and the distance is the least along the chords.
POINTED, EDGED, FIRST, LAST = range(4)
# The columns of its shapes: the point, the segment's two ends, the side of the segment that the
# point is to be on (1 for its left, -1 for its right), and the distance to keep.
SHAPES, SIDE = 8, 6


class Clearances(NamedTuple):
    """Bodies are the vehicles, and then others whose paths are given. `clearances` makes it."""

    pairs: Indices
    shapes: Floats
    frames: Floats  # (bodies, samples, 4): x, y, cosine and sine; the vehicles' are work space

    @kernel
    def pattern(self, vehicles: int, samples: int) -> Pattern:
        pairs, pattern, entry = self.pairs, even_pattern(len(self.pairs), 12, True, 1.0), 0
        for row in range(len(pairs)):
            for side in (POINTED, EDGED):
                for sample in range(pairs[row, FIRST], pairs[row, LAST] + 1):
                    for axis in range(3 if pairs[row, side] < vehicles else 0):
                        column = column_of(samples, pairs[row, side], sample, X + axis)
                        pattern.columns[entry], entry = column, entry + 1
            pattern.starts[row + 1] = entry
        return pattern

    @lean_kernel
    def measure(self, track: Floats, values: Floats, slopes: Floats) -> None:
        _set_frames(self.frames, track)
        _measure(self.pairs, self.shapes, self.frames, len(track), values, slopes)


@kernel
def clearances(vehicles: int, pairs: Indices, shapes: Floats, paths: Floats) -> Clearances:
    """`paths` are the poses (others, samples, 3) of the bodies that are no vehicles."""
    frames = np.empty((vehicles + len(paths), paths.shape[1], 4))
    _set_frames(frames[vehicles:], paths)
    return Clearances(pairs, shapes, frames)


@lean_kernel
def _set_frames(frames: Floats, poses: Floats) -> None:
    """The last three entries of each row are read."""
    for body in range(len(poses)):
        for sample in range(poses.shape[1]):
            frame, pose = frames[body, sample], poses[body, sample]
            frame[0], frame[1], frame[2] = pose[-3], pose[-2], math.cos(pose[-1])
            frame[3] = math.sin(pose[-1])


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
