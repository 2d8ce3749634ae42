"""Who can meet what within the horizon, and how much room each pair should keep."""

import numpy as np
from scipy.spatial import KDTree

from ssqcqp_ros.arrays import Floats, Indices, Mask
from ssqcqp_ros.compiled import kernel
from ssqcqp_ros.knowledge.situation import Situation
from ssqcqp_ros.mpc.track import POSITION
from ssqcqp_ros.vehicles.bodies import BODIES
from ssqcqp_ros.vehicles.bodies.body import (
    BOUNDS,
    CONTACT,
    OBSTACLE,
    ROUND_OFF,
    Links,
    Surroundings,
)
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.world.floor import disc_capsules
from ssqcqp_ros.world.geometry import capsule_distance

_FOR_EVER = 1e6  # seconds


class Scene:
    """The surroundings of one tick. Only what is within reach is linked, found through trees.

    The wanted gap is the margin, except where `ends`, the places at which the vehicles are to stay,
    leave less: a goal beside a wall can then be reached.
    """

    def __init__(self, situation: Situation, fleet: Fleet, ends: Floats) -> None:
        self.situation, self.fleet, self._ends = situation, fleet, ends
        scenario, movers = situation.scenario, situation.movers
        # One that is stranded plans to move on, but the others had better not count on that.
        stranded = [condition.stranded for condition in situation.conditions]
        self.trail_times = np.where(stranded, _FOR_EVER, situation.trail_times)
        self._margin = scenario.planner.margin
        self._positions = np.ascontiguousarray(situation.origins[:, POSITION])
        self._extents = fleet.radii + fleet.bulges
        self._reaches = fleet.strides * scenario.steps + self._extents + self._margin
        times = np.arange(scenario.steps + 1) * scenario.planner.period
        capsules, fixed = self._link_fixed()
        bounds = scenario.world.bounds.corners + fleet.bulges[:, None, None] * [[1], [-1]]
        inward = (ends[:, None] - bounds) * [[1], [-1]]
        wanted = np.where(
            inward < -2 * fleet.bulges[:, None, None], self._margin, inward.clip(0, self._margin)
        )
        self.around = Surroundings(
            radii=fleet.radii,
            strides=fleet.strides,
            bodies=self._link_bodies(times[-1]),
            paths=np.ascontiguousarray(movers.paths(times)),
            growth=np.ascontiguousarray(movers.growth(times)),
            fixed=fixed,
            capsules=capsules,
            bounds=np.ascontiguousarray(bounds),
            wanted_bounds=np.ascontiguousarray(bounds + wanted * [[1], [-1]]),
        )

    def judge(self, tracks: Floats, vehicles: Indices | None = None) -> Floats:
        """Return the verdicts (see `body.py`) of some vehicles, by default of all."""
        chosen = np.arange(len(tracks)) if vehicles is None else vehicles
        return self._judge(self.around, tracks, chosen)[0]

    def touches_fixed(self, tracks: Floats, vehicles: Indices) -> Mask:
        """Return whether the tracks of some vehicles run into anything that stands still."""
        bodies = self.around.bodies
        alone = self.around._replace(bodies=bodies._replace(starts=np.zeros_like(bodies.starts)))
        return self._judge(alone, tracks, vehicles)[0][:, CONTACT] > ROUND_OFF

    def culprit(self, tracks: Floats, vehicle: int) -> str:
        """Name what a vehicle's track comes too near."""
        other = int(self._judge(self.around, tracks, np.array([vehicle]))[1][0])
        if other < 0:
            return {OBSTACLE: "an obstacle", BOUNDS: "the bounds"}[other]
        vehicles = self.situation.scenario.vehicles
        return vehicles[other].name if other < len(vehicles) else "a moving obstacle"

    def _judge(
        self, around: Surroundings, tracks: Floats, vehicles: Indices
    ) -> tuple[Floats, Indices]:
        verdicts, culprits = np.empty((len(vehicles), 3)), np.empty(len(vehicles), np.int64)
        for kind, body in enumerate(BODIES):
            own = self.fleet.bodies[vehicles] == kind
            verdicts[own], culprits[own] = body.judge(around, tracks, vehicles[own])
        return verdicts, culprits

    def _link_fixed(self) -> tuple[Floats, Links]:
        floor, points = self.situation.floor, self.situation.points
        capsules, near = floor.capsules, floor.near(self._positions, self._reaches)
        if len(points):
            seen = KDTree(points).query_ball_point(
                self._positions, self._reaches, return_sorted=True
            )
            near = [
                np.concatenate([known, len(capsules) + np.array(rows, np.int64)])
                for known, rows in zip(near, seen, strict=True)
            ]
            capsules = np.concatenate([capsules, disc_capsules(np.pad(points, ((0, 0), (0, 1))))])
        if len(claims := self.situation.claims):
            near = [np.concatenate([rows, len(capsules) + np.arange(len(claims))]) for rows in near]
            capsules = np.concatenate([capsules, claims])
        owners = np.repeat(np.arange(len(near)), [len(rows) for rows in near])
        others = np.concatenate(near)
        at_ends = _distances(self._ends, owners, capsules, others) - self.fleet.radii[owners]
        # The margin to a claim never gives way: floor nearer to it would not be granted.
        unclaimed = others < len(capsules) - len(claims)
        return capsules, self._links(
            owners,
            others,
            self._extents[owners],
            at_ends - self.fleet.bulges[owners],
            (at_ends >= -1e-9) & unclaimed,
        )

    def _link_bodies(self, duration: float) -> Links:
        movers, doubts = self.situation.movers, self.situation.doubts
        centres = np.concatenate([self._positions, movers.discs[:, :2]])
        spreads = np.concatenate([self._reaches + doubts, movers.spreads(duration)])
        close = KDTree(self._positions).sparse_distance_matrix(
            KDTree(centres), (self._reaches + doubts).max() + spreads.max(), output_type="ndarray"
        )
        close = close[
            (close["i"] != close["j"]) & (close["v"] <= spreads[close["i"]] + spreads[close["j"]])
        ]
        close = close[np.lexsort((close["j"], close["i"]))]
        owners, others = close["i"].astype(np.int64), close["j"].astype(np.int64)
        extents = np.concatenate([self._extents + doubts, movers.discs[:, 2]])
        radii = np.concatenate([self.fleet.radii, movers.discs[:, 2]])
        ends = np.concatenate([self._ends, np.full((len(movers.discs), 2), np.inf)])
        apart = np.hypot(*(ends[owners] - ends[others]).T)
        touching = extents[owners] + extents[others]
        certain = np.pad(doubts, (0, len(movers.discs)))[others] == 0
        possible = certain & (apart >= radii[owners] + radii[others] - 1e-9)
        return self._links(owners, others, touching, apart - touching, possible)

    def _links(
        self, owners: Indices, others: Indices, touching: Floats, at_ends: Floats, possible: Mask
    ) -> Links:
        starts = np.searchsorted(owners, np.arange(len(self._positions) + 1))
        wanted = np.where(possible, at_ends.clip(0, self._margin), self._margin)
        return Links(starts, others, touching, wanted)


@kernel
def _distances(points: Floats, owners: Indices, capsules: Floats, others: Indices) -> Floats:
    result = np.empty(len(owners))
    for link in range(len(owners)):
        x, y = points[owners[link], 0], points[owners[link], 1]
        result[link] = capsule_distance(x, y, x, y, capsules[others[link]])
    return result
