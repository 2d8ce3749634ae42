"""Bytes that are packed by hand, against those of rosbags."""

import math
import struct

import pytest

from ssqcqp_ros.bags import store
from ssqcqp_ros.knowledge import observations as seen
from ssqcqp_ros.messages import decode, topics, wire
from ssqcqp_ros.messages.encode import Encoder
from ssqcqp_ros.messages.sensed import sensed
from ssqcqp_ros.world.geometry.rigid import Rigid
from ssqcqp_ros.world.sections.vehicle import Vehicle

ENCODER = Encoder(store.make, "map")
# Frames of every length, so that each field meets every amount of padding.
FRAMES = [("o" * one, "é" + "b" * other) for one in range(1, 9) for other in range(8)]


def serialized(outgoing, little_endian=True):
    types = store.standard_types()
    return bytes(types.serialize_cdr(outgoing.message, outgoing.type, little_endian=little_endian))


def odometry(frames=("odom", "base")):
    return seen.Odometry("r", 12.75, (1.0, -2.0, 0.5), (0.3, -0.1), 0.7, *frames)


def test_odometry_is_written_and_read_as_rosbags_does():
    for reading in map(odometry, FRAMES):
        outgoing = sensed(ENCODER, reading)
        assert wire.odometry(reading) == serialized(outgoing)
        for little_endian in (True, False):
            read = wire.read_odometry("r", serialized(outgoing, little_endian))
            assert read == decode.odometry("r", outgoing.message)


@pytest.mark.parametrize("frames", [[], FRAMES])
def test_transforms_are_written_and_read_as_rosbags_does(frames):
    value = Rigid(1.0, 2.0, 3.0, 0.1, 0.2, 0.3, 0.4)
    tree = seen.Transforms([seen.Transform(*pair, 3.5, value) for pair in frames], False, "r")
    outgoing = sensed(ENCODER, tree)
    assert wire.transforms(tree) == serialized(outgoing)
    for little_endian in (True, False):
        read = wire.read_transforms("r", False, serialized(outgoing, little_endian))
        assert (read.transforms, read.static, read.vehicle) == (tree.transforms, False, "r")


@pytest.mark.parametrize("stamped", [False, True])
def test_a_twist_is_written_and_read_as_rosbags_does(stamped):
    for _, frame in FRAMES[:8]:
        encoder = Encoder(store.make, "map", [Vehicle(name="r", base_frame=frame)])
        outgoing = encoder.command("r", (0.1, 0.2, 0.3), 7.25, stamped)
        assert wire.twist((0.1, 0.2, 0.3), (7.25, frame) if stamped else None) == serialized(
            outgoing
        )
        for little_endian in (True, False):
            assert wire.read_twist(serialized(outgoing, little_endian), stamped) == (0.1, 0.2, 0.3)


def test_odometry_with_a_zero_quaternion_has_no_yaw():
    message = store.make(topics.ODOMETRY)
    assert math.isnan(wire.read_odometry("r", store.serialize(topics.ODOMETRY, message)).pose[2])


def test_a_message_that_is_cut_short_is_refused():
    data = wire.odometry(odometry())
    for size in range(2, len(data), 7):
        with pytest.raises(struct.error):
            wire.read_odometry("r", data[:size])
