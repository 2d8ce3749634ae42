"""The controls that one plan may use: their ranges, their changes, and what each drive admits."""

from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import inlined_kernel, kernel, lean_kernel
from ssqcqp_ros.mpc.groups import rows_of
from ssqcqp_ros.mpc.track import CONTROLS, LATERAL, OMEGA, STEER, Controls, V
from ssqcqp_ros.vehicles.drives import IS_INPUT, admit, by_inputs, controls_from
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.vehicles.lag import answer_to, command_for
from ssqcqp_ros.vehicles.motion import begun, controls_of, move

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
        return cls(fleet, *_closing_in(rests, told, fleet, steps), told)

    @kernel
    def of(self, group: Indices) -> "InputLimits":
        lower, upper = rows_of(self.lower, group), rows_of(self.upper, group)
        return InputLimits(self.fleet.of_group(group), lower, upper, rows_of(self.told, group))

    def as_commanded(self, tracks: Floats) -> Floats:
        """Return tracks whose controls are the commands that cause them."""
        return _as_commanded(self, tracks) if self.fleet.retention.any() else tracks

    @kernel
    def fields(self) -> Indices:
        fields, count = np.empty(CONTROLS, np.int64), 0
        for field in range(CONTROLS):
            fields[count] = field
            count += IS_INPUT[self.fleet.drives[0], field]
        return fields[:count]

    @kernel
    def inputs_of(self, track: Floats) -> Floats:
        """Return the flat inputs that lead to a track."""
        fields, (vehicles, samples, _) = self.fields(), track.shape
        inputs = np.empty((vehicles, samples - 1, len(fields)))
        for vehicle in range(vehicles):
            for step in range(samples - 1):
                for index in range(len(fields)):
                    inputs[vehicle, step, index] = track[vehicle, step + 1, fields[index]]
        return inputs.ravel()

    @kernel
    def roll_out(self, origins: Floats, inputs: Floats) -> Floats:
        track = begun(origins, self.lower.shape[1])
        _roll_out(self.fleet, inputs.reshape(len(track), self.lower.shape[1], -1), track)
        return track

    @kernel
    def sensitivities(self, track: Floats) -> Floats:
        slopes = self.fleet.motion.sensitivities(track)
        _by_inputs(self.fleet, track, slopes)
        return slopes

    @kernel
    def clip(self, origins: Floats, inputs: Floats) -> Floats:
        """Return inputs moved inside the limits, first step first."""
        clipped = inputs.copy().reshape(len(origins), self.lower.shape[1], -1)
        _clip(self, origins, self.fields(), clipped)
        return clipped.ravel()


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
def _closing_in(rests: Floats, told: Floats, fleet: Fleet, steps: int) -> tuple[Floats, Floats]:
    lower, upper = np.empty((len(told), steps, CONTROLS)), np.empty((len(told), steps, CONTROLS))
    for vehicle in range(len(told)):
        for field in range(CONTROLS):
            rest, now = rests[vehicle, field], told[vehicle, field]
            change = fleet.change[vehicle, field] * (1 - 2 * _INSIDE)
            for step in range(steps):
                closing = np.inf if field == STEER else change * (steps - step)
                low = max(fleet.lower[vehicle, field], rest - closing)
                high = min(fleet.upper[vehicle, field], rest + closing)
                lower[vehicle, step, field] = min(low, now + change * (step + 1))
                upper[vehicle, step, field] = max(high, now - change * (step + 1))
    return lower, upper


@lean_kernel
def _roll_out(fleet: Fleet, inputs: Floats, tracks: Floats) -> None:
    for vehicle in range(len(tracks)):
        track, drive, motion = tracks[vehicle], fleet.drives[vehicle], fleet.motion
        for step in range(inputs.shape[1]):
            made = controls_from(drive, fleet, vehicle, inputs[vehicle, step])
            move(motion, track[step], made, motion.period, track[step + 1])


@lean_kernel
def _by_inputs(fleet: Fleet, tracks: Floats, slopes: Floats) -> None:
    for vehicle in range(len(tracks)):
        for step in range(slopes.shape[1]):
            after = controls_of(tracks[vehicle, step + 1])
            by_inputs(fleet.drives[vehicle], fleet, vehicle, after, slopes[vehicle, step])


@lean_kernel
def _clip(limits: InputLimits, origins: Floats, fields: Indices, inputs: Floats) -> None:
    for vehicle in range(len(inputs)):
        fleet, lags = limits.fleet, limits.fleet.retention[vehicle] > 0
        asked = real = controls_of(origins[vehicle])
        told = controls_of(limits.told[vehicle]) if lags else real
        for step in range(inputs.shape[1]):
            own = inputs[vehicle, step]
            before, asked = asked, controls_from(fleet.drives[vehicle], fleet, vehicle, own)
            wanted = command_for(fleet, vehicle, before, asked) if lags else asked
            told = _allowed(limits, vehicle, step, wanted, told)
            real = answer_to(fleet, vehicle, real, told) if lags else told
            for index in range(len(fields)):
                own[index] = real[fields[index]]


@kernel
def _as_commanded(limits: InputLimits, tracks: Floats) -> Floats:
    commanded = tracks.copy()
    for vehicle in range(len(tracks)):
        for sample in range(tracks.shape[1]):
            command = command_at(limits, vehicle, sample, tracks[vehicle])
            for field in range(CONTROLS):
                commanded[vehicle, sample, field] = command[field]
    return commanded
