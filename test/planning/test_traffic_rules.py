"""Closed loops with one-way and no-waiting zones."""

import numpy as np
import pytest

from ssqcqp_ros import Goal
from ssqcqp_ros.errors import InputError
from ssqcqp_ros.knowledge.observations import Reconfigure
from ssqcqp_ros.simulation.closed_loop import ClosedLoop
from ssqcqp_ros.simulation.onboard_loop import OnboardLoop
from ssqcqp_ros.world.scenario_file import load_scenario

from support.commands import run, saved
from support.fleets import (
    OMNI,
    PI,
    RACER,
    SMOOTH,
    assert_succeeds,
    box,
    fleet,
    fleet_data,
    step_until,
)
from support.zones import LosingLoop

DISC = SMOOTH | {"radius": 0.3, "max_speed": 1.0}
SMALL_CART = {"footprint": [[0.35, 0.22], [-0.35, 0.22], [-0.35, -0.22], [0.35, -0.22]]}
BODIES = {
    "disc": DISC,
    "omni": DISC | OMNI,
    "cart": SMOOTH | SMALL_CART | {"max_speed": 1.0},
    "car": RACER,
}
EAST, WEST = box(2, 1.25, 4, 1.5, direction=0.0), box(2, -1.25, 4, 1.5, direction=3.1416)
AISLES = {
    "bounds": {"x": [-3, 7], "y": [-1.9, 1.9]},
    "obstacles": [box(2, 0, 4, 1)],
    "zones": [EAST, WEST],
}
DOORWAY = box(1.5, 0, 2.4, 2.4, no_waiting=True, name="door")
DOOR = {
    "bounds": {"x": [-3, 4.5], "y": [-3, 3]},
    "obstacles": [box(2, 2.6, 0.2, 4), box(2, -2.6, 0.2, 4)],
    "zones": [DOORWAY],
}


def velocities_in(zone, loop):
    """Return the velocity, as a complex number, of every row of the trace that is in a box."""
    x, y, yaw, v, _, lateral = np.array(loop.run.trace.states).reshape(-1, 6).T
    inside = (np.abs(np.c_[x, y] - zone["center"]) < np.divide(zone["size"], 2)).all(axis=1)
    return ((v + 1j * lateral) * np.exp(1j * yaw))[inside]


def wrong_way(zone, loop):
    return -(velocities_in(zone, loop) * np.exp(-1j * zone["direction"])).real.min(initial=0.0)


def loop_of(*trips, **keys):
    return (OnboardLoop if keys.get("onboard") else ClosedLoop)(fleet(*trips, **keys))


@pytest.mark.sweep
@pytest.mark.parametrize("body", BODIES.values(), ids=BODIES)
def test_a_goal_behind_it_in_a_one_way_aisle_is_reached_round_the_block(body):
    loop = loop_of(([3, 1.2, 0], [1.5, 1.2]), world=AISLES, body=body)
    assert_succeeds(loop)
    assert len(velocities_in(WEST, loop)) > 20
    assert max(wrong_way(EAST, loop), wrong_way(WEST, loop)) < 0.05


def test_onboard_each_takes_the_aisle_that_runs_its_way():
    trips = ([-1, -1.2, 0], [5, -1.2]), ([5.5, 1.2, PI], [-1, 1.2])
    loop = loop_of(*trips, world=AISLES, body=DISC, onboard=True)
    assert_succeeds(loop)
    assert max(wrong_way(EAST, loop), wrong_way(WEST, loop)) < 0.05


def test_one_that_has_just_overshot_a_side_opening_still_takes_it():
    walls = [box(-1, 0, 1, 6), box(2.5, 2, 4, 3), box(2.5, -2, 4, 3), box(0, -3, 2, 1)]
    lane = box(0, 0, 1, 6, direction=-1.5708)
    loop = loop_of(
        ([0.3, -0.18, 0], [3, 0]), world={"obstacles": walls, "zones": [lane]}, body=DISC
    )
    assert_succeeds(loop)
    assert wrong_way(lane, loop) < 0.05


def test_a_one_way_lane_may_be_crossed_at_speed():
    lane = box(2, 0, 1.5, 40, direction=1.5708)
    loop = loop_of(([0, 0, 0], [4, 0]), world={"zones": [lane]}, body=DISC)
    assert assert_succeeds(loop).outcome.duration < 7 and wrong_way(lane, loop) < 0.05


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("body", ["disc", "omni"])
def test_the_direction_holds_through_new_goals_and_lost_plans(body, seed):
    random = np.random.default_rng(seed)
    zone = box(0, 0, 2, 2, direction=float(random.uniform(-PI, PI)))
    trips = [([-2, row - 1.0, 0], [0, row / 1.4 - 0.7]) for row in range(3)]
    lost = random.random(40) < 0.2
    loop = LosingLoop(
        fleet(*trips, world={"zones": [zone]}, body=BODIES[body]), lambda t: lost[int(2 * t)]
    )
    while loop.run.time < 12:
        if random.random() < 0.08:
            loop.observe(Goal(f"r{random.integers(3)}", tuple(random.uniform(-1.8, 1.8, 2))))
        loop.step()
    assert len(velocities_in(zone, loop)) > 30 and wrong_way(zone, loop) < 0.05


