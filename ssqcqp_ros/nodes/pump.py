"""Serving a large fleet's topics, services and actions between ticks.

rclpy's executor goes through every entity of a node for each message, which for fifty vehicles
takes longer than the messages are apart. So the planner's subscriptions are kept from it and read
in batches, and it is shown the vehicles' services only now and then.
"""

import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.executors import TimeoutException
from rclpy.node import Node

from ssqcqp_ros.messages import topics
from ssqcqp_ros.messages.topics import Delivery, Input
from ssqcqp_ros.nodes.ros import PROFILES, message_class

# Seconds between two looks at the streams, and at all else, where a look takes next to no time.
STREAM_PERIOD, _OTHER_PERIOD = 0.01, 0.03
_LONGEST_DELAY = 0.3  # seconds for which a chore gives way to ticks
_REMEMBERED = 4000  # messages, to know one that a second subscription brings again


class Gate(MutuallyExclusiveCallbackGroup):
    """The executor passes over this group's entities while it is shut."""

    is_open = False

    def can_execute(self, entity: Any) -> bool:
        return self.is_open and bool(super().can_execute(entity))


class Tap:
    """One topic. Each message is taken once, whatever quality of service its publisher offers."""

    def __init__(self, node: Node, source: Input, group: Gate) -> None:
        self.source, self._node = source, node
        self._recent: deque[tuple[int, int | None]] = deque(maxlen=_REMEMBERED)
        # A publisher that misses one of these subscriptions is no cause for a warning.
        quiet = SubscriptionEventCallbacks(use_default_callbacks=False)
        kind, options = (
            message_class(source.type),
            {"callback_group": group, "event_callbacks": quiet},
        )
        self._subscriptions = [
            node.create_subscription(kind, source.topic, lambda _: None, profile, **options)
            for profile in PROFILES[source.delivery]
        ]

    def take(self) -> Iterator[tuple[int, Input, Any]]:
        """Yield the messages that wait, each with the time at which it came."""
        for subscription in self._subscriptions:
            for _ in range(subscription.qos_profile.depth):
                taken = subscription.handle.take_message(subscription.msg_type, False)
                if taken is None:
                    break
                if self._is_new(taken[1]):
                    yield taken[1]["received_timestamp"], self.source, taken[0]

    def close(self) -> None:
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)

    def _is_new(self, info: dict[str, Any]) -> bool:
        if len(self._subscriptions) == 1 or not info["source_timestamp"]:
            return True
        identity = info["source_timestamp"], info.get("publication_sequence_number")
        if identity in self._recent:
            return False
        self._recent.append(identity)
        return True


class _Chore:
    """Work that is repeated, and is held to a share of the time."""

    def __init__(self, work: Callable[[], None], period: float, share: float) -> None:
        self._work, self._period, self._share = work, period, share
        self._due = self._cost = 0.0

    def run_within(self, spare: float) -> None:
        """Do it if it is due, and likely to be over within some seconds."""
        began = time.monotonic()
        if began >= self._due + (0.0 if self._cost < spare else _LONGEST_DELAY):
            self._work()
            cost = time.monotonic() - began
            self._cost = max(cost, (cost + self._cost) / 2)
            self._due = began + max(self._period, cost / self._share)


class Pump:
    """Entities that are made with the `gate` as their callback group are served by this."""

    def __init__(self, node: Node, hear: Callable[[Input, Any], None]) -> None:
        self.gate, self._shut, self._node, self._hear = Gate(), Gate(), node, hear
        self._streams: list[Tap] = []
        self._clouds: list[Tap] = []
        self._events: list[Tap] = []
        self._chores = [
            _Chore(lambda: self._read(self._streams), STREAM_PERIOD, 0.5),
            _Chore(lambda: self._read(self._clouds), STREAM_PERIOD, 0.7),
            _Chore(self._serve, _OTHER_PERIOD, 0.05),
        ]

    def tap(self, source: Input) -> Tap:
        self._taps_like(source).append(tap := Tap(self._node, source, self._shut))
        return tap

    def untap(self, tap: Tap) -> None:
        self._taps_like(tap.source).remove(tap)
        tap.close()

    def catch_up(self, clouds: bool) -> None:
        """Pass on what has come, as before a tick."""
        self._read([*self._streams, *self._events, *(self._clouds if clouds else ())])

    def work(self, spare: Callable[[], float]) -> None:
        """Do what is due. `spare` gives the seconds until the next tick."""
        for chore in self._chores:
            chore.run_within(spare())

    def _taps_like(self, source: Input) -> list[Tap]:
        if source.type == topics.CLOUD:
            return self._clouds
        return (
            self._events if source.delivery in (Delivery.EVENT, Delivery.STATE) else self._streams
        )

    def _read(self, taps: list[Tap]) -> None:
        arrivals = [arrival for tap in taps for arrival in tap.take()]
        for _, source, message in sorted(arrivals, key=lambda arrival: arrival[0]):
            self._hear(source, message)

    def _serve(self) -> None:
        """Run one round of the executor with the gate open, after what was published before it."""
        self._read(self._events)
        self.gate.is_open = True
        try:
            with suppress(TimeoutException):
                while True:
                    handler, *_ = self._node.executor.wait_for_ready_callbacks(timeout_sec=0)
                    handler()
                    if error := handler.exception():
                        raise error
        finally:
            self.gate.is_open = False
