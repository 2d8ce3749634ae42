"""Rosenbrock's function on the unit disc, through `scipy.optimize.minimize`."""

import numpy as np
from scipy.optimize import NonlinearConstraint, minimize, rosen, rosen_der

from ssqcqp_ros import ssqcqp

disc = NonlinearConstraint(lambda x: x @ x, -np.inf, 1.0, jac=lambda x: 2 * x)
iterates = []
result = minimize(
    rosen,
    [-0.5, 0.5],
    jac=rosen_der,
    constraints=disc,
    method=ssqcqp,
    callback=iterates.append,
    options={"maxiter": 500},
)

print(result.message)
print(f"x = {result.x.round(4)}, cost {result.fun:.6f}, KKT residual {result.kkt_residual:.0e}")
print(f"{sum(x @ x <= 1 for x in iterates)} of {result.nit} iterates were on the disc")
