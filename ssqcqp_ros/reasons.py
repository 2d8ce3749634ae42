"""What a vehicle is doing, and why: a status, and a reason with a code and its subjects.

Programs read the code. The sentence is rendered for people, and nothing branches on it.
docs/reasons.md lists every code.
"""

from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple, TypeAlias

Subject: TypeAlias = str | float | tuple[str, ...]  # a name, a topic, a figure or several names


class Status(str, Enum):
    """What a vehicle is doing."""

    DRIVING = "driving"
    WAITING = "waiting"  # for a route, or for another vehicle to pass
    ARRIVED = "arrived"
    IDLE = "idle"  # it has no goal
    BLOCKED = "blocked"  # its goal cannot be reached for now
    BRAKING = "braking"  # it must not drive, or no checked plan was found


_NO_ROUTE = "there is no route to its goal that keeps the margin"
_GOAL_COVERED = "its goal is inside an obstacle, or too near one for its body"
_RULE_IN_THE_WAY = "{} leaves no route to its goal"
_GOAL_RULED_OUT = "its goal is in {}, or too near that for its body"


class Cause(Enum):
    """A code, and a sentence with a place for each subject. Call one to make a `Reason`."""

    # The goal cannot be reached.
    NO_ROUTE = "no_route", _NO_ROUTE
    GOAL_IN_OBSTACLE = "no_route", _GOAL_COVERED
    GOAL_OUT_OF_BOUNDS = "no_route", "its goal is outside the bounds"
    GOAL_UNMAPPED = (
        "no_route",
        "its goal is at a place that is unmapped; extend the map, or choose a mapped place",
    )
    ROUTE_OBSTRUCTED = "obstructed", _NO_ROUTE
    GOAL_OBSTRUCTED = "obstructed", _GOAL_COVERED
    # The subject of these is a rule, such as "the keep-out mask" or "the closed zone north".
    ROUTE_KEPT_OUT = "no_route", _RULE_IN_THE_WAY
    GOAL_KEPT_OUT = "no_route", _GOAL_RULED_OUT
    ROUTE_CLOSED = "obstructed", _RULE_IN_THE_WAY
    GOAL_CLOSED = "obstructed", _GOAL_RULED_OUT
    NO_WAY_OUT = "obstructed", "it is in {}, and finds no way out"
    VEHICLE_IN_THE_WAY = (
        "obstructed",
        "it has no route while {} is in the way; move that, or set its gives_way",
    )
    GOAL_OCCUPIED = "goal_occupied", "its goal is taken by {}"
    NO_WAY_PAST = "no_way_past", "it finds no way past {}"
    NO_WAY_FOUND = "search_gave_up", "the search for a way past the other vehicles gave up"
    DEADLOCK = "search_gave_up", "it and {} wait for each other, and find no way past"
    NO_PROGRESS = "search_gave_up", "it makes no progress, and finds no better route"
    SEARCH_GAVE_UP = (
        "search_gave_up",
        "the search for a route to its goal gave up; try a nearer goal first",
    )
    UNHOLDABLE_HEADING = "unholdable_heading", "its goal's heading cannot be held against the drift"

    # Navigation.
    NO_GOAL = "no_goal", "it has no goal"
    DWELLING = "dwelling", "at goal {}, until its dwell is over"
    ROUTING = "routing", "for a route"
    SEARCHING = "routing", "for a route, which is hard to find"
    YIELDING = "yielding", "for {} to pass"
    GIVING_WAY = "giving_way", "giving way to another vehicle"
    DODGING = "dodging", "giving way to a moving obstacle"
    LEAVING = "leaving", "leaving {}"
    LOOKING = "looking", "turning to look where it is to go"
    RELEASED = "released", "it is released; a new goal takes it back"
    AWAITING_RECEIPT = "awaiting_claim", "for a receipt from {}"
    AWAITING_CLAIM = "awaiting_claim", "for the floor ahead to be granted"

    # The plan and its checks.
    NO_PLAN_YET = "no_plan", "there is no plan yet"
    PLAN_RAN_OUT = "no_plan", "its last plan has run out"
    SOLVER_LATE = "solver_late", "the solver is late; on its last checked plan"
    SOLVER_FAILED = "solver_failed", "on its last checked plan: {}"
    TOO_NEAR = "collision_risk", "its plan came too near {}"
    NO_CLEAR_PLAN = "collision_risk", "no plan was found that keeps clear of {}"
    KEEPING_DISTANCE = "keeping_distance", "keeping room to stop short of {}"
    UNSEEN_FLOOR = (
        "unseen_floor",
        "it would sweep floor that it has not seen; if that is free, set start_clearance",
    )
    TOO_FAST_FOR_ZONE = "speed_zone", "its plan entered a zone too fast"

    # The base.
    DEADBAND = "deadband", "small commands have no effect; set its deadband"
    BASE_SILENT = (
        "base_silent",
        "its base does not answer, so it creeps; check its emergency stop and motors",
    )
    SILENT_OR_LATE = (
        "base_silent",
        "its base does not answer; waiting to learn whether the odometry is late",
    )
    BASE_ERRATIC = (
        "base_erratic",
        "it does not move as it is told, so it creeps; check its wheels and its limits, and "
        "whether a safety monitor slows it",
    )
    BASE_REVERSED = (
        "base_reversed",
        "it moves against its commands; check the signs of its motors and odometry, "
        "and call the resume service",
    )
    BASE_OVERRIDDEN = (
        "base_overridden",
        "it moves against its commands, as if something else drove it; waiting until it stands",
    )
    BASE_ON_TRIAL = "base_overridden", "it creeps, to learn whether it obeys its commands again"
    BASE_GAINS = (
        "base_gain",
        "its base drives {:.2f} and turns {:.2f} times as fast as it is told, which is allowed for",
    )
    BASE_SLOWED = (
        "base_gain",
        "something slows it to {:.2f} of what it is told, such as a safety monitor",
    )
    SIDEWAYS_GAIN = (
        "base_gain",
        "its base slides {:.2f} times as fast as it is told, which is allowed for",
    )

    # Odometry and localisation.
    NO_ODOMETRY = "no_odometry", "waiting for odometry on {}"
    NO_TF_ODOMETRY = "no_odometry", "waiting for odometry in tf: a transform that moves {}"
    ODOMETRY_STALE = "odometry_stale", "its odometry is stale: none for over {:g} s"
    TF_ODOMETRY_STALE = "odometry_stale", "its odometry, {}, is stale: none for over {:g} s"
    ODOMETRY_LATE = "odometry_late", "its odometry comes over {:g} s late; check its link"
    PROBING = (
        "odometry_stamps",
        "its odometry's stamps are off, so it creeps to learn whether the data is late",
    )
    AWAITING_PROBE = (
        "odometry_stamps",
        "its odometry's stamps are off; waiting to learn whether the odometry is late",
    )
    ODOMETRY_RESET = (
        "odometry_reset",
        "its odometry was reset to zero, and is carried on from where it was",
    )
    ODOMETRY_JUMPED = (
        "odometry_jumped",
        "its odometry jumped by {:.2f} m and {:.2f} rad; waiting for its true pose on {}",
    )
    NO_TRANSFORM = "no_transform", "{}"
    NO_POSE = "not_localised", "waiting for the localiser's first pose on {}"
    NO_POSE_OR_TF = (
        "not_localised",
        "waiting for the localiser's first pose on {}, or the transform {} -> {}",
    )
    POSE_UNPAIRED = "not_localised", "waiting for odometry to pair with the localiser's pose"
    POSE_OVERDUE = (
        "not_localised",
        "it has driven over {:g} m since the localiser's last pose; waiting for one on {}",
    )
    INSIDE_OBSTACLE = (
        "implausible_pose",
        "its centre is inside an obstacle; check its localisation and the obstacles",
    )
    SAME_PLACE = (
        "implausible_pose",
        "it and {} report the same place; set odom_origin for each, or publish a localiser's pose",
    )

    # Sensors and the world. Of several sensors, the one that is meant is named by its topic.
    NO_SENSOR_DATA = "no_sensor_data", "waiting for a {} on {}"
    SENSOR_STALE = "sensor_stale", "its {0} is stale: none for over {2:g} s"
    ONE_SENSOR_STALE = "sensor_stale", "its {} on {} is stale: none for over {:g} s"
    SENSOR_UNUSABLE = "sensor_unusable", "its {0}s are of no use: {2}"
    ONE_SENSOR_UNUSABLE = "sensor_unusable", "its {}s on {} are of no use: {}"
    NO_WORLD = "no_world", "waiting for the first obstacles or map message (world_from is topics)"
    TOO_MANY_OBSTACLES = (
        "too_many_obstacles",
        "there are over {} obstacle markers; delete some, or DELETEALL",
    )

    # Operators.
    FLEET_STOPPED = "stopped", "stopped on request; call the resume service to go on"
    STOPPED = "stopped", "stopped on request; call {} to go on"
    INACTIVE = "inactive", "the planner is not active; configure and activate it"
    STATE_UNUSABLE = (
        "state_unusable",
        "{}; mend that and restart, or set the stops and limits anew and call accept_state",
    )
    OLDER_RELEASE = "older_release", "{} runs an older release; run the same one on every vehicle"

    # Only actions end with these.
    PREEMPTED = "preempted", "pre-empted by another goal"
    CANCELLED = "cancelled", "its goals were cancelled"
    GOAL_UNPLACED = "no_transform", "its goal cannot be placed: {}"
    DEACTIVATED = "inactive", "the planner is not active"
    LEFT_FLEET = "left_fleet", "the vehicle has left the fleet"
    SHUTTING_DOWN = "shutting_down", "the planner is shutting down"

    def __init__(self, code: str, sentence: str) -> None:
        self.code, self.sentence = code, sentence

    def __call__(self, *subjects: Subject) -> "Reason":
        return Reason(self, subjects)


