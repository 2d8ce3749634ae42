"""Noticing that a route no longer serves: its vehicle is stuck or astray, or its way changed."""

import math

import numpy as np
from scipy.spatial.distance import cdist

from ssqcqp_ros.arrays import Floats, Indices, Mask
from ssqcqp_ros.compiled import kernel
from ssqcqp_ros.guidance.following.packed_routes import PackedRoutes, at, is_routed, locate
from ssqcqp_ros.guidance.routing_input import RoutingInput
from ssqcqp_ros.guidance.search.finders import finder_for
from ssqcqp_ros.guidance.traffic.active_routes import ActiveRoutes
from ssqcqp_ros.mpc.track import OMEGA, STEER, YAW, V, X, Y
from ssqcqp_ros.world.geometry.hash_grid import HashGrid
from ssqcqp_ros.world.geometry.plane import length

# A vehicle that has neither advanced nor turned for this long, and is not waiting, is stuck.
_STALL_TIME = 2.5
_MOST_CHECKED = 48  # routes against changed obstacles, in one review
_SAME_THING = 0.4  # metres between someone who walks off, and what was seen before they did
_WORTH_A_SEARCH = 1.0  # metres that a new route might save


class RouteMonitor:
    def __init__(self, vehicles: int) -> None:
        # The time, the progress and the yaw with which each last got anywhere.
        self._advances = np.zeros((3, vehicles))
        self._checked = np.zeros(vehicles, np.int64)  # the changes up to its last check
        self._in_rings = np.zeros(vehicles, bool)  # at the last check
        self._obstacles: HashGrid | None = None
        self._changes = 0  # of those
        # For each route, what was in the way when it was made: points, and people who stood.
        self._avoided: dict[int, tuple[Floats, Floats]] = {}

    def note_new_routes(self, active: ActiveRoutes, routing: RoutingInput) -> None:
        for vehicle in active.begun:
            yaw = routing.origins[vehicle, YAW]
            self._advances[:, vehicle] = routing.time, active.progress[vehicle], yaw
            self._checked[vehicle] = -1
            self._avoided[vehicle] = routing.points, routing.bystanders[:, :2]
        active.begun.clear()

    def stuck(self, active: ActiveRoutes, routing: RoutingInput) -> Mask:
        (since, before, yaws), here, fleet = self._advances, active.progress, routing.fleet
        blocked, period = np.zeros(len(here), bool), fleet.motion.period
        blocked[list(active.blockages)] = True
        rests = (here >= active.stops) & ((active.waits_for >= 0) | blocked)
        advanced = here - before > np.minimum(0.25 * routing.half_widths, 0.1 * fleet.upper[:, V])
        owners = np.repeat(np.arange(len(here)), np.diff(active.packed.cusp_spans).ravel())
        cusps = active.packed.cusps
        advanced[owners[(before[owners] < cusps) & (cusps <= here[owners])]] = True
        fine = rests | advanced | routing.placed | ~active.routed
        turned = np.cos(routing.origins[:, YAW] - yaws) < math.cos(0.5)
        patience = _STALL_TIME + np.sqrt(fleet.radii * period / fleet.change[:, V])
        patience += turned * math.pi / fleet.upper[:, OMEGA]
        patience += 4 * fleet.upper[:, STEER] / fleet.change[:, STEER] * period
        stuck = ~fine & (routing.time - since > patience)
        since[fine], before[fine], yaws[fine] = routing.time, here[fine], routing.origins[fine, YAW]
        # For one tick, two that have each just let the other go seem to wait for each other.
        before_in_rings = self._in_rings
        self._in_rings = _in_rings(np.where(rests, active.waits_for, -1))
        return np.asarray(stuck | (before_in_rings & self._in_rings))

    def strayed(self, active: ActiveRoutes, routing: RoutingInput) -> Mask:
        # At the end of an oriented route nothing leads any further.
        ended = routing.oriented & (active.progress >= active.lengths)
        ended[[*active.passing, *active.blockages]] = False
        usual = 2 * routing.half_widths + routing.fleet.strides
        # The solver cuts the corners of a roadmap where it can, and a joint plan is dear to repeat.
        usual[list(active.groups())] *= 2
        allowed = np.where(ended, routing.scenario.planner.goal_tolerance, usual)
        offsets = _offsets(active.packed, routing.origins, active.progress, 2 * usual)
        return np.asarray(~routing.placed & (offsets > allowed))

    def obstructed(self, active: ActiveRoutes, routing: RoutingInput) -> Mask:
        """Check the routes that have gone longest without, if the obstacles have changed since."""
        if routing.obstacles is not self._obstacles:
            self._obstacles, self._changes = routing.obstacles, self._changes + 1
        obstructed, changes = np.zeros(len(self._checked), bool), self._changes
        due = np.flatnonzero(active.routed & ~routing.placed & (self._checked < changes))
        for vehicle in due[np.argsort(self._checked[due], kind="stable")[:_MOST_CHECKED]].tolist():
            route, self._checked[vehicle] = active.routes[vehicle], changes
            first = route.segment_at(active.progress[vehicle])
            now, needed = finder_for(routing, vehicle).clearances(route.poses[first:])
            then = np.minimum(route.clearances[first:], needed)
            obstructed[vehicle] = (now < then - routing.margin / 2 - 0.01).any()
        return obstructed

    def detoured(self, active: ActiveRoutes, routing: RoutingInput) -> Mask:
        """Return whose route may go the long way round someone who has now walked off."""
        detoured, places = np.zeros(len(self._checked), bool), routing.departures
        if len(places):
            direct = cdist(routing.positions, places) + cdist(routing.targets[:, :2], places)
            shorter = direct + _WORTH_A_SEARCH < (active.lengths - active.progress)[:, None]
            for vehicle in self._avoided.keys() & np.flatnonzero(shorter.any(axis=1)).tolist():
                gaps = cdist(places[shorter[vehicle]], np.concatenate(self._avoided[vehicle]))
                detoured[vehicle] = (gaps < _SAME_THING).any()
        return detoured


def _in_rings(waits_for: Indices) -> Mask:
    """Return who waits, by way of others, for itself. Only overlapping reservations cause that."""
    ahead = np.append(np.where(waits_for == np.arange(len(waits_for)), -1, waits_for), -1)
    for _ in range(len(ahead).bit_length()):
        ahead = ahead[ahead]
    return np.isin(np.arange(len(waits_for)), ahead)


@kernel
def _offsets(routes: PackedRoutes, origins: Floats, progress: Floats, leeways: Floats) -> Floats:
    """Return how far each is from its route. It may run ahead of a stop that is about to lift."""
    offsets = np.zeros(len(origins))
    for vehicle in range(len(origins)):
        if is_routed(routes, vehicle):
            here, halt = progress[vehicle], routes.halts[vehicle]
            nearest = locate(routes, vehicle, origins[vehicle], here, halt, leeways[vehicle])
            x, y = at(routes, routes.points, vehicle, nearest)
            offsets[vehicle] = length(x - origins[vehicle, X], y - origins[vehicle, Y])
    return offsets
