"""A node that watches a run through its topics, as RViz would."""

from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from std_srvs.srv import Trigger

from ssqcqp_ros.messages import decode, topics
from ssqcqp_ros.nodes.runtime.ros import RELIABLE, message_class


class ViewerNode(Node):
    """Keeps the latest status of each vehicle and the time of each plan, and passes on markers.

    The simulator waits for planners, not for onlookers, and discovery can take longer than a whole
    run. So this starts a paused simulator, once it has heard of all the `vehicles`.
    """

    def __init__(self, vehicles: int, on_markers: Callable[[Any], None] | None = None) -> None:
        super().__init__("viewer")
        self.statuses: dict[str, dict[str, str]] = {}  # each as `Command.state`
        self.tick_seconds: list[float] = []
        self.warnings: dict[str, None] = {}  # each once, in order
        self.elapsed = 0.0  # since the simulator was started
        self._first: float | None = None
        self._vehicles, self._starter = vehicles, self.create_client(Trigger, "simulator/start")
        diagnostics = message_class(topics.DIAGNOSTICS)
        self.create_subscription(diagnostics, "/diagnostics", self._on_diagnostics, 100)
        if on_markers is not None:
            self.create_subscription(message_class(topics.MARKERS), "markers", on_markers, RELIABLE)

    def _on_diagnostics(self, message: Any) -> None:
        now = decode.seconds(message.header.stamp)
        ready = len(self.statuses) == self._vehicles
        if self._first is None and ready and self._starter.service_is_ready():
            self._first = now
            self._starter.call_async(Trigger.Request())
        self.elapsed = 0.0 if self._first is None else now - self._first
        for status in message.status:
            values = {pair.key: pair.value for pair in status.values}
            if "status" in values:
                self.statuses[status.hardware_id] = values
            elif "time_ms" in values and self._first is not None:
                self.tick_seconds.append(float(values["time_ms"]) / 1e3)
            else:
                self.warnings |= {v: None for key, v in values.items() if key.startswith("warning")}
