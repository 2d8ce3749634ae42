"""The two protocols that an MPC is assembled from. Tracks are described in `unicycle.py`."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.mpc.unicycle import FIELDS


class Cost(Protocol):
    """A term of the objective."""

    def value(self, track: Floats) -> float:
        """Return the term's value."""

    def add_derivatives(self, track: Floats, gradient: Floats, curvature: Floats) -> None:
        """Add to the gradient, shaped as the track, and to each sample's Gauss-Newton Hessian."""


@dataclass(frozen=True)
class Pattern:
    """What stays the same about a family's rows as the track changes."""

    widths: Indices  # how many entries of the flattened track each row reads
    columns: Indices  # those entries, row after row
    curved: bool  # false if the rows are linear in the inputs
    # A row that guards a wanted gap may start out broken (see `MpcProblem.relax`). This is its
    # rise for each metre of intrusion; zero marks a row that is never relaxed.
    per_metre: Floats


class Constraints(Protocol):
    """A family of rows, each to be kept at or below zero."""

    @property
    def pattern(self) -> Pattern:
        """The rows' structure."""

    def values(self, track: Floats) -> Floats:
        """Return one value for each row."""

    def slopes(self, track: Floats) -> Floats:
        """Return one derivative for each of `pattern.columns`."""


def track_columns(vehicles: int, steps: int) -> Indices:
    """Return the index that each entry of a track has once it is flattened."""
    return np.arange(vehicles * (steps + 1) * FIELDS).reshape(vehicles, steps + 1, FIELDS)
