"""The kernels and logs behind dead reckoning, each against a plain statement of it."""

import math

import numpy as np
import pytest

from ssqcqp_ros.knowledge.odometry import identification
from ssqcqp_ros.knowledge.odometry.command_log import (
    MEMORY,
    CommandLog,
    commanded,
    is_zero_since,
    lagged,
    reckon,
)
from ssqcqp_ros.knowledge.odometry.identification import DELAYS, GAINS, LAGS, PROMPT, column_of
from ssqcqp_ros.knowledge.odometry.motion_log import LEAST, TIME, MotionLog
from ssqcqp_ros.knowledge.odometry.residuals import WINDOW
from ssqcqp_ros.vehicles.motion import Motion

PERIOD = 0.1


def log_of(twists):
    log = CommandLog()
    for step, twist in enumerate(twists.tolist()):
        log.add(tuple(twist), step * PERIOD)
    return log


def test_commands_add_up_for_as_long_as_they_are_remembered():
    twists = np.random.default_rng(0).normal(size=(1000, 3))
    rows, end = log_of(twists).rows, len(twists) * PERIOD
    assert len(rows) < 2 * MEMORY / PERIOD
    sums = [commanded(rows, end, axis) - commanded(rows, end - MEMORY, axis) for axis in range(3)]
    assert sums == pytest.approx(twists[-round(MEMORY / PERIOD) :].sum(axis=0) * PERIOD)


def test_a_command_replaces_those_that_would_act_after_it():
    log = log_of(np.ones((5, 3)))
    log.add((0.0, 0.0, 0.0), 0.25)
    assert commanded(log.rows, 9.0, 0) == pytest.approx(0.25)
    assert is_zero_since(log.rows, 0.25) and not is_zero_since(log.rows, 0.24)


def test_reckoning_follows_the_arc_of_a_held_twist():
    rows, poses = log_of(np.tile([2.0, 1.0, 0.0], (30, 1))).rows, np.empty((5, 3))
    way = reckon(rows, (0.5, 1.0, 1.0), Motion(PERIOD), (0.0, 0.0, 0.0), (0.25, 2.25), poses)
    turns = np.linspace(0, 2, 5)
    assert way == pytest.approx(2.0)
    assert poses == pytest.approx(np.column_stack([np.sin(turns), 1 - np.cos(turns), turns]))


def test_a_motion_log_keeps_its_last_samples_and_their_median_error():
    strays, log = np.random.default_rng(0).normal(0, 0.01, 300), MotionLog()
    for step, y in enumerate(strays.cumsum().tolist()):
        log.add(step * PERIOD, (0.05 * step, y, 0.0), Motion(PERIOD), slides=False)
    assert log.rows[:, [0, TIME]] == pytest.approx(np.outer(range(236, 300), [0.05, PERIOD]))
    assert log.noise[0] == pytest.approx(np.sort(np.abs(strays[-64:]))[32] / 0.6745)


def plain_score(misfits, moved, told, noise):
    first = np.flatnonzero(moved[-1, TIME] - moved[:, TIME] >= WINDOW)[-1]
    since, until = moved[[first, -1], TIME]
    for axis, done in enumerate(moved[-1, :TIME] - moved[first, :TIME]):
        due = [
            commanded(told, until - t, axis) - commanded(told, since - t, axis)
            for t in DELAYS[:PROMPT]
        ]
        errors = (done - np.outer(GAINS, due)) / (3 * noise[axis] + LEAST[axis] + 0.04 * abs(done))
        misfits[axis] += np.minimum(errors**2, 1.0)
        misfits[axis] = np.minimum(misfits[axis] - misfits[axis].min(), 8.0)


INERTIAS = (0.2, 3.5, 1.0)


