"""Footprints and cars in the simulator."""

import math

import numpy as np
import pytest
import shapely
from shapely import affinity

from ssqcqp_ros import InputError
from ssqcqp_ros.simulation.contacts import check_starts
from ssqcqp_ros.simulation.run import Run

from support.fleets import CAR, CART, FORK, PI, box, circle, fleet

HERE = [0, 0, 0]
STEERED = CAR | {"wheelbase": 1.0, "max_steer_rate": 2.0}


def obey(scenario, twists):
    """Give the first vehicle a twist (v, omega) each period. Return the run, and what it held."""
    run, held = Run(scenario), []
    for tick, twist in enumerate(twists, 1):
        run.bodies.command(0, (*twist, 0.0), run.time)
        run.advance_to(tick * scenario.planner.period)
        held.append(tuple(run.bodies.twists[0, :2]))
    return run, held


@pytest.mark.parametrize(
    ("thing", "twist", "touches"),
    [
        (circle(1, 0.37, 0.1), (20, 0), False),
        (circle(1, 0.34, 0.1), (20, 0), True),
        (box(1, 0, 0.01, 0.01), (20, 0), True),
        (circle(0, 0.6, 0.02), (0, 10 * PI), True),
        (circle(0, 0.68, 0.02), (0, 10 * PI), False),
        (circle(0.5, -1, 0.05, velocity=[0, 20]), (0, 0), True),
        (circle(-1, 0.35, 0.05, velocity=[20, 0]), (0, 0), False),
    ],
)
def test_contact_between_two_samples_goes_by_the_footprint(thing, twist, touches):
    run, _ = obey(fleet((HERE, None, CART), world={"obstacles": [thing]}), [twist])
    assert bool(run.contact) == touches


def test_a_fork_takes_another_vehicle_between_its_tines():
    scenario = fleet((HERE, None, FORK), ([1.5, 0, 0], None, {"radius": 0.15}))
    assert obey(scenario, [(1, 0)] * 9)[0].finish().min_gap == pytest.approx(0.05, abs=1e-3)
    assert "touched r1" in obey(scenario, [(1, 0)] * 11)[0].contact


@pytest.mark.parametrize("seed", range(6))
def test_the_least_gap_is_that_of_dense_samples(seed):
    random = np.random.default_rng(seed)
    (v, omega), other = random.uniform(0.5, 3, 2), [1.4, -1.0, random.uniform(-PI, PI)]
    run, _ = obey(fleet((HERE, None, FORK), (other, None, CART)), [(v, omega)] * 5)

    def placed(body, x, y, yaw):
        turned = affinity.rotate(shapely.Polygon(body["footprint"]), yaw, (0, 0), True)
        return affinity.translate(turned, x, y)

    arc = [(math.sin(a), 1 - math.cos(a), a) for a in np.linspace(0, omega / 2, 500)]
    outlines = [placed(FORK, x * v / omega, y * v / omega, yaw) for x, y, yaw in arc]
    least = shapely.distance(outlines, placed(CART, *other)).min()
    assert run.finish().min_gap == pytest.approx(least, abs=1e-3)


def test_starts_are_judged_by_their_outlines():
    check_starts(fleet((HERE, None), ([0, 0.51, 0], None), body=CART), "file")
    with pytest.raises(InputError, match="r0 overlaps r1"):
        check_starts(fleet((HERE, None), ([0, 0.8, PI / 2], None), body=CART), "file")
    with pytest.raises(InputError, match="r0 overlaps obstacle 0"):
        check_starts(fleet((HERE, None, CART), world={"obstacles": [box(0, 0, 0.1, 0.1)]}), "file")


@pytest.mark.parametrize("yaw", [0, PI, PI / 2])
def test_a_scan_shows_an_outline_and_reaches_into_its_hollows(yaw):
    run = Run(fleet((HERE, None, CART | {"scan": {"beams": 4}}), ([2, 0, yaw], None, FORK)))
    assert run.sensors.scans(0.0, 0.0)[0].ranges == pytest.approx([np.inf, np.inf, 1.7, np.inf])


def test_a_cloud_shows_an_outline():
    sensors = {"sensors": [{"topic": "points", "type": "cloud"}]}
    run = Run(fleet((HERE, None, sensors), ([2, 0, PI / 2], None, CART)))
    points = np.asarray(run.sensors.scans(0.0, 0.0)[0].points)
    tall = points[points[:, 2] > 0.05]
    assert tall[:, 0] == pytest.approx(1.75, abs=1e-5) and np.ptp(tall[:, 1]) > 1.1


@pytest.mark.parametrize(
    ("told", "held"),
    [((0, 1), (0, 0)), ((0.5, 2), (0.5, 0.5)), ((-0.5, 2), (-0.5, 0.5)), ((0.5, -0.3),) * 2],
)
def test_a_car_turns_only_as_it_rolls_and_within_its_lock(told, held):
    assert obey(fleet((HERE, None, CAR)), [told])[1] == [held]


@pytest.mark.parametrize("lag", [0, 0.01])
def test_the_steering_swings_at_its_rate(lag):
    scenario = fleet((HERE, None, STEERED), simulation={"lag": lag})
    _, held = obey(scenario, [(1, 0)] * 3 + [(1, 1)] * 5)
    angles = [math.atan(omega / v) for v, omega in held[3:]]
    assert angles == pytest.approx([0.2, 0.4, 0.6, PI / 4, PI / 4], abs=2e-3)


def test_commands_within_the_limits_are_followed_exactly():
    swing = [(0.3, 0.3 * math.tan(angle)) for angle in (0.7, 0.5, 0.3, 0.1, -0.1, -0.3, -0.5)]
    cusp = [(0.005, 0.005), (0.0, 0.0), (-0.005, 0.002), (0.0, 0.0), (-0.2, -0.2 * math.tan(0.49))]
    assert obey(fleet((HERE, None, STEERED)), swing + cusp)[1] == swing + cusp
