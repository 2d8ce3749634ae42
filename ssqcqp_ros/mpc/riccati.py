"""The Gauss-Newton metric of an unrolled problem, factored in time linear in the horizon.

The metric is a sum of stage quadratics along the linearised dynamics. Completing the square from
the last stage backward writes it as the sum of `|T_k (du_k - K_k dx_k)|^2`, so those terms are the
whitened step, and the closed-loop dynamics are the recurrence that lifts it.
"""

import math
from functools import lru_cache

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.mpc.track import FIELDS, OMEGA, YAW, V, X, Y
from ssqcqp_ros.solver.basis import Basis
from ssqcqp_ros.solver.sparse import INDEX, SparseRows

_LAST_X, _LAST_Y, _LAST_YAW = X - FIELDS, Y - FIELDS, YAW - FIELDS
# What each field of a sample depends on, counted from that sample's first field.
_DEPENDS_ON = (
    (_LAST_X, _LAST_Y, _LAST_YAW),
    (_LAST_X, _LAST_Y, _LAST_YAW, V),
    (_LAST_X, _LAST_YAW, V, OMEGA),
    (_LAST_Y, _LAST_YAW, V, OMEGA),
    (_LAST_YAW, OMEGA),
)
_ENTRIES = sum(map(len, _DEPENDS_ON))


def riccati_basis(period: float, slopes: Floats, curvature: Floats, damping: float) -> Basis:
    """Factor the metric, given `sensitivities` and the cost's curvature at each sample.

    Of each sample's (FIELDS, FIELDS) curvature, the twist's diagonal and the pose's block are read.
    """
    vehicles, steps = slopes.shape[:2]
    starts, columns, free = _pattern(vehicles, steps)
    values, gains = _factor(period, slopes, curvature, damping)
    return Basis(SparseRows(starts, columns, values.ravel()), free, gains.ravel(), vehicles)


@lru_cache(maxsize=32)
def _pattern(vehicles: int, steps: int) -> tuple[Indices, Indices, Indices]:
    index = np.arange(vehicles * (steps + 1) * FIELDS).reshape(vehicles, steps + 1, FIELDS)
    widths = np.zeros_like(index)
    widths[:, 1:] = [len(sources) for sources in _DEPENDS_ON]
    columns = index[:, 1:, :1] + np.concatenate(_DEPENDS_ON)
    starts = np.concatenate([[0], np.cumsum(widths)])
    free = index[:, 1:, : OMEGA + 1]
    return starts.astype(INDEX), columns.ravel().astype(INDEX), free.ravel().astype(INDEX)


@kernel
def _factor(
    period: float, slopes: Floats, curvature: Floats, damping: float
) -> tuple[Floats, Floats]:
    vehicles, steps = slopes.shape[:2]
    values, gains = np.empty((vehicles, steps, _ENTRIES)), np.empty((vehicles, steps, 2))
    # `form` is the cost to go as a quadratic in (the pose before a step, v, omega).
    to_go, form = np.empty((3, 3)), np.empty((5, 5))
    dynamics, product = np.zeros((3, 5)), np.empty((3, 5))
    dynamics[0, 0] = dynamics[1, 1] = dynamics[2, 2] = 1.0
    dynamics[2, 4] = period
    for vehicle in range(vehicles):
        form[:] = 0.0
        for step in range(steps - 1, -1, -1):
            stage, out = curvature[vehicle, step + 1], values[vehicle, step]
            for i in range(3):
                dynamics[0, 2 + i] = slopes[vehicle, step, 0, i]
                dynamics[1, 2 + i] = slopes[vehicle, step, 1, i]
                for j in range(3):
                    to_go[i, j] = form[max(i, j), min(i, j)] + stage[X + i, X + j]
            _congruence(to_go, dynamics, product, form)
            form[3, 3] += stage[V, V] + damping
            form[4, 4] += stage[OMEGA, OMEGA] + damping
            gains[vehicle, step, OMEGA] = _complete_square(form, 4, out[3:7])
            gains[vehicle, step, V] = _complete_square(form, 3, out[0:3])
            out[7] = out[11] = out[15] = 1.0
            for i in range(3):
                out[8 + i], out[12 + i] = dynamics[0, 2 + i], dynamics[1, 2 + i]
            out[16] = period
    return values, gains


@lean_kernel
def _congruence(to_go: Floats, dynamics: Floats, product: Floats, form: Floats) -> None:
    """Set the lower triangle of `form` to that of `dynamics' @ to_go @ dynamics`."""
    for i in range(3):
        for j in range(5):
            total = 0.0
            for k in range(3):
                total += to_go[i, k] * dynamics[k, j]
            product[i, j] = total
    for i in range(5):
        for j in range(i + 1):
            total = 0.0
            for k in range(3):
                total += dynamics[k, i] * product[k, j]
            form[i, j] = total


@lean_kernel
def _complete_square(form: Floats, last: int, feedback: Floats) -> float:
    """Eliminate a quadratic's last variable: write its best feedback, and return its gain."""
    inverse = 1 / form[last, last]
    for i in range(last):
        feedback[i] = -form[last, i] * inverse
        for j in range(i + 1):
            form[i, j] += feedback[i] * form[last, j]
    return math.sqrt(inverse)
