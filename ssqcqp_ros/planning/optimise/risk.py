"""The cost of coming near people, whose places are less and less known the further ahead they are.

Hard discs that grow with time leave no way through a crowd, so that a vehicle freezes and is walked
into. Here each moment costs the chance of a contact, more if the vehicle is closing in, and less
the further ahead it is. Being inside the wanted gap costs too, and most at speed.
"""

import math
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import inlined_kernel, kernel, lean_kernel
from ssqcqp_ros.mpc.groups import rows_of
from ssqcqp_ros.mpc.terms import Curvature
from ssqcqp_ros.mpc.track import FIELDS, LATERAL, YAW, V, X, Y
from ssqcqp_ros.planning.drafting.encounters import (
    DOUBT,
    RADIUS,
    RATE,
    VX,
    VY,
    WALKS,
    Encounters,
    place_at,
    span,
)
from ssqcqp_ros.solver.sparse import dot
from ssqcqp_ros.vehicles.bodies.nearest import Nearest, nearest
from ssqcqp_ros.vehicles.bodies.outlines import Frame, frame_at
from ssqcqp_ros.world.geometry.plane import length

_TAIL = 8  # moments past the horizon, at which the vehicle is where its track ends
_WIDTH = 5.0  # spreads, beyond which there is no chance of a contact
_SWAY = 0.05  # metres: the same for someone who stands
_SLOW = 0.1  # m/s, below which closing in fades away smoothly


class Weights(NamedTuple):
    """Each is for a second of the present."""

    contact: float  # seconds, for a sure contact at rest
    closing: float  # how many times that comes on top, for each m/s of closing in
    crowding: float  # seconds for each metre of the wanted gap, at top speed and with none left
    resting: float  # the share of that which is left at rest
    spread: float  # metres: the least error of a predicted place
    veering: float  # the share of the rate of doubt that counts


class Risk(NamedTuple):
    """A `Cost` of a group."""

    encounters: Encounters
    weights: Weights
    wanted: float  # the gap
    speeds: Floats  # each vehicle's top
    group: Indices
    scales: Floats  # for each of the group, the cost of a second

    @kernel
    def of(self, group: Indices) -> "Risk":
        """Return a group's part of a whole fleet's."""
        scales = rows_of(self.scales, group)
        return Risk(self.encounters, self.weights, self.wanted, self.speeds, group, scales)

    @kernel
    def value(self, track: Floats) -> float:
        return dot(self.seconds(track), self.scales)

    @kernel
    def seconds(self, tracks: Floats) -> Floats:
        seconds, none = np.empty(len(tracks)), np.empty((0, FIELDS, FIELDS))
        for place, vehicle in enumerate(self.group):
            seconds[place] = risk_of(self, vehicle, tracks[place], 0.0, tracks[place], none)
        return seconds

    @lean_kernel
    def add_derivatives(self, tracks: Floats, gradient: Floats, curvature: Curvature) -> None:
        for place, vehicle in enumerate(self.group):
            scale, samples = self.scales[place], curvature.samples[place]
            risk_of(self, vehicle, tracks[place], scale, gradient[place], samples)


class _Moment(NamedTuple):
    time: float
    weight: float
    sample: int
    before: int  # the same sample, past the horizon


