"""Closed loops with closed zones, a keep-out mask and a speed mask."""

import numpy as np
import pytest
import shapely

from ssqcqp_ros.knowledge.observations import Halt, Reconfigure
from ssqcqp_ros.simulation.closed_loop import ClosedLoop
from ssqcqp_ros.simulation.onboard_loop import OnboardLoop

from support.commands import run, saved
from support.fleets import (
    CART,
    OMNI,
    PI,
    RACER,
    SMOOTH,
    assert_succeeds,
    box,
    circle,
    fleet,
    fleet_data,
    states,
    step_until,
)
from support.masks import SCALE, mask_file, painted

DISC = SMOOTH | {"radius": 0.3, "max_speed": 1.0}
BODIES = {"disc": DISC, "omni": DISC | OMNI, "cart": SMOOTH | CART, "car": RACER}
TRIP = [0, 0, 0], [8, 0]
WALLS = {"bounds": {"x": [-1.5, 9.5], "y": [-2.5, 2.5]}}
every_body = pytest.mark.parametrize("body", BODIES.values(), ids=BODIES)


def gaps(scenario, poses, area, vehicle=0):
    """Return the distance of a body from a Shapely area at each pose, and below zero for a disc."""
    body, (x, y, yaw) = scenario.vehicles[vehicle], poses[:3]
    if not body.footprint:
        return shapely.distance(shapely.points(x, y), area) - body.radius
    corners = (x + 1j * y)[:, None] + np.exp(1j * yaw)[:, None] * (
        np.array(body.footprint) @ [1, 1j]
    )
    return shapely.distance(shapely.polygons(np.stack([corners.real, corners.imag], 2)), area)


def poses_of(loop, vehicle=0):
    return np.array(loop.run.trace.states)[:, vehicle].T


def set_closed(loop, **zones):
    scenario = loop.planner.scenario
    loop.observe(Reconfigure(scenario.with_world(scenario.world.with_closed(zones))))


def said(ticks, vehicle=0):
    return [
        (tick[vehicle].status.value, tick[vehicle].code, tick[vehicle].reason) for tick in ticks
    ]


@pytest.mark.sweep
@every_body
@pytest.mark.parametrize("kind", [ClosedLoop, OnboardLoop])
def test_every_body_keeps_off_a_closed_zone_and_the_mask(tmp_path, body, kind):
    world = {"zones": [box(2.5, -0.5, 1, 2, closed=True), box(4, 1, 9, 9, name="open")]}
    world["keepout"] = mask_file(tmp_path, painted((5, -0.3, 6, 3, 0)))
    scenario = fleet(TRIP, world=world, body=body)
    area = shapely.box(2, -1.5, 3, 0.5) | shapely.box(5, -0.3, 6, 3)
    assert gaps(scenario, states(assert_succeeds(kind(scenario))), area).min() > 0.02


def test_a_scanner_neither_misses_a_closed_zone_nor_overlooks_what_is_at_its_edge():
    world = {"zones": [box(4, 1.5, 8, 2, closed=True)]}
    world["obstacles"] = [circle(4, 0.45, 0.05, mapped=False)]
    loop = ClosedLoop(fleet(TRIP, world=world, body=DISC | {"scan": {}}))
    nearest = []
    result = loop.complete(lambda _: nearest.extend(loop.planner.adopted.situation.points.tolist()))
    assert result.outcome.success and not result.warnings and result.outcome.duration < 11
    assert np.hypot(*(np.array(nearest) - [4, 0.45]).T).max() < 0.1


