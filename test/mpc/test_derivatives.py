"""Every derivative against an independent one: CasADi's, finite differences, or dense algebra."""

import casadi
import numpy as np
import pytest
from scipy.integrate import solve_ivp

from ssqcqp_ros.mpc.constraints.separation import Separation
from ssqcqp_ros.mpc.constraints.states import final_heading, position_bounds
from ssqcqp_ros.mpc.constraints.walls import wall_rows
from ssqcqp_ros.mpc.costs.terminal import Terminal
from ssqcqp_ros.mpc.costs.tracking import Tracking
from ssqcqp_ros.mpc.problem import MpcProblem
from ssqcqp_ros.mpc.track import POSE
from ssqcqp_ros.solver.basis import lift
from ssqcqp_ros.vehicles.limits import InputLimits
from ssqcqp_ros.vehicles.motion import Motion, roll_out, sensitivities

VEHICLES, STEPS = 2, 5


def differences(function, x, step=1e-6):
    columns = [
        (function(x + step * e) - function(x - step * e)) / (2 * step) for e in np.eye(len(x))
    ]
    return np.array(columns).T


def random_problem(seed, arcs, relaxed):
    """Return a problem with one of every term, a point, and its costs."""
    random = np.random.default_rng(seed)
    motion, origins = Motion(0.2, -0.3, 0.1, arcs), random.normal(size=(VEHICLES, 5))
    x = random.normal(size=VEHICLES * STEPS * 2)
    track, ones = roll_out(motion, origins, x.reshape(VEHICLES, STEPS, 2)), np.ones((VEHICLES, 2))
    root = random.normal(size=(VEHICLES, 3, 3))
    costs = [
        Tracking(random.normal(size=track.shape), random.random(track.shape)),
        Terminal(random.normal(size=(VEHICLES, 3)), root @ root.swapaxes(-1, -2)),
    ]
    rows = np.array(
        [
            (0, other, k - back, k)
            for other in (1, 2)
            for k in range(1, STEPS + 1)
            for back in (0, 1)
        ]
    )
    walls = np.pad(random.normal(size=(4, 4)), ((0, 0), (0, 1)))
    constraints = [
        Separation(VEHICLES, rows, np.full(len(rows), 1.5), random.normal(size=(1, STEPS + 1, 2))),
        wall_rows(track, 1, walls, np.full(4, 0.8), 2.0),
        position_bounds(-ones, ones, STEPS),
        final_heading(np.zeros(VEHICLES), 0.1, STEPS),
    ]
    limits = InputLimits.ending_at(0 * ones, origins[:, :2], -ones, ones, ones / 2, STEPS)
    problem = MpcProblem(motion, origins, limits, costs, constraints)
    if relaxed:
        problem.relax(x, 0.01, 3.0)
    return problem, x, costs


def lifting(problem, x):
    return differences(lambda x: problem.track(x).ravel(), x)


@pytest.mark.parametrize("omega", [0.0, 1e-9, 0.05, 3.0])
def test_a_step_is_the_exact_arc(omega):
    def slope(_, pose):
        return [2 * np.cos(pose[2]) - 1, 2 * np.sin(pose[2]) + 0.5, omega]

    track = roll_out(
        Motion(0.3, -1.0, 0.5), np.array([[0, 0, 1, 2, 0.7]]), np.array([[[2, omega]]])
    )
    exact = solve_ivp(slope, (0, 0.3), [1, 2, 0.7], rtol=1e-12, atol=1e-12).y[:, -1]
    assert track[0, 1, POSE] == pytest.approx(exact, abs=1e-10)


@pytest.mark.parametrize("turn", [0.01, 0.06, 0.07, -4.0])
def test_step_jacobians_agree_with_casadi(turn):
    yaw, v, omega = casadi.vertsplit(symbols := casadi.SX.sym("s", 3))
    end = yaw + 0.3 * omega
    arc = (
        v
        / omega
        * casadi.vertcat(casadi.sin(end) - casadi.sin(yaw), casadi.cos(yaw) - casadi.cos(end))
    )
    expected = casadi.Function("J", [symbols], [casadi.jacobian(arc, symbols)])(
        [0.7, 2, turn]
    ).full()
    track = roll_out(Motion(0.3), np.array([[0, 0, 1, 2, 0.7]]), np.array([[[2, turn]]]))
    assert sensitivities(Motion(0.3), track)[0, 0] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("arcs", [True, False])
@pytest.mark.parametrize("seed", range(4))
def test_gradient_and_jacobian_agree_with_differences(seed, arcs):
    problem, x, _ = random_problem(seed, arcs, relaxed=True)
    model, by_inputs = problem.linearize(problem.evaluate(x)), lifting(problem, x)
    gradient = differences(lambda x: problem.evaluate(x).cost, x)
    jacobian = differences(lambda x: problem.evaluate(x).constraints, x)
    assert model.gradient @ by_inputs == pytest.approx(gradient, rel=1e-5, abs=1e-5)
    assert model.jacobian.to_scipy(len(by_inputs)) @ by_inputs == pytest.approx(jacobian, abs=1e-6)


@pytest.mark.parametrize("arcs", [True, False])
@pytest.mark.parametrize("seed", range(4))
def test_the_riccati_basis_whitens_the_gauss_newton_hessian(seed, arcs):
    problem, x, costs = random_problem(seed, arcs, relaxed=False)
    basis = problem.linearize(problem.evaluate(x)).gauss_newton(0.3)
    by_inputs = lifting(problem, x)
    track = problem.track(x)

    def gradient(flat):
        return differences(
            lambda y: sum(term.value(y.reshape(track.shape)) for term in costs), flat, 0.1
        )

    metric = by_inputs.T @ differences(gradient, track.ravel(), 0.1) @ by_inputs + 0.3 * np.eye(
        len(x)
    )
    lifted = np.array([lift(basis, z) for z in np.eye(len(x))]).T
    steps = lifted[basis.free]
    assert lifted == pytest.approx(by_inputs @ steps, abs=1e-6)
    assert steps.T @ metric @ steps == pytest.approx(np.eye(len(x)), abs=1e-6)


def test_rows_marked_linear_are_linear():
    problem, x, _ = random_problem(0, True, relaxed=False)
    low, middle, high = (problem.evaluate(share * x).constraints for share in (0.0, 1.0, 2.0))
    bend = np.abs(low + high - 2 * middle)
    assert bend[~problem.curved].max() < 1e-12 < 1e-3 < bend[problem.curved].max()
