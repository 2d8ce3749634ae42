"""Limits on each twist, and on its change from one step to the next."""

from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.mpc.constraints.linear import LinearRows
from ssqcqp_ros.mpc.track import TWIST, track_columns

# A change is held this share inside its limit, so that round-off cannot carry it over.
_INSIDE = 1e-9


class InputLimits(NamedTuple):
    """Limits on (v, omega)."""

    lower: Floats  # (vehicles, steps, 2)
    upper: Floats  # (vehicles, steps, 2)
    change: Floats  # (vehicles, 2): the most in one step; may be infinite

    @classmethod
    def ending_at(
        cls, rest: Floats, now: Floats, lower: Floats, upper: Floats, change: Floats, steps: int
    ) -> "InputLimits":
        """Limits that close in on the twist `rest`, so that every plan can end there.

        All arrays are (vehicles, 2). Where the twist `now` is outside them, as after a limit was
        lowered, they open just enough to let it come back as fast as it may.
        """
        ramp = change[:, None] * (1 - 2 * _INSIDE) * np.arange(1, steps + 1)[:, None]
        low = np.maximum(lower[:, None], rest[:, None] - ramp[:, ::-1])
        high = np.minimum(upper[:, None], rest[:, None] + ramp[:, ::-1])
        low, high = np.minimum(low, now[:, None] + ramp), np.maximum(high, now[:, None] - ramp)
        return cls(low, high, change)

    @property
    def shape(self) -> tuple[int, int, int]:
        vehicles, steps, inputs = self.lower.shape
        return vehicles, steps, inputs

    def clip(self, origins: Floats, inputs: Floats) -> Floats:
        return clip_inputs(self, origins, inputs)

    def rows(self) -> list[LinearRows]:
        """Return these limits as constraints."""
        twists = track_columns(*self.lower.shape[:2])[..., TWIST]
        ranges = LinearRows.between(twists[:, 1:], self.lower, self.upper)
        if np.isinf(self.change).all():
            return [ranges]
        pairs = np.stack([twists[:, :-1], twists[:, 1:]], axis=-1).reshape(-1, 2)
        slopes = np.repeat([[-1.0, 1.0], [1.0, -1.0]], len(pairs), axis=0)
        limits = np.broadcast_to(self.change[:, None], (2, *self.lower.shape)).ravel()
        return [ranges, LinearRows(np.concatenate([pairs, pairs]), slopes, limits)]


@lean_kernel
def allowed(
    limits: InputLimits, vehicle: int, step: int, field: int, wanted: float, before: float
) -> float:
    """Return the value nearest to `wanted` that one input may take after `before`."""
    change = limits.change[vehicle, field] * (1 - _INSIDE)
    value = min(max(wanted, before - change), before + change)
    return float(
        min(max(value, limits.lower[vehicle, step, field]), limits.upper[vehicle, step, field])
    )


@kernel
def clip_inputs(limits: InputLimits, origins: Floats, inputs: Floats) -> Floats:
    """Return inputs (vehicles, steps, 2) moved inside the limits, first step first."""
    clipped = np.empty_like(inputs)
    for vehicle in range(inputs.shape[0]):
        for field in range(2):
            value = origins[vehicle, field]
            for step in range(inputs.shape[1]):
                value = allowed(limits, vehicle, step, field, inputs[vehicle, step, field], value)
                clipped[vehicle, step, field] = value
    return clipped
