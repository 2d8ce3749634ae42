"""The paper's first figure: minimise the height over the unit disc."""

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.solver.flow import integrate, velocity
from ssqcqp_ros.solver.loop import solve
from ssqcqp_ros.solver.problem import Model, Point
from ssqcqp_ros.solver.sparse import SparseRows
from ssqcqp_ros.solver.variants import ACTIVE_GRADIENT, SAFE_GRADIENT, SS_QCQP, moving_balls
from ssqcqp_ros.solver.weights import FixedWeights

# The constraint's gradient is 2-Lipschitz, and the paper advises half of that as the weight.
_LIPSCHITZ = 2.0
QCQP = SS_QCQP._replace(weights=FixedWeights(_LIPSCHITZ / 2))
_START = np.array([0.8, 0.5])
_TIMES = np.linspace(0.0, 6.0, 61)
# The field of the active form jumps at the boundary, where a tighter integration would crawl.
_TOLERANCE = 1e-4


class UnitBall:
    """f(x) = x_2 and g(x) = |x|^2 - 1."""

    curved = np.ones(1, dtype=bool)

    def clip(self, x: Floats) -> Floats:
        return x

    def evaluate(self, x: Floats) -> Point:
        return Point(x, float(x[1]), np.array([x @ x - 1]))

    def linearize(self, point: Point) -> Model:
        return Model(point, np.array([0.0, 1.0]), SparseRows.of(2 * point.x[None]))


def directions() -> dict[str, Floats]:
    """Return each subproblem's directions on two rings of points, as rows (x1, x2, u1, u2)."""
    angles = np.linspace(0, 2 * np.pi, 16, endpoint=False)
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    points = np.vstack([ring, 0.55 * ring[::2]])
    return {
        name: np.array([[*x, *velocity(UnitBall(), x, method)] for x in points])
        for name, method in (("QP", SAFE_GRADIENT), ("QCQP", QCQP))
    }


def paths() -> dict[str, Floats]:
    """Return the three flows and the moving-balls iterates from one start, as rows (x1, x2)."""
    flows = {
        "QCQP flow": QCQP,
        "safe gradient flow": SAFE_GRADIENT,
        "active constraints only": ACTIVE_GRADIENT,
    }
    found = {
        name: integrate(UnitBall(), _START, flow, _TIMES, _TOLERANCE)
        for name, flow in flows.items()
    }
    iterates: list[Floats] = []
    # A linear cost has every Lipschitz constant; this one gives steps short enough to see.
    method = moving_balls(_LIPSCHITZ, _LIPSCHITZ)
    solve(UnitBall(), _START, method, callback=lambda state: iterates.append(state.point.x))
    return found | {"moving balls": np.array(iterates)}
