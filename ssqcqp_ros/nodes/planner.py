"""The planner node."""

import sys
import time
from collections.abc import Sequence
from functools import partial

from std_srvs.srv import Trigger

from ssqcqp_ros.errors import InputError
from ssqcqp_ros.history.changes import Activities, ChangeDetector, activities_of
from ssqcqp_ros.history.throttled_log import ThrottledLog
from ssqcqp_ros.knowledge.observations import Halt, Reconfigure, Standby
from ssqcqp_ros.nodes.endpoints.lasting_state import FoundState, LastingState, warn_that_it_is_lost
from ssqcqp_ros.nodes.endpoints.manager import EndpointManager
from ssqcqp_ros.nodes.endpoints.nav2_neighbours import maps_elsewhere
from ssqcqp_ros.nodes.endpoints.outputs import Outputs
from ssqcqp_ros.nodes.endpoints.peer_topics import PeerTopics
from ssqcqp_ros.nodes.endpoints.view_topics import ViewTopics
from ssqcqp_ros.nodes.endpoints.zone_services import ZoneServices
from ssqcqp_ros.nodes.inputs.planner_input import PlannerInput
from ssqcqp_ros.nodes.inputs.topic_poller import STREAM_PERIOD
from ssqcqp_ros.nodes.planner_options import PlannerOptions
from ssqcqp_ros.nodes.runtime.deferred_task import DeferredTask
from ssqcqp_ros.nodes.runtime.lifecycle import MaybeManaged
from ssqcqp_ros.nodes.runtime.parameters import ScenarioParameters, declare_options
from ssqcqp_ros.nodes.runtime.ros import exit_within, ros_context
from ssqcqp_ros.onboard.peers import check_fleet, planner_for
from ssqcqp_ros.planning.pipeline import Pipeline
from ssqcqp_ros.planning.plan import Plan
from ssqcqp_ros.planning.planner import Planner
from ssqcqp_ros.reasons import Cause
from ssqcqp_ros.simulation.warm_up import describe_compiling, needs_of_planner, warm_up_for
from ssqcqp_ros.world.scenario import Scenario
from ssqcqp_ros.world.scenario_file import written_scenario

_FIXED_SETTINGS = ("period", "frame", "stamped", "onboard")
_GRAPH_CHECK_PERIOD, _FOOTPRINT_PERIOD = 2.0, 0.2  # seconds
_BESIDE_A_PLAN, _INTO_A_TICK = 0.05, 0.15  # of a period, for work that can wait
# Seconds at the end: for the results of actions to go out, for each file to be finished, and in
# all. launch waits five seconds before it sends its next signal.
_LAST_ANSWERS, _LAST_WRITES, _GRACE = 0.4, 1.0, 4.0


