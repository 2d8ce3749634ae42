"""People whom a detector reports."""

import math

import numpy as np
import pytest

from ssqcqp_ros import Detection, Detections, LaserScan, Odometry
from ssqcqp_ros.knowledge import observations as seen
from ssqcqp_ros.knowledge.knowledge import Knowledge
from ssqcqp_ros.simulation.closed_loop import ClosedLoop
from ssqcqp_ros.simulation.onboard_loop import OnboardLoop
from ssqcqp_ros.world.geometry.rigid import Rigid

from support.fleets import OMNI, SMOOTH, drive_keys, fleet


class Watcher:
    """A robot that stands at the origin, and hears of people ten times a second."""

    def __init__(self, **body):
        self.knowledge, self.now = Knowledge(fleet(([0, 0, 0], None, body))), 10.0

    def hear(self, *detections, frame="", silent=False):
        self.now += 0.1
        odometry = Odometry("r0", self.now, (0, 0, 0), frame="odom", child_frame="base_link")
        self.knowledge.observe(odometry, self.now)
        if not silent:
            self.knowledge.observe(Detections(self.now, detections, frame), self.now)
        self.situation = self.knowledge.situation(self.now)
        return self.situation.movers

    @property
    def count(self):
        return len(self.situation.movers.discs) + len(self.situation.floor.shapes)

    @property
    def warnings(self):
        return " ".join(self.knowledge.warnings.standing(self.now))


@pytest.mark.parametrize("seed", range(3))
def test_people_who_pass_closely_keep_their_velocities_through_noise_and_misses(seed):
    random, watcher = np.random.default_rng(seed), Watcher()
    starts = np.array([[-3, 2], [3, 2.5], [-3, 3], [0.5, 7]])
    velocities = np.array([[1.2, 0], [-1.2, 0], [1.2, 0], [0, -1]])
    for step in range(35):
        places = random.permutation(
            starts + velocities * step / 10 + random.normal(0, 0.03, (4, 2))
        )
        movers = watcher.hear(*(Detection(*place) for place in places if random.random() > 0.1))
        if step >= 10:
            then = starts + velocities * (step + 1) / 10
            nearest = np.linalg.norm(then[:, None] - movers.discs[:, :2], axis=2).argmin(axis=1)
            assert (
                watcher.count == 4 and np.abs(movers.velocities[nearest] - velocities).max() < 0.4
            )


def test_ids_decide_who_is_who_unless_several_share_one():
    def speeds(first, second):
        watcher = Watcher()
        for step in range(2):
            here, there = (2.0, 2.3)[:: -1 if step else 1]
            movers = watcher.hear(Detection(here, 0, id=first), Detection(there, 0, id=second))
        return np.abs(movers.velocities[:, 0]).round().tolist()

    assert speeds("left", 7) == [3, 3] and speeds(0, 0) == speeds(None, None) == [0, 0]


def test_a_stated_velocity_counts_from_the_first_message():
    movers = Watcher().hear(Detection(2, 0, radius=0.4, velocity=(0, 1.2)))
    assert [*movers.discs[0], *movers.velocities[0]] == pytest.approx(
        [2, 0.12, 0.4, 0, 1.2], abs=0.02
    )


def test_someone_who_stands_becomes_a_fixed_obstacle_that_stays_the_same():
    random, watcher, floors = np.random.default_rng(0), Watcher(), []
    for _ in range(100):
        watcher.hear(Detection(*random.normal((2, 0), 0.02)))
        floors.append(watcher.situation.floor.shapes)
    assert not floors[5] and all(floors[20:]) and len(set(floors[20:])) <= 3
    for step in range(1, 5):
        watcher.hear(Detection(2, step / 10))
    assert not watcher.situation.floor.shapes and watcher.count == 1


def test_someone_whom_the_messages_miss_walks_on_briefly_and_is_then_gone():
    watcher = Watcher()
    for step in range(10):
        watcher.hear(Detection(2, step / 10))
    for _ in range(5):
        movers = watcher.hear()
    assert movers.discs[0, 1] == pytest.approx(1.5, abs=0.02)
    for _ in range(2):
        watcher.hear()
    assert not watcher.count


@pytest.mark.parametrize("remedy", ["a message", "clear_obstacles"])
def test_the_people_of_a_silent_detector_stay_with_a_warning(remedy):
    watcher = Watcher()
    for step in range(10):
        watcher.hear(Detection(2, step / 10))
    watcher.knowledge.observe(seen.ClearObstacles("r0"), watcher.now)
    for _ in range(300):
        watcher.hear(silent=True)
        assert watcher.count == 1
    assert watcher.situation.floor.shapes[0].center == pytest.approx((2, 0.9), abs=0.02)
    assert "detections of people have stopped" in watcher.warnings
    if remedy == "clear_obstacles":
        watcher.knowledge.observe(seen.ClearObstacles("r0"), watcher.now)
    watcher.hear(silent=remedy != "a message")
    assert not watcher.count