def plain_explanation(misfits, column, gains, least_delay):
    present, changes = np.array(gains)[:, None], np.abs(DELAYS[:PROMPT] - DELAYS[column])
    prices = np.c_[list(INERTIAS)] * (present != GAINS) + 0.6 * (GAINS != 1) + abs(GAINS - present)
    costs = misfits + (prices + 1.0 * (GAINS < 1))[..., None]
    changing = 0.4 + (1 + max(INERTIAS)) * changes + 1.5 * (DELAYS[:PROMPT] < 0)
    totals = costs.min(axis=1).sum(axis=0) + changing * (changes > 1e-9)
    column = np.where(least_delay <= DELAYS[:PROMPT], totals, math.inf).argmin()
    return column, tuple(GAINS[costs[:, :, column].argmin(axis=1)])


@pytest.mark.parametrize(
    ("late", "gain", "least_delay"), [(0, 1, -1), (3, 0.7, -1), (0, 1, 0.04), (1, 2, -1)]
)
def test_delay_and_gains_are_those_of_a_search_through_the_whole_table(late, gain, least_delay):
    twists = np.sin(np.outer(np.arange(80), [0.3, 0.2, 0.1]))
    told, noise = log_of(twists).rows, (0.001, 0.002, 0.001)
    times = (np.arange(80) + 1 + late) * PERIOD
    moved = np.column_stack([gain * PERIOD * twists.cumsum(axis=0), times])
    misfits, found = identification.no_misfits(PROMPT), (column_of(0, 0), (1.0, 1.0, 1.0))
    plain = misfits.astype(float)
    for end in range(10, 80):
        identification.score(misfits, found[0], moved[:end], told, 0.0, noise, (0.0, 0.0, 0.0))
        plain_score(plain, moved[:end], told, noise)
        expected = plain_explanation(misfits, *found, least_delay)
        found = identification.explain(misfits, *found, INERTIAS, float(least_delay))
        assert found == expected and np.abs(misfits - plain).max() < 1e-3
    assert DELAYS[found[0]] == pytest.approx(max(late * PERIOD, least_delay), abs=0.011)
    assert found[1][0] == pytest.approx(gain, abs=0.03)


def plain_lag(twists, lag, fine=100):
    """Return a lagging base's twist after each hundredth of a period, by Euler's method."""
    real, found = np.zeros(3), []
    for told in twists.repeat(fine, axis=0):
        found.append(real := real + (told - real) * PERIOD / fine / lag)
    return np.array(found)


@pytest.mark.parametrize("lag", [0.1, 0.8])
def test_the_answer_of_a_lagging_base_is_that_of_integrating_finely(lag):
    twists = np.random.default_rng(0).uniform(-1, 1, (40, 3))
    rows, controls = lagged(log_of(twists).rows, lag, 0.0, (2.53, 3.5))
    real = plain_lag(twists, lag)
    assert controls[:3] == pytest.approx(real[3499], abs=5e-3)
    for axis in range(3):
        assert commanded(rows, 3.5, axis) == pytest.approx(
            real[2530:3500, axis].sum() / 1000, abs=2e-3
        )


@pytest.mark.parametrize(("delay", "lag", "gain"), [(0, 0.8, 1), (0.2, 0.3, 0.6), (0.5, 0, 2.4)])
def test_a_delay_and_a_lag_are_told_apart(delay, lag, gain):
    twists = np.sin(np.outer(np.arange(80), [0.3, 0.2, 0.1]))
    sums = (plain_lag(twists, lag or PERIOD / 100).cumsum(axis=0) / 1000)[99::100]
    moved = np.column_stack([gain * sums, (np.arange(80) + 1) * PERIOD + delay])
    misfits, found = identification.no_misfits(len(LAGS)), (column_of(0, 0), (1.0, 1.0, 1.0))
    for end in range(10, 60):
        identification.score(
            misfits, found[0], moved[:end], log_of(twists).rows, 0.0, (1e-3,) * 3, (0.0,) * 3
        )
        found = identification.explain(misfits, *found, (0.2, 0.2, 0.2), 0.0)
    assert (DELAYS[found[0]], LAGS[found[0]], found[1][0]) == pytest.approx(
        (delay, lag, gain), abs=0.05
    )