@lean_kernel
def risk_of(
    risk: Risk, vehicle: int, track: Floats, scale: float, gradient: Floats, curvature: Floats
) -> float:
    """Return one track's risk in seconds. With a `scale`, add its derivatives times that."""
    encounters, weights, total = risk.encounters, risk.weights, 0.0
    outlines, period = encounters.outlines, encounters.period
    outline = outlines.corners[vehicle, : outlines.counts[vehicle]]
    people = encounters.people[span(encounters, vehicle)]
    for index in range(1, len(track) + _TAIL if len(people) else 0):
        time, weight, sample, before = _moment(encounters, vehicle, len(track) - 1, index)
        frame, last = _frame(outline, track[sample]), _frame(outline, track[before])
        by_speed = (sample > before) * (1 - weights.resting) / risk.speeds[vehicle] ** 2
        haste = weights.resting + by_speed * (track[sample, V] ** 2 + track[sample, LATERAL] ** 2)
        for person in people:
            (x, y), width = place_at(person, time), _width(risk, person, time)
            reach = max(width, risk.wanted) + outlines.radii[vehicle] + person[RADIUS]
            if weight == 0 or (x - frame[0]) ** 2 + (y - frame[1]) ** 2 > reach**2:
                continue
            now, then = nearest(outline, frame, x, y), nearest(outline, last, x, y)
            gap = now.distance - outlines.pads[vehicle] - person[RADIUS]
            chance, by_gap = _chance(gap, width)
            closing, by_closing = _positive((then.distance - now.distance) / period)
            contact = weight * weights.contact
            blame, inside = 1 + weights.closing * closing, max(1 - gap / risk.wanted, 0.0)
            crowding = weight * weights.crowding * risk.wanted
            total += contact * chance * blame + crowding * haste * inside**2
            if scale == 0:
                continue
            pull = scale * contact * chance * weights.closing * by_closing / period
            push = scale * (2 * crowding * haste * inside / risk.wanted - contact * by_gap * blame)
            _add_slope(gradient[sample], now, -push - pull)
            _add_slope(gradient[before], then, pull)
            stiffness = -contact * by_gap * blame * _WIDTH / width
            stiffness += (inside > 0) * 2 * crowding * haste / risk.wanted**2
            _add_stiffness(curvature[sample], now, scale * stiffness)
            for field in (V, LATERAL):
                drag = 2 * scale * crowding * by_speed * inside**2
                gradient[sample, field] += drag * track[sample, field]
                curvature[sample, field, field] += drag
    return total


@inlined_kernel
def _moment(encounters: Encounters, vehicle: int, steps: int, index: int) -> _Moment:
    period, sample = encounters.period, min(index, steps)
    seconds = period if index <= steps else (encounters.foresight[vehicle] - steps * period) / _TAIL
    time = sample * period + (index - sample) * seconds
    weight = seconds * math.exp(-time / encounters.fading[vehicle])
    return _Moment(time, weight, sample, min(index - 1, steps))


@inlined_kernel
def _width(risk: Risk, person: Floats, time: float) -> float:
    """Some of a step's walk counts too, so that nobody passes unseen between two samples."""
    stride = (abs(person[VX]) + abs(person[VY])) * risk.encounters.period / (2 * _WIDTH)
    doubt = risk.weights.veering * (person[DOUBT] + person[RATE] * time)
    return float(_WIDTH * (max(risk.weights.spread, stride) + doubt) if person[WALKS] else _SWAY)


@inlined_kernel
def _chance(gap: float, width: float) -> tuple[float, float]:
    """Return a sigmoid that is flat beyond a width either side of a gap of zero, and its slope."""
    left = max(1 - abs(gap) / width, 0.0)
    return left**3 / 2 if gap > 0 else 1 - left**3 / 2, -1.5 * left**2 / width


@inlined_kernel
def _positive(speed: float) -> tuple[float, float]:
    """Return a smooth max(speed, 0), and its slope."""
    size = length(speed, _SLOW)
    return (speed + size - _SLOW) / 2, (1 + speed / size) / 2


@inlined_kernel
def _frame(outline: Floats, sample: Floats) -> Frame:
    if len(outline) == 1:
        return sample[X], sample[Y], 1.0, 0.0
    return frame_at(sample[X], sample[Y], sample[YAW])


@inlined_kernel
def _add_slope(gradient: Floats, near: Nearest, weight: float) -> None:
    gradient[X] += weight * near.by_x
    gradient[Y] += weight * near.by_y
    gradient[YAW] += weight * near.by_yaw


@inlined_kernel
def _add_stiffness(curvature: Floats, near: Nearest, weight: float) -> None:
    slopes = near.by_x, near.by_y, near.by_yaw
    for row in range(3):
        for column in range(3):
            curvature[X + row, X + column] += weight * slopes[row] * slopes[column]
