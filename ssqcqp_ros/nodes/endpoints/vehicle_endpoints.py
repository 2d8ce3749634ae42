"""What the planner node listens to and serves, for the fleet and for each vehicle."""

from collections.abc import Callable, Collection, Sequence
from functools import partial
from typing import Any

from lifecycle_msgs.msg import State
from lifecycle_msgs.srv import GetState
from rclpy.node import Node
from std_srvs.srv import Trigger

from ssqcqp_ros.knowledge.observations import Cancel, ClearObstacles, Halt, Observation
from ssqcqp_ros.messages.topics import Input, vehicle_inputs
from ssqcqp_ros.nodes.inputs.planner_input import PlannerInput
from ssqcqp_ros.nodes.inputs.topic_reader import TopicReader
from ssqcqp_ros.nodes.runtime.ros import has_type, message_class
from ssqcqp_ros.world.sections.vehicle import Vehicle

_CLEAR_COSTMAP = "nav2_msgs/srv/ClearEntireCostmap"


class Endpoints:
    """Some subscriptions and services, which can be taken down together."""

    def __init__(
        self,
        node: Node,
        inputs: PlannerInput,
        sources: Sequence[Input],
        taken: Collection[str] = (),
    ) -> None:
        """A vehicle's endpoints leave out the topics that the fleet's have `taken`, by full name.

        The fleet's own services, such as its stop, are not polled, and so never wait.
        """
        self._node, self._inputs, self._polled_set = node, inputs, bool(taken)
        self.sources: dict[str, Input] = {}  # by full name
        self._readers: list[TopicReader] = []
        self._services: list[Any] = []
        for source in sources:
            name = node.resolve_topic_name(source.topic)
            if name not in taken and name not in self.sources and has_type(source.type):
                self.sources[name] = source
                self._readers.append(inputs.poller.reader(source))
        inputs.sources.update(self.sources.values())

    def offer(self, service: str, observation: Observation, answer: str) -> None:
        """Serve a Trigger that tells the planner something."""

        def tell() -> dict[str, object]:
            self._inputs.tell(observation)
            return {"success": True, "message": answer}

        self.serve(service, Trigger, tell)

    def serve(
        self, service: str, kind: Any, answer: Callable[[], dict[str, object] | None]
    ) -> None:
        """`answer` does the work, and gives the fields of the response."""

        def respond(*_: Any) -> Any:
            # Nav2's newer definitions have `success` where the older ones are empty.
            done = {"success": True} if hasattr(kind.Response, "success") else {}
            return kind.Response(**done | (answer() or {}))

        group = self._inputs.poller.polled if self._polled_set else None
        server = self._node.create_service(kind, service, respond, callback_group=group)
        self._services.append(server)

    def close(self) -> None:
        self._inputs.sources.difference_update(self.sources.values())
        for reader in self._readers:
            self._inputs.poller.remove_reader(reader)
        for service in self._services:
            self._node.destroy_service(service)


def vehicle_endpoints(
    node: Node, inputs: PlannerInput, body: Vehicle, taken: Collection[str]
) -> Endpoints:
    endpoints, name = Endpoints(node, inputs, vehicle_inputs(body), taken), body.name
    endpoints.offer(body.topic("stop"), Halt(True, name), "stopping")
    endpoints.offer(body.topic("resume"), Halt(False, name), "resuming")
    endpoints.offer(body.topic("cancel"), Cancel(name), "cancelled")
    endpoints.offer(body.topic("clear_obstacles"), ClearObstacles(name), "cleared")
    return endpoints


def add_nav2_services(
    endpoints: Endpoints, body: Vehicle, inputs: PlannerInput, state: Callable[[], State]
) -> None:
    """`state` is what Nav2's clients are told of the navigator."""
    service = body.topic("bt_navigator/get_state")
    endpoints.serve(service, GetState, lambda: {"current_state": state()})
    for costmap in ("local_costmap", "global_costmap") if has_type(_CLEAR_COSTMAP) else ():
        service = body.topic(f"{costmap}/clear_entirely_{costmap}")
        clear = partial(inputs.tell, ClearObstacles(body.name))
        endpoints.serve(service, message_class(_CLEAR_COSTMAP), clear)
