"""The requests, feedback and results of Nav2's three actions, in Jazzy's form and in Kilted's."""

import math
from enum import Enum
from typing import Any, NamedTuple

from ssqcqp_ros.messages.encode import Encoder
from ssqcqp_ros.messages.topics import GOAL

TO_POSE, THROUGH_POSES, WAYPOINTS = (
    f"nav2_msgs/action/{name}"
    for name in ("NavigateToPose", "NavigateThroughPoses", "FollowWaypoints")
)
ACTIONS = {
    "navigate_to_pose": TO_POSE,
    "navigate_through_poses": THROUGH_POSES,
    "follow_waypoints": WAYPOINTS,
}
_PENDING, _COMPLETED, _FAILED = 0, 1, 3  # of a WaypointStatus
# Feedback lists the state of each pose only up to this many, since it is sent again and again.
_MOST_STATUSES = 50


class Fault(Enum):
    """Why an action failed, as the name of its error code."""

    TRANSFORM = "TF_ERROR"
    OTHER = "UNKNOWN"


class Request(NamedTuple):
    """What any of the three asks for."""

    poses: list[Any]  # PoseStamped
    first: int = 0  # of them, on the first round
    loops: int = 0  # further rounds

    @classmethod
    def of(cls, goal: Any) -> "Request":
        poses = [goal.pose] if hasattr(goal, "pose") else getattr(goal.poses, "goals", goal.poses)
        if hasattr(getattr(goal, "poses", None), "header"):
            for pose in (pose for pose in poses if not pose.header.frame_id):
                pose.header = goal.poses.header
        return cls(list(poses), getattr(goal, "goal_index", 0), getattr(goal, "number_of_loops", 0))

    @property
    def visits(self) -> int:
        return (1 + self.loops) * len(self.poses) - self.first

    def pose_of(self, visit: int) -> int:
        """Return which pose a visit is to."""
        return (self.first + visit) % len(self.poses)


class Standing(NamedTuple):
    """How far an action has got."""

    pose: tuple[float, ...]
    now: float
    elapsed: float
    done: int  # visits
    metres: float
    seconds: float  # still to go, at top speed


def feedback(encoder: Encoder, action: Any, request: Request, at: Standing) -> Any:
    fields = action.Feedback.get_fields_and_field_types()
    if "current_waypoint" in fields:
        return action.Feedback(current_waypoint=request.pose_of(min(at.done, request.visits - 1)))
    message = action.Feedback(
        current_pose=encoder.make(GOAL, header=encoder.header(at.now), pose=encoder.pose(at.pose)),
        navigation_time=encoder.stamp(max(at.elapsed, 0.0), "Duration"),
        estimated_time_remaining=encoder.stamp(min(math.ceil(at.seconds), 1e9), "Duration"),
        distance_remaining=float(at.metres),
    )
    if "number_of_poses_remaining" in fields:
        message.number_of_poses_remaining = request.visits - at.done
    if "waypoint_statuses" in fields and len(request.poses) <= _MOST_STATUSES:
        message.waypoint_statuses = _statuses(encoder, request, at.done, _PENDING)
    return message


def result(
    encoder: Encoder, action: Any, request: Request, done: int, fault: Fault | None, reason: str
) -> Any:
    """Jazzy names no codes for the first two actions, so Kilted's serve there."""
    message, fields = action.Result(error_msg=reason), action.Result.get_fields_and_field_types()
    if fault:
        unknown = 9100 if "poses" in action.Goal.get_fields_and_field_types() else 9000
        usual = getattr(action.Result, "UNKNOWN", unknown)
        message.error_code = getattr(action.Result, fault.value, usual)
    if "waypoint_statuses" in fields:
        message.waypoint_statuses = _statuses(
            encoder, request, done, _FAILED if fault else _PENDING
        )
    if fault and "missed_waypoints" in fields:
        index, code = request.pose_of(done), message.error_code
        if "WaypointStatus" in fields["missed_waypoints"]:
            missed = _status(encoder, request, index, _FAILED)
            missed.error_code, missed.error_msg = code, reason
        else:
            kind = "nav2_msgs/msg/MissedWaypoint"
            missed = encoder.make(kind, index=index, goal=request.poses[index], error_code=code)
        message.missed_waypoints = [missed]
    return message


def _statuses(encoder: Encoder, request: Request, done: int, present: int) -> list[Any]:
    states = [*[_COMPLETED] * done, present, *[_PENDING] * len(request.poses)]
    return [_status(encoder, request, i, states[i]) for i in range(len(request.poses))]


def _status(encoder: Encoder, request: Request, index: int, state: int) -> Any:
    return encoder.make(
        "nav2_msgs/msg/WaypointStatus",
        waypoint_status=state,
        waypoint_index=index,
        waypoint_pose=request.poses[index],
    )
