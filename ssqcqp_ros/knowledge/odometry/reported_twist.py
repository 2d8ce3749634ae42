"""The little that is read from the twist in an odometry message. Motion is taken from the poses."""

import cmath

from ssqcqp_ros.knowledge.observations import Odometry
from ssqcqp_ros.mpc.track import LATERAL, V
from ssqcqp_ros.world.geometry.shapes import is_sound
from ssqcqp_ros.world.geometry.twist import STILL, Twist

_FASTEST = 3.0  # times its top speed: a vehicle that reports more has a wrong scale


def rolls(odometry: Odometry) -> bool:
    """Whether the twist says that the vehicle moves. That it does not is never taken on trust."""
    return abs(complex(*odometry.velocity)) > 0.05 or abs(odometry.yaw_rate) > 0.1


def twist_of(odometry: Odometry, slides: bool, top_speed: float) -> Twist:
    """Return the twist that is reported, or rest if that is slight or cannot be right."""
    (v, lateral), omega = map(float, odometry.velocity), float(odometry.yaw_rate)
    credible = is_sound((v, omega, lateral)) and (slides or abs(lateral) <= 0.1 * abs(v))
    credible = credible and abs(v) <= _FASTEST * top_speed
    return (v, omega, lateral * slides) if credible and rolls(odometry) else STILL


def seems_in_world_frame(odometry: Odometry, measured: Twist, slides: bool) -> bool:
    """Whether the velocity is one that its base cannot have, or its true one turned by the yaw."""
    reported, expected = complex(*odometry.velocity), complex(measured[V], measured[LATERAL])
    speed, turned = abs(reported), expected * cmath.exp(1j * odometry.pose[2])
    sideways = not slides and abs(reported.imag) > 0.5 * speed
    contrary = abs(reported - turned) < 0.1 * speed and abs(reported - expected) > speed
    return speed > 0.1 and (sideways or contrary)
