"""The planner node."""

import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import Field
from rclpy.node import Node
from rclpy.serialization import serialize_message
from std_srvs.srv import Trigger

from ssqcqp_ros.errors import InputError
from ssqcqp_ros.knowledge.observations import ClearObstacles, Halt, Observation, Reconfigure
from ssqcqp_ros.messages.topics import Input, inputs
from ssqcqp_ros.nodes.inbox import Inbox, Message
from ssqcqp_ros.nodes.outputs import Outputs
from ssqcqp_ros.nodes.parameters import ScenarioOptions, ScenarioParameters, declare_options
from ssqcqp_ros.nodes.ros import ros_context, subscribe
from ssqcqp_ros.onboard.planner import OnboardPlanner
from ssqcqp_ros.planning.pipeline import Pipeline
from ssqcqp_ros.planning.plan import Command, Plan, Report, Status
from ssqcqp_ros.planning.planner import Planner
from ssqcqp_ros.simulation.warm_up import warm_up
from ssqcqp_ros.world.scenario import Scenario
from ssqcqp_ros.world.scenario_file import written_scenario

if TYPE_CHECKING:
    from ssqcqp_ros.bags.recorder import Recorder

_FIXED_SETTINGS = ("period", "frame", "stamped", "onboard")
_GRAPH_CHECK_PERIOD = 2.0  # seconds


class Options(ScenarioOptions):
    lockstep: bool = Field(
        False, description="Wait for every plan. Only for a simulator in lockstep."
    )
    vehicle: str = Field("", description="Plan for this vehicle alone, as one of an onboard fleet.")
    record: str = Field("", description="A folder, not there yet, to record a replayable bag into.")


