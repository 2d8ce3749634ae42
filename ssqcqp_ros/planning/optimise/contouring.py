"""The objective of vehicles that can stand: get along the route soon, with smooth inputs.

Each sample costs the seconds that it would need to reach its look-ahead point. Nothing says how
fast to go or where exactly to drive, so the solver chooses both. Every weight here is in seconds
for each sample, which leaves it the same for vehicles of any size and speed.
"""

import numpy as np

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.guidance.following.directives import Directives
from ssqcqp_ros.guidance.following.look_ahead import (
    PASSING,
    PLACED,
    STAYING,
    TURNING,
    look_ahead_of,
)
from ssqcqp_ros.mpc.costs.pins import Pins
from ssqcqp_ros.mpc.costs.progress import Progress
from ssqcqp_ros.mpc.costs.smoothness import Smoothness
from ssqcqp_ros.mpc.costs.tracking import Tracking
from ssqcqp_ros.mpc.track import CONTROLS, OMEGA, POSITION, STEER, YAW, V
from ssqcqp_ros.planning.drafting.initial_conditions import InitialConditions
from ssqcqp_ros.planning.optimise.objective import Terms
from ssqcqp_ros.vehicles.drives import IS_INPUT, PIVOTS

# An objective is in square metres. A second is worth the top speed squared times this many more.
_EXCHANGE = 0.3
# For an input that changes by its whole limit in a second.
_SMOOTHNESS = 0.1
# For each control at its limit, or the steering as far from the route's. These settle what nothing
# else does.
_EFFORT = 0.002, 0.02, 0.002, 0.02
# Under way, the time to turn to the look-ahead point counts this little, and only beyond about this
# angle. So it keeps a vehicle facing forward, and leaves it free to choose its line.
_FACING, _FACING_SLACK = 0.1, 0.7
# The last sample stands for all that lies past the horizon, where any turn is still to be made.
_LAST_FACING = 2.0
# It also stands for the samples that a horizon lacks of these seconds, or a short one would dawdle.
_FORESIGHT = 3.0
# Near people, this share of every sample's weight goes to the last. With little to gain from an
# early lead, a vehicle slows in good time where it would else drive up to someone and stop.
_DEFERRED = 0.9
# For a sample that is to rest at the goal, and is as far off as still counts as there.
_RESTING = 0.5
# For a sample that is as far from an oriented route as its tube allows.
_STRAYING = 0.1
# There, an error of the heading counts as the distance that it moves this share of the radius.
_ARM = 0.5
# A goal is driven through at any phase of the steps if these are shorter than this many times the
# distance that counts as passing, and the chord of two is this share of their length.
_SHORT_STEPS, _STRAIGHT = 1.4, 0.7


