"""A spatial hash of capsules that compiled code can query. It has no extent to outgrow."""

import math
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.world.geometry.plane import capsule_distance

# A capsule or a query that would cover more cells than this is not worth hashing.
_MOST_CELLS = 400
_FIRST_ROOM = 4  # entries of a new list


class HashGrid(NamedTuple):
    """Rows that begin with a capsule (see `Floor`), listed by the cells that they touch."""

    rows: Floats
    size: float  # of a cell, in metres
    lists: Indices  # each cell's start in `listed`, and its length; the last is for oversized rows
    listed: Indices  # its first entry says how many are in use
    found: Indices  # the result of the last `gather`
    visits: Indices  # the last query that saw each row; the final entry counts queries

    @classmethod
    def of(cls, rows: Floats, size: float, chosen: Indices | None = None) -> "HashGrid":
        """List the `chosen` rows, by default all. The others may be listed later."""
        chosen = np.arange(len(rows)) if chosen is None else chosen
        lists = np.zeros(((1 << max(8, len(chosen).bit_length())) + 1, 2), np.int64)
        empty = cls(np.ascontiguousarray(rows), size, lists, np.ones(1, np.int64), *_scratch(rows))
        return empty.listing(chosen)

    def listing(self, chosen: Indices) -> "HashGrid":
        """Return these with some more of their rows listed. They must not be used again."""
        return self._replace(listed=_list(self.rows, chosen, self.size, self.lists, self.listed))

    def for_one_thread(self) -> "HashGrid":
        """Return these with work space of their own."""
        return HashGrid(self.rows, self.size, self.lists, self.listed, *_scratch(self.rows))

    def plus(self, more: Floats) -> "HashGrid":
        """Return others, that have some more rows."""
        rows = np.concatenate([self.rows, more]) if len(more) else self.rows
        if len(more) > len(self.lists):
            return HashGrid.of(rows, self.size)
        copy = HashGrid(rows, self.size, self.lists.copy(), self.listed.copy(), *_scratch(rows))
        return copy.listing(np.arange(len(self.rows), len(rows)))


def _scratch(rows: Floats) -> tuple[Indices, Indices]:
    return np.empty(len(rows), np.int64), np.zeros(len(rows) + 1, np.int64)


@lean_kernel
def gather(grid: HashGrid, ax: float, ay: float, bx: float, by: float, reach: float) -> int:
    """List in `found`, once each, the rows that may be within reach of a segment. Count them."""
    rows, size, lists, listed, found, visits = grid
    left, right, bottom, top = _span(ax, ay, bx, by, reach, size)
    if (right - left) * (top - bottom) > _MOST_CELLS:
        for row in range(len(rows)):
            found[row] = row
        return len(rows)
    query = visits[-1] = visits[-1] + 1
    count, table = 0, len(lists) - 1
    for entry in range(lists[table, 0], lists[table, 0] + lists[table, 1]):
        found[count] = listed[entry]
        count += 1
    for column in range(left, right):
        for line in range(bottom, top):
            cell = cell_hash(column, line, table)
            for entry in range(lists[cell, 0], lists[cell, 0] + lists[cell, 1]):
                row = listed[entry]
                if visits[row] != query:
                    visits[row], found[count] = query, row
                    count += 1
    return count


@lean_kernel
def clearance(grid: HashGrid, ax: float, ay: float, bx: float, by: float, most: float) -> float:
    """Return the distance from a segment to the nearest capsule, up to `most`."""
    rows, nearest = grid.rows, most
    left, right, bottom, top = min(ax, bx), max(ax, bx), min(ay, by), max(ay, by)
    for row in grid.found[: gather(grid, ax, ay, bx, by, most)]:
        across = max(
            min(rows[row, 0], rows[row, 2]) - right, left - max(rows[row, 0], rows[row, 2])
        )
        up = max(min(rows[row, 1], rows[row, 3]) - top, bottom - max(rows[row, 1], rows[row, 3]))
        if max(across, up) - rows[row, 4] < nearest:
            nearest = min(nearest, capsule_distance(ax, ay, bx, by, rows[row]))
    return nearest


