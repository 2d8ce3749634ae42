"""Each compiled kernel against dense linear algebra."""

import math

import numpy as np
import pytest

from ssqcqp_ros.solver import basis, sparse
from ssqcqp_ros.solver.directions import conic, dual, pivoting, working_set
from ssqcqp_ros.solver.directions.working_set import RIDGE
from ssqcqp_ros.solver.sparse import INDEX, SparseRows

from support.problems import lifting_matrix, random_subproblem, tight_step

BLOCKS = 3
NONE = np.empty(0)


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-8)


class Case:
    """A random subproblem in dense form, and a working set that holds some of its rows."""

    def __init__(self, seed, span):
        self.random = np.random.default_rng(seed)
        self.subproblem = subproblem = random_subproblem(seed, "plain", BLOCKS, span)
        self.basis, self.lifting = subproblem.basis, lifting_matrix(subproblem.basis)
        self.width, self.size = self.lifting.shape
        self.jacobian = subproblem.jacobian.to_scipy(self.width).toarray()
        self.c, self.task = subproblem.gradient @ self.lifting, dual._prepare(subproblem, NONE)
        self.held = working_set.empty_set(NONE, self.size // BLOCKS)

    def hold(self, rows):
        subproblem = self.subproblem
        for row in rows:
            assert working_set.stage(
                self.held, self.basis, subproblem.jacobian, row, np.zeros(self.width)
            )
            limit, weight = subproblem.limits[row], subproblem.weights[row]
            working_set.append(self.held, self.task.gradient, limit, weight)

    def scaled(self, rows):
        """Return A, b and w as the working set scales them."""
        a = self.jacobian[rows] @ self.lifting
        b = self.subproblem.limits[rows]
        w = self.subproblem.weights[rows]
        norms = np.sqrt((a**2).sum(axis=1) + 4 * w * b)
        return a / norms[:, None], b / norms, w / norms

    def factor(self, rows):
        a = self.scaled(rows)[0]
        return np.linalg.cholesky(a @ a.T + RIDGE * np.eye(len(rows)))

    def assert_holds(self, rows):
        held, size, factor = self.held, len(rows), self.factor(rows)
        a, b, w = self.scaled(rows)
        stored = np.tri(size, dtype=bool) & (np.arange(size) >= held.skyline[:size, None])
        assert held.rows[: held.size[0]].tolist() == rows
        assert_close(np.where(stored, held.factor[:size, :size], 0.0), factor)
        assert_close(
            held.solved[:, :size].T, np.linalg.solve(factor, np.column_stack([a @ self.c, b, w]))
        )


@pytest.fixture(params=[(0, 1), (1, 2), (2, 2), (3, 1)])
def case(request):
    return Case(*request.param)


def test_products(case):
    left, right = case.random.normal(size=(2, case.width))
    assert_close(sparse.multiply(case.subproblem.jacobian, left), case.jacobian @ left)
    slacks = dual._slacks(case.subproblem.jacobian, left)
    assert_close(slacks / dual.ROW_SLACK, abs(case.jacobian) @ abs(left))
    assert_close(sparse.dot(left, right), left @ right)
    expected = left + 0.3 * right
    sparse.add_scaled(left, 0.3, right)
    assert_close(left, expected)


def test_lift_and_whiten_are_a_matrix_and_its_transpose(case):
    z, gradient = case.random.normal(size=case.size), case.random.normal(size=case.width)
    assert_close(basis.lift(case.basis, z), case.lifting @ z)
    assert_close(basis.whiten(case.basis, gradient), gradient @ case.lifting)


def test_clarabel_s_rows(case):
    rows, values = np.array([3, 0, 2], INDEX), np.array([2.0, -1.0, 0.5])
    widened = conic._with_last_column(case.subproblem.jacobian, rows, values, case.width)
    assert_close(
        widened.to_scipy(case.width + 1).toarray(), np.column_stack([case.jacobian[rows], values])
    )
    whole = np.eye(case.width) - case.basis.recurrence.to_scipy(case.width).toarray()
    forcing = conic._forcing(case.basis.recurrence, rows, values)
    assert_close(forcing.to_scipy(case.width).toarray(), values[:, None] * whole[rows])


@pytest.mark.parametrize("place", range(4))
def test_the_factor_follows_rows_that_come_and_go(case, place):
    rows = [0, 1, 2, 3]
    case.hold(rows)
    case.assert_holds(rows)
    working_set.remove(case.held, place)
    removed = rows.pop(place)
    case.assert_holds(rows)
    case.hold([removed])
    case.assert_holds([*rows, removed])


def test_back_substitution_and_the_step(case):
    rows, vector = [0, 1, 2, 3], case.random.random(4)
    case.hold(rows)
    a, _, w = case.scaled(rows)
    case.held.multipliers[:4] = vector
    step = working_set.whitened_step(case.held, case.task.gradient, case.task.weights)
    assert_close(step, -(case.c + vector @ a) / (1 + 2 * vector @ w))
    expected = np.linalg.solve(case.factor(rows).T, vector)
    working_set.back_substitute(case.held, vector)
    assert_close(vector, expected)


def test_the_ascent_ends_where_the_rows_held_are_equalities(case):
    case.hold([0, 1])
    a, b, w = case.scaled([0, 1])
    multipliers, reach = pivoting._ascent(case.held, case.c @ case.c)
    z = -(case.c + multipliers @ a) / (1 + 2 * multipliers @ w)
    assert reach == 1
    assert_close(a @ z + w * (z @ z), b)


def test_the_ratio_test_finds_the_first_multiplier_to_reach_zero():
    multipliers = np.array([1.0, 2.0, 3.0])
    assert pivoting._ratio_test(multipliers, np.array([1.0, -8.0, -6.0]), 1.0) == (1, 0.25)
    assert pivoting._ratio_test(multipliers, np.array([-0.5, 1.0, 0.0]), 1.0) == (-1, 1.0)
    assert pivoting._ratio_test(multipliers, np.array([-0.5, 1.0, 0.0]), math.inf) == (0, 2.0)


def test_the_most_broken_row_of_each_stretch_is_queued(case):
    subproblem, z = case.subproblem, -case.c
    excess = case.jacobian @ case.lifting @ z + subproblem.weights * (z @ z) - subproblem.limits
    count = pivoting.STRETCHES * BLOCKS
    stretches = (case.jacobian != 0).argmax(axis=1) * count // case.width
    by_stretch = [np.where(stretches == stretch, excess, 0.0) for stretch in range(count)]
    expected = [values.argmax() for values in by_stretch if values.max() > 0]
    assert pivoting._queue_broken_rows(case.task, case.held) == bool(expected)
    assert case.task.queue[: case.task.counts[0]].tolist() == expected


def test_advancing_one_pivot_at_a_time_ends_at_the_same_step(case):
    while (outcome := pivoting.advance(case.task, case.held, 1)) == pivoting.PAUSED:
        pass
    z = working_set.whitened_step(case.held, case.task.gradient, case.task.weights)
    assert outcome == pivoting.SOLVED
    expected = tight_step(case.subproblem)
    np.testing.assert_allclose((case.lifting @ z)[case.basis.free], expected, atol=1e-5)


def test_rows_that_couple_blocks_are_taken_in_last():
    rows = SparseRows.of(np.array([[0, 0, 1.0], [1, 0, 1], [0, 1, 0], [0, 1, 1]]))
    three = basis.Basis.euclidean(3)._replace(blocks=3)
    assert dual._stacked(three, rows, np.arange(4))[3::-1].tolist() == [2, 0, 1, 3]
