"""The services that close and open each zone that has a name."""

from collections.abc import Callable
from functools import partial

from rclpy.node import Node
from std_srvs.srv import Trigger

from ssqcqp_ros.nodes.endpoints.vehicle_endpoints import Endpoints
from ssqcqp_ros.nodes.inputs.planner_input import PlannerInput
from ssqcqp_ros.world.site import World


class ZoneServices:
    def __init__(
        self, node: Node, inputs: PlannerInput, set_closed: Callable[[str, bool], None]
    ) -> None:
        self._node, self._inputs, self._set_closed = node, inputs, set_closed
        self._by_name: dict[str, Endpoints] = {}

    def connect(self, world: World) -> None:
        names = [zone.name for zone in world.zones if zone.name]
        for name in self._by_name.keys() - names:
            self._by_name.pop(name).close()
        for name in (name for name in names if name not in self._by_name):
            self._by_name[name] = endpoints = Endpoints(self._node, self._inputs, ())
            endpoints.serve(f"~/zones/{name}/close", Trigger, partial(self._answer, name, True))
            endpoints.serve(f"~/zones/{name}/open", Trigger, partial(self._answer, name, False))

    def _answer(self, name: str, closed: bool) -> dict[str, object]:
        self._set_closed(name, closed)
        message = f"the zone {name} is {'closed' if closed else 'open'}"
        self._node.get_logger().info(message)
        return {"message": message}
