"""Slowing tracks down where they would speed in a zone."""

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.mpc.track import FIELDS, LATERAL, OMEGA, STEER, V
from ssqcqp_ros.planning.zones.allowed_speeds import (
    ZoneMargins,
    allowed_adrift,
    allowed_along,
    fill_allowed,
    find_stretches,
    room_for_stretches,
    speed_of,
)
from ssqcqp_ros.vehicles.limits import InputLimits, attain, take

# The limits may bend a slowed track off its path, and so nearer to a zone. It is then slowed again.
_ATTEMPTS = 3


@kernel
def slow_for_zones(
    checked: ZoneMargins, planned: ZoneMargins, limits: InputLimits, tracks: Floats
) -> Floats:
    """Slow, in place, each track that is too fast for `checked` to what `planned` allows.

    Return by how much each is still too fast, in m/s summed over its steps.
    """
    excesses, stretches = np.zeros(len(tracks)), room_for_stretches(tracks)
    allowed, path = np.empty(tracks.shape[1] - 1), np.empty((tracks.shape[1], FIELDS))
    for vehicle in range(len(tracks)):
        track = tracks[vehicle]
        for attempt in range(_ATTEMPTS + 1):
            fill_allowed(checked, limits.fleet, vehicle, track, stretches, allowed)
            excesses[vehicle] = _excess(track, allowed)
            if excesses[vehicle] == 0 or attempt == _ATTEMPTS:
                break
            if limits.fleet.opposed:
                _slow_adrift(planned, limits, vehicle, track)
                continue
            for sample in range(len(track)):
                for field in range(FIELDS):
                    path[sample, field] = track[sample, field]
            count = find_stretches(planned, limits.fleet, vehicle, path, stretches)
            _slow_along(planned, limits, vehicle, stretches[:count], path, track)
    return excesses


@lean_kernel
def _excess(track: Floats, allowed: Floats) -> float:
    total = 0.0
    for step in range(len(allowed)):
        total += max(speed_of(track[step + 1]) - allowed[step], 0.0)
    return total


@lean_kernel
def _slow_along(
    margins: ZoneMargins,
    limits: InputLimits,
    vehicle: int,
    stretches: Floats,
    path: Floats,
    track: Floats,
) -> None:
    """Write into `track` the steps of `path`, with its clock slowed wherever that is needed."""
    fleet, elapsed, here = limits.fleet, 0.0, 0.0
    for step in range(len(track) - 1):
        before, change = speed_of(track[step]), fleet.change[vehicle, V]
        allowed = allowed_along(margins, fleet, vehicle, stretches, here)
        left = max(min(allowed, before + change), before - change)
        v, omega, lateral, ends = 0.0, 0.0, 0.0, elapsed + 1
        # It takes the rest of one step of the path and some of the next, as far as `left` goes.
        for sample in range(int(elapsed) + 1, min(int(elapsed) + 3, len(path))):
            part, speed = min(sample, ends) - elapsed, speed_of(path[sample])
            if part * speed > left:
                part = left / speed
                ends = elapsed + part
            v, omega = v + part * path[sample, V], omega + part * path[sample, OMEGA]
            lateral, left = lateral + part * path[sample, LATERAL], max(left - part * speed, 0.0)
            elapsed, here = elapsed + part, here + part * speed * fleet.motion.period
        steer = path[min(int(elapsed - 1e-9) + 1, len(path) - 1), STEER]
        attain(limits, vehicle, step, (v, omega, lateral, steer), track)


@lean_kernel
def _slow_adrift(margins: ZoneMargins, limits: InputLimits, vehicle: int, track: Floats) -> None:
    """Keep the headings, and cut the speeds."""
    for step in range(len(track) - 1):
        allowed = allowed_adrift(margins, limits.fleet, vehicle, track[step])
        after = track[step + 1]
        share = min(allowed / speed_of(after), 1.0)
        wanted = share * after[V], after[OMEGA], share * after[LATERAL], after[STEER]
        take(limits, vehicle, step, wanted, track)
