"""The protocols that an MPC is assembled from. Tracks are described in `track.py`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from ssqcqp_ros.arrays import Floats, Indices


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


class Plant(Protocol):
    """The inputs that may be chosen, and how they lead to a track."""

    @property
    def inputs(self) -> tuple[int, ...]:
        """Their fields in a sample, in rising order."""

    @property
    def shape(self) -> tuple[int, int, int]:
        """(vehicles, steps, inputs)."""

    def roll_out(self, origins: Floats, inputs: Floats) -> Floats:
        """Return the track that begins with the samples `origins`."""

    def sensitivities(self, track: Floats) -> Floats:
        """Return the derivatives of each step's pose by the yaw before it, then by its inputs."""

    def rows(self) -> Sequence[Constraints]:
        """Return the limits as constraints."""

    def clip(self, origins: Floats, inputs: Floats) -> Floats:
        """Return inputs moved inside the limits."""
