"""`ssqcqp` as a user of `scipy.optimize.minimize` meets it."""

import itertools
import math
import time

import numpy as np
import pytest
import scipy.sparse
from scipy.optimize import (
    Bounds,
    LinearConstraint,
    NonlinearConstraint,
    OptimizeWarning,
    minimize,
    rosen,
    rosen_der,
)

from ssqcqp_ros.library.scipy_method import ssqcqp

from support.problems import Wavy

DISC = {"type": "ineq", "fun": lambda x: 1 - x @ x, "jac": lambda x: -2 * x}
ROSEN_ON_DISC = [0.7864151542, 0.6176983125]


def solve(fun, x0, **arguments):
    return minimize(fun, x0, method=ssqcqp, **arguments)


def distance(x):
    return (x[0] - 2) ** 2 + (x[1] - 1) ** 2


def assert_solved(result, expected, tolerance=1e-5):
    assert result.success and result.status == 0, result.message
    assert result.maxcv == 0
    np.testing.assert_allclose(result.x, expected, rtol=tolerance, atol=tolerance)


@pytest.mark.parametrize(
    "constraints",
    [
        {"type": "ineq", "fun": lambda x: 1 - x[0] - x[1]},
        [
            {
                "type": "ineq",
                "fun": lambda x, a: [a - x.sum()],
                "jac": lambda x, a: [-1, -1],
                "args": (1,),
            }
        ],
        LinearConstraint([1, 1], ub=1),
        LinearConstraint([[1, 1], [1, -1], [0, 1]], [-5, -5, -np.inf], [1, 5, np.inf]),
        (LinearConstraint(scipy.sparse.csr_matrix([[-1, -1]]), lb=-1),),
        NonlinearConstraint(np.sum, -1, 1),
        NonlinearConstraint(np.sum, -np.inf, 1, jac="3-point"),
        NonlinearConstraint(np.sum, -1, 1, jac=lambda x: scipy.sparse.coo_array(np.ones((1, 2)))),
        [DISC | {"fun": lambda x: 9 - x @ x}, LinearConstraint([[1, 1], [2, 2]], ub=[1, 2])],
    ],
)
@pytest.mark.parametrize("start", [[0, 0], [0.5, 0.5], [4, 4]])
def test_every_form_of_constraint_from_inside_on_and_outside(constraints, start):
    result = solve(distance, start, constraints=constraints)
    assert_solved(result, [1, 0])
    assert result.restored == (start == [4, 4])


@pytest.mark.parametrize(
    "bounds",
    [
        [(None, 0.5), (-1, 0.5)],
        np.array([[-np.inf, 0.5], [0, 0.5]]),
        Bounds(ub=0.5),
        Bounds([0, 0], [0.5, 0.5], keep_feasible=True),
        [(0.5, 0.5), (0, 0.5)],
        Bounds(0.5, 0.5),
    ],
)
def test_every_form_of_bounds_with_differences_that_stay_inside(bounds):
    def commanded(x):
        assert x.max() <= 0.5
        return distance(x)

    assert_solved(solve(commanded, [0, 9], bounds=bounds), [0.5, 0.5], 1e-12)


def test_args_and_a_function_that_also_returns_its_gradient():
    def both(x, centre):
        return ((x - centre) ** 2).sum(), 2 * (x - centre)

    result = solve(both, [0, 0], args=(np.array([3, 4]),), jac=True, constraints=DISC)
    assert_solved(result, [0.6, 0.8])
    assert result.nfev >= result.njev >= result.nit > 0


@pytest.mark.parametrize("jac", [rosen_der, None])
@pytest.mark.parametrize("constraints", [(), None])
def test_no_constraints(jac, constraints):
    assert_solved(solve(rosen, [-1.2, 1, 0.5], jac=jac, constraints=constraints), 1.0)


def test_multipliers_balance_the_gradient():
    centre = np.array([3.0, -3.0, 2.0, 5.0])
    result = solve(
        lambda x: ((x - centre) ** 2).sum() / 2,
        np.zeros(4),
        jac=lambda x: x - centre,
        bounds=[(None, None), (None, None), (0, 1), (0, 0)],
        constraints=LinearConstraint(np.eye(4)[:3], [-1, -1, -9], [2, 1, 9]),
    )
    assert_solved(result, [2, -1, 1, 0])
    np.testing.assert_allclose(result.multipliers, [-1, 2, 0], atol=1e-6)
    np.testing.assert_allclose(result.bound_multipliers, [0, 0, -1, -5], atol=1e-6)
    assert result.kkt_residual < 1e-6


