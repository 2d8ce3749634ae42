"""The Gauss-Newton metric of an unrolled problem, factored in time linear in the horizon.

The metric is a sum of stage quadratics along the linearised dynamics. Completing the square from
the last stage backward writes it as the sum of `|T_k (du_k - K_k dx_k)|^2`, so those terms are the
whitened step, and the closed-loop dynamics are the recurrence that lifts it.

The state x is the pose. If changes of the inputs have a cost, the last inputs are part of it too.
"""

import math
from functools import lru_cache

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import lean_kernel
from ssqcqp_ros.mpc.terms import Curvature
from ssqcqp_ros.mpc.track import FIELDS, YAW, X, Y, track_columns
from ssqcqp_ros.solver.basis import Basis
from ssqcqp_ros.solver.sparse import INDEX, SparseRows

_POSE = 3  # the state's first entries


def riccati_basis(
    slopes: Floats, curvature: Curvature, inputs: tuple[int, ...], damping: float
) -> Basis:
    """Factor the metric, given a plant's `sensitivities` and the cost's curvature."""
    (vehicles, steps), remembers = slopes.shape[:2], bool(curvature.changes.any())
    starts, columns, free = _pattern(vehicles, steps, inputs, remembers)
    values = np.empty((vehicles, steps, len(columns) // (vehicles * steps)))
    gains, size = np.empty((vehicles, steps, len(inputs))), _POSE + (1 + remembers) * len(inputs)
    _factor(slopes, curvature, np.array(inputs), damping, np.empty((4, size, size)), values, gains)
    return Basis(SparseRows(starts, columns, values.ravel()), free, gains.ravel(), vehicles)


@lru_cache(maxsize=64)
def _pattern(
    vehicles: int, steps: int, inputs: tuple[int, ...], remembers: bool
) -> tuple[Indices, Indices, Indices]:
    # What each field of a sample depends on, counted from that sample's first field.
    state = [field - FIELDS for field in (X, Y, YAW, *inputs * remembers)]
    sources = [[*state, *inputs[: inputs.index(f)]] if f in inputs else [] for f in range(X)]
    sources += [[axis - FIELDS, YAW - FIELDS, *inputs] for axis in (X, Y)]
    sources += [[YAW - FIELDS, *inputs]]
    index = track_columns(vehicles, steps)
    widths = np.zeros_like(index)
    widths[:, 1:] = [len(fields) for fields in sources]
    columns = index[:, 1:, :1] + [field for fields in sources for field in fields]
    starts, free = np.concatenate([[0], np.cumsum(widths)]), index[:, 1:].take(inputs, 2)
    return starts.astype(INDEX), columns.ravel().astype(INDEX), free.ravel().astype(INDEX)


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
