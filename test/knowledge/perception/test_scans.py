import math
from dataclasses import replace

import numpy as np
import pytest

from ssqcqp_ros.knowledge.perception.obstacle_points import ObstaclePoints, new_points
from ssqcqp_ros.simulation.lidar import cast_from
from ssqcqp_ros.world.environment.floor import Floor
from ssqcqp_ros.world.geometry.shapes import Circle, Polygon, compose

from support.scanning import INF, NAN, POST, WALL, Rig, gap


def test_a_place_outlives_the_field_of_view_but_not_a_second_look():
    rig = Rig()
    seen = rig.scan([POST], view=90)
    assert gap(seen, (1.95, 0)) < 0.02
    assert np.array_equal(rig.scan([], (0, 0, 3), view=90), seen)
    assert not len(rig.scan([], (0, 0, 0), view=90))


@pytest.mark.parametrize("too_near", [-INF, INF, NAN, 0.0, 0.6])
@pytest.mark.parametrize("thing", [POST, WALL])
def test_what_creeps_into_the_blind_zone_stays_whole_and_for_good(thing, too_near):
    rig, face = Rig(), 1.95 if thing is POST else 2.0
    for x in np.arange(1.2, 1.65, 0.01):
        rig.scan([thing], (x, 0, 0), near=0.6, too_near=too_near)
    rig.view(seconds=1000)
    points = rig.scan([thing], near=0.6, too_near=too_near)
    assert points[:, 0].min() == pytest.approx(face, abs=0.01)
    assert thing is POST or max(gap(points, (2, y)) for y in np.linspace(-0.9, 0.9, 50)) < 0.03


def test_a_wall_is_not_worn_away_as_it_leaves_the_view_slowly():
    rig = Rig()
    for yaw in np.arange(0, 1.2, 0.01):
        points = rig.scan([WALL], (0, 0, yaw), view=60)
    assert max(gap(points, (2, y)) for y in np.linspace(-1, 1, 50)) < 0.05


def test_a_thin_post_survives_falling_between_two_beams():
    rig, wire = Rig(), Circle((6.0, 0.0), 0.005)
    assert len(rig.scan([wire], (0, 0, math.radians(0.5)))) == 0  # it may be a speck
    assert len(rig.scan([wire], (0, 0, 0))) == 0
    assert len(rig.scan([wire], (0, 0, math.radians(0.5)))) == 1
    assert np.isinf(rig.make([wire]).ranges).sum() == 359
    assert len(rig.scan([wire], (0, 0, 0))) == 1


def test_noise_neither_narrows_a_door_nor_opens_a_wall():
    rig, random = Rig(), np.random.default_rng(0)
    walls = [Polygon.box((2.0, side * 1.35), (0.4, 2.0), 0.0) for side in (-1, 1)]
    for x in [*np.linspace(-1, 1.2, 50), *[1.2] * 100]:
        rig.bodies[0].pose = (x, 0.0, 0.0)
        scan = rig.make(walls)
        rig.bodies[0].pose = tuple(random.normal((x, 0, 0), (0.01, 0.01, 0.005)))
        points = rig.send(replace(scan, ranges=random.normal(scan.ranges, 0.01)))
    assert np.abs(points[:, 1]).min() > 0.35 - 0.04
    assert max(gap(points, (1.8, y)) for y in np.linspace(0.35, 2.3, 50)) < 0.06
    assert len(points) < 1000


@pytest.mark.parametrize("too_near", [-INF, 0.25, 0.4])
def test_an_unexplained_return_that_is_too_near_lies_at_the_body(too_near):
    rig = Rig()
    points = rig.scan([Circle((0.35, 0), 0.05)], near=0.4, too_near=too_near)
    assert 0.2 < gap(points, (0, 0)) < 0.21 and (points[:, 0] > 0.19).all()
    assert not len(rig.scan([], near=0.4))


@pytest.mark.parametrize(
    ("too_far", "keys"),
    [(8.0, {}), (9.0, {}), (0.0, {"no_return": "zero"}), (NAN, {"no_return": "nan"})],
)
def test_every_word_for_nothing_clears(too_far, keys):
    rig = Rig(**keys)
    assert len(rig.scan([POST], too_far=too_far))
    assert not len(rig.scan([], too_far=too_far)) and rig.hold() is None


@pytest.mark.parametrize("value", [0.0, NAN, -INF, -1.0, 0.05])
def test_a_scan_with_no_valid_beam_is_no_scan(value):
    rig = Rig()
    seen = rig.scan([POST])
    for _ in range(6):
        assert np.array_equal(rig.send(replace(rig.make([]), ranges=[value] * 360)), seen)
    assert "no_return" in rig.hold()
    rig.scan([POST])
    assert rig.hold() is None


