"""Rows that keep a vehicle a stopping time behind the others, so that its lane stays clear.

`stopping_room.py` enforces passive safety on the next command, and can only slow a vehicle down.
These rows let the solver see that coming: at each step a vehicle keeps clear of where each other
one was a reaction and a stop earlier.
"""

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import kernel
from ssqcqp_ros.mpc.constraints.separation import Separation
from ssqcqp_ros.mpc.terms import Constraints
from ssqcqp_ros.mpc.track import LATERAL, V, X, Y
from ssqcqp_ros.planning.scene import Scene
from ssqcqp_ros.vehicles.bodies.body import Links
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.world.geometry import length


def headway(scene: Scene, tracks: Floats, group: Indices) -> list[Constraints]:
    """Return the rows of a group, against the others' tracks as they are now."""
    situation = scene.situation
    rows, distances, wakes = _rows(
        scene.fleet, scene.around.bodies, situation.trails, scene.trail_times, tracks, group
    )
    return [Separation(len(group), rows, distances, wakes)] if len(rows) else []


@kernel
def _rows(
    fleet: Fleet, links: Links, trails: Floats, trail_times: Floats, tracks: Floats, group: Indices
) -> tuple[Indices, Floats, Floats]:
    samples, period, most = tracks.shape[1], fleet.motion.period, 0
    for vehicle in group:
        most += links.starts[vehicle + 1] - links.starts[vehicle]
    rows, distances = np.empty((most * samples, 4), np.int64), np.empty(most * samples)
    wakes, count, used = np.zeros((most, samples, 2)), 0, 0
    for place, vehicle in enumerate(group):
        own = tracks[vehicle]
        for link in range(links.starts[vehicle], links.starts[vehicle + 1]):
            other, first = links.others[link], count
            apart = links.touching[link] + links.wanted[link]
            for sample in range(1, samples if other < len(tracks) else 0):
                # Braking covers as much ground as half its time at speed.
                stop = length(own[sample, V], own[sample, LATERAL]) / fleet.change[vehicle, V] / 2
                trailing = trail_times[other] / period
                x, y = _place(tracks[other], trails[other], trailing, sample - stop - 1 - trailing)
                moved = length(x - tracks[other, sample, X], y - tracks[other, sample, Y])
                near = length(x - own[sample, X], y - own[sample, Y]) < 1.5 * apart
                if near and moved > 0.01 * apart:
                    wakes[used, sample, 0], wakes[used, sample, 1] = x, y
                    rows[count, 0], rows[count, 1] = place, len(group) + used
                    rows[count, 2] = rows[count, 3] = sample
                    distances[count] = apart
                    count += 1
            used += count > first
    return rows[:count], distances[:count], wakes[:used]


@kernel
def _place(track: Floats, trail: Floats, trailing: float, step: float) -> tuple[float, float]:
    """Return the position at any step. The trail takes the `trailing` steps before the first."""
    if step < 0:
        share = min(-step / trailing, 1.0) if trailing > 0 else 1.0
        (ax, ay), (bx, by) = (track[0, X], track[0, Y]), (trail[0, 0], trail[0, 1])
    else:
        whole, share = int(step), step % 1
        (ax, ay), (bx, by) = (
            (track[whole, X], track[whole, Y]),
            (track[whole + 1, X], track[whole + 1, Y]),
        )
    return ax + share * (bx - ax), ay + share * (by - ay)
