"""Safe-interval path planning on the roadmap, for one vehicle among the holds of the others."""

import math
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import inlined_kernel, lean_kernel
from ssqcqp_ros.guidance.joint.roadmap.graph import Roadmap
from ssqcqp_ros.guidance.joint.timetable import (
    FROM,
    PASSING,
    UNTIL,
    Agility,
    Holds,
    Paths,
    turning_time,
)
from ssqcqp_ros.guidance.open_list import OpenList, pop, push

_MOST_NODES = 8000
_HEURISTIC_WEIGHT = 2.0  # many quick searches gain more than a few good ones
_TURN_PENALTY = 0.3  # of a turn's time on top, which keeps paths straight where they could wait
# Seconds. Paths follow each other with no time to spare, so without this a vehicle could often not
# find the very path that it has.
_ROUND_OFF = 1e-6
_COST, _ARRIVAL, _DEPARTURE, _CLOSES = range(4)
_VERTEX, _INTERVAL, _EDGE, _PARENT = range(4)


class Nodes(NamedTuple):
    """Storage for searches. A node is a vertex in the interval before one of its holds."""

    times: Floats
    links: Indices
    best: Indices  # (vertices, intervals): a node, which counts only if its links say the same
    open_list: OpenList
    work: Indices  # (1,): expansions so far

    @classmethod
    def among(cls, holds: Holds) -> "Nodes":
        best = np.zeros((len(holds.rows), holds.rows.shape[1] + 1), np.int32)
        times, links = np.zeros((_MOST_NODES, 4)), np.zeros((_MOST_NODES, 4), np.int64)
        return cls(times, links, best, OpenList.empty(_MOST_NODES), np.zeros(1, np.int64))


@lean_kernel
def find_path(
    roadmap: Roadmap,
    agility: Agility,
    holds: Holds,
    nodes: Nodes,
    paths: Paths,
    vehicle: int,
    latest: float,
) -> bool:
    """Write a path that arrives by some time, and can then stay. Return whether one was found."""
    times, links, best, open_list, work = nodes
    rows, to_go, start, used = holds.rows, roadmap.to_go[vehicle], roadmap.starts[vehicle], 1
    earliest, headway = _goal_frees(roadmap, holds, vehicle), holds.headway - _ROUND_OFF
    if earliest > latest:
        return False
    times[0, _CLOSES] = rows[start, 0, FROM] if holds.counts[start] else math.inf
    links[0, _VERTEX], links[0, _INTERVAL], best[start, 0], open_list.size[0] = start, 0, 0, 0
    push(open_list, 0.0, 0)
    while open_list.size[0]:
        node = pop(open_list)
        here = links[node, _VERTEX]
        ready = times[node, _ARRIVAL]
        leaves_by = times[node, _CLOSES] - headway
        if best[here, links[node, _INTERVAL]] != node:
            continue
        if to_go[here] == 0 and leaves_by == math.inf:
            return _write_path(nodes, node, paths, vehicle)
        heading = roadmap.headings[links[node, _EDGE], 1] if node else agility.yaws[vehicle]
        work[0] += 1
        for edge in range(roadmap.edges[here], roadmap.edges[here + 1]):
            there, seconds = roadmap.targets[edge], roadmap.seconds[edge]
            turning = turning_time(agility, vehicle, heading, roadmap.headings[edge, 0])
            leaves, last = ready + turning, min(leaves_by, latest - seconds - to_go[there])
            for interval in range(holds.counts[there] + 1):
                leaves = max(leaves, rows[there, interval - 1, UNTIL] if interval else 0.0)
                if leaves > last or leaves == math.inf:
                    break
                closes = rows[there, interval, FROM] if interval < holds.counts[there] else math.inf
                if leaves + seconds + headway > closes:
                    continue
                leaves = _edge_frees(roadmap, holds, edge, leaves)
                if leaves > min(last, closes - seconds - headway) or leaves == math.inf:
                    continue
                cost = times[node, _COST] + leaves + seconds - ready + _TURN_PENALTY * turning
                old = best[there, interval]
                known = old < used and links[old, _VERTEX] == there
                known = known and links[old, _INTERVAL] == interval
                if (known and times[old, _COST] <= cost + 1e-6) or used == _MOST_NODES:
                    continue
                times[used, _COST], times[used, _ARRIVAL] = cost, leaves + seconds
                times[used, _DEPARTURE], times[used, _CLOSES] = leaves, closes
                links[used, _VERTEX], links[used, _INTERVAL] = there, interval
                links[used, _EDGE], links[used, _PARENT], best[there, interval] = edge, node, used
                idle = max(earliest - leaves - seconds - to_go[there], 0.0)
                push(open_list, cost + idle + _HEURISTIC_WEIGHT * to_go[there], used)
                used += 1
    return False


@lean_kernel
def _goal_frees(roadmap: Roadmap, holds: Holds, vehicle: int) -> float:
    """Return when the first of a vehicle's goal vertices is free for good."""
    earliest = math.inf
    for vertex in range(len(holds.counts)):
        if roadmap.to_go[vehicle, vertex] == 0:
            count = holds.counts[vertex]
            earliest = min(earliest, holds.rows[vertex, count - 1, UNTIL] if count else 0.0)
    return earliest


@inlined_kernel
def _edge_frees(roadmap: Roadmap, holds: Holds, edge: int, time: float) -> float:
    """Return the first departure from some time on that finds the vertices beside an edge free."""
    before, lasts = -math.inf, PASSING * roadmap.seconds[edge] - _ROUND_OFF
    while before < time < math.inf:
        before = time
        for entry in range(roadmap.closer_offsets[edge] + 1, roadmap.closer_offsets[edge + 1]):
            vertex = roadmap.closers[entry]
            for place in range(holds.counts[vertex]):
                if holds.rows[vertex, place, FROM] >= time + lasts:
                    break
                time = max(time, holds.rows[vertex, place, UNTIL])
    return time


@lean_kernel
def _write_path(nodes: Nodes, last: int, paths: Paths, vehicle: int) -> bool:
    count, node = 0, last
    while node:
        count, node = count + 1, nodes.links[node, _PARENT]
    if count > paths.edges.shape[1]:
        return False
    paths.counts[vehicle], node = count, last
    for step in range(count - 1, -1, -1):
        paths.edges[vehicle, step] = nodes.links[node, _EDGE]
        paths.departures[vehicle, step] = nodes.times[node, _DEPARTURE]
        node = nodes.links[node, _PARENT]
    return True
