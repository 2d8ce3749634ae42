"""Two driven wheels on one axle: any v with any omega, and nothing sideways."""

import math

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.mpc.track import OMEGA, YAW, V
from ssqcqp_ros.vehicles.drives.drive import Aim
from ssqcqp_ros.vehicles.drives.steering import (
    LOOKAHEAD_TIME,
    REVERSING_RANGE,
    approach_speed,
    turn_rate,
)
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.world.geometry import length, wrap

# Speed falls to zero as the heading error grows to this angle.
_DRIVING_CONE = 1.0


@lean_kernel
def steer(fleet: Fleet, vehicle: int, sample: Floats, aim: Aim) -> tuple[float, float]:
    """It turns before it drives, which local descent cannot discover from rest."""
    bearing, turning = math.atan2(aim.dy, aim.dx), fleet.upper[vehicle, OMEGA]
    sign, top, reverse = 1.0, fleet.upper[vehicle, V], -fleet.lower[vehicle, V]
    if aim.to_go < REVERSING_RANGE * fleet.radii[vehicle] and reverse > 0:
        backward = aim.to_go / reverse + _turned(sample[YAW], bearing + math.pi, aim) / turning
        if backward < aim.to_go / top + _turned(sample[YAW], bearing, aim) / turning:
            sign, top, bearing = -1.0, reverse, bearing + math.pi
    error = wrap(bearing - sample[YAW])
    speed = min(aim.speed, top, approach_speed(fleet, vehicle, aim.to_go))
    speed *= max(1 - (error / _DRIVING_CONE) ** 2, 0.0)
    # The aim must stay outside the turning circle, or the vehicle would orbit it.
    reach = max(length(aim.dx, aim.dy), speed * LOOKAHEAD_TIME / 2)
    speed = min(speed, turning * reach / (2 * abs(math.sin(error)) + 1e-9))
    return sign * speed, turn_rate(fleet, vehicle, error)


@lean_kernel
def station(fleet: Fleet, vehicle: int, yaw: float) -> tuple[float, float]:
    """Under a drift it points into that, or away from it if it can reverse fast enough."""
    drift = length(fleet.motion.drift_x, fleet.motion.drift_y)
    if drift == 0:
        return 0.0, yaw
    error = wrap(math.atan2(-fleet.motion.drift_y, -fleet.motion.drift_x) - yaw)
    if abs(error) > math.pi / 2 and fleet.lower[vehicle, V] < -drift:
        return -drift, yaw + wrap(error + math.pi)
    return drift, yaw + error


@kernel
def _turned(yaw: float, bearing: float, aim: Aim) -> float:
    """Return the angle from a yaw to a bearing, and on to the aim's heading if it has one."""
    onward = 0.0 if math.isnan(aim.heading) else abs(wrap(aim.heading - bearing))
    return abs(wrap(bearing - yaw)) + onward
