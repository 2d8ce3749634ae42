"""Bases that publish as Nav2 robots do: odometry and tf at 30 Hz, and maybe a depth camera.

`nodes.py` runs this in a process of its own. It reuses its messages, to leave the planner a core.
"""

import array
import math
import os
import sys
import time
from pathlib import Path

import numpy as np
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from std_srvs.srv import Trigger

from ssqcqp_ros import load_scenario
from ssqcqp_ros.knowledge import observations as seen
from ssqcqp_ros.messages import decode, topics
from ssqcqp_ros.messages.encode import Encoder
from ssqcqp_ros.messages.sensed import sensed
from ssqcqp_ros.nodes.runtime.ros import LATCHED, RELIABLE, make, message_class, ros_context
from ssqcqp_ros.world.geometry.rigid import Rigid
from ssqcqp_ros.world.geometry.twist import STILL

RATE, LOCALISER_EVERY, CAMERA_EVERY = 30, 3, 2
POINT_STEP = 32  # bytes, as from a colour depth camera
LARGE_MESSAGES = Path(__file__).parent.parent / "config/large_messages.xml"
encoder = Encoder(make, "map")


def edge(parent, child, value):
    return sensed(encoder, seen.Transforms([seen.Transform(parent, child, 0.0, value)])).message


def depth_image():
    """Return 640 by 480 points of a floor and a wall 5 m off, for a level camera at 40 cm."""
    left, up = np.meshgrid(np.linspace(-0.9, 0.9, 640), np.linspace(-0.5, 0.5, 480))
    ahead = np.minimum(5.0, -0.4 / np.minimum(up, -1e-6)).ravel()
    points = np.zeros((len(ahead), POINT_STEP // 4), np.float32)
    points[:, :3] = np.column_stack([ahead, ahead * left.ravel(), ahead * up.ravel()])
    message = sensed(encoder, seen.PointCloud("r0", 0.0, points[:1, :3], "p", "camera")).message
    message.height, message.width, message.point_step = 480, 640, POINT_STEP
    message.row_step, message.data = 640 * POINT_STEP, array.array("B", points.tobytes())
    return message


class Robot:
    """With a `base_frame` it has a tree of its own and no odometry topic."""

    def __init__(self, node, body, reliable):
        own = body.base_frame is not None
        odom, base = ("odom", body.base_frame) if own else (body.topic("odom"), body.own_frame)

        def sender(topic, kind, profile=RELIABLE):
            return node.create_publisher(message_class(kind), topic, profile)

        self.pose, self.twist = [0.0, 0.0, 0.0], STILL
        self._commands = node.create_subscription(
            message_class(topics.TWIST), body.topic("cmd_vel"), lambda _: None, 1
        )
        self._tf = sender(body.topic("tf") if own else "/tf", topics.TF)
        self._moving, self._fix = edge(odom, base, Rigid()), edge("map", odom, Rigid.of(body.start))
        self._odometry = sensed(
            encoder, seen.Odometry("r", 0, (0, 0, 0), frame=odom, child_frame=base)
        ).message
        self._odom = None if own else sender(body.topic("odom"), topics.ODOMETRY)
        self._camera = None
        if body.sensors:
            sender("/tf_static", topics.TF, LATCHED).publish(edge(base, "camera", Rigid(z=0.4)))
            profile = RELIABLE if reliable else qos_profile_sensor_data
            self._camera, self._image = (
                sender(body.topic("points"), topics.CLOUD, profile),
                depth_image(),
            )

    def step(self, count, stamp, seconds):
        (x, y, yaw), (v, omega, lateral) = self.pose, self.twist
        heading = yaw + omega * seconds / 2
        x += (v * math.cos(heading) - lateral * math.sin(heading)) * seconds
        y += (v * math.sin(heading) + lateral * math.cos(heading)) * seconds
        self.pose = x, y, yaw + omega * seconds
        if taken := self._commands.handle.take_message(self._commands.msg_type, False):
            self.twist = decode.twist(taken[0])
        moving, pose = self._moving.transforms[0], self._odometry.pose.pose
        for place in (moving.transform.translation, pose.position):
            place.x, place.y = x, y
        for turn in (moving.transform.rotation, pose.orientation):
            turn.z, turn.w = math.sin(self.pose[2] / 2), math.cos(self.pose[2] / 2)
        moving.header.stamp = self._odometry.header.stamp = stamp
        self._tf.publish(self._moving)
        if self._odom:
            self._odom.publish(self._odometry)
        if count % LOCALISER_EVERY == 0:
            self._fix.transforms[0].header.stamp = stamp
            self._tf.publish(self._fix)
        if self._camera and count % CAMERA_EVERY == 0:
            self._image.header.stamp = stamp
            self._camera.publish(self._image)


def main(scenario, delivery):
    if delivery.endswith("large segment"):
        os.environ["FASTDDS_DEFAULT_PROFILES_FILE"] = str(LARGE_MESSAGES)
    with ros_context([]):
        node = Node("robots")
        # The probe begins to count once it has found this, as it does with the simulator.
        node.create_service(Trigger, "simulator/start", lambda _, response: response)
        robots = [
            Robot(node, body, delivery.startswith("reliable"))
            for body in load_scenario(scenario).vehicles
        ]
        due = last = time.time()
        for count in range(sys.maxsize):
            now = time.time()
            for robot in robots:
                robot.step(count, encoder.stamp(now), now - last)
            due, last = max(due + 1 / RATE, now), now
            time.sleep(max(due - time.time(), 0))


if __name__ == "__main__":
    main(*sys.argv[1:])
