"""The cost of being inside a wanted gap: weighted squares of the rows that are above zero."""

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import lean_kernel
from ssqcqp_ros.mpc.track import FIELDS
from ssqcqp_ros.solver.sparse import SparseRows


@lean_kernel
def intrusion(values: Floats, weights: Floats) -> float:
    """Return the sum of `weights * max(values, 0)^2`."""
    total = 0.0
    for row in range(len(values)):
        total += weights[row] * max(values[row], 0.0) ** 2
    return total


@lean_kernel
def give_way(
    values: Floats,
    per_metre: Floats,
    slack: float,
    penalty: float,
    allowances: Floats,
    weights: Floats,
) -> None:
    """Write the allowances and the weights of `MpcProblem.relax`."""
    for row in range(len(values)):
        if per_metre[row] > 0:
            allowances[row] = max(values[row] + slack * per_metre[row], 0.0)
            weights[row] = penalty / per_metre[row] ** 2


@lean_kernel
def add_intrusion_derivatives(
    values: Floats, weights: Floats, jacobian: SparseRows, gradient: Floats, curvature: Floats
) -> None:
    """Add to the gradient and to the samples' curvature, both flat.

    The metric has no room for products between samples. A row that reads n samples is bounded
    from above by n times its products within each, which is what is added.
    """
    starts, columns, slopes = jacobian
    for row in range(len(values)):
        if values[row] <= 0 or weights[row] == 0:
            continue
        samples = 1
        for entry in range(starts[row] + 1, starts[row + 1]):
            samples += int(columns[entry] // FIELDS != columns[entry - 1] // FIELDS)
        for entry in range(starts[row], starts[row + 1]):
            pull = 2 * weights[row] * slopes[entry]
            gradient[columns[entry]] += pull * values[row]
            for other in range(starts[row], starts[row + 1]):
                if columns[other] // FIELDS == columns[entry] // FIELDS:
                    field = columns[other] % FIELDS
                    curvature[columns[entry] * FIELDS + field] += samples * pull * slopes[other]
