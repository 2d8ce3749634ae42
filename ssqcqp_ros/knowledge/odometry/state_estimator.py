"""The state estimator of one vehicle, which keeps its `DeadReckoning` true to what arrives."""

import math

from ssqcqp_ros.knowledge.observations import Localisation, Odometry
from ssqcqp_ros.knowledge.odometry import jumps, resets
from ssqcqp_ros.knowledge.odometry.actuator_model import ActuatorModel
from ssqcqp_ros.knowledge.odometry.command_log import MEMORY, CommandLog
from ssqcqp_ros.knowledge.odometry.dead_reckoning import DeadReckoning, Known
from ssqcqp_ros.knowledge.odometry.identification import LONGEST_LAG
from ssqcqp_ros.knowledge.odometry.latency_probe import LatencyProbe
from ssqcqp_ros.knowledge.odometry.localiser_queue import LocaliserQueue
from ssqcqp_ros.knowledge.odometry.map_to_odom import apart
from ssqcqp_ros.knowledge.odometry.reported_twist import (
    nearest_command,
    rolls,
    seems_in_world_frame,
    twist_of,
)
from ssqcqp_ros.knowledge.odometry.residuals import surely_stands
from ssqcqp_ros.knowledge.odometry.stamps import CLOCK_SKEW
from ssqcqp_ros.knowledge.warning_log import WarningLog
from ssqcqp_ros.reasons import Cause
from ssqcqp_ros.vehicles.fleet import wheelbase_of
from ssqcqp_ros.world.geometry.shapes import Pose, compose, invert, is_sound
from ssqcqp_ros.world.geometry.twist import STILL, Twist
from ssqcqp_ros.world.scenario import Scenario
from ssqcqp_ros.world.sections.vehicle import Vehicle

# A verdict of late odometry is checked once, since a base that wakes in mid-probe looks late too.
_LATE_VERDICTS = 2
_TWIST_CHECKS = 5  # one message in so many is checked; a wrong frame shows in all


