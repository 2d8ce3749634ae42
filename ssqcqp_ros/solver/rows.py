"""Rules for which constraints enter the direction subproblem."""

from typing import NamedTuple, Protocol

import numpy as np

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.compiled import compilable, kernel
from ssqcqp_ros.solver.problem import Point
from ssqcqp_ros.solver.state import Step


class Rows(NamedTuple):
    """A choice of constraints."""

    chosen: Mask  # in the subproblem from the outset
    watched: Mask  # the chosen, and those that join them if the direction would cross them

    @kernel
    def limits(self, room: Floats) -> Floats:
        """Return by how much each row may rise: its room, or without end if it is not watched."""
        limits = np.empty(len(room))
        for row in range(len(room)):
            limits[row] = room[row] if self.watched[row] else np.inf
        return limits


class RowRule(Protocol):
    """Chooses the active set, at every iteration."""

    def choose(self, point: Point, last: Step) -> Rows:
        """Return the rows to use at `point`, which `last` led to."""


class AllRows:
    """Every constraint, as in Algorithm 1."""

    def choose(self, point: Point, last: Step) -> Rows:
        every = np.ones(len(point.constraints), dtype=bool)
        return Rows(every, every)


class ActiveRows(NamedTuple):
    """Algorithm 2's set: rows within `delta` of their boundary, and the largest `percent` of all.

    Rows that tie at that percentile are all taken. Only the line search guards the rest.
    """

    delta: float = 0.5
    percent: float = 5.0

    def choose(self, point: Point, last: Step) -> Rows:
        values = point.constraints
        chosen = values >= -self.delta
        if self.percent > 0 and len(values):
            chosen |= values >= np.percentile(values, 100 - self.percent)
        return Rows(chosen, chosen)


class NearRows(NamedTuple):
    """Rows near their boundary or approached by the last direction; the rest are watched.

    Steps in a good metric are long enough to cross rows that looked far away, so none is left out
    for good.
    """

    delta: float = 0.1
    approach: float = 0.3  # a row is approached if the last direction used this share of its room

    @compilable
    def choose(self, point: Point, last: Step) -> Rows:
        return self._near(point.constraints, last.direction.constraint_change)

    @kernel
    def _near(self, values: Floats, changes: Floats) -> Rows:
        rows = Rows(np.empty(len(values), np.bool_), np.empty(len(values), np.bool_))
        for row in range(len(values)):
            approached = row < len(changes) and changes[row] >= -self.approach * values[row]
            rows.chosen[row], rows.watched[row] = approached or values[row] >= -self.delta, True
        return rows
