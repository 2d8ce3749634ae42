"""The actuator model of one base: how late it answers commands, how strongly, and if at all."""

import math

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.knowledge.odometry import residuals
from ssqcqp_ros.knowledge.odometry.command_log import CommandLog, lagged
from ssqcqp_ros.knowledge.odometry.gain_trial import NO_TRIAL, GainTrial
from ssqcqp_ros.knowledge.odometry.identification import (
    DELAYS,
    LAGS,
    LEAST_INERTIA,
    LONGEST_LAG,
    PROMPT,
    column_of,
    earned,
    explain,
    no_misfits,
    score,
)
from ssqcqp_ros.knowledge.odometry.motion_log import TIME, MotionLog
from ssqcqp_ros.knowledge.odometry.residuals import WINDOW
from ssqcqp_ros.mpc.track import LATERAL, OMEGA, V
from ssqcqp_ros.reasons import Cause
from ssqcqp_ros.vehicles.fleet import ranges, wheelbase_of
from ssqcqp_ros.world.geometry.shapes import Vector
from ssqcqp_ros.world.geometry.twist import Twist, per_axis
from ssqcqp_ros.world.sections.vehicle import Traits

# In m/s and rad/s: above the deadband of most bases, and gentle if one suddenly comes back.
_CREEP_SPEED, _CREEP_TURN = 0.18, 0.6
CREEP = per_axis((_CREEP_SPEED, _CREEP_TURN))
TRUE_GAINS: Twist = (1.0, 1.0, 1.0)
_UNPROVEN: Twist = (LEAST_INERTIA, LEAST_INERTIA, LEAST_INERTIA)
_SLIGHT_TURN = 0.1  # rad/s, from which on a car's turning is learnt: steering has no deadband
_SILENCES = Cause.DEADBAND, Cause.BASE_SILENT

# Seconds for which a misfit must last. A bump, or a lag that is still being learnt, is shorter.
_PERSISTENCE = 1.0
# How fast each kind of misfit counts. A slower base does little harm, and its gain is soon learnt.
_MISFIT_RATES = {residuals.MISFITS: 1.0, residuals.CONTRARY: 1.0, residuals.SLOWER: 0.4}
_QUIET = 3.0  # seconds for which a base that something else drove must stand, before it is tried
_SLOW = 0.05  # seconds of delay, from which on some of it may be a lag
_FIRST_WINDOWS = 4  # until so many have counted, a base may be slower to answer than it has shown
# A slow base may still be obeying an opposite command for this many seconds.
_COASTING = 3.0
# Seconds for which an unanswered small command is put down to a deadband; and for which one that
# a larger command overcame is remembered.
_DEADBAND_TRIAL, _DEADBAND_MEMORY = 2.0, 10.0
_ANSWER_WINDOW = 1.5  # seconds; over longer, the drift of a gyro would pass for an answer


