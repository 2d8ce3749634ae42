"""Asking DDS in one call which of many entities have something waiting."""

from collections.abc import Sequence
from typing import Any

from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.waitable import NumberOfEntities


class WaitSet:
    """A wait set that is made once. It must not be used after one of its entities is destroyed."""

    def __init__(
        self,
        node: Node,
        subscriptions: Sequence[Any],
        services: Sequence[Any] = (),
        waitables: Sequence[Any] = (),
    ) -> None:
        self._subscriptions = {each.handle.pointer: each for each in subscriptions}
        self._services = {each.handle.pointer: each for each in services}
        self._handles = [each.handle for each in subscriptions], [each.handle for each in services]
        self._waitables, context = waitables, node.context.handle
        self._alarm = rclpy_implementation.GuardCondition(context)
        own = NumberOfEntities(len(subscriptions), 1, 0, 0, len(services))
        counts = sum((each.get_num_entities() for each in waitables), own)
        self._set = rclpy_implementation.WaitSet(
            counts.num_subscriptions,
            counts.num_guard_conditions,
            counts.num_timers,
            counts.num_clients,
            counts.num_services,
            counts.num_events,
            context,
        )

    def ready(self, patience: float = 0.0) -> set[Any]:
        """Return those with something waiting, as soon as there is one or some seconds are over."""
        wait_set, (subscriptions, services) = self._set, self._handles
        wait_set.clear_entities()
        wait_set.add_guard_condition(self._alarm)
        for handle in subscriptions:
            wait_set.add_subscription(handle)
        for handle in services:
            wait_set.add_service(handle)
        for waitable in self._waitables:
            waitable.add_to_wait_set(wait_set)
        if patience <= 0:
            # With nothing ready, Fast DDS prepares to sleep, at a cost that grows with the square.
            self._alarm.trigger_guard_condition()
        wait_set.wait(max(round(patience * 1e9), 0))
        return {
            *(self._subscriptions.get(key) for key in wait_set.get_ready_entities("subscription")),
            *(self._services.get(key) for key in wait_set.get_ready_entities("service")),
            *(waitable for waitable in self._waitables if waitable.is_ready(wait_set)),
        } - {None}
