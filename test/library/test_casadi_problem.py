"""`solve_casadi`, against known optima and IPOPT."""

import casadi
import numpy as np
import pytest

from ssqcqp_ros.library.casadi_problem import solve_casadi


def nearest_on_disc(kind):
    x, p = kind.sym("x", 2), kind.sym("p", 2)
    return {"x": x, "p": p, "f": casadi.sumsqr(x - p), "g": casadi.sumsqr(x) - 1}


@pytest.mark.parametrize("kind", [casadi.SX, casadi.MX])
@pytest.mark.parametrize("start", [0, [5, -5], casadi.DM([0.1, 0.1])])
def test_g_is_at_most_zero_by_default(kind, start):
    result = solve_casadi(nearest_on_disc(kind), start, p=[3, 4])
    assert result.success and result.maxcv == 0
    np.testing.assert_allclose(result.x, [0.6, 0.8], atol=1e-6)


def test_a_lower_limit_alone_leaves_g_open_above():
    result = solve_casadi(nearest_on_disc(casadi.SX), [2, 2], p=[3, 4], lbg=0)
    np.testing.assert_allclose(result.x, [3, 4], atol=1e-6)


def test_the_solution_and_multipliers_are_ipopt_s():
    problem = nearest_on_disc(casadi.SX)
    arguments = {"x0": 0, "p": [3, 4], "lbg": -5, "ubg": 0.5, "ubx": [0.3, np.inf]}
    quiet = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes"}}
    expected = casadi.nlpsol("ipopt", "ipopt", problem, quiet)(**arguments)
    result = solve_casadi(problem, **arguments)
    found = {"x": result.x, "lam_g": -result.multipliers, "lam_x": -result.bound_multipliers}
    for name, values in found.items():
        np.testing.assert_allclose(values, expected[name].full().ravel(), atol=1e-5)


def test_a_matrix_of_variables_without_g_or_p():
    x, target = casadi.MX.sym("x", 2, 3), np.arange(6.0).reshape(2, 3)
    result = solve_casadi({"x": x, "f": casadi.sumsqr(x - target)}, np.zeros((2, 3)))
    np.testing.assert_allclose(result.x, target.ravel(order="F"), atol=1e-6)


@pytest.mark.parametrize(
    "changes, arguments, words",
    [
        ({}, {"p": ()}, "p has 0 values"),
        ({}, {"x0": [0, 0, 0]}, "x0 has 3 values"),
        ({}, {"lbg": 0, "ubg": 0}, "is an equality"),
        ({"h": 1}, {}, "has the keys"),
        ({"x": [1, 2]}, {}, "plain symbols"),
        ({"f": casadi.SX.sym("stray")}, {}, "'f' must be an expression in 'x' and 'p'"),
        ({"g": casadi.MX.sym("other")}, {}, "'g' must be an expression in 'x' and 'p'"),
    ],
)
def test_bad_input_is_named(changes, arguments, words):
    with pytest.raises(ValueError, match=words):
        solve_casadi(nearest_on_disc(casadi.SX) | changes, **{"x0": 0, "p": [3, 4]} | arguments)
