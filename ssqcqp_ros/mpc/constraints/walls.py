"""Walls and scan points, as lines that both ends of a step must stay behind.

The lines are drawn round a given track: for each step, the nearest wall gives one, the walls hidden
behind it are dropped, and so on. Only walls near that track are looked at, so four more lines keep
each sample in a box from which no other wall can be reached.
"""

import itertools
import math

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.mpc.constraints.linear import LinearRows
from ssqcqp_ros.mpc.track import FIELDS, X, Y
from ssqcqp_ros.world.geometry.plane import length, offset_between_segments, segment_distance


def wall_rows(
    track: Floats, owners: Indices, walls: Floats, distances: Floats, leeways: Floats
) -> LinearRows:
    """Keep each wall's owner, in rising order, at a distance from it, and within its leeway."""
    starts, parts = np.searchsorted(owners, np.arange(len(track) + 1)).tolist(), []
    for vehicle, (first, last) in enumerate(itertools.pairwise(starts)):
        if first < last:
            own = walls[first:last], distances[first:last]
            samples, *lines = _lines(track[vehicle], *own, float(leeways[vehicle]))
            parts.append((vehicle * track.shape[1] + samples, *lines))
    samples, normals, limits = map(np.concatenate, zip(*parts, strict=True))
    columns = FIELDS * samples[:, None] + (X, Y)
    return LinearRows(columns, normals, limits, curved=True, per_metre=1.0)


@kernel
def _lines(
    path: Floats, walls: Floats, distances: Floats, leeway: float
) -> tuple[Indices, Floats, Floats]:
    found = []
    gaps, offsets = np.empty(len(walls)), np.empty((len(walls), 2))
    for sample in range(1, len(path)):
        x, y = path[sample, X], path[sample, Y]
        for nx, ny in ((1.0, 0.0), (-1.0, 0.0), (0.0, 1.0), (0.0, -1.0)):
            found.append((sample, nx, ny, nx * x + ny * y + leeway))
        _measure(
            path[sample - 1], path[sample], walls, distances + math.sqrt(2) * leeway, gaps, offsets
        )
        while True:
            nearest = np.argmin(gaps)
            if gaps[nearest] == np.inf:
                break
            nx, ny = -offsets[nearest, 0] / gaps[nearest], -offsets[nearest, 1] / gaps[nearest]
            limit = _front(walls[nearest], nx, ny) - distances[nearest]
            found.append((sample, nx, ny, limit))
            if sample > 1:
                found.append((sample - 1, nx, ny, limit))
            gaps[nearest] = np.inf
            for wall in range(len(walls)):
                if (
                    gaps[wall] < np.inf
                    and _front(walls[wall], nx, ny) - distances[wall] > limit - 1e-9
                ):
                    gaps[wall] = np.inf

    samples = np.empty(len(found), np.int64)
    normals, limits = np.empty((len(found), 2)), np.empty(len(found))
    for row in range(len(found)):
        samples[row], normals[row, 0], normals[row, 1], limits[row] = found[row]
    return samples, normals, limits


@lean_kernel
def _measure(
    begin: Floats, end: Floats, walls: Floats, reach: Floats, gaps: Floats, offsets: Floats
) -> None:
    """Write the shortest vector from each wall to a step, and its length: infinite out of reach."""
    stride = length(end[X] - begin[X], end[Y] - begin[Y])
    for wall in range(len(walls)):
        ax, ay, bx, by = walls[wall, 0], walls[wall, 1], walls[wall, 2], walls[wall, 3]
        gaps[wall] = np.inf
        if segment_distance(begin[X], begin[Y], ax, ay, bx, by) < reach[wall] + stride:
            x, y = offset_between_segments(begin[X], begin[Y], end[X], end[Y], ax, ay, bx, by)
            # A step through a wall has no side to keep to. The plan's last check refuses it.
            if length(x, y) > 1e-9:
                gaps[wall], offsets[wall, 0], offsets[wall, 1] = length(x, y), x, y


@lean_kernel
def _front(wall: Floats, nx: float, ny: float) -> float:
    """Return how far along a direction the wall begins."""
    return float(min(nx * wall[0] + ny * wall[1], nx * wall[2] + ny * wall[3]))
