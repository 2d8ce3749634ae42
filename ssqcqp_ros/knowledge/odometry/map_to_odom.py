"""The map-to-odom transform of one vehicle, through a localiser's corrections and jumps."""

import math
from bisect import bisect_right
from typing import NamedTuple

from ssqcqp_ros.knowledge.odometry.command_log import MEMORY
from ssqcqp_ros.knowledge.odometry.fix_log import Fix, FixLog
from ssqcqp_ros.knowledge.odometry.localiser_filter import LocaliserFilter
from ssqcqp_ros.knowledge.odometry.motion_log import step_between
from ssqcqp_ros.world.geometry.shapes import ORIGIN, Pose, compose, invert

_SPACING = 0.03  # seconds between the poses that are kept
# Between poses further apart in time than this, nothing is known but that it stood still.
_LONGEST_GAP = 0.6
# An angle counts as this many metres for each radian: a wrong heading soon becomes a wrong place.
_LEVER = 0.3
_SETTLING = 1.2  # seconds of noisy poses that tell rest from motion
_BATCH = 1.0  # seconds of old poses that are dropped at once
_COASTING = 0.2  # seconds for which a motion is taken to go on


class Jump(NamedTuple):
    """A step of the odometry that no wheel could have made."""

    time: float
    metres: float
    radians: float
    doubt: float  # how far the vehicle may be from where it is taken to be since
    splice: Pose  # as it was before
    bridged: bool  # the pose since is good enough to drive by

    @property
    def size(self) -> float:
        return self.metres + _LEVER * self.radians


