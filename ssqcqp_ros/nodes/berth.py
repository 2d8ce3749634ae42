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
from ssqcqp_ros.nodes.intake import Intake
from ssqcqp_ros.nodes.ros import has_type, message_class
from ssqcqp_ros.nodes.tap import Tap
from ssqcqp_ros.world.vehicle import Vehicle

_CLEAR_COSTMAP = "nav2_msgs/srv/ClearEntireCostmap"


class Berth:
    """Some subscriptions and services, which can be taken down together."""

    def __init__(
        self, node: Node, intake: Intake, sources: Sequence[Input], taken: Collection[str] = ()
    ) -> None:
        """A vehicle's leaves out the topics that the fleet's has `taken`, by their full names.

        The fleet's own services, such as its stop, never wait at the pump's gate.
        """
        self._node, self._intake, self._gated = node, intake, bool(taken)
        self.sources: dict[str, Input] = {}  # by full name
        self._taps: list[Tap] = []
        self._services: list[Any] = []
        for source in sources:
            name = node.resolve_topic_name(source.topic)
            if name not in taken and name not in self.sources and has_type(source.type):
                self.sources[name] = source
                self._taps.append(intake.pump.tap(source))
        intake.sources.update(self.sources.values())

    def offer(self, service: str, observation: Observation, answer: str) -> None:
        """Serve a Trigger that tells the planner something."""

        def tell() -> dict[str, object]:
            self._intake.tell(observation)
            return {"success": True, "message": answer}

        self.serve(service, Trigger, tell)

    def serve(
        self, service: str, kind: Any, answer: Callable[[], dict[str, object] | None]
    ) -> None:
        """`answer` does the work, and gives the fields of the response."""

        def respond(*_: Any) -> Any:
            return kind.Response(**answer() or {})

        group = self._intake.pump.gate if self._gated else None
        self._services.append(
            self._node.create_service(kind, service, respond, callback_group=group)
        )

    def close(self) -> None:
        self._intake.sources.difference_update(self.sources.values())
        for tap in self._taps:
            self._intake.pump.untap(tap)
        for service in self._services:
            self._node.destroy_service(service)


def vehicle_berth(
    node: Node, intake: Intake, body: Vehicle, taken: Collection[str], state: Callable[[], State]
) -> Berth:
    """`state` is what Nav2's clients are told of the navigator."""
    berth, name = Berth(node, intake, vehicle_inputs(body), taken), body.name
    berth.offer(body.topic("stop"), Halt(True, name), "stopping")
    berth.offer(body.topic("resume"), Halt(False, name), "resuming")
    berth.offer(body.topic("cancel"), Cancel(name), "cancelled")
    berth.offer(body.topic("clear_obstacles"), ClearObstacles(name), "cleared")
    berth.serve(body.topic("bt_navigator/get_state"), GetState, lambda: {"current_state": state()})
    for costmap in ("local_costmap", "global_costmap") if has_type(_CLEAR_COSTMAP) else ():
        service = body.topic(f"{costmap}/clear_entirely_{costmap}")
        berth.serve(
            service, message_class(_CLEAR_COSTMAP), partial(intake.tell, ClearObstacles(name))
        )
    return berth
