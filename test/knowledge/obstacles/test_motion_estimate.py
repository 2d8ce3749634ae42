"""The IMM filter against a plain one, and what is concluded from it."""

import math

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from ssqcqp_ros.knowledge.obstacles import imm
from ssqcqp_ros.knowledge.obstacles.motion_estimate import MotionEstimate


def unpacked(state):
    """Return each mode's weight, mean of (x, y, vx, vy), and covariance."""
    pairs = state[:, [imm.PP, imm.PV, imm.PV, imm.VV]].reshape(-1, 2, 2)
    return state[:, imm.WEIGHT], state[:, :4], np.array([np.kron(p, np.eye(2)) for p in pairs])


@pytest.mark.parametrize("seed", range(5))
def test_a_measurement_updates_each_mode_as_a_kalman_filter_does(seed):
    random, state, reads = np.random.default_rng(seed), imm.first_state((0, 0), 1e-3), np.eye(4)[:2]
    for step in range(1, 15):
        state = imm.predicted(state, random.uniform(0.02, 0.3))
        measured, (weights, means, covariances) = (
            random.normal(0.1 * step, 0.03, 2),
            unpacked(state),
        )
        wanted = []
        for weight, mean, covariance in zip(weights, means, covariances, strict=True):
            spread = reads @ covariance @ reads.T + 1e-3 * np.eye(2)
            gain = covariance @ reads.T @ np.linalg.inv(spread)
            likely = weight * multivariate_normal(mean[:2], spread).pdf(measured)
            after = covariance - gain @ reads @ covariance
            wanted.append((likely, mean + gain @ (measured - mean[:2]), after))
        imm.correct(state, imm.X, tuple(measured), 1e-3)
        weights, means, covariances = map(np.array, zip(*wanted, strict=True))
        for found, plain in zip(
            unpacked(state), (weights / weights.sum(), means, covariances), strict=True
        ):
            assert found == pytest.approx(plain, abs=1e-9)


def follow(path, seconds, noise, period=0.1, seed=0):
    """Yield the time and the estimate after each noisy look at a path."""
    random, estimate = np.random.default_rng(seed), MotionEstimate(0.0, path(0.0))
    for time in np.arange(period, seconds, period).tolist():
        estimate.take_place(time, tuple(random.normal(path(time), noise).tolist()))
        yield time, estimate


@pytest.mark.parametrize("noise", [0.005, 0.03, 0.1])
def test_what_stands_does_not_seem_to_move_whatever_the_noise(noise):
    moves = [one.moves for time, one in follow(lambda _: (3, 4), 60, noise) if time > 3]
    assert np.mean(moves) < 0.02


@pytest.mark.parametrize(("speed", "noise"), [(0.05, 0), (0.15, 0.03), (1.5, 0.05), (10, 0.05)])
@pytest.mark.parametrize("period", [0.03, 0.5])
def test_a_steady_velocity_is_found_at_any_rate(speed, noise, period):
    *_, (_, estimate) = follow(lambda time: (speed * time, 0), 8, noise, period)
    assert estimate.moves and estimate.velocity == pytest.approx((speed, 0), abs=0.07)


@pytest.mark.parametrize(
    ("before", "after"), [((1.2, 0), (0, 1.2)), ((0, 0), (0, 1.2)), ((1.2, 0), (0, 0))]
)
def test_a_turn_a_start_and_a_stop_are_followed_in_half_a_second(before, after):
    def path(time):
        return tuple(min(time, 5) * np.array(before) + max(time - 5, 0) * np.array(after))

    *_, (_, estimate) = follow(path, 5.55, 0.03)
    assert math.dist(estimate.velocity, after) < 0.4
