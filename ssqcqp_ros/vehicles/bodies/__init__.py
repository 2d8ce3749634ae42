"""One file for each shape of body, behind the protocol `Body`."""

import numpy as np

from ssqcqp_ros.vehicles.bodies import disc, polygon
from ssqcqp_ros.vehicles.bodies.body import Body
from ssqcqp_ros.world.sections.vehicle import Traits

# Each can measure against those before it. So of two vehicles, the later shape measures the pair.
BODIES: list[Body] = [disc, polygon]
ROUND = np.array([body.ROUND for body in BODIES])


def kind_of(traits: Traits) -> int:
    """Return the place in `BODIES` of the shape that a vehicle's keys describe."""
    return max(kind for kind, body in enumerate(BODIES) if body.describes(traits))


def body_of(traits: Traits) -> Body:
    return BODIES[kind_of(traits)]
