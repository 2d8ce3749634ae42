"""The problem of one group: vehicles with one kind of drive, with every other track held fixed."""

from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import compilable, kernel
from ssqcqp_ros.mpc.constraints.linear import LinearRows, behind_lines
from ssqcqp_ros.mpc.constraints.speeds import SpeedRows
from ssqcqp_ros.mpc.constraints.states import final_heading, position_bounds
from ssqcqp_ros.mpc.groups import rows_of
from ssqcqp_ros.mpc.problem import MpcProblem, assemble
from ssqcqp_ros.mpc.terms import Constraints, Cost
from ssqcqp_ros.mpc.track import FIELDS, X
from ssqcqp_ros.planning.drafting.initial_conditions import InitialConditions
from ssqcqp_ros.planning.drafting.scene import Scene
from ssqcqp_ros.planning.optimise.headway import Trails, past_poses
from ssqcqp_ros.planning.optimise.objective import Terms
from ssqcqp_ros.vehicles.bodies import disc, polygon
from ssqcqp_ros.vehicles.bodies.body import CONTACT, Surroundings
from ssqcqp_ros.vehicles.limit_rows import limit_rows
from ssqcqp_ros.vehicles.limits import InputLimits

# A plan ends this near the heading that holds station; feedback does the rest.
_FINAL_HEADING = 0.05


class FleetProblem(NamedTuple):
    """All that any group's problem is made from."""

    tracks: Floats  # as they are now
    limits: InputLimits
    discs: Surroundings  # with the links that each shape measures
    polygons: Surroundings
    trails: Trails
    terms: Terms

    @classmethod
    def of(
        cls, initial: InitialConditions, scene: Scene, tracks: Floats, terms: Terms
    ) -> "FleetProblem":
        (discs, polygons), trails = (
            scene.by_shape,
            Trails(initial.situation.trails, scene.trail_times),
        )
        return cls(tracks, initial.limits, discs, polygons, trails, terms)

    @compilable
    def problem_of(self, group: Indices) -> MpcProblem:
        limits, steps = self.limits.of(group), self.tracks.shape[1] - 1
        rows = limit_rows(limits) + self.gap_rows(group) + self._further_rows(group)
        return assemble(limits, _origins(self.tracks, group), steps, self._costs(group), rows)

    @compilable
    def contacts(self, group: Indices) -> Floats:
        """Return the CONTACT of each verdict on a group's tracks."""
        round_ones = disc.judge(self.discs, self.tracks, group)[0][:, CONTACT]
        others = polygon.judge(self.polygons, self.tracks, group)[0][:, CONTACT]
        return np.maximum(round_ones, others)

    @compilable
    def _costs(self, group: Indices) -> tuple[Cost, ...]:
        tracking, pins, progress, smoothness, risk = self.terms[:5]
        return (
            progress.of(group),
            smoothness.of(group),
            tracking.of(group),
            pins.of(group),
            risk.of(group),
        )

    @compilable
    def gap_rows(self, group: Indices) -> tuple[Constraints, ...]:
        tracks, discs, polygons = self.tracks, self.discs, self.polygons
        given = (
            self.limits.fleet,
            self.trails,
            tracks,
            group if self.terms.keeps_headway else group[:0],
        )
        headways = (
            disc.headway_rows(discs, tracks, group, past_poses(discs, *given)),
            polygon.headway_rows(polygons, tracks, group, past_poses(polygons, *given)),
        )
        return disc.rows(discs, tracks, group) + polygon.rows(polygons, tracks, group) + headways

    @compilable
    def _further_rows(self, group: Indices) -> tuple[Constraints, ...]:
        terms, steps = self.terms, self.tracks.shape[1] - 1
        return (
            _bounds_in_reach(self.discs, self.tracks, group),
            final_heading(rows_of(terms.headings, group), _FINAL_HEADING, steps),
            behind_lines(rows_of(terms.lines, group)),
            SpeedRows(rows_of(terms.speeds, group)),
            terms.stopping.of(group),
        )


@kernel
def _origins(tracks: Floats, group: Indices) -> Floats:
    origins = np.empty((len(group), FIELDS))
    for place, vehicle in enumerate(group):
        for field in range(FIELDS):
            origins[place, field] = tracks[vehicle, 0, field]
    return origins


@kernel
def _bounds_in_reach(around: Surroundings, tracks: Floats, group: Indices) -> LinearRows:
    corners, samples = rows_of(around.wanted_bounds, group), tracks.shape[1]
    for place, vehicle in enumerate(group):
        for corner in range(2):
            for axis in range(2):
                room = (2 * corner - 1) * (
                    corners[place, corner, axis] - tracks[vehicle, 0, X + axis]
                )
                if room > samples * around.strides[vehicle]:
                    corners[place, corner, axis] = np.inf
    return position_bounds(corners, samples - 1)
