"""What a behaviour is given, and what it proposes."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple, Protocol

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.guidance.following.directives import GO_TO, TURN_TO
from ssqcqp_ros.guidance.routing_input import RoutingInput
from ssqcqp_ros.guidance.traffic.snapshot import RouteSnapshot
from ssqcqp_ros.knowledge.situation import Situation
from ssqcqp_ros.navigation.goal_checker import GoalChecker
from ssqcqp_ros.reasons import Cause


class Manoeuvre(NamedTuple):
    """Something to do in place of following the route."""

    mode: int  # GO_TO or TURN_TO
    target: tuple[float, ...]  # (x, y, yaw), of which the mode says what counts
    cause: Cause | None  # what the vehicle says meanwhile
    urgent: bool  # it comes before the goal, in arriving and in what the vehicle says

    @classmethod
    def go_to(cls, point: Floats, cause: Cause | None = None, urgent: bool = False) -> "Manoeuvre":
        return cls(GO_TO, (*point.tolist(), 0.0), cause, urgent)

    @classmethod
    def turn_to(cls, yaw: float) -> "Manoeuvre":
        return cls(TURN_TO, (0.0, 0.0, yaw), Cause.LOOKING, False)


class Context(NamedTuple):
    """One tick, once its routes are up to date."""

    situation: Situation
    routing: RoutingInput
    routes: RouteSnapshot
    checkers: Sequence[GoalChecker]


class Behaviour(Protocol):
    def __call__(self, context: Context, taken: Collection[int]) -> Mapping[int, Manoeuvre]:
        """Return manoeuvres by vehicle, but none for those that an earlier one has `taken`."""
