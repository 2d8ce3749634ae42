"""The small messages that larger ones are made of, and the commands."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.messages import topics, wire
from ssqcqp_ros.messages.topics import Outgoing
from ssqcqp_ros.mpc.track import POSE
from ssqcqp_ros.planning.plan import Plan
from ssqcqp_ros.world.geometry.twist import Twist
from ssqcqp_ros.world.sections.vehicle import Vehicle

# Builds a message from its type's name and some of its fields. The others keep their defaults.
Make = Callable[..., Any]
_SIDES = 16  # of a disc's footprint, as in Nav2


class Encoder:
    """Builds messages in one frame, with rclpy's classes or with rosbags'."""

    def __init__(self, make: Make, frame: str, vehicles: Iterable[Vehicle] = ()) -> None:
        self.make, self.frame = make, frame
        self._bodies: dict[str, Vehicle] = {}
        self.know(vehicles)

    def know(self, vehicles: Iterable[Vehicle]) -> None:
        """Learn the vehicles' namespaces and frames. Any other has the defaults."""
        self._bodies |= {vehicle.name: vehicle for vehicle in vehicles}

    def body(self, name: str) -> Vehicle:
        return self._bodies.get(name) or Vehicle(name=name)

    def tf_topic(self, vehicle: str) -> str:
        return self.body(vehicle).topic("tf") if vehicle else "/tf"

    def stamp(self, seconds: float, kind: str = "Time") -> Any:
        whole, nanosec = wire.split_time(seconds)
        return self.make(f"builtin_interfaces/msg/{kind}", sec=whole, nanosec=nanosec)

    def header(self, seconds: float, frame: str | None = None) -> Any:
        stamp = self.stamp(seconds)
        return self.make("std_msgs/msg/Header", stamp=stamp, frame_id=frame or self.frame)

    def point(self, x: float, y: float, z: float = 0.0) -> Any:
        return self.make("geometry_msgs/msg/Point", x=float(x), y=float(y), z=z)

    def points(self, points: Floats) -> list[Any]:
        return [self.point(x, y) for x, y in points.tolist()]

    def vector(self, x: float = 0.0, y: float = 0.0, z: float = 0.0) -> Any:
        return self.make("geometry_msgs/msg/Vector3", x=float(x), y=float(y), z=float(z))

    def pose(self, pose: Sequence[float], z: float = 0.0) -> Any:
        half = pose[2] / 2 if len(pose) > 2 else 0.0
        turn = self.make(
            "geometry_msgs/msg/Quaternion", x=0.0, y=0.0, z=math.sin(half), w=math.cos(half)
        )
        position = self.point(pose[0], pose[1], z)
        return self.make("geometry_msgs/msg/Pose", position=position, orientation=turn)

    def twist(self, v: float, omega: float, lateral: float) -> Any:
        return self.make(topics.TWIST, linear=self.vector(v, lateral), angular=self.vector(z=omega))

    def command(self, vehicle: str, twist: Twist, now: float, stamped: bool) -> Outgoing:
        topic, plain = self.body(vehicle).topic("cmd_vel"), self.twist(*twist)
        if not stamped:
            return Outgoing(topic, topics.TWIST, plain)
        header = self.header(now, self.body(vehicle).own_frame)
        message = self.make(topics.TWIST_STAMPED, header=header, twist=plain)
        return Outgoing(topic, topics.TWIST_STAMPED, message)

    def footprint(self, body: Vehicle, frame: str, now: float) -> Any:
        """Return a body's outline in its own frame. A disc is the polygon that holds it."""
        angles = (side * math.tau / _SIDES for side in range(_SIDES))
        outer = body.radius / math.cos(math.pi / _SIDES)
        corners = body.footprint or [(outer * math.cos(a), outer * math.sin(a)) for a in angles]
        points = [self.make("geometry_msgs/msg/Point32", x=x, y=y, z=0.0) for x, y in corners]
        polygon = self.make("geometry_msgs/msg/Polygon", points=points)
        return self.make(topics.POLYGON, header=self.header(now, frame), polygon=polygon)

    def commitment(self, data: bytes) -> Outgoing:
        message = self.make(topics.BYTES, data=np.frombuffer(data, np.uint8))
        return Outgoing(topics.COMMITMENTS, topics.BYTES, message)

    def plan(self, plan: Plan, index: int) -> Outgoing:
        """Return a vehicle's plan, each pose stamped with when it is to be reached."""
        scenario = plan.situation.scenario
        begins = plan.situation.time + scenario.planner.command_delay
        period = scenario.planner.period
        poses = [
            self.make(topics.GOAL, header=self.header(begins + step * period), pose=self.pose(pose))
            for step, pose in enumerate(plan.tracks[index, :, POSE].tolist())
        ]
        path = self.make(topics.PATH, header=self.header(begins), poses=poses)
        return Outgoing(scenario.vehicles[index].topic("plan"), topics.PATH, path)
