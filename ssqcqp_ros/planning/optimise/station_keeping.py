"""The objective of vehicles that cannot stand, as in the paper: track a point, and hold station.

Such a vehicle is always under way, so the solver can steer it to any nearby point. The point slides
along the route.
"""

import math
from functools import cached_property, lru_cache

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import kernel
from ssqcqp_ros.guidance.following.directives import GO_TO, Directives
from ssqcqp_ros.guidance.following.packed_routes import advance, at, is_routed
from ssqcqp_ros.mpc.costs.pins import Pins
from ssqcqp_ros.mpc.costs.tracking import Tracking
from ssqcqp_ros.mpc.track import FIELDS, LATERAL, POSE, POSITION, YAW, V, X, Y
from ssqcqp_ros.planning.drafting.initial_conditions import InitialConditions
from ssqcqp_ros.planning.optimise.objective import Terms
from ssqcqp_ros.vehicles.drives import DRIVES
from ssqcqp_ros.vehicles.motion import Motion
from ssqcqp_ros.vehicles.stops import at_rest

# Every error is weighed as a distance: a twist's by how far it carries in this many periods, and a
# heading's by how far it moves the rim.
_INPUT_PERIODS = 2.0
# The reference has no heading for the way, only the one to end in. So that counts this little.
_HEADING_SHARE = 0.1
# At a crawl the Riccati weight on a sideways error grows without bound. This is the least, in m/s.
_LEAST_SPEED = 0.2


class StationKeeping:
    def __init__(self, initial: InitialConditions, directives: Directives, tracks: Floats) -> None:
        self._initial, self._directives, self._steps = initial, directives, tracks.shape[1] - 1

    @property
    def prices(self) -> Floats:
        """No candidate is quicker than the last plan."""
        return np.zeros(len(self._directives.driving))

    @property
    def exchange(self) -> Floats:
        """A second late is as far off as a second's drive, at half of the samples."""
        return np.asarray(self._steps * self._speeds**2 / 2)

    @property
    def terms(self) -> Terms:
        fleet, reference = self._initial.fleet, self._references()
        gentleness = self._initial.situation.scenario.planner.input_weight
        carry = gentleness * (_INPUT_PERIODS * fleet.motion.period) ** 2
        rims, ones = fleet.radii**2, np.ones(len(reference))
        controls = [carry * ones, carry * rims, carry * ones, 0 * ones]
        stage = [*controls, ones, ones, _HEADING_SHARE * rims]
        weights = np.column_stack(stage)[:, None].repeat(self._steps + 1, axis=1)
        final = np.zeros((len(reference), 3, 3))
        for vehicle in np.flatnonzero(self._directives.driving).tolist():
            station, own = _as_key(reference[vehicle, -1]), tuple(weights[vehicle, 0].tolist())
            inputs = len(DRIVES[fleet.drives[vehicle]].INPUTS)
            final[vehicle] = _final_weight(fleet.motion, station, own, inputs)
        weights[:, 0] = weights[:, -1, POSE] = 0.0
        terminal = Pins.terminal(reference[:, -1, POSE], final, self._steps)
        terms = Terms.of(self._initial, Tracking(reference, weights), terminal)
        return terms._replace(headings=reference[:, -1, YAW].copy())

    def _references(self) -> Floats:
        initial, directives = self._initial, self._directives
        turns = (directives.headings - initial.last_yaws + math.pi) % math.tau - math.pi
        turns = np.nan_to_num(turns)
        rests = at_rest(initial.fleet, initial.last_yaws + turns)
        rests[:, POSITION] = initial.situation.origins[:, POSITION]
        return _glide(directives, rests, self._speeds * initial.fleet.motion.period, self._steps)

    @cached_property
    def _speeds(self) -> Floats:
        fleet = self._initial.fleet
        return np.array([fleet.ground_speed(vehicle) for vehicle in range(len(fleet.radii))])


def _as_key(end: Floats) -> tuple[float, float, float]:
    v = math.copysign(max(abs(end[V]), _LEAST_SPEED), end[V])
    return round(v, 6), round(end[LATERAL], 6), round(end[YAW] % math.tau, 6)


@lru_cache(maxsize=64)
def _final_weight(
    motion: Motion, station: tuple[float, float, float], weights: tuple[float, ...], inputs: int
) -> Floats:
    sample = np.zeros(FIELDS)
    sample[[V, LATERAL, YAW]] = station
    return motion.holding_weight(sample, np.array(weights), inputs)


@kernel
def _glide(directives: Directives, rests: Floats, strides: Floats, steps: int) -> Floats:
    """Return tracks of the samples `rests`, moved along the routes."""
    track, progress = np.empty((len(rests), steps + 1, FIELDS)), directives.progress.copy()
    routes = directives.routes
    for step in range(steps + 1):
        for vehicle in range(len(rests)):
            sample = track[vehicle, step]
            for field in range(FIELDS):
                sample[field] = rests[vehicle, field]
            if directives.modes[vehicle] == GO_TO:
                sample[X], sample[Y], _ = directives.targets[vehicle]
            elif is_routed(routes, vehicle):
                sample[X], sample[Y] = at(routes, routes.points, vehicle, progress[vehicle])
                stop, _ = advance(routes, vehicle, sample, directives.fleet, progress)
                progress[vehicle] = min(progress[vehicle] + strides[vehicle], stop)
    return track
