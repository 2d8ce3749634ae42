"""The little that is read from the twist in an odometry message. Motion is taken from the poses."""

import cmath

import numpy as np

from ssqcqp_ros.knowledge.observations import Odometry
from ssqcqp_ros.mpc.track import LATERAL, V
from ssqcqp_ros.vehicles.fleet import ranges
from ssqcqp_ros.world.geometry.shapes import is_sound
from ssqcqp_ros.world.geometry.twist import STILL, Twist
from ssqcqp_ros.world.sections.vehicle import Traits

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


def nearest_command(twist: Twist, gains: Twist, body: Traits) -> Twist:
    """Return the command within a body's limits that comes nearest to causing a twist."""
    v, omega, lateral = np.clip(np.divide(twist, gains), *ranges(body)).tolist()
    most = abs(v) / body.turning_radius if body.turning_radius else abs(omega)
    return v, min(max(omega, -most), most), lateral


def seems_in_world_frame(odometry: Odometry, measured: Twist, slides: bool) -> bool:
    """Whether the velocity is one that its base cannot have, or its true one turned by the yaw."""
    reported, expected = complex(*odometry.velocity), complex(measured[V], measured[LATERAL])
    speed, turned = abs(reported), expected * cmath.exp(1j * odometry.pose[2])
    sideways = not slides and abs(reported.imag) > 0.5 * speed
    contrary = abs(reported - turned) < 0.1 * speed and abs(reported - expected) > speed
    return speed > 0.1 and (sideways or contrary)