class PlannerNode(Node):
    """Wires topics, parameters and services to a `Planner`."""

    def __init__(self) -> None:
        super().__init__("planner")
        options = declare_options(self, Options)
        parameters = ScenarioParameters(self, options.scenario, options.set or [])
        parameters.mirror(parameters.scenario.planner, "planner", fixed=_FIXED_SETTINGS)
        for index, vehicle in enumerate(parameters.scenario.vehicles):
            parameters.mirror(vehicle, f"vehicles.{index}", prefix=f"vehicles.{vehicle.name}.")
        scenario = parameters.settle()
        self.planner = _planner_for(scenario, options.vehicle)
        self.get_logger().info("warming up; after an install this takes a minute at most")
        warm_up(onboard=bool(options.vehicle))

        names = self.planner.scenario.names
        place = scenario.names.index(options.vehicle) if options.vehicle else None
        self._pipeline = Pipeline(self.planner, patient=options.lockstep)
        self._outputs = Outputs(self, names, scenario.planner, place)
        self._logged: dict[str, Report] = {}
        simulated = self.get_clock().ros_time_is_active
        self.planner.replanner.clock_waits = options.lockstep and simulated
        self._inbox, self._slowed = Inbox(self._take, simulated), False
        self._recorder: Recorder | None = None
        self._begin_recording = (
            self._prepare_recording(options, scenario) if options.record else None
        )
        if not simulated:
            self._begin(self._now())
        for source in inputs(names, onboard=place is not None):
            subscribe(
                self, source.topic, source.type, source.delivery, partial(self._on_message, source)
            )
        parameters.watch(lambda changed: self._observe(Reconfigure(changed)))
        self._offer("~/stop", Halt(True), "stopping")
        self._offer("~/resume", Halt(False), "resuming")
        for name in names:
            self._offer(f"{name}/clear_obstacles", ClearObstacles(name), "cleared")
        self.create_timer(scenario.planner.period, self._on_tick)
        self.create_timer(_GRAPH_CHECK_PERIOD, self._check_graph)
        self.get_logger().info(f"planning for {options.vehicle or f'{len(names)} vehicles'}")

    def close(self) -> None:
        """Stop every vehicle."""
        self._outputs.stop(self._now())
        self._pipeline.close()
        if self._recorder:
            self._recorder.close()

    def _prepare_recording(
        self, options: Options, scenario: Scenario
    ) -> Callable[[float], "Recorder"]:
        """Refuse a folder that is taken, and return what begins the recording at a time."""
        from ssqcqp_ros.bags.recorder import Recorder
        from ssqcqp_ros.bags.writing import refuse_existing

        refuse_existing(path := Path(options.record).expanduser())
        return partial(
            Recorder,
            path,
            written_scenario(options.scenario, scenario),
            scenario,
            vehicle=options.vehicle,
            namespace=self.get_namespace(),
            serialize=lambda _, message: serialize_message(message),
        )

    def _begin(self, now: float) -> None:
        """Begin the recording, if one is still to begin. A simulated clock must have come first."""
        if self._begin_recording and not self._recorder:
            self._recorder = recorder = self._begin_recording(now)
            self._outputs.on_sent = lambda outgoing: recorder.on_output(outgoing, self._now())

    def _on_tick(self) -> None:
        now, knowledge = self._now(), self.planner.knowledge
        self._begin(now)
        self._inbox.on_tick(now)
        commands, handoff = self._pipeline.command(now)
        if self._recorder:
            self._recorder.on_tick(handoff, now)
            if self._recorder.failure:
                knowledge.notices.warn(self._recorder.failure, now)
        self._outputs.commands(self.planner.to_send(commands), now)
        self._pipeline.replan(now)

        plan, warnings = self.planner.adopted, knowledge.notices.standing(now)
        self._outputs.status(now, commands, plan, warnings, self._pipeline.late_plans)
        if plan is not None:
            self._outputs.plan(plan, commands)
            self._log_slowness(plan)
        self._log(commands)

    def _on_message(self, source: Input, message: Any) -> None:
        self._inbox.put(Message(source, message), self._now())

    def _observe(self, observation: Observation) -> None:
        self._inbox.put(observation, self._now())

    def _take(self, item: Message | Observation, now: float) -> None:
        self._begin(now)
        if isinstance(item, Message):
            if self._recorder:
                self._recorder.on_input(item.source, item.content, now)
            item = item.source.decode(item.content)
        elif self._recorder:
            self._recorder.on_event(item, now)
        self.planner.observe(item, now)

    def _offer(self, service: str, observation: Observation, answer: str) -> None:
        def serve(_: Any, response: Any) -> Any:
            self._observe(observation)
            response.success, response.message = True, answer
            return response

        self.create_service(Trigger, service, serve)

    def _check_graph(self) -> None:
        for warning in self._outputs.mismatches():
            self.planner.knowledge.notices.warn(warning, self._now())

    def _log(self, commands: Sequence[Command]) -> None:
        for warning in self.planner.knowledge.notices.take_fresh():
            self.get_logger().warning(warning)
        for command in commands:
            report = Report(command.status, command.reason)
            if command.status in (Status.DRIVING, Status.WAITING):
                self._logged.pop(command.vehicle, None)
            elif self._logged.get(command.vehicle) != report:
                self._logged[command.vehicle] = report
                self.get_logger().info(f"{command.vehicle} {command.summary}")

    def _log_slowness(self, plan: Plan) -> None:
        period = self.planner.scenario.planner.period
        if self.planner.replanner.clock_waits and plan.seconds > period and not self._slowed:
            self._slowed = True
            self.get_logger().info(
                f"a plan took {plan.seconds * 1e3:.0f} ms, and the period is {period * 1e3:g} ms: "
                "the simulated clock is slowed to suit this machine"
            )

    def _now(self) -> float:
        return self.get_clock().now().nanoseconds * 1e-9


def _planner_for(scenario: Scenario, vehicle: str) -> Planner:
    if scenario.planner.onboard and not vehicle:
        raise InputError(
            "parameters: vehicle: is missing, and planner.onboard is set; add `-p vehicle:=NAME`, "
            "or use onboard.launch.py"
        )
    return OnboardPlanner(scenario, vehicle) if vehicle else Planner(scenario)


def main(arguments: Sequence[str]) -> int:
    """Run the node. However it ends, the last command to each vehicle is a zero twist."""
    # The timer must not wait long for the planning thread to let go of the interpreter.
    sys.setswitchinterval(5e-4)
    with ros_context(arguments) as lifetime:
        node = PlannerNode()
        try:
            lifetime.catch_signals()
            lifetime.executor.add_node(node)
            lifetime.spin_until(lambda: False)
        finally:
            node.close()
            node.destroy_node()
    return 0
