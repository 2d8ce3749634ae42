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
        self._services: dict[str, Any] = {}  # by name; None while another node serves it
        self._turn = 0

    def connect(self, vehicles: Sequence[Vehicle]) -> None:
        wanted = [body.topic(_IS_ACTIVE) for body in vehicles]
        for name in self._services.keys() - set(wanted):
            if service := self._services.pop(name):
                self._node.destroy_service(service)
        for name in (name for name in wanted if name not in self._services):
            self._review(name)

    def review(self) -> None:
        """Look at the next few, since each look goes through the whole graph."""
        names = list(self._services)
        for _ in range(min(_AT_ONCE, len(names))):
            self._review(names[self._turn % len(names)])
            self._turn += 1

    def _review(self, name: str) -> None:
        node, own = self._node, self._services.setdefault(name, None)
        servers = node.count_services(node.resolve_service_name(name))
        if own and servers > 1:
            node.destroy_service(own)
            self._services[name] = None
        elif not (own or servers):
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
