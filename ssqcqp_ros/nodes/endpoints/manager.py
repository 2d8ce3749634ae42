"""Keeping the planner node's subscriptions, services and actions in step with its fleet."""

from collections.abc import Callable, Sequence

from lifecycle_msgs.msg import State
from rclpy.node import Node

from ssqcqp_ros.messages import nav2, topics
from ssqcqp_ros.messages.encode import Encoder
from ssqcqp_ros.nodes.endpoints.actions import Actions
from ssqcqp_ros.nodes.endpoints.nav2_neighbours import ManagerStandIn
from ssqcqp_ros.nodes.endpoints.vehicle_endpoints import (
    Endpoints,
    add_nav2_services,
    vehicle_endpoints,
)
from ssqcqp_ros.nodes.inputs.planner_input import PlannerInput
from ssqcqp_ros.nodes.runtime.ros import has_type
from ssqcqp_ros.planning.plan import Command
from ssqcqp_ros.reasons import Cause, Reason
from ssqcqp_ros.world.sections.vehicle import Vehicle

# The action servers of a vehicle that has left live on for this many ticks, to send their results.
_LINGER = 3


class EndpointManager:
    """A vehicle whose topics stay the same keeps its connections, and its action."""

    def __init__(
        self,
        node: Node,
        inputs: PlannerInput,
        encoder: Encoder,
        onboard: bool,
        state: Callable[[], State],
        serves_nav2: bool,
    ) -> None:
        """Nav2's actions and services are two thirds of a vehicle's endpoints in DDS."""
        self._serves_nav2, requests = serves_nav2, inputs.planner.knowledge.requests
        self.stand_in = ManagerStandIn(node, inputs.poller.polled, lambda: not requests.standby)
        self._node, self._inputs, self._encoder, self._state = node, inputs, encoder, state
        self.fleet = Endpoints(node, inputs, topics.fleet_inputs(onboard))
        self._by_topics: dict[tuple[object, ...], Endpoints] = {}
        self._actions: dict[tuple[str, str], Actions] = {}  # by name and namespace
        self._leaving: list[tuple[int, Actions]] = []
        self._refusal: Reason | None = None
        for kind, loss in ((topics.TF, "tf is not read"), (nav2.TO_POSE, "there are no actions")):
            if not has_type(kind):
                node.get_logger().info(
                    f"{kind.partition('/')[0]} is missing, so {loss}; install that package, or "
                    "where there is no ROS run `make interfaces`"
                )

    @property
    def has_actions(self) -> bool:
        """Whether any is under way."""
        return any(actions.is_busy for actions in self._actions.values())

    def connect(self, vehicles: Sequence[Vehicle]) -> None:
        wanted = {_topics_of(body): body for body in vehicles}
        for key in self._by_topics.keys() - wanted.keys():
            self._by_topics.pop(key).close()
        for key in (key for key in wanted if key not in self._by_topics):
            own = vehicle_endpoints(self._node, self._inputs, wanted[key], self.fleet.sources)
            self._by_topics[key] = own
            if self._serves_nav2:
                add_nav2_services(own, wanted[key], self._inputs, self._state)
        if self._serves_nav2:
            self.stand_in.connect(vehicles)
            self._connect_actions(vehicles)

    def _connect_actions(self, vehicles: Sequence[Vehicle]) -> None:
        served = {(body.name, body.prefix): body for body in vehicles if has_type(nav2.TO_POSE)}
        for place in self._actions.keys() - served.keys():
            actions = self._actions.pop(place)
            actions.refusal = Cause.LEFT_FLEET()
            actions.abort(actions.refusal)
            self._leaving.append((_LINGER, actions))
        for place in (place for place in served if place not in self._actions):
            self._actions[place] = Actions(self._node, self._inputs, self._encoder, served[place])
            self._actions[place].refusal = self._refusal

    def refuse_goals(self, reason: Reason | None) -> None:
        """With a reason, abort every action and take no more. With None, take them again."""
        self._refusal = reason
        for actions in self._actions.values():
            actions.refusal = reason
            actions.abort(reason)

    def on_tick(self, commands: Sequence[Command], now: float) -> None:
        by_name = {command.vehicle: command for command in commands}
        for (name, _), actions in self._actions.items():
            actions.on_tick(by_name[name], now)
        for ticks, actions in self._leaving:
            if not ticks:
                actions.close()
        self._leaving = [(ticks - 1, actions) for ticks, actions in self._leaving if ticks]


def _topics_of(body: Vehicle) -> tuple[object, ...]:
    sensors = ((sensor.topic, sensor.type) for sensor in body.heeded)
    return body.name, body.prefix, bool(body.base_frame), *sensors