@pytest.mark.parametrize("cost_scale, row_scale", list(itertools.product([1e-9, 1, 1e9], repeat=2)))
@pytest.mark.parametrize("sizes", [(1, 1), (1e-4, 1e4), (1e6, 1e6)])
def test_scaling_does_not_change_the_answer(cost_scale, row_scale, sizes):
    result = solve(
        lambda x: cost_scale * rosen(x / sizes),
        np.array([0.1, -0.2]) * sizes,
        jac=lambda x: cost_scale * rosen_der(x / sizes) / sizes,
        constraints={"type": "ineq", "fun": lambda x: row_scale * DISC["fun"](x / sizes)},
    )
    assert result.success
    np.testing.assert_allclose(result.x / sizes, ROSEN_ON_DISC, atol=1e-5)


@pytest.mark.parametrize("seed", range(15))
def test_random_problems_stay_feasible_and_end_where_slsqp_gains_nothing(seed):
    problem, iterates = Wavy(seed), []
    rows = NonlinearConstraint(problem.rows, -np.inf, 0, jac=problem.jacobian)
    arguments = {"jac": problem.gradient, "constraints": rows}
    result = solve(problem.cost, problem.start, callback=iterates.append, **arguments)
    assert result.success and len(iterates) == result.nit
    assert max(problem.rows(x).max() for x in iterates) <= 0
    assert (np.diff([problem.cost(x) for x in iterates]) < 0).all()
    assert minimize(problem.cost, result.x, method="SLSQP", **arguments).fun > result.fun - 1e-5


def test_a_solution_given_as_the_start_is_a_success():
    for arguments in ({}, {"constraints": DISC}):
        first = solve(rosen, [0, 0], **arguments)
        assert_solved(solve(rosen, first.x, **arguments), first.x)


def test_many_variables_with_a_sparse_jacobian():
    size = 1500
    centre, first = np.linspace(0, 1, size), scipy.sparse.eye(20, size, format="csr")
    result = solve(
        lambda x: (1 + centre) @ (x - centre) ** 2,
        np.ones(size),
        jac=lambda x: 2 * (1 + centre) * (x - centre),
        constraints=LinearConstraint(first, lb=0.5),
    )
    assert_solved(result, np.where(np.arange(size) < 20, 0.5, centre))


def test_a_region_of_nan_is_stepped_around():
    assert_solved(solve(lambda x: 10 * x[0] - np.log(x[0]), [5.0]), [0.1])
    root = {"type": "ineq", "fun": lambda x: np.sqrt(x[0]) - 0.1}
    for start in (4.0, -0.5):
        assert_solved(solve(np.sum, [start], constraints=root), [0.01])


def test_the_cost_is_only_evaluated_at_feasible_points():
    result = solve(
        lambda x: x[0] - math.sqrt(x[0] - 1),
        [-3.0],
        jac=lambda x: 1 - 0.5 / math.sqrt(x[0] - 1),
        constraints=LinearConstraint([1], lb=1),
    )
    assert_solved(result, [1.25])


def test_a_start_on_a_bound_where_the_cost_or_its_slope_is_not_finite():
    assert_solved(solve(lambda x: x @ np.log(x), [0, 0], bounds=Bounds(0, 1)), 1 / math.e)
    result = solve(
        lambda x: x - np.sqrt(x), [0], jac=lambda x: 1 - 0.5 / np.sqrt(x), bounds=[(0, 9)]
    )
    assert_solved(result, [0.25])


def test_restoration_leaves_a_start_where_the_violation_has_no_slope():
    outside = NonlinearConstraint(lambda x: x @ x, 9, np.inf, jac=lambda x: 2 * x)
    assert_solved(solve(distance, [0, 0], constraints=outside), np.array([2, 1]) * 3 / 5**0.5)


def test_a_failed_restoration_says_so():
    result = solve(distance, [0, 0], constraints=[DISC, LinearConstraint([1, 0], lb=2)])
    assert not result.success and not result.restored
    assert "restoration failed" in result.message
    assert result.maxcv == pytest.approx(max(result.x @ result.x - 1, 2 - result.x[0]))


@pytest.mark.parametrize(
    "arguments", [{"fun": np.sum}, {"fun": rosen, "jac": lambda x: -rosen_der(x)}]
)
def test_an_unbounded_cost_or_a_wrong_gradient_is_no_success(arguments):
    assert not solve(x0=[0.0, 0.5], **arguments).success