class Contouring:
    def __init__(self, initial: InitialConditions, directives: Directives, tracks: Floats) -> None:
        self._directives, self._tracks = directives, tracks.copy()
        self._ahead = look_ahead_of(directives, tracks)
        self._period = initial.fleet.motion.period
        self._speeds, self._turn_rates = initial.fleet.upper[:, V], initial.fleet.upper[:, OMEGA]
        self._initial, self._fleet = initial, initial.fleet
        self._gentleness = initial.situation.scenario.planner.input_weight
        self._oriented = bool(np.isfinite(self._ahead.tubes).any())
        self._turns = np.abs(self._ahead.poses[..., 2] - tracks[..., YAW])
        self._placed = _for_good(self._ahead.stages == PLACED)
        self._defers = (np.diff(initial.encounters.starts) > 0) & ~self._placed[:, -1]
        self._done = _for_good(self._placed & (self._turns < directives.aligned))

    @property
    def prices(self) -> Floats:
        """When each would be done, by a guess from its last sample, plus its mean time to go."""
        driving = (self._ahead.to_go[:, -1] + self._ahead.to_go.mean(axis=1)) / self._speeds
        # However near the goal, a vehicle that is not placed may have half a turn to make.
        turning = (self._turns[:, -1] + np.pi * ~self._placed[:, -1]) / self._turn_rates
        return np.asarray(self._period * (~self._done).sum(axis=1) + driving + turning)

    @property
    def exchange(self) -> Floats:
        """A delay counts at every sample in the cost, and twice in the price."""
        samples = max(self._tracks.shape[1], _FORESIGHT / self._period)
        return np.asarray(_EXCHANGE * self._speeds**2 * samples / 2)

    @property
    def terms(self) -> Terms:
        second = _EXCHANGE * self._speeds**2
        limits, inputs = self._fleet.upper[:, [V, OMEGA, V, STEER]], IS_INPUT[self._fleet.drives]
        at_limit = self._gentleness * second[:, None] / np.where(inputs, limits**2, np.inf)
        wanted, effort = np.zeros((2, *self._tracks.shape))
        wanted[..., STEER] = self._ahead.steers
        effort[:, 1:, :CONTROLS] = (at_limit * _EFFORT)[:, None]
        # A lagging base needs a far larger change of its commands for the same change of motion.
        effort_of_change = _SMOOTHNESS / (1 - self._fleet.retention[:, None])
        smoothness = Smoothness(at_limit * effort_of_change / self._period**2)
        pins = self._pins(second)
        if self._oriented:
            both = [np.concatenate(pair) for pair in zip(pins, self._tubes(second), strict=True)]
            order = np.argsort(both[0][:, 0], kind="stable")
            pins = Pins._make(array[order] for array in both)
        terms = Terms.of(self._initial, Tracking(wanted, effort), pins)
        progress = self._progress(second)
        return terms._replace(progress=progress, smoothness=smoothness, keeps_headway=True)

    def _progress(self, second: Floats) -> Progress:
        ahead, directives = self._ahead, self._directives
        speeds, turn_rates = self._speeds[:, None], self._turn_rates[:, None]
        # On the last arc before a goal, the heading to have there takes over.
        ends = self._placed[:, -1:] & ~np.isnan(directives.headings)[:, None]
        closing = ends & (ahead.to_go <= speeds / turn_rates)
        poses = ahead.poses.copy()
        poses[..., 2] = np.where(closing, poses[:, -1:, 2], poses[..., 2])
        # Were reversing rewarded, a vehicle that turns slowly would put its turn off for ever.
        turning = (ahead.stages == TURNING) & ~closing
        firm = closing | turning | (ahead.stages == STAYING)
        turning_shares = self._turning_shares() if self._oriented else 0.0
        firmness = np.where(np.isinf(ahead.tubes), firm, turning_shares)
        facing = np.maximum(firmness, _FACING)
        facing[:, -1] += _LAST_FACING * PIVOTS[self._fleet.drives]
        weights = second[:, None, None] * np.stack([~turning / speeds, facing / turn_rates], axis=2)
        weights[:, -1, 0] *= 1 + max(_FORESIGHT / self._period - poses.shape[1], 0.0)
        deferred = _DEFERRED * weights[self._defers, 1:-1, 0]
        weights[self._defers, 1:-1, 0] -= deferred
        weights[self._defers, -1, 0] += deferred.sum(axis=1)
        roundings = np.full(weights.shape, directives.capture)
        roundings[..., 0] = np.minimum(roundings[..., 0], ahead.tubes)
        slack = (_FACING_SLACK - directives.aligned) * (1 - firmness) ** 2
        roundings[..., 1] = directives.aligned + slack
        return Progress(poses, weights, roundings)

    def _turning_shares(self) -> Floats:
        """Return the share of turning in the way to each look-ahead point.

        All, at a route's end.
        """
        ways = self._ahead.poses - self._ahead.feet
        turns = np.abs(ways[..., 2]) * self._directives.routes.levers[:, None]
        whole = np.hypot(np.hypot(ways[..., 0], ways[..., 1]), turns)
        return (turns + 1e-9) / (whole + 1e-9)

    def _tubes(self, second: Floats) -> Pins:
        """Hold the samples on oriented routes to them, but leave them free to slide along."""
        ahead, held = self._ahead, np.isfinite(self._ahead.tubes)
        held[:, 0] = False
        places = np.argwhere(held)
        metrics = np.ones((len(places), 3))
        metrics[:, 2] = (_ARM * self._fleet.radii[places[:, 0]]) ** 2
        pulls = metrics * ahead.slopes[held]
        sizes = (pulls * ahead.slopes[held]).sum(axis=1) + 1e-12
        along = pulls[:, None] * pulls[..., None] / sizes[:, None, None]
        across = metrics[:, None] * np.eye(3) - along
        straying = _STRAYING * second * (1 - _DEFERRED * self._defers)
        stiffness = straying[places[:, 0]] / ahead.tubes[held] ** 2
        return Pins(places, ahead.feet[held], across * stiffness[:, None, None])

    def _pins(self, second: Floats) -> Pins:
        """Hold the samples that are at a goal to it. Those before may get there sooner."""
        ahead, directives = self._ahead, self._directives
        pinned, passing = self._done.copy(), ahead.stages == PASSING
        pinned[:, -1] = self._placed[:, -1]
        pinned |= passing
        pinned[:, 0] = False
        vehicles, samples = np.nonzero(pinned)
        poses, weights = ahead.poses[pinned], np.zeros((len(vehicles), 3, 3))
        weights[:, 0, 0] = weights[:, 1, 1] = _RESTING / directives.capture**2
        headed = self._done[pinned] & ~np.isnan(directives.headings[vehicles])
        weights[:, 2, 2] = headed * _RESTING / directives.aligned**2
        for pin in np.flatnonzero(passing[pinned]).tolist():
            poses[pin, :2], weights[pin] = ahead.goals[vehicles[pin], samples[pin]], 0.0
            weights[pin, :2, :2] = self._passing_weight(vehicles[pin], samples[pin])
        places = np.column_stack([vehicles, samples])
        return Pins(places, poses, weights * second[vehicles, None, None])

    def _passing_weight(self, vehicle: int, sample: int) -> Floats:
        """All the later samples pull this one into the corner. It is to go half way to a miss."""
        near = self._tracks[vehicle, sample - 1 : sample + 2, POSITION]
        reach = self._directives.passing
        chord, strides, across = near[-1] - near[0], np.hypot(*np.diff(near, axis=0).T), np.eye(2)
        if strides.max() < _SHORT_STEPS * reach and np.hypot(*chord) > _STRAIGHT * strides.sum():
            across -= np.outer(chord, chord) / (chord @ chord)
        return np.asarray((self._tracks.shape[1] - sample) / self._speeds[vehicle] / reach * across)


def _for_good(holds: Mask) -> Mask:
    """Return at which samples something holds, and goes on holding to the last."""
    return np.asarray(np.logical_and.accumulate(holds[:, ::-1], axis=1)[:, ::-1])
