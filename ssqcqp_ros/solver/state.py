"""What one iteration hands to the next."""

from dataclasses import dataclass
from typing import Protocol

from ssqcqp_ros.solver.basis import Basis
from ssqcqp_ros.solver.directions.subproblem import Direction, Subproblem
from ssqcqp_ros.solver.problem import Model, Point


@dataclass(frozen=True)
class Step:
    """The record of an iteration."""

    model: Model  # where it began
    subproblem: Subproblem
    direction: Direction
    full: Point  # the trial at length one, accepted or not
    length: float  # the share of the direction that was taken


class Metric(Protocol):
    """How the length of a step is measured. Immutable: learning gives a new metric."""

    def updated(self, last: Step, model: Model) -> "Metric":
        """Return the metric to use at `model`, which `last` led to."""

    def basis(self, model: Model) -> Basis:
        """Return the change of variables that whitens this metric."""


@dataclass(frozen=True)
class State:
    """A feasible iterate, and what the method has learnt on the way there."""

    point: Point
    metric: Metric
    iteration: int = 0
    last: Step | None = None
