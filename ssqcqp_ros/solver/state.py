"""What one iteration hands to the next."""

from typing import NamedTuple, Protocol

import numpy as np

from ssqcqp_ros.compiled import compilable
from ssqcqp_ros.solver.basis import Basis
from ssqcqp_ros.solver.directions.subproblem import Direction, Subproblem, no_direction
from ssqcqp_ros.solver.problem import Model, Point
from ssqcqp_ros.solver.sparse import INDEX, SparseRows
from ssqcqp_ros.solver.status import SolverStatus


class Step(NamedTuple):
    """The record of an iteration."""

    model: Model  # where it began, without the Hessian
    subproblem: Subproblem
    direction: Direction
    full: Point  # the trial at length one, accepted or not
    length: float  # the share of the direction that was taken; zero if none was


class Metric(Protocol):
    """How the length of a step is measured. Immutable: learning gives a new metric."""

    def updated(self, last: Step, model: Model) -> "Metric":
        """Return the metric to use at `model`, which `last` led to."""

    def basis(self, model: Model) -> Basis:
        """Return the change of variables that whitens this metric."""


class State(NamedTuple):
    """An iterate, and what the method has learnt on the way there."""

    point: Point
    metric: Metric
    iteration: int
    last: Step
    status: SolverStatus


@compilable
def no_step(point: Point) -> Step:
    """Return the record of the step before the first. Its arrays are empty."""
    none, nowhere = np.empty(0), np.empty(0, INDEX)
    rows = SparseRows(nowhere, nowhere, none)
    subproblem = Subproblem(Basis(rows, nowhere, none, 0), none, rows, none, none, none > 0)
    return Step(Model(point, none, rows, None), subproblem, no_direction(), point, 0.0)