def test_people_outlast_a_jump_of_the_clock():
    watcher = Watcher()
    for step in range(10):
        watcher.hear(Detection(2, step / 10))
    watcher.now = 1.0
    assert not watcher.hear(silent=True).velocities.any() and watcher.count == 1
    for step in range(10, 20):
        movers = watcher.hear(Detection(2, step / 10))
    assert movers.velocities == pytest.approx(np.array([[0, 1]]), abs=0.02)


@pytest.mark.parametrize(
    "spoilt",
    [
        Detection(math.nan, 0),
        Detection(1, math.inf),
        Detection(1, 0, z=math.nan),
        Detection(1, 0, radius=0),
        Detection(1, 0, radius=10.1),
        Detection(1, 0, velocity=(math.nan, 0)),
        Detection(1, 0, velocity=(0, 15.1)),
    ],
)
def test_an_unusable_detection_is_dropped_and_does_not_show_that_nobody_is_there(spoilt):
    watcher = Watcher()
    watcher.hear(Detection(3, 3), spoilt)
    assert watcher.count == 1 and "a detection is dropped" in watcher.warnings
    for _ in range(10):
        watcher.hear(spoilt)
    assert watcher.count == 1


@pytest.mark.parametrize(("count", "warns"), [(500, False), (501, True), (5000, True)])
def test_only_the_nearest_five_hundred_are_tracked(count, warns):
    watcher, places = Watcher(), np.random.default_rng(0).permutation(count) + 2.0
    for _ in range(2):
        movers = watcher.hear(*(Detection(x, 0) for x in places.tolist()))
    assert sorted(movers.discs[:, 0]) == pytest.approx(np.arange(2, 502))
    assert ("nearest 500" in watcher.warnings) == warns


def test_detections_in_a_camera_s_frame_wait_for_no_transform_and_are_seen_from_above():
    watcher, ahead = Watcher(), Detection(0.5, -0.7, z=3.0)
    watcher.hear(ahead, frame="camera")
    assert not watcher.count and "detections in frame 'camera' is ignored" in watcher.warnings
    optical = seen.Transform("base_link", "camera", 0.0, Rigid(0.1, 0, 0.3, -0.5, 0.5, -0.5, 0.5))
    watcher.knowledge.observe(seen.Transforms([optical], True, ""), watcher.now)
    assert watcher.hear(ahead, frame="camera").discs[0, :2] == pytest.approx([3.1, -0.5])


def test_a_vehicle_that_is_taken_for_a_person_is_no_obstacle():
    watcher = Watcher(radius=0.3)
    assert watcher.hear(Detection(0.2, 0), Detection(0, 0.35)).discs[:, 1].tolist() == [0.35]


@pytest.mark.parametrize("is_detected", [False, True])
def test_someone_who_is_scanned_is_one_person_whether_detected_or_not(is_detected):
    watcher, angles = Watcher(scan={}), np.radians(np.arange(-180, 180))
    for step in range(12):
        watcher.hear(*[Detection(2, step / 10)] * is_detected)
        centre = complex(2, step / 10) / np.exp(1j * angles)
        depth = 0.2**2 - centre.imag**2
        hits = (depth > 0) & (centre.real > 0)
        ranges = np.where(hits, centre.real - np.sqrt(np.abs(depth)), np.inf)
        scan = LaserScan("r0", watcher.now, angles[0], np.radians(1), 0.1, 8.0, ranges)
        watcher.knowledge.observe(scan, watcher.now)
    situation = watcher.knowledge.situation(watcher.now)
    assert situation.movers.velocities == pytest.approx(np.array([[0, 1]]), abs=0.15)
    assert not len(situation.points)


CART = {"footprint": [[0.4, 0.25], [-0.3, 0.25], [-0.3, -0.25], [0.4, -0.25]]}


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("body", "kind"),
    [
        ({}, ClosedLoop),
        ({}, OnboardLoop),
        (OMNI, ClosedLoop),
        (CART | drive_keys("ackermann"), ClosedLoop),
    ],
)
def test_a_vehicle_keeps_clear_of_someone_who_crosses_and_whom_only_a_detector_shows(body, kind):
    walker = {"type": "circle", "center": [2, -5], "radius": 0.3, "velocity": [0, 1.1]}
    world = {"obstacles": [walker | {"mapped": False}]}
    scenario = fleet(([0, 0, 0], [4, 0]), world=world, body=SMOOTH | body, iterations=2)

    def outcome(is_told):
        loop, random = kind(scenario), np.random.default_rng(0)

        def detect(run):
            place = random.normal((2, -5 + 1.1 * run.time), 0.03).tolist()
            loop.observe(Detections(run.time, [Detection(*place)] * is_told))

        return loop.complete(detect).outcome

    assert outcome(True).success and outcome(False).contact
