"""The step against numerical integration, and its Jacobians against CasADi's."""

import casadi
import numpy as np
import pytest
from scipy.integrate import solve_ivp

from ssqcqp_ros.mpc.track import POSE
from ssqcqp_ros.vehicles.motion import Motion

from support.tracks import roll_out

ORIGIN = np.array([[0, 0, 0, 0, 1, 2, 0.7]])


@pytest.mark.parametrize("lateral", [0.0, -0.8])
@pytest.mark.parametrize("omega", [0.0, 1e-9, 0.05, 3.0])
def test_a_step_is_the_exact_arc(omega, lateral):
    def slope(_, pose):
        velocity = complex(2, lateral) * np.exp(1j * pose[2]) + complex(-1, 0.5)
        return [velocity.real, velocity.imag, omega]

    track = roll_out(Motion(0.3, -1.0, 0.5), ORIGIN, np.array([[[2, omega, lateral]]]))
    exact = solve_ivp(slope, (0, 0.3), [1, 2, 0.7], rtol=1e-12, atol=1e-12).y[:, -1]
    assert track[0, 1, POSE] == pytest.approx(exact, abs=1e-10)


def test_two_inputs_are_a_twist_with_no_lateral():
    two, three = (
        roll_out(Motion(0.3), ORIGIN, np.array([[row]])) for row in ([2, 1.0], [2, 1.0, 0])
    )
    assert (two == three).all()


@pytest.mark.parametrize("turn", [0.01, 0.06, 0.07, -4.0])
def test_step_jacobians_agree_with_casadi(turn):
    yaw, v, omega, lateral = casadi.vertsplit(symbols := casadi.SX.sym("s", 4))
    sines = casadi.sin(yaw + 0.3 * omega) - casadi.sin(yaw)
    cosines = casadi.cos(yaw) - casadi.cos(yaw + 0.3 * omega)
    arc = casadi.vertcat(v * sines - lateral * cosines, v * cosines + lateral * sines) / omega
    arc = casadi.vertcat(arc, yaw + 0.3 * omega)
    jacobian = casadi.Function("J", [symbols], [casadi.jacobian(arc, symbols)])
    track = roll_out(Motion(0.3), ORIGIN, np.array([[[2, turn, 0.6]]]))
    expected = jacobian([0.7, 2, turn, 0.6]).full()
    assert Motion(0.3).sensitivities(track)[0, 0] == pytest.approx(expected, abs=1e-9)
