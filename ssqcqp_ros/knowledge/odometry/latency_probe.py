"""Finding out whether odometry is late, by creeping and timing the answer."""

import numpy as np

from ssqcqp_ros.knowledge.odometry import residuals
from ssqcqp_ros.knowledge.odometry.command_log import CommandLog
from ssqcqp_ros.knowledge.odometry.motion_log import TIME, MotionLog
from ssqcqp_ros.mpc.track import AXES
from ssqcqp_ros.world.geometry.twist import Twist

# Seconds of creeping, by which fresh odometry has answered. Late odometry is then awaited at rest.
_CREEPING = 1.2
_STOPPING = 1.0  # seconds that a creeping base may take to stop


class LatencyProbe:
    """Begins once every earlier command must have shown, and is repeated until an answer comes."""

    def __init__(self) -> None:
        self.began: float | None = None  # when the first command of this try acted
        self.unanswered = False  # whether an earlier try was in vain
        self.resting = True  # whether the vehicle must stand still

    def pace(self, now: float, wait: float, commands: CommandLog, motion: MotionLog) -> None:
        """Go from rest to creeping and back. The odometry may take `wait` seconds."""
        if self.resting and commands.rested(now) > wait + _STOPPING:
            self.unanswered |= self.began is not None
            self.began, self.resting = None, False
        elif self.began is not None and now - self.began > _CREEPING:
            twists, durations = commands.intervals(self.began, now)
            told = durations @ np.abs(twists)
            self.resting |= any(told[a] > residuals.decisive(motion.noise, a) for a in range(AXES))

    def on_command(self, twist: Twist, acts: float) -> None:
        if self.began is None and not self.resting and any(twist):
            self.began = acts

    def delay(self, commands: CommandLog, motion: MotionLog) -> float | None:
        """Return how long the odometry took to show the commands, once it has."""
        if self.began is None:
            return None
        time = float(motion.rows[-1, TIME])
        moved = motion.motion_since(self.began - 0.1)
        if moved is None or time <= self.began:
            return None
        told = commands.time_to(*moved, self.began, time)
        return None if told is None else time - told
