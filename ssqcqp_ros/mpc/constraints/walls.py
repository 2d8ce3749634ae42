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
from ssqcqp_ros.mpc.track import FIELDS, X, Y, box_round, column_of
from ssqcqp_ros.world.geometry.plane import length, offset_between_segments, segment_distance

_Line: TypeAlias = tuple[int, float, float, float]  # the column of a sample's x, and a x + b y <= c
# The columns of a wall that is near a step: its distance, the direction to it, and which it is.
_GAP, _NX, _NY, _WALL = range(4)


@kernel
def wall_rows(track: Floats, starts: Indices, walls: Floats, leeways: Floats) -> LinearRows:
    """Keep each vehicle off its walls, which begin at its entry of `starts`, and within its leeway.

    Walls are capsules, whose radii are the distances to keep. They are overwritten.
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
    path, near = track[vehicle], np.empty((len(walls), _WALL + 1))
    walls = walls[: _sift(path, walls, math.sqrt(2) * leeway)]
    for sample in range(1, len(path)):
        x, y, column = path[sample, X], path[sample, Y], column_of(len(path), vehicle, sample, X)
        for nx, ny in ((1.0, 0.0), (-1.0, 0.0), (0.0, 1.0), (0.0, -1.0)):
            found.append((column, nx, ny, nx * x + ny * y + leeway))
        count = _measure(path[sample - 1], path[sample], walls, math.sqrt(2) * leeway, near)
        while count:
            nx, ny, limit, count = _take_nearest(walls, near, count)
            found.append((column, nx, ny, limit))
            if sample > 1:
                found.append((column - FIELDS, nx, ny, limit))


@lean_kernel
def _sift(path: Floats, walls: Floats, leeway: float) -> int:
    """Move the walls that may be within reach of a path to the front, and count them."""
    left, bottom, right, top = box_round(path)
    count = 0
    for wall in range(len(walls)):
        ax, ay, bx, by = walls[wall, 0], walls[wall, 1], walls[wall, 2], walls[wall, 3]
        away = max(min(ax, bx) - right, left - max(ax, bx), min(ay, by) - top, bottom - max(ay, by))
        for column in range(5):
            walls[count, column] = walls[wall, column]
        count += away <= walls[count, 4] + leeway
    return count


@lean_kernel
def _measure(begin: Floats, end: Floats, walls: Floats, leeway: float, near: Floats) -> int:
    """List the walls that are within reach of a step in `near`, and count them."""
    stride, count = length(end[X] - begin[X], end[Y] - begin[Y]), 0
    for wall in range(len(walls)):
        ax, ay, bx, by = walls[wall, 0], walls[wall, 1], walls[wall, 2], walls[wall, 3]
        x, y, reach = begin[X], begin[Y], walls[wall, 4] + leeway + stride
        if max(min(ax, bx) - x, x - max(ax, bx), min(ay, by) - y, y - max(ay, by)) > reach:
            continue
        if segment_distance(x, y, ax, ay, bx, by) < reach:
            x, y = offset_between_segments(begin[X], begin[Y], end[X], end[Y], ax, ay, bx, by)
            row, gap = near[count], length(x, y)
            row[_GAP], row[_NX], row[_NY], row[_WALL] = gap, -x / gap, -y / gap, wall
            # A step through a wall has no side to keep to. The plan's last check refuses it.
            count += gap > 1e-9
    return count


@lean_kernel
def _take_nearest(walls: Floats, near: Floats, count: int) -> tuple[float, float, float, int]:
    """Return the line of the nearest listed wall. Drop those behind it, and count the rest."""
    nearest, left = 0, 0
    for place in range(count):
        nearest = place if near[place, _GAP] < near[nearest, _GAP] else nearest
    nx, ny = near[nearest, _NX], near[nearest, _NY]
    limit = _front(walls[int(near[nearest, _WALL])], nx, ny)
    for place in range(count):
        if place != nearest and _front(walls[int(near[place, _WALL])], nx, ny) <= limit - 1e-9:
            for column in range(_WALL + 1):
                near[left, column] = near[place, column]
            left += 1
    return nx, ny, limit, left


@lean_kernel
def _front(wall: Floats, nx: float, ny: float) -> float:
    """Return how far along a direction the wall begins."""
    return float(min(nx * wall[0] + ny * wall[1], nx * wall[2] + ny * wall[3]) - wall[4])
