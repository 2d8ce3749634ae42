"""What every drive must keep to. A new one is tested here as soon as it has a name."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ssqcqp_ros.mpc.track import CONTROLS, FIELDS, POSITION, TWIST, YAW
from ssqcqp_ros.vehicles.drives import drive_of
from ssqcqp_ros.vehicles.drives.drive import CURVE_MOVES, MOST_CURVES, Aim
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.vehicles.limit_rows import limit_rows
from ssqcqp_ros.vehicles.limits import InputLimits
from ssqcqp_ros.vehicles.motion import Motion
from ssqcqp_ros.vehicles.stops import at_rest, brake_along, carry_on
from ssqcqp_ros.world.sections.vehicle import DRIVE_NAMES

from support.fleets import SMOOTH, assert_twists_within_limits, drive_keys, fleet
from support.rows import values_of
from support.tracks import roll_out

STEPS = 30
every_drive = pytest.mark.parametrize("drive", DRIVE_NAMES)


def one_vehicle(drive, world=None, **keys):
    scenario = fleet(([0, 0, 0], None), world=world, body=drive_keys(drive) | keys)
    return scenario, Fleet.of(scenario)


def limits_from(fleet, origins):
    rests, told = at_rest(fleet, origins[:, YAW].copy()), origins[:, :CONTROLS].copy()
    return InputLimits.ending_at(rests, told, fleet, STEPS)


def random_plan(drive, seed, limited):
    """Return a scenario, its limits, and a track of wild inputs after clipping."""
    random = np.random.default_rng(seed)
    ahead, behind, aside, turn = random.uniform(0.2, 1, 4).tolist()
    keys = {"max_speed": ahead, "min_speed": -behind * (seed % 3 > 0), "max_lateral_speed": aside}
    scenario, arrays = one_vehicle(drive, max_yaw_rate=turn, **keys, **(SMOOTH if limited else {}))
    origins = np.zeros((1, FIELDS))
    limits = limits_from(arrays, origins)
    wild = random.normal(0, 1, (STEPS, len(limits.fields()))).cumsum(axis=0).ravel()
    return scenario, arrays, limits, limits.roll_out(origins, limits.clip(origins, wild))


@every_drive
@given(st.integers(0, 10_000), st.booleans())
def test_clipped_inputs_keep_every_limit_and_can_end_at_rest(drive, seed, limited):
    scenario, _, limits, track = random_plan(drive, seed, limited)
    assert max(values_of(family, track).max(initial=0) for family in limit_rows(limits)) <= 1e-12
    # A car's omega is worked out from its inputs, with round-off.
    twists = np.vstack([track[0, :, TWIST], np.zeros(3)]) * (1 - 1e-13)
    assert_twists_within_limits(scenario.vehicles[0], twists, 0.1)


@every_drive
@given(st.integers(0, 10_000), st.booleans())
def test_clipping_leaves_what_is_within_the_limits(drive, seed, limited):
    _, _, limits, track = random_plan(drive, seed, limited)
    inputs = limits.inputs_of(track)
    assert limits.clip(track[:, 0].copy(), inputs) == pytest.approx(inputs, abs=1e-7)


@every_drive
@given(st.integers(0, 10_000))
def test_an_undisturbed_plan_is_carried_on_as_it_was(drive, seed):
    _, arrays, _, track = random_plan(drive, seed, True)
    origins = track[:, 1].copy()
    carried = carry_on(limits_from(arrays, origins), origins, track[:, 1:].copy())
    assert carried[:, :-1] == pytest.approx(track[:, 1:], abs=1e-5)
    assert carried[0, -1, TWIST] == pytest.approx([0, 0, 0], abs=1e-6)


@pytest.mark.parametrize("drive", [name for name in DRIVE_NAMES if name != "ackermann"])
@pytest.mark.parametrize("drift", [[0.1, -0.05], [-0.4, 0.1]])
@pytest.mark.parametrize("yaw", [0.0, 2.0, -2.9])
def test_at_rest_it_stays_where_it_is_under_a_drift(drive, drift, yaw):
    scenario, arrays = one_vehicle(drive, world={"drift": drift})
    rest = at_rest(arrays, np.array([yaw]))
    track = roll_out(arrays.motion, rest, rest[:, None, TWIST].copy())
    assert track[0, 1] == pytest.approx(rest[0], abs=1e-12)
    assert_twists_within_limits(scenario.vehicles[0], rest[:, TWIST], 0.1)


@every_drive
@pytest.mark.parametrize("bearing", np.linspace(-3, 3, 7))
def test_steering_for_a_point_leads_there(drive, bearing):
    scenario, arrays = one_vehicle(drive, max_lateral_speed=0.2)
    point, sample = 2 * np.array([math.cos(bearing), math.sin(bearing)]), np.zeros((1, FIELDS))
    limits = limits_from(arrays, sample)
    for _ in range(200):
        dx, dy = point - sample[0, POSITION]
        aim = Aim(dx, dy, math.hypot(dx, dy), math.inf, math.nan)
        controls = np.array([[drive_of(scenario.vehicles[0]).steer(arrays, 0, sample[0], aim)]])
        inputs = np.tile(controls[0, 0, limits.fields()], STEPS)
        sample = limits.roll_out(sample, limits.clip(sample, inputs))[:, 1].copy()
    assert sample[0, POSITION] == pytest.approx(point, abs=0.01)


@every_drive
@given(st.integers(0, 10_000), st.sampled_from([0.0, 1.0, -1.0]), st.booleans())
def test_every_direct_curve_ends_at_its_goal_and_one_keeps_to_the_gear(drive, seed, gear, headed):
    x, y, yaw = np.random.default_rng(seed).normal(0, 2, 3).tolist()
    ways, module = (
        np.empty((MOST_CURVES, CURVE_MOVES, 3)),
        drive_of(one_vehicle(drive)[0].vehicles[0]),
    )
    ways = ways[: module.direct_curves(0.8, gear, (x, y, yaw if headed else math.nan), ways)]
    ends = roll_out(Motion(1.0), np.zeros((len(ways), FIELDS)), ways)[:, -1]
    assert ends[:, POSITION] == pytest.approx(np.tile([x, y], (len(ways), 1)), abs=1e-6)
    assert not headed or np.cos(ends[:, YAW] - yaw) == pytest.approx(1)
    assert (gear * ways[..., 0] > -1e-6).all(axis=1).any()
    assert module.PIVOTS or (0.8 * np.abs(ways[..., 1]) <= np.abs(ways[..., 0]) + 1e-9).all()


def test_an_omni_that_brakes_stops_on_its_line():
    _, arrays = one_vehicle("omni", max_speed=1.0, **SMOOTH)
    origins = np.array([[0.8, 0.0, 0.2, 0.0, 0.0, 0.0, 0.0]])
    limits = limits_from(arrays, origins)
    cruise = roll_out(arrays.motion, origins, np.tile(origins[:, TWIST], (1, STEPS, 1)))
    hardest = carry_on(limits, origins, cruise[:, :0].copy())
    for track in (hardest, brake_along(limits, cruise, 0, 1.0)):
        x, y = track[0, :, POSITION].T
        assert y == pytest.approx(x / 4, abs=1e-6) and x[-1] == pytest.approx(0.28, abs=1e-6)
