"""One suite over every direction solver, and the dual solver against Clarabel."""

import itertools
import math
import time

import numpy as np
import pytest

from ssqcqp_ros.solver.basis import Basis
from ssqcqp_ros.solver.directions import dual, pivoting
from ssqcqp_ros.solver.directions.conic import ClarabelSolver
from ssqcqp_ros.solver.directions.dual import DualSolver
from ssqcqp_ros.solver.directions.interior import InteriorSolver
from ssqcqp_ros.solver.directions.quadratic import OsqpSolver
from ssqcqp_ros.solver.directions.subproblem import Subproblem, no_direction
from ssqcqp_ros.solver.sparse import SparseRows

from support.interpreting import interpret
from support.problems import KINDS, lifting_matrix, random_subproblem, tight_step

every_solver = pytest.mark.parametrize(
    "make", [DualSolver, InteriorSolver, ClarabelSolver, OsqpSolver]
)


def counting():
    return DualSolver(handovers=np.zeros(1, np.int64))


def solved(solver, subproblem, guess=None):
    return solver.solve(subproblem, guess or no_direction(), math.inf)


def euclidean(gradient, jacobian, limits, weight=0.0):
    rows, count = SparseRows.of(np.reshape(jacobian, (-1, len(gradient)))), len(limits)
    parts = np.full(count, weight), np.array(limits, dtype=float), np.ones(count, dtype=bool)
    return Subproblem(Basis.euclidean(len(gradient)), np.array(gradient, dtype=float), rows, *parts)


def assert_same_step(step, expected):
    # Where the rows leave only the zero step, both are round-off and have no relative error.
    assert np.linalg.norm(step - expected) <= max(1e-5 * np.linalg.norm(expected), 1e-13)


def assert_optimal(subproblem, direction, stationarity_error, row_error):
    lifting = lifting_matrix(subproblem.basis)
    z = np.linalg.solve(lifting[subproblem.basis.free], direction.step)
    rows, c = subproblem.jacobian.to_scipy(len(lifting)) @ lifting, subproblem.gradient @ lifting
    excess = rows @ z + subproblem.weights * (z @ z) - subproblem.limits
    multipliers, scale = direction.multipliers, np.linalg.norm(c)

    stationarity = z * (1 + 2 * multipliers @ subproblem.weights) + c + multipliers @ rows
    assert np.abs(stationarity).max() < stationarity_error * scale
    assert excess.max() < row_error * scale and multipliers.min() >= 0
    assert np.abs(multipliers * excess).max() < row_error * scale**2
    assert direction.slope <= -direction.squared_length * (1 - 1e-6)
    np.testing.assert_allclose([direction.slope, direction.squared_length], [c @ z, z @ z])


@every_solver
@pytest.mark.parametrize("seed", range(5))
def test_the_answer_meets_the_optimality_conditions(make, seed):
    subproblem = random_subproblem(seed, "linear" if make is OsqpSolver else "plain", blocks=2)
    assert_optimal(subproblem, solved(make(), subproblem), 1e-3, 1e-6)


@every_solver
def test_without_rows_the_direction_is_steepest_descent(make):
    np.testing.assert_allclose(solved(make(), euclidean([1, -2], [], [])).step, [-1, 2], atol=1e-4)


@every_solver
def test_a_row_with_an_infinite_limit_is_left_out(make):
    direction = solved(make(), euclidean([-1, -1], np.eye(2), [0.25, np.inf]))
    np.testing.assert_allclose(direction.step, [0.25, 1], atol=1e-4)
    np.testing.assert_allclose(direction.multipliers, [0.75, 0], atol=1e-4)


@every_solver
def test_rows_that_were_not_chosen_are_still_kept(make):
    subproblem = euclidean([-1, -1], np.eye(2), [0.25, 0.5])._replace(chosen=np.zeros(2, bool))
    np.testing.assert_allclose(solved(make(), subproblem).step, [0.25, 0.5], atol=1e-4)


@every_solver
@pytest.mark.parametrize("gradient, row", [([np.nan, 1], [1, 0]), ([-1, 1], [np.inf, 0])])
def test_derivatives_that_are_not_finite_give_no_direction(make, gradient, row):
    assert solved(make(), euclidean(gradient, row, [0.5])) is None


@every_solver
def test_a_past_deadline_gives_no_direction(make):
    assert make().solve(random_subproblem(0, "linear"), no_direction(), time.perf_counter()) is None


def test_osqp_refuses_weights():
    with pytest.raises(ValueError, match="no quadratic rows"):
        solved(OsqpSolver(), euclidean([1, 1], [1, 0], [1], weight=1.0))


@pytest.mark.sweep
@pytest.mark.parametrize("blocks", [1, 4])
@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "balls"])
def test_dual_agrees_with_tightly_solved_clarabel(kind, blocks):
    solver = counting()
    for seed in range(15):
        subproblem = random_subproblem(seed, kind, blocks)
        assert_same_step(solved(solver, subproblem).step, tight_step(subproblem))
    assert solver.handovers == 0


