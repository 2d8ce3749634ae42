"""The direction from Mehrotra's interior-point method, whose cost ignores how many rows bind.

Whitened, the subproblem is `min |z + c|^2 / 2` subject to `Az + w |z|^2 + slack = b`. Here c and
the rows are scaled to about unit length, so that the tolerances are plain numbers.
"""

import math
import time
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.solver.basis import lift, whiten
from ssqcqp_ros.solver.directions import sweep
from ssqcqp_ros.solver.directions.subproblem import Direction, Subproblem
from ssqcqp_ros.solver.sparse import SparseRows, dot, multiply

_MOST_ITERATIONS = 60
# The solution breaks no row by more than the first share of |z|, and the last step moved it by
# less than the second.
_ROW_ACCURACY, _STEP_ACCURACY = 1e-10, 1e-6
# Each step treats a row as a spring no stiffer than this, or round-off would swamp the sweep.
_STIFFEST = 1e11
_TO_BOUNDARY = 0.995  # the share of the way to a zero slack or multiplier that a step may go
_FIRST_SLACK = 1e-2  # on top of each limit, so that the start is not on a boundary
_PROBES = 4  # random steps, from which the length of each whitened row is estimated


class _Iterate(NamedTuple):
    """A point of the method, or a change of one."""

    z: Floats
    slack: Floats
    multipliers: Floats


class InteriorSolver:
    """For long horizons. Each iteration is one `sweep`, so it is slow where the band is wide."""

    def solve(self, subproblem: Subproblem, guess: Direction, deadline: float) -> Direction | None:
        if not math.isfinite(subproblem.gradient.sum() + subproblem.jacobian.values.sum()):
            return None
        scaled = _Scaled(subproblem)
        point = scaled.start()
        for _ in range(_MOST_ITERATIONS):
            if time.perf_counter() >= deadline:
                break
            newton = _Newton(scaled, point)
            change = newton.predict_and_correct()
            length = min(1.0, _TO_BOUNDARY * _reach(point, change))
            point = _moved(point, change, length)
            size = math.sqrt(dot(point.z, point.z))
            if (
                math.sqrt(dot(change.z, change.z)) <= _STEP_ACCURACY * size
                and scaled.excess(point.z).max(initial=0.0) <= _ROW_ACCURACY * size
            ):
                return scaled.direction(point)
        return None


class _Scaled:
    """The rows that have a limit, and c, each divided by its length."""

    def __init__(self, subproblem: Subproblem) -> None:
        self._subproblem, basis = subproblem, subproblem.basis
        gradient = whiten(basis, subproblem.gradient)
        self._unit = math.sqrt(dot(gradient, gradient)) or 1.0
        probes = np.random.default_rng(0).normal(size=(_PROBES, len(gradient)))
        changes = [multiply(subproblem.jacobian, lift(basis, probe)) for probe in probes]
        limited = np.isfinite(subproblem.limits)
        limits = np.where(limited, subproblem.limits, 0.0)
        norms = np.sqrt(np.mean(np.square(changes), axis=0) + 4 * subproblem.weights * limits)
        self._rows = np.flatnonzero(limited & (norms > 0))
        self._norms = norms[self._rows]
        rows = subproblem.jacobian.to_scipy(len(subproblem.gradient))[self._rows]
        rows.data /= self._norms.repeat(np.diff(rows.indptr))
        self._jacobian, self._transposed = SparseRows.of(rows), SparseRows.of(rows.T)
        self.band = sweep.Band.of(basis, self._jacobian)
        self.gradient = gradient / self._unit
        self.weights = subproblem.weights[self._rows] * self._unit / self._norms
        self.limits = limits[self._rows] / (self._unit * self._norms)

    def start(self) -> _Iterate:
        slack = self.limits + _FIRST_SLACK
        return _Iterate(np.zeros_like(self.gradient), slack, _FIRST_SLACK**2 / slack)

    def excess(self, z: Floats) -> Floats:
        change = multiply(self._jacobian, lift(self._subproblem.basis, z))
        return change + self.weights * dot(z, z) - self.limits

    def pull(self, multipliers: Floats) -> Floats:
        """Return `A' multipliers`."""
        return whiten(self._subproblem.basis, multiply(self._transposed, multipliers))

    def direction(self, point: _Iterate) -> Direction:
        binding = np.where(point.multipliers > point.slack, point.multipliers, 0.0)
        multipliers = np.zeros(len(self._subproblem.limits))
        multipliers[self._rows] = binding * self._unit / self._norms
        return self._subproblem.direction(self._unit * point.z, multipliers)


