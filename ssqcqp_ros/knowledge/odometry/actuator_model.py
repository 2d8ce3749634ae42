"""The actuator model of one base: how late it answers commands, how strongly, and if at all."""

import math

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.knowledge.odometry import residuals
from ssqcqp_ros.knowledge.odometry.command_log import CommandLog
from ssqcqp_ros.knowledge.odometry.motion_log import TIME, MotionLog
from ssqcqp_ros.knowledge.odometry.residuals import LAGS, WINDOW
from ssqcqp_ros.reasons import Cause
from ssqcqp_ros.vehicles.fleet import ranges
from ssqcqp_ros.world.geometry.twist import Twist, per_axis
from ssqcqp_ros.world.sections.vehicle import Traits

LONGEST_LAG = float(LAGS[-1])
# In m/s and rad/s: above the deadband of most bases, and gentle if one suddenly comes back.
_CREEP_SPEED, _CREEP_TURN = 0.18, 0.6
CREEP = per_axis((_CREEP_SPEED, _CREEP_TURN))
TRUE_GAINS: Twist = (1.0, 1.0, 1.0)
_SILENCES = Cause.DEADBAND, Cause.BASE_SILENT

# Seconds for which a misfit must last. A bump, or a lag that is still being learnt, is shorter.
_PERSISTENCE = 1.0
# A slow base may still be obeying an opposite command for this many seconds.
_COASTING = 3.0
# Seconds for which an unanswered small command is put down to a deadband; and for which one that
# a larger command overcame is remembered.
_DEADBAND_TRIAL, _DEADBAND_MEMORY = 2.0, 10.0
_ANSWER_WINDOW = 1.5  # seconds; over longer, the drift of a gyro would pass for an answer


class ActuatorModel:
    """Learnt from one residual: the motion in the odometry, less that which was commanded."""

    def __init__(self) -> None:
        self.fault: Cause | None = None  # what the odometry shows beyond a lag and a gain
        self.lag = 0.0  # seconds, beyond the known delay
        self.gains = TRUE_GAINS
        self.since = -math.inf  # when the finding began
        self._misfits = residuals.no_misfits()
        self._misfitting = 0.0  # seconds of misfit, less those of fit
        self._learns_from = self._deadband_until = -math.inf

    @property
    def is_silent(self) -> bool:
        return self.fault in _SILENCES

    @property
    def is_reversed(self) -> bool:
        return self.fault is Cause.BASE_REVERSED

    def shows_deadband(self, time: float) -> bool:
        """Whether it lately ignored small commands, and then answered larger ones."""
        return time < self._deadband_until

    def retime(self, lag: float) -> None:
        """Take a lag that was found by other means, as when the odometry's times have shifted."""
        self.lag = float(LAGS[np.abs(LAGS - lag).argmin()])
        self._misfits[:] = 0.0
        self._learns_from = self._deadband_until = self.since = -math.inf

    def excuse(self) -> None:
        """Give a base that moved against its commands another chance."""
        if self.is_reversed:
            self.fault, self._misfitting = None, 0.0

    def judge(self, motion: MotionLog, commands: CommandLog, body: Traits) -> None:
        """Update the finding for the newest sample of the motion."""
        moved, time = motion.rows, motion.time
        if self.is_reversed or len(moved) < 2:
            return
        if self.is_silent:
            self._await_answer(motion, time)
            return
        verdict = residuals.compare(moved, commands.rows, motion.noise, self.lag, self.gains)
        if verdict == residuals.NOTHING:
            twists, _ = commands.intervals(time - self.lag - WINDOW, time)
            small = (np.abs(twists) <= 0.9 * creep(body)).all()
            self._find(Cause.DEADBAND if small else Cause.BASE_SILENT, time)
        elif verdict == residuals.CONTRARY and self._never_told(motion, commands, time):
            self._find(Cause.BASE_REVERSED, time)
        elif self._misfitting or verdict in (residuals.MISFITS, residuals.CONTRARY):
            elapsed = time - float(moved[-2, TIME])
            sign = 1 if verdict in (residuals.MISFITS, residuals.CONTRARY) else -1
            self._misfitting = min(max(self._misfitting + sign * elapsed, 0.0), 2 * _PERSISTENCE)
            if self._misfitting > _PERSISTENCE or not self._misfitting:
                self.fault = Cause.BASE_ERRATIC if self._misfitting else None

    def learn(self, motion: MotionLog, commands: CommandLog, body: Traits, lateness: float) -> None:
        """Update the lag and the gains. `lateness` is how old the odometry looks on arrival."""
        if self.is_silent or len(motion.rows) < 2 or motion.time < self._learns_from:
            return
        speed = min(0.6 * _CREEP_SPEED, 0.3 * body.max_speed)
        small = speed, min(0.6 * _CREEP_TURN, 0.3 * body.max_yaw_rate), speed
        residuals.score(self._misfits, motion.rows, commands.rows, motion.noise, small)
        # A lag that is barely below zero is noise, and no cause to doubt the odometry's clock.
        least = -lateness if lateness > 0.1 else 0.0
        self.lag, self.gains = residuals.explain(self._misfits, self.lag, self.gains, least - 1e-6)

    def _await_answer(self, motion: MotionLog, time: float) -> None:
        since = max(self.since, time - _ANSWER_WINDOW)
        if motion.motion_since(since):
            if self.fault is Cause.DEADBAND:
                self._deadband_until = time + _DEADBAND_MEMORY
            # It has yet to catch up, which would pass for a weak base.
            self._learns_from = time + 2 * WINDOW
            motion.restart()
            self._find(None, time)
        elif time - self.since > _DEADBAND_TRIAL:
            self.fault = Cause.BASE_SILENT

    def _never_told(self, motion: MotionLog, commands: CommandLog, time: float) -> bool:
        """Whether it moves steadily against all that it was sent lately."""
        twists, _ = commands.intervals(time - self.lag - _COASTING, time)
        recent = motion.rows[motion.rows[:, TIME] > time - 1.5 * WINDOW, :TIME]
        # A shove moves it once; a wrong sign moves it in each half of the window.
        halves = np.diff(recent[[0, len(recent) // 2, -1]], axis=0)
        steady = (np.abs(halves) > 3 * np.array(motion.noise)).all(axis=0)
        steady &= halves.prod(axis=0) > 0
        opposed = twists * np.sign(halves[0])
        return bool((steady & (opposed < 1e-3).all(axis=0) & (opposed < -0.05).any(axis=0)).any())

    def _find(self, fault: Cause | None, time: float) -> None:
        self.fault, self.since, self._misfitting = fault, time, 0.0


def creep(body: Traits) -> Floats:
    """Return the largest twist to send to a base that seems faulty."""
    return np.minimum(np.maximum(CREEP, per_axis(body.deadband)), ranges(body)[1])
