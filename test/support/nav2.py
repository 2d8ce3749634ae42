"""A robot that is wired for Nav2, and a client of its actions."""

import math
import time

import numpy as np
import pytest

from ssqcqp_ros.knowledge import observations as seen
from ssqcqp_ros.messages import nav2, topics
from ssqcqp_ros.messages.sensed import sensed
from ssqcqp_ros.nodes.runtime.ros import LATCHED, RELIABLE, has_type, make, message_class
from ssqcqp_ros.simulation.lidar import cast_from
from ssqcqp_ros.world.environment.floor import Floor
from ssqcqp_ros.world.geometry.rigid import Rigid
from ssqcqp_ros.world.geometry.shapes import Circle, compose, invert
from ssqcqp_ros.world.parsing.names import joined

from support.bases import Base, encoder

needs_interfaces = pytest.mark.skipif(
    not (has_type(topics.TF) and has_type(nav2.TO_POSE)),
    reason="tf2_msgs and nav2_msgs are missing; `make interfaces` builds them, with a C++ compiler",
)
SUCCEEDED, CANCELED, ABORTED = 4, 5, 6
MOUNT = 0.05, 0.0, math.pi / 2


class Robot(Base):
    """Its odometry starts at zero and drifts. Only tf has its pose, and its scanner's."""

    def __init__(self, graph, namespace, pose, things=()):
        def clock():
            return graph.clock.now if graph.clock else time.time()

        super().__init__(graph, namespace, pose, RELIABLE, clock, topics.TWIST)
        self.things, self.others, self.localised, self.gap = list(things), [], True, math.inf
        self._origin, self._reports = tuple(pose), 0
        self._tf = graph.publisher(joined(namespace, "tf"), topics.TF)
        self._scans = graph.publisher(joined(namespace, "scan"), topics.SCAN)
        static = graph.publisher(joined(namespace, "tf_static"), topics.TF, LATCHED)
        static.publish(tf_message("base_link", "laser", 0.0, MOUNT))
        graph.drive(self)

    def report(self):
        v, omega, lateral = self._move()
        now, self._reports = self._moved, self._reports + 1
        self._origin = compose(self._origin, (0.004 * v, -0.01 * v, 0.004 * v))
        odometry = compose(invert(self._origin), self.pose)
        self.send(seen.Odometry("r", now, odometry, (v, lateral), omega, "odom", "base_link"))
        self._tf.publish(tf_message("odom", "base_link", now, odometry))
        if self.localised and self._reports % 3 == 1:  # dated ahead, as AMCL's are
            self._tf.publish(tf_message("map", "odom", now + 1, self._origin))
        things = [*self.things, *(Circle(other.pose[:2], 0.2) for other in self.others)]
        gaps = (math.dist(thing.center, self.pose[:2]) - thing.radius - 0.2 for thing in things)
        self.gap = min([self.gap, *gaps])
        (x, y, yaw), angles = compose(self.pose, MOUNT), np.radians(np.arange(-180, 180))
        ranges = cast_from(x, y, yaw + angles, 6.0, Floor(things).capsules)
        scan = seen.LaserScan("r", now, -math.pi, math.pi / 180, 0.1, 6.0, ranges, frame="laser")
        self._scans.publish(sensed(encoder, scan).message)


def tf_message(parent, child, stamp, pose):
    return sensed(
        encoder, seen.Transforms([seen.Transform(parent, child, stamp, Rigid.of(pose))])
    ).message


def stamped(pose, frame="map"):
    return make(topics.GOAL, header=encoder.header(0, frame), pose=encoder.pose(pose))


class ActionGoal:
    """One goal of an action. `status` is None if it was refused."""

    def __init__(self, graph, action, poses, namespace="", frame="map", **fields):
        kind, poses = message_class(nav2.ACTIONS[action]), [stamped(pose, frame) for pose in poses]
        goal = kind.Goal(**fields)
        if hasattr(goal, "pose"):
            goal.pose = poses[0]
        elif hasattr(goal.poses, "goals"):
            goal.poses.goals = poses
        else:
            goal.poses = poses
        client = graph.action_client(joined(namespace, action), kind)
        self._graph, self.feedback = graph, []
        sent = client.send_goal_async(goal, lambda message: self.feedback.append(message.feedback))
        graph.wait(sent.done, still=True)
        self.handle = sent.result()
        self._result = self.handle.get_result_async() if self.handle.accepted else None

    @property
    def is_over(self):
        return self._result.done()

    def outcome(self):
        """Wait for the end, and return its status and its result."""
        self._graph.wait(self._result.done)
        return self._result.result().status, self._result.result().result
