import math

import numpy as np
import pytest

from ssqcqp_ros.bags.store import make
from ssqcqp_ros.knowledge import observations as seen
from ssqcqp_ros.knowledge.obstacles.markers import MarkerTracker
from ssqcqp_ros.messages import decode, topics
from ssqcqp_ros.messages.encode import Encoder
from ssqcqp_ros.messages.marker_codes import Action, Kind
from ssqcqp_ros.messages.markers import GREY, marker
from ssqcqp_ros.messages.sensed import sensed
from ssqcqp_ros.world.environment.occupancy import OccupancyMap
from ssqcqp_ros.world.geometry.shapes import Circle

encoder = Encoder(make, "map")
L_SHAPE = np.array([[0, 0], [2, 0], [2, 1], [1, 1], [1, 2], [0, 2], [0, 0]], float)


def change(kind, scale=(1, 1, 1), key=("a", 1), **fields):
    message = make(topics.MARKERS, markers=[marker(encoder, key, kind, scale, GREY, **fields)])
    return decode.obstacles(message).changes[0]


def corners(sighting):
    return set(map(tuple, np.round(sighting.shape.corners, 9).tolist()))


def test_markers_keep_their_true_shape():
    assert change(Kind.CYLINDER, (1, 0.4, 3), pose=(1, 2)).shape == Circle((1, 2), 0.5)
    assert change(Kind.SPHERE, (0.6, 0.6, 0.6)).shape == Circle((0, 0), 0.3)
    cube = change(Kind.CUBE, (2, 1, 1), pose=(1, 0, math.pi / 2))
    assert corners(cube) == {(0.5, -1), (1.5, -1), (1.5, 1), (0.5, 1)}
    strip = change(Kind.LINE_STRIP, points=encoder.points(L_SHAPE), pose=(1, 0, math.pi))
    assert corners(strip) == {(1 - x, -y) for x, y in L_SHAPE.tolist()}


@pytest.mark.parametrize(
    ("kind", "fields", "words"),
    [
        (Kind.MESH_RESOURCE, {}, "MESH_RESOURCE, cannot be read; use CYLINDER"),
        (Kind.POINTS, {"points": encoder.points(L_SHAPE + math.nan)}, "not finite"),
        (Kind.LINE_LIST, {"points": encoder.points(L_SHAPE)}, "no multiple of 2"),
        (Kind.CUBE, {"pose": (math.nan, 0)}, "not finite"),
        (Kind.SPHERE, {"scale": (0, 0, 0)}, "scale is zero"),
        (Kind.LINE_STRIP, {"points": encoder.points(L_SHAPE[:-1])}, "end where it begins"),
        (Kind.LINE_STRIP, {}, "corners"),
    ],
)
def test_a_marker_that_cannot_be_used_says_why(kind, fields, words):
    assert words in change(kind, **fields).reason


def test_markers_are_keyed_deleted_and_expire_as_in_rviz():
    tracker = MarkerTracker()
    for place, key in enumerate([("a", 1), ("a", 2), ("b", 1), ("c", 1), ("a", 1)]):
        lifetime = encoder.stamp(2 * (key[0] == "c"), "Duration")
        tracker.on_sighting(change(Kind.SPHERE, key=key, pose=(place, 0), lifetime=lifetime), 0.0)

    def places(now):
        return sorted(shape.center[0] for shape in tracker.snapshot(now, now)[0])

    assert (places(1.9), places(2.1)) == ([1, 2, 3, 4], [1, 2, 4])
    steps = [
        (Action.DELETE, ("a", 2), [2, 4]),
        (Action.DELETE_ALL, ("b", 0), [4]),
        (Action.DELETE_ALL, ("", 0), []),
    ]
    for action, key, left in steps:
        tracker.on_removal(change(0, key=key, action=action), set())
        assert places(3) == left


def test_a_scan_keeps_its_raw_values():
    ranges = np.array([1, np.inf, np.nan, -np.inf, 0, 0.05, 9], np.float32)
    message = make(
        topics.SCAN,
        angle_min=-1.0,
        angle_increment=0.5,
        range_min=0.1,
        range_max=5.0,
        ranges=ranges,
    )
    scan = decode.scan("r", message)
    assert (scan.angle_min, scan.angle_increment, scan.range_max) == (-1, 0.5, 5)
    assert np.array_equal(scan.ranges, ranges, equal_nan=True)


def test_a_grid_keeps_its_origin_and_closes_unknown_cells():
    original = OccupancyMap(
        np.array([[True, False, False], [False, False, True]]), 0.05, (1, 2, 0.5)
    )
    message = sensed(encoder, seen.MapUpdate(original)).message
    message.data[1] = -1
    found = decode.grid(message).map
    assert found.closed.tolist() == [[True, True, False], [False, False, True]]
    assert found.unknown.tolist() == [[False, True, False], [False, False, False]]
    assert (found.resolution, *found.origin) == pytest.approx((0.05, 1, 2, 0.5), abs=1e-12)
    message.info.width = 4
    assert isinstance(decode.grid(message), seen.Unusable)


def test_a_zero_quaternion_spoils_odometry_and_frees_a_goal_s_heading():
    pose = make("geometry_msgs/msg/Pose", position=encoder.point(1, 2))
    assert decode.goal("r", make(topics.GOAL, pose=pose)).pose == (1, 2)
    assert math.isnan(decode.planar(pose)[2])
    assert decode.planar(encoder.pose((1, 2, -3))) == pytest.approx((1, 2, -3))


@pytest.mark.parametrize("stamped", [False, True])
def test_a_command_s_lateral_speed_is_linear_y(stamped):
    message = encoder.command("r", (0.1, 0.2, 0.3), 1.0, stamped).message
    plain = message.twist if stamped else message
    assert (plain.linear.x, plain.angular.z, plain.linear.y) == (0.1, 0.2, 0.3)
    assert decode.twist(message) == (0.1, 0.2, 0.3)


def test_odometry_keeps_its_lateral_speed():
    message = sensed(encoder, seen.Odometry("r", 1.0, (0, 0, 0), (0.1, 0.3), 0.2)).message
    assert message.twist.twist.linear.y == 0.3
    assert decode.odometry("r", message).velocity == (0.1, 0.3)
