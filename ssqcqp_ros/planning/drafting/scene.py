"""Who can meet what within the horizon, and how much room each pair should keep."""

import numpy as np
from scipy.spatial import KDTree

from ssqcqp_ros.arrays import Floats, Indices, Mask
from ssqcqp_ros.compiled import kernel
from ssqcqp_ros.knowledge.situation import Situation
from ssqcqp_ros.mpc.track import FIELDS, OMEGA, POSITION, TWIST
from ssqcqp_ros.vehicles.bodies import BODIES, ROUND
from ssqcqp_ros.vehicles.bodies.body import (
    BOUNDS,
    CONTACT,
    ENCROACHMENT,
    OBSTACLE,
    Body,
    Links,
    Surroundings,
)
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.vehicles.hulls import gaps_to_capsules, outline_distances
from ssqcqp_ros.world.environment.floor import point_capsules
from ssqcqp_ros.world.geometry.hash_grid import HashGrid, pairs_within

_NONE_UNSEEN = np.zeros((0, 3))
_WORTH_REMEMBERING = 16  # verdicts
_FOR_EVER = 1e6  # seconds
_SQUEEZED = 0.9  # of what a route leaves; the rest is for errors in following it


class Scene:
    """The surroundings of one tick. Only what is within reach is linked, found through trees.

    The wanted gap is the margin, except where `ends`, the poses at which the vehicles are to stay,
    leave less: a goal beside a wall can then be reached. Nor is it more, from a fixed obstacle,
    than a vehicle's entry of `margins`. `unseen` is as in `Directives`.
    """

    def __init__(
        self,
        situation: Situation,
        fleet: Fleet,
        ends: Floats,
        margins: Floats,
        driving: Mask,
        unseen: Floats = _NONE_UNSEEN,
    ) -> None:
        self.situation, self.fleet, self._ends, self._unseen = situation, fleet, ends, unseen
        scenario = situation.scenario
        # An immobile vehicle plans to move on, but the others had better not count on that.
        immobile = [condition.immobile for condition in situation.conditions]
        self.trail_times = np.where(immobile, _FOR_EVER, situation.trail_times)
        self._margin = scenario.planner.margin
        self._positions = np.ascontiguousarray(situation.origins[:, POSITION])
        self._outlines, self._kinds = situation.hulls.outlines, situation.hulls.kinds
        self._extents = self._outlines.pads + fleet.bulges
        parked = ~driving & ~situation.origins[:, TWIST].any(axis=1) & fleet.motion.can_stand
        self._reaches = fleet.strides * situation.steps + fleet.radii + fleet.bulges + self._margin
        capsules, fixed = self._link_fixed(margins, np.where(parked, fleet.radii, self._reaches))
        bounds = scenario.world.bounds.corners + fleet.bulges[:, None, None] * [[1], [-1]]
        inward = (ends[:, None, :2] - bounds) * [[1], [-1]]
        outside = inward < -2 * fleet.bulges[:, None, None]
        wanted = np.where(outside, self._margin, inward.clip(0, self._margin))
        self.around = Surroundings(
            outlines=self._outlines,
            strides=fleet.strides,
            bodies=self._link_bodies(),
            fixed=fixed,
            capsules=capsules,
            bounds=np.ascontiguousarray(bounds),
            wanted_bounds=np.ascontiguousarray(bounds + wanted * [[1], [-1]]),
        )
        self.by_shape = self._shared_out()  # one for each of `BODIES`
        self._by_body = list(zip(BODIES, self.by_shape, strict=True))[: self._kinds.max() + 1]
        # Most tracks are the same from one check of a tick to the next.
        self._judged = np.zeros((len(ends), situation.steps + 1, FIELDS))
        self._verdicts = np.full((len(ends), 3), np.nan)

    def judge(self, tracks: Floats, vehicles: Indices | None = None) -> Floats:
        """Return the verdicts (see `body.py`) of some vehicles, by default of all."""
        chosen = np.arange(len(tracks)) if vehicles is None else vehicles
        if len(chosen) < _WORTH_REMEMBERING:
            return _judge(self._by_body, tracks, chosen)[0]
        verdicts, judged = self._verdicts, self._judged
        _forget_changed(self.around.bodies, tracks, judged, verdicts)
        unknown = chosen[np.isnan(verdicts[chosen, CONTACT])]
        verdicts[unknown] = _judge(self._by_body, tracks, unknown)[0]
        return verdicts[chosen]

    def judge_fixed(self, tracks: Floats, vehicles: Indices) -> Floats:
        """Return the verdicts of some vehicles, as if only what stands still were there."""
        nobody = self.around.bodies._replace(starts=np.zeros_like(self.around.bodies.starts))
        alone = [(body, around._replace(bodies=nobody)) for body, around in self._by_body]
        return _judge(alone, tracks, vehicles)[0]

    def culprit(self, tracks: Floats, vehicle: int) -> str:
        """Name what a vehicle's track comes too near."""
        other = int(_judge(self._by_body, tracks, np.array([vehicle]))[1][0])
        if other < 0:
            return {OBSTACLE: "an obstacle", BOUNDS: "the bounds"}[other]
        return self.situation.scenario.vehicles[other].name

    def _shared_out(self) -> list[Surroundings]:
        """Give each link to the shape that measures it. Bounds go by the disc."""
        if not self._kinds.any():
            none = Links(0 * self.around.bodies.starts, np.zeros(0, np.int64), *np.zeros((2, 0)))
            return [self.around, self.around._replace(bodies=none, fixed=none)]
        around, kinds = self.around, self._kinds
        of_bodies = np.maximum(kinds[_owners(around.bodies)], kinds[around.bodies.others])
        of_fixed = kinds[_owners(around.fixed)]
        shared = []
        for kind in range(len(BODIES)):
            bodies = _some(around.bodies, of_bodies == kind)
            fixed = _some(around.fixed, of_fixed == kind)
            shared.append(around._replace(bodies=bodies, fixed=fixed))
        return shared

    def _link_fixed(self, margins: Floats, reaches: Floats) -> tuple[Floats, Links]:
        floor, unseen = self.situation.restricted, self._unseen
        points = np.concatenate([unseen[:, :2], self.situation.points])
        capsules, claims = floor.capsules, self.situation.claims
        size, bulges, ends = self.fleet.cell_size(self._margin), self.fleet.bulges, self._ends
        owners, others = pairs_within(floor.index(size), self._positions, reaches)
        for vehicle, areas in self.situation.intrusions.items():
            binds = (owners != vehicle) | ~np.isin(floor.owners[others], floor.indices_of(areas))
            owners, others = owners[binds], others[binds]
        if len(points) or len(claims):
            more = np.concatenate([point_capsules(points), claims])
            near = np.array(pairs_within(HashGrid.of(more, size), self._positions, reaches))
            only_for = np.append(unseen[:, 2], -1)[np.minimum(near[1], len(unseen))]
            near = near[:, (only_for < 0) | (only_for == near[0])]
            order = np.argsort(np.concatenate([owners, near[0]]), kind="stable")
            owners = np.concatenate([owners, near[0]])[order]
            others = np.concatenate([others, near[1] + len(capsules)])[order]
            capsules = np.concatenate([capsules, more])
        at_ends = np.full(len(owners), np.inf)
        ending = np.hypot(*(ends[:, :2] - self._positions).T) < 2 * self._reaches
        some = np.flatnonzero(ending[owners])
        at_ends[some] = gaps_to_capsules(self._outlines, ends, owners[some], capsules, others[some])
        # The margin to a claim never gives way: floor nearer to it would not be granted.
        unclaimed = others < len(capsules) - len(claims)
        possible = (at_ends >= -1e-9) & unclaimed
        links = self._links(
            owners, others, self._extents[owners], at_ends - bulges[owners], possible
        )
        most = np.where(unclaimed, np.maximum(_SQUEEZED * margins - bulges, 0)[owners], np.inf)
        return capsules, links._replace(wanted=np.minimum(links.wanted, most))

    def _link_bodies(self) -> Links:
        uncertainties = self.situation.uncertainties
        if len(uncertainties) == 1:
            return Links(np.zeros(2, np.int64), np.zeros(0, np.int64), np.zeros(0), np.zeros(0))
        tree, spreads = KDTree(self._positions), self._reaches + uncertainties
        close = tree.sparse_distance_matrix(tree, 2 * spreads.max(), output_type="ndarray")
        ones, twos = close["i"], close["j"]
        close = close[(ones != twos) & (close["v"] <= spreads[ones] + spreads[twos])]
        close = close[np.lexsort((close["j"], close["i"]))]
        owners, others = close["i"].astype(np.int64), close["j"].astype(np.int64)
        extents, pads = self._extents + uncertainties, self._outlines.pads
        apart = outline_distances(self._outlines, self._ends, owners, others)
        touching = extents[owners] + extents[others] + self._cross_bulges(owners, others)
        certain = uncertainties[others] == 0
        possible = certain & (apart >= pads[owners] + pads[others] - 1e-9)
        return self._links(owners, others, touching, apart - touching, possible)

    def _cross_bulges(self, owners: Indices, others: Indices) -> Floats | float:
        """Seen from a turning body, another's path bends by twice that rate times its speed."""
        if ROUND[self._kinds].all():
            return 0.0
        fleet = self.fleet
        turns = fleet.upper[:, OMEGA] * fleet.motion.period * ~ROUND[self._kinds]
        sweeps = fleet.strides + turns * fleet.radii
        return np.maximum(turns[owners] * sweeps[others], turns[others] * sweeps[owners]) / 4

    def _links(
        self, owners: Indices, others: Indices, touching: Floats, at_ends: Floats, possible: Mask
    ) -> Links:
        starts = np.searchsorted(owners, np.arange(len(self._positions) + 1))
        wanted = np.where(possible, at_ends.clip(0, self._margin), self._margin)
        return Links(starts, others, touching, wanted)


