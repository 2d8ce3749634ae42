"""Footprints in closed loop."""

import numpy as np
import pytest

from ssqcqp_ros.guidance.search import reachability
from ssqcqp_ros.guidance.search.hybrid_astar import finder
from ssqcqp_ros.knowledge.observations import Goal
from ssqcqp_ros.planning import budget
from ssqcqp_ros.planning.optimise import contouring, seeds
from ssqcqp_ros.simulation.closed_loop import ClosedLoop
from ssqcqp_ros.simulation.onboard_loop import OnboardLoop

from support.fleets import (
    CART,
    FORK,
    OMNI,
    PI,
    RACER,
    SMOOTH,
    assert_succeeds,
    box,
    circle,
    fleet,
    ring,
    states,
    step_until,
)
from support.guides import headlong, straight_on

BODY = SMOOTH | CART


def door(width, **more):
    walls = [box(2, side * (width / 2 + 1.5), 0.2, 3, **more) for side in (1, -1)]
    return {"obstacles": walls, "bounds": {"x": [-1, 5], "y": [-2.5, 2.5]}}


def last_word(scenario, seconds=3):
    commands = [command for command, *_ in step_until(ClosedLoop(scenario), seconds)]
    assert not any(any(command.twist) for command in commands) and commands[-1].status == "blocked"
    return commands[-1].reason


@pytest.mark.parametrize("loop_type", [ClosedLoop, OnboardLoop])
def test_a_long_cart_passes_a_door_that_the_disc_round_it_would_not(loop_type):
    scenario = fleet(([0.5, 1, PI / 2], [3.5, -0.5, -PI / 2]), world=door(0.7), body=BODY)
    assert assert_succeeds(loop_type(scenario)).outcome.min_gap > 0.045


def test_it_passes_a_door_that_only_its_scanner_shows():
    scenario = fleet(
        ([0, 0.6, 0], [3.5, 0]), world=door(0.8, mapped=False), body=BODY | {"scan": {}}
    )
    assert assert_succeeds(scenario).outcome.min_gap > 0.03


def test_a_fork_ends_with_a_post_between_its_tines():
    world = {"obstacles": [circle(0.7, 0, 0.1)]}
    result = assert_succeeds(fleet(([-1.5, -0.6, 0], [0, 0, 0]), world=world, body=SMOOTH | FORK))
    assert 0.045 < result.outcome.min_gap < 0.11


def test_with_no_room_to_turn_it_backs_out_first():
    aisle = {"obstacles": [box(1, 0.5, 2, 0.2), box(1, -0.5, 2, 0.2), box(2, 0, 0.2, 1.2)]}
    result = assert_succeeds(fleet(([0.8, 0, 0], [0.8, 0, PI]), world=aisle, body=BODY))
    assert states(result)[0].min() < -0.2


def test_an_omni_slides_into_a_bay_barely_longer_than_itself():
    bay = {"obstacles": [box(-1.2, 0, 1, 0.6), box(1.2, 0, 1, 0.6)]}
    result = assert_succeeds(fleet(([-1, 1, 0], [0, 0, 0]), world=bay, body=BODY | OMNI))
    assert states(result)[5].min() < -0.2


def test_an_origin_on_the_rear_edge_is_not_moved_and_every_edge_keeps_the_margin():
    nose = {"footprint": [[1, 0.2], [0, 0.2], [0, -0.2], [1, -0.2]]}
    # A body centred on its origin would be in the first wall at the start, and far from the second.
    world = {"obstacles": [box(-0.2, 0, 0.2, 2), box(1.6, 0, 0.2, 1.2)]}
    result = assert_succeeds(fleet(([0, 0, 0], [2.5, 0, 0]), world=world, body=SMOOTH | nose))
    assert result.outcome.min_gap > 0.048 and states(result)[:2, -1] == pytest.approx(
        [2.5, 0], abs=0.05
    )


@pytest.mark.sweep
@pytest.mark.parametrize("leaves", [True, False])
@pytest.mark.parametrize(("body", "beside"), [(BODY, 0.28), (RACER, 0.18)])
def test_it_leaves_and_reaches_a_place_beside_a_wall_that_is_inside_the_margin(
    body, beside, leaves
):
    query = ([0, beside, 0], [2.5, 1.2, 0]) if leaves else ([-2.5, 1.2, 0], [0, beside, 0])
    result = assert_succeeds(fleet(query, world={"obstacles": [box(0, -0.1, 20, 0.2)]}, body=body))
    assert result.outcome.min_gap > 0.015


def test_two_carts_pass_in_an_aisle_where_their_discs_could_not():
    aisle = {
        "obstacles": [box(3, 1, 9, 0.2), box(3, -1, 9, 0.2)],
        "bounds": {"x": [-0.5, 6], "y": [-1, 1]},
    }
    result = assert_succeeds(
        fleet(([0, 0, 0], [5.5, 0, 0]), ([5.5, 0, PI], [0, 0, PI]), world=aisle, body=BODY)
    )
    assert result.outcome.min_gap > 0.04


