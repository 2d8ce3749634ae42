"""The objective of vehicles that can stand: get along the route soon, with smooth inputs.

Each sample costs the seconds that it would need to reach its aim. Nothing says how fast to go or
where exactly to drive, so the solver chooses both. Every weight here is in seconds for each sample,
which leaves it the same for vehicles of any size and speed.
"""

from functools import cached_property

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices, Mask
from ssqcqp_ros.guidance.aims import PASSING, PLACED, STAYING, TURNING, aims_of
from ssqcqp_ros.guidance.orders import Orders
from ssqcqp_ros.mpc.costs.pins import Pins
from ssqcqp_ros.mpc.costs.progress import Progress
from ssqcqp_ros.mpc.costs.smoothness import Smoothness
from ssqcqp_ros.mpc.costs.tracking import Tracking
from ssqcqp_ros.mpc.terms import Constraints, Cost
from ssqcqp_ros.mpc.track import OMEGA, POSITION, TWIST, YAW, V
from ssqcqp_ros.planning.draft import Draft
from ssqcqp_ros.planning.headway import headway
from ssqcqp_ros.planning.outset import Outset
from ssqcqp_ros.world.twist import per_axis

# An objective is in square metres. A second is worth the top speed squared times this many more.
_EXCHANGE = 0.3
# For an input that changes by its whole limit in a second.
_SMOOTHNESS = 0.1
# For a speed, and a turn rate, at its limit. These settle what nothing else does.
_EFFORT = 0.002, 0.02
# Under way, the time to turn to the aim counts this little, and only beyond about this angle. So it
# keeps a vehicle facing forward, and leaves it free to choose its line.
_FACING, _FACING_SLACK = 0.1, 0.7
# The last sample stands for all that lies past the horizon, where any turn is still to be made.
_LAST_FACING = 2.0
# It also stands for the samples that a horizon lacks of these seconds, or a short one would dawdle.
_FORESIGHT = 3.0
# For a sample that is to rest at the goal, and is as far off as still counts as there.
_RESTING = 0.5
# A goal is driven through at any phase of the steps if these are shorter than this many times the
# distance that counts as passing, and the chord of two is this share of their length.
_SHORT_STEPS, _STRAIGHT = 1.4, 0.7


class Contouring:
    def __init__(self, outset: Outset, orders: Orders, tracks: Floats) -> None:
        self._orders, self._tracks, self._aims = orders, tracks.copy(), aims_of(orders, tracks)
        self._period = outset.fleet.motion.period
        self._speeds, self._turn_rates = outset.fleet.upper[:, V], outset.fleet.upper[:, OMEGA]
        self._gentleness = outset.situation.scenario.planner.input_weight
        self._turns = np.abs(self._aims.poses[..., 2] - tracks[..., YAW])
        self._placed = _for_good(self._aims.stages == PLACED)
        self._done = _for_good(self._placed & (self._turns < orders.aligned))

    @property
    def prices(self) -> Floats:
        """When each would be done, by a guess from its last sample, plus its mean time to go."""
        driving = (self._aims.to_go[:, -1] + self._aims.to_go.mean(axis=1)) / self._speeds
        # However near the goal, one that is not placed may have half a turn to make.
        turning = (self._turns[:, -1] + np.pi * ~self._placed[:, -1]) / self._turn_rates
        return np.asarray(self._period * (~self._done).sum(axis=1) + driving + turning)

    def costs(self, group: Indices) -> list[Cost]:
        progress, smoothness, effort, pins = self._terms
        return [
            Progress._make(array[group] for array in progress),
            Smoothness(smoothness.weights[group]),
            Tracking._make(array[group] for array in effort),
            pins.of(group),
        ]

    def rows(self, draft: Draft, group: Indices) -> list[Constraints]:
        return headway(draft.scene, draft.tracks, group)

    @cached_property
    def _terms(self) -> tuple[Progress, Smoothness, Tracking, Pins]:
        """The whole fleet's."""
        second = _EXCHANGE * self._speeds**2
        limits = per_axis(np.column_stack([self._speeds, self._turn_rates]))
        at_limit = self._gentleness * second[:, None] / limits**2
        effort = np.zeros(self._tracks.shape)
        effort[:, 1:, TWIST] = (at_limit * per_axis(_EFFORT))[:, None]
        smoothness = Smoothness(at_limit * _SMOOTHNESS / self._period**2)
        return self._progress(second), smoothness, Tracking(0 * effort, effort), self._pins(second)

    def _progress(self, second: Floats) -> Progress:
        aims, orders = self._aims, self._orders
        speeds, turn_rates = self._speeds[:, None], self._turn_rates[:, None]
        # On the last arc before a goal, the heading to have there takes over.
        ends = self._placed[:, -1:] & ~np.isnan(orders.headings)[:, None]
        closing = ends & (aims.to_go <= speeds / turn_rates)
        poses = aims.poses.copy()
        poses[..., 2] = np.where(closing, poses[:, -1:, 2], poses[..., 2])
        # Were reversing rewarded, one that turns slowly would put its turn off for ever.
        turning = (aims.stages == TURNING) & ~closing
        firm = closing | turning | (aims.stages == STAYING)
        facing = np.where(firm, 1.0, _FACING)
        facing[:, -1] += _LAST_FACING
        weights = second[:, None, None] * np.stack([~turning / speeds, facing / turn_rates], axis=2)
        weights[:, -1, 0] *= 1 + max(_FORESIGHT / self._period - poses.shape[1], 0.0)
        roundings = np.full(weights.shape, orders.capture)
        roundings[..., 1] = np.where(firm, orders.aligned, _FACING_SLACK)
        return Progress(poses, weights, roundings)

    def _pins(self, second: Floats) -> Pins:
        """Hold the samples that are at a goal to it. Those before may get there sooner."""
        aims, orders = self._aims, self._orders
        pinned, passing = self._done.copy(), aims.stages == PASSING
        pinned[:, -1] = self._placed[:, -1]
        pinned |= passing
        pinned[:, 0] = False
        vehicles, samples = np.nonzero(pinned)
        poses, weights = aims.poses[pinned], np.zeros((len(vehicles), 3, 3))
        weights[:, 0, 0] = weights[:, 1, 1] = _RESTING / orders.capture**2
        headed = self._done[pinned] & ~np.isnan(orders.headings[vehicles])
        weights[:, 2, 2] = headed * _RESTING / orders.aligned**2
        for pin in np.flatnonzero(passing[pinned]).tolist():
            poses[pin, :2], weights[pin] = aims.goals[vehicles[pin], samples[pin]], 0.0
            weights[pin, :2, :2] = self._passing_weight(vehicles[pin], samples[pin])
        places = np.column_stack([vehicles, samples])
        return Pins(places, poses, weights * second[vehicles, None, None])

    def _passing_weight(self, vehicle: int, sample: int) -> Floats:
        """All the later samples pull this one into the corner. It is to go half way to a miss."""
        near, reach = self._tracks[vehicle, sample - 1 : sample + 2, POSITION], self._orders.passing
        chord, strides, across = near[-1] - near[0], np.hypot(*np.diff(near, axis=0).T), np.eye(2)
        if strides.max() < _SHORT_STEPS * reach and np.hypot(*chord) > _STRAIGHT * strides.sum():
            across -= np.outer(chord, chord) / (chord @ chord)
        return np.asarray((self._tracks.shape[1] - sample) / self._speeds[vehicle] / reach * across)


def _for_good(holds: Mask) -> Mask:
    """Return at which samples something holds, and goes on holding to the last."""
    return np.asarray(np.logical_and.accumulate(holds[:, ::-1], axis=1)[:, ::-1])