class PlannerNode(MaybeManaged):
    """Wires topics, parameters, services and actions to a `Planner`."""

    def __init__(self) -> None:
        super().__init__("planner")
        self._options = options = declare_options(self, PlannerOptions)
        self._scenarios = parameters = ScenarioParameters(self, options.scenario, options.set or [])
        parameters.mirror("planner", fixed=_FIXED_SETTINGS)
        parameters.mirror_vehicles()
        parameters.settle()
        recording = options.recording_place(self.get_fully_qualified_name())
        found = FoundState(options.state, parameters) if options.state else None
        scenario = parameters.scenario
        self.planner = _planner_for(scenario, options.vehicle)
        self.get_logger().info("warming up")
        warm_up_for(
            needs_of_planner(scenario, bool(options.vehicle), options.lockstep), self._log_compiling
        )

        place = scenario.places[options.vehicle] if options.vehicle else None
        simulated = self.get_clock().ros_time_is_active
        self.planner.replanner.clock_waits = options.lockstep and simulated
        self._pipeline = Pipeline(self.planner, patient=options.lockstep)
        self._inputs = inputs = PlannerInput(self, self.planner, self._connect)
        self._outputs = Outputs(self, scenario.planner, place, inputs)
        self._endpoints = EndpointManager(
            self, inputs, self._outputs.encoder, place is not None, self.state, options.nav2
        )
        self._zones = ZoneServices(self, inputs, self._set_closed)
        self._view = ViewTopics(self, inputs.poller.polled)
        self._detector, self._status_log = ChangeDetector(), ThrottledLog()
        self._peer_topics = None
        if options.vehicle:
            encoder = self._outputs.encoder
            self._peer_topics = PeerTopics(self, inputs, encoder, options.vehicle, scenario.names)
        self._slowed = False
        if recording:
            written = written_scenario(options.scenario, scenario)
            inputs.record(recording, written, scenario, options.vehicle)
        self._state = found and LastingState(self, inputs, parameters, found, options.vehicle)
        if self._state:
            self._endpoints.fleet.serve("~/accept_state", Trigger, self._state.accept)
        else:
            inputs.on_told = partial(warn_that_it_is_lost, inputs, parameters)
        self._connect()
        parameters.watch(lambda changed: inputs.tell(Reconfigure(changed)))
        self._endpoints.fleet.offer("~/stop", Halt(True), "stopping")
        self._endpoints.fleet.offer("~/resume", Halt(False), "resuming")
        self._endpoints.fleet.serve("~/reload", Trigger, self._reload)
        if options.managed:
            self.manage(self._on_lifecycle)
        self._ticker = self.create_timer(scenario.planner.period, self._on_tick)
        self._graph_check = DeferredTask(self._check_graph, _GRAPH_CHECK_PERIOD, share=1.0)
        self._footprints = DeferredTask(self._send_footprints, _FOOTPRINT_PERIOD, share=0.05)
        count = len(scenario.vehicles)
        self.get_logger().info(f"planning for {options.vehicle or f'{count} vehicles'}")

    def work(self) -> None:
        """Read topics and serve requests, as far as that does not make the next tick late."""
        self._inputs.poller.work(self._spare, self._leisure)
        self.send_late_answers()
        self._graph_check.run_within(self._leisure())
        self._footprints.run_within(self._leisure())

    def close(self) -> None:
        """Stop every vehicle, abort every action, and finish the files."""
        self._ticker.cancel()
        self._outputs.stop(self._inputs.now())
        self._pipeline.close()
        is_awaited = self._endpoints.has_actions or self.owes_answers
        self._endpoints.refuse_goals(Cause.SHUTTING_DOWN())
        if is_awaited:
            self._give_last_answers()
        self._outputs.await_delivery()
        if self._state:
            self._state.close(_LAST_WRITES)
        self._inputs.close(_LAST_WRITES)
        self._view.close()

    def _give_last_answers(self) -> None:
        """A client that has not asked for its action's result yet is given a moment to."""
        self.serve_ready(self.ready_entities())
        deadline = time.monotonic() + _LAST_ANSWERS
        while time.monotonic() < deadline:
            time.sleep(STREAM_PERIOD)
            self.serve_ready(self.ready_entities())
            self.send_late_answers()

    def _on_tick(self) -> None:
        # A simulated clock may run through several ticks between two looks at the topics.
        simulated = self.get_clock().ros_time_is_active
        self._inputs.poller.catch_up(wholly=simulated or self._options.lockstep)
        now, knowledge = self._inputs.now(), self.planner.knowledge
        self._inputs.queue.on_tick(now)
        commands, handoff = self._pipeline.command(now)
        self._inputs.on_handoff(handoff, now)
        self._outputs.commands(self.planner.to_send(commands), now)
        self._pipeline.replan(now, self._spare())

        plan, warnings = self.planner.adopted, knowledge.warnings.standing(now)
        fleet = activities_of(commands)
        self._outputs.status(now, fleet, plan, warnings, self._pipeline.late_plans)
        if plan is not None:
            if self._peer_topics:
                self._peer_topics.send(plan)
            self._outputs.plan(plan, commands)
            self._view.send(plan)
            self._log_slowness(plan)
        self._endpoints.on_tick(commands, now)
        if self._state:
            self._state.on_tick(commands, now)
        self._inputs.after_tick(fleet, now)
        self._log(fleet, now)

    def _spare(self) -> float:
        """Return the seconds until the next tick."""
        return self._ticker.time_until_next_call() * 1e-9

    def _leisure(self) -> float:
        """Return the seconds for work that can wait. A late plan is worse than a late tick."""
        period = self.planner.scenario.planner.period
        if self._pipeline.is_planning:
            return min(self._spare(), _BESIDE_A_PLAN * period)
        return self._spare() + _INTO_A_TICK * period

    def _connect(self) -> None:
        self._outputs.connect(self.planner.scenario.vehicles, self._inputs.now())
        self._endpoints.connect(self.planner.scenario.vehicles)
        self._zones.connect(self.planner.scenario.world)

    def _set_closed(self, zone: str, closed: bool) -> None:
        self._inputs.tell(Reconfigure(self._scenarios.set_closed(zone, closed)))

    def _reload(self) -> dict[str, object]:
        before = set(self._scenarios.scenario.names)
        try:
            scenario = self._scenarios.reload(self._check)
        except InputError as error:
            self.get_logger().warning(f"nothing is changed: {error}")
            return {"success": False, "message": f"nothing is changed: {error}"}
        self._inputs.tell(Reconfigure(scenario))
        moves = ("joined", set(scenario.names) - before), ("left", before - set(scenario.names))
        news = [f"{', '.join(sorted(names))} {verb}" for verb, names in moves if names]
        self.get_logger().info(message := "; ".join(["reloaded", *news]))
        return {"success": True, "message": message}

    def _check(self, scenario: Scenario) -> None:
        if self._options.vehicle:
            check_fleet(scenario, self._options.scenario, self._options.vehicle)

    def _on_lifecycle(self, active: bool) -> None:
        self._inputs.tell(Standby(not active))
        self._endpoints.refuse_goals(None if active else Cause.DEACTIVATED())

    def _check_graph(self) -> None:
        scenario = self.planner.scenario
        self._endpoints.stand_in.review()
        awaits_map = scenario.planner.world_from == "topics"
        for warning in (*self._outputs.mismatches(), *(maps_elsewhere(self) if awaits_map else ())):
            self.planner.knowledge.warnings.warn(warning, self._inputs.now())

    def _send_footprints(self) -> None:
        frames = [placement.base_frame for placement in self.planner.knowledge.frames.placements]
        self._outputs.footprints(frames, self._inputs.now())

    def _log(self, fleet: Activities, now: float) -> None:
        """Each call of the logger is slow, so a tick's lines go together."""
        if warnings := self.planner.knowledge.warnings.take_fresh():
            self.get_logger().warning("\n".join(warnings))
        if lines := self._status_log.lines(self._detector.changes(now, fleet), now):
            self.get_logger().info("\n".join(lines))

    def _log_compiling(self, done: int, most: int) -> None:
        self.get_logger().info(describe_compiling(done, most), throttle_duration_sec=10.0)

    def _log_slowness(self, plan: Plan) -> None:
        period = self.planner.scenario.planner.period
        if self.planner.replanner.clock_waits and plan.seconds > period and not self._slowed:
            self._slowed = True
            self.get_logger().info(
                f"a plan took {plan.seconds * 1e3:.0f} ms, and the period is {period * 1e3:g} ms: "
                "the simulated clock is slowed to suit this machine"
            )


def _planner_for(scenario: Scenario, vehicle: str) -> Planner:
    if scenario.planner.onboard and not vehicle:
        raise InputError(
            "parameters: vehicle: is missing, and planner.onboard is set; add `-p vehicle:=NAME`, "
            "or use onboard.launch.py"
        )
    return planner_for(scenario, vehicle)


def main(arguments: Sequence[str]) -> int:
    """Run the node. However it ends, the last command to each vehicle is a zero twist."""
    # The timer must not wait long for the planning thread to let go of the interpreter.
    sys.setswitchinterval(5e-4)
    with ros_context(arguments) as lifetime:
        node = PlannerNode()
        try:
            lifetime.catch_signals()
            lifetime.executor.add_node(node)
            while not lifetime.ending:
                lifetime.executor.spin_once(timeout_sec=STREAM_PERIOD)
                node.work()
        finally:
            if lifetime.ending:
                exit_within(_GRACE)
            node.close()
            node.destroy_node()
    return 0
