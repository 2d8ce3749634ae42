"""The kernels and logs behind dead reckoning, each against a plain statement of it."""

import math

import numpy as np
import pytest

from ssqcqp_ros.knowledge.odometry import residuals
from ssqcqp_ros.knowledge.odometry.command_log import (
    MEMORY,
    CommandLog,
    commanded,
    is_zero_since,
    reckon,
)
from ssqcqp_ros.knowledge.odometry.motion_log import LEAST, TIME, MotionLog
from ssqcqp_ros.knowledge.odometry.residuals import GAINS, LAGS, WINDOW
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
        due = [commanded(told, until - t, axis) - commanded(told, since - t, axis) for t in LAGS]
        errors = (done - np.outer(GAINS, due)) / (3 * noise[axis] + LEAST[axis] + 0.04 * abs(done))
        misfits[axis] += np.minimum(errors**2, 1.0)
        misfits[axis] = np.minimum(misfits[axis] - misfits[axis].min(), 8.0)


def plain_explanation(misfits, lag, gains, least_lag):
    present, changes = np.array(gains)[:, None], np.abs(LAGS - lag)
    prices = 3.5 * (present != GAINS) + 1.5 * (GAINS != 1) + np.abs(GAINS - present)
    costs = misfits + prices[..., None]
    totals = costs.min(axis=1).sum(axis=0) + 0.4 * (changes > 1e-9) + changes
    row = np.where(least_lag <= LAGS, totals, math.inf).argmin()
    return LAGS[row], tuple(GAINS[costs[:, :, row].argmin(axis=1)])


@pytest.mark.parametrize(("late", "gain", "least_lag"), [(0, 1, -1), (3, 0.7, -1), (0, 1, 0.04)])
def test_lag_and_gains_are_those_of_a_search_through_the_whole_table(late, gain, least_lag):
    twists = np.sin(np.outer(np.arange(80), [0.3, 0.2, 0.1]))
    told, noise = log_of(twists).rows, (0.001, 0.002, 0.001)
    times = (np.arange(80) + 1 + late) * PERIOD
    moved = np.column_stack([gain * PERIOD * twists.cumsum(axis=0), times])
    misfits, plain = residuals.no_misfits(), residuals.no_misfits().astype(float)
    found = 0.0, (1.0, 1.0, 1.0)
    for end in range(10, 80):
        residuals.score(misfits, moved[:end], told, noise, (0.0, 0.0, 0.0))
        plain_score(plain, moved[:end], told, noise)
        expected = plain_explanation(misfits, *found, least_lag)
        found = residuals.explain(misfits, *found, float(least_lag))
        assert found == expected and np.abs(misfits - plain).max() < 1e-3
    assert found[0] == pytest.approx(max(late * PERIOD, least_lag), abs=0.011)
    assert found[1][0] == pytest.approx(gain, abs=0.03)
