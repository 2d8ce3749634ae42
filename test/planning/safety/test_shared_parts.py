"""What the check shares with the optimiser's rows, against Shapely.

A fault here would mislead both alike. Distances between outlines are in `test_outlines.py`.
"""

import numpy as np
import pytest
import shapely

from ssqcqp_ros.knowledge.observations import Odometry
from ssqcqp_ros.mpc.track import FIELDS, POSE, POSITION, V
from ssqcqp_ros.planning.drafting.scene import Scene
from ssqcqp_ros.planning.planner import Planner
from ssqcqp_ros.planning.zones.allowed_speeds import RISE, ZoneMargins, allowed_speeds
from ssqcqp_ros.vehicles.bodies.body import CONTACT
from ssqcqp_ros.world.environment.zones import zone_distance

from support.fleets import CART, FORK, OMNI, fleet
from support.routing import area_of, clutter, outlines_at
from support.tracks import roll_out

MARGIN = 0.05


def situation_of(scenario):
    planner = Planner(scenario)
    for body in scenario.vehicles:
        planner.observe(Odometry(body.name, 0.0, tuple(body.start)), 0.0)
    return planner.situation(0.0)


def random_scene(random):
    """Return a scene of nine vehicles that stand apart among obstacles, and the obstacles' area."""
    places = 2.5 * np.indices((3, 3)).reshape(2, -1).T + random.uniform(-0.15, 0.15, (9, 2))
    bodies = random.choice([{}, {"radius": 0.5, "max_speed": 1.5}, CART, CART | OMNI, FORK], 9)
    starts = np.column_stack([places, random.uniform(-3, 3, 9)]).tolist()
    obstacles = clutter(random, 10, (-3, -3), (8, 8), shapely.MultiPoint(places).buffer(1.1))
    trips = [(start, None, body) for start, body in zip(starts, bodies, strict=True)]
    situation = situation_of(fleet(*trips, world={"obstacles": obstacles}, horizon=15))
    ends, margins = np.full((9, 3), np.nan), np.full(9, np.inf)
    return Scene(situation, situation.fleet, ends, margins, np.ones(9, bool)), area_of(obstacles)


def linked(links, vehicle):
    return set(links.others[links.starts[vehicle] : links.starts[vehicle + 1]].tolist())


@pytest.mark.parametrize("seed", range(10))
def test_all_that_a_vehicle_could_come_within_the_margin_of_is_linked_to_it(seed):
    scene, _ = random_scene(np.random.default_rng(seed))
    scenario, capsules = scene.situation.scenario, scene.around.capsules
    axes = shapely.convex_hull(shapely.multipoints(capsules[:, :4].reshape(-1, 2, 2)))
    centres, seconds = shapely.points(scene.situation.origins[:, POSITION]), 1.5
    reaches = np.array([body.radius + seconds * body.max_speed for body in scenario.vehicles])
    for vehicle, (centre, reach) in enumerate(zip(centres, reaches + MARGIN, strict=True)):
        fixed = np.flatnonzero(shapely.distance(centre, axes) - capsules[:, 4] < reach)
        assert set(fixed) <= linked(scene.around.fixed, vehicle) != set(range(len(capsules)))
        others = np.flatnonzero(shapely.distance(centre, centres) - reaches < reach)
        assert set(others) - {vehicle} <= linked(scene.around.bodies, vehicle)


