"""Who is to be planned jointly: those in a stalemate, or the whole fleet on a crowded floor."""

import math

import numpy as np

from ssqcqp_ros.guidance.routing_input import RoutingInput
from ssqcqp_ros.guidance.traffic.active_routes import ActiveRoutes
from ssqcqp_ros.mpc.track import LATERAL, V
from ssqcqp_ros.world.geometry.hash_grid import clearance

# A group is planned once all its members are slower than this share of their top speeds, or else
# after these seconds.
_STANDING, _LONGEST_STOP = 0.15, 3.0
# More vehicles than this that set off together are a crowd, if they cover this share of the floor
# on which they fit. One at a time, the last of them would find only long routes, and slowly.
_CROWD, _CROWDED = 24, 0.025
_OPEN = 0.85  # a floor of which they fit on more than this share leaves them room to go round
_SAMPLES = 1000  # of the floor
_RECOUNT = 1.0  # seconds


class Grouping:
    """It holds the group that is waiting for its joint search."""

    def __init__(self) -> None:
        self.members: list[int] = []  # the first is the one whose request formed the group
        self._formed = self._counted = -math.inf

    def review(self, routing: RoutingInput, active: ActiveRoutes) -> None:
        """Let go of those who have lost their goals, and take in a crowd."""
        self.members = [vehicle for vehicle in self.members if routing.has_goal[vehicle]]
        if routing.load.unrouted > _CROWD and routing.time >= self._counted + _RECOUNT:
            self._counted = routing.time
            if not self.members and _is_crowd(routing, active):
                self._add(routing, np.flatnonzero(routing.has_goal).tolist())

    def take(self, routing: RoutingInput, active: ActiveRoutes, stalemate: list[int]) -> None:
        """Take in those of a stalemate, with any group that one of them follows.

        That group was too small then, and so doubles by the vehicles that are nearest.
        """
        under_way = active.groups()
        numbers = {under_way[vehicle] for vehicle in stalemate if vehicle in under_way}
        mates = [vehicle for vehicle, legs in active.legs.items() if legs[0].group in numbers]
        self._add(routing, [*stalemate, *mates])
        distances = np.hypot(*(routing.positions - routing.positions[stalemate[0]]).T)
        nearest = np.argsort(distances, kind="stable").tolist()
        others = [v for v in nearest if routing.has_goal[v] and v not in self.members]
        self._add(routing, others[: max(2 * len(mates) - len(self.members), 0)])

    def has_stopped(self, routing: RoutingInput) -> bool:
        speeds = np.hypot(*routing.origins[self.members][:, [V, LATERAL]].T)
        stands = (speeds <= _STANDING * routing.fleet.upper[self.members, V]).all()
        return bool(stands or routing.time >= self._formed + _LONGEST_STOP)

    def _add(self, routing: RoutingInput, vehicles: list[int]) -> None:
        self.members, self._formed = [*dict.fromkeys([*self.members, *vehicles])], routing.time


def never_bumped(routing: RoutingInput, active: ActiveRoutes, for_a_first_leg: bool) -> set[int]:
    """Return the members of groups whose routes stand, whoever else needs one.

    One that only visits its goal is bumped for a vehicle that has no route at all. Otherwise that
    would be a stalemate, and a group in a busy fleet would take in ever more and never end.
    """
    members = {
        vehicle
        for vehicle in active.groups()
        if not for_a_first_leg or routing.is_final[vehicle] or vehicle in active.blockages
    }
    return members | active.stalled.keys()


def _is_crowd(routing: RoutingInput, active: ActiveRoutes) -> bool:
    """Whether most of the fleet is about to set off for a last goal, with little room."""
    setting_off = routing.has_goal & routing.is_final & ~active.routed
    if setting_off.sum() <= max(_CROWD, routing.has_goal.sum() / 2):
        return False
    if routing.oriented[routing.has_goal].any() or not routing.fleet.motion.can_stand:
        return False
    ends = np.concatenate([routing.positions[setting_off], routing.goals[setting_off, :2]])
    radii = routing.fleet.radii[setting_off]
    low, high = ends.min(axis=0) - radii.max(), ends.max(axis=0) + radii.max()
    shares = (np.arange(_SAMPLES)[:, None] * (0.7549, 0.5698)) % 1  # evenly, and in no pattern
    points, needed = low + shares * (high - low), float(radii.mean()) + routing.margin
    rooms = np.array([clearance(routing.obstacles, x, y, x, y, needed) for x, y in points.tolist()])
    fits = (rooms >= needed) & ~routing.floor.encloses(points)
    covered = math.pi * (radii**2).sum() / (high - low).prod()
    return bool(fits.mean() < min(covered / _CROWDED, _OPEN))
