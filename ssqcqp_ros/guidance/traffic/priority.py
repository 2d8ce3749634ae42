"""The order in which vehicles that need a route at the same tick are queued for one."""

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.guidance.routing_input import RoutingInput
from ssqcqp_ros.mpc.track import V
from ssqcqp_ros.world.geometry.plane import length

# Two trips go the same way if the cosine between them is above this.
_SAME_WAY = 0.9


def priority_order(
    routing: RoutingInput, vehicles: list[int], random: np.random.Generator
) -> list[int]:
    """Order short trips first, for a low sum of arrival times; but a convoy from its head.

    Some chance is mixed in, so that later tries have other orders. Every pair is compared.
    """
    starts = routing.positions[vehicles]
    trips = np.nan_to_num(routing.goals[vehicles, :2] - starts)
    chances = random.uniform(0.8, 1.25, len(routing.origins))[vehicles]
    ranks = np.hypot(*trips.T) / routing.fleet.upper[vehicles, V] * chances
    _rank_behind_leaders(ranks, starts, trips, routing.half_widths[vehicles])
    return [vehicles[index] for index in np.argsort(ranks, kind="stable")]


@kernel
def _rank_behind_leaders(ranks: Floats, starts: Floats, trips: Floats, half_widths: Floats) -> None:
    """Raise each rank above those of the vehicles that start on its trip, and go the same way."""
    pairs = [(0, 0)]
    for one in range(len(ranks)):
        way_x, way_y, size = _way(trips[one])
        for other in range(len(ranks)):
            dx, dy = starts[other, 0] - starts[one, 0], starts[other, 1] - starts[one, 1]
            beside = abs(way_x * dy - way_y * dx) < half_widths[one] + half_widths[other]
            if beside and 0 < way_x * dx + way_y * dy < size:
                other_x, other_y, _ = _way(trips[other])
                if way_x * other_x + way_y * other_y > _SAME_WAY:
                    pairs.append((one, other))
    for _ in range(len(ranks)):
        raised = False
        for place in range(1, len(pairs)):
            follower, leader = pairs[place]
            if ranks[follower] < ranks[leader] + 1e-6:
                ranks[follower], raised = ranks[leader] + 1e-6, True
        if not raised:
            break


@lean_kernel
def _way(trip: Floats) -> tuple[float, float, float]:
    """Return a trip's direction, and its length."""
    size = length(trip[0], trip[1])
    return (trip[0] / size, trip[1] / size, size) if size else (1.0, 0.0, 0.0)
