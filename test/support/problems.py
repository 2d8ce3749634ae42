"""Seeded random problems and subproblems for the solver's tests, and plain references."""

import math

import numpy as np

from ssqcqp_ros.solver.basis import Basis
from ssqcqp_ros.solver.directions.conic import ClarabelSolver
from ssqcqp_ros.solver.directions.subproblem import Subproblem, no_direction
from ssqcqp_ros.solver.problem import Model, Point
from ssqcqp_ros.solver.sparse import INDEX, SparseRows

KINDS = "plain", "linear", "degenerate", "duplicate", "dependent", "zero", "scaled", "balls"


class Wavy:
    """A rippled quadratic under indefinite quadratic rows. Zero is feasible, and on some rows."""

    def __init__(self, seed, ripple=1.0):
        random = np.random.default_rng(seed)
        size, rows = random.integers(2, 8), random.integers(1, 12)
        root = random.normal(size=(size, size))
        self.hessian, self.target = root @ root.T + np.eye(size), 3 * random.normal(size=size)
        forms = random.normal(size=(rows, size, size))
        self.forms = (forms + forms.swapaxes(1, 2)) / 4
        self.slopes = random.normal(size=(rows, size))
        self.room = random.uniform(0.1, 2, rows)
        self.room[: seed % 2] = 0.0
        self.ripple, self.start, self.curved = ripple, np.zeros(size), np.ones(rows, dtype=bool)

    def cost(self, x):
        error = x - self.target
        return error @ self.hessian @ error / 2 + self.ripple * np.sin(3 * x).sum()

    def gradient(self, x):
        return self.hessian @ (x - self.target) + 3 * self.ripple * np.cos(3 * x)

    def rows(self, x):
        return self.forms @ x @ x + self.slopes @ x - self.room

    def jacobian(self, x):
        return 2 * self.forms @ x + self.slopes

    def clip(self, x):
        return x

    def evaluate(self, x):
        return Point(x, self.cost(x), self.rows(x))

    def linearize(self, point):
        jacobian = SparseRows.of(self.jacobian(point.x))
        return Model(point, self.gradient(point.x), jacobian, self)

    def basis(self, damping):
        return Basis.of(self.hessian + damping * np.eye(len(self.start)))


def random_basis(random, blocks, length):
    """A lifted basis in which every other entry is free."""
    width = 2 * length * blocks
    within = np.kron(np.eye(blocks), np.tri(2 * length, k=-1))
    recurrence = within * (random.random((width, width)) < 0.5) * random.normal(size=(width, width))
    free = np.arange(0, width, 2, dtype=INDEX)
    gains = random.uniform(0.5, 2, len(free))
    return Basis(SparseRows.of(recurrence / length), free, gains, blocks)


def lifting_matrix(basis):
    """The dense matrix that takes z to y."""
    width = len(basis.recurrence.starts) - 1
    forcing = np.eye(width)[:, basis.free] * basis.gains
    return np.linalg.solve(np.eye(width) - basis.recurrence.to_scipy(width).toarray(), forcing)


def random_subproblem(seed, kind, blocks=1, span=2):
    """A subproblem of one of the KINDS, each of whose rows touches at most `span` blocks."""
    random = np.random.default_rng([seed, KINDS.index(kind), blocks])
    length = int(random.integers(2, 9))
    basis = random_basis(random, blocks, length)
    count = int(random.integers(4, 5 * length * blocks))
    touched = np.array([random.permutation(blocks) < span for _ in range(count)])
    jacobian = random.normal(size=(count, 2 * length * blocks)) * touched.repeat(2 * length, axis=1)
    weights = 10 ** random.uniform(-3, 0, count) * (random.random(count) < 0.6) * (kind != "linear")
    limits, half = random.uniform(0.01, 1, count), count // 2

    if kind in ("degenerate", "duplicate", "dependent"):
        # Many rows pass through zero. All fall along one step, so there is still an interior.
        inward = lifting_matrix(basis) @ random.normal(size=length * blocks)
        jacobian *= -np.sign(jacobian @ inward)[:, None]
        limits *= random.random(count) < 0.4
    if kind == "duplicate":
        for array in (jacobian, weights, limits):
            array[-half:] = array[:half]
    if kind == "dependent":
        alike = (touched[:half] == touched[0]).all(axis=1)
        mix = random.random((half, half)) * alike
        for array in (jacobian, weights, limits):
            array[-half:] = mix @ array[:half]
    if kind == "zero":
        jacobian[:half] = weights[:half] = limits[:half] = 0.0
    if kind == "balls":
        jacobian[:half] = 0.0
        limits[:half] *= (weights[:half] > 0) * 20
    if kind == "scaled":
        scales = 10 ** random.uniform(-3, 3, count)
        jacobian, weights, limits = jacobian * scales[:, None], weights * scales, limits * scales
    gradient = random.normal(size=jacobian.shape[1]) * 10 ** random.uniform(-1, 1.5)
    chosen = np.ones(count, dtype=bool)
    return Subproblem(basis, gradient, SparseRows.of(jacobian), weights, limits, chosen)


def tight_step(subproblem):
    """Clarabel's best step over several scalings: in any one, round-off may stop it early."""
    clarabel = ClarabelSolver(tolerance=1e-12)
    rough = clarabel.solve(subproblem, no_direction(), math.inf)

    def merit(found):
        broken = np.maximum(subproblem.excess(found), 0)
        return found.slope + found.squared_length / 2 + 2 * found.multipliers @ broken

    lengths = rough.squared_length * np.geomspace(1, 0.01, 5)
    guesses = (rough._replace(squared_length=length) for length in lengths)
    return min((clarabel.solve(subproblem, guess, math.inf) for guess in guesses), key=merit).step
