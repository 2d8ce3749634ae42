"""A spatial hash of capsules that compiled code can query. It has no extent to outgrow."""

import math
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.world.geometry import capsule_distance

# A capsule or a query that would cover more buckets than this is not worth hashing.
_MOST_BUCKETS = 400


class Buckets(NamedTuple):
    """Rows that begin with a capsule (see `world/floor.py`), listed by the buckets they touch."""

    rows: Floats
    size: float  # of a bucket, in metres
    starts: Indices  # where each bucket's list begins; the last list holds the oversized rows
    listed: Indices
    found: Indices  # the result of the last `gather`
    visits: Indices  # the last query that saw each row; the final entry counts queries

    @classmethod
    def of(cls, rows: Floats, size: float) -> "Buckets":
        rows = np.ascontiguousarray(rows)
        starts, listed = _fill(rows, size, 1 << max(8, (2 * len(rows)).bit_length()))
        found, visits = np.empty(len(rows), np.int64), np.zeros(len(rows) + 1, np.int64)
        return cls(rows, size, starts, listed, found, visits)


@lean_kernel
def gather(buckets: Buckets, ax: float, ay: float, bx: float, by: float, reach: float) -> int:
    """List in `found`, once each, the rows that may be within reach of a segment. Count them."""
    rows, size, starts, listed, found, visits = buckets
    left, right, bottom, top = _span(ax, ay, bx, by, reach, size)
    if (right - left) * (top - bottom) > _MOST_BUCKETS:
        for row in range(len(rows)):
            found[row] = row
        return len(rows)
    visits[-1] += 1
    count, table = 0, len(starts) - 2
    for entry in range(starts[table], starts[table + 1]):
        found[count] = listed[entry]
        count += 1
    for column in range(left, right):
        for line in range(bottom, top):
            bucket = cell_hash(column, line, table)
            for entry in range(starts[bucket], starts[bucket + 1]):
                if visits[listed[entry]] != visits[-1]:
                    visits[listed[entry]], found[count] = visits[-1], listed[entry]
                    count += 1
    return count


@lean_kernel
def clearance(buckets: Buckets, ax: float, ay: float, bx: float, by: float, most: float) -> float:
    """Return the distance from a segment to the nearest capsule, up to `most`."""
    rows, nearest = buckets.rows, most
    left, right, bottom, top = min(ax, bx), max(ax, bx), min(ay, by), max(ay, by)
    for row in buckets.found[: gather(buckets, ax, ay, bx, by, most)]:
        across = max(
            min(rows[row, 0], rows[row, 2]) - right, left - max(rows[row, 0], rows[row, 2])
        )
        up = max(min(rows[row, 1], rows[row, 3]) - top, bottom - max(rows[row, 1], rows[row, 3]))
        if max(across, up) - rows[row, 4] < nearest:
            nearest = min(nearest, capsule_distance(ax, ay, bx, by, rows[row]))
    return nearest


@kernel
def cell_hash(column: int, line: int, table: int) -> int:
    """Spread cells over a table whose size is a power of two."""
    return ((column * 0x9E3779B1 + line * 0x85EBCA77) >> 7) & (table - 1)


@kernel
def _span(
    ax: float, ay: float, bx: float, by: float, reach: float, size: float
) -> tuple[int, int, int, int]:
    return (
        math.floor((min(ax, bx) - reach) / size),
        math.floor((max(ax, bx) + reach) / size) + 1,
        math.floor((min(ay, by) - reach) / size),
        math.floor((max(ay, by) + reach) / size) + 1,
    )


@kernel
def _fill(rows: Floats, size: float, table: int) -> tuple[Indices, Indices]:
    pairs = []
    for row in range(len(rows)):
        ax, ay, bx, by = rows[row, 0], rows[row, 1], rows[row, 2], rows[row, 3]
        left, right, bottom, top = _span(ax, ay, bx, by, rows[row, 4], size)
        if (right - left) * (top - bottom) > _MOST_BUCKETS:
            pairs.append((table, row))
            continue
        for column in range(left, right):
            for line in range(bottom, top):
                pairs.append((cell_hash(column, line, table), row))
    # A counting sort: `starts` first holds where each list ends, and is counted down.
    starts, listed = np.zeros(table + 2, np.int64), np.empty(len(pairs), np.int64)
    for bucket, _ in pairs:
        starts[bucket] += 1
    for bucket in range(table + 1):
        starts[bucket + 1] += starts[bucket]
    for bucket, row in pairs:
        starts[bucket] -= 1
        listed[starts[bucket]] = row
    return starts, listed