def test_the_check_finds_every_contact_that_shapely_finds_and_passes_what_is_far():
    random, touched = np.random.default_rng(0), []
    for _ in range(60):
        scene, obstacles = random_scene(random)
        situation = scene.situation
        limits, motion = situation.fleet, situation.fleet.motion
        twists = random.uniform(limits.lower[:, :2], limits.upper[:, :2])[:, None]
        verdicts = scene.judge(roll_out(motion, situation.origins, twists.repeat(15, axis=1)))
        fine = roll_out(
            type(motion)(motion.period / 5), situation.origins, twists.repeat(75, axis=1)
        )
        cores, pads = [], []
        for body, poses in zip(situation.scenario.vehicles, fine[..., POSE], strict=True):
            outline = body.footprint
            cores.append(outlines_at(outline, poses) if outline else shapely.points(poses[:, :2]))
            pads.append(0.0 if outline else body.radius)
        cores, pads = np.array(cores), np.array(pads)
        between = shapely.distance(cores[:, None], cores).min(axis=2) - pads + 99 * np.eye(9)
        fixed = shapely.distance(obstacles, cores).min(axis=1)
        gaps = np.minimum(between.min(axis=1), fixed) - pads
        assert (verdicts[gaps <= 0, CONTACT] > 0).all()
        assert not verdicts[gaps > MARGIN, CONTACT].any()
        touched += (gaps <= 0).tolist()
    assert 15 <= sum(touched) <= len(touched) / 2


def random_zones(random):
    zones = clutter(random, 4, (1, -1), (4, 1), shapely.Point(0, 0).buffer(0.9))
    return sorted(
        (zone | {"max_speed": random.uniform(0.1, 0.6)} for zone in zones),
        key=lambda zone: zone["max_speed"],
    )


@pytest.mark.parametrize("seed", range(5))
def test_the_distance_to_a_zone_is_that_to_its_boundary_and_negative_inside(seed):
    random = np.random.default_rng(seed)
    zones = random_zones(random)
    packed = fleet(([0, 0, 0], None), world={"zones": zones}).world.driving_zones
    for index, area in enumerate(area_of([zone]) for zone in zones):
        for x, y in random.normal(zones[index]["center"], 0.3, (40, 2)):
            expected = area.boundary.distance(point := shapely.Point(x, y))
            expected *= -1 if area.contains(point) else 1
            assert zone_distance(packed, index, x, y) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("seed", range(20))
def test_from_the_allowed_speed_a_vehicle_can_slow_for_each_zone_on_its_track(seed):
    random, top, accel, steps = np.random.default_rng(seed), 1.0, 1.0, 50
    zones, body = random_zones(random), {"max_speed": top, "max_accel": accel}
    situation = situation_of(fleet(([0, 0, 0], None), world={"zones": zones}, body=body))
    turns = random.uniform(-0.5, 0.5, 5).repeat(steps // 5)
    twists = np.column_stack([np.full(steps, top), turns])[None]
    motion, origins = situation.fleet.motion, np.zeros((1, FIELDS))
    origins[0, V] = top
    tracks, none = roll_out(motion, origins, twists), np.zeros(1)
    packed = situation.scenario.world.driving_zones
    margins = ZoneMargins(packed, np.array([top]), np.zeros((1, 2)), none, none, np.ones(1), 1.0)
    allowed = allowed_speeds(margins, situation.fleet, tracks, np.array([0]))[0].clip(max=top)

    fine = roll_out(type(motion)(motion.period / 20), origins, twists.repeat(20, axis=1))[0]
    points, along = shapely.points(fine[:, POSITION]), np.arange(len(fine)) * top * 0.005
    gaps = np.array([shapely.distance(area_of([zone]), points) for zone in zones])
    limits = np.array([[zone["max_speed"]] for zone in zones])
    inside = np.where(gaps == 0, limits, np.inf).min(axis=0)
    near = np.where(gaps < top / RISE + 0.02, limits, np.inf).min(axis=0)
    for step, speed in enumerate(allowed):
        ahead = along[20 * step :] - along[20 * step]
        # It holds the speed for a period, and then brakes.
        braking = (ahead - speed * motion.period).clip(0)
        assert (speed**2 <= inside[20 * step :] ** 2 + 2 * accel * braking + 1e-9).all()
        # Nor is it much slower than zones near the track call for.
        room = (along - along[20 * step] - 0.15).clip(0)
        needless = np.sqrt(near**2 + 2 * accel * room)[max(20 * step - 5, 0) :].min()
        assert speed >= min(needless, top) - 1e-9
