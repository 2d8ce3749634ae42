"""Depth clouds, alone and beside scanners."""

import math

import numpy as np
import pytest

from ssqcqp_ros import InputError, LaserScan, Odometry, Planner, PointCloud
from ssqcqp_ros.bags.store import make
from ssqcqp_ros.knowledge import observations as seen
from ssqcqp_ros.knowledge.perception.clouds import _STEP, _column
from ssqcqp_ros.messages import decode, topics
from ssqcqp_ros.simulation.closed_loop import ClosedLoop
from ssqcqp_ros.world.geometry.rigid import Rigid

from support.fleets import FORK, PI, SMOOTH, assert_succeeds, box, circle, fleet, step_until

CAMERA = Rigid(0.1, 0, 0.4, -0.5, 0.5, -0.5, 0.5)  # an optical frame: z ahead, y down
CRATE, BOX = (1.5, -0.2, 1.8, 0.2, 0.15), (1.5, -0.2, 1.8, 0.2, 1.0)  # two corners, and a height


def trace(origin, directions, blocks, reach=6.0):
    """Return how far each ray goes to the floor or a block; NaN out of reach."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ranges = np.where(directions[:, 2] < 0, -origin[2] / directions[:, 2], np.inf)
        for ax, ay, bx, by, height in blocks:
            ends = (np.array([[ax, ay, 0], [bx, by, height]])[:, None] - origin) / directions
            enter, leave = ends.min(axis=0).max(axis=1), ends.max(axis=0).min(axis=1)
            ranges = np.where((enter > 0) & (enter <= leave), np.minimum(ranges, enter), ranges)
    return np.where(ranges < reach, ranges, np.nan)


class Rig:
    """A robot on the x axis, with a camera at 40 cm and a scanner at 30 cm."""

    def __init__(self, laser=None):
        sensors = [{"topic": "points", "type": "cloud", "heights": [0.05, 1.5]}]
        self.planner, self.now, self.x = (
            Planner(fleet((None, None, {"sensors": sensors}))),
            0.0,
            0.0,
        )
        self.laser = laser or Rigid(z=0.3)
        mounts = ("camera", CAMERA), ("laser", self.laser)
        edges = [seen.Transform("base_link", frame, 0, mount) for frame, mount in mounts]
        self.planner.observe(seen.Transforms(edges, static=True), 0.0)

    def rays(self, mount, local, blocks):
        return trace(np.add(mount[:3], (self.x, 0, 0)), local @ mount.rotation().T, blocks)

    def depth(self, *blocks):
        u, v = np.meshgrid(np.linspace(-0.9, 0.9, 240), np.linspace(-0.5, 0.5, 120))
        local = np.column_stack([u.ravel(), v.ravel(), np.ones(u.size)])
        return self.cloud(local * self.rays(CAMERA, local, blocks)[:, None])

    def cloud(self, points, frame="camera"):
        return self.take(PointCloud("r0", self.now + 0.1, points, frame=frame))

    def scan(self, *blocks):
        angles = np.radians(np.arange(-90, 91))
        local = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
        ranges = np.nan_to_num(self.rays(self.laser, local, blocks), nan=math.inf)
        return self.take(
            LaserScan("r0", self.now + 0.1, -PI / 2, PI / 180, 0.1, 6, ranges, frame="laser")
        )

    def take(self, reading):
        self.now += 0.1
        odometry = Odometry("r0", self.now, (self.x, 0, 0), frame="odom", child_frame="base_link")
        for observation in (odometry, reading):
            self.planner.observe(observation, self.now)
        self.situation = self.planner.tick(self.now).plan.situation
        return self.situation.points


def test_the_quick_arctangent_is_within_a_tenth_of_a_column():
    angles = np.linspace(-3.1, 3.1, 2000)
    columns = np.array([_column(math.cos(angle), math.sin(angle)) for angle in angles])
    assert np.abs(columns + 0.5 - (angles + PI) / _STEP).max() < 0.6


def test_the_floor_and_what_hangs_above_are_no_obstacles():
    rig = Rig()
    assert not len(rig.depth())
    assert not len(rig.cloud([[0, -1.3, 2]]))
    points = rig.depth(CRATE)
    assert np.abs(points[:, 0] - 1.5).max() < 0.02 and np.ptp(points[:, 1]) > 0.36


@pytest.mark.parametrize("block", [CRATE, BOX])
@pytest.mark.parametrize("seen_from", [-1.5, 0.3])
def test_a_place_clears_when_the_rays_go_through_it_to_the_floor(block, seen_from):
    rig = Rig()
    rig.x = seen_from
    assert len(rig.depth(block)) and not len(rig.depth())


def test_a_crate_stays_under_a_scanner_that_looks_over_it_but_a_tall_box_is_cleared_by_it():
    rig = Rig()
    count = len(rig.depth(CRATE))
    assert len(rig.scan(CRATE)) == count
    rig.depth()
    assert len(rig.depth(BOX)) > 8 * len(rig.scan())


def test_a_crate_stays_whole_as_it_sinks_out_of_the_cameras_view():
    rig = Rig()
    for rig.x in np.arange(0, 1.25, 0.02).tolist():
        points = rig.depth(CRATE)
        face = points[points[:, 0] < 1.54]
        assert np.diff([-0.2, *np.sort(face[:, 1]), 0.2]).max() < 0.06, rig.x
    assert len(points) < 600


def test_what_a_scanner_saw_is_not_cleared_by_rays_that_pass_below_it():
    rig = Rig(Rigid(z=1.2))
    count = len(rig.scan((1.5, -0.2, 1.8, 0.2, 2.0)))
    assert count and len(rig.depth()) == count


def test_a_scanner_that_is_tilted_down_does_not_see_the_floor_as_a_wall():
    rig = Rig(Rigid(0, 0, 0.3, 0, math.sin(0.075), 0, math.cos(0.075)))
    assert not len(rig.scan()) and len(rig.scan(CRATE))


def test_zeros_for_no_return_are_dropped_before_the_transform():
    rig = Rig()
    rig.planner.observe(
        seen.Transforms([seen.Transform("base_link", "lidar", 0, Rigid(0.5, 0, 0.3))], True), 0.0
    )
    assert len(rig.cloud([[0, 0, 0]] * 50 + [[2, 0, 0]], "lidar")) == 1
    for _ in range(6):
        rig.cloud([[0, 0, 0]] * 50, "lidar")
    assert "its clouds are of no use" in str(rig.situation.holds[0])


def test_a_camera_sees_only_ahead_but_a_cloud_of_obstacles_alone_bars_no_way():
    rig = Rig()
    rig.cloud(np.zeros((0, 3)))
    assert rig.situation.holds[0] is None and rig.situation.view.visibilities[0].behind > 1
    rig = Rig()
    rig.depth()
    assert rig.situation.view.visibilities[0].behind < 0.05


def message(points, step=32, order="<", kind="f4", **changes):
    data = np.full((len(points), step), 255, np.uint8)
    size = int(kind[1])
    data[:, 4 : 4 + 3 * size] = np.array(points, order + kind).view(np.uint8)
    fields = [
        make("sensor_msgs/msg/PointField", name=name, offset=4 + size * n, datatype=6 + size // 4)
        for n, name in enumerate("xyz")
    ]
    keys = {"height": 2, "width": len(points) // 2, "point_step": step, "data": data.ravel()}
    return make(topics.CLOUD, **keys | {"fields": fields, "is_bigendian": order == ">"} | changes)


POINTS = np.arange(12.0).reshape(4, 3).tolist()


@pytest.mark.parametrize(
    "layout", [{}, {"step": 17}, {"order": ">"}, {"kind": "f8"}, {"row_step": 64}]
)
def test_any_layout_gives_the_same_points(layout):
    assert decode.cloud("r0", message(POINTS, **layout)).points.tolist() == POINTS


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"width": 3}, "too little data"),
        ({"fields": []}, "needs the fields"),
        ({"point_step": 8}, "ends past"),
        ({"width": 2**31}, "more than the limit"),
    ],
)
def test_a_malformed_cloud_is_dropped_with_its_cause(changes, cause):
    rig = Rig()
    rig.take(decode.cloud("r0", message(POINTS, **changes)))
    assert cause in str(rig.situation.holds[0])


def test_a_cloud_for_a_vehicle_without_such_a_sensor_is_an_error():
    with pytest.raises(InputError, match="r0 has no cloud on any topic; add it to sensors"):
        Planner(fleet((None, None))).observe(PointCloud("r0", 0, POINTS), 0.0)


FRONT_AND_BACK = [
    {"topic": "front", "pose": [0.1, 0, 0], "field_of_view": 3.6},
    {"topic": "back", "pose": [-0.1, 0, PI], "field_of_view": 3.6},
]


@pytest.mark.parametrize(
    "sensors",
    [
        [{"topic": "points", "type": "cloud", "field_of_view": 1.5, "height": 0.4, "beams": 180}],
        FRONT_AND_BACK,
    ],
    ids=["camera", "two scanners"],
)
def test_a_robot_rounds_what_only_its_sensors_show(sensors):
    world = {
        "obstacles": [box(1.5, 0.1, 0.3, 0.8, mapped=False), circle(2.4, -0.5, 0.1, mapped=False)]
    }
    scenario = fleet(
        ([0, 0, 0], [3.2, 0], {"sensors": sensors}), world=world, body=SMOOTH, iterations=1
    )
    assert assert_succeeds(scenario).outcome.min_gap > 0.03


def test_any_declared_sensor_that_goes_quiet_or_late_holds_the_vehicle():
    loop = ClosedLoop(fleet(([0, 0, 0], [9, 0], {"sensors": FRONT_AND_BACK})))
    loop.delivers = lambda item: getattr(item, "sensor", "") != "back" or item.stamp < 1
    assert step_until(loop, 2)[-1][0].reason == "its scan on r0/back is stale: none for over 0.5 s"
    late = {"faults": [{"type": "scan_delay", "vehicle": "r0", "delay": 1.0, "begin": 1}]}
    loop = ClosedLoop(fleet(([0, 0, 0], [9, 0], {"scan": {}}), simulation=late))
    assert "come over 0.5 s late" in step_until(loop, 3)[-1][0].reason


def test_a_cloud_is_filtered_by_the_footprint():
    planner = Planner(fleet((None, None, FORK | {"sensors": [{"topic": "p", "type": "cloud"}]})))
    tine, between = (0.8, 0.25, 0.3), (0.8, 0.0, 0.3)
    planner.observe(Odometry("r0", 0.1, (0, 0, 0)), 0.1)
    planner.observe(PointCloud("r0", 0.1, np.array([tine, between])), 0.1)
    points = planner.knowledge.situation(0.1).points
    assert points == pytest.approx(np.array([between[:2]]), abs=0.02)
