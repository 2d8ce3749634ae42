"""Distances between outlines, against Shapely's."""

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from ssqcqp_ros.knowledge.observations import Odometry
from ssqcqp_ros.mpc.track import POSE
from ssqcqp_ros.planning.drafting.scene import Scene
from ssqcqp_ros.planning.planner import Planner
from ssqcqp_ros.vehicles.bodies.body import CONTACT, INTRUSION
from ssqcqp_ros.vehicles.bodies.outlines import (
    frame_at,
    gap_between,
    gap_to_segment,
    holds,
    swept_gap,
)
from ssqcqp_ros.vehicles.hulls import Hulls
from ssqcqp_ros.vehicles.motion import Motion
from ssqcqp_ros.world.geometry.shapes import to_world

from support.fleets import CART, FORK, box, circle, fleet
from support.tracks import roll_out

seeds = st.integers(0, 10_000)


def star(random):
    """Return an anticlockwise outline that is most likely concave."""
    angles = (np.arange(7) + random.uniform(0, 0.8, 7)) * 2 * np.pi / 7
    return random.uniform(0.2, 1, (7, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])


def area(corners, pose):
    return shapely.Polygon(to_world(pose, np.array(corners)))


@given(seeds)
def test_the_gap_between_two_outlines_is_exact_and_negative_where_they_overlap(seed):
    random = np.random.default_rng(seed)
    one, other, (here, there) = (
        star(random),
        random.uniform(0.1, 1) * star(random),
        random.normal(0, 0.8, (2, 3)),
    )
    gap, exact = (
        gap_between(one, frame_at(*here), other, frame_at(*there)),
        area(one, here).distance(area(other, there)),
    )
    assert gap == pytest.approx(exact) if exact else gap < 0


@given(seeds)
def test_the_gap_to_a_point_or_a_segment_is_exact_and_negative_inside(seed):
    random = np.random.default_rng(seed)
    corners, (p, q) = star(random), random.normal(0, 0.7, (2, 2))
    polygon, point = shapely.Polygon(corners), shapely.Point(p)
    assert holds(corners, *p) == (inside := polygon.contains(point))
    depth = polygon.boundary.distance(point)
    assert gap_to_segment(corners, *p, *p) == pytest.approx(-depth if inside else depth)
    gap, exact = gap_to_segment(corners, *p, *q), polygon.distance(shapely.LineString([p, q]))
    assert gap == pytest.approx(exact) if exact else gap < 0


@given(seeds)
def test_the_swept_gap_is_that_of_the_corners_chords(seed):
    random = np.random.default_rng(seed)
    fixed, moving, poses = star(random), 0.5 * star(random), random.normal(0, 1.5, (2, 3))
    chords = shapely.linestrings(np.stack([to_world(pose, moving) for pose in poses], axis=1))
    exact = shapely.distance(shapely.LinearRing(fixed), chords).min()
    assert swept_gap(fixed, moving, *(frame_at(*pose) for pose in poses)) == pytest.approx(exact)


@given(seeds)
def test_the_bounding_capsule_holds_its_outline_and_the_inscribed_disc_lies_inside_it(seed):
    corners = star(np.random.default_rng(seed)) + np.array([2.0, 0.0])
    hulls = Hulls.of(fleet(([0, 0, 0], None, {"footprint": corners.tolist()})))
    (*axis, half_width), (x, y, radius) = hulls.bounding[0], hulls.inscribed[0]
    assert (
        shapely.distance(
            shapely.LineString(np.reshape(axis, (2, 2))), shapely.points(corners)
        ).max()
        <= half_width + 1e-9
    )
    assert shapely.Polygon(corners).buffer(1e-6).contains(shapely.Point(x, y).buffer(radius))


def test_the_check_of_a_plan_covers_the_turn_between_its_samples():
    """Against 20 poses in each step. A post is thin enough to hide between two samples."""
    post, wall, outcomes = shapely.Point(0.75, 0.5).buffer(0.01), shapely.box(-2, -1.1, 2, -1), []
    world = {"obstacles": [circle(0.75, 0.5, 0.01), box(0, -1.05, 4, 0.1)]}
    trips = ([0, 0, 0], None, FORK), ([1.42, 0, 1.5], None, CART)
    planner = Planner(fleet(*trips, world=world, body={"max_yaw_rate": 3.0}, horizon=3))
    for name, (start, *_) in zip(("r0", "r1"), trips, strict=True):
        planner.observe(Odometry(name, 0.0, tuple(start)), 0.0)
    situation, random = planner.situation(0.0), np.random.default_rng(0)
    scene = Scene(
        situation, situation.fleet, np.full((2, 3), np.nan), np.full(2, np.inf), np.ones(2, bool)
    )
    for _ in range(60):
        twists = random.uniform([-0.25, -3], [0.5, 3], (2, 1, 2)).repeat(3, axis=1)
        verdict = scene.judge(roll_out(situation.fleet.motion, situation.origins, twists))[0]
        fine = roll_out(Motion(0.005), situation.origins, twists.repeat(20, axis=1))[..., POSE]
        forks, carts = (
            [area(keys["footprint"], pose) for pose in own]
            for keys, own in zip((FORK, CART), fine, strict=True)
        )
        gap = min(shapely.distance(forks, other).min() for other in (carts, post, wall))
        assert verdict[CONTACT] > 0 if gap == 0 else verdict[INTRUSION] >= 0.05 - gap - 1e-9
        assert gap < 0.1 or verdict[CONTACT] == 0
        outcomes.append(gap == 0)
    assert 10 < sum(outcomes) < 50