@kernel
def pairs_within(grid: HashGrid, positions: Floats, reaches: Floats) -> tuple[Indices, Indices]:
    """Return the pairs of a position and a row that may be within its reach, by position."""
    rows, pairs, count = grid.rows, np.empty((2, 64 * len(positions)), np.int64), 0
    for owner in range(len(positions)):
        x, y = positions[owner, 0], positions[owner, 1]
        near = gather(grid, x, y, x, y, reaches[owner])
        while count + near > pairs.shape[1]:
            pairs = np.concatenate((pairs, pairs), axis=1)
        for row in grid.found[:near]:
            ax, ay, bx, by = rows[row, 0], rows[row, 1], rows[row, 2], rows[row, 3]
            dx = max(min(ax, bx) - x, x - max(ax, bx), 0.0)
            dy = max(min(ay, by) - y, y - max(ay, by), 0.0)
            pairs[0, count], pairs[1, count] = owner, row
            count += dx * dx + dy * dy <= (reaches[owner] + rows[row, 4]) ** 2
    return pairs[0, :count].copy(), pairs[1, :count].copy()


@kernel
def cell_hash(column: int, line: int, table: int) -> int:
    """Spread cells over a table whose size is a power of two."""
    return ((column * 0x9E3779B1 + line * 0x85EBCA77) >> 7) & (table - 1)


@kernel
def _span(
    ax: float, ay: float, bx: float, by: float, reach: float, size: float
) -> tuple[int, int, int, int]:
    left, right = (min(ax, bx) - reach) / size, (max(ax, bx) + reach) / size
    bottom, top = (min(ay, by) - reach) / size, (max(ay, by) + reach) / size
    return math.floor(left), math.floor(right) + 1, math.floor(bottom), math.floor(top) + 1


@kernel
def _list(rows: Floats, chosen: Indices, size: float, lists: Indices, listed: Indices) -> Indices:
    """Add some rows to their cells' lists, and return `listed` or a longer copy of it."""
    done = _list_from(rows, chosen, size, lists, listed)
    while done < len(chosen):
        longer = np.empty(2 * len(listed) + 8 * (len(chosen) - done), np.int64)
        for entry in range(listed[0]):
            longer[entry] = listed[entry]
        listed = longer
        done += _list_from(rows, chosen[done:], size, lists, listed)
    return listed


@lean_kernel
def _list_from(rows: Floats, chosen: Indices, size: float, lists: Indices, listed: Indices) -> int:
    """Return how many rows there was room for. A full list moves to where it has twice the room."""
    table = len(lists) - 1
    for done in range(len(chosen)):
        row = chosen[done]
        ax, ay, bx, by = rows[row, 0], rows[row, 1], rows[row, 2], rows[row, 3]
        left, right, bottom, top = _span(ax, ay, bx, by, rows[row, 4], size)
        oversized = (right - left) * (top - bottom) > _MOST_CELLS
        for column in range(left, left + 1 if oversized else right):
            for line in range(bottom, bottom + 1 if oversized else top):
                cell = table if oversized else cell_hash(column, line, table)
                start, count = lists[cell, 0], lists[cell, 1]
                if count and listed[start + count - 1] == row:
                    continue
                if count == 0 or (count >= _FIRST_ROOM and count & (count - 1) == 0):
                    moved, room = listed[0], max(2 * count, _FIRST_ROOM)
                    if moved + room > len(listed):
                        return done
                    for entry in range(count):
                        listed[moved + entry] = listed[start + entry]
                    listed[0], lists[cell, 0], start = moved + room, moved, moved
                listed[start + count], lists[cell, 1] = row, count + 1
    return len(chosen)
