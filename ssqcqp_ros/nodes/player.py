"""Playing a bag onto live topics, to test a running planner."""

import itertools
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from rclpy.node import Node

from ssqcqp_ros.bags.reading import Bag, BagEntry, open_bag
from ssqcqp_ros.bags.replay import Replay
from ssqcqp_ros.bags.wiring import OLD_TYPES, Wiring
from ssqcqp_ros.messages import decode, topics
from ssqcqp_ros.messages.encode import Encoder
from ssqcqp_ros.messages.topics import Delivery, Input
from ssqcqp_ros.nodes.runtime.ros import (
    ALL_LATCHED,
    LATCHED,
    RELIABLE,
    Lifetime,
    has_type,
    make,
    message_class,
    ros_context,
)

_CLOCK_STEP = 0.01  # seconds of the bag between clock messages
_DISCOVERY = 3.0  # seconds to wait for listeners before playing
_SAME_CLOCK = 1.0  # stamps within this many seconds of their record times share a clock with them


class PlayerNode(Node):
    """Publishes the planner's inputs and nothing else, so a recorded command can never get out."""

    def __init__(self, bag: Bag, wiring: Wiring, lifetime: Lifetime) -> None:
        super().__init__("player")
        self._bag, self._wiring, self._lifetime = bag, wiring, lifetime
        self._encoder = Encoder(make, "")
        self._clock_sender = self.create_publisher(message_class(topics.CLOCK), "/clock", RELIABLE)
        self._senders = {
            topic: self.create_publisher(message_class(source.type), source.topic, _profile(source))
            for topic, source in wiring.inputs.items()
            if has_type(source.type)
        }
        if len(self._senders) < len(wiring.inputs):
            self.get_logger().warning(
                "tf2_msgs is missing, so tf is not played; run `make interfaces`"
            )

    def play(self, rate: float, loop: bool) -> None:
        deadline, offset = time.monotonic() + _DISCOVERY, self._offset()
        heard = [sender.get_subscription_count for sender in self._senders.values()]
        self._lifetime.spin_until(lambda: time.monotonic() > deadline or all(n() for n in heard))
        while not self._lifetime.ending:
            self._play_once(rate, offset)
            if not loop:
                break

    def _play_once(self, rate: float, offset: float) -> None:
        began, first = time.monotonic(), None
        for now, entry in _with_clock(self._bag.read(self._senders)):
            first = now if first is None else first
            self._lifetime.spin_for(began + (now - first) / rate - time.monotonic())
            if self._lifetime.ending:
                return
            if entry is None:
                stamp = self._encoder.stamp(now + offset)
                self._clock_sender.publish(make(topics.CLOCK, clock=stamp))
            else:
                self._senders[entry.topic].publish(_converted(entry.message))

    def _offset(self) -> float:
        """Return what to add to the record times for the clock that stamped the odometry."""
        sources = self._wiring.inputs.items()
        odometry = [topic for topic, source in sources if source.type == topics.ODOMETRY]
        moving = [(topic, one) for topic, one in sources if one.delivery is not Delivery.STATE]
        tf = [topic for topic, one in moving if one.type == topics.TF]
        for entry in itertools.islice(self._bag.read(odometry or tf), 1):
            stamped = [entry.message] if odometry else entry.message.transforms
            stamps = (decode.seconds(item.header.stamp) for item in stamped)
            offset = min(stamps, default=entry.time) - entry.time
            begins = next(self._bag.read(self._senders)).time
            return max(offset, -begins) if abs(offset) > _SAME_CLOCK else 0.0
        return 0.0


def _profile(source: Input) -> Any:
    if source.delivery is Delivery.STATE:
        return ALL_LATCHED if source.type == topics.TF else LATCHED
    return RELIABLE


def _with_clock(entries: Iterator[BagEntry]) -> Iterator[tuple[float, BagEntry | None]]:
    """Yield each entry at its time, and None for each step of the clock in between."""
    clock = None
    for entry in entries:
        clock = entry.time if clock is None else clock
        while clock <= entry.time:
            yield clock, None
            clock += _CLOCK_STEP
        yield entry.time, entry


def _converted(value: Any) -> Any:
    """Copy a rosbags message of any ROS version into rclpy's class, field by shared field."""
    if isinstance(value, list):
        return [_converted(item) for item in value]
    if isinstance(value, np.ndarray) or not hasattr(value, "__msgtype__"):
        return value
    kind = OLD_TYPES.get(value.__msgtype__, value.__msgtype__)
    names = message_class(kind).get_fields_and_field_types()
    shared = [name for name in names if hasattr(value, name)]
    return make(kind, **{name: _converted(getattr(value, name)) for name in shared})


def publish(
    path: Path,
    source: str | None,
    settings: Sequence[str],
    remaps: Sequence[str],
    rate: float,
    loop: bool,
) -> None:
    """Play a bag in the DDS domain of the environment, until its end or a signal."""
    with open_bag(path) as bag, ros_context([]) as lifetime:
        replay = Replay(bag, source, settings, remaps)
        node = PlayerNode(bag, replay.wiring, lifetime)
        for note in (*bag.notes, *replay.fleet.warnings):
            node.get_logger().warning(note)
        try:
            lifetime.catch_signals()
            lifetime.executor.add_node(node)
            node.play(rate, loop)
        finally:
            node.destroy_node()
