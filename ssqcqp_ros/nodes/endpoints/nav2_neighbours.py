"""What Nav2's other nodes expect of the servers that the planner replaces."""

from collections.abc import Callable, Sequence
from typing import Any

from rclpy.node import Node
from std_srvs.srv import Trigger

from ssqcqp_ros.messages import topics
from ssqcqp_ros.world.sections.vehicle import Vehicle

_IS_ACTIVE = "lifecycle_manager_navigation/is_active"
_AT_ONCE = 3


class ManagerStandIn:
    """Answers Nav2's RViz panel for each vehicle, for as long as no lifecycle manager does."""

    def __init__(self, node: Node, group: Any, is_active: Callable[[], bool]) -> None:
        self._node, self._group, self._is_active = node, group, is_active
        self._services: dict[str, Any] = {}  # by name
        self._turn = 0

    def review(self, vehicles: Sequence[Vehicle]) -> None:
        """Look at the next few vehicles, since DDS takes milliseconds to make each service."""
        node, wanted = self._node, [body.topic(_IS_ACTIVE) for body in vehicles]
        for name in self._services.keys() - set(wanted):
            node.destroy_service(self._services.pop(name))
        for _ in range(min(_AT_ONCE, len(wanted))):
            name, self._turn = wanted[self._turn % len(wanted)], self._turn + 1
            servers = node.count_services(node.resolve_service_name(name))
            if name in self._services and servers > 1:
                node.destroy_service(self._services.pop(name))
            elif name not in self._services and not servers:
                self._services[name] = node.create_service(
                    Trigger, name, self._answer, callback_group=self._group
                )

    def _answer(self, *_: Any) -> Any:
        return Trigger.Response(success=self._is_active())


def maps_elsewhere(node: Node) -> list[str]:
    """Return a warning if nobody publishes on the node's map topic, but on another's."""
    own = node.resolve_topic_name("map")
    if node.count_publishers(own):
        return []
    grids = (name for name, kinds in node.get_topic_names_and_types() if topics.GRID in kinds)
    found = [name for name in grids if name.endswith("/map") and node.count_publishers(name)]
    remedy = "to use that, remap it with `-r map:={}`, or the launch argument remaps"
    return [f"no map comes on {own}, but one does on {n}; {remedy.format(n)}" for n in found[:1]]
