import numpy as np
import shapely
from hypothesis import given
from hypothesis import strategies as st

from ssqcqp_ros.mpc.constraints.separation import Separation
from ssqcqp_ros.mpc.constraints.walls import wall_rows
from ssqcqp_ros.mpc.track import POSITION
from ssqcqp_ros.vehicles.limits import InputLimits, clip_inputs
from ssqcqp_ros.vehicles.motion import Motion, roll_out

seeds = st.integers(0, 10_000)


def track_through(points):
    track = np.zeros((1, len(points), 5))
    track[0, :, POSITION] = points
    return track


def one_step_past_a_disc():
    rows = np.array([[0, 1, 0, 0], [0, 1, 0, 1], [0, 1, 1, 1]])
    return Separation(1, rows, np.ones(3), np.zeros((1, 2, 2)))


def test_a_step_that_keeps_the_rows_clears_the_disc_between_samples():
    family, steps = one_step_past_a_disc(), np.random.default_rng(0).uniform(-2, 2, (2000, 2, 2))
    kept = np.array([family.values(track_through(step)).max() <= 0 for step in steps])
    distances = shapely.distance(shapely.linestrings(steps), shapely.Point(0, 0))
    assert kept.sum() > 300 and distances[kept].min() >= 1


def test_a_vehicle_on_the_boundary_may_move_away():
    assert one_step_past_a_disc().values(track_through([[1, 0], [1.1, 0.5]])).max() <= 0


def test_a_track_that_keeps_the_wall_rows_clears_every_wall():
    random, checked = np.random.default_rng(0), 0
    for _ in range(60):
        begins = random.uniform(-2, 2, (12, 2))
        walls = np.hstack([begins, begins + random.normal(0, 0.4, (12, 2)), np.zeros((12, 1))])
        obstacles = shapely.multilinestrings(walls[:, :4].reshape(-1, 2, 2))
        points = random.normal(0, 0.2, (6, 2)).cumsum(axis=0)
        if shapely.LineString(points).distance(obstacles) < 0.2:
            continue
        family = wall_rows(track_through(points), 0, walls, np.full(12, 0.2), 0.3)
        assert family.values(track_through(points)).max() <= 1e-12
        for _ in range(100):
            moved = points + np.vstack([[0, 0], random.uniform(-0.35, 0.35, (5, 2))])
            if family.values(track_through(moved)).max() <= 0:
                checked += 1
                assert shapely.LineString(moved).distance(obstacles) >= 0.2 - 1e-9
    assert checked > 100


@given(seeds, st.booleans())
def test_clipped_inputs_keep_every_limit_exactly_and_can_end_at_rest(seed, limited):
    random = np.random.default_rng(seed)
    upper, lower = random.uniform(0.2, 1, (3, 2)), -random.uniform(0, 1, (3, 2))
    change = random.uniform(0.11, 0.4, (3, 2)) if limited else np.full((3, 2), np.inf)
    origins = np.pad(random.uniform(lower, upper), ((0, 0), (0, 3)))
    limits = InputLimits.ending_at(np.zeros((3, 2)), origins[:, :2], lower, upper, change, 10)
    inputs = clip_inputs(limits, origins, random.normal(0, 2, (3, 10, 2)))
    track = roll_out(Motion(0.1), origins, inputs)
    assert max(family.values(track).max() for family in limits.rows()) <= 0
    assert (inputs <= upper[:, None]).all() and (inputs >= lower[:, None]).all()
    assert (np.abs(np.diff(track[..., :2], axis=1, append=0)) <= change[:, None]).all()
