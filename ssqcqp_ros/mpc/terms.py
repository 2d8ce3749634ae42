"""The protocols that an MPC is assembled from. Tracks are described in `track.py`.

Each part is a named tuple whose methods are kernels, so that a whole problem compiles.
"""

from typing import NamedTuple, Protocol

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices, Mask
from ssqcqp_ros.compiled import kernel
from ssqcqp_ros.solver.sparse import INDEX


class Curvature(NamedTuple):
    """A Gauss-Newton Hessian, in the parts that the metric has room for."""

    # (vehicles, samples, FIELDS, FIELDS). The inputs' diagonal and the pose's block are read.
    samples: Floats
    changes: Floats  # (vehicles, samples, CONTROLS): in a control less that of the sample before


class Cost(Protocol):
    """A term of the objective."""

    def value(self, track: Floats) -> float:
        """Return the term's value."""

    def add_derivatives(self, track: Floats, gradient: Floats, curvature: Curvature) -> None:
        """Add to the gradient, shaped as the track, and to the curvature."""


class Pattern(NamedTuple):
    """What stays the same about some rows as the track changes. Arrays have an entry for each."""

    starts: Indices  # and one more: where its entries of `columns` begin
    columns: Indices  # the entries of the flattened track that the rows read
    curved: Mask  # false if it is linear in the inputs
    # A row that guards a wanted gap may start out broken (see `MpcProblem.relax`). This is its
    # rise for each metre of intrusion; zero marks a row that is never relaxed.
    per_metre: Floats


@kernel
def even_pattern(rows: int, width: int, curved: bool, per_metre: float) -> Pattern:
    """Return a pattern whose rows all have one width, and whose columns are yet to be written."""
    starts, columns = np.empty(rows + 1, INDEX), np.empty(rows * width, INDEX)
    pattern = Pattern(starts, columns, np.empty(rows, np.bool_), np.empty(rows))
    starts[0] = 0
    for row in range(rows):
        starts[row + 1] = (row + 1) * width
        pattern.curved[row], pattern.per_metre[row] = curved, per_metre
    return pattern


class Constraints(Protocol):
    """A family of rows, each to be kept at or below zero."""

    def pattern(self, vehicles: int, samples: int) -> Pattern:
        """Return the rows' structure, for tracks of some size."""

    def measure(self, track: Floats, values: Floats, slopes: Floats) -> None:
        """Write each row's value and, unless `slopes` is empty, a derivative for each column."""


class Plant(Protocol):
    """The inputs that may be chosen, and how they lead to a track. Flat inputs go by vehicle."""

    def fields(self) -> Indices:
        """Return the inputs' fields in a sample, in rising order."""

    def roll_out(self, origins: Floats, inputs: Floats) -> Floats:
        """Return the track that begins with the samples `origins`."""

    def inputs_of(self, track: Floats) -> Floats:
        """Return the inputs that lead to a track."""

    def sensitivities(self, track: Floats) -> Floats:
        """Return the derivatives of each step's pose by the yaw before it, then by its inputs."""

    def clip(self, origins: Floats, inputs: Floats) -> Floats:
        """Return inputs moved inside the limits."""
