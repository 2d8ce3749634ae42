"""What the state estimate means for driving: whether a vehicle holds, creeps or drives on."""

import numpy as np

from ssqcqp_ros.knowledge.odometry.actuator_model import TRUE_GAINS, creep
from ssqcqp_ros.knowledge.odometry.gain_trial import NO_TRIAL
from ssqcqp_ros.knowledge.odometry.stamps import is_stale
from ssqcqp_ros.knowledge.odometry.state_estimator import StateEstimator
from ssqcqp_ros.knowledge.situation import SOUND, Condition
from ssqcqp_ros.knowledge.tf.tree import shown
from ssqcqp_ros.knowledge.tf.vehicle_frames import VehicleFrames
from ssqcqp_ros.mpc.track import AXES, OMEGA, V
from ssqcqp_ros.reasons import Cause, Reason
from ssqcqp_ros.vehicles.fleet import ranges
from ssqcqp_ros.world.geometry.twist import Twist, per_axis

# A vehicle with a localiser holds after this many metres without a correction. Wheels that slip by
# a few percent have then used up a usual margin.
LONGEST_UNCORRECTED = 2.0
# After this many seconds without an answer, others are routed round a vehicle. At the second
# interval it is routed again itself, since the way that it keeps trying may have closed.
_IMMOBILE, _REROUTING = 3.0, 30.0
_NEWS = 5.0  # seconds for which a status tells of a reset
_NOTABLE_GAIN, _NOTABLE_LATENESS = 0.1, 0.05  # the latter in seconds
_MOST_BEHIND = per_axis((0.1, 0.3))  # metres and radians
_WEAK_OR_SLOWED = "check its wheels, or if a safety monitor slows it, set learn_gains to false"


def condition(vehicle: StateEstimator, now: float) -> Condition:
    """Return the limits that a base's answers to its commands call for."""
    actuator, probe = vehicle.actuator, vehicle.probe
    sound, trial = not probe and actuator.fault is None, actuator.trial_shares
    slowly = actuator.trial_shares[OMEGA] < 1 and _could_miss_a_turn(vehicle)
    if sound and actuator.found_gains == TRUE_GAINS and not vehicle.map_to_odom.jump:
        return SOUND if trial == NO_TRIAL else Condition(speed_shares=trial, turns_slowly=slowly)
    shares = [min(gain, 1.0) for gain in (*actuator.gains, actuator.curvature_gain)]
    caps = (creep(vehicle.body) * shares[:AXES]).tolist()
    if probe:
        return Condition(shares, caps, Cause.BASE_SILENT() if probe.unanswered else Cause.PROBING())
    if actuator.fault is None:
        trial = trial if vehicle.body.learn_gains else _while_slowed(vehicle)
        return Condition(
            shares, remark=_remark(vehicle, now), speed_shares=trial, turns_slowly=slowly
        )
    immobile = actuator.is_silent and (now - actuator.since) % _REROUTING > _IMMOBILE
    return Condition(shares, caps, actuator.fault(), immobile)


def _could_miss_a_turn(vehicle: StateEstimator) -> bool:
    """Whether a turn that goes wrong at full speed is likely, or could not be put right.

    A late base shows it too late to stop, and a car cannot turn tighter by slowing down.
    """
    off = abs(vehicle.actuator.found_gains[V] - 1) > _NOTABLE_GAIN
    return off or _lateness(vehicle) > _NOTABLE_LATENESS or bool(vehicle.body.turning_radius)


def _lateness(vehicle: StateEstimator) -> float:
    return vehicle.settings.command_delay + vehicle.actuator.delay + vehicle.actuator.lag


def _while_slowed(vehicle: StateEstimator) -> Twist:
    """Return the shares of its speeds at which a base may be slowed, or let go, at any moment.

    It is predicted as if it were let go, and falls behind that for as long as it takes to answer.
    """
    actuator = vehicle.actuator
    behind = (1 - np.array(actuator.found_gains)) * ranges(vehicle.body)[1] * _lateness(vehicle)
    shares = _MOST_BEHIND / np.maximum(behind, _MOST_BEHIND)
    v, omega, lateral = np.minimum(shares, actuator.trial_shares).tolist()
    return v, omega, lateral


def _remark(vehicle: StateEstimator, now: float) -> Reason | None:
    jump = vehicle.map_to_odom.jump
    v_gain, omega_gain, lateral_gain = vehicle.actuator.found_gains
    if jump and now - jump.time < _NEWS:
        return Cause.ODOMETRY_RESET()
    if not vehicle.body.learn_gains:
        return Cause.BASE_SLOWED(v_gain) if v_gain < 1 - _NOTABLE_GAIN else None
    if max(abs(v_gain - 1), abs(omega_gain - 1)) > _NOTABLE_GAIN:
        advice = _WEAK_OR_SLOWED if v_gain < 1 - _NOTABLE_GAIN else ""
        return Reason(Cause.BASE_GAINS, (v_gain, omega_gain), advice)
    return Cause.SIDEWAYS_GAIN(lateral_gain) if abs(lateral_gain - 1) > _NOTABLE_GAIN else None


def is_unheard(vehicle: StateEstimator, now: float, ahead: float) -> bool:
    """Whether there will be no fresh odometry `ahead` seconds from now, if no news comes."""
    if vehicle.heard is None or vehicle.is_late:
        return True
    return is_stale(now - vehicle.heard, vehicle.settings.odom_timeout, ahead)


def hold(frames: VehicleFrames, now: float, ahead: float) -> Reason | None:
    """Say why a vehicle's pose will not be good enough to drive by, `ahead` seconds from now."""
    vehicle, body = frames.vehicle, frames.vehicle.body
    timeout = frames.vehicle.settings.odom_timeout
    if vehicle.heard is None and body.base_frame:
        return Cause.NO_TF_ODOMETRY(shown(body.base_frame))
    if vehicle.heard is None:
        return Cause.NO_ODOMETRY(body.topic("odom"))
    if is_stale(now - vehicle.heard, timeout, ahead):
        if edge := frames.odometry_edge():
            return Cause.TF_ODOMETRY_STALE(str(edge), timeout)
        return Cause.ODOMETRY_STALE(timeout)
    if vehicle.is_late:
        return Cause.ODOMETRY_LATE(timeout)
    if error := frames.missing_transform(now + ahead):
        return Cause.NO_TRANSFORM(str(error))
    if not vehicle.seen and frames.odom_frame:
        link = shown(frames.world), shown(frames.odom_frame)
        return Cause.NO_POSE_OR_TF(body.topic("pose"), *link)
    if not vehicle.seen:
        return Cause.NO_POSE(body.topic("pose"))
    if vehicle.awaits_pairing:
        return Cause.POSE_UNPAIRED()
    if (jump := vehicle.map_to_odom.jump) and vehicle.map_to_odom.is_lost:
        return Cause.ODOMETRY_JUMPED(jump.metres, jump.radians, body.topic("pose"))
    if body.localiser and vehicle.map_to_odom.uncorrected > LONGEST_UNCORRECTED:
        return Cause.POSE_OVERDUE(LONGEST_UNCORRECTED, body.topic("pose"))
    if vehicle.actuator.fault and vehicle.actuator.is_contrary:
        return vehicle.actuator.fault()
    if vehicle.probe and vehicle.probe.resting:
        return Cause.SILENT_OR_LATE() if vehicle.probe.unanswered else Cause.AWAITING_PROBE()
    return None
