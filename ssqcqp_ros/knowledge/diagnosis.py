"""What the findings about one vehicle's motion mean for driving it."""

from ssqcqp_ros.knowledge.odometry.actuator_model import TRUE_GAINS, Finding, creep
from ssqcqp_ros.knowledge.odometry.stamps import is_stale
from ssqcqp_ros.knowledge.odometry.state_estimator import StateEstimator
from ssqcqp_ros.knowledge.situation import Condition
from ssqcqp_ros.knowledge.tf.tree import shown
from ssqcqp_ros.knowledge.tf.vehicle_frames import VehicleFrames

# A vehicle with a localiser holds after this many metres without a correction. Wheels that slip by
# a few percent have then used up a usual margin.
LONGEST_UNCORRECTED = 2.0
# After this many seconds without an answer, others are routed round a vehicle. At the second
# interval it is routed again itself, since the way that it keeps trying may have closed.
_IMMOBILE, _REROUTING = 3.0, 30.0
_NEWS = 5.0  # seconds for which a status tells of a reset
_NOTABLE_GAIN = 0.1
_PROBING = "its odometry's stamps are off, so it creeps to learn whether the data is late"
_SOUND = Condition()


def condition(vehicle: StateEstimator, now: float) -> Condition:
    actuator, probe = vehicle.actuator, vehicle.probe
    sound = not probe and actuator.finding is Finding.SOUND
    if sound and actuator.gains == TRUE_GAINS and not vehicle.map_to_odom.jump:
        return _SOUND
    shares = [min(gain, 1.0) for gain in actuator.gains]
    if sound:
        return Condition(shares, remark=_remark(vehicle, now))
    caps = (creep(vehicle.body) * shares).tolist()
    if probe:
        finding = Finding.SILENT.value if probe.unanswered else _PROBING
        return Condition(shares, caps, finding)
    immobile = actuator.is_silent and (now - actuator.since) % _REROUTING > _IMMOBILE
    return Condition(shares, caps, actuator.finding.value, immobile)


def _remark(vehicle: StateEstimator, now: float) -> str:
    jump, (v_gain, omega_gain, lateral_gain) = vehicle.map_to_odom.jump, vehicle.actuator.gains
    if jump and now - jump.time < _NEWS:
        return "its odometry was reset to zero, and is carried on from where it was"
    if max(abs(v_gain - 1), abs(omega_gain - 1)) > _NOTABLE_GAIN:
        return (
            f"its base drives {v_gain:.2f} and turns {omega_gain:.2f} times as fast as it is told, "
            "which is allowed for"
        )
    if abs(lateral_gain - 1) > _NOTABLE_GAIN:
        return (
            f"its base slides {lateral_gain:.2f} times as fast as it is told, which is allowed for"
        )
    return ""


def is_unheard(vehicle: StateEstimator, now: float, ahead: float) -> bool:
    """Whether there will be no fresh odometry `ahead` seconds from now, if no news comes."""
    if vehicle.heard is None or vehicle.is_late:
        return True
    return is_stale(now - vehicle.heard, vehicle.settings.odom_timeout, ahead)


def hold(vehicle: StateEstimator, placement: VehicleFrames, now: float, ahead: float) -> str | None:
    """Say why a vehicle's pose will not be good enough to drive by, `ahead` seconds from now."""
    body, map_to_odom, probe = vehicle.body, vehicle.map_to_odom, vehicle.probe
    timeout = vehicle.settings.odom_timeout
    if vehicle.heard is None and body.base_frame:
        return f"waiting for odometry in tf: a transform that moves {shown(body.base_frame)}"
    if vehicle.heard is None:
        return f"waiting for odometry on {body.topic('odom')}"
    if is_stale(now - vehicle.heard, timeout, ahead):
        source = f", {edge}," if (edge := placement.odometry_edge()) else ""
        return f"its odometry{source} is stale: none for over {timeout:g} s"
    if vehicle.is_late:
        return f"its odometry comes over {timeout:g} s late; check its link"
    if reason := placement.hold(now + ahead):
        return reason
    if not vehicle.seen:
        link = f"{shown(placement.world)} -> {shown(placement.odom_frame)}"
        other = f", or the transform {link}" if placement.odom_frame else ""
        return f"waiting for the localiser's first pose on {body.topic('pose')}{other}"
    if vehicle.awaits_pairing:
        return "waiting for odometry to pair with the localiser's pose"
    if map_to_odom.jump and map_to_odom.is_lost:
        return (
            f"its odometry jumped by {map_to_odom.jump.metres:.2f} m and {map_to_odom.jump.radians:.2f} rad; "
            f"waiting for its true pose on {body.topic('pose')}"
        )
    if body.localiser and map_to_odom.uncorrected > LONGEST_UNCORRECTED:
        return (
            f"it has driven over {LONGEST_UNCORRECTED:g} m since the localiser's last pose; "
            f"waiting for one on {body.topic('pose')}"
        )
    if vehicle.actuator.finding is Finding.CONTRARY:
        return Finding.CONTRARY.value
    if probe and probe.resting:
        cause = "its base does not answer" if probe.unanswered else "its odometry's stamps are off"
        return f"{cause}; waiting to learn whether the odometry is late"
    return None