@kernel
def _forget_changed(links: Links, tracks: Floats, judged: Floats, verdicts: Floats) -> None:
    """Bring `judged` up to date, and void the verdicts on each changed track and its neighbours."""
    for vehicle in range(len(tracks)):
        new, old, changed = tracks[vehicle].ravel(), judged[vehicle].ravel(), False
        for entry in range(len(new)):
            changed |= new[entry] != old[entry]
            old[entry] = new[entry]
        if changed:
            verdicts[vehicle, CONTACT] = np.nan
            for other in links.others[links.starts[vehicle] : links.starts[vehicle + 1]]:
                verdicts[other, CONTACT] = np.nan


def _judge(
    by_body: list[tuple[Body, Surroundings]], tracks: Floats, vehicles: Indices
) -> tuple[Floats, Indices]:
    (verdicts, culprits), *others = (one.judge(own, tracks, vehicles) for one, own in by_body)
    for own, blamed in others:
        worse = own[:, [CONTACT, ENCROACHMENT]].sum(1) > verdicts[:, [CONTACT, ENCROACHMENT]].sum(1)
        verdicts, culprits = np.maximum(verdicts, own), np.where(worse, blamed, culprits)
    return verdicts, culprits


def _owners(links: Links) -> Indices:
    return np.repeat(np.arange(len(links.starts) - 1), np.diff(links.starts))


def _some(links: Links, kept: Mask) -> Links:
    starts = np.concatenate([[0], np.cumsum(kept)])[links.starts]
    return Links(starts, links.others[kept], links.touching[kept], links.wanted[kept])
