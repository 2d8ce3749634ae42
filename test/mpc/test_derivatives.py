"""Every derivative against an independent one: finite differences, or dense algebra."""

import numpy as np
import pytest

from ssqcqp_ros.mpc.constraints.clearances import SHAPES, SIDE, clearances
from ssqcqp_ros.mpc.constraints.separation import Separation
from ssqcqp_ros.mpc.constraints.states import final_heading, position_bounds
from ssqcqp_ros.mpc.constraints.walls import wall_rows
from ssqcqp_ros.mpc.costs.pins import Pins
from ssqcqp_ros.mpc.costs.progress import Progress
from ssqcqp_ros.mpc.costs.smoothness import Smoothness
from ssqcqp_ros.mpc.costs.tracking import Tracking
from ssqcqp_ros.mpc.problem import assemble
from ssqcqp_ros.mpc.terms import Curvature
from ssqcqp_ros.mpc.track import CONTROLS, FIELDS
from ssqcqp_ros.solver.basis import lift
from ssqcqp_ros.vehicles.drives import IS_INPUT
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.vehicles.limit_rows import limit_rows
from ssqcqp_ros.vehicles.limits import InputLimits
from ssqcqp_ros.vehicles.motion import Motion
from ssqcqp_ros.world.sections.vehicle import DRIVE_NAMES

from support.fleets import SMOOTH, drive_keys, fleet

VEHICLES, STEPS = 2, 5


def differences(function, x, step=1e-6):
    columns = [
        (function(x + step * e) - function(x - step * e)) / (2 * step) for e in np.eye(len(x))
    ]
    return np.array(columns).T


def random_progress(random):
    shape = VEHICLES, STEPS + 1
    aims, weights = random.normal(size=(*shape, 3)), random.random((*shape, 2))
    return Progress(aims, weights, random.uniform(0.1, 1, (*shape, 2)))


def random_clearances(random):
    """Corners against edges at one sample, and against points during a step."""
    bodies, samples = [(0, 1), (1, 0), (0, 2), (2, 1)], range(1, STEPS + 1)
    pairs = np.array([(*pair, k - back, k) for pair in bodies for k in samples for back in (0, 1)])
    shapes = random.normal(size=(len(pairs), SHAPES))
    shapes[:, SIDE] = np.sign(shapes[:, SIDE])
    return clearances(VEHICLES, pairs, shapes, random.normal(size=(1, STEPS + 1, 3)))


def random_problem(seed, arcs, relaxed, drive="differential"):
    """Return a problem with one of every term, a point, and its quadratic costs.

    From seed 2 on, its bases lag.
    """
    random = np.random.default_rng(seed)
    motion, origins = Motion(0.2, -0.3, 0.1, arcs), random.normal(size=(VEHICLES, FIELDS))
    arrays = Fleet.of(fleet(*[([0, 0, 0], None)] * VEHICLES, body=SMOOTH | drive_keys(drive)))
    arrays = arrays._replace(motion=motion, retention=np.array([0.8, 0.3]) * (seed >= 2))
    limits = InputLimits.ending_at(0 * origins, origins[:, :CONTROLS].copy(), arrays, STEPS)
    x = random.normal(0, 0.5, VEHICLES * STEPS * len(limits.fields()))
    track, ones = limits.roll_out(origins, x), np.ones((VEHICLES, 2))
    is_input = np.append(IS_INPUT[arrays.drives[0]], [True] * 3)
    root, places = random.normal(size=(3, 3, 3)), np.array([(0, STEPS), (1, 2), (1, STEPS)])
    costs = [
        Tracking(random.normal(size=track.shape), random.random(track.shape) * is_input),
        Pins(places, random.normal(size=(3, 3)), root @ root.swapaxes(-1, -2)),
        Smoothness(random.random((VEHICLES, CONTROLS)) * is_input[:CONTROLS] * (seed % 2)),
    ]
    rows = np.array(
        [
            (0, other, k - back, k)
            for other in (1, 2)
            for k in range(1, STEPS + 1)
            for back in (0, 1)
        ]
    )
    walls = np.pad(random.normal(size=(4, 4)), ((0, 0), (0, 1)), constant_values=0.8)
    constraints = [
        Separation(rows, np.full(len(rows), 1.5), random.normal(size=(1, STEPS + 1, 2))),
        wall_rows(track, np.array([0, 1, 4]), walls, np.full(2, 2.0)),
        random_clearances(random),
        position_bounds(np.stack([-ones, ones], axis=1), STEPS),
        final_heading(np.zeros(VEHICLES), 0.1, STEPS),
        *limit_rows(limits),
    ]
    others = [random_progress(random)] if relaxed else []
    problem = assemble(limits, origins, STEPS, (*costs, *others), tuple(constraints))
    if relaxed:
        problem.relax(x, 0.01, 3.0)
    return problem, x, costs


