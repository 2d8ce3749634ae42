"""Where one vehicle was, is and will be: its newest pose, carried forward by its commands.

The prediction goes by what the commands are seen to cause; see `actuator_model.py`.
"""

import math
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.knowledge.odometry.actuator_model import ActuatorModel
from ssqcqp_ros.knowledge.odometry.command_log import CommandLog, lagged, reckon
from ssqcqp_ros.knowledge.odometry.latency_probe import LatencyProbe
from ssqcqp_ros.knowledge.odometry.map_to_odom import MapToOdom
from ssqcqp_ros.knowledge.odometry.motion_log import MotionLog
from ssqcqp_ros.knowledge.odometry.stamps import LONGEST_DELAY, Stamps
from ssqcqp_ros.mpc.track import LATERAL, OMEGA, Controls, V
from ssqcqp_ros.vehicles.drives import drive_of
from ssqcqp_ros.vehicles.fleet import wheelbase_of
from ssqcqp_ros.vehicles.motion import Motion
from ssqcqp_ros.world.geometry.shapes import ORIGIN, Pose, compose
from ssqcqp_ros.world.geometry.twist import STILL, Twist
from ssqcqp_ros.world.scenario import Scenario
from ssqcqp_ros.world.sections.vehicle import Vehicle

_TWO_SAMPLES = math.sqrt(2)
_STOOD = 3e-3  # m/s and rad/s, below which a base that is told nothing has ceased to coast


class Known(NamedTuple):
    """The newest pose, in the odometry frame with its jumps taken out."""

    time: float
    pose: Pose
    strayed: float = 0.0  # the way commanded in carrying it past commands since forgotten


class DeadReckoning:
    """What is known of a vehicle's motion, and what follows. `StateEstimator` updates it."""

    def __init__(self, body: Vehicle, scenario: Scenario) -> None:
        self.configure(body, scenario)
        self.map_to_odom = MapToOdom(self.body.odom_origin or ORIGIN)
        self.actuator = ActuatorModel(self._model.can_stand)
        self.stamps, self.commands, self.motion = Stamps(), CommandLog(), MotionLog()
        self.probe: LatencyProbe | None = None  # while it is not known whether the odometry is late
        self.demand = STILL  # the last command, before any lift over a deadband
        self.steered = 0.0  # the angle in which the commands have left its steering
        self.open_loop = False  # true if the vehicle does not hear its commands
        self._known: Known | None = None
        self.now = 0.0  # when it last heard anything

    def configure(self, body: Vehicle, scenario: Scenario) -> None:
        self.body, self.settings = body, scenario.planner
        self.name, self._model = body.name, Motion.of(scenario)
        self._slides = LATERAL in drive_of(body).INPUTS
        self._speeds = body.top_speed, body.max_yaw_rate
        self._unplaced = body.localiser or bool(body.base_frame and body.odom_origin is None)

    @property
    def seen(self) -> bool:
        """Whether it has had a pose in the world."""
        return self._known is not None and not (self._unplaced and not self.map_to_odom.corrected)

    @property
    def twist(self) -> Twist:
        """The motion that the last command causes, once any lag is over."""
        (v, omega, lateral), gains = self.demand, self.actuator.gains
        return gains[V] * v, gains[OMEGA] * omega, gains[LATERAL] * lateral

    @property
    def controls(self) -> Controls:
        """That twist, and the steering angle that goes with it."""
        return *self.twist, self._really_steered(self.steered)

    @property
    def delay(self) -> float:
        """Seconds, beyond the known delay, by which the newest pose may trail the commands."""
        if self.probe:
            return self.stamps.longest_wait
        return self.actuator.overdue or self.actuator.delay

    @property
    def noise(self) -> tuple[float, float]:
        """The standard deviations of a measured position and of a heading."""
        (metres, radians, _), localiser = self.motion.noise, self.map_to_odom.filter.noise
        # The motion between two samples has the noise of both.
        return max(metres / _TWO_SAMPLES, localiser[0]), max(radians / _TWO_SAMPLES, localiser[2])

    @property
    def rested(self) -> float:
        """For how many periods its commands have been zero."""
        return self.commands.rested(self.now) / self.settings.period

    @property
    def is_late(self) -> bool:
        return self.stamps.lateness > self.settings.odom_timeout

    def trail(self, time: float, poses: Floats) -> tuple[float, float]:
        """Write world poses (n, 3) from the newest to where the commands up to a time will lead.

        Return the seconds and the distance that were commanded in between.
        """
        assert self._known is not None
        since = min(self._known.time - self.delay, time)
        return time - since, self._carry(since, time, poses)

    def controls_at(self, time: float) -> Controls:
        """Return what a lagging base will be doing, once the commands up to a time have acted."""
        wheelbase, gains = wheelbase_of(self.body), self.actuator.gains
        *twist, steer = lagged(self.commands.rows, self.actuator.lag, wheelbase, (time, time))[1]
        if not any(self.demand) and max(map(abs, twist)) < _STOOD:
            return *STILL, self._really_steered(steer)
        v, omega, lateral = (gain * value for gain, value in zip(gains, twist, strict=True))
        return v, omega, lateral, self._really_steered(steer)

    def age_of(self, stamp: float) -> float:
        """Return how long ago another sensor's stamp was, by the kinder of its readings."""
        return self.now - self.stamps.readings(stamp, self.now)[0]

    def pose_at(self, stamp: float) -> Pose | None:
        """Return the world pose at a sensor's stamp, or None if it cannot be known."""
        map_to_odom, known = self.map_to_odom, self._known
        if known is None or not (self.seen and map_to_odom.fixes) or map_to_odom.is_lost:
            return None
        time = self.stamps.readings(stamp, self.now)[0]
        time = self.now if time < self.now - LONGEST_DELAY else time
        if self.probe and self.commands.rested(self.now) < self.delay:
            return None
        if time <= known.time + 1e-6:
            fix = map_to_odom.fix_at(time)
            return fix and compose(map_to_odom.frame, fix.pose)
        if time > known.time + 2 * self.settings.odom_timeout:
            return None
        if self.open_loop or self.actuator.is_silent:
            return compose(map_to_odom.frame, map_to_odom.coasted(time))
        return self._reckon(known.time - self.delay, time - self.delay)[0]

    def _really_steered(self, angle: float) -> float:
        gain = self.actuator.curvature_gain
        return angle if gain == 1 else math.atan(gain * math.tan(angle))

    def _reckon(self, since: float, until: float) -> tuple[Pose, float]:
        """Return the world pose to which the commands of a span carry the newest, and the way."""
        poses = np.empty((2, 3))
        driven = self._carry(since, until, poses)
        x, y, yaw = poses[-1].tolist()
        return (x, y, yaw), driven

    def _carry(self, since: float, until: float, poses: Floats) -> float:
        assert self._known is not None
        pose, gains = compose(self.map_to_odom.frame, self._known.pose), self.actuator.gains
        answers = self.actuator.answers(self.commands, self.body, (since, until))
        driven = reckon(answers, gains, self._model, pose, (since, until), poses)
        return driven + self._known.strayed
