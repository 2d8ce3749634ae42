"""Rigid motions in three dimensions, as tf has them.

They are plain tuples because a fleet's tf brings thousands a second, and each would otherwise
need a SciPy object of its own.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.world.geometry.shapes import Pose, is_sound


class Rigid(NamedTuple):
    """A frame in its parent: a position, and a unit quaternion."""

    x: float = 0.0
    y: float = 0.0
    z: float = 0.0
    qx: float = 0.0
    qy: float = 0.0
    qz: float = 0.0
    qw: float = 1.0

    @classmethod
    def of(cls, pose: Pose, z: float = 0.0, upside_down: bool = False) -> "Rigid":
        cos, sin = math.cos(pose[2] / 2), math.sin(pose[2] / 2)
        return cls(pose[0], pose[1], z, *((cos, sin, 0, 0) if upside_down else (0, 0, sin, cos)))

    def normalised(self) -> "Rigid | None":
        """Return it with a quaternion of length one; None if it has none, or is not finite."""
        x, y, z, qx, qy, qz, qw = self
        size = math.hypot(qx, qy, qz, qw)
        if not (size > 1e-6 and is_sound((math.hypot(x, y, z, size),))):
            return None
        return Rigid(x, y, z, qx / size, qy / size, qz / size, qw / size)

    def __matmul__(self, inner: "Rigid") -> "Rigid":
        """Return a frame, given in this one, in this one's parent."""
        x, y, z, a, b, c, w = self
        px, py, pz, qa, qb, qc, qw = inner
        tx, ty, tz = 2 * (b * pz - c * py), 2 * (c * px - a * pz), 2 * (a * py - b * px)
        return Rigid(
            x + px + w * tx + b * tz - c * ty,
            y + py + w * ty + c * tx - a * tz,
            z + pz + w * tz + a * ty - b * tx,
            w * qa + a * qw + b * qc - c * qb,
            w * qb + b * qw + c * qa - a * qc,
            w * qc + c * qw + a * qb - b * qa,
            w * qw - a * qa - b * qb - c * qc,
        )

    def inverse(self) -> "Rigid":
        x, y, z, a, b, c, w = self
        return Rigid(0, 0, 0, -a, -b, -c, w) @ Rigid(-x, -y, -z)

    def towards(self, other: "Rigid", share: float) -> "Rigid":
        """Interpolate. Between the close samples of tf, a straight line serves for the turn too."""
        sign = math.copysign(1.0, sum(p * q for p, q in zip(self[3:], other[3:], strict=True)))
        ends = (*other[:3], *(sign * q for q in other[3:]))
        blend = Rigid(*(p + share * (q - p) for p, q in zip(self, ends, strict=True)))
        return blend.normalised() or self

    @property
    def planar(self) -> Pose:
        """Its place on the floor, and the bearing of its x axis."""
        x, y, _, a, b, c, w = self
        return x, y, math.atan2(2 * (w * c + a * b), w * w + a * a - b * b - c * c)

    @property
    def uprightness(self) -> float:
        """The cosine of its tilt: 1 when it is level, and -1 when it is upside down."""
        return 1 - 2 * (self.qx**2 + self.qy**2)

    def rotation(self) -> Floats:
        return np.ascontiguousarray(Rotation.from_quat(self[3:]).as_matrix())


IDENTITY = Rigid()