@pytest.mark.parametrize(
    ("rule", "left", "code", "reason"),
    [
        ("zone", 3, "obstructed", "the closed zone ward leaves no route to its goal"),
        ("zone", 7.5, "obstructed", "its goal is in the closed zone ward"),
        ("zone", 8.2, "obstructed", "its goal is in the closed zone ward, or too near"),
        ("mask", 3, "no_route", "the keep-out mask leaves no route to its goal"),
        ("mask", 7.5, "no_route", "its goal is in the keep-out mask"),
    ],
)
@pytest.mark.parametrize("kind", [ClosedLoop, OnboardLoop])
def test_a_goal_that_a_rule_makes_unreachable_names_it(tmp_path, kind, rule, left, code, reason):
    zones = [circle(1, 2, 0.2, closed=True, name="other")]
    if rule == "zone":
        world = {"zones": [*zones, box(left + 0.5, 0, 1, 6, closed=True, name="ward")]}
    else:
        world = {
            "zones": zones,
            "keepout": mask_file(tmp_path, painted((left, -3, left + 1, 3, 0))),
        }
    last = said(step_until(kind(fleet(TRIP, world=WALLS | world, body=DISC)), 3))[-1]
    assert last[:2] == ("blocked", code) and last[2].startswith(reason)


def test_a_wall_is_not_blamed_on_a_zone():
    world = {"obstacles": [box(5, 0, 0.2, 6)], "zones": [box(3, 0, 1, 6, closed=True)]}
    last = said(step_until(ClosedLoop(fleet(TRIP, world=WALLS | world, body=DISC)), 3))[-1]
    assert last[:2] == ("blocked", "no_route") and "zone" not in last[2]


def test_it_turns_back_from_a_zone_that_closes_and_goes_on_when_that_opens():
    world = WALLS | {"zones": [box(5, 0, 1, 6, name="ward")]}
    loop = ClosedLoop(fleet(TRIP, world=world, body=DISC))
    step_until(loop, 3)
    set_closed(loop, ward=True)
    assert said(step_until(loop, 7))[-1][:2] == ("blocked", "obstructed")
    assert poses_of(loop)[0].max() < 4.2 - 0.02
    set_closed(loop, ward=False)
    assert assert_succeeds(loop).outcome.duration < 18


@pytest.mark.sweep
@every_body
@pytest.mark.parametrize("kind", [ClosedLoop, OnboardLoop])
def test_one_that_is_inside_leaves_by_the_shortest_way_and_stays_out(body, kind):
    world = {"zones": [box(2.5, 0, 7, 4, closed=True, name="ward")]}
    loop = kind(scenario := fleet(([0, 0, PI], [8, 0]), world=world, body=body))
    assert ("driving", "leaving", "leaving the closed zone ward") in said(step_until(loop, 3))
    poses = states(assert_succeeds(loop))
    outside = gaps(scenario, poses, shapely.box(-1, -2, 6, 2)) > 0
    assert outside[outside.argmax() :].all() and poses[0, outside.argmax()] < -1


def test_the_shortest_way_out_goes_round_walls_and_over_no_other_closed_area(tmp_path):
    world = {"zones": [box(2.5, 0, 5, 2, closed=True)], "obstacles": [box(3, 1, 9, 0.1)]}
    world["keepout"] = mask_file(tmp_path, painted((-2, -1.2, 9, -1, 0)))
    loop = ClosedLoop(scenario := fleet(([3.2, 0.4, PI], None), world=world, body=DISC))
    assert said(step_until(loop, 9))[-1][:2] == ("idle", "no_goal")
    poses = poses_of(loop)
    assert 5.3 < poses[0, -1] < 6 and not poses[3:, -1].any() and poses[0].min() > 2.5
    assert gaps(scenario, poses, shapely.box(-2, -1.2, 9, -1)).min() > 0


def test_one_whose_goal_is_inside_leaves_never_claims_to_have_arrived_and_comes_back():
    world = {"zones": [circle(2, 0, 1, name="ward")]}
    loop = ClosedLoop(fleet(([0, 0, 0], [2.3, 0]), ([0, 5, 0], [40, 5]), world=world, body=DISC))
    assert said(step_until(loop, 5))[-1][0] == "arrived"
    set_closed(loop, ward=True)
    words = said(step_until(loop, 10))[2:]
    assert "arrived" not in {status for status, *_ in words} and poses_of(loop)[0, -1] > 3.3
    assert words[-1][:2] == ("blocked", "obstructed")
    set_closed(loop, ward=False)
    assert said(step_until(loop, 20))[-1][0] == "arrived"


