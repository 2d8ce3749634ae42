"""Rows that keep a vehicle a stopping time behind the others, so that it has room to stop.

`passive_safety.py` enforces passive safety on the next command, and can only slow a vehicle down.
These rows let the solver see that coming: at each step a vehicle keeps clear of where each other
one was a reaction and a stop earlier.
"""

from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import inlined_kernel, kernel
from ssqcqp_ros.mpc.track import LATERAL, YAW, V, X, Y
from ssqcqp_ros.vehicles.bodies.body import PastPoses, Surroundings, count_links
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.vehicles.lag import coasting_time
from ssqcqp_ros.world.geometry.plane import length


class Trails(NamedTuple):
    poses: Floats  # as in `Situation`
    seconds: Floats  # as in `Scene.trail_times`


@kernel
def past_poses(
    around: Surroundings, fleet: Fleet, trails: Trails, tracks: Floats, group: Indices
) -> PastPoses:
    """Return what a group is to keep clear of, given the others' tracks as they are now."""
    links, samples, period, used = around.bodies, tracks.shape[1], fleet.motion.period, 0
    most, (_, _, pads, radii) = count_links(links, group), around.outlines
    pairs, distances = np.empty((most, 2), np.int64), np.empty(most)
    poses, behind = np.zeros((most, samples, 3)), np.empty(samples)
    for place, vehicle in enumerate(group):
        own = tracks[vehicle]
        for sample in range(samples):
            # Braking covers as much ground as half its time at speed.
            stop = length(own[sample, V], own[sample, LATERAL]) / fleet.change[vehicle, V] / 2
            behind[sample] = stop + coasting_time(fleet, vehicle) / period + 1
        for link in range(links.starts[vehicle], links.starts[vehicle + 1]):
            other, apart = links.others[link], links.touching[link] + links.wanted[link]
            arm, trailing, found = radii[other] - pads[other], trails.seconds[other] / period, False
            reach = apart + radii[vehicle] - pads[vehicle] + arm
            for sample in range(samples):
                earlier, then = sample - behind[sample] - trailing, tracks[other, sample]
                x, y, yaw = _pose(tracks[other], trails.poses[other], trailing, earlier)
                near = (x - own[sample, X]) ** 2 + (y - own[sample, Y]) ** 2 < (1.5 * reach) ** 2
                wake, poses[used, sample, 0] = poses[used, sample], np.nan
                if near and sample > 0:
                    moved = length(x - then[X], y - then[Y]) + arm * abs(yaw - then[YAW])
                    if moved > reach / 100:
                        wake[0], wake[1], wake[2], found = x, y, yaw, True
            if found:
                pairs[used, 0], pairs[used, 1], distances[used] = place, other, apart
                used += 1
    return PastPoses(pairs[:used], distances[:used], poses[:used])


@inlined_kernel
def _pose(track: Floats, trail: Floats, trailing: float, step: float) -> tuple[float, float, float]:
    """Return the pose at any step. The trail takes the `trailing` steps before the first."""
    if step < 0:
        share = min(-step / trailing, 1.0) if trailing > 0 else 1.0
        a, b = track[0, X:], trail[0]
    else:
        share, a, b = step - int(step), track[int(step), X:], track[int(step) + 1, X:]
    return a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1]), a[2] + share * (b[2] - a[2])
