"""Walls and scan points, as lines that both ends of a step must stay behind.

The lines are drawn round a given track: for each step, the nearest wall gives one, the walls hidden
behind it are dropped, and so on. Only walls near that track are looked at, so four more lines keep
each sample in a box from which no other wall can be reached.
"""

import math
from typing import TypeAlias

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.mpc.constraints.linear import LinearRows, blank_rows
from ssqcqp_ros.mpc.track import FIELDS, X, Y, column_of
from ssqcqp_ros.world.geometry.plane import length, offset_between_segments, segment_distance

_Line: TypeAlias = tuple[int, float, float, float]  # the column of a sample's x, and a x + b y <= c


@kernel
def wall_rows(track: Floats, starts: Indices, walls: Floats, leeways: Floats) -> LinearRows:
    """Keep each vehicle off its walls, which begin at its entry of `starts`, and within its leeway.

    Walls are capsules, whose radii are the distances to keep.
    """
    found = [(0, 0.0, 0.0, 0.0)]
    for vehicle in range(len(track)):
        if starts[vehicle] < starts[vehicle + 1]:
            own = walls[starts[vehicle] : starts[vehicle + 1]]
            _add_lines(track, vehicle, own, leeways[vehicle], found)
    rows = blank_rows(len(found) - 1, 2, True, 1.0)
    for row in range(len(rows.limits)):
        column, rows.slopes[row, 0], rows.slopes[row, 1], rows.limits[row] = found[row + 1]
        rows.columns[row, 0], rows.columns[row, 1] = column, column + 1
    return rows


@kernel
def _add_lines(
    track: Floats, vehicle: int, walls: Floats, leeway: float, found: list[_Line]
) -> None:
    path, gaps, offsets = track[vehicle], np.empty(len(walls)), np.empty((len(walls), 2))
    for sample in range(1, len(path)):
        x, y, column = path[sample, X], path[sample, Y], column_of(len(path), vehicle, sample, X)
        for nx, ny in ((1.0, 0.0), (-1.0, 0.0), (0.0, 1.0), (0.0, -1.0)):
            found.append((column, nx, ny, nx * x + ny * y + leeway))
        _measure(path[sample - 1], path[sample], walls, math.sqrt(2) * leeway, gaps, offsets)
        while True:
            nearest = _least(gaps)
            if nearest < 0:
                break
            nx, ny = -offsets[nearest, 0] / gaps[nearest], -offsets[nearest, 1] / gaps[nearest]
            limit, gaps[nearest] = _front(walls[nearest], nx, ny), np.inf
            found.append((column, nx, ny, limit))
            if sample > 1:
                found.append((column - FIELDS, nx, ny, limit))
            for wall in range(len(walls)):
                if gaps[wall] < np.inf and _front(walls[wall], nx, ny) > limit - 1e-9:
                    gaps[wall] = np.inf


@lean_kernel
def _least(gaps: Floats) -> int:
    """Return the place of the least, or -1 if none is finite."""
    nearest, least = -1, np.inf
    for wall in range(len(gaps)):
        if gaps[wall] < least:
            nearest, least = wall, gaps[wall]
    return nearest


@lean_kernel
def _measure(
    begin: Floats, end: Floats, walls: Floats, leeway: float, gaps: Floats, offsets: Floats
) -> None:
    """Write the shortest vector from each wall to a step, and its length: infinite out of reach."""
    stride = length(end[X] - begin[X], end[Y] - begin[Y])
    for wall in range(len(walls)):
        ax, ay, bx, by = walls[wall, 0], walls[wall, 1], walls[wall, 2], walls[wall, 3]
        gaps[wall] = np.inf
        x, y, reach = begin[X], begin[Y], walls[wall, 4] + leeway + stride
        if max(min(ax, bx) - x, x - max(ax, bx), min(ay, by) - y, y - max(ay, by)) > reach:
            continue
        if segment_distance(x, y, ax, ay, bx, by) < reach:
            x, y = offset_between_segments(begin[X], begin[Y], end[X], end[Y], ax, ay, bx, by)
            # A step through a wall has no side to keep to. The plan's last check refuses it.
            if length(x, y) > 1e-9:
                gaps[wall], offsets[wall, 0], offsets[wall, 1] = length(x, y), x, y


@lean_kernel
def _front(wall: Floats, nx: float, ny: float) -> float:
    """Return how far along a direction the wall begins."""
    return float(min(nx * wall[0] + ny * wall[1], nx * wall[2] + ny * wall[3]) - wall[4])
