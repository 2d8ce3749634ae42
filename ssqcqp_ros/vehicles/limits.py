"""The controls that one plan may use: their ranges, their changes, and what each drive admits."""

from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import inlined_kernel, kernel, lean_kernel
from ssqcqp_ros.mpc.constraints.linear import LinearRows
from ssqcqp_ros.mpc.terms import Constraints
from ssqcqp_ros.mpc.track import CONTROLS, LATERAL, OMEGA, STEER, Controls, V, track_columns
from ssqcqp_ros.vehicles.drives import DRIVES, admit
from ssqcqp_ros.vehicles.drives.drive import Drive
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.vehicles.lag import RowsOnCommands, answer_to, command_for
from ssqcqp_ros.vehicles.motion import controls_of, move

# A change is held this share inside its limit, so that round-off cannot carry it over.
_INSIDE = 1e-9


class InputLimits(NamedTuple):
    """The limits are on commands. Those of one kind of drive are the `Plant` of a problem.

    A problem's inputs are what a base really does, which for one that lags is not its commands.
    """

    fleet: Fleet
    lower: Floats  # (vehicles, steps, CONTROLS)
    upper: Floats
    told: Floats  # (vehicles, CONTROLS): the commands before the first step

    @classmethod
    def ending_at(cls, rests: Floats, told: Floats, fleet: Fleet, steps: int) -> "InputLimits":
        """Limits that close in on the twists of the samples `rests`, so that plans can end there.

        Where the last command is outside them, as after a limit was lowered, they open just enough
        to let it come back as fast as it may.
        """
        rest, now = rests[:, None, :CONTROLS], told[:, None]
        ramp = fleet.change[:, None] * (1 - 2 * _INSIDE) * np.arange(1, steps + 1)[:, None]
        closing = ramp[:, ::-1].copy()
        closing[..., STEER] = np.inf
        low = np.maximum(fleet.lower[:, None], rest - closing)
        high = np.minimum(fleet.upper[:, None], rest + closing)
        return cls(fleet, np.minimum(low, now + ramp), np.maximum(high, now - ramp), told)

    def part(self, group: Indices) -> "InputLimits":
        return InputLimits(self.fleet.part(group), *(rows[group] for rows in self[1:]))

    def as_commanded(self, tracks: Floats) -> Floats:
        """Return tracks whose controls are the commands that cause them."""
        return _as_commanded(self, tracks) if self.fleet.retention.any() else tracks

    @property
    def drive(self) -> Drive:
        return DRIVES[int(self.fleet.drives[0])]

    @property
    def inputs(self) -> tuple[int, ...]:
        return self.drive.INPUTS

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.lower), self.lower.shape[1], len(self.inputs)

    def roll_out(self, origins: Floats, inputs: Floats) -> Floats:
        return self.fleet.motion.roll_out(origins, self.drive.controls(self.fleet, inputs))

    def sensitivities(self, track: Floats) -> Floats:
        return self.drive.by_inputs(self.fleet, track, self.fleet.motion.sensitivities(track))

    def clip(self, origins: Floats, inputs: Floats) -> Floats:
        """Return inputs moved inside the limits, first step first."""
        return _clip(self, origins, self.drive.controls(self.fleet, inputs)).take(self.inputs, 2)

    def rows(self) -> list[Constraints]:
        (vehicles, steps, _), own = self.shape, self.inputs
        columns = track_columns(vehicles, steps).take(own, 2)
        change = self.fleet.change.take(own, 1)
        lower, upper = self.lower.take(own, 2), self.upper.take(own, 2)
        rows: list[Constraints] = [LinearRows.between(columns[:, 1:], lower, upper)]
        if np.isfinite(change).any():
            pairs = np.stack([columns[:, :-1], columns[:, 1:]], axis=-1).reshape(-1, 2)
            slopes = np.repeat([[-1.0, 1.0], [1.0, -1.0]], len(pairs), axis=0)
            limits = np.broadcast_to(change[:, None], (2, *lower.shape)).ravel()
            rows.append(LinearRows(np.concatenate([pairs, pairs]), slopes, limits))
        rows, kept = [*rows, *self.drive.rows(self.fleet, steps)], self.fleet.retention
        if kept.any():
            return [RowsOnCommands(own, kept, steps + 1, self.as_commanded) for own in rows]
        return rows


