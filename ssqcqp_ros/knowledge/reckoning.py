"""Where one vehicle is: its odometry, carried forward by the commands that it was sent."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.knowledge.lag import LONGEST_LAG, LagEstimate
from ssqcqp_ros.knowledge.notices import Notices
from ssqcqp_ros.knowledge.observations import Localisation, Odometry
from ssqcqp_ros.mpc.unicycle import FIELDS, POSE, Motion, move
from ssqcqp_ros.world.scenario import Scenario
from ssqcqp_ros.world.shapes import Pose, compose, invert
from ssqcqp_ros.world.vehicle import Vehicle

# Clocks of two machines differ a little, so a stamp may be this far in the future.
CLOCK_SKEW = 0.1
# Seconds of poses to keep, for placing a scan or a localiser's pose at its stamp.
_MEMORY = 3.0
_FARTHEST = 1e8


class Fix(NamedTuple):
    """A pose in the odometry frame."""

    time: float
    pose: Pose


class Reckoning:
    """One vehicle's odometry, frame and commands."""

    def __init__(self, vehicle: Vehicle, notices: Notices) -> None:
        self.name, self._notices = vehicle.name, notices
        self.frame: Pose = vehicle.odom_origin  # of the odometry, in the world
        self.heard: float | None = None  # when odometry last arrived
        self.twist = (0.0, 0.0)  # the last command
        self._fixes: deque[Fix] = deque(maxlen=2000)
        self._reckoned: Fix | None = None  # the last fix, carried past commands since forgotten
        self._strayed = 0.0  # the distance commanded in doing so
        self._commands: deque[tuple[float, float, float]] = deque()  # from when, v, omega
        self._pending: Localisation | None = None
        self._stamps_sound = False
        self._lag = LagEstimate()

    @property
    def seen(self) -> bool:
        return self._reckoned is not None

    @property
    def lag(self) -> float:
        """Seconds by which the body is seen to follow its commands, beyond the known delay."""
        return self._lag.seconds

    def on_odometry(self, odometry: Odometry, now: float, scenario: Scenario) -> None:
        if not is_sound(odometry.pose):
            self._warn(
                "odometry with a pose that is not finite or a zero quaternion is dropped", now
            )
            return
        time = self._time_of(odometry, now, scenario.planner.odom_timeout)
        if time is None:
            return
        if self._velocity_is_sound(odometry, now, scenario):
            acting = [v for begin, v, _ in self._commands if begin < time - 1e-6]
            self._lag.update(time, acting[-1] if acting else 0.0, odometry.velocity[0])
        # A lagging body is where a prompt one was a moment ago, and has that much left to do.
        self.heard, self._reckoned, self._strayed = now, Fix(time - self.lag, odometry.pose), 0.0
        self._fixes.append(Fix(time, odometry.pose))
        while self._fixes[0].time < time - _MEMORY:
            self._fixes.popleft()
        if self._pending is not None:
            self.on_localisation(self._pending, now)

    def on_localisation(self, localisation: Localisation, now: float) -> None:
        if not is_sound(localisation.pose):
            self._warn("a localiser's pose that is not finite is dropped", now)
        elif self._fixes:
            then = self._odometry_at(localisation.stamp)
            self.frame, self._pending = compose(localisation.pose, invert(then)), None
        else:
            self._pending = localisation

    def on_command(self, v: float, omega: float, now: float, scenario: Scenario) -> None:
        self.twist = v, omega
        acts = now + scenario.planner.command_delay
        while self._commands and self._commands[-1][0] >= acts:
            self._commands.pop()
        self._commands.append((acts, v, omega))
        forget = now - scenario.planner.odom_timeout - CLOCK_SKEW - LONGEST_LAG
        if self._reckoned is not None and self._reckoned.time < forget:
            pose, self._strayed = self.predict(forget, scenario)
            self._reckoned = Fix(forget, compose(invert(self.frame), pose))
        while len(self._commands) > 1 and self._commands[1][0] <= forget:
            self._commands.popleft()

    def predict(self, time: float, scenario: Scenario) -> tuple[Pose, float]:
        """Return the world pose at a time, and the distance commanded since the last odometry."""
        assert self._reckoned is not None
        since, driven = self._reckoned.time, self._strayed
        sample: Floats = np.zeros(FIELDS)
        sample[POSE] = compose(self.frame, self._reckoned.pose)
        ends = [command[0] for command in self._commands][1:] + [math.inf]
        for (begin, v, omega), end in zip(self._commands, ends, strict=False):
            if (duration := min(end, time) - max(begin, since)) > 0:
                move(Motion(duration, *scenario.world.drift, True), sample, v, omega, sample)
                driven += abs(v) * duration
        x, y, yaw = sample[POSE].tolist()
        return (x, y, yaw), driven

    def pose_at(self, stamp: float) -> Pose | None:
        """Return the world pose at a recent stamp; for any other stamp, the newest."""
        return compose(self.frame, self._odometry_at(stamp)) if self._fixes else None

    def restart_clock(self, now: float) -> None:
        """Forget every stamp. The last pose stays, since the vehicle is still an obstacle."""
        self._fixes.clear()
        self._commands.clear()
        self.heard = None
        if self._reckoned is not None:
            self._reckoned = Fix(now, self._reckoned.pose)

    def _time_of(self, odometry: Odometry, now: float, timeout: float) -> float | None:
        """Return when a pose was true, or None for a straggler that newer data has passed."""
        was_sound = self._stamps_sound
        self._stamps_sound = -CLOCK_SKEW <= now - odometry.stamp <= timeout
        if self._stamps_sound:
            passed = was_sound and self._fixes and odometry.stamp < self._fixes[-1].time
            return None if passed else odometry.stamp
        if was_sound:
            return None
        self._warn(
            "odometry stamps are far from this node's clock, so the time of arrival is used; "
            "check use_sim_time and clock synchronisation",
            now,
        )
        return now

    def _velocity_is_sound(self, odometry: Odometry, now: float, scenario: Scenario) -> bool:
        (forward, sideways), yaw = odometry.velocity, odometry.pose[2]
        speed, v = math.hypot(forward, sideways), self.twist[0]
        # In the world frame the velocity lies along the heading; in the body's, along x.
        as_world = math.dist((forward, sideways), (v * math.cos(yaw), v * math.sin(yaw)))
        suspect = abs(sideways) > 0.5 * speed or (as_world < 0.1 * speed and forward * v < 0)
        if speed > 0.1 and suspect and not scenario.world.drift_speed:
            self._lag.distrust()
            self._warn(
                "odometry's twist seems to be in the world frame, not the body's; only its "
                "pose is used",
                now,
            )
        return is_sound(odometry.velocity)

    def _odometry_at(self, stamp: float) -> Pose:
        later = self._fixes[-1]
        if self._fixes[0].time <= stamp < later.time:
            for earlier in reversed(self._fixes):
                if earlier.time <= stamp:
                    share = (stamp - earlier.time) / (later.time - earlier.time)
                    x, y, yaw = compose(invert(earlier.pose), later.pose)
                    step = share * x, share * y, share * math.remainder(yaw, math.tau)
                    return compose(earlier.pose, step)
                later = earlier
        return self._fixes[-1].pose

    def _warn(self, text: str, now: float) -> None:
        self._notices.warn(f"{self.name}: {text}", now)


def is_sound(values: tuple[float, ...]) -> bool:
    """Whether every number is finite, and small enough to compute with."""
    return all(abs(value) < _FARTHEST for value in values)


def is_stale(age: float, timeout: float, ahead: float) -> bool:
    """Whether a source, last heard `age` seconds ago, will have timed out `ahead` seconds on."""
    # Looking ahead, a source that reports every period must not look stale.
    return age + ahead > timeout + 1e-9 and age > 1.5 * ahead
