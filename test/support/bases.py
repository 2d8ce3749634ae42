"""What stands in for robots: bases that obey, and a clock that waits for the planner."""

import time

from ssqcqp_ros.knowledge.observations import Odometry
from ssqcqp_ros.messages import decode, topics
from ssqcqp_ros.messages.encode import Encoder
from ssqcqp_ros.messages.sensed import sensed
from ssqcqp_ros.nodes.runtime.ros import make
from ssqcqp_ros.world.geometry.shapes import compose
from ssqcqp_ros.world.geometry.twist import STILL
from ssqcqp_ros.world.parsing.names import joined

encoder = Encoder(make, "map")

PERIOD = 0.1
# Real seconds after which a clock that has had no answer is sent again.
AGAIN = 0.1


class Base:
    """Moves by the commands that it hears, which it keeps as `twists`, and reports its odometry."""

    def __init__(self, graph, vehicle, pose, profile, clock, kind):
        self.pose, self.silent, self.twists, self.messages = tuple(pose), False, [], []
        self._clock, self._moved = clock, clock()
        self._sender = graph.publisher(joined(vehicle, "odom"), topics.ODOMETRY, profile)
        graph.listen(joined(vehicle, "cmd_vel"), kind, self._on_command)

    @property
    def speed(self):
        return self.twists[-1][0] if self.twists else 0.0

    def report(self):
        v, omega, lateral = self._move()
        if not self.silent:
            self.send(Odometry("r", self._moved, self.pose, (v, lateral), omega))

    def send(self, odometry):
        self._sender.publish(sensed(encoder, odometry).message)

    def skip_time(self):
        self._moved = self._clock()

    def _move(self):
        now, (v, omega, lateral) = self._clock(), self.twists[-1] if self.twists else STILL
        seconds, self._moved = now - self._moved, now
        half_turn = 0.0, 0.0, omega * seconds / 2
        rest = v * seconds, lateral * seconds, half_turn[2]
        self.pose = compose(compose(self.pose, half_turn), rest)
        return v, omega, lateral

    def _on_command(self, message):
        self._move()
        self.twists.append(decode.twist(message))
        self.messages.append(message)


class SteppedClock:
    """A /clock that goes on a period when the planner has answered, however long that takes."""

    def __init__(self, graph):
        self.now, self.bases = 100.05, []
        self._sender, self._sent = graph.publisher("/clock", topics.CLOCK), 0.0
        self._ticks = graph.listen(
            "/diagnostics", topics.DIAGNOSTICS, lambda message: decode.seconds(message.header.stamp)
        )
        self.excused = 0  # of the bases, for whose commands it does not wait
        self._commands = 0  # that the bases had heard when the clock last went on

    @property
    def answered(self):
        return self._heard() >= self._commands + len(self.bases) - self.excused and any(
            abs(tick - self.now) < 1e-6 for tick in self._ticks[-1:]
        )

    def step(self):
        """Until every base has had a command, the clock goes on by itself. Those say nothing."""
        heard = self._ticks and all(base.twists for base in self.bases)
        if not self.answered and time.monotonic() < self._sent + AGAIN:
            return
        if self.answered or not heard:
            self.now, self._commands = round(self.now + PERIOD, 6), self._heard()
            for base in self.bases:
                if self._ticks and base.twists:
                    base.report()
        self._sender.publish(make(topics.CLOCK, clock=encoder.stamp(self.now)))
        self._sent = time.monotonic()

    def jump_to(self, landing):
        self.now = landing
        self._ticks.clear()
        for base in self.bases:
            base.skip_time()

    def start_anew(self):
        self._ticks.clear()
        for base in self.bases:
            base.twists.clear()

    def _heard(self):
        return sum(len(base.twists) for base in self.bases)
