"""Serving a large fleet's topics, services and actions between ticks.

Subscriptions are read in batches, without the executor. Most of them never get a message, so each
is read only once a look at all the silent ones has shown that it has had one.
"""

import time
from collections.abc import Callable, Iterable
from typing import Any

from ssqcqp_ros.messages.topics import Delivery, Input
from ssqcqp_ros.nodes.inputs.input_queue import Message
from ssqcqp_ros.nodes.inputs.topic_reader import TopicReader
from ssqcqp_ros.nodes.runtime.deferred_task import DeferredTask
from ssqcqp_ros.nodes.runtime.polled_node import PolledGroup, PolledNode
from ssqcqp_ros.nodes.runtime.wait_set import WaitSet

# Seconds between two looks at the streams, and at all else, where a look takes next to no time.
STREAM_PERIOD, _OTHER_PERIOD = 0.02, 0.03
_OVERDUE = 0.05  # seconds without a look at the streams, after which a tick waits for one


class TopicPoller:
    """It serves the entities that are made with the node's `polled` as their callback group."""

    def __init__(self, node: PolledNode, hear: Callable[[Message], None]) -> None:
        self.polled, self._unserved, self._node, self._hear = node.polled, PolledGroup(), node, hear
        self._streams: list[TopicReader] = []
        self._clouds: list[TopicReader] = []
        self._events: list[TopicReader] = []
        self._silent: dict[Any, TopicReader] = {}  # by subscription
        self._watch: WaitSet | None = None  # over those
        self._tasks = [
            DeferredTask(lambda: self._pass_on(_taken(self._streams)), STREAM_PERIOD, 0.8),
            DeferredTask(lambda: self._pass_on(_taken(self._clouds)), STREAM_PERIOD, 0.7),
            DeferredTask(self._serve, _OTHER_PERIOD, 0.05),
        ]

    def reader(self, source: Input) -> TopicReader:
        reader = TopicReader(self._node, source, self._unserved)
        if source.delivery is Delivery.BULK:  # it changes its subscriptions as it is read
            self._clouds.append(reader)
        else:
            self._silent |= dict.fromkeys(reader.subscriptions, reader)
            self._watch = None
        return reader

    def remove_reader(self, reader: TopicReader) -> None:
        if reader.subscriptions[0] in self._silent:
            self._unwatch(reader)
        else:
            self._readers_like(reader.source).remove(reader)
        reader.close()

    def catch_up(self, wholly: bool) -> None:
        """Pass on what has come, before a tick. Unless `wholly`, what can wait is left."""
        behind = time.monotonic() > self._tasks[0].ended + _OVERDUE
        arrivals = _taken(self._events)
        # An event must not overtake another topic's first message, which it may rest on.
        if wholly or arrivals:
            arrivals += _taken(self._woken())
        arrivals += _taken(self._streams if wholly or behind else ())
        self._pass_on(arrivals + _taken(self._clouds if wholly else ()))

    def work(self, spare: Callable[[], float], leisure: Callable[[], float]) -> None:
        """Do what is due, within the seconds that there are for streams and for all else."""
        for task, seconds in zip(self._tasks, (spare, spare, leisure), strict=True):
            task.run_within(seconds())

    def _readers_like(self, source: Input) -> list[TopicReader]:
        if source.delivery is Delivery.BULK:
            return self._clouds
        once = source.delivery in (Delivery.EVENT, Delivery.STATE)
        return self._events if once else self._streams

    def _woken(self) -> list[TopicReader]:
        """Return the readers that have had their first message, and read them from now on."""
        self._watch = self._watch or WaitSet(self._node, list(self._silent))
        readers = list(dict.fromkeys(self._silent[each] for each in self._watch.ready()))
        for reader in readers:
            self._unwatch(reader)
            self._readers_like(reader.source).append(reader)
        return readers

    def _unwatch(self, reader: TopicReader) -> None:
        self._watch = None
        for subscription in reader.subscriptions:
            del self._silent[subscription]

    def _pass_on(self, arrivals: list[tuple[int, Message]]) -> None:
        for _, message in sorted(arrivals, key=lambda arrival: arrival[0]):
            self._hear(message)

    def _serve(self) -> None:
        """Serve the polled requests, after what was published before them."""
        ready_entities = self._node.ready_entities()
        self._pass_on(_taken(self._events) + _taken(self._woken()))
        if ready_entities:
            self._node.serve_ready(ready_entities)


def _taken(readers: Iterable[TopicReader]) -> list[tuple[int, Message]]:
    return [arrival for reader in readers for arrival in reader.take()]
