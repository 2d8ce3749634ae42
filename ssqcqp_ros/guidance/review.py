"""Noticing that a route no longer serves: its vehicle is stuck, has strayed, or is obstructed."""

import math

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices, Mask
from ssqcqp_ros.compiled import kernel
from ssqcqp_ros.guidance.brief import Brief
from ssqcqp_ros.guidance.course import Course, at, is_routed, locate
from ssqcqp_ros.guidance.finders import finder_for
from ssqcqp_ros.guidance.following import Following
from ssqcqp_ros.mpc.track import OMEGA, STEER, YAW, V, X, Y
from ssqcqp_ros.world.buckets import Buckets
from ssqcqp_ros.world.geometry import length

# A vehicle that has neither advanced nor turned for this long, and is not waiting, is stuck.
_STALL_TIME = 2.5
_MOST_CHECKED = 48  # routes against changed obstacles, in one review


class Review:
    def __init__(self, vehicles: int) -> None:
        self._marks = np.zeros((3, vehicles))  # time, progress and yaw when each last got anywhere
        self._checked = np.zeros(vehicles, np.int64)  # the changes up to its last check
        self._obstacles: Buckets | None = None
        self._changes = 0  # of those

    def note_new_routes(self, following: Following, brief: Brief) -> None:
        for vehicle in following.begun:
            self._marks[:, vehicle] = (
                brief.time,
                following.progress[vehicle],
                brief.origins[vehicle, YAW],
            )
            self._checked[vehicle] = -1
        following.begun.clear()

    def stuck(self, following: Following, brief: Brief) -> Mask:
        (since, before, yaws), here, fleet = self._marks, following.progress, brief.fleet
        faulty, period = _mask(following.faults, len(here)), fleet.motion.period
        rests = (here >= following.stops) & ((following.waits_for >= 0) | faulty)
        advanced = here - before > np.minimum(0.25 * brief.girths, 0.1 * fleet.upper[:, V])
        owners = np.repeat(np.arange(len(here)), np.diff(following.course.cusp_spans).ravel())
        cusps = following.course.cusps
        advanced[owners[(before[owners] < cusps) & (cusps <= here[owners])]] = True
        fine = rests | advanced | brief.placed | ~following.routed
        turned = np.cos(brief.origins[:, YAW] - yaws) < math.cos(0.5)
        patience = _STALL_TIME + np.sqrt(fleet.radii * period / fleet.change[:, V])
        patience += turned * math.pi / fleet.upper[:, OMEGA]
        patience += 4 * fleet.upper[:, STEER] / fleet.change[:, STEER] * period
        stuck = ~fine & (brief.time - since > patience)
        self._marks[:, fine] = np.array([0 * here + brief.time, here, brief.origins[:, YAW]])[
            :, fine
        ]
        return np.asarray(stuck | _in_rings(np.where(rests, following.waits_for, -1)))

    def strayed(self, following: Following, brief: Brief) -> Mask:
        # At the end of a posed route nothing leads any further.
        ended = brief.posed & (following.progress >= following.lengths)
        ended[[*following.passing, *following.faults]] = False
        usual = 2 * brief.girths + brief.fleet.strides
        allowed = np.where(ended, brief.scenario.planner.goal_tolerance, usual)
        offsets = _offsets(following.course, brief.origins, following.progress, 2 * usual)
        return np.asarray(~brief.placed & (offsets > allowed))

    def obstructed(self, following: Following, brief: Brief) -> Mask:
        """Check the routes that have gone longest without, if the obstacles have changed since."""
        if brief.obstacles is not self._obstacles:
            self._obstacles, self._changes = brief.obstacles, self._changes + 1
        obstructed, changes = np.zeros(len(self._checked), bool), self._changes
        due = np.flatnonzero(following.routed & ~brief.placed & (self._checked < changes))
        for vehicle in due[np.argsort(self._checked[due], kind="stable")[:_MOST_CHECKED]].tolist():
            route, self._checked[vehicle] = following.routes[vehicle], changes
            first = route.leg_at(following.progress[vehicle])
            now, needed = finder_for(brief, vehicle).clearances(route.poses[first:])
            then = np.minimum(route.clearances[first:], needed)
            obstructed[vehicle] = (now < then - brief.margin / 2 - 0.01).any()
        return obstructed


def _in_rings(waits_for: Indices) -> Mask:
    """Return who waits, by way of others, for itself. It takes bookings that overlap."""
    ahead = np.append(np.where(waits_for == np.arange(len(waits_for)), -1, waits_for), -1)
    for _ in range(len(ahead).bit_length()):
        ahead = ahead[ahead]
    return np.isin(np.arange(len(waits_for)), ahead)


def _mask(vehicles: dict[int, str], count: int) -> Mask:
    mask = np.zeros(count, bool)
    mask[list(vehicles)] = True
    return mask


@kernel
def _offsets(course: Course, origins: Floats, progress: Floats, leeways: Floats) -> Floats:
    """Return how far each is from its route. It may run ahead of a gate that is about to open."""
    offsets = np.zeros(len(origins))
    for vehicle in range(len(origins)):
        if is_routed(course, vehicle):
            here, halt = progress[vehicle], course.halts[vehicle]
            nearest = locate(course, vehicle, origins[vehicle], here, halt, leeways[vehicle])
            x, y = at(course, course.points, vehicle, nearest)
            offsets[vehicle] = length(x - origins[vehicle, X], y - origins[vehicle, Y])
    return offsets
