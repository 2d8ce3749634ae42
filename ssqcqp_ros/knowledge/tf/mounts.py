"""Where a sensor sits on its vehicle: as the file states, or as tf has it."""

import math
from typing import NamedTuple

from ssqcqp_ros.knowledge.tf.tree import TransformError, shown
from ssqcqp_ros.knowledge.tf.vehicle_frames import VehicleFrames
from ssqcqp_ros.world.geometry.rigid import Rigid
from ssqcqp_ros.world.geometry.shapes import ORIGIN
from ssqcqp_ros.world.parsing.names import plain_frame
from ssqcqp_ros.world.sections.sensor import Sensor

# Two mounts disagree if they differ by more metres, or radians, than this.
_APART, _TURNED = 0.02, 0.03
# A scanner that is tilted by more than about 5 degrees meets the floor within a few metres.
_LEVEL = math.cos(0.09)


class Mount(NamedTuple):
    """A message's frame, in the vehicle's."""

    frame: Rigid
    height: float  # of the sensor; NaN if nothing says
    on_body: bool = True  # false for points that were given in a frame of the floor

    @classmethod
    def stated(cls, sensor: Sensor, height: float = math.nan) -> "Mount":
        height = height if sensor.height is None else sensor.height
        z = 0.0 if math.isnan(height) else height
        return cls(Rigid.of(sensor.pose or ORIGIN, z, sensor.upside_down), height)

    @property
    def is_level(self) -> bool:
        return abs(self.frame.uprightness) > _LEVEL


def find_mount(
    vehicle: VehicleFrames, sensor: Sensor, frame: str, stamp: float, now: float
) -> Mount:
    """Return the mount for a message. Raises `TransformError` if it cannot be done without."""
    mount = _on_base(vehicle, sensor, frame, stamp, now)
    if vehicle.vehicle.body.heights_from == "base":
        return mount
    try:
        rise = vehicle.tree.path(vehicle.odom_frame, vehicle.base_frame).at(None).z
    except TransformError:
        return mount
    raised = mount.frame._replace(z=mount.frame.z + rise)
    return mount._replace(frame=raised, height=mount.height + rise)


def _on_base(vehicle: VehicleFrames, sensor: Sensor, frame: str, stamp: float, now: float) -> Mount:
    frame, base, topic = plain_frame(frame), vehicle.base_frame, sensor.topic
    if not (frame and base) or frame == base:
        return Mount.stated(sensor)
    try:
        path = vehicle.tree.path(base, frame)
    except TransformError:
        if vehicle.depends and not sensor.states_mount:
            raise
        if not sensor.states_mount:
            vehicle.vehicle.warn(
                f"{topic} is in the frame {shown(frame)}, but is taken to be in {shown(base)}; "
                "publish the transform between them, or give the sensor a pose"
            )
        return Mount.stated(sensor)
    if not sensor.states_mount:
        found = path.require_fresh(now, vehicle.vehicle.settings.tf_timeout).at(stamp or None)
        height = found.z if sensor.height is None else sensor.height
        on_body = frame not in (vehicle.odom_frame, vehicle.world)
        return Mount(found._replace(z=height) if on_body else found, height, on_body)
    found = path.at(None)
    mount = Mount.stated(sensor, found.z)
    x, y, _, *_, cosine = mount.frame.inverse() @ found
    if math.hypot(x, y) > _APART or abs(cosine) < math.cos(_TURNED / 2):
        vehicle.vehicle.warn(
            f"the pose of {topic} and the transform {shown(base)} -> {shown(frame)} disagree; "
            "the pose is used"
        )
    return mount