def lifting(problem, x):
    return differences(lambda x: problem.track(x).ravel(), x)


@pytest.mark.parametrize("drive", DRIVE_NAMES)
@pytest.mark.parametrize("arcs", [True, False])
@pytest.mark.parametrize("seed", range(4))
def test_gradient_and_jacobian_agree_with_differences(seed, arcs, drive):
    problem, x, _ = random_problem(seed, arcs, True, drive)
    model, by_inputs = problem.linearize(problem.evaluate(x)), lifting(problem, x)
    gradient = differences(lambda x: problem.evaluate(x).cost, x)
    jacobian = differences(lambda x: problem.evaluate(x).constraints, x)
    # A difference of a large cost has round-off in proportion to that.
    blur = max(1e-5, 1e-9 * problem.evaluate(x).cost)
    assert model.gradient @ by_inputs == pytest.approx(gradient, rel=1e-5, abs=blur)
    assert model.jacobian.to_scipy(len(by_inputs)) @ by_inputs == pytest.approx(jacobian, abs=1e-6)


@pytest.mark.sweep
@pytest.mark.parametrize("drive", DRIVE_NAMES)
@pytest.mark.parametrize("arcs", [True, False])
@pytest.mark.parametrize("seed", range(4))
def test_the_riccati_basis_whitens_the_gauss_newton_hessian(seed, arcs, drive):
    problem, x, costs = random_problem(seed, arcs, False, drive)
    basis = problem.linearize(problem.evaluate(x)).gauss_newton.basis(0.3)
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
    # A control that only follows from the inputs has no part in the lifted step.
    own = np.resize(np.append(IS_INPUT[problem.plant.fleet.drives[0]], [True] * 3), len(lifted))
    assert lifted[own] == pytest.approx((by_inputs @ steps)[own], abs=1e-6)
    assert steps.T @ metric @ steps == pytest.approx(np.eye(len(x)), abs=1e-6)


def test_rows_marked_linear_are_linear():
    problem, x, _ = random_problem(0, True, relaxed=False)
    low, middle, high = (problem.evaluate(share * x).constraints for share in (0.0, 1.0, 2.0))
    bend = np.abs(low + high - 2 * middle)
    assert bend[~problem.curved].max() < 1e-12 < 1e-3 < bend[problem.curved].max()


@pytest.mark.parametrize("seed", range(4))
def test_the_curvature_of_progress_gives_a_parabola_that_lies_above_it(seed):
    random = np.random.default_rng(seed)
    term, track = random_progress(random), random.normal(size=(VEHICLES, STEPS + 1, FIELDS))
    gradient, curvature = np.zeros(track.shape), np.zeros((*track.shape, FIELDS))
    term.add_derivatives(track, gradient, Curvature(curvature, np.zeros(0)))
    for size in (0.01, 0.3, 3.0):
        step = random.normal(0, size, track.shape)
        rise = (gradient * step).sum() + np.einsum("vsi,vsij,vsj", step, curvature, step) / 2
        assert term.value(track + step) <= term.value(track) + rise