@inlined_kernel
def command_at(limits: InputLimits, vehicle: int, sample: int, track: Floats) -> Controls:
    """Return the command that led to a sample of one vehicle's track."""
    controls = controls_of(track[sample])
    if not limits.fleet.retention[vehicle]:
        return controls
    if sample == 0:
        return controls_of(limits.told[vehicle])
    return command_for(limits.fleet, vehicle, controls_of(track[sample - 1]), controls)


@inlined_kernel
def attain(limits: InputLimits, vehicle: int, step: int, wanted: Controls, track: Floats) -> None:
    """As `take`, but for controls that the base is really to have after the step."""
    if limits.fleet.retention[vehicle]:
        wanted = command_for(limits.fleet, vehicle, controls_of(track[step]), wanted)
    take(limits, vehicle, step, wanted, track)


@inlined_kernel
def take(limits: InputLimits, vehicle: int, step: int, wanted: Controls, track: Floats) -> None:
    """Write the next sample of one vehicle's track, with as much as is allowed of a command."""
    before, motion = command_at(limits, vehicle, step, track), limits.fleet.motion
    # Too large a change of the velocity is shortened as a whole, so that a stop keeps its line.
    ahead, left = wanted[V] - before[V], wanted[LATERAL] - before[LATERAL]
    share = limits.fleet.change[vehicle, V] / max(abs(ahead), abs(left))
    if share < 1:
        v, lateral = before[V] + share * ahead, before[LATERAL] + share * left
        wanted = v, wanted[OMEGA], lateral, wanted[STEER]
    controls = _allowed(limits, vehicle, step, wanted, before)
    if limits.fleet.retention[vehicle]:
        controls = answer_to(limits.fleet, vehicle, controls_of(track[step]), controls)
    move(motion, track[step], controls, motion.period, track[step + 1])


@inlined_kernel
def _allowed(
    limits: InputLimits, vehicle: int, step: int, wanted: Controls, before: Controls
) -> Controls:
    fleet, lower, upper = limits.fleet, limits.lower[vehicle, step], limits.upper[vehicle, step]
    low = _reach(before, fleet.change[vehicle], -1.0, lower, upper)
    high = _reach(before, fleet.change[vehicle], 1.0, lower, upper)
    return admit(fleet.drives[vehicle], fleet, vehicle, before[STEER], wanted, low, high)


@inlined_kernel
def _reach(before: Controls, change: Floats, sign: float, lower: Floats, upper: Floats) -> Controls:
    """Return how far down, or up, each control may go from `before`."""
    step = sign * (1 - _INSIDE)
    return (
        min(max(before[V] + step * change[V], lower[V]), upper[V]),
        min(max(before[OMEGA] + step * change[OMEGA], lower[OMEGA]), upper[OMEGA]),
        min(max(before[LATERAL] + step * change[LATERAL], lower[LATERAL]), upper[LATERAL]),
        min(max(before[STEER] + step * change[STEER], lower[STEER]), upper[STEER]),
    )


@kernel
def _clip(limits: InputLimits, origins: Floats, controls: Floats) -> Floats:
    clipped = np.empty(limits.lower.shape)
    _clip_into(limits, origins, controls, clipped)
    return clipped


@lean_kernel
def _clip_into(limits: InputLimits, origins: Floats, controls: Floats, clipped: Floats) -> None:
    for vehicle in range(controls.shape[0]):
        fleet, lags = limits.fleet, limits.fleet.retention[vehicle] > 0
        asked = real = controls_of(origins[vehicle])
        told = controls_of(limits.told[vehicle]) if lags else real
        for step in range(controls.shape[1]):
            before, asked = asked, controls_of(controls[vehicle, step])
            wanted = command_for(fleet, vehicle, before, asked) if lags else asked
            told = _allowed(limits, vehicle, step, wanted, told)
            real = answer_to(fleet, vehicle, real, told) if lags else told
            for field in range(CONTROLS):
                clipped[vehicle, step, field] = real[field]


@kernel
def _as_commanded(limits: InputLimits, tracks: Floats) -> Floats:
    commanded = tracks.copy()
    for vehicle in range(len(tracks)):
        for sample in range(tracks.shape[1]):
            command = command_at(limits, vehicle, sample, tracks[vehicle])
            for field in range(CONTROLS):
                commanded[vehicle, sample, field] = command[field]
    return commanded