class MapToOdom:
    """Keeps recent poses, so that a localiser's is paired with the odometry of its own time."""

    def __init__(self, origin: Pose) -> None:
        self.frame = origin  # in the world
        self.splice = ORIGIN  # carries the odometry's poses on from where they were before a jump
        self.jump: Jump | None = None  # until a localiser has spoken since
        self.corrected: Fix | None = None  # the pose that the last correction was paired with
        self.fixes = FixLog()  # in the odometry frame, with any jump taken out
        self.filter = LocaliserFilter()
        self._mark: Fix | None = None  # where it last got anywhere
        self._moved_at = -math.inf

    @property
    def origin(self) -> Pose:
        """The world pose of the raw odometry's zero."""
        return compose(self.frame, self.splice)

    @property
    def uncorrected(self) -> float:
        """How far it has driven since the last correction's time. Turning draws none from some."""
        if self._mark is None or self.corrected is None:
            return 0.0
        return self._mark.driven - self.corrected.driven

    @property
    def is_lost(self) -> bool:
        """Whether only a localiser can say where the vehicle is."""
        return self.jump is not None and not self.jump.bridged

    @property
    def has_settled(self) -> bool:
        """Whether there are poses enough to say if the vehicle stood still at the first."""
        if not self.fixes:
            return False
        first, last = self.fixes[0], self.fixes[-1]
        exactly = last.time - first.time > _SPACING and apart(first.pose, last.pose) < 1e-4
        return exactly or self._moved_at > -math.inf or last.time - first.time > _SETTLING

    def add(self, time: float, pose: Pose, least: tuple[float, float], rolling: bool) -> None:
        """Take in a pose, already spliced. Less than `least` metres and radians is no motion."""
        if rolling:
            self._moved_at = time
        mark = self._mark = self._mark or Fix(time, pose, 0.0)
        along, across, turn = step_between(mark.pose, pose)
        if (metres := math.hypot(along, across)) > least[0] or abs(turn) > least[1]:
            travelled = mark.travelled + metres + _LEVER * abs(turn)
            mark = self._mark = Fix(
                time, pose, travelled, mark.driven + metres * (metres > _LEVER * abs(turn) / 2)
            )
            self._moved_at = time
        fixes, times = self.fixes, self.fixes.times
        if len(times) > 1 and times[-1] - times[-2] < _SPACING:
            fixes.drop_newest()
        while times and time <= times[-1]:
            fixes.drop_newest()
        fixes.add(time, pose, mark.travelled, mark.driven)
        if times[0] < time - MEMORY - _BATCH:
            fixes.drop_before(time - MEMORY)

    def fix_at(self, time: float) -> Fix | None:
        """Return the pose at a time up to the newest, or None if the odometry cannot tell."""
        after = bisect_right(self.fixes.times, time)
        if after == len(self.fixes):
            return self.fixes[-1]
        later = self.fixes[after]
        if after == 0:
            just_before = later.time - time < 2 * _SPACING
            return later._replace(time=time) if time >= self._moved_at or just_before else None
        earlier = self.fixes[after - 1]
        if later.time - earlier.time > _LONGEST_GAP and later.travelled > earlier.travelled:
            return earlier if time - earlier.time < _SPACING else None
        share = (time - earlier.time) / (later.time - earlier.time)
        return earlier._replace(time=time, pose=_blend(earlier.pose, later.pose, share))

    def coasted(self, time: float) -> Pose:
        """Return the pose shortly after the newest, had the last motion gone on."""
        earlier, later = self.fixes[max(len(self.fixes) - 3, 0)], self.fixes[-1]
        if later.time <= earlier.time:
            return later.pose
        share = (min(time, later.time + _COASTING) - earlier.time) / (later.time - earlier.time)
        return _blend(earlier.pose, later.pose, share)

    def must_wait(self, time: float) -> bool:
        """Whether more odometry is needed to say anything of a time."""
        if time < self.fixes.times[0] - 2 * _SPACING:
            return not self.has_settled
        return time > self.fixes.times[-1] + 1e-6

    def correct(self, pose: Pose, times: list[float]) -> bool:
        """Take in a localiser's pose, true at one of some times. False if it cannot be paired."""
        fixes = [fix for time in times if (fix := self.fix_at(time))]
        if not fixes:
            return False
        fix = min(fixes, key=lambda fix: apart(compose(self.frame, fix.pose), pose))
        if self.corrected is None or fix.time >= self.corrected.time:
            travelled = fix.travelled - (self.corrected or fix).travelled
            self.filter.learn(pose, fix.pose)
            expected, lost = compose(self.frame, fix.pose), self.jump is not None
            pose = self.filter.fused(expected, pose, travelled, lost)
            self.frame, self.corrected = compose(pose, invert(fix.pose)), fix
            if self.jump and fix.time >= self.jump.time:
                self.jump = None
        return True

    def place(self, origin: Pose | None) -> None:
        """Take in where the raw odometry's zero lies now; None confirms it as it is."""
        if origin is not None:
            self.frame, newest = compose(origin, invert(self.splice)), self.fixes[-1].pose
            self.filter.learn(compose(self.frame, newest), newest)
        self.corrected, self.jump = self.fixes[-1]._replace(time=-math.inf), None

    def resume(self, origin: Pose, corrected: bool) -> None:
        """Begin where another left off, which had or had not been `corrected`."""
        self.frame, self.corrected = origin, Fix(-math.inf, ORIGIN, 0.0) if corrected else None

    def bridge(self, time: float, raw: Pose, expected: Pose, doubt: float, sure: bool) -> None:
        """Carry the odometry on from the `expected` pose, across a jump to the `raw` one."""
        along, across, turn = step_between(expected, compose(self.splice, raw))
        splice = self.splice
        if self.jump and self.is_lost:
            doubt, splice, sure = doubt + self.jump.doubt, self.jump.splice, False
        self.jump = Jump(time, math.hypot(along, across), abs(turn), doubt, splice, sure)
        self.splice = compose(expected, invert(raw))

    def undo_jump(self) -> None:
        """Go on as before the jump, which has turned out to be a glitch."""
        assert self.jump is not None
        self.splice, self.jump = self.jump.splice, None

    def forget_times(self, now: float) -> None:
        """Drop the poses, whose times no longer compare with new ones."""
        self.fixes = FixLog()
        self._moved_at = min(self._moved_at, now)
        if self.corrected:
            self.corrected = self.corrected._replace(time=-math.inf)
        if self.jump:
            self.jump = self.jump._replace(time=min(self.jump.time, now))


def apart(one: Pose, other: Pose) -> float:
    """Return the difference of two poses, in metres."""
    along, across, turn = step_between(one, other)
    return math.hypot(along, across) + _LEVER * abs(turn)


def _blend(one: Pose, other: Pose, share: float) -> Pose:
    x, y, yaw = compose(invert(one), other)
    return compose(one, (share * x, share * y, share * math.remainder(yaw, math.tau)))
