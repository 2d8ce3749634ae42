"""The methods that the paper states or compares with, each as settings of the one loop."""

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.solver.directions.conic import ClarabelSolver
from ssqcqp_ros.solver.directions.quadratic import OsqpSolver
from ssqcqp_ros.solver.method import Method
from ssqcqp_ros.solver.metrics import Euclidean
from ssqcqp_ros.solver.rows import ActiveRows, AllRows
from ssqcqp_ros.solver.weights import FixedWeights, NonDecreasing

# A row this near its boundary counts as active: in floating point none is ever exactly on it.
_TOUCHING = 1e-6

# Algorithms 1 and 2, with the constants of the paper's experiment.
SS_QCQP = Method(Euclidean(), NonDecreasing(), AllRows(), ClarabelSolver(), backoff=0.0, clip=False)
SS_QCQP_AS = SS_QCQP._replace(rows=ActiveRows())

# Meant for `flow.integrate`. In the loop their directions run along a curved boundary, and stall.
SAFE_GRADIENT = SS_QCQP._replace(weights=FixedWeights(0.0), directions=OsqpSolver())
ACTIVE_GRADIENT = SAFE_GRADIENT._replace(rows=ActiveRows(delta=_TOUCHING, percent=0.0))


def moving_balls(cost_lipschitz: float, constraint_lipschitz: float | Floats) -> Method:
    """The moving-balls step, given Lipschitz constants of the gradients of f and g.

    With true constants every full step is accepted. With smaller ones the line search steps in.
    """
    # The metric is L_f I, so a row's L_i |u|^2 / 2 is this multiple of u'Mu.
    weights = FixedWeights(constraint_lipschitz / (2 * cost_lipschitz))
    return SS_QCQP._replace(metric=Euclidean(cost_lipschitz), weights=weights)
