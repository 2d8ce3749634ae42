"""Closed loops in places where vehicles can pass only by a joint plan, centrally and onboard."""

import numpy as np
import pytest

from ssqcqp_ros import Goal
from ssqcqp_ros.guidance.traffic.joint_planning import JointPlanning
from ssqcqp_ros.knowledge.observations import Reconfigure
from ssqcqp_ros.simulation.closed_loop import ClosedLoop
from ssqcqp_ros.simulation.onboard_loop import OnboardLoop

from support.fleets import CAR, CART, SMOOTH, assert_succeeds, box, fleet, step_until
from support.mazes import BAY_BEHIND, BRISK, LANE, on_grid

SWAP = [(3, 0), (4, 0)], [(4, 0), (3, 0)]
SMALL_CART = {"footprint": [[0.3, 0.22], [-0.3, 0.22], [-0.3, -0.22], [0.3, -0.22]]}
both_ways = pytest.mark.parametrize("onboard", [False, True], ids=["central", "onboard"])


def loop_of(scenario):
    return (OnboardLoop if scenario.planner.onboard else ClosedLoop)(scenario)


@pytest.mark.sweep
@both_ways
@pytest.mark.parametrize("body", [None, SMALL_CART], ids=["discs", "carts"])
def test_two_back_up_to_a_bay_behind_both(onboard, body):
    assert_succeeds(loop_of(on_grid(BAY_BEHIND, *SWAP, 0.4, body, onboard=onboard)[0]))


def test_three_reverse_their_order_onboard_over_a_bad_link():
    cells = [*LANE, (2, -1), (2, -2), (2, -3)]
    starts, link = (
        [(2, -1), (2, -2), (2, -3)],
        {"link_delay": 0.2, "link_loss": 0.3, "duration": 90},
    )
    assert_succeeds(loop_of(on_grid(cells, starts, starts[::-1], onboard=True, simulation=link)[0]))


def test_a_list_solves_what_its_goals_solve_one_by_one():
    there_and_back = [[(4, 0), (3, 0)], [(3, 0), (4, 0)]]
    assert_succeeds(
        on_grid(BAY_BEHIND, SWAP[0], there_and_back, body={"radius": 0.35, "dwell": 0.5})[0]
    )


@pytest.mark.parametrize(("body", "bay"), [(CART, 1.4), (CART | CAR, 4.0)], ids=["cart", "car"])
def test_those_that_cannot_turn_in_the_lane_use_a_bay(body, bay):
    walls = [box(4, -1, 12, 1), box(-1, 1.5, 2, 2), box(bay + 5, 1.5, 10, 2)]
    world = {"obstacles": walls, "bounds": {"x": [-1.5, 9], "y": [-1, 1.9]}}
    trips = ([bay + 1.5, 0, 0], [bay + 3.5, 0, 0]), ([bay + 3.5, 0, 0], [bay + 1.5, 0, 0])
    assert_succeeds(fleet(*trips, world=world, body=BRISK | body))


@both_ways
def test_with_no_bay_both_say_so_and_keep_to_it_until_a_goal_changes(onboard):
    loop = loop_of(on_grid(LANE, [(0, 0), (4, 0)], [(4, 0), (0, 0)], onboard=onboard)[0])
    step_until(loop, 6)
    said = {(one.status.value, one.code) for tick in step_until(loop, 16) for one in tick}
    assert said == {("blocked", "no_way_past")}
    for name, place in (("r0", (0.0, 0.0)), ("r1", (2.0, 0.0))):
        loop.observe(Goal(name, place))
    assert [one.status.value for one in step_until(loop, 26)[-1]] == ["arrived"] * 2


def test_a_joint_plan_repeats_exactly_under_a_fixed_count():
    loops = [ClosedLoop(on_grid(BAY_BEHIND, *SWAP)[0]) for _ in "ab"]
    first, second = (
        [[one.twist for one in tick] for tick in step_until(loop, 4)] for loop in loops
    )
    assert first == second and np.abs(first).max() > 0.5


