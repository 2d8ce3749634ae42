"""The closed can of least surface that holds a given volume, as a CasADi problem."""

import casadi

from ssqcqp_ros import solve_casadi

radius, height, volume = (casadi.SX.sym(name) for name in ("radius", "height", "volume"))
problem = {
    "x": casadi.vertcat(radius, height),
    "p": volume,
    "f": 2 * casadi.pi * radius * (radius + height),
    "g": volume - casadi.pi * radius**2 * height,  # at most zero
}
# This start holds too little, so it is restored first.
result = solve_casadi(problem, x0=[1.0, 1.0], p=330.0, lbx=0.0)

print(result.message)
print(f"radius {result.x[0]:.3f} cm, height {result.x[1]:.3f} cm, surface {result.fun:.2f} cm^2")
