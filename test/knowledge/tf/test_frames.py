"""tf: placing vehicles, goals, obstacles and sensors by it."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from ssqcqp_ros import Goal, LaserScan, Localisation, Odometry, Planner
from ssqcqp_ros.bags.store import make
from ssqcqp_ros.knowledge import observations as seen
from ssqcqp_ros.knowledge.tf.tree import TransformError, TransformTree
from ssqcqp_ros.messages import decode, topics
from ssqcqp_ros.messages.encode import Encoder
from ssqcqp_ros.messages.marker_codes import Kind
from ssqcqp_ros.messages.markers import GREY, marker
from ssqcqp_ros.mpc.track import POSE
from ssqcqp_ros.simulation.closed_loop import ClosedLoop
from ssqcqp_ros.world.environment.occupancy import OccupancyMap
from ssqcqp_ros.world.geometry.rigid import Rigid

from support.fleets import PI, SMOOTH, assert_succeeds, box, fleet, ring

OPTICAL = Rigid(0.1, 0, 0.3, -0.5, 0.5, -0.5, 0.5)  # z ahead, x to the right, y down


class Rig:
    """Robots that stand where they are put, with the frames odom and base_link."""

    def __init__(self, *bodies, **planner):
        self.planner = Planner(fleet(*[(None, None, body) for body in bodies or [{}]], **planner))
        self.now, self.warnings, self.odometry = 100.0, [], (0.0, 0.0, 0.0)
        self.moving = {}  # by tree, parent and child

    def tell(self, observation):
        self.planner.observe(observation, self.now)

    def send(self, parent, child, value, static=False, tree="", ahead=0.0):
        value = value if isinstance(value, Rigid) else Rigid.of(value)
        edge = seen.Transform(parent, child, self.now + ahead, value)
        self.tell(seen.Transforms([edge], static, tree))

    def run(self, seconds=0.2, scan=None):
        for _ in range(round(seconds * 10)):
            self.now += 0.1
            for (tree, parent, child), value in self.moving.items():
                self.send(parent, child, value, tree=tree, ahead=parent == "map")
            for body in self.planner.scenario.vehicles:
                if not body.base_frame:
                    frames = {"frame": "odom", "child_frame": "base_link"}
                    self.tell(Odometry(body.name, self.now, self.odometry, **frames))
            if scan:  # one post, a metre along the scanner's y axis
                ranges = [math.inf, math.inf, 1.0, math.inf]
                self.tell(LaserScan("r0", self.now, -PI / 2, PI / 2, 0.1, 5, ranges, frame=scan))
            self.tick = self.planner.tick(self.now)
            self.warnings += self.tick.warnings
        self.situation = self.tick.plan.situation
        return self.situation.origins[:, POSE]

    @property
    def hold(self):
        return self.situation.holds[0] and str(self.situation.holds[0])


def test_rigid_motions_agree_with_scipy():
    random = np.random.default_rng(0)
    one, other = (Rigid(*random.normal(size=7)).normalised() for _ in range(2))
    both = one @ other
    turns = [Rotation.from_quat(each[3:]) for each in (one, other)]
    assert both.rotation() == pytest.approx((turns[0] * turns[1]).as_matrix())
    assert both[:3] == pytest.approx(turns[0].apply(other[:3]) + one[:3])
    assert one.inverse() @ both == pytest.approx(other)
    assert one.uprightness == pytest.approx(one.rotation()[2, 2])


def test_a_lookup_interpolates_across_the_wrap_and_names_what_it_lacks():
    tree = TransformTree()
    for stamp, pose in ((50.0, (0, 0, 3.0)), (51.0, (2, 0, -3.0))):
        tree.edge_to_fill("odom", "base", False).add(stamp, Rigid.of(pose), stamp, 1.5)
    x, _, yaw = tree.path("odom", "base").at(50.5).planar
    assert (x, abs(yaw)) == pytest.approx((1, PI))
    with pytest.raises(TransformError, match="older than the transform 'odom' -> 'base'"):
        tree.path("odom", "base").at(40.0)
    with pytest.raises(TransformError, match="'map' -> 'base': tf ends at 'odom'"):
        tree.path("map", "base")


def test_a_loop_of_frames_and_a_transform_of_nan_do_no_harm():
    rig = Rig()
    rig.send("odom", "map", (1, 0, 0), static=True)
    rig.send("a", "b", (1, 0, 0)), rig.send("b", "a", (1, 0, 0))
    rig.send("map", "c", Rigid(math.nan))
    rig.tell(Goal("r0", (1, 0), "a"))
    assert rig.run(0.7)[0] == pytest.approx([-1, 0, 0])
    assert (
        "'map' -> 'c' is dropped" in rig.warnings[0] and "frame 'a' is ignored" in rig.warnings[1]
    )


def test_a_vehicle_drives_as_before_until_tf_places_it_and_then_depends_on_it():
    rig = Rig()
    rig.odometry, rig.moving["", "odom", "base_link"] = (1, 0, 0), (1, 0, 0)
    assert rig.run()[0] == pytest.approx([1, 0, 0]) and rig.hold is None
    rig.moving["", "map", "odom"] = 5, 5, PI / 2
    assert rig.run()[0] == pytest.approx([5, 6, PI / 2]) and rig.hold is None
    del rig.moving["", "map", "odom"]
    rig.run(1.6)
    assert rig.hold == "the transform 'map' -> 'odom' is stale: none for over 1.5 s"
    rig.moving["", "map", "odom"] = 5, 5, PI / 2
    rig.run()
    assert rig.hold is None and not rig.warnings


def test_where_a_filter_publishes_the_odometry_frame_tf_has_the_pose():
    rig = Rig()
    rig.odometry = 1.4, 0.3, 0.2
    rig.moving = {("", "map", "odom"): (2, 0, 0), ("", "odom", "base_link"): (1, 0, 0)}
    assert rig.run()[0] == pytest.approx([3, 0, 0])


def test_a_vehicle_with_a_base_frame_has_its_odometry_from_tf():
    rig = Rig({"base_frame": "/base_link"})
    rig.run()
    assert "waiting for odometry in tf" in rig.hold and "base_link" in rig.hold
    rig.send("/base_footprint", "/base_link", (0.1, 0, 0), static=True)
    rig.moving["", "odom", "base_footprint"] = 1, 0, 0
    rig.run()
    assert rig.hold == "there is no transform 'map' -> 'odom'" and not rig.situation.located[0]
    rig.moving["", "map", "odom"] = 0, 2, 0
    assert rig.run()[0] == pytest.approx([1.1, 2, 0]) and rig.hold is None
    del rig.moving["", "odom", "base_footprint"]
    rig.run(0.6)
    assert "'odom' -> 'base_footprint', is stale" in rig.hold


def test_frame_names_may_repeat_in_the_vehicles_own_trees():
    rig = Rig({"namespace": ""}, {}, {})
    rig.moving = {("", "map", "odom"): (1, 0, 0), ("r1", "map", "odom"): (0, 2, 0)}
    assert rig.run()[:, :2] == pytest.approx(np.array([[1, 0], [0, 2], [0, 0]]))


@pytest.mark.parametrize("winner", ["odom_origin", "r0/pose"])
def test_the_file_and_a_localisers_pose_win_over_tf_with_a_warning(winner):
    rig = Rig({"odom_origin": [3, 0, 0]} if winner == "odom_origin" else {})
    rig.moving["", "map", "odom"] = 1, 0, 0
    rig.run()
    if winner == "r0/pose":
        rig.tell(Localisation("r0", rig.now, (3, 0, 0), "map"))
    assert rig.run(1.5)[0] == pytest.approx([3, 0, 0])
    assert len(rig.warnings) == 1 and f"{winner} is used" in rig.warnings[0]
    rig.moving.clear()
    rig.run(2)
    assert rig.hold is None


def test_after_a_reset_tf_counts_again_only_once_the_localiser_has_made_up_for_it():
    rig = Rig({"localiser": True})
    rig.odometry, rig.moving["", "map", "odom"] = (2, 0, 0), (1, 0, 0)
    rig.run(1.5)
    rig.odometry = 0, 0, 0
    assert rig.run(1)[0] == pytest.approx([3, 0, 0])
    rig.moving["", "map", "odom"] = 3.05, 0, 0
    assert rig.run()[0] == pytest.approx([3.05, 0, 0])


def test_a_goal_in_the_vehicles_frame_is_placed_once_at_its_stamp():
    rig = Rig()
    rig.moving = {("", "map", "odom"): (0, 1, PI / 2), ("", "odom", "base_link"): (0, 0, 0)}
    rig.run(0.5)
    stamp = rig.now
    rig.tell(seen.Halt())
    rig.odometry = rig.moving["", "odom", "base_link"] = 0.2, 0, 0.3
    rig.run(1)
    rig.tell(Goal("r0", (15, 0, 0), "base_link", stamp))
    rig.run(17)
    assert rig.situation.waypoints[0].goals[0] == pytest.approx((0, 16, PI / 2))
    rig.tell(Goal("r0", (1, 0), "base_link", stamp))
    rig.run(0.7)
    assert "its stamp is over 10 s old" in rig.warnings[-1]


def test_markers_and_maps_wait_for_their_frames_which_may_be_tilted():
    rig = Rig(world_from="topics")
    ball = marker(
        Encoder(make, "camera"), ("a", 0), Kind.SPHERE, [0.2] * 3, GREY, pose=(0.5, 0), z=2
    )
    rig.tell(decode.obstacles(make(topics.MARKERS, markers=[ball])))
    grid = OccupancyMap(np.zeros((20, 20), bool), 0.5, (-5.0, -5.0, 0.0))
    rig.tell(seen.MapUpdate(grid, "site"))
    rig.run()
    assert "waiting for the first obstacles" in rig.hold and len(rig.warnings) == 2
    rig.send("base_link", "camera", OPTICAL, static=True)
    rig.send("site", "map", (1, 0, 0), static=True)
    rig.run()
    (shape,) = rig.situation.floor.shapes
    assert shape.center == pytest.approx((2.1, -0.5)) and rig.hold is None
    assert rig.situation.floor.occupancy.origin == pytest.approx((-6, -5, 0))


@pytest.mark.parametrize(
    ("mount", "post"),
    [
        (Rigid.of((0.1, 0, PI / 2), 0.2), (-0.9, 0)),
        (Rigid(0.1, 0, 0.2, 1, 0, 0, 0), (0.1, -1)),
        (Rigid.of((0, 0, PI / 2), 0.2, upside_down=True), (1, 0)),
    ],
    ids=["turned", "upside down", "both"],
)
def test_a_scanners_mount_comes_from_tf_and_what_it_saw_before_is_dropped(mount, post):
    rig = Rig({"scan": {}})
    rig.run(scan="laser")
    assert rig.situation.points == pytest.approx(np.array([[0, 1]]), abs=1e-6)
    assert "is in the frame 'laser', but is taken to be in 'base_link'" in rig.warnings[0]
    rig.send("base_link", "laser", mount, static=True)
    rig.run(scan="laser")
    assert np.abs(rig.situation.points - post).max() < 1e-6


def test_a_stated_mount_wins_over_tf_with_a_warning():
    rig = Rig({"scan": {"pose": [0, 0, 0]}})
    rig.send("base_link", "laser", (0, 0, PI / 2), static=True)
    rig.run(scan="laser")
    assert np.abs(rig.situation.points - (0, 1)).max() < 1e-6
    assert "disagree; the pose is used" in rig.warnings[0]


def test_a_vehicle_that_depends_on_tf_holds_for_a_missing_mount():
    rig = Rig({"scan": {}})
    rig.moving["", "map", "odom"] = 0, 0, 0
    rig.run(scan="laser")
    assert "there is no transform 'base_link' -> 'laser'" in rig.hold
    assert not len(rig.situation.points)


@pytest.mark.parametrize("localiser", [False, True])
def test_a_simulated_fleet_with_the_same_frame_names_drives_by_tf_alone(localiser):
    body = SMOOTH | {
        "base_frame": "base_link",
        "localiser": localiser,
        "scan": {"pose": [0.1, 0, 1]},
    }
    loop = ClosedLoop(
        fleet(*ring(2, 1.2), body=body, world={"obstacles": [box(0, 0, 0.3, 0.3, mapped=False)]})
    )
    loop.delivers = lambda item: not isinstance(item, Localisation)
    assert not assert_succeeds(loop).warnings


def test_a_goal_that_overtakes_its_transform_waits_for_it():
    rig = Rig()
    rig.tell(Goal("r0", (1, 0), "dock"))
    rig.run(0.3)
    rig.send("map", "dock", (2, 0, PI / 2), static=True)
    rig.run()
    assert rig.situation.waypoints[0].goals[0] == pytest.approx((2, 1)) and not rig.warnings


def test_fresh_tf_is_a_localisers_word_between_its_rare_poses():
    """slam_toolbox sends a pose for each half metre, none for turns, and none on closing a loop."""
    rig = Rig({"localiser": True})
    rig.moving, rig.odometry = {("", "map", "odom"): (1, 0, 0)}, (3.0, 0.0, 0.0)
    rig.run(0.3)
    rig.tell(Localisation("r0", rig.now, (4, 0, 0)))
    for turn in np.arange(0, 12, 0.1):
        rig.odometry = 3.0, 0.0, turn
        rig.run(0.1)
    assert rig.hold is None
    rig.moving["", "map", "odom"] = 1.4, 0, 0
    assert rig.run(2)[0, :2] == pytest.approx([4.4, 0]) and not rig.warnings


@pytest.mark.parametrize(("heights_from", "is_seen"), [("base", False), ("floor", True)])
def test_heights_count_from_the_floor_under_a_raised_base_if_the_file_says_so(
    heights_from, is_seen
):
    rig = Rig({"sensors": [{"topic": "points", "type": "cloud"}], "heights_from": heights_from})
    rig.moving = {("", "odom", "base_link"): Rigid(0, 0, 0.15)}
    rig.run()
    low_box = [[1.0, y, 0.03] for y in np.linspace(-0.2, 0.2, 20)]  # its top is 0.18 m up
    rig.tell(seen.PointCloud("r0", rig.now, low_box, "points", "base_link"))
    rig.run(0.1)
    assert bool(len(rig.situation.points)) == is_seen
