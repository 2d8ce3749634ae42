"""One file for each shape of body, behind the protocol `Body`."""

from ssqcqp_ros.vehicles.bodies import disc, polygon
from ssqcqp_ros.vehicles.bodies.body import Body
from ssqcqp_ros.world.vehicle import Traits

BODIES: list[Body] = [disc, polygon]


def kind_of(traits: Traits) -> int:
    """Return the place in `BODIES` of the shape that a vehicle's keys describe."""
    return max(kind for kind, body in enumerate(BODIES) if body.describes(traits))


def body_of(traits: Traits) -> Body:
    return BODIES[kind_of(traits)]
