"""The loop's promises: every iterate is feasible and lower, wherever it is stopped."""

import itertools
import time

import numpy as np
import pytest

from ssqcqp_ros.paper.unit_ball import UnitBall
from ssqcqp_ros.solver.directions import dual
from ssqcqp_ros.solver.directions.conic import ClarabelSolver
from ssqcqp_ros.solver.loop import solve
from ssqcqp_ros.solver.method import Method
from ssqcqp_ros.solver.problem import Point
from ssqcqp_ros.solver.rounds import kkt_residual
from ssqcqp_ros.solver.status import SolverStatus
from ssqcqp_ros.solver.variants import (
    ACTIVE_GRADIENT,
    SAFE_GRADIENT,
    SS_QCQP,
    SS_QCQP_AS,
    moving_balls,
)

from support.interpreting import interpret
from support.problems import Wavy

METHODS = {
    "tuned": Method(),
    "rough": Method(directions=ClarabelSolver(tolerance=1e-3, refine=False)),
    "algorithm 1": SS_QCQP,
    "algorithm 2": SS_QCQP_AS,
    "moving balls, constants too small": moving_balls(1.0, 0.1),
    "safe gradient": SAFE_GRADIENT,
    "active gradient": ACTIVE_GRADIENT,
}


def states_of(problem, start, method, **limits):
    states = []
    return states, solve(problem, start, method, callback=states.append, **limits)


@pytest.mark.sweep
@pytest.mark.parametrize("name", METHODS)
def test_every_iterate_is_feasible_and_lower(name):
    steps = 0
    for seed in range(12):
        problem = Wavy(seed)
        states, result = states_of(problem, problem.start, METHODS[name], iterations=10)
        assert all(problem.rows(state.point.x).max() <= 0 for state in states)
        assert (np.diff([problem.cost(state.point.x) for state in states]) < 0).all()
        assert result.point is states[-1].point
        steps += result.iterations
    assert steps >= 40


@pytest.mark.parametrize("seed", range(6))
def test_a_stop_at_any_iteration_gives_that_iterate(seed):
    problem = Wavy(seed)
    states, _ = states_of(problem, problem.start, Method(), iterations=8)
    for count, state in enumerate(states):
        limited = solve(problem, problem.start, Method(), iterations=count)
        asked = solve(
            problem, problem.start, Method(), callback=lambda s, k=count: s.iteration == k
        )
        assert (limited.status, asked.status) == (
            SolverStatus.ITERATION_LIMIT,
            SolverStatus.INTERRUPTED,
        )
        np.testing.assert_array_equal([limited.point.x, asked.point.x], [state.point.x] * 2)


@pytest.mark.parametrize("name", ["tuned", "rough"])
def test_a_deadline_at_any_reading_of_the_clock_leaves_a_whole_iterate(name, monkeypatch):
    problem, counts = Wavy(2), set()
    interpret(monkeypatch, dual, "_pivoted", "_pivot")
    states, _ = states_of(problem, problem.start, METHODS[name], iterations=30)
    for deadline in range(30):
        monkeypatch.setattr(time, "perf_counter", itertools.count().__next__)
        result = solve(problem, problem.start, METHODS[name], deadline=deadline)
        assert result.status is SolverStatus.TIME_LIMIT
        np.testing.assert_array_equal(result.point.x, states[result.iterations].point.x)
        counts.add(result.iterations)
    assert {0, 1, 2, 3} <= counts


@pytest.mark.parametrize("seed", range(8))
def test_it_converges_to_a_kkt_point(seed):
    problem = Wavy(seed, ripple=0.0)
    result = solve(problem, problem.start, Method(tolerance=1e-5), iterations=2000)
    assert result.status is SolverStatus.CONVERGED
    assert kkt_residual(problem.linearize(result.point), result.direction.multipliers) < 1e-3


def test_an_infeasible_start_is_returned_with_its_status():
    result = solve(UnitBall(), np.array([2.0, 0.0]), Method())
    assert (result.status, result.iterations) == (SolverStatus.INFEASIBLE_START, 0)


def test_a_value_that_is_not_finite_rejects_the_step():
    class Holed(UnitBall):
        def evaluate(self, x):
            return super().evaluate(x) if x[1] > -0.5 else Point(x, -np.inf, np.array([-1.0]))

    result = solve(Holed(), np.zeros(2), SS_QCQP, iterations=100)
    assert result.status is SolverStatus.STALLED
    assert -0.5 < result.point.cost < -0.499


def test_without_weights_a_curved_boundary_blocks_the_step():
    start = np.array([1.0, 0.0])
    assert solve(UnitBall(), start, SAFE_GRADIENT, iterations=20).point.cost > -1e-3
    assert solve(UnitBall(), start, SS_QCQP, iterations=20).point.cost < -0.999


@pytest.mark.parametrize("seed", range(4))
def test_moving_balls_with_true_constants_takes_only_full_steps(seed):
    problem = Wavy(seed, ripple=0.0)
    of_rows = 2 * np.linalg.norm(problem.forms, 2, axis=(1, 2))
    method = moving_balls(np.linalg.norm(problem.hessian, 2), of_rows)
    states, _ = states_of(problem, problem.start, method, iterations=5)
    assert [state.last.length for state in states[1:]] == [1.0] * 5


def test_the_printed_algorithm_does_not_clip():
    class Boxed(UnitBall):
        def clip(self, x):
            return np.clip(x, -0.1, 0.1)

    assert solve(Boxed(), np.zeros(2), SS_QCQP, iterations=1).point.cost < -0.9
    assert solve(Boxed(), np.zeros(2), SS_QCQP._replace(clip=True), iterations=1).point.cost == -0.1
