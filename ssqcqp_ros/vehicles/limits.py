"""The twists that one plan may use: their ranges, their changes, and what each drive admits."""

from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.mpc.constraints.linear import LinearRows
from ssqcqp_ros.mpc.terms import Constraints
from ssqcqp_ros.mpc.track import LATERAL, OMEGA, TWIST, V, track_columns
from ssqcqp_ros.vehicles.drives import DRIVES, admit
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.vehicles.motion import Motion, move, twist_of
from ssqcqp_ros.world.twist import Twist

# A change is held this share inside its limit, so that round-off cannot carry it over.
_INSIDE = 1e-9


class InputLimits(NamedTuple):
    """To be the limits of a problem, they must be those of vehicles with one kind of drive."""

    lower: Floats  # (vehicles, steps, AXES)
    upper: Floats
    change: Floats  # (vehicles, AXES): the most in one step; may be infinite
    drives: Indices  # as in `Fleet`
    extremes: Floats  # (vehicles, 2, AXES): the fleet's lower and upper

    @classmethod
    def ending_at(cls, rests: Floats, origins: Floats, fleet: Fleet, steps: int) -> "InputLimits":
        """Limits that close in on the twists of the samples `rests`, so that plans can end there.

        Where the twist of an origin is outside them, as after a limit was lowered, they open just
        enough to let it come back as fast as it may.
        """
        rest, now = rests[:, None, TWIST], origins[:, None, TWIST]
        ramp = fleet.change[:, None] * (1 - 2 * _INSIDE) * np.arange(1, steps + 1)[:, None]
        low = np.maximum(fleet.lower[:, None], rest - ramp[:, ::-1])
        high = np.minimum(fleet.upper[:, None], rest + ramp[:, ::-1])
        low, high = np.minimum(low, now + ramp), np.maximum(high, now - ramp)
        return cls(low, high, fleet.change, fleet.drives, np.stack([fleet.lower, fleet.upper], 1))

    def of(self, group: Indices) -> "InputLimits":
        return InputLimits._make(array[group] for array in self)

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.lower), self.lower.shape[1], DRIVES[self.drives[0]].INPUTS

    def clip(self, origins: Floats, inputs: Floats) -> Floats:
        """Return inputs moved inside the limits, first step first."""
        return _clip(self, origins, inputs)

    def rows(self) -> list[Constraints]:
        vehicles, steps, inputs = self.shape
        columns = track_columns(vehicles, steps)[..., :inputs]
        lower, upper = self.lower[..., :inputs], self.upper[..., :inputs]
        rows: list[Constraints] = [LinearRows.between(columns[:, 1:], lower, upper)]
        if np.isfinite(self.change).any():
            pairs = np.stack([columns[:, :-1], columns[:, 1:]], axis=-1).reshape(-1, 2)
            slopes = np.repeat([[-1.0, 1.0], [1.0, -1.0]], len(pairs), axis=0)
            limits = np.broadcast_to(self.change[:, None, :inputs], (2, *lower.shape)).ravel()
            rows.append(LinearRows(np.concatenate([pairs, pairs]), slopes, limits))
        return [*rows, *DRIVES[self.drives[0]].rows(self.extremes, steps)]


@lean_kernel
def take(
    motion: Motion, limits: InputLimits, vehicle: int, step: int, wanted: Twist, track: Floats
) -> None:
    """Write the next sample of one vehicle's track, with as much of a twist as is allowed."""
    before, most = track[step], limits.change[vehicle, V]
    # Too large a change of the velocity is shortened as a whole, so that a stop keeps its line.
    ahead, left = wanted[V] - before[V], wanted[LATERAL] - before[LATERAL]
    share = most / max(abs(ahead), abs(left))
    if share < 1:
        wanted = before[V] + share * ahead, wanted[OMEGA], before[LATERAL] + share * left
    twist = _allowed(limits, vehicle, step, wanted, twist_of(before))
    move(motion, before, twist, motion.period, track[step + 1])


@lean_kernel
def _allowed(limits: InputLimits, vehicle: int, step: int, wanted: Twist, before: Twist) -> Twist:
    v = _range(limits, vehicle, step, V, before[V])
    omega = _range(limits, vehicle, step, OMEGA, before[OMEGA])
    lateral = _range(limits, vehicle, step, LATERAL, before[LATERAL])
    low, high = (v[0], omega[0], lateral[0]), (v[1], omega[1], lateral[1])
    return admit(limits.drives[vehicle], limits.extremes[vehicle], wanted, low, high)


@lean_kernel
def _range(
    limits: InputLimits, vehicle: int, step: int, field: int, before: float
) -> tuple[float, float]:
    """Return the least and the most that one field may be after `before`."""
    lower, upper = limits.lower[vehicle, step, field], limits.upper[vehicle, step, field]
    change = limits.change[vehicle, field] * (1 - _INSIDE)
    return min(max(before - change, lower), upper), min(max(before + change, lower), upper)


@kernel
def _clip(limits: InputLimits, origins: Floats, inputs: Floats) -> Floats:
    clipped = np.empty_like(inputs)
    _clip_into(limits, origins, inputs, clipped)
    return clipped


@lean_kernel
def _clip_into(limits: InputLimits, origins: Floats, inputs: Floats, clipped: Floats) -> None:
    for vehicle in range(inputs.shape[0]):
        twist = twist_of(origins[vehicle])
        for step in range(inputs.shape[1]):
            twist = _allowed(limits, vehicle, step, twist_of(inputs[vehicle, step]), twist)
            for field in range(inputs.shape[2]):
                clipped[vehicle, step, field] = twist[field]
