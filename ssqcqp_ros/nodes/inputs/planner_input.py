"""The one way by which anything reaches the planner of a node: in order, and on the record."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from rclpy.serialization import serialize_message

from ssqcqp_ros.bags.pieces import Pieces
from ssqcqp_ros.bags.recorder import Recorder
from ssqcqp_ros.history.changes import Activities
from ssqcqp_ros.knowledge.observations import Observation, Reconfigure
from ssqcqp_ros.messages.topics import Input, Outgoing
from ssqcqp_ros.nodes.inputs.input_queue import InputQueue, Message
from ssqcqp_ros.nodes.inputs.topic_poller import TopicPoller
from ssqcqp_ros.nodes.runtime.polled_node import PolledNode
from ssqcqp_ros.planning.pipeline import Handoff
from ssqcqp_ros.planning.planner import Planner
from ssqcqp_ros.world.scenario import Scenario


class PlannerInput:
    """`on_reconfigured` is called as soon as the planner has a new scenario."""

    def __init__(
        self, node: PolledNode, planner: Planner, on_reconfigured: Callable[[], None]
    ) -> None:
        self.planner, self._node, self._on_reconfigured = planner, node, on_reconfigured
        self.on_told: Callable[[Observation], None] = lambda _: None  # called at once by `tell`
        self.sources: set[Input] = set()  # a message that waited is dropped if its source has gone
        self.poller = TopicPoller(node, self.hear)
        self._simulated = node.get_clock().ros_time_is_active
        self.queue = InputQueue(self._take, self._simulated)
        self._recorder: Recorder | None = None
        self._new_recorder: Callable[[float], Recorder] | None = None

    @property
    def records(self) -> bool:
        return self._new_recorder is not None

    def now(self) -> float:
        # `Clock.now` takes several times as long, and this is asked for each message.
        return self._node.get_clock().handle.get_now().nanoseconds * 1e-9

    def record(
        self, place: Path | Pieces, written: Scenario, scenario: Scenario, vehicle: str
    ) -> None:
        """The recording begins with the clock."""
        self._new_recorder = partial(
            Recorder,
            place,
            written,
            scenario,
            vehicle=vehicle,
            namespace=self._node.get_namespace(),
            serialize=lambda _, message: serialize_message(message),
        )
        if not self._simulated:
            self._recording(self.now())

    def hear(self, message: Message) -> None:
        self.queue.put(message, self.now())

    def tell(self, observation: Observation) -> None:
        self.queue.put(observation, self.now())
        self.on_told(observation)

    def on_handoff(self, handoff: Handoff, now: float) -> None:
        if recorder := self._recording(now):
            recorder.on_tick(handoff, now)
            if recorder.failure:
                self.planner.knowledge.warnings.warn(recorder.failure, now)

    def on_sent(self, outgoing: Outgoing) -> None:
        if self._recorder:
            self._recorder.on_output(outgoing, self.now())

    def after_tick(self, fleet: Activities, now: float) -> None:
        if self._recorder:
            self._recorder.after_tick(self.planner, fleet, now)

    def close(self, patience: float) -> None:
        if self._recorder:
            self._recorder.close(patience)

    def _recording(self, now: float) -> Recorder | None:
        if self._new_recorder and not self._recorder:
            self._recorder = self._new_recorder(now)
        return self._recorder

    def _take(self, item: Message | Observation, now: float) -> None:
        recorder = self._recording(now)
        if isinstance(item, Message):
            if item.source not in self.sources:
                return
            if recorder:
                recorder.on_input(item.source, item.data, now)
            item = item.observation
        elif (name := getattr(item, "vehicle", "")) and name not in self.planner.scenario.places:
            return
        elif recorder:
            recorder.on_event(item, now)
        self.planner.observe(item, now)
        if isinstance(item, Reconfigure):
            self._on_reconfigured()
