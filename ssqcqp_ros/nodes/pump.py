"""Serving a large fleet's topics, services and actions between ticks.

Subscriptions are read in batches, without the executor. Most of them never get a message, so each
is read only once a look at all the silent ones has shown that it has had one.
"""

import time
from collections.abc import Callable, Iterable
from typing import Any

from ssqcqp_ros.messages.topics import Delivery, Input
from ssqcqp_ros.nodes.chore import Chore
from ssqcqp_ros.nodes.gate import Gate, GatedNode
from ssqcqp_ros.nodes.inbox import Message
from ssqcqp_ros.nodes.tap import Tap
from ssqcqp_ros.nodes.watch import Watch

# Seconds between two looks at the streams, and at all else, where a look takes next to no time.
STREAM_PERIOD, _OTHER_PERIOD = 0.02, 0.03
_OVERDUE = 0.05  # seconds without a look at the streams, after which a tick waits for one


class Pump:
    """Entities that are made with the `gate` as their callback group are served by this."""

    def __init__(self, node: GatedNode, hear: Callable[[Message], None]) -> None:
        self.gate, self._shut, self._node, self._hear = node.gate, Gate(), node, hear
        self._streams: list[Tap] = []
        self._clouds: list[Tap] = []
        self._events: list[Tap] = []
        self._silent: dict[Any, Tap] = {}  # by subscription
        self._watch: Watch | None = None  # over those
        self._chores = [
            Chore(lambda: self._pass_on(_taken(self._streams)), STREAM_PERIOD, 0.8),
            Chore(lambda: self._pass_on(_taken(self._clouds)), STREAM_PERIOD, 0.7),
            Chore(self._serve, _OTHER_PERIOD, 0.05),
        ]

    def tap(self, source: Input) -> Tap:
        tap = Tap(self._node, source, self._shut)
        if source.delivery is Delivery.BULK:  # it changes its subscriptions as it is read
            self._clouds.append(tap)
        else:
            self._silent |= dict.fromkeys(tap.subscriptions, tap)
            self._watch = None
        return tap

    def untap(self, tap: Tap) -> None:
        if tap.subscriptions[0] in self._silent:
            self._unwatch(tap)
        else:
            self._taps_like(tap.source).remove(tap)
        tap.close()

    def catch_up(self, wholly: bool) -> None:
        """Pass on what has come, before a tick. Unless `wholly`, what can wait is left."""
        behind = time.monotonic() > self._chores[0].ended + _OVERDUE
        arrivals = _taken(self._events)
        # An event must not overtake another topic's first message, which it may rest on.
        if wholly or arrivals:
            arrivals += _taken(self._woken())
        arrivals += _taken(self._streams if wholly or behind else ())
        self._pass_on(arrivals + _taken(self._clouds if wholly else ()))

    def work(self, spare: Callable[[], float]) -> None:
        """Do what is due. `spare` gives the seconds until the next tick."""
        for chore in self._chores:
            chore.run_within(spare())

    def _taps_like(self, source: Input) -> list[Tap]:
        if source.delivery is Delivery.BULK:
            return self._clouds
        once = source.delivery in (Delivery.EVENT, Delivery.STATE)
        return self._events if once else self._streams

    def _woken(self) -> list[Tap]:
        """Return the taps that have had their first message, and read them from now on."""
        self._watch = self._watch or Watch(self._node, list(self._silent))
        taps = list(dict.fromkeys(self._silent[each] for each in self._watch.ready()))
        for tap in taps:
            self._unwatch(tap)
            self._taps_like(tap.source).append(tap)
        return taps

    def _unwatch(self, tap: Tap) -> None:
        self._watch = None
        for subscription in tap.subscriptions:
            del self._silent[subscription]

    def _pass_on(self, arrivals: list[tuple[int, Message]]) -> None:
        for _, message in sorted(arrivals, key=lambda arrival: arrival[0]):
            self._hear(message)

    def _serve(self) -> None:
        """Serve the requests at the gate, after what was published before them."""
        knocking = self._node.knocking()
        self._pass_on(_taken(self._events) + _taken(self._woken()))
        if knocking:
            self._node.admit(knocking)


def _taken(taps: Iterable[Tap]) -> list[tuple[int, Message]]:
    return [arrival for tap in taps for arrival in tap.take()]