class ActuatorModel:
    """Learnt from one residual: the motion in the odometry, less that which was commanded."""

    def __init__(self, may_lag: bool = True) -> None:
        """Unless it `may_lag`, a lag is taken for a delay."""
        self.fault: Cause | None = None  # what the odometry shows beyond a delay, a lag and a gain
        self.delay = 0.0  # seconds, beyond the known delay
        self.lag = 0.0  # the time constant, in seconds
        self.found_gains = TRUE_GAINS
        self.gains = TRUE_GAINS  # those that are allowed for
        self.overdue = 0.0  # seconds of commands that have yet to show, while little is learnt
        self.since = -math.inf  # when the finding began
        self._trials = [GainTrial((V, LATERAL)), GainTrial((OMEGA,))] if may_lag else []
        self.trial_shares = NO_TRIAL  # of its speeds, to which it is held for now
        self._inertias = _UNPROVEN
        self._may_lag, self._column = may_lag, column_of(0.0, 0.0)
        self._misfits, self._windows = no_misfits(PROMPT), 0
        self._misfitting = 0.0  # seconds of misfit, less those of fit
        self._has_obeyed = False
        self._learns_from = self._deadband_until = -math.inf

    @property
    def is_silent(self) -> bool:
        return self.fault in _SILENCES

    @property
    def is_contrary(self) -> bool:
        """Whether it has moved against its commands, and so must hold."""
        return self.fault in (Cause.BASE_REVERSED, Cause.BASE_OVERRIDDEN)

    @property
    def curvature_gain(self) -> float:
        """How many times as tightly as it is told a car turns."""
        return self.gains[OMEGA] / self.gains[V]

    def shows_deadband(self, time: float) -> bool:
        """Whether it lately ignored small commands, and then answered larger ones."""
        return time < self._deadband_until

    def answers(self, commands: CommandLog, body: Traits, span: Vector) -> Floats:
        """Return the rows of the commands, as the lag leaves them during a span of their times."""
        if not self.lag:
            return commands.rows
        return lagged(commands.rows, self.lag, wheelbase_of(body), span)[0]

    def retime(self, delay: float, lag: float) -> None:
        """Take a timing that was found by other means, as when the odometry's times shift."""
        self._take(column_of(delay, lag))
        self._misfits[:], self._windows, self.overdue = 0.0, 0, 0.0
        self._learns_from = self._deadband_until = self.since = -math.inf

    def excuse(self) -> None:
        """Give a base that moved against its commands another chance."""
        if self.is_contrary:
            self.fault, self._misfitting = None, 0.0

    def judge(self, motion: MotionLog, commands: CommandLog, body: Traits) -> None:
        """Update the finding for the newest sample of the motion."""
        moved, time = motion.rows, motion.time
        if self.fault is Cause.BASE_REVERSED or len(moved) < 2:
            return
        if self.is_contrary:
            self._await_rest(motion, time)
            return
        if self.is_silent:
            self._await_answer(motion, time)
            return
        answers = self.answers(commands, body, (moved[0, TIME] - self.delay - 1, time + 1))
        later = LONGEST_LAG if self._windows < _FIRST_WINDOWS else residuals.LATER
        verdict = residuals.compare(moved, answers, motion.noise, self.delay, later, self.gains)
        if verdict == residuals.NOTHING:
            twists, _ = commands.intervals(time - self.delay - self.lag - WINDOW, time)
            small = (np.abs(twists) <= 0.9 * creep(body)).all()
            self._find(Cause.DEADBAND if small else Cause.BASE_SILENT, time)
        elif verdict == residuals.CONTRARY and self._never_told(motion, commands, time):
            overridden = self._has_obeyed and body.auto_resume
            self._find(Cause.BASE_OVERRIDDEN if overridden else Cause.BASE_REVERSED, time)
            self._has_obeyed = False
        elif verdict == residuals.RECOVERED:
            self._forget_gains(time)
            self._find(None, time)
        else:
            self._weigh(verdict, time - float(moved[-2, TIME]), body)

    def learn(self, motion: MotionLog, commands: CommandLog, body: Traits, lateness: float) -> None:
        """Update the timing and the gains. `lateness` is how old the odometry looks on arrival."""
        moved, noise, self.overdue = motion.rows, motion.noise, 0.0
        if self.is_silent or self.is_contrary or len(moved) < 2 or motion.time < self._learns_from:
            return
        speed = min(0.6 * _CREEP_SPEED, 0.3 * body.max_speed)
        turn = _SLIGHT_TURN if body.turning_radius else 0.6 * _CREEP_TURN
        small = speed, min(turn, 0.3 * body.max_yaw_rate), speed
        given = commands.rows, wheelbase_of(body), noise, small
        counted = score(self._misfits, self._column, moved, *given)
        self._windows += any(counted.tolist())
        # A delay that is barely below zero is noise, and no cause to doubt the odometry's clock.
        least = (-lateness if lateness > 0.1 else 0.0) - 1e-6
        present = self._column, self.found_gains, self._inertias, least
        column, gains = explain(self._misfits, *present)
        may_be_lag = DELAYS[column] >= _SLOW or gains != TRUE_GAINS
        if self._may_lag and may_be_lag and self._misfits.shape[2] == PROMPT:
            self._misfits = no_misfits(len(LAGS))
            for count in range(2, len(moved) + 1):
                score(self._misfits, column, moved[:count], *given)
            column, gains = explain(self._misfits, *present)
        self._take(column)
        self._take_gains(gains, counted, body)
        if self._trials:
            self._advance_trials(moved, commands, body)
        # Noise can hide a lag from every window, but not from the whole way since the start.
        if self._may_hide_lag(gains):
            behind = residuals.shortfall(moved, commands.rows, noise, LONGEST_LAG) - self.lag
            self.overdue = behind if behind > max(self.delay, 0.0) else 0.0

    def _may_hide_lag(self, gains: Twist) -> bool:
        """Whether little is learnt: no timing at all, or no gain while its speed is on trial."""
        is_new = self._windows < _FIRST_WINDOWS and not (self.lag or self.delay)
        return is_new or (self.trial_shares[V] < 1 and gains[V] == 1)

    def _take(self, column: int) -> None:
        self._column, self.delay, self.lag = column, float(DELAYS[column]), float(LAGS[column])

    def _take_gains(self, gains: Twist, counted: Floats, body: Traits) -> None:
        """A gain that stays the same grows harder to replace, by the seconds that `counted`."""
        tested = self._misfits, self._column, self.found_gains, gains
        self._inertias = earned(*tested, self._inertias, counted)
        self.found_gains, self.gains = gains, gains if body.learn_gains else TRUE_GAINS

    def _advance_trials(self, moved: Floats, commands: CommandLog, body: Traits) -> None:
        shares, found = list(NO_TRIAL), (self._misfits, self._column, self.found_gains)
        for trial in self._trials:
            trial.update(moved, commands.rows, *found, ranges(body)[1])
            for axis in trial.axes:
                shares[axis] = trial.share
        self._trials = [one for one in self._trials if not one.is_over]
        self.trial_shares = shares[V], shares[OMEGA], shares[LATERAL]

    def _weigh(self, verdict: int, elapsed: float, body: Traits) -> None:
        """Count the seconds of misfit against those of fit. A base on trial passes at a fit."""
        if verdict == residuals.FITS:
            self._has_obeyed = True
            self.fault = None if self.fault is Cause.BASE_ON_TRIAL else self.fault
        rate = _MISFIT_RATES.get(verdict, -1.0)
        if verdict == residuals.SLOWER and not body.learn_gains:
            rate = -1.0
        if self._misfitting or rate > 0:
            self._misfitting = min(max(self._misfitting + rate * elapsed, 0.0), 2 * _PERSISTENCE)
            if self._misfitting > _PERSISTENCE or not self._misfitting:
                self.fault = Cause.BASE_ERRATIC if self._misfitting else None

    def _forget_gains(self, time: float) -> None:
        self._misfits[:], self._learns_from = 0.0, time + WINDOW
        self.gains = self.found_gains = TRUE_GAINS
        self._inertias = _UNPROVEN

    def _await_rest(self, motion: MotionLog, time: float) -> None:
        if motion.motion_since(max(self.since, time - _ANSWER_WINDOW)):
            self.since = time
        elif time - self.since >= _QUIET:
            motion.restart()
            self._forget_gains(time)
            self._find(Cause.BASE_ON_TRIAL, time)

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
        twists, _ = commands.intervals(time - self.delay - self.lag - _COASTING, time)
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