def test_one_that_cannot_stop_short_of_a_zone_that_closes_backs_out():
    world = WALLS | {"zones": [box(5.5, 0, 5, 6, name="ward")]}
    loop = ClosedLoop(fleet(TRIP, world=world, body=DISC))
    step_until(loop, 1)
    while poses_of(loop)[0, -1] < 2.6:
        loop.step()
    set_closed(loop, ward=True)
    step_until(loop, 10)
    x, _, _, v, *_ = poses_of(loop)
    assert 2.9 < x.max() < 3.5 and x[-1] < 2.7 and not v[-1]


def test_several_leave_one_room_by_its_door():
    walls = [box(0, 2, 4.2, 0.2), box(0, -2, 4.2, 0.2), box(-2, 0, 0.2, 4)]
    walls += [box(2, 1.3, 0.2, 1.4), box(2, -1.3, 0.2, 1.4)]
    world = {"obstacles": walls, "zones": [box(0, 0, 4, 4, closed=True)]}
    starts = [1, 0, 0], [0, 1, 0], [0, -1, PI], [-1, 0, 0]
    loop = ClosedLoop(fleet(*((start, None) for start in starts), world=world, body=DISC))
    assert {command.code for command in step_until(loop, 16)[-1]} == {"no_goal"}
    assert min(poses_of(loop, vehicle)[0, -1] for vehicle in range(4)) > 2.3
    assert loop.run.finish().min_gap > 0.02


def test_one_that_is_stopped_stays_inside_and_one_with_no_way_out_says_so():
    world = {"bounds": {"x": [-1, 1], "y": [-1, 1]}, "zones": [circle(0, 0, 3, closed=True)]}
    loop = ClosedLoop(fleet(([0, 0, 0], None), world=world, body=DISC))
    reason = "it is in the closed zone world.zones[0], and finds no way out"
    assert set(said(step_until(loop, 8))[5:]) == {("blocked", "obstructed", reason)}

    loop = ClosedLoop(fleet(([0, 0, 0], None), world={"zones": world["zones"]}, body=DISC))
    loop.observe(Halt(True))
    assert not any(any(tick[0].twist) for tick in step_until(loop, 2))


def test_a_speed_mask_holds_each_vehicle_to_a_share_of_its_own_top_speed(tmp_path):
    file = mask_file(tmp_path, painted((3, -3, 5, 3, 127)), **SCALE)
    trips = ([0, 1, 0], [8, 1], {"max_speed": 1.4}), ([0, -1, 0], [8, -1], {"max_speed": 0.6})
    result = assert_succeeds(fleet(*trips, world=WALLS | {"speed_mask": file}, body=DISC))
    for vehicle, top in enumerate((1.4, 0.6)):
        x, _, _, v, *_ = states(result, vehicle)
        assert 0.47 * top < v[abs(x - 4) <= 1].max() <= 0.5 * top < 0.9 * top < v.max()


def test_a_recording_replays_exactly_without_the_files_of_its_masks(tmp_path):
    world = {"keepout": mask_file(tmp_path, painted((1, -0.3, 2, 3, 0)), "keep")}
    world["speed_mask"] = mask_file(tmp_path, painted((2, -3, 3, 3, 127)), "slow", **SCALE)
    file = saved(tmp_path / "fleet.yaml", fleet_data(([0, 0, 0], [4, 0]), world=world, body=DISC))
    assert run("simulate", file, "--record", "--out", tmp_path / "run", "--json").json["success"]
    for name in ("keep.png", "slow.yaml"):
        (tmp_path / name).unlink()
    assert run("replay", tmp_path / "run/recording", "--out", tmp_path / "out", "--json").json[
        "exact"
    ]
