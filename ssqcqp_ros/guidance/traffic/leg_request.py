"""One vehicle's request for a leg, set among the others' schedules."""

import math
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.guidance.route import TINY
from ssqcqp_ros.guidance.routing_input import RoutingInput
from ssqcqp_ros.guidance.search.blockages import goal_blockage
from ssqcqp_ros.guidance.search.query import Query
from ssqcqp_ros.guidance.search.single_agent import SoloPath, Traffic, in_traffic
from ssqcqp_ros.guidance.traffic.precedence import PRECEDENCE_PAD
from ssqcqp_ros.guidance.traffic.schedules import FINAL, MAKING_WAY, UNSCHEDULED, Schedules
from ssqcqp_ros.mpc.track import POSE
from ssqcqp_ros.reasons import Reason
from ssqcqp_ros.vehicles.bodies.outlines import frame_at, out_of
from ssqcqp_ros.world.geometry.plane import length, offset_between_segments

# Room between two routes on top of the margin, as shares of the half width, by failures so far.
_PADS = (0.4, 0.4, 0.2, 0.1)
# From this many failures on, a vehicle searches on the finest lattice however large the fleet is.
_FINE_AFTER = 2
# A vehicle looks for a route round others this many of its radii to each side of its solo path.
_DETOUR = 12


class LegRequest(NamedTuple):
    """The leg from where `routing` has a vehicle, to the goal that it has there."""

    routing: RoutingInput
    schedules: Schedules
    vehicle: int
    begins: float | None = None  # by the table's clock, if it goes on from an open end

    def goal_blockage(self) -> Reason | None:
        """Say what is wrong with the goal. A visit may come before one who is to stay there."""
        routing, kinds = self.routing, self.schedules.kinds
        keeps = (kinds == FINAL) | routing.placed & (kinds == MAKING_WAY) & routing.is_final
        keeps &= ~self._movable() & (routing.is_final[self.vehicle] | routing.placed)
        taken = np.where(keeps[:, None], self.schedules.ends, np.nan)
        taken = np.where(routing.has_goal[:, None], taken, routing.origins[:, POSE])
        return goal_blockage(routing, self.vehicle, taken)

    def query(self, alone: Query, solo: SoloPath | None, failures: int) -> Query:
        """Return a solo query among the others. Each failure asks for less room, further afield."""
        routing, vehicle, goal, path = self.routing, self.vehicle, np.array(alone.goal), None
        coarse = failures < _FINE_AFTER and not routing.oriented[vehicle]
        cell = alone.cell * (routing.load.coarseness if coarse else 1)
        if solo:
            # The search that found the solo path may have needed a coarser lattice.
            path, goal = solo.poses[:, :2], solo.poses[-1] if np.isnan(goal[2]) else goal
            if len(path) > 1:
                cell = max(cell, float(np.median(np.hypot(*np.diff(path, axis=0).T))) / 2.5)
        pad = _PADS[min(failures, len(_PADS) - 1)] * routing.half_widths[vehicle]
        detour = _DETOUR * routing.fleet.radii[vehicle] * (1 + failures)
        is_bound = alone.goal[:2] == tuple(routing.goals[vehicle, :2].tolist())
        end_gaps = self._end_gaps(goal, is_bound and alone.stay == math.inf)
        traffic = Traffic(self.schedules.table.traffic, end_gaps, pad, detour)
        waiting = int((self.schedules.kinds == MAKING_WAY).sum())
        greedy = not solo and routing.load.is_greedy(waiting)
        query = in_traffic(routing, vehicle, alone, traffic, path)
        return query._replace(begins=self.begins or 0.0, greedy=greedy, cell=cell)

    def met(self, points: Floats, ends_only: bool = False, spread: int = 1) -> list[int]:
        """Return the others whose routes, or their ends, are near some points; first met first."""
        routing, vehicle, among = self.routing, self.vehicle, self.schedules.routed
        among[vehicle] = False
        room = (1 + _PADS[0]) * routing.radii[vehicle] + routing.margin
        reach = spread * room + routing.half_widths[vehicle] / 2
        return self.schedules.table.met_along(points, reach, self.begins or 0.0, ends_only, among)

    def _movable(self) -> Mask:
        """Return who has no claim to the place where its schedule ends."""
        return self.routing.giving_way | self.schedules.blocked

    def _end_gaps(self, goal: Floats, for_ever: bool) -> Floats:
        """Return `Query.end_gaps`. Two starts or two goals may be closer than routes may pass."""
        routing, vehicle, kinds = self.routing, self.vehicle, self.schedules.kinds
        widths, own = routing.half_widths, routing.half_widths[vehicle]
        unreserved, touching = kinds == MAKING_WAY, widths + own
        ends = np.where(unreserved[:, None], routing.goals, self.schedules.ends)
        starts = (routing.poses if self.begins is None else ends).copy()
        if self.begins is not None:
            starts[vehicle] = routing.origins[vehicle, POSE]
        ends[vehicle] = goal
        first = _axis_distances(routing.bounding, starts, vehicle)
        last = _axis_distances(routing.bounding, ends, vehicle)
        # A place that both want is theirs in turn, unless both are to stay.
        stays = np.where(unreserved, routing.is_final, kinds == FINAL) & ~self._movable()
        last[(last < touching) & ~(stays & for_ever & ~routing.giving_way[vehicle])] = np.inf
        first[(first < touching) & (self.begins is not None)] = np.inf
        # Those yet to reserve are given a little more room than they will ask for.
        gaps = np.column_stack([first, last]) * np.where(unreserved, 0.99, 0.95)[:, None]
        # Precedence constraints have kept the others only this far from where it stands.
        kept = touching + routing.margin + PRECEDENCE_PAD * np.minimum(widths, own)
        gaps[:, 0] = np.minimum(gaps[:, 0], kept - TINY)
        gaps[kinds == UNSCHEDULED] = gaps[vehicle] = -np.inf
        return gaps


@kernel
def _axis_distances(capsules: Floats, poses: Floats, one: int) -> Floats:
    """Return the distance from the axis of one body's capsule to that of each, at their poses."""
    own, distances = _axis(capsules[one], poses[one]), np.empty(len(poses))
    for other in range(len(poses)):
        ends = own + _axis(capsules[other], poses[other])
        x, y = offset_between_segments(*ends)
        distances[other] = length(x, y)
    return distances


@lean_kernel
def _axis(capsule: Floats, pose: Floats) -> tuple[float, float, float, float]:
    """NaN is a yaw of zero."""
    frame = frame_at(pose[0], pose[1], 0.0 if math.isnan(pose[2]) else pose[2])
    return out_of(frame, capsule[0], capsule[1]) + out_of(frame, capsule[2], capsule[3])