def test_a_zone_that_is_added_across_its_route_turns_it_away():
    loop = loop_of(([-2, 1.2, 0], [6, 1.2]), world=AISLES | {"zones": []}, body=DISC)
    step_until(loop, 0.5)
    against = EAST | {"direction": PI}
    loop.observe(
        Reconfigure(fleet(([-2, 1.2, 0], [6, 1.2]), world=AISLES | {"zones": [against]}, body=DISC))
    )
    assert assert_succeeds(loop).outcome.duration < 16 and wrong_way(against, loop) < 0.05


@pytest.mark.sweep
@pytest.mark.parametrize(("body", "onboard"), [("disc", False), ("cart", False), ("disc", True)])
def test_the_queue_for_a_station_stands_outside_a_no_waiting_zone(body, onboard):
    trips = [
        ([-2, y, 0], None, {"goals": [[3.6, 0, 0], [-2.5, y]], "dwell": 3}) for y in (-1, 0, 1)
    ]
    loop = loop_of(
        *trips, world=DOOR, body=BODIES[body], onboard=onboard, simulation={"duration": 90}
    )
    assert_succeeds(loop)
    speeds = np.abs(velocities_in(DOORWAY, loop))
    assert len(speeds) > 100 and (speeds < 0.15).sum() <= 5


def test_two_that_must_swap_through_a_no_waiting_lane_wait_at_its_ends():
    lane = box(2, 0, 2, 1, no_waiting=True)
    walls = [box(2.5, 1, 5, 1), box(2.5, -1, 5, 1), box(5.5, 0, 1, 3)]
    trips = ([3.6, 0, 0], [4.5, 0]), ([4.5, 0, 0], [3.6, 0])
    loop = loop_of(*trips, world={"obstacles": walls, "zones": [lane]}, body=DISC)
    assert_succeeds(loop)
    assert (np.abs(velocities_in(lane, loop)) < 0.15).sum() <= 5


def test_one_that_is_blocked_in_a_no_waiting_zone_leaves_it():
    loop = loop_of(([1, 0, 0], [9, 0]), world=DOOR, body=DISC)
    (command,) = step_until(loop, 8)[-1]
    assert (
        command.status.value == "blocked"
        and abs(loop.run.bodies.poses[0, :2] - (1.5, 0)).max() > 1.2
    )


@pytest.mark.parametrize("body", ["disc", "cart"])
@pytest.mark.parametrize(
    ("world", "goal", "words"),
    [
        (
            DOOR | {"zones": [box(2, 0, 1, 2, direction=PI, name="exit")]},
            [4, 0],
            "the one-way zone exit leaves no",
        ),
        (DOOR, [1, 0], "its goal is in the no-waiting zone door"),
    ],
)
def test_a_goal_that_a_rule_makes_unreachable_names_the_rule(world, goal, words, body):
    (command,) = step_until(loop_of(([-1, 0, 0], goal), world=world, body=BODIES[body]), 3)[-1]
    assert (command.status.value, command.code) == (
        "blocked",
        "no_route",
    ) and words in command.reason


def test_a_goal_that_is_only_driven_through_may_lie_in_a_no_waiting_zone():
    assert_succeeds(
        loop_of(([-1, 0, 0], None, {"goals": [[1.5, 0], [4, 0]]}), world=DOOR, body=DISC)
    )


def test_a_direction_in_degrees_draws_a_warning_and_a_drift_is_refused(tmp_path):
    trip, zones = ([0, 0, 0], [1, 0]), [EAST | {"direction": 90}]
    assert (
        "world.zones[0].direction: 90 looks like degrees"
        in fleet(trip, world={"zones": zones}).warnings[0]
    )
    file = saved(
        tmp_path / "fleet.yaml", fleet_data(trip, world={"zones": zones, "drift": [0.1, 0]})
    )
    with pytest.raises(InputError, match=r"zones\[0\].direction: under world.drift"):
        load_scenario(file)


def test_a_recording_holds_the_rules_and_replays_exactly(tmp_path):
    data = fleet_data(
        ([3, 1.2, 0], [1.5, 1.2]), world=AISLES, body=DISC, simulation={"duration": 3}
    )
    run(
        "simulate",
        saved(tmp_path / "fleet.yaml", data),
        "--record",
        "--no-plots",
        "--out",
        tmp_path / "run",
    )
    summary = run(
        "replay", tmp_path / "run/recording", "--out", tmp_path / "out", "--json", "--no-plots"
    ).json
    assert summary["exact"] and summary["max_difference_from_recorded"] <= 1e-9