def test_each_kind_of_callback_can_stop_the_run():
    seen = []

    def plain(x):
        seen.append(x)
        raise StopIteration

    def keyword(intermediate_result):
        assert intermediate_result.fun == rosen(intermediate_result.x)
        plain(intermediate_result.x)

    def with_state(x, state):
        seen.append(x)
        return state.nit == 1

    for callback in (plain, keyword, with_state):
        result = solve(rosen, [0, 0], constraints=DISC, callback=callback)
        assert (result.nit, result.success, result.maxcv) == (1, False, 0)
        assert "callback" in result.message
        np.testing.assert_array_equal(result.x, seen.pop())


def test_functions_that_write_into_their_argument_do_no_harm():
    def spoiling(x):
        cost, x[:] = rosen(x), np.nan
        return cost

    assert_solved(solve(spoiling, [0, 0], constraints=DISC, callback=spoiling), ROSEN_ON_DISC)


@pytest.mark.parametrize("count", [0, 1, 5])
def test_maxiter(count):
    result = solve(rosen, [0, 0], constraints=DISC, options={"maxiter": count})
    assert (result.nit, result.success, result.maxcv) == (count, False, 0)
    assert "iteration limit" in result.message


def test_time_limit(monkeypatch):
    # Far ahead of the real clock, which compiled code goes on reading.
    monkeypatch.setattr(time, "perf_counter", itertools.count(time.perf_counter() + 1e6).__next__)
    result = solve(rosen, [0, 0], constraints=DISC, options={"time_limit": 30})
    assert "time limit" in result.message
    assert result.maxcv == 0 and result.fun < rosen([0, 0]) and not result.success


def test_a_looser_tol_stops_sooner():
    loose, tight = (solve(rosen, [-1.2, 1], jac=rosen_der, tol=tol) for tol in (1e-2, 1e-9))
    assert loose.success and tight.success
    assert loose.nit < tight.nit and tight.fun < 1e-15


def test_unknown_options_warn_and_disp_prints(capsys):
    with pytest.warns(OptimizeWarning, match="Unknown solver options: ftol"):
        result = solve(distance, [0, 0], options={"ftol": 1e-3, "disp": True})
    assert result.message in capsys.readouterr().out


@pytest.mark.parametrize(
    "arguments, words",
    [
        ({"constraints": {"type": "eq", "fun": np.sum}}, "constraint 0 is an equality.*interior"),
        ({"constraints": LinearConstraint(np.eye(2), [0, 1], 1)}, "entry 1 .* is an equality"),
        ({"constraints": NonlinearConstraint(np.sum, 1, 0)}, "no number lies between"),
        ({"constraints": NonlinearConstraint(np.sum, [0, 0], 1)}, "2 limits for 1 values"),
        ({"constraints": LinearConstraint([1, 1, 1], ub=1)}, "3 columns"),
        ({"constraints": {"fun": np.sum}}, "must be 'ineq'"),
        ({"constraints": {"type": "ineq"}}, "must be a function"),
        ({"constraints": [np.sum]}, "give a dict"),
        ({"constraints": DISC | {"jac": lambda x: np.eye(2)}}, r"shape \(2, 2\)"),
        ({"bounds": [(0, 1)] * 3}, "3 limits for 2 values"),
        ({"bounds": [(0, np.nan)] * 2}, "no number lies between"),
        ({"bounds": (0, 1)}, "pair for each variable"),
        ({"x0": [np.nan, 0]}, "finite"),
        ({"fun": lambda x: x}, "must return one"),
        ({"fun": lambda x: None}, "returned None"),
        ({"options": {"time_limit": -1}}, "time_limit is -1"),
        ({"options": {"maxiter": "9"}}, "maxiter is '9'"),
    ],
)
def test_bad_input_is_named(arguments, words):
    with pytest.raises(ValueError, match=words):
        solve(**{"fun": distance, "x0": [0, 0]} | arguments)


@pytest.mark.parametrize("args", [np.array([1.0, 2.0]), [1, 2], range(1, 3)])
def test_a_constraint_s_args_are_unpacked_as_scipy_unpacks_them(args):
    line = {"type": "ineq", "fun": lambda x, a, b: a - b * x[0], "jac": lambda x, a, b: [-b]}
    problem = {"fun": lambda x: (x[0] - 3) ** 2, "x0": [0], "constraints": line | {"args": args}}
    ours, theirs = (minimize(**problem, method=method).x for method in (ssqcqp, "SLSQP"))
    assert ours == pytest.approx(theirs, abs=1e-5)


def test_an_array_of_args_that_fits_only_whole_is_passed_whole():
    line = {"type": "ineq", "fun": lambda x, a: a[0] - a[1] * x[0], "args": np.array([1.0, 2.0])}
    result = minimize(lambda x: (x[0] - 3) ** 2, [0], method=ssqcqp, constraints=line)
    assert result.x == pytest.approx([0.5], abs=1e-5)
