"""The order in which vehicles that need a route at the same tick are queued for one."""

import numpy as np

from ssqcqp_ros.guidance.routing_input import RoutingInput
from ssqcqp_ros.mpc.track import V

# Two trips go the same way if the cosine between them is above this.
_SAME_WAY = 0.9


def priority_order(
    routing: RoutingInput, vehicles: list[int], random: np.random.Generator
) -> list[int]:
    """Order short trips first, for a low sum of arrival times; but a convoy from its head.

    Some chance is mixed in, so that later tries have other orders. Every pair is compared.
    """
    starts = routing.positions[vehicles] @ (1, 1j)
    trips = np.nan_to_num(routing.goals[vehicles, :2] @ (1, 1j) - starts)
    chances = random.uniform(0.8, 1.25, len(routing.origins))[vehicles]
    ranks = np.abs(trips) / routing.fleet.upper[vehicles, V] * chances
    # Row i is as vehicle i sees the others, looking along its trip.
    ways, half_widths = np.exp(1j * np.angle(trips))[:, None], routing.half_widths[vehicles]
    seen = (starts - starts[:, None]) / ways
    follows = (seen.real > 0) & (seen.real < np.abs(trips)[:, None])
    follows &= (ways.T / ways).real > _SAME_WAY
    follows &= np.abs(seen.imag) < half_widths + half_widths[:, None]
    for _ in vehicles:
        after = np.where(follows, ranks + 1e-6, 0.0).max(axis=1)
        if (after <= ranks).all():
            break
        ranks = np.maximum(ranks, after)
    return [vehicles[index] for index in np.argsort(ranks, kind="stable")]