@pytest.mark.parametrize(
    "flaw",
    [
        {"ranges": []},
        {"ranges": np.ones(10**6)},
        {"ranges": ["far"]},
        {"ranges": np.ones((3, 3))},
        {"stamp": NAN},
        {"angle_min": INF},
        {"angle_increment": NAN},
        {"angle_increment": 0.0},
        {"angle_increment": 1.0},
        {"range_min": NAN},
        {"range_max": 0.0},
        {"range_max": NAN},
    ],
)
def test_a_malformed_scan_is_dropped_with_its_cause(flaw):
    rig = Rig()
    assert not len(rig.send(replace(rig.make([POST]), **flaw)))
    assert next(iter(flaw)) in rig.warnings.take_fresh()[0] and rig.hold()


def test_odd_but_sound_scans_give_the_same_places():
    scan = Rig().make([Circle((1.0, 1.0), 0.05)])
    clockwise = {"angle_min": -scan.angle_min, "angle_increment": -scan.angle_increment}
    for odd in (
        {"range_max": INF, "time_increment": NAN},
        clockwise | {"ranges": scan.ranges[::-1].tolist()},
    ):
        rig = Rig()
        assert gap(rig.send(replace(scan, **odd)), (1, 1)) == pytest.approx(0.05)
        assert not len(rig.send(replace(scan, **odd | {"ranges": [INF] * 360})))


def test_a_scan_that_cannot_be_placed_shows_that_the_scanner_lives():
    rig = Rig()
    scan, rig.bodies[0].pose = rig.make([POST]), None
    assert not len(rig.send(scan)) and rig.hold() is None


@pytest.mark.parametrize("east", [0.0, 5e6])
def test_each_beam_is_placed_at_its_own_time(east):
    rig, room = Rig(), Floor([Polygon.box((east, 0), (6, 6), 0.0)]).capsules
    rig.bodies[0].pose = lambda time: (east + time, 0.0, 3.0 + 1.5 * time)
    scan = replace(rig.make([]), time_increment=0.1 / 360)
    for beam in range(360):
        x, y, yaw = rig.bodies[0].pose_at(scan.stamp + beam * scan.time_increment)
        ray = np.array([yaw + scan.angle_min + beam * scan.angle_increment])
        scan.ranges[beam] = cast_from(x, y, ray, 8.0, room)[0]
    assert np.abs(rig.send(scan) - (east, 0)).max(axis=1) == pytest.approx(3, abs=1e-3)


def test_any_vehicle_clears_a_place_and_each_forgets_only_its_own():
    rig, other = Rig(2), Circle((1.0, 20.0), 0.05)
    rig.scan([POST])
    rig.scan([other], index=1)
    assert gap(rig.scan([], (2.0, 1.0, 0.0), index=1), (2, 0)) > 10
    rig.scan([POST], view=20)
    rig.perception.forget(1)
    points = rig.view().points
    assert len(points) and points[:, 1].max() < 1


def test_a_walker_leaves_no_ghost():
    rig = Rig()
    for step in range(120):
        points = rig.scan([Circle((4.0, step / 10 - 5.5), 0.25)], (step / 200, 0, 0), view=90)
    for _ in range(20):
        points = rig.scan([], view=90)
    assert not len(points)


def test_far_marks_age_only_while_their_owner_stands():
    rig = Rig()
    rig.scan([POST])
    for step in range(300):
        rig.bodies[0].pose = (0.0, step % 2, 0.0)
        assert len(rig.view(seconds=1).points)
    assert [len(rig.view(seconds=20).points) > 0 for _ in range(3)] == [True, True, False]


def test_drift_moves_near_marks_with_the_body_and_a_leap_moves_all():
    rig = Rig()
    points = rig.scan([Circle((0.5, 0), 0.01), Circle((0.0, 5), 0.1)])
    near = points[:, 1] < 1
    for correction, moves in [((0.05, 0.0, 0.0), near[:, None]), ((3.0, 0.0, 0.0), 1)]:
        rig.perception.shift(0, correction)
        rig.bodies[0].pose = compose(correction, rig.bodies[0].pose)
        points = points + moves * np.array(correction[:2])
        assert rig.view().points == pytest.approx(points)


def test_a_full_table_gives_up_the_furthest_marks():
    marks, line = ObstaclePoints(100), np.column_stack([np.arange(500.0)[::-1], np.zeros(500)])
    for points in np.split(line, 10):
        marks.add(new_points(points, 0), np.zeros((1, 2)))
    assert len(marks.rows) <= 100 and set(range(90)) <= set(marks.rows[:, 0])