class StateEstimator(DeadReckoning):
    """Takes in one vehicle's odometry and commands, and learns from comparing the two."""

    def __init__(self, body: Vehicle, scenario: Scenario, warnings: WarningLog) -> None:
        super().__init__(body, scenario)
        self._warnings = warnings
        self.heard: float | None = None  # when odometry last arrived
        self.sent = STILL  # the last command, after any lift over a deadband
        self.released = False  # true while something else may drive it
        self.in_control = False  # true once it is known how it moved before its first command
        self._unheard = 0.0  # seconds of commands before that
        self._pending = LocaliserQueue()
        self._late_verdicts = 0
        self._messages = 0  # of odometry, since the clock last jumped

    def set_open_loop(self, value: bool) -> None:
        """What was learnt of the answer to commands means nothing once they are not heard."""
        if value and not self.open_loop:
            self.actuator, self.probe = ActuatorModel(self._model.can_stand), None
        self.open_loop = value

    def set_released(self, value: bool) -> None:
        """Let go of the vehicle, or take it back at the speed that it has."""
        if self.released and not value:
            self._take_over(self.motion.twist())
            self.motion.restart()
        self.released = value

    @property
    def _timing(self) -> tuple[float, float]:
        return self.actuator.delay, self.actuator.lag

    @property
    def awaits_pairing(self) -> bool:
        """Whether a localiser's pose from before the first odometry may yet prove good."""
        transform = self.map_to_odom
        return bool(self._pending) and not (transform.corrected or transform.has_settled)

    def on_odometry(self, odometry: Odometry, now: float) -> None:
        """Take in odometry whose pose is sound."""
        self.now = now
        foreign = self.stamps.foreign
        if (time := self.stamps.time_of(odometry.stamp, now, self.settings)) is None:
            return
        pose = self._continued(odometry.pose, time, now)
        if self.stamps.foreign != foreign:
            # The times of the poses so far stay right, and a late localiser still needs them.
            self._learn_afresh(self._timing, LatencyProbe() if self.stamps.foreign else None)
        self.heard, self._known, self._messages = now, Known(time, pose), self._messages + 1
        self.map_to_odom.add(time, pose, self.motion.noticeable, rolling=rolls(odometry))
        sampled = self.motion.add(time, pose, self._model, self._slides)
        if not self.in_control:
            reported = twist_of(odometry, self._slides, self.body.top_speed)
            self._take_over(self.motion.twist() if len(self.motion.rows) > 1 else reported)
        elif sampled and not (self.open_loop or self.released):
            self._compare(now)
            self._check_twist(odometry)
        self._doubt_stamps(now)
        if self._pending:
            self._pair_pending()

    def on_localisation(self, localisation: Localisation, now: float) -> None:
        self.now = now
        if is_sound(localisation.pose):
            self._pending.add(localisation, now)
            self._pair_pending()
        else:
            self.warn("a localiser's pose that is not finite is dropped")

    def on_command(self, twist: Twist, now: float) -> None:
        """Note a twist as it was sent."""
        self.now, self.sent, acts = now, twist, now + self.settings.command_delay
        if not self.in_control:
            self._unheard += self.settings.period
            self.in_control = self.heard is not None or self._unheard > self.settings.odom_timeout
        if self.probe:
            self.probe.on_command(twist, acts)
        known = self._known
        if known and known.time - self.delay < acts - MEMORY + 1:
            place, driven = self._reckon(known.time - self.delay, acts - MEMORY + 2)
            pose = compose(invert(self.map_to_odom.frame), place)
            self._known = Known(acts - MEMORY + 2 + self.delay, pose, driven)
        self.commands.add(twist, acts)

    def restart_clock(self, now: float) -> None:
        """Forget every time. The last pose stays, since the vehicle is still an obstacle."""
        self.now, self.heard, self._late_verdicts, self._messages = now, None, 0, 0
        self.commands = CommandLog()
        self.stamps.restart_clock()
        self._retime(self._timing, None)
        self._pending.restart_clock(now)
        if self._known is not None:
            self._known = Known(now, self._known.pose)

    def _take_over(self, twist: Twist) -> None:
        """Go on from a motion that this planner did not command, as if it had."""
        if self.open_loop or not self._model.can_stand:
            return
        v, omega, _ = self.demand = self.sent = nearest_command(
            twist, self.actuator.gains, self.body
        )
        if v and self.body.turning_radius:
            self.steered = math.atan(wheelbase_of(self.body) * omega / v)
        self.commands = CommandLog()
        if any(self.demand):
            self.commands.add(self.demand, self.now - MEMORY / 2)

    def _continued(self, raw: Pose, time: float, now: float) -> Pose:
        """Return a pose of the odometry with any jump, this one included, taken out."""
        map_to_odom, known = self.map_to_odom, self._known
        pose = compose(map_to_odom.splice, raw)
        # A lone pose after a jump of the clock may be a straggler from before it.
        if known is None or self.heard is None or self.open_loop or self._messages < 2:
            return pose
        seconds, least = max(time - known.time, now - self.heard), self.motion.noticeable
        before = self._model.idled(known.pose, seconds)
        if map_to_odom.jump:
            unspliced = compose(map_to_odom.jump.splice, raw)
            if apart(before, unspliced) + least[0] < apart(before, pose):
                map_to_odom.undo_jump()
                return unspliced
        reach = jumps.reach(self._speeds, seconds, least)
        step = resets.Step(before, pose, known.time, seconds)
        reset = not self.released and resets.is_reset(self, step, raw, reach)
        if reset or jumps.beyond_limits(before, pose, reach):
            since = known.time - self.delay
            place, driven = self._reckon(since, since + seconds)
            pose = compose(invert(map_to_odom.frame), place)
            sure = reset and jumps.can_bridge(before, pose, seconds, self.motion.noise)
        elif not self.released and (stood := resets.pose_before_hidden_reset(self, pose, time)):
            pose, driven, sure = stood, 0.0, False
        else:
            return pose
        map_to_odom.bridge(time, raw, pose, driven, sure)
        self.motion.restart()
        self.warn("its odometry jumped further than wheels can go, as when a driver restarts")
        return pose

    def _compare(self, now: float) -> None:
        """Learn what there is to learn from a new sample of the motion."""
        actuator = self.actuator
        if self.probe:
            if (delay := self.probe.delay(self.commands, self.motion)) is not None:
                shift, self._late_verdicts = self.stamps.lateness, self._late_verdicts + 1
                self._retime((self.stamps.settle(delay), 0.0), None, shift - self.stamps.lateness)
            return
        # A base that cannot stand is carried off if it does not answer, and creeping is no help.
        if self._model.can_stand:
            silent = actuator.is_silent
            actuator.judge(self.motion, self.commands, self.body)
            # Commands start again from rest only if the base surely stands. Otherwise they ramp.
            if actuator.is_silent and not silent and surely_stands(self.motion, self.demand):
                self.demand = self.sent = STILL
            if actuator.shows_deadband(now):
                self.warn(str(Cause.DEADBAND()))
        actuator.learn(self.motion, self.commands, self.body, self.stamps.lateness)
        if actuator.delay < -CLOCK_SKEW / 2:
            shift = -actuator.delay
            self.stamps.distrust(max(self.stamps.lateness - shift, 0.0))
            self._retime((0.0, actuator.lag), None, shift)

    def _doubt_stamps(self, now: float) -> None:
        """Begin a probe of odometry that stays late, since its clock may only have been set."""
        stamps = self.stamps
        if self.probe:
            self.probe.pace(now, stamps.longest_wait, self.commands, self.motion)
        if not self.is_late:
            self._late_verdicts *= self.probe is not None
        elif self._late_verdicts < _LATE_VERDICTS and not self.probe:
            cannot_rest = self.open_loop or not self._model.can_stand
            if cannot_rest or self.commands.rested(now) > stamps.lateness + LONGEST_LAG:
                shift = stamps.lateness
                stamps.distrust()
                self._retime(self._timing, LatencyProbe(), shift)
        if stamps.foreign and not (self.probe and stamps.may_be_late):
            self.warn(
                "odometry stamps are far from this node's clock, so the time of arrival is used; "
                "check use_sim_time and clock synchronisation"
            )

    def _retime(
        self, timing: tuple[float, float], probe: LatencyProbe | None, shift: float = 0.0
    ) -> None:
        """Start afresh, now that the odometry's times are read `shift` seconds later."""
        self._learn_afresh(timing, probe)
        self.map_to_odom.forget_times(self.now)
        if self._known is not None:
            self._known = self._known._replace(time=self._known.time + shift)

    def _learn_afresh(self, timing: tuple[float, float], probe: LatencyProbe | None) -> None:
        self.probe = probe if self._model.can_stand and not self.open_loop else None
        self.actuator.retime(*timing)
        self.motion.restart()

    def _pair_pending(self) -> None:
        """Pair each of the localiser's poses with the odometry of its time, once that has come."""
        map_to_odom = self.map_to_odom
        if not map_to_odom.fixes or (self.probe and self.commands.rested(self.now) < self.delay):
            return
        if not self._pending.pair(map_to_odom, self.stamps):
            self.warn(
                "a localiser's pose is dropped: it has moved since, and its odometry of that "
                "time is not known; check the localiser's stamps"
            )

    def _check_twist(self, odometry: Odometry) -> None:
        if (
            self._messages % _TWIST_CHECKS == 0
            and self._model.can_stand
            and rolls(odometry)
            and seems_in_world_frame(odometry, self.motion.twist(), self._slides)
        ):
            self.warn(
                "odometry's twist seems to be in the world frame, not the body's; only its "
                "pose is used"
            )

    def warn(self, text: str) -> None:
        self._warnings.warn(f"{self.name}: {text}", self.now)
