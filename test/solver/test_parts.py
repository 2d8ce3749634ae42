"""The exchangeable parts, each against its formula."""

import itertools

import numpy as np
import pytest

from ssqcqp_ros.solver.basis import Basis
from ssqcqp_ros.solver.loop import solve
from ssqcqp_ros.solver.method import Method
from ssqcqp_ros.solver.problem import Point
from ssqcqp_ros.solver.quasi_newton import DampedBfgs, Spectral
from ssqcqp_ros.solver.rows import ActiveRows
from ssqcqp_ros.solver.variants import SS_QCQP

from support.problems import Wavy, lifting_matrix, random_basis


def states_of(problem, method, iterations):
    states = []
    solve(problem, problem.start, method, iterations=iterations, callback=states.append)
    assert len(states) == iterations + 1
    return states


def test_a_dense_basis_whitens_its_metric():
    metric = Wavy(0).hessian
    lifting = lifting_matrix(Basis.of(metric))
    np.testing.assert_allclose(lifting.T @ metric @ lifting, np.eye(len(metric)), atol=1e-12)


def test_an_unweighted_basis_keeps_the_lifting():
    basis = random_basis(np.random.default_rng(0), blocks=2, length=4)
    lifting = lifting_matrix(basis)
    expected = lifting @ np.linalg.inv(lifting[basis.free])
    np.testing.assert_allclose(lifting_matrix(basis.unweighted()), expected, atol=1e-12)


def test_the_paper_s_weights_follow_its_formula():
    problem, expected = Wavy(4), 1e-3
    for before, after in itertools.pairwise(states_of(problem, SS_QCQP, 6)):
        np.testing.assert_allclose(after.last.subproblem.weights, expected)
        old, new = before.point.x, after.point.x
        change = np.linalg.norm(problem.jacobian(new) - problem.jacobian(old), axis=1)
        expected = np.maximum(expected, change / (2 * np.linalg.norm(new - old)))


@pytest.mark.parametrize(
    "values, percent, expected",
    [
        ([-0.1, -0.5, -0.6, -9], 0, [0, 1]),
        ([-4, -1, -3, -2], 25, [1]),
        ([-2, -1, -1, -1], 5, [1, 2, 3]),
        ([], 5, []),
    ],
)
def test_the_active_set_is_the_near_rows_and_the_top_share_with_ties(values, percent, expected):
    point = Point(np.zeros(1), 0.0, np.array(values, dtype=float))
    rows = ActiveRows(0.5, percent).choose(point, None)
    assert np.flatnonzero(rows.chosen).tolist() == np.flatnonzero(rows.watched).tolist() == expected


def unconstrained(ripple):
    problem = Wavy(0, ripple)
    problem.room += 1e9
    return problem


def test_bfgs_and_the_spectral_metric_match_the_curvature_of_the_last_step():
    problem = unconstrained(ripple=0.0)
    ones = np.ones(len(problem.start))
    _, first, second = states_of(problem, Method(DampedBfgs.of(np.diag(ones))), 2)
    step = first.point.x
    np.testing.assert_allclose(second.metric.matrix @ step, problem.hessian @ step)
    spectral = states_of(problem, Method(Spectral(ones)), 2)[-1].metric
    np.testing.assert_allclose(spectral.diagonal, step @ problem.hessian @ step / (step @ step))


def test_bfgs_stays_positive_definite_where_the_cost_is_concave():
    problem = unconstrained(ripple=0.0)
    problem.hessian *= -1
    metric = DampedBfgs.of(1e3 * np.eye(len(problem.start)))
    for state in states_of(problem, Method(metric), 4)[2:]:
        assert 0 < np.linalg.eigvalsh(state.metric.matrix).min() < 1e3
