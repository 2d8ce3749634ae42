"""The Gauss-Newton metric of an unrolled problem, factored in time linear in the horizon.

The metric is a sum of stage quadratics along the linearised dynamics. Completing the square from
the last stage backward writes it as the sum of `|T_k (du_k - K_k dx_k)|^2`, so those terms are the
whitened step, and the closed-loop dynamics are the recurrence that lifts it.

The state x is the pose. If changes of the inputs have a cost, the last inputs are part of it too.
"""

import math
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.mpc.terms import Curvature
from ssqcqp_ros.mpc.track import FIELDS, YAW, X, Y
from ssqcqp_ros.solver.basis import Basis
from ssqcqp_ros.solver.sparse import INDEX, SparseRows

_POSE = 3  # the state's first entries


class StagedHessian(NamedTuple):
    """A `Hessian`, as the cost's curvature along the linearised dynamics."""

    slopes: Floats  # a plant's `sensitivities`
    curvature: Curvature
    fields: Indices  # of the inputs

    @kernel
    def basis(self, damping: float) -> Basis:
        (vehicles, steps, _, _), inputs, remembers = self.slopes.shape, len(self.fields), False
        for weight in self.curvature.changes.ravel():
            remembers |= weight != 0
        basis = _pattern(vehicles, steps, self.fields, remembers)
        values, size = basis.recurrence.values, _POSE + (1 + remembers) * inputs
        by_step = values.reshape(vehicles, steps, len(values) // (vehicles * steps))
        gains, scratch = basis.gains.reshape(vehicles, steps, inputs), np.empty((4, size, size))
        _factor(self.slopes, self.curvature, self.fields, damping, scratch, by_step, gains)
        return basis


@kernel
def _pattern(vehicles: int, steps: int, fields: Indices, remembers: bool) -> Basis:
    """Return a basis whose values and gains are yet to be written."""
    widths, sources = _sources(fields, remembers)
    starts = np.zeros(vehicles * (steps + 1) * FIELDS + 1, INDEX)
    columns = np.empty(vehicles * steps * len(sources), INDEX)
    free, entry, moved = np.empty(vehicles * steps * len(fields), INDEX), 0, 0
    for sample in range(vehicles * (steps + 1)):
        first, is_given = sample * FIELDS, sample % (steps + 1) == 0
        for index in range(0 if is_given else len(sources)):
            columns[np.uint64(entry + index)] = first + sources[index]
        for field in range(FIELDS):
            entry += 0 if is_given else widths[field]
            starts[first + field + 1] = entry
        for field in fields[: 0 if is_given else len(fields)]:
            free[moved], moved = first + field, moved + 1
    return Basis(SparseRows(starts, columns, np.empty(entry)), free, np.empty(moved), vehicles)


@kernel
def _sources(fields: Indices, remembers: bool) -> tuple[Indices, Indices]:
    """Return on how many entries each field depends, and which, counted from its sample's first."""
    widths, sources, count = np.zeros(FIELDS, np.int64), np.empty(2 * FIELDS**2, np.int64), 0
    for index in range(len(fields) + _POSE):
        is_input, before = index < len(fields), count
        field = fields[index] if is_input else X + index - len(fields)
        for axis in (X, Y, YAW):
            sources[count] = axis - FIELDS
            count += is_input or axis in (field, YAW)
        for other in fields:
            sources[count] = other - FIELDS
            count += is_input and remembers
        for other in fields[:index]:
            sources[count], count = other, count + 1
        widths[field] = count - before
    return widths, sources[:count]


@lean_kernel
def _factor(
    slopes: Floats,
    curvature: Curvature,
    fields: Indices,
    damping: float,
    scratch: Floats,
    values: Floats,
    gains: Floats,
) -> None:
    """Write each step's entries of the recurrence, in the order of `_pattern`, and its gains."""
    vehicles, steps, inputs = gains.shape
    # `form` is the cost to go as a quadratic in (the state before a step, its inputs). Only its
    # lower triangle is kept.
    form, states = scratch[0], scratch.shape[1] - inputs
    for vehicle in range(vehicles):
        form[:] = 0.0
        for step in range(steps - 1, -1, -1):
            stage, out = curvature.samples[vehicle, step + 1], values[vehicle, step]
            _step_back(slopes[vehicle, step], stage, states, scratch)
            for field in range(inputs):
                own = states + field
                form[own, own] += stage[fields[field], fields[field]] + damping
                if states > _POSE:
                    weight = curvature.changes[vehicle, step + 1, fields[field]]
                    last = _POSE + field
                    form[own, own] += weight
                    form[last, last] += weight
                    form[own, last] -= weight
            entry = end = inputs * states + inputs * (inputs - 1) // 2
            for field in range(inputs - 1, -1, -1):
                entry -= states + field
                gains[vehicle, step, field] = _complete_square(form, states + field, out[entry:])
            for axis in range(_POSE):
                if X + axis != YAW:
                    out[end], end = 1.0, end + 1
                for by in range(1 + inputs):
                    out[end + by] = slopes[vehicle, step, axis, by]
                end += 1 + inputs


@lean_kernel
def _step_back(slopes: Floats, stage: Floats, states: int, scratch: Floats) -> None:
    """Add a pose's cost to the form, and write that in what came before the step."""
    form, to_go, moves, product = scratch[0], scratch[1], scratch[2], scratch[3]
    inputs = len(form) - states
    for i in range(states):
        for j in range(i + 1):
            to_go[i, j] = to_go[j, i] = form[i, j] + (stage[X + i, X + j] if i < _POSE else 0.0)
    form[:] = 0.0
    form[0, 0], form[1, 0], form[1, 1] = to_go[0, 0], to_go[1, 0], to_go[1, 1]
    # x and y carry over as they are. `moves` is what the yaw, and then each input, do to the state.
    for by in range(1 + inputs):
        moves[by, 0], moves[by, 1], moves[by, 2] = slopes[0, by], slopes[1, by], slopes[2, by]
        for i in range(states):
            total = to_go[i, _POSE + by - 1] if by and states > _POSE else 0.0
            for k in range(_POSE):
                total += to_go[i, k] * moves[by, k]
            product[by, i] = total
        row = states + by - 1 if by else 2
        form[row, 0], form[row, 1] = product[by, 0], product[by, 1]
        for other in range(by + 1):
            total = product[by, _POSE + other - 1] if other and states > _POSE else 0.0
            for k in range(_POSE):
                total += moves[other, k] * product[by, k]
            form[row, states + other - 1 if other else 2] = total


@lean_kernel
def _complete_square(form: Floats, last: int, feedback: Floats) -> float:
    """Eliminate a quadratic's last variable: write its best feedback, and return its gain."""
    inverse = 1 / form[last, last]
    for i in range(last):
        feedback[i] = -form[last, i] * inverse
        for j in range(i + 1):
            form[i, j] += feedback[i] * form[last, j]
    return math.sqrt(inverse)
