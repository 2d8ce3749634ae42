"""Keeping a fleet's thousands of subscriptions, services and actions from rclpy's executor.

The executor goes through every entity of a node several times for each callback. So it is shown
those behind a `PolledGroup` only for one round, and only those that have something to serve.
"""

from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from typing import Any

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.executors import TimeoutException
from rclpy.node import Node

from ssqcqp_ros.nodes.runtime.wait_set import WaitSet

_KINDS = ("subscriptions", "services", "waitables")


class PolledGroup(MutuallyExclusiveCallbackGroup):
    """The executor of a `PolledNode` passes over this group's entities."""


class PolledNode(Node):
    """Entities that are made with its `polled` as their callback group wait for `serve_ready`."""

    def __init__(self, name: str) -> None:
        self.polled = PolledGroup()
        self._unpolled: dict[str, list[Any]] = {}  # by kind
        self._served: dict[str, list[Any]] = {}
        self._polled_set: WaitSet | None = None
        super().__init__(name)

    @property
    def subscriptions(self) -> Iterator[Any]:
        return self._shown("subscriptions")

    @property
    def services(self) -> Iterator[Any]:
        return self._shown("services")

    @property
    def waitables(self) -> Iterator[Any]:
        return self._shown("waitables")

    def ready_entities(self) -> set[Any]:
        """Return the polled entities that have something to serve."""
        if self._polled_set is None:
            polled_set = (
                [e for e in self._all(k) if e.callback_group is self.polled] for k in _KINDS
            )
            self._polled_set = WaitSet(self, *polled_set)
        return self._polled_set.ready()

    def serve_ready(self, entities: Collection[Any]) -> None:
        """Run one round of the executor, in which it also sees some polled entities."""
        self._served = {k: [e for e in self._all(k) if e in entities] for k in _KINDS if entities}
        try:
            with suppress(TimeoutException):
                while True:
                    handler, *_ = self.executor.wait_for_ready_callbacks(timeout_sec=0)
                    handler()
                    if error := handler.exception():
                        raise error
        finally:
            self._served = {}

    def _wake_executor(self) -> None:
        """rclpy calls this whenever an entity has come or gone."""
        self._unpolled, self._served, self._polled_set = {}, {}, None
        super()._wake_executor()

    def _all(self, kind: str) -> Iterable[Any]:
        return iter(getattr(super(), kind))

    def _shown(self, kind: str) -> Iterator[Any]:
        if kind not in self._unpolled:
            self._unpolled[kind] = [
                each for each in self._all(kind) if not isinstance(each.callback_group, PolledGroup)
            ]
        return iter((*self._unpolled[kind], *self._served.get(kind, ())))