class _Newton:
    """The optimality conditions, linearised at a point.

    Their matrix is `sigma I + (A + 2wz')' D (A + 2wz')`. The sweep factors it without the terms in
    w, which have rank two and are put back by two more solves.
    """

    def __init__(self, scaled: _Scaled, point: _Iterate) -> None:
        self._scaled, self._point = scaled, point
        (z, slack, multipliers), weights = point, scaled.weights
        sigma = 1 + 2 * dot(weights, multipliers)
        self._stationarity = sigma * z + scaled.gradient + scaled.pull(multipliers)
        self._infeasibility = scaled.excess(z) + slack
        self._stiffness = 1 / (slack / multipliers + 1 / _STIFFEST)
        self._factor = sweep.factorize(scaled.band, sigma, self._stiffness)
        # `tilt` is the step that best makes up for a rise of |z|^2, and `unmet` what that leaves.
        self._tilt, met = self._solve(np.zeros_like(z), self._stiffness * weights)
        self._unmet = weights - met
        self._outward, self._outward_rows = self._solve(2 * z, np.zeros_like(slack))
        resistance = dot(self._stiffness, self._unmet**2) + sigma * dot(self._tilt, self._tilt)
        coupling = 1 + 2 * dot(self._tilt, z)
        self._border = np.array([[coupling, -resistance], [2 * dot(z, self._outward), coupling]])

    def predict_and_correct(self) -> _Iterate:
        """Aim for the solution; then for the central path, as far along it as that aim got."""
        point = self._point
        products = point.slack * point.multipliers
        aim = self._change(self._infeasibility, products)
        if not len(products):
            return aim
        length = min(1.0, _reach(point, aim))
        reached = _moved(point, aim, length)
        centre = products.mean() * (dot(reached.slack, reached.multipliers) / products.sum()) ** 3
        bend = self._scaled.weights * dot(aim.z, aim.z)
        products += length * aim.slack * aim.multipliers - centre
        return self._change(self._infeasibility + length**2 * bend, products)

    def _change(self, infeasibility: Floats, products: Floats) -> _Iterate:
        """Return the change that takes these residuals, and that of stationarity, to zero."""
        z, slack, multipliers = self._point
        wanted = infeasibility - products / multipliers
        forces = self._stiffness * wanted
        step, rows = self._solve(-self._stationarity, -forces)
        sides = dot(self._unmet, forces) - dot(self._tilt, self._stationarity), 2 * dot(z, step)
        shrink, rise = np.linalg.solve(self._border, sides)
        rows += rise * self._unmet - shrink * self._outward_rows
        change = self._stiffness * (rows + wanted)
        return _Iterate(
            step - shrink * self._outward - rise * self._tilt,
            -(products + slack * change) / multipliers,
            change,
        )

    def _solve(self, direct: Floats, by_row: Floats) -> tuple[Floats, Floats]:
        """Return the sweep's solution x, and Ax."""
        x, lifted = sweep.solve(self._scaled.band, self._factor, direct, by_row)
        return x, multiply(self._scaled.band.jacobian, lifted)


def _reach(point: _Iterate, change: _Iterate) -> float:
    """Return the multiple of a change at which a slack or a multiplier reaches zero."""
    rates = change.slack / point.slack, change.multipliers / point.multipliers
    return -1 / float(min(rate.min(initial=-1e-9) for rate in rates))


def _moved(point: _Iterate, change: _Iterate, length: float) -> _Iterate:
    return _Iterate(*(old + length * step for old, step in zip(point, change, strict=True)))
