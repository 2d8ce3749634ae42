"""What navigation hands to the rest of a tick."""

from typing import NamedTuple

from ssqcqp_ros.arrays import Floats, Indices, Mask
from ssqcqp_ros.guidance.following.packed_routes import PackedRoutes
from ssqcqp_ros.vehicles.fleet import Fleet

# The modes: follow the route; make for a point in place of that; or stop and turn to a heading.
FOLLOW, GO_TO, TURN_TO = range(3)


class Directives(NamedTuple):
    """Where each vehicle is to go. Arrays have one row for each."""

    routes: PackedRoutes
    progress: Floats  # along it
    fleet: Fleet  # with no reverse and no sliding for one that has to look where it goes
    driving: Mask  # the others stop, or stay stopped
    ends: Floats  # (vehicles, 3): where each is to stay; the yaw may be NaN
    margins: Floats  # the most gap to want from fixed obstacles, for its route to be followed
    headings: Floats  # to take there; NaN for any
    placed: Mask  # it is near enough to that place, and only turns
    capture: float  # the distance within which it becomes so
    aligned: float  # the angle within which it has then arrived
    passing: float  # the distance within which it has passed a goal that it drives through
    modes: Indices
    targets: Floats  # (vehicles, 3): the (x, y) of GO_TO, and the yaw of TURN_TO
    unseen: Floats  # (n, 3): points of unseen floor, and the vehicle that is to keep off each
