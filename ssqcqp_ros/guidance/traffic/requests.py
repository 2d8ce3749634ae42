"""Setting up one vehicle's trip among the others' bookings."""

import math
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import kernel
from ssqcqp_ros.guidance.route import TINY
from ssqcqp_ros.guidance.routing_input import RoutingInput
from ssqcqp_ros.guidance.search.query import Query
from ssqcqp_ros.guidance.search.single_agent import SoloPath, goal_fault, search_box
from ssqcqp_ros.guidance.traffic.precedence import PRECEDENCE_PAD
from ssqcqp_ros.guidance.traffic.schedules import FINAL, MAKING_WAY, UNSCHEDULED, Schedules
from ssqcqp_ros.mpc.track import POSE
from ssqcqp_ros.vehicles.hulls import placed
from ssqcqp_ros.world.geometry.plane import capsule_distance

# Room between two routes on top of the margin, as shares of the radius, for errors in following
# them. It shrinks with each failure.
_PADS = (0.4, 0.4, 0.2, 0.1)
# From this many failures on, a vehicle searches on the finest lattice however large the fleet is.
_FINE_AFTER = 2
# The first searches of a fleet of this size are hasty, while more than so many wait for a route.
_LARGE_FLEET, _BACKLOG = 120, 16
# A vehicle looks for a way round others this many of its radii to each side of its lone route.
_DETOUR = 12


class Request(NamedTuple):
    """One vehicle's leg from where a brief has it to the goal that it has there."""

    routing: RoutingInput
    schedules: Schedules
    vehicle: int
    begins: float | None = None  # by the timetable, if it goes on from an open end

    def goal_fault(self) -> str | None:
        """Say what is wrong with the goal. A visit goes before one who is yet to come and stay."""
        routing, schedules, kinds = self.routing, self.schedules, self.schedules.kinds
        keeps = (kinds == FINAL) | routing.placed & (kinds == MAKING_WAY) & routing.finals
        keeps &= ~routing.giving_way & (routing.is_final(self.vehicle) | routing.placed)
        claims = np.where(keeps[:, None], schedules.ends, np.nan)
        claims = np.where(routing.has_goal[:, None], claims, routing.origins[:, POSE])
        return goal_fault(routing, self.vehicle, claims)

    def query(self, lone: Query, solo: SoloPath | None, failures: int) -> Query:
        """Return a lone trip among the others, and near its way if that is known."""
        routing, vehicle, goal = self.routing, self.vehicle, np.array(lone.goal)
        half_width, pad = float(routing.half_widths[vehicle]), _PADS[min(failures, len(_PADS) - 1)]
        coarse = failures < _FINE_AFTER and not routing.oriented[vehicle]
        cell, box = lone.cell * (routing.coarseness if coarse else 1), lone.box
        if solo:
            # The search that found the lone route may have needed a coarser lattice.
            points, goal = solo.poses[:, :2], solo.poses[-1] if np.isnan(goal[2]) else goal
            cell = max(cell, float(np.median(np.hypot(*np.diff(points, axis=0).T))) / 2.5)
            box = search_box(
                routing, points, _DETOUR * routing.fleet.radii[vehicle] * (1 + failures)
            )
        backlog = int((self.schedules.kinds == MAKING_WAY).sum())
        return lone._replace(
            begins=self.begins or 0.0,
            greedy=solo is None and len(routing.goals) >= _LARGE_FLEET and backlog > _BACKLOG,
            cell=cell,
            spacing=half_width
            + routing.margin
            + float(routing.fleet.bulges[vehicle])
            + pad * half_width,
            box=box,
            end_gaps=self._end_gaps(goal, lone.stay == math.inf),
            traffic=self.schedules.table.traffic,
        )

    def met(self, points: Floats, ends_only: bool = False, spread: int = 1) -> list[int]:
        """Return the others whose routes, or their ends, are near some points; the first first."""
        routing, vehicle, among = self.routing, self.vehicle, self.schedules.routed
        among[vehicle] = False
        room = (1 + _PADS[0]) * routing.radii[vehicle] + routing.margin
        reach = spread * room + routing.half_widths[vehicle] / 2
        return self.schedules.table.met_along(points, reach, self.begins or 0.0, ends_only, among)

    def _end_gaps(self, goal: Floats, for_ever: bool) -> Floats:
        """Two starts or two goals may be closer than the spacing, if the bodies are apart."""
        routing, vehicle, kinds = self.routing, self.vehicle, self.schedules.kinds
        unreserved, touching = (
            kinds == MAKING_WAY,
            routing.half_widths + routing.half_widths[vehicle],
        )
        ends = np.where(unreserved[:, None], routing.goals, self.schedules.ends)
        starts = routing.origins[:, POSE] if self.begins is None else ends.copy()
        if self.begins is not None:
            starts[vehicle] = routing.origins[vehicle, POSE]
        ends[vehicle] = goal
        first, last = (
            _axis_distances(placed(routing.bounding, at), vehicle) for at in (starts, ends)
        )
        # A place that both want is theirs in turn, unless both are to stay.
        stays = np.where(unreserved, routing.finals, kinds == FINAL) & ~routing.giving_way
        last[(last < touching) & ~(stays & for_ever & ~routing.giving_way[vehicle])] = np.inf
        first[(first < touching) & (self.begins is not None)] = np.inf
        # Those yet to book are given a little more room than they will ask for.
        gaps = np.column_stack([first, last]) * np.where(unreserved, 0.99, 0.95)[:, None]
        # Where it stands, only those with a gate have been kept away.
        with_precedences = (
            touching
            + routing.margin
            + PRECEDENCE_PAD * np.minimum(routing.half_widths, routing.half_widths[vehicle])
        )
        gaps[:, 0] = np.minimum(gaps[:, 0], with_precedences - TINY)
        gaps[kinds == UNSCHEDULED] = gaps[vehicle] = -np.inf
        return gaps


@kernel
def _axis_distances(capsules: Floats, one: int) -> Floats:
    """Return the distance from the axis of one capsule to that of each."""
    (ax, ay, bx, by, _), distances = capsules[one], np.empty(len(capsules))
    for other in range(len(capsules)):
        distances[other] = capsule_distance(ax, ay, bx, by, capsules[other]) + capsules[other, 4]
    return distances
