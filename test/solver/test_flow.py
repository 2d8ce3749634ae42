"""The continuous-time systems, on the unit disc."""

import numpy as np
import pytest

from ssqcqp_ros.paper.unit_ball import QCQP, UnitBall
from ssqcqp_ros.solver.flow import integrate, velocity
from ssqcqp_ros.solver.variants import ACTIVE_GRADIENT, SAFE_GRADIENT


def test_on_the_boundary_the_qp_is_tangent_and_the_qcqp_points_inward():
    x = np.array([1.0, 0.0])
    np.testing.assert_allclose(velocity(UnitBall(), x, SAFE_GRADIENT), [0, -1], atol=1e-6)
    # The point of the disc |u + x| <= 1 that is nearest to (0, -1).
    np.testing.assert_allclose(
        velocity(UnitBall(), x, QCQP), [0.5**0.5 - 1, -(0.5**0.5)], atol=1e-4
    )


def test_inside_only_the_active_form_ignores_the_constraint():
    x = np.array([0.0, -0.8])
    np.testing.assert_allclose(velocity(UnitBall(), x, ACTIVE_GRADIENT), [0, -1], atol=1e-6)
    np.testing.assert_allclose(velocity(UnitBall(), x, SAFE_GRADIENT), [0, -0.36 / 1.6], atol=1e-6)


@pytest.mark.parametrize("method", [QCQP, SAFE_GRADIENT, ACTIVE_GRADIENT])
def test_each_flow_descends_to_the_optimum_inside_the_disc(method):
    path = integrate(UnitBall(), np.array([0.8, 0.5]), method, np.linspace(0, 12, 13), 1e-4)
    assert (path**2).sum(axis=1).max() < 1 + 2e-3
    assert np.diff(path[:, 1]).max() < 1e-3
    np.testing.assert_allclose(path[-1], [0, -1], atol=0.01)


def test_a_violation_decays_exponentially():
    times = np.linspace(0, 2, 5)
    path = integrate(UnitBall(), np.array([0.0, -2.0]), SAFE_GRADIENT, times)
    np.testing.assert_allclose((path**2).sum(axis=1) - 1, 3 * np.exp(-times), rtol=1e-4)


def test_a_start_without_a_direction_is_refused():
    with pytest.raises(ValueError, match="no direction"):
        integrate(UnitBall(), np.array([np.nan, 0.0]), QCQP, np.ones(1))
