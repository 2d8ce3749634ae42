"""The requests, feedback and results of Nav2's three actions, in Jazzy's form and in Kilted's."""

import math
from typing import Any, NamedTuple

from ssqcqp_ros.messages.encode import Encoder
from ssqcqp_ros.messages.topics import GOAL
from ssqcqp_ros.reasons import Cause, Reason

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
# Nav2's navigator passes on the error codes of its planner, which begin at 200 for one pose and at
# 300 for several; and those of its controller.
_GOAL_OUTSIDE_MAP, _GOAL_OCCUPIED, _TIMEOUT, _NO_VALID_PATH = 4, 6, 7, 8
_FAILED_TO_MAKE_PROGRESS = 105
_PLANNER_ERRORS = {
    **dict.fromkeys((Cause.GOAL_OUT_OF_BOUNDS, Cause.GOAL_UNMAPPED), _GOAL_OUTSIDE_MAP),
    **dict.fromkeys(
        (Cause.GOAL_IN_OBSTACLE, Cause.GOAL_OBSTRUCTED, Cause.GOAL_OCCUPIED), _GOAL_OCCUPIED
    ),
    **dict.fromkeys(
        (Cause.NO_ROUTE, Cause.ROUTE_OBSTRUCTED, Cause.VEHICLE_IN_THE_WAY), _NO_VALID_PATH
    ),
    **dict.fromkeys((Cause.GOAL_KEPT_OUT, Cause.GOAL_CLOSED), _GOAL_OCCUPIED),
    **dict.fromkeys((Cause.ROUTE_KEPT_OUT, Cause.ROUTE_CLOSED, Cause.NO_WAY_OUT), _NO_VALID_PATH),
    **dict.fromkeys((Cause.SEARCH_GAVE_UP, Cause.NO_WAY_FOUND), _TIMEOUT),
}
_NO_PROGRESS = Cause.NO_WAY_PAST, Cause.DEADLOCK, Cause.NO_PROGRESS, Cause.UNHOLDABLE_HEADING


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


def result(encoder: Encoder, action: Any, request: Request, done: int, why: Reason | None) -> Any:
    """Return the result of an action that was aborted for a reason, or with None of any other."""
    message, fields = action.Result(), action.Result.get_fields_and_field_types()
    if why:
        message.error_code = _error_code(action, why.cause)
        message.error_msg = f"{why} [{why.cause.code}]"
    if "waypoint_statuses" in fields:
        message.waypoint_statuses = _statuses(encoder, request, done, _FAILED if why else _PENDING)
    if why and "missed_waypoints" in fields:
        index, code, unknown = request.pose_of(done), message.error_code, action.Result.UNKNOWN
        # As in Nav2, the waypoint has the navigator's code, and the action one of its own.
        if code != unknown:
            message.error_code = getattr(action.Result, "STOP_ON_MISSED_WAYPOINT", unknown)
        if "WaypointStatus" in fields["missed_waypoints"]:
            missed = _status(encoder, request, index, _FAILED)
            missed.error_code, missed.error_msg = code, message.error_msg
        else:
            kind = "nav2_msgs/msg/MissedWaypoint"
            missed = encoder.make(kind, index=index, goal=request.poses[index], error_code=code)
        message.missed_waypoints = [missed]
    return message


def _error_code(action: Any, cause: Cause) -> int:
    """Return the nearest of Nav2's codes. Jazzy's navigator names none, so Kilted's serve there."""
    through_poses = action.__name__ == "NavigateThroughPoses"
    if cause in _PLANNER_ERRORS:
        return (300 if through_poses else 200) + _PLANNER_ERRORS[cause]
    if cause in _NO_PROGRESS:
        return _FAILED_TO_MAKE_PROGRESS
    unknown = getattr(action.Result, "UNKNOWN", 9100 if through_poses else 9000)
    return getattr(action.Result, "TF_ERROR", unknown) if cause is Cause.GOAL_UNPLACED else unknown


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
