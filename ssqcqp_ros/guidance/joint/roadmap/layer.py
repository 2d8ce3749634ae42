"""The part of a roadmap that serves one kind of vehicle."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices, Mask


class Layer(NamedTuple):
    """A directed graph. Its vertices are poses, whose yaws are NaN for a disc."""

    poses: Floats
    bodies: Floats  # the capsule of a vehicle at each vertex
    may_stay: Mask
    starts: list[int]  # the vertex of each of its vehicles
    goals: list[list[int]]  # for each, the vertices at its goal
    ends: Indices  # (edges, 2), in the order of the first column
    seconds: Floats  # that each edge takes
    headings: Floats  # (edges, 2): in which each is begun and ended; NaN if turning is part of it
    sweeps: Floats  # capsules that hold a vehicle all along the edges, one edge after another
    sweep_counts: Indices
    way: Callable[[int], Floats]  # an edge's poses, from the first to the last


def offsets_of(counts: Indices) -> Indices:
    """Return where each of some lists begins if they lie end to end, and where the last ends."""
    return np.append(0, np.cumsum(counts))
