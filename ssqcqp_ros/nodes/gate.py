"""Keeping a fleet's thousands of subscriptions, services and actions from rclpy's executor.

The executor goes through every entity of a node several times for each callback. So it is shown
those behind a `Gate` only for one round, and only those that have something to serve.
"""

from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from typing import Any

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.executors import TimeoutException
from rclpy.node import Node

from ssqcqp_ros.nodes.watch import Watch

_KINDS = ("subscriptions", "services", "waitables")


class Gate(MutuallyExclusiveCallbackGroup):
    """The executor of a `GatedNode` passes over this group's entities."""


class GatedNode(Node):
    """Entities that are made with its `gate` as their callback group wait for `admit`."""

    def __init__(self, name: str) -> None:
        self.gate = Gate()
        self._ungated: dict[str, list[Any]] = {}  # by kind
        self._admitted: dict[str, list[Any]] = {}
        self._gated: Watch | None = None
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

    def knocking(self) -> set[Any]:
        """Return the entities at the gate that have something to serve."""
        if self._gated is None:
            gated = ([e for e in self._all(k) if e.callback_group is self.gate] for k in _KINDS)
            self._gated = Watch(self, *gated)
        return self._gated.ready()

    def admit(self, entities: Collection[Any]) -> None:
        """Run one round of the executor, with some entities let through the gate."""
        self._admitted = {k: [e for e in self._all(k) if e in entities] for k in _KINDS if entities}
        try:
            with suppress(TimeoutException):
                while True:
                    handler, *_ = self.executor.wait_for_ready_callbacks(timeout_sec=0)
                    handler()
                    if error := handler.exception():
                        raise error
        finally:
            self._admitted = {}

    def _wake_executor(self) -> None:
        """rclpy calls this whenever an entity has come or gone."""
        self._ungated, self._admitted, self._gated = {}, {}, None
        super()._wake_executor()

    def _all(self, kind: str) -> Iterable[Any]:
        return iter(getattr(super(), kind))

    def _shown(self, kind: str) -> Iterator[Any]:
        if kind not in self._ungated:
            self._ungated[kind] = [
                each for each in self._all(kind) if not isinstance(each.callback_group, Gate)
            ]
        return iter((*self._ungated[kind], *self._admitted.get(kind, ())))
