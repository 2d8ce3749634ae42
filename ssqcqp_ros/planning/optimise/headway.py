"""Rows that keep a vehicle a stopping time behind the others, so that it has room to stop.

`passive_safety.py` enforces passive safety on the next command, and can only slow a vehicle down.
These rows let the solver see that coming: at each step a vehicle keeps clear of where each other
one was a reaction and a stop earlier.
"""

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.mpc.terms import Constraints
from ssqcqp_ros.mpc.track import LATERAL, YAW, V, X, Y
from ssqcqp_ros.planning.drafting.scene import Scene
from ssqcqp_ros.vehicles.bodies.body import PastPoses, Surroundings
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.vehicles.lag import coasting_time
from ssqcqp_ros.world.geometry.plane import length


def headway(scene: Scene, tracks: Floats, group: Indices) -> list[Constraints]:
    """Return the rows of a group, against the others' tracks as they are now."""
    rows, trails = [], scene.situation.trails
    for body, around in scene.by_body:
        past = _past(scene.fleet, around, trails, scene.trail_times, tracks, group)
        if len(past.pairs):
            rows.append(body.headway_rows(around, tracks, group, past))
    return rows


@kernel
def _past(
    fleet: Fleet,
    around: Surroundings,
    trails: Floats,
    trail_times: Floats,
    tracks: Floats,
    group: Indices,
) -> PastPoses:
    links, samples, most, used = around.bodies, tracks.shape[1], 0, 0
    for vehicle in group:
        most += links.starts[vehicle + 1] - links.starts[vehicle]
    pairs, distances = np.empty((most, 2), np.int64), np.empty(most)
    poses, arms = np.full((most, samples, 3), np.nan), around.outlines.radii - around.outlines.pads
    for place, vehicle in enumerate(group):
        own = tracks[vehicle]
        for link in range(links.starts[vehicle], links.starts[vehicle + 1]):
            other, apart = links.others[link], links.touching[link] + links.wanted[link]
            found = False
            for sample in range(1, samples):
                # Braking covers as much ground as half its time at speed.
                stop = length(own[sample, V], own[sample, LATERAL]) / fleet.change[vehicle, V] / 2
                stop += coasting_time(fleet, vehicle) / fleet.motion.period
                trailing, then = trail_times[other] / fleet.motion.period, tracks[other, sample]
                earlier = sample - stop - 1 - trailing
                x, y, yaw = _pose(tracks[other], trails[other], trailing, earlier)
                moved = length(x - then[X], y - then[Y]) + arms[other] * abs(yaw - then[YAW])
                reach = apart + arms[vehicle] + arms[other]
                near = length(x - own[sample, X], y - own[sample, Y]) < 1.5 * reach
                if near and moved > reach / 100:
                    wake, found = poses[used, sample], True
                    wake[0], wake[1], wake[2] = x, y, yaw
            if found:
                pairs[used, 0], pairs[used, 1], distances[used] = place, other, apart
                used += 1
    return PastPoses(pairs[:used], distances[:used], poses[:used])


@lean_kernel
def _pose(track: Floats, trail: Floats, trailing: float, step: float) -> tuple[float, float, float]:
    """Return the pose at any step. The trail takes the `trailing` steps before the first."""
    if step < 0:
        share = min(-step / trailing, 1.0) if trailing > 0 else 1.0
        a, b = track[0, X:], trail[0]
    else:
        share, a, b = step % 1, track[int(step), X:], track[int(step) + 1, X:]
    return a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1]), a[2] + share * (b[2] - a[2])
