"""The order of passing, kept without a clock.

Wherever two routes come close, the vehicle booked later waits until the earlier one has passed. The
order comes from the bookings' times, so it has no cycle, and a late vehicle delays others without
blocking them for good.
"""

from dataclasses import replace

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import kernel
from ssqcqp_ros.guidance.route import AT, OTHER, OWNER, PASSED, PAST, UNTIL, Route
from ssqcqp_ros.world.buckets import Buckets, gather
from ssqcqp_ros.world.geometry import capsule_distance


def find_gates(
    route: Route, vehicle: int, progress: float, spacing: float, traffic: Buckets
) -> Floats:
    """Return the gates still ahead on a route, in order. `spacing` is from spine to booking."""
    first = route.leg_at(progress)
    ahead = route.sweeps[first:], route.times[first:], route.distances[first:]
    return _gates(*ahead, vehicle, spacing, traffic)


def retimed(
    routes: dict[int, Route], gates: dict[int, Floats], progress: Floats
) -> dict[int, Route]:
    """Return the routes with times counted from now, as early as their gates allow."""
    if not routes:
        return {}
    spans = np.zeros((len(progress), 2), np.int64)
    ends = np.cumsum([len(route.points) for route in routes.values()])
    spans[list(routes)] = np.column_stack([[0, *ends[:-1]], ends])
    times = np.concatenate([route.times for route in routes.values()])
    distances = np.concatenate([route.distances for route in routes.values()])
    waits = []  # rows of (the point at which to wait, the other, how far it must have got)
    for vehicle, route in routes.items():
        own = gates[vehicle]
        points = spans[vehicle, 0] + np.searchsorted(route.distances, own[:, AT])
        waits.append(np.column_stack([points, own[:, OTHER], own[:, PAST]]))
    owners = np.repeat(list(routes), np.diff([0, *ends]))
    order = np.argsort(times[:, 1], kind="stable")
    fresh = _retime(times, distances, owners, order, spans, np.concatenate(waits), progress)
    return {
        vehicle: replace(route, times=fresh[slice(*spans[vehicle])])
        for vehicle, route in routes.items()
    }


@kernel
def _gates(
    sweeps: Floats, times: Floats, distances: Floats, vehicle: int, spacing: float, traffic: Buckets
) -> Floats:
    rows, found = traffic.rows, [(0.0, 0.0, 0.0)]
    for leg in range(len(sweeps)):
        (ax, ay, bx, by, more), first = sweeps[leg], len(found)
        for row in traffic.found[: gather(traffic, ax, ay, bx, by, spacing + more)]:
            other, passed = rows[row, OWNER], rows[row, PASSED]
            if other == vehicle or rows[row, UNTIL] > times[leg, 1] + 1e-9 or passed <= 0:
                continue
            if capsule_distance(ax, ay, bx, by, rows[row]) < spacing + more:
                place = first
                while place < len(found) and found[place][OTHER] != other:
                    place += 1
                if place == len(found):
                    found.append((distances[leg], other, passed))
                found[place] = (distances[leg], other, max(passed, found[place][PAST]))
    gates = np.empty((len(found) - 1, 3))
    for gate in range(len(gates)):
        gates[gate, AT], gates[gate, OTHER], gates[gate, PAST] = found[gate + 1]
    return gates


@kernel
def _retime(
    times: Floats,
    distances: Floats,
    owners: Indices,
    order: Indices,
    spans: Indices,
    waits: Floats,
    progress: Floats,
) -> Floats:
    """Visit the departures in their old order, in which whatever one waits for comes before it."""
    fresh = np.zeros(times.shape)
    for point in order:
        if times[point, 1] == np.inf:
            fresh[point, 1] = np.inf
            continue
        if distances[point + 1] <= progress[owners[point]]:
            continue
        departure = fresh[point, 0]
        wait = np.searchsorted(waits[:, AT], point)
        while wait < len(waits) and waits[wait, AT] == point:
            begin, end = spans[int(waits[wait, OTHER])]
            if begin < end:
                passed = begin + np.searchsorted(distances[begin:end], waits[wait, PAST])
                departure = max(departure, fresh[min(passed, end - 1), 0])
            wait += 1
        fresh[point, 1] = departure
        fresh[point + 1, 0] = departure + times[point + 1, 0] - times[point, 1]
    return fresh
