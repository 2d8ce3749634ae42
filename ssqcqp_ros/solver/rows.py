"""Rules for which constraints enter the direction subproblem."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from ssqcqp_ros.arrays import Mask
from ssqcqp_ros.solver.problem import Point
from ssqcqp_ros.solver.state import Step


class Rows(NamedTuple):
    """A choice of constraints."""

    chosen: Mask  # in the subproblem from the outset
    watched: Mask  # the chosen, and those that join them if the direction would cross them


class RowRule(Protocol):
    """Chooses the active set, at every iteration."""

    def choose(self, point: Point, last: Step | None) -> Rows:
        """Return the rows to use at `point`, which `last` led to."""


@dataclass(frozen=True)
class AllRows:
    """Every constraint, as in Algorithm 1."""

    def choose(self, point: Point, last: Step | None) -> Rows:
        every = np.ones(len(point.constraints), dtype=bool)
        return Rows(every, every)


@dataclass(frozen=True)
class ActiveRows:
    """Algorithm 2's set: rows within `delta` of their boundary, and the largest `percent` of all.

    Rows that tie at that percentile are all taken. Only the line search guards the rest.
    """

    delta: float = 0.5
    percent: float = 5.0

    def choose(self, point: Point, last: Step | None) -> Rows:
        values = point.constraints
        chosen = values >= -self.delta
        if self.percent > 0 and len(values):
            chosen |= values >= np.percentile(values, 100 - self.percent)
        return Rows(chosen, chosen)


@dataclass(frozen=True)
class NearRows:
    """Rows near their boundary or approached by the last direction; the rest are watched.

    Steps in a good metric are long enough to cross rows that looked far away, so none is left out
    for good.
    """

    delta: float = 0.1
    approach: float = 0.3  # a row is approached if the last direction used this share of its room

    def choose(self, point: Point, last: Step | None) -> Rows:
        chosen = point.constraints >= -self.delta
        if last is not None:
            chosen |= last.direction.constraint_change >= -self.approach * point.constraints
        return Rows(chosen, np.ones(len(chosen), dtype=bool))
