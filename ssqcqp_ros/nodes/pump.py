"""Serving a large fleet's topics, services and actions between ticks.

rclpy's executor goes through every entity of a node for each message, which for fifty vehicles
takes longer than the messages are apart. So the planner's subscriptions are kept from it and read
in batches, and it is shown the vehicles' services only now and then.
"""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.executors import TimeoutException
from rclpy.node import Node

from ssqcqp_ros.messages.topics import Delivery, Input
from ssqcqp_ros.nodes.inbox import Message
from ssqcqp_ros.nodes.tap import Tap

# Seconds between two looks at the streams, and at all else, where a look takes next to no time.
STREAM_PERIOD, _OTHER_PERIOD = 0.02, 0.03
_OVERDUE = 0.05  # seconds without a look at the streams, after which a tick waits for one
_LONGEST_DELAY = 0.3  # seconds for which a costly chore is put off, and again gives way to ticks


class Gate(MutuallyExclusiveCallbackGroup):
    """The executor passes over this group's entities while it is shut."""

    is_open = False

    def can_execute(self, entity: Any) -> bool:
        return self.is_open and bool(super().can_execute(entity))


class _Chore:
    """Work that is repeated, and is held to a share of the time."""

    def __init__(self, work: Callable[[], None], period: float, share: float) -> None:
        self._work, self._period, self._share = work, period, share
        self.ended = self._due = self._cost = 0.0

    def run_within(self, spare: float) -> None:
        """Do it if it is due, and likely to be over within some seconds."""
        began = time.monotonic()
        if began >= self._due + (0.0 if self._cost < spare else _LONGEST_DELAY):
            self._work()
            self.ended = time.monotonic()
            cost = self.ended - began
            self._cost = max(cost, (cost + self._cost) / 2)
            self._due = began + min(max(self._period, cost / self._share), _LONGEST_DELAY)


class Pump:
    """Entities that are made with the `gate` as their callback group are served by this."""

    def __init__(self, node: Node, hear: Callable[[Message], None]) -> None:
        self.gate, self._shut, self._node, self._hear = Gate(), Gate(), node, hear
        self._streams: list[Tap] = []
        self._clouds: list[Tap] = []
        self._events: list[Tap] = []
        self._chores = [
            _Chore(lambda: self._read(self._streams), STREAM_PERIOD, 0.8),
            _Chore(lambda: self._read(self._clouds), STREAM_PERIOD, 0.7),
            _Chore(self._serve, _OTHER_PERIOD, 0.05),
        ]

    def tap(self, source: Input) -> Tap:
        self._taps_like(source).append(tap := Tap(self._node, source, self._shut))
        return tap

    def untap(self, tap: Tap) -> None:
        self._taps_like(tap.source).remove(tap)
        tap.close()

    def catch_up(self, wholly: bool) -> None:
        """Pass on what has come, before a tick. Unless `wholly`, what can wait is left."""
        behind = time.monotonic() > self._chores[0].ended + _OVERDUE
        streams = self._streams if wholly or behind else []
        self._read([*streams, *self._events, *(self._clouds if wholly else ())])

    def work(self, spare: Callable[[], float]) -> None:
        """Do what is due. `spare` gives the seconds until the next tick."""
        for chore in self._chores:
            chore.run_within(spare())

    def _taps_like(self, source: Input) -> list[Tap]:
        if source.delivery is Delivery.BULK:
            return self._clouds
        once = source.delivery in (Delivery.EVENT, Delivery.STATE)
        return self._events if once else self._streams

    def _read(self, taps: list[Tap]) -> None:
        arrivals = [arrival for tap in taps for arrival in tap.take()]
        for _, message in sorted(arrivals, key=lambda arrival: arrival[0]):
            self._hear(message)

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
