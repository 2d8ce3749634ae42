"""The settings of the one solver loop."""

from typing import NamedTuple

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.solver.directions.dual import DualSolver
from ssqcqp_ros.solver.directions.subproblem import DirectionSolver
from ssqcqp_ros.solver.metrics import GaussNewton
from ssqcqp_ros.solver.rows import NearRows, RowRule
from ssqcqp_ros.solver.state import Metric
from ssqcqp_ros.solver.weights import SeenCurvature, WeightRule


class Method(NamedTuple):
    """A variant of SS-QCQP. The defaults are the tuned SS-QCQP-AS."""

    metric: Metric = GaussNewton()
    weights: WeightRule = SeenCurvature()
    rows: RowRule = NearRows()
    directions: DirectionSolver = DualSolver()
    alpha: float = 1.0  # the share of its room that a constraint may give up in one step
    gamma: float = 1e-4  # Armijo's constant
    tolerance: float = 1e-4  # a direction this short, in the metric, ends the run
    # Directions aim this far inside each row, to stay clear of round-off.
    backoff: float | Floats = 1e-8
    clip: bool = True  # trials are moved inside the simple bounds; the paper only backtracks