def test_it_routes_round_an_idle_cart_at_that_one_s_true_shape():
    trips = ([0, 0.35, 0], [4, 0.35, 0]), ([2, -0.35, 0], None)
    assert np.abs(states(assert_succeeds(fleet(*trips, body=BODY)))[1] - 0.35).max() < 0.15


def test_it_drives_through_a_list_of_goals_without_stopping():
    keys = {"goals": [[1.5, 0], [3, 0.6], [4.5, 0.6], [6, 0, 0]]}
    x, _, _, v, _, _ = states(assert_succeeds(fleet(([0, 0, 0], None, keys), body=BODY)))
    assert v[(x > 0.5) & (x < 5)].min() > 0.25


def test_a_new_heading_at_the_same_place_is_a_new_goal():
    loop = ClosedLoop(fleet(([0, 0, 0], [0.5, 0, 0]), body=BODY))
    assert step_until(loop, 3)[-1][0].status == "arrived"
    loop.planner.observe(Goal("r0", (0.5, 0.0, 2.0)), loop.run.time)
    assert step_until(loop, 6.5)[-1][0].status == "arrived"
    assert loop.run.bodies.poses[0, 2] == pytest.approx(2.0, abs=0.1)


def test_a_goal_that_its_body_cannot_reach_ends_in_a_stop_with_the_reason():
    assert "no route" in last_word(fleet(([0, 0, 0], [4, 0]), world=door(0.55), body=BODY))
    assert "too near one for its body" in last_word(
        fleet(([0, 0, 0], [2, 0, PI / 2]), world=door(0.8), body=BODY)
    )


def test_so_does_one_that_only_a_search_shows_to_be_out_of_reach(monkeypatch):
    monkeypatch.setattr(
        finder, "_ATTEMPTS", [one._replace(max_nodes=3000) for one in finder._ATTEMPTS]
    )
    # The corner of this passage is wide enough for the cart's width, but not for its length.
    corner = [
        box(0, 1.45, 4, 2.2),
        box(1, -0.45, 6, 0.2),
        box(2.8, 1, 0.2, 4),
        box(-1, 0, 0.2, 2),
        box(2, 2.7, 2, 0.3),
    ]
    bent = fleet(([0, 0, 0], [2.35, 1.7, PI / 2]), world={"obstacles": corner}, body=BODY)
    assert "no route" in last_word(bent)


def test_a_long_search_for_one_does_not_hold_up_another(monkeypatch):
    monkeypatch.setattr(reachability, "_PATIENCE", 3)
    monkeypatch.setattr(budget, "_SLICES_PER_SECOND", 40)
    trips = ([0.5, 1, PI / 2], [3.5, -0.5, -PI / 2], CART), ([0, -2, 0], [1, -2])
    loop = ClosedLoop(fleet(*trips, world=door(0.7), body=SMOOTH))
    ticks = step_until(loop, 1.5)
    assert any(
        cart.status == "waiting" and "hard to find" in cart.reason and disc.v > 0
        for cart, disc in ticks
    )
    assert_succeeds(loop)


def test_it_drives_on_when_what_made_its_search_long_has_gone():
    world = door(0.8)
    # Behind the door, this leaves room for the cart's width and none for its length.
    world["obstacles"].append(circle(2.55, 0, 0.05, when=[[0, 2]]))
    loop = ClosedLoop(fleet(([0, 0, 0], [4, 0, 0]), world=world, body=BODY, margin=0.01))
    assert "hard to find" in step_until(loop, 1.9)[-1][0].reason
    assert assert_succeeds(loop).outcome.arrivals["r0"] < 14


def test_a_convoy_in_an_aisle_reserves_from_its_head_though_the_last_is_the_quickest():
    aisle = {"obstacles": [box(2, 0.5, 12, 0.2), box(2, -0.5, 12, 0.2)]}
    trips = [([-1.6 * k, 0, 0], [3 - 1.6 * k, 0], {"max_speed": 0.5 + 0.3 * k}) for k in range(3)]
    result = assert_succeeds(fleet(*trips, world=aisle, body=BODY, iterations=1))
    assert max(result.outcome.arrivals.values()) < 8


def test_a_goal_that_another_s_footprint_covers_is_taken():
    trips = ([0, 0, 0], [2.9, 0, 0]), ([4, 0, 0], None)
    assert "taken by r1" in last_word(fleet(*trips, body=BODY))


def test_safety_does_not_depend_on_guidance(monkeypatch):
    monkeypatch.setattr(seeds, "follow_routes", headlong)
    monkeypatch.setattr(contouring, "look_ahead_of", straight_on)
    trips = [(*query, body) for query, body in zip(ring(3, 2.2), (CART, FORK, {}), strict=True)]
    loop = ClosedLoop(fleet(*trips, world={"obstacles": [circle(0.1, 0.1, 0.05)]}, body=SMOOTH))
    step_until(loop, 7)
    assert 0.04 < loop.run.finish().min_gap < 0.25


def test_under_a_drift_it_holds_station():
    assert_succeeds(fleet(([0, 0, 0], [1.5, 1]), world={"drift": [-0.1, 0]}, body=BODY))
