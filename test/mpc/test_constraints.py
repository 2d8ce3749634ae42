import numpy as np
import shapely

from ssqcqp_ros.mpc.constraints.separation import Separation
from ssqcqp_ros.mpc.constraints.walls import wall_rows
from ssqcqp_ros.mpc.track import FIELDS, POSITION

from support.rows import values_of


def track_through(points):
    track = np.zeros((1, len(points), FIELDS))
    track[0, :, POSITION] = points
    return track


def one_step_past_a_disc():
    rows = np.array([[0, 1, 0, 0], [0, 1, 0, 1], [0, 1, 1, 1]])
    return Separation(rows, np.ones(3), np.zeros((1, 2, 2)))


def test_a_step_that_keeps_the_rows_clears_the_disc_between_samples():
    family, steps = one_step_past_a_disc(), np.random.default_rng(0).uniform(-2, 2, (2000, 2, 2))
    kept = np.array([values_of(family, track_through(step)).max() <= 0 for step in steps])
    distances = shapely.distance(shapely.linestrings(steps), shapely.Point(0, 0))
    assert kept.sum() > 300 and distances[kept].min() >= 1


def test_a_vehicle_on_the_boundary_may_move_away():
    assert values_of(one_step_past_a_disc(), track_through([[1, 0], [1.1, 0.5]])).max() <= 0


def test_a_track_that_keeps_the_wall_rows_clears_every_wall():
    random, checked = np.random.default_rng(0), 0
    for _ in range(60):
        begins = random.uniform(-2, 2, (12, 2))
        walls = np.hstack([begins, begins + random.normal(0, 0.4, (12, 2)), np.full((12, 1), 0.2)])
        obstacles = shapely.multilinestrings(walls[:, :4].reshape(-1, 2, 2))
        points = random.normal(0, 0.2, (6, 2)).cumsum(axis=0)
        if shapely.LineString(points).distance(obstacles) < 0.2:
            continue
        family = wall_rows(track_through(points), np.array([0, 12]), walls, np.full(1, 0.3))
        assert values_of(family, track_through(points)).max() <= 1e-12
        for _ in range(100):
            moved = points + np.vstack([[0, 0], random.uniform(-0.35, 0.35, (5, 2))])
            if values_of(family, track_through(moved)).max() <= 0:
                checked += 1
                assert shapely.LineString(moved).distance(obstacles) >= 0.2 - 1e-9
    assert checked > 100