@pytest.mark.parametrize("blocks", [1, 4])
def test_dual_is_optimal_on_rows_without_a_gradient(blocks):
    # Clarabel is no reference here: it stops short, at a higher objective than the dual solver's.
    solver = counting()
    for seed in range(15):
        subproblem = random_subproblem(seed, "balls", blocks)
        assert_optimal(subproblem, solved(solver, subproblem), 1e-9, 1e-9)
    assert solver.handovers == 0


@pytest.mark.parametrize("kind", KINDS)
def test_a_warm_start_from_the_opposite_gradient_changes_nothing(kind):
    solver = counting()
    for seed in range(10):
        subproblem = random_subproblem(seed, kind, blocks=3)
        guess = solved(solver, subproblem._replace(gradient=-subproblem.gradient))
        assert_same_step(solved(solver, subproblem, guess).step, solved(solver, subproblem).step)
    assert solver.handovers == 0


def test_the_working_set_grows_as_needed():
    solver, limits = counting(), np.linspace(0.1, 0.9, 300)
    np.testing.assert_allclose(
        solved(solver, euclidean(-np.ones(300), np.eye(300), limits)).step, limits
    )
    assert solver.handovers == 0


@pytest.mark.parametrize("kind", KINDS)
def test_where_many_rows_bind_the_interior_method_finds_the_same_step(kind, monkeypatch):
    subproblems = [random_subproblem(seed, kind, blocks) for seed in (0, 1) for blocks in (1, 4)]
    pivoted = [solved(DualSolver(), subproblem) for subproblem in subproblems]
    interpret(monkeypatch, dual, "_pivoted", "_pivot")
    monkeypatch.setattr(dual, "FEW_ROWS", -1)
    monkeypatch.setattr(dual, "SWEEPS", -1)
    solver = counting()
    for subproblem, expected in zip(subproblems, pivoted, strict=True):
        direction = solved(solver, subproblem)
        assert_same_step(direction.step, expected.step)
        assert_optimal(subproblem, direction, 1e-6, 1e-6)
    assert solver.handovers == 0


def test_a_long_narrow_subproblem_is_not_pivoted_to_the_end(monkeypatch):
    advance, sizes = pivoting.advance, []

    def counted(task, held, pivots):
        sizes.append(held.size[0])
        return advance(task, held, pivots)

    interpret(monkeypatch, dual, "_pivoted", "_pivot")
    monkeypatch.setattr(dual, "advance", counted)
    solver, limits = counting(), np.linspace(0.1, 0.9, 900)
    subproblem = euclidean(-np.ones(900), np.eye(900), limits)
    direction = solved(solver, subproblem)
    np.testing.assert_allclose([direction.step, direction.multipliers], [limits, 1 - limits], 1e-6)
    assert 0 < max(sizes) <= dual.FEW_ROWS and solver.handovers == 0
    sizes.clear()
    assert solved(solver, subproblem, direction) and not sizes


def test_a_step_far_shorter_than_the_gradient_still_meets_its_rows():
    direction = solved(DualSolver(), euclidean([-1e7, -2e7], [[1, 1], [-1, 2]], [0.3, 0.3]))
    np.testing.assert_allclose(direction.step, [0.1, 0.2], rtol=1e-6)


def test_the_deadline_stops_dual_between_pivots_without_a_handover(monkeypatch):
    solver, subproblem = counting(), euclidean(-np.ones(50), np.eye(50), np.full(50, 0.5))
    interpret(monkeypatch, dual, "_pivoted", "_pivot")
    monkeypatch.setattr(dual, "WORK_PER_SLICE", 0)
    monkeypatch.setattr(time, "perf_counter", itertools.count().__next__)
    assert solver.solve(subproblem, no_direction(), deadline=20) is None
    np.testing.assert_allclose(solved(solver, subproblem).step, 0.5)
    assert solver.handovers == 0


def test_a_failed_check_hands_over_and_is_counted(monkeypatch):
    solver, subproblem = counting(), euclidean([-1, -1], [1, 0], [0.25])
    interpret(monkeypatch, dual, "_pivoted", "_read")
    monkeypatch.setattr(dual, "whitened_step", lambda *_: np.array([0.35, 1.0]))
    for count in (1, 2):
        np.testing.assert_allclose(solved(solver, subproblem).step, [0.25, 1], atol=1e-4)
        assert solver.handovers == count


def test_a_row_over_three_blocks_hands_over():
    solver, subproblem = counting(), random_subproblem(0, "degenerate", blocks=3, span=3)
    np.testing.assert_allclose(solved(solver, subproblem).step, tight_step(subproblem), atol=1e-3)
    assert solver.handovers == 1
