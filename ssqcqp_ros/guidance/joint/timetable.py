"""A joint plan in time: each vehicle's edges and departures, and who holds each vertex when.

A vehicle holds a vertex from setting off toward it until a headway after it has left. It also
holds for a moment the other vertices that close its edge. If no two vehicles' holds overlap, the
moves can be made one at a time in the order of their departures.
"""

import math
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import inlined_kernel, lean_kernel
from ssqcqp_ros.guidance.joint.roadmap.graph import Roadmap
from ssqcqp_ros.guidance.search.sipp.search import ROLLING_TURN
from ssqcqp_ros.world.geometry.plane import wrap

FROM, UNTIL, HOLDER = range(3)
PASSING = 0.7  # the share of an edge's seconds for which it holds the vertices beside it


class Agility(NamedTuple):
    """What turning costs each vehicle."""

    yaws: Floats  # at the start
    turn_rates: Floats
    restarts: Floats  # seconds lost by a stop and a start


class Paths(NamedTuple):
    """One row for each vehicle."""

    edges: Indices
    departures: Floats
    counts: Indices

    @classmethod
    def empty(cls, vehicles: int, longest: int) -> "Paths":
        shape = vehicles, longest
        return cls(np.zeros(shape, np.int64), np.zeros(shape), np.zeros(vehicles, np.int64))

    def moves(self) -> Indices:
        """Return each move's vehicle and edge, in the order of the departures."""
        vehicles, steps = np.nonzero(np.arange(self.edges.shape[1]) < self.counts[:, None])
        order = np.argsort(self.departures[vehicles, steps], kind="stable")
        return np.column_stack([vehicles, self.edges[vehicles, steps]])[order]


class Holds(NamedTuple):
    """For each vertex, rows in the order of FROM."""

    rows: Floats
    counts: Indices
    headway: float


@inlined_kernel
def turning_time(agility: Agility, vehicle: int, heading: float, onward: float) -> float:
    angle = abs(wrap(onward - heading))
    if math.isnan(angle):
        return 0.0
    turning = max(angle - ROLLING_TURN, 0.0) / agility.turn_rates[vehicle]
    return float(turning + agility.restarts[vehicle] * angle / math.pi)


@lean_kernel
def arrival(roadmap: Roadmap, paths: Paths, vehicle: int) -> float:
    last = paths.counts[vehicle] - 1
    if last < 0:
        return 0.0
    return float(paths.departures[vehicle, last] + roadmap.seconds[paths.edges[vehicle, last]])


@lean_kernel
def time_moves(
    roadmap: Roadmap, agility: Agility, moves: Indices, headway: float, paths: Paths, frees: Floats
) -> None:
    """Add moves to the paths, each as early as it can be. `frees` is when each vertex is free."""
    for move in range(len(moves)):
        vehicle, edge = moves[move, 0], moves[move, 1]
        count = paths.counts[vehicle]
        source = roadmap.starts[vehicle]
        heading = agility.yaws[vehicle]
        if count:
            last = paths.edges[vehicle, count - 1]
            source, heading = roadmap.targets[last], roadmap.headings[last, 1]
        time = arrival(roadmap, paths, vehicle)
        time += turning_time(agility, vehicle, heading, roadmap.headings[edge, 0])
        closers = roadmap.closers[roadmap.closer_offsets[edge] : roadmap.closer_offsets[edge + 1]]
        for vertex in closers:
            time = max(time, frees[vertex])
        for vertex in closers:
            frees[vertex] = time + PASSING * roadmap.seconds[edge]
        frees[source] = max(frees[source], time + headway)
        paths.edges[vehicle, count], paths.departures[vehicle, count] = edge, time
        paths.counts[vehicle] += 1


@lean_kernel
def hold_path(roadmap: Roadmap, holds: Holds, paths: Paths, vehicle: int) -> bool:
    """Write a vehicle's holds. Return whether there was storage for all."""
    vertex, since, stored = roadmap.starts[vehicle], 0.0, True
    for step in range(paths.counts[vehicle]):
        edge, leaves = paths.edges[vehicle, step], paths.departures[vehicle, step]
        stored &= hold(holds, vertex, since, leaves + holds.headway, vehicle)
        vertex = roadmap.targets[edge]
        since = leaves
        passed = leaves + PASSING * roadmap.seconds[edge]
        for entry in range(roadmap.closer_offsets[edge] + 1, roadmap.closer_offsets[edge + 1]):
            stored &= hold(holds, roadmap.closers[entry], leaves, passed, vehicle)
    return stored & hold(holds, vertex, since, math.inf, vehicle)


@lean_kernel
def release_path(roadmap: Roadmap, holds: Holds, paths: Paths, vehicle: int) -> None:
    release(holds, roadmap.starts[vehicle], vehicle)
    for edge in paths.edges[vehicle, : paths.counts[vehicle]]:
        for entry in range(roadmap.closer_offsets[edge], roadmap.closer_offsets[edge + 1]):
            release(holds, roadmap.closers[entry], vehicle)


@inlined_kernel
def hold(holds: Holds, vertex: int, since: float, until: float, vehicle: int) -> bool:
    rows, place = holds.rows, holds.counts[vertex]
    if place == rows.shape[1]:
        return False
    while place > 0 and rows[vertex, place - 1, FROM] > since:
        for column in range(3):
            rows[vertex, place, column] = rows[vertex, place - 1, column]
        place -= 1
    rows[vertex, place, FROM], rows[vertex, place, UNTIL] = since, until
    rows[vertex, place, HOLDER] = vehicle
    holds.counts[vertex] += 1
    return True


@inlined_kernel
def release(holds: Holds, vertex: int, vehicle: int) -> None:
    rows, kept = holds.rows, 0
    for place in range(holds.counts[vertex]):
        if rows[vertex, place, HOLDER] != vehicle:
            for column in range(3 * (kept < place)):
                rows[vertex, kept, column] = rows[vertex, place, column]
            kept += 1
    holds.counts[vertex] = kept
