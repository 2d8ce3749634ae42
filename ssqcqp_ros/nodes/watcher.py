"""A node that listens to every planner in reach, and tells them nothing."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from ssqcqp_ros.history.roll_call import Bulletin, RollCall
from ssqcqp_ros.messages import topics
from ssqcqp_ros.messages.diagnostics import read_diagnostics
from ssqcqp_ros.nodes.runtime.ros import message_class
from ssqcqp_ros.view.journal import Journal
from ssqcqp_ros.view.topic_format import LAYER_TOPICS, PARTS_TOPIC, Receiver, TimedPart
from ssqcqp_ros.world.scenario import MAX_VEHICLES

_BACKLOG = QoSProfile(depth=MAX_VEHICLES)
_LATCHED = QoSProfile(depth=MAX_VEHICLES, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class WatcherNode(Node):
    """It heeds the planners in a `namespace`. Only one that `draws` has them send their plans."""

    def __init__(self, name: str, namespace: str = "", draws: bool = False) -> None:
        super().__init__(name, start_parameter_services=False)
        self.roll_call, self._receiver = RollCall(), Receiver()
        self._prefix = f"{namespace.strip('/')}/".lstrip("/")
        self._epoch = time.time() - time.monotonic()
        self._noted: list[TimedPart] = []  # in the journal, last
        self._listen("/diagnostics", topics.DIAGNOSTICS, self._on_diagnostics, _BACKLOG)
        if draws:
            self._listen(PARTS_TOPIC, topics.TEXT, lambda one: self.on_part(one.data), _BACKLOG)
        for topic in LAYER_TOPICS if draws else ():
            self._listen(topic, topics.TEXT, lambda m: self._receiver.on_layer(m.data), _LATCHED)

    def now(self) -> float:
        """Return the time of day, as it was at the start and has gone on since."""
        return self._epoch + time.monotonic()

    def parts(self) -> list[TimedPart]:
        """Return the newest of each planner that has a vehicle."""
        owners = set(self.roll_call.owners.values())
        return [sent for planner, sent in self._receiver.newest.items() if planner in owners]

    def update(self, journal: Journal | None, notes: Callable[[], list[str]]) -> None:
        """Notice who has fallen silent, and give a journal what is new. Call this often."""
        changes, parts = self.roll_call.take_changes(self.now()), self.parts()
        self._receiver.drop_old_layers()
        if journal:
            fresh = [part for _, part in parts] if parts != self._noted else []
            journal.add(self.now(), changes, fresh, notes())
            self._noted = parts

    def on_bulletin(self, bulletin: Bulletin) -> None:
        self.roll_call.hear(bulletin, self.now())

    def on_part(self, data: str) -> None:
        self._receiver.on_part(data)

    def _listen(self, topic: str, kind: str, hear: Callable[[Any], None], qos: QoSProfile) -> None:
        self.create_subscription(message_class(kind), topic, hear, qos)

    def _on_diagnostics(self, message: Any) -> None:
        bulletin = None
        with suppress(ValueError):
            bulletin = read_diagnostics(message)
        if bulletin and bulletin.planner.startswith(self._prefix):
            self.on_bulletin(bulletin)
