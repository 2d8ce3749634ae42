"""Who books first in a round."""

import numpy as np

from ssqcqp_ros.guidance.brief import Brief
from ssqcqp_ros.mpc.track import V

# Two trips go the same way if the cosine between them is above this.
_SAME_WAY = 0.9


def booking_order(brief: Brief, vehicles: list[int], random: np.random.Generator) -> list[int]:
    """Short trips first, which keeps the sum of the arrival times low; but a convoy from its head.

    Some chance is mixed in, so that later rounds try other orders.
    """
    starts = brief.positions[vehicles] @ (1, 1j)
    trips = np.nan_to_num(brief.goals[vehicles, :2] @ (1, 1j) - starts)
    chances = random.uniform(0.8, 1.25, len(brief.origins))[vehicles]
    ranks = np.abs(trips) / brief.fleet.upper[vehicles, V] * chances
    # Row i is as vehicle i sees the others, looking along its trip.
    ways, girths = np.exp(1j * np.angle(trips))[:, None], brief.girths[vehicles]
    seen = (starts - starts[:, None]) / ways
    follows = (
        (seen.real > 0) & (seen.real < np.abs(trips)[:, None]) & ((ways.T / ways).real > _SAME_WAY)
    )
    follows &= np.abs(seen.imag) < girths + girths[:, None]
    for _ in vehicles:
        after = np.where(follows, ranks + 1e-6, 0.0).max(axis=1)
        if (after <= ranks).all():
            break
        ranks = np.maximum(ranks, after)
    return [vehicles[index] for index in np.argsort(ranks, kind="stable")]
