"""The risk, the stopping rows and the check, against finite differences and against Shapely."""

from functools import partial
from itertools import pairwise

import numpy as np
import pytest
import shapely

from ssqcqp_ros.mpc.terms import Curvature
from ssqcqp_ros.mpc.track import CONTROLS, FIELDS, LATERAL, OMEGA, YAW, V, X, Y
from ssqcqp_ros.planning.optimise.risk import Risk, Weights
from ssqcqp_ros.planning.optimise.stopping_rows import stopping_rows
from ssqcqp_ros.planning.people.sides import differ
from ssqcqp_ros.planning.safety.people_check import SWERVE, exposure
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.world.geometry.shapes import to_world

from support.fleets import CART, FORK, OMNI, SMOOTH, fleet
from support.people import encounters_with
from support.rows import jacobian_of, values_of

BODIES = [{"radius": 0.3}, CART, FORK]
WEIGHTS = Weights(contact=30.0, closing=2.0, crowding=9.0, resting=0.15, spread=0.04, veering=0.45)
ONE = np.zeros(1, np.int64)


def person(x, y, vx=0.0, vy=0.0, doubt=0.02, rate=0.1, walks=1):
    return [x, y, 0.25, vx, vy, doubt, rate, walks]


def arc(speeds, omega=0.0, lateral=0.0, y=0.0):
    track = np.zeros((1, len(speeds), FIELDS))
    own = track[0]
    own[:, V], own[:, OMEGA], own[:, LATERAL] = speeds, omega, lateral
    own[:, YAW] = 0.1 * omega * np.arange(len(own))
    steps = 0.1 * (own[1:, V] + 1j * lateral) * np.exp(1j * own[1:, YAW])
    own[1:, X], own[1:, Y] = steps.real.cumsum(), steps.imag.cumsum()
    own[:, Y] += y
    return track


def differences(function, track):
    columns = []
    for step in 1e-6 * np.eye(track.size).reshape(-1, *track.shape):
        columns.append((function(track + step) - function(track - step)) / 2e-6)
    return np.array(columns).T


def risk_among(people, body=BODIES[0]):
    encounters = encounters_with(people, fleet((None, None), body=body))
    return Risk(encounters, WEIGHTS, 0.4, np.ones(1), ONE, np.full(1, 2.0))


@pytest.mark.parametrize("body", BODIES)
def test_the_gradient_of_the_risk_is_its_slope_and_its_curvature_is_convex(body):
    people = [person(2.2, 1.1, -0.6, -0.3), person(1, -0.9, walks=0), person(0.1, 2, 0.3, -0.7)]
    risk, track = risk_among(people, body), arc(np.linspace(1, 0.2, 12), 0.3, 0.1)
    gradient = np.zeros_like(track)
    curvature = Curvature(np.zeros((*track.shape, FIELDS)), np.zeros((1, 12, CONTROLS)))
    risk.add_derivatives(track, gradient, curvature)
    assert np.abs(gradient).max() > 1
    assert gradient.ravel() == pytest.approx(differences(risk.value, track), abs=1e-4)
    assert np.linalg.eigvalsh(curvature.samples).min() > -1e-9


def test_risk_is_less_further_ahead_further_aside_and_at_rest():
    def seconds(someone, speed=0.5):
        return risk_among([someone]).seconds(arc(np.full(20, speed)))[0]

    head_on = seconds(person(3, 0, -1))
    assert head_on > seconds(person(5, 0, -1)) > 0
    assert head_on > seconds(person(3, 0.8, -1)) > seconds(person(3, 3, -1)) == 0
    assert seconds(person(0.5, 0.7, walks=0)) > seconds(person(0, 0.7, walks=0), speed=0)


@pytest.mark.parametrize("body", BODIES)
def test_the_slopes_of_the_stopping_rows_are_theirs(body):
    scenario = fleet((None, None), body=SMOOTH | OMNI | body)
    encounters = encounters_with([person(1.9, 0.3, -0.5), person(1.5, -0.8, 0, 0.4)], scenario)
    track = arc(np.full(8, 0.9), 0.3, 0.1)
    rows = stopping_rows(encounters, Fleet.of(scenario), track).of(ONE)
    dense, expected = jacobian_of(rows, track), differences(partial(values_of, rows), track)
    assert len(dense) >= 4 and dense == pytest.approx(expected, abs=1e-6)


def test_there_is_no_stopping_row_for_someone_behind_far_off_or_standing():
    scenario = fleet((None, None), body=SMOOTH)
    people = [person(-0.6, 0, 0.5), person(6, 0, -1), person(1, 0, walks=0)]
    given = encounters_with(people, scenario), Fleet.of(scenario), arc(np.full(8, 0.5))
    assert not len(stopping_rows(*given).rows)


@pytest.mark.parametrize("body", BODIES)
def test_a_stop_with_no_exposure_drives_into_nobody_who_keeps_within_the_bound(body):
    """They swerve as hard as the bound allows, in each of 16 directions."""
    scenario, random = fleet((None, None), body=body), np.random.default_rng(0)
    corners, pad = np.array(body.get("footprint", [[0.0, 0.0]])), body.get("radius", 0) + 0.25
    swerves, passed, refused = np.exp(2j * np.pi * np.arange(16) / 16), 0, 0
    for _ in range(150):
        track = arc(np.linspace(1, 0.1, 10), random.uniform(-1, 1))[0]
        place, velocity = complex(*random.uniform(-1.5, 3, 2)), complex(*random.normal(0, 0.8, 2))
        row = person(place.real, place.imag, velocity.real, velocity.imag)
        if exposure(encounters_with([row], scenario), 0, track) > 0:
            refused += 1
            continue
        passed, clear = passed + 1, np.ones(16, bool)
        for step, (before, pose) in enumerate(pairwise(track), 1):
            time = step / 10
            at = place + time * velocity + swerves * (0.02 + 0.1 * time + SWERVE * time**2 / 2)
            people = shapely.points(at.real, at.imag)
            then, now = (to_world(tuple(one[X : YAW + 1]), corners) for one in (before, pose))
            kind = shapely.Polygon if len(corners) > 1 else shapely.MultiPoint
            earlier, gaps = (shapely.distance(kind(one), people) - pad for one in (then, now))
            assert not (clear & (gaps < -0.01) & (earlier - gaps > 0.01)).any()
            clear &= gaps > 0
    assert passed > 50 and refused > 10


def test_a_vehicle_at_rest_or_moving_away_is_not_exposed():
    encounters = encounters_with([person(-0.5, 0, 0.2)], fleet((None, None), body=BODIES[0]))
    exposed = [exposure(encounters, 0, arc(np.full(3, speed))[0]) for speed in (0, 1, -0.3)]
    assert exposed[0] == exposed[1] == 0 < exposed[2]


def test_tracks_differ_only_if_they_pass_someone_near_on_opposite_sides():
    def differs(someone, y):
        encounters = encounters_with([someone], fleet((None, None)))
        return differ(encounters, 0, arc(np.ones(30), y=0.7)[0], arc(np.ones(30), y=y))[0]

    assert differs(person(3, 0, -1), -0.7) and not differs(person(3, 0, -1), 1.2)
    assert not differs(person(30, 0, -1), -0.7)
