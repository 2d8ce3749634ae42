"""One vehicle's servers for Nav2's actions. It works on one goal at a time, the newest."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any
from uuid import uuid4

from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.node import Node

from ssqcqp_ros.knowledge.knowledge import TRANSFORM_WAIT
from ssqcqp_ros.knowledge.observations import Cancel, Goals
from ssqcqp_ros.knowledge.tf.tree import TransformError
from ssqcqp_ros.messages import decode, nav2
from ssqcqp_ros.messages.encode import Encoder
from ssqcqp_ros.messages.nav2 import Request
from ssqcqp_ros.mpc.track import POSE
from ssqcqp_ros.nodes.inputs.planner_input import PlannerInput
from ssqcqp_ros.nodes.runtime.ros import message_class
from ssqcqp_ros.planning.plan import Command
from ssqcqp_ros.reasons import Cause, Reason, Status
from ssqcqp_ros.world.geometry.shapes import is_sound
from ssqcqp_ros.world.sections.vehicle import MAX_GOALS, Vehicle

# Seconds for which a result is kept. Some releases of rcl count them from the goal's start.
_RESULT_TIMEOUT = 3600
_FEEDBACK_PERIOD = 0.2  # seconds
_MAY_PASS = Cause.ROUTE_OBSTRUCTED, Cause.GOAL_OBSTRUCTED, Cause.ROUTE_CLOSED, Cause.GOAL_CLOSED


@dataclass
class _Task:
    server: Any
    handle: Any
    request: Request
    began: float
    order: Goals | None = None
    done: int = 0  # visits
    blocked: float = 0.0  # seconds on end
    reported: float = -math.inf


class _Server(ActionServer):
    """A goal is marked as executing with no callback to wait in. One is given to end it."""

    def notify_execute(self, handle: Any, callback: Any) -> None:
        if callback is not None:
            super().notify_execute(handle, callback)


class Actions:
    """No callback waits: each tick looks at the goal in hand, and ends it when it is over."""

    def __init__(self, node: Node, inputs: PlannerInput, encoder: Encoder, body: Vehicle) -> None:
        self.refusal: Reason | None = None  # why no goal is taken now
        self._node, self._inputs, self._encoder, self._name = node, inputs, encoder, body.name
        self._task: _Task | None = None
        self._unplaced: _Task | None = None  # a newer one, which waits for a transform
        self._servers = {
            name: _Server(
                node,
                message_class(kind),
                body.topic(name),
                lambda _: None,
                callback_group=inputs.poller.polled,
                goal_callback=self._on_request,
                handle_accepted_callback=partial(self._on_accepted, name),
                cancel_callback=self._on_cancel,
                result_timeout=_RESULT_TIMEOUT,
            )
            for name, kind in nav2.ACTIONS.items()
        }

    @property
    def is_busy(self) -> bool:
        return bool(self._task or self._unplaced)

    def on_tick(self, command: Command, now: float) -> None:
        task, planner = self._task, self._inputs.planner
        if self._unplaced:
            self._begin(self._unplaced)
        # This tick's command knows nothing of a goal that has only just begun.
        if task is not self._task:
            return
        if task is None or task.order is None or self._inputs.queue.holds(task.order):
            return
        in_force, plan = planner.knowledge.requests.waypoints[self._name], planner.adopted
        if in_force.request_id != task.order.request_id:
            self._end(task, Cause.PREEMPTED() if in_force.goals else Cause.CANCELLED())
            return
        settings = planner.scenario.planner
        task.done = task.request.visits - command.goals_left
        task.blocked = task.blocked + settings.period if command.status is Status.BLOCKED else 0.0
        still = planner.scenario.world.drift_speed or not any(command.twist)
        place = plan.situation.scenario.places.get(self._name) if plan else None
        reason = plan.reports[place].reason if plan and place is not None else None
        passing = reason and reason.cause in _MAY_PASS
        if still and not command.goals_left:
            self._end(task, None)
        elif task.blocked > (settings.obstruction_patience if passing else settings.abort_after):
            self.abort(reason)
        elif abs(now - task.reported) > _FEEDBACK_PERIOD - settings.period / 2:
            self._report(task, now)

    def abort(self, reason: Reason | None) -> None:
        """With a reason, end the goal in hand if there is one, and stop going there."""
        if reason and self._unplaced:
            self._end(self._unplaced, reason)
        if reason and self._task:
            self._end(self._task, reason)
            self._inputs.tell(Cancel(self._name))

    def close(self) -> None:
        for server in self._servers.values():
            server.destroy()

    def _on_request(self, goal: Any) -> Any:
        if refusal := self.refusal or _malformed(Request.of(goal)):
            self._node.get_logger().warning(f"{self._name}: a goal is refused: {refusal}")
        return GoalResponse.REJECT if refusal else GoalResponse.ACCEPT

    def _on_accepted(self, action: str, handle: Any) -> None:
        handle.execute()
        if self._unplaced:
            self._end(self._unplaced, Cause.PREEMPTED())
        request = Request.of(handle.request)
        self._begin(_Task(self._servers[action], handle, request, self._inputs.now()))

    def _begin(self, task: _Task) -> None:
        self._unplaced = task
        try:
            task.order = self._order(task)
        except TransformError as error:
            if not 0 <= self._inputs.now() - task.began < TRANSFORM_WAIT:
                self._end(task, Cause.GOAL_UNPLACED(str(error)))
            return
        self._unplaced = None
        if self._task:
            self._end(self._task, Cause.PREEMPTED())
        self._task = task
        self._inputs.tell(task.order)

    def _on_cancel(self, handle: Any) -> Any:
        if self._unplaced and self._unplaced.handle is handle:
            self._end(self._unplaced, None)
            return CancelResponse.ACCEPT
        if not (self._task and self._task.handle is handle):
            return CancelResponse.REJECT
        self._end(self._task, None)
        self._inputs.tell(Cancel(self._name))
        return CancelResponse.ACCEPT

    def _order(self, task: _Task) -> Goals:
        """Return an action's goals. Each pose has a heading, which counts only at a stop."""
        knowledge, request, now = self._inputs.planner.knowledge, task.request, self._inputs.now()
        dwell = knowledge.scenario.vehicles[knowledge.scenario.places[self._name]].dwell
        goals = (decode.goal(self._name, pose) for pose in request.poses)
        poses = [knowledge.in_world(self._name, g.pose, g.frame, g.stamp, now) for g in goals]
        *through, last = (poses[request.pose_of(visit)] for visit in range(request.visits))
        visits = [*(pose if dwell else pose[:2] for pose in through), last]
        return Goals(self._name, visits, dwell, request_id=uuid4().hex)

    def _report(self, task: _Task, now: float) -> None:
        planner = self._inputs.planner
        plan, metres = planner.adopted, planner.progress(self._name).metres
        if plan is None or math.isnan(metres):
            return
        situation = plan.situation
        place = situation.scenario.places[self._name]
        if situation.located[place]:
            pose = tuple(situation.origins[place, POSE].tolist())
            seconds = metres / situation.scenario.vehicles[place].max_speed
            at = nav2.Standing(pose, now, now - task.began, task.done, metres, seconds)
            action, task.reported = task.server.action_type, now
            task.handle.publish_feedback(nav2.feedback(self._encoder, action, task.request, at))

    def _end(self, task: _Task, reason: Reason | None) -> None:
        """Abort for a reason, or succeed. State and result change together, so none expires."""
        if task is self._task:
            self._task = None
        if task is self._unplaced:
            self._unplaced = None
        if reason:
            self._node.get_logger().info(f"{self._name}: an action is aborted: {reason}")
        action = task.server.action_type

        def finish(handle: Any) -> Any:
            if handle.is_cancel_requested:
                handle.canceled()
            elif reason:
                handle.abort()
            else:
                handle.succeed()
            return nav2.result(self._encoder, action, task.request, task.done, reason)

        task.server.notify_execute(task.handle, finish)


def _malformed(request: Request) -> str | None:
    if request.first >= len(request.poses):
        return "it has no pose to go to"
    if request.visits > MAX_GOALS:
        return f"it has more than the limit of {MAX_GOALS} poses, loops included"
    if not all(is_sound(decode.goal("", pose).pose) for pose in request.poses):
        return "one of its poses is not finite"
    return None
