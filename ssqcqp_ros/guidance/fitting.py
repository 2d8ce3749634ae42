"""Setting up one vehicle's trip among the others' bookings."""

import math
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import kernel
from ssqcqp_ros.guidance.brief import Brief
from ssqcqp_ros.guidance.gates import GATE_PAD
from ssqcqp_ros.guidance.ledger import FINAL, MAKING_WAY, NO_LINE, Ledger
from ssqcqp_ros.guidance.route import TINY
from ssqcqp_ros.guidance.terrain import Trip
from ssqcqp_ros.guidance.trips import Way, goal_fault, search_box
from ssqcqp_ros.mpc.track import POSE
from ssqcqp_ros.vehicles.hulls import placed
from ssqcqp_ros.world.geometry import capsule_distance

# Room between two routes on top of the margin, as shares of the radius, for errors in following
# them. It shrinks with each failure.
_PADS = (0.4, 0.4, 0.2, 0.1)
# From this many failures on, a vehicle searches on the finest lattice however large the fleet is.
_FINE_AFTER = 2
# The first searches of a fleet of this size are hasty, while more than so many wait for a route.
_LARGE_FLEET, _BACKLOG = 120, 16
# A vehicle looks for a way round others this many of its radii to each side of its lone route.
_DETOUR = 12


class Fitting(NamedTuple):
    """One vehicle's leg from where a brief has it to the goal that it has there."""

    brief: Brief
    ledger: Ledger
    vehicle: int
    begins: float | None = None  # by the timetable, if it goes on from an open end

    def goal_fault(self) -> str | None:
        """Say what is wrong with the goal. A visit goes before one who is yet to come and stay."""
        brief, ledger, kinds = self.brief, self.ledger, self.ledger.kinds
        keeps = (kinds == FINAL) | brief.placed & (kinds == MAKING_WAY) & brief.finals
        keeps &= ~brief.giving_way & (brief.is_final(self.vehicle) | brief.placed)
        claims = np.where(keeps[:, None], ledger.ends, np.nan)
        claims = np.where(brief.has_goal[:, None], claims, brief.origins[:, POSE])
        return goal_fault(brief, self.vehicle, claims)

    def trip(self, lone: Trip, way: Way | None, failures: int) -> Trip:
        """Return a lone trip among the others, and near its way if that is known."""
        brief, vehicle, goal = self.brief, self.vehicle, np.array(lone.goal)
        girth, pad = float(brief.girths[vehicle]), _PADS[min(failures, len(_PADS) - 1)]
        coarse = failures < _FINE_AFTER and not brief.posed[vehicle]
        cell, box = lone.cell * (brief.coarseness if coarse else 1), lone.box
        if way:
            # The search that found the lone route may have needed a coarser lattice.
            points, goal = way.poses[:, :2], way.poses[-1] if np.isnan(goal[2]) else goal
            cell = max(cell, float(np.median(np.hypot(*np.diff(points, axis=0).T))) / 2.5)
            box = search_box(brief, points, _DETOUR * brief.fleet.radii[vehicle] * (1 + failures))
        backlog = int((self.ledger.kinds == MAKING_WAY).sum())
        return lone._replace(
            begins=self.begins or 0.0,
            hasty=way is None and len(brief.goals) >= _LARGE_FLEET and backlog > _BACKLOG,
            cell=cell,
            spacing=girth + brief.margin + float(brief.fleet.bulges[vehicle]) + pad * girth,
            box=box,
            end_gaps=self._end_gaps(goal, lone.stay == math.inf),
            traffic=self.ledger.table.traffic,
        )

    def met(self, points: Floats, ends_only: bool = False, spread: int = 1) -> list[int]:
        """Return the others whose routes, or their ends, are near some points; the first first."""
        brief, vehicle, among = self.brief, self.vehicle, self.ledger.routed
        among[vehicle] = False
        room = (1 + _PADS[0]) * brief.radii[vehicle] + brief.margin
        reach = spread * room + brief.girths[vehicle] / 2
        return self.ledger.table.met_along(points, reach, self.begins or 0.0, ends_only, among)

    def _end_gaps(self, goal: Floats, for_ever: bool) -> Floats:
        """Two starts or two goals may be closer than the spacing, if the bodies are apart."""
        brief, vehicle, kinds = self.brief, self.vehicle, self.ledger.kinds
        unbooked, touching = kinds == MAKING_WAY, brief.girths + brief.girths[vehicle]
        ends = np.where(unbooked[:, None], brief.goals, self.ledger.ends)
        starts = brief.origins[:, POSE] if self.begins is None else ends.copy()
        if self.begins is not None:
            starts[vehicle] = brief.origins[vehicle, POSE]
        ends[vehicle] = goal
        first, last = (_axis_distances(placed(brief.spines, at), vehicle) for at in (starts, ends))
        # A place that both want is theirs in turn, unless both are to stay.
        stays = np.where(unbooked, brief.finals, kinds == FINAL) & ~brief.giving_way
        last[(last < touching) & ~(stays & for_ever & ~brief.giving_way[vehicle])] = np.inf
        first[(first < touching) & (self.begins is not None)] = np.inf
        # Those yet to book are given a little more room than they will ask for.
        gaps = np.column_stack([first, last]) * np.where(unbooked, 0.99, 0.95)[:, None]
        # Where it stands, only those with a gate have been kept away.
        gated = touching + brief.margin + GATE_PAD * np.minimum(brief.girths, brief.girths[vehicle])
        gaps[:, 0] = np.minimum(gaps[:, 0], gated - TINY)
        gaps[kinds == NO_LINE] = gaps[vehicle] = -np.inf
        return gaps


@kernel
def _axis_distances(capsules: Floats, one: int) -> Floats:
    """Return the distance from the axis of one capsule to that of each."""
    (ax, ay, bx, by, _), distances = capsules[one], np.empty(len(capsules))
    for other in range(len(capsules)):
        distances[other] = capsule_distance(ax, ay, bx, by, capsules[other]) + capsules[other, 4]
    return distances