def test_a_crowd_is_planned_as_one_group_from_the_start():
    cells = [(x, y) for x in range(8) for y in range(8) if x % 3 != 2 or y % 3 != 2]
    random = np.random.default_rng(0)
    starts, goals = ([cells[k] for k in random.permutation(len(cells))[:26]] for _ in "ab")
    loop = ClosedLoop(on_grid(cells, starts, goals, body={"radius": 0.3}, iterations=1)[0])
    step_until(loop, 4)
    legs = loop.planner.replanner.navigator.router._active.legs
    assert len(legs) == 26 and len({own[0].group for own in legs.values()} - {0}) == 1
    assert_succeeds(loop)


@pytest.mark.parametrize(("goals", "searches"), [([(8, 0)], 2), ([(8, 0), (7, 0)], 1)])
def test_a_member_that_only_visits_is_bumped_before_its_group_grows(goals, searches):
    """The first is a group alone, and heads into a dead end that the second has yet to leave."""
    cells = [*((x, 0) for x in range(9)), (0, 1), (1, 1), (0, -1), (1, -1)]
    loop = ClosedLoop(on_grid(cells, [(1, 0), (8, 0)], [goals, [(0, 1)]])[0])
    router, groups = loop.planner.replanner.navigator.router, set()
    router._policy._grouping.members = [0]
    reserve = JointPlanning.run

    def counted(planning, vehicles, stalled):
        groups.add(frozenset(vehicles))
        return reserve(planning, vehicles, stalled)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(JointPlanning, "run", counted)
        assert_succeeds(loop)
    assert len(groups) == searches


def test_a_blocked_member_may_get_stuck_just_as_its_goal_is_due_to_be_tried_again(monkeypatch):
    loop = ClosedLoop(fleet(([0, 0, 0], [2, 0]), world={"obstacles": [box(2, 0, 1, 1)]}))
    step_until(loop, 0.5)
    router = loop.planner.replanner.navigator.router
    monkeypatch.setattr(router._active, "groups", lambda: {0: 1})
    monkeypatch.setattr(router._monitor, "stuck", lambda *_: np.ones(1, bool))
    router._retries[0] = 0.0, 1.0
    assert step_until(loop, 1.5)[-1][0].code in ("no_route", "routing")


def two_corridors(body, dwell):
    """r0 stays in a ward a while, and leaves by the nearer corridor. r1 is bound for that ward."""
    walls = [box(6, -2.6, 8, 4), box(6, 2.6, 8, 4), box(6, 7.4, 8, 3.2)]
    world = {"obstacles": walls, "bounds": {"x": [-3, 14], "y": [-3, 7]}}
    visit = {"goals": [[12, 0, 0], [-2, -2]], "dwell": dwell, "max_speed": 0.3}
    trips = ([12, 0, 0], None, visit), ([0, 0, 0], [12, 0, 0])
    return fleet(*trips, world=world, body=SMOOTH | {"max_speed": 1.0} | body)


def test_a_cart_takes_the_second_corridor_in_place_of_a_long_wait():
    loop = ClosedLoop(two_corridors(CART, dwell=1))
    step_until(loop, 12)
    assert np.array(loop.run.trace.states)[:, 1, 1].max() > 4.5


def test_a_route_is_reconsidered_when_its_wait_has_grown():
    """r1 waits for r0 to come out of a corridor, in which a speed limit is then put up."""
    walls = [box(3, -1.6, 4, 2), box(3, 2.6, 4, 4), box(3, 6.4, 4, 1.2)]
    world = {"obstacles": walls, "bounds": {"x": [-2, 8], "y": [-2, 6]}}
    trips, body = (
        (([4, 0, 3.14], [-1, -1.5]), ([0, 1, 0], [7, 0])),
        {"radius": 0.35, "max_speed": 1.5},
    )
    loop = ClosedLoop(fleet(*trips, world=world, body=body))
    step_until(loop, 0.5)
    slowed = world | {"zones": [box(3, 0, 4, 1.2, max_speed=0.08)]}
    loop.observe(Reconfigure(fleet(*trips, world=slowed, body=body)))
    assert step_until(loop, 3)[-1][1].code == "yielding"
    step_until(loop, 16)
    assert np.array(loop.run.trace.states)[:, 1, 1].max() > 4.6
