"""The little that is read from the twist in an odometry message. Motion is taken from the poses."""

import cmath

from ssqcqp_ros.knowledge.observations import Odometry
from ssqcqp_ros.mpc.track import LATERAL, V
from ssqcqp_ros.world.geometry.twist import Twist


def rolls(odometry: Odometry) -> bool:
    """Whether the twist says that the vehicle moves. That it does not is never taken on trust."""
    return abs(complex(*odometry.velocity)) > 0.05 or abs(odometry.yaw_rate) > 0.1


def seems_in_world_frame(odometry: Odometry, commanded: Twist, slides: bool) -> bool:
    """Whether the velocity is one that its base cannot have, or the command turned by the yaw."""
    reported, expected = complex(*odometry.velocity), complex(commanded[V], commanded[LATERAL])
    speed, turned = abs(reported), expected * cmath.exp(1j * odometry.pose[2])
    sideways = not slides and abs(reported.imag) > 0.5 * speed
    contrary = abs(reported - turned) < 0.1 * speed and abs(reported - expected) > speed
    return speed > 0.1 and (sideways or contrary)