# The first subject of these names the vehicles that are waited for.
_DUE_TO_OTHERS = frozenset(
    {
        Cause.YIELDING,
        Cause.KEEPING_DISTANCE,
        Cause.GOAL_OCCUPIED,
        Cause.VEHICLE_IN_THE_WAY,
        Cause.NO_WAY_PAST,
        Cause.DEADLOCK,
        Cause.AWAITING_RECEIPT,
        Cause.OLDER_RELEASE,
    }
)


@dataclass(frozen=True)
class Reason:
    """Why a vehicle has its status."""

    cause: Cause
    subjects: tuple[Subject, ...]
    advice: str = ""  # a further remedy, which follows the sentence

    @property
    def waits_for(self) -> tuple[str, ...]:
        """The names of the vehicles that it is due to."""
        names = self.subjects[0] if self.cause in _DUE_TO_OTHERS else ()
        return names if isinstance(names, tuple) else (str(names),)

    def __str__(self) -> str:
        words = (", ".join(one) if isinstance(one, tuple) else one for one in self.subjects)
        sentence = self.cause.sentence.format(*words)
        return f"{sentence}; {self.advice}" if self.advice else sentence


class Report(NamedTuple):
    """A status, with its reason if it has one."""

    status: Status
    reason: Reason | None = None


DRIVING = Report(Status.DRIVING)
