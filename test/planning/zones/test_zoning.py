import numpy as np
import pytest

from ssqcqp_ros import Goal
from ssqcqp_ros.knowledge.observations import Halt, Reconfigure
from ssqcqp_ros.mpc.constraints.speeds import SpeedRows
from ssqcqp_ros.simulation.closed_loop import ClosedLoop
from ssqcqp_ros.simulation.onboard_loop import OnboardLoop

from support.fleets import PI, assert_succeeds, box, fleet, states, step_until
from support.rows import jacobian_of, values_of
from support.zones import BODIES, BRISK, LosingLoop, excess, harried_run

LIMIT, TRIP = 0.2, ([0, 0, 0], [4, 0])
SLOW = box(2.2, 0, 0.4, 20, max_speed=LIMIT)  # from x = 2 to 2.4, and too wide to go round


def crossing(*trips, zone=SLOW, body=BRISK, drift=None, **keys):
    return fleet(*trips or [TRIP], world={"zones": [zone], "drift": drift}, body=body, **keys)


def assert_crosses(loop):
    """All arrive, and near the limit in the zone: neither above it, nor needlessly below."""
    result = assert_succeeds(loop)
    assert -0.02 < excess(loop.run.scenario, result.trace) <= 0
    return result


@pytest.mark.parametrize("kind", BODIES)
def test_it_slows_once_by_the_boundary_and_speeds_up_beyond(kind):
    yaw = PI / 4 if kind == "omni" else 0  # so that neither of its speeds is the whole
    result = assert_crosses(ClosedLoop(crossing(([0, 0, yaw], [4, 0, yaw]), body=BODIES[kind])))
    x, _, _, v, _, lateral = states(result)
    speeds = np.hypot(v, lateral)
    assert speeds[x < 2].max() > 0.95 and speeds[x > 2.4].max() > 0.95
    assert (speeds[(x > 1) & (x < 1.85) | (x > 2.6) & (x < 3.5)] > 1.2 * LIMIT).all()
    # Up to 1, down to the limit, up again and to rest make 3.6 m/s. Chatter would add to that.
    assert np.abs(np.diff(speeds)).sum() < 3.7


def test_a_zone_that_is_only_passed_changes_nothing():
    beside = assert_succeeds(crossing(zone=box(2, 1.15, 2, 2, max_speed=LIMIT)))
    assert states(beside) == pytest.approx(
        states(assert_succeeds(fleet(TRIP, body=BRISK))), abs=1e-6
    )


def test_it_does_not_cut_the_corners_of_a_zone_that_its_route_goes_round():
    scenario = crossing(([0, 0, 0], [8, 0]), zone=box(4, 0, 3, 2, max_speed=LIMIT))
    x, _, _, v, _, _ = states(assert_succeeds(scenario))
    assert v[(x > 1) & (x < 7)].min() > 0.8


def test_a_zone_thinner_than_a_step_is_not_jumped():
    assert_crosses(ClosedLoop(crossing(zone=box(2.03, 0, 0.002, 20, max_speed=LIMIT))))


@pytest.mark.sweep
@pytest.mark.parametrize(
    "keys",
    [
        {"iterations": 0},
        {"period": 0.3},
        {"margin": 0},
        {"direction_solver": "clarabel"},
        {"command_delay": 0.3, "simulation": {"command_delay": 0.3}},
        {"simulation": {"lag": 0.2, "command_delay": 0.1}, "goal_tolerance": 0.1},
        {"drift": [0.1, 0.05]},
    ],
    ids=lambda keys: next(iter(keys)),
)
def test_the_limit_holds_however_it_plans_and_the_base_answers(keys):
    assert_crosses(ClosedLoop(crossing(**keys)))


def test_onboard_planners_keep_the_limit():
    assert_crosses(OnboardLoop(crossing(TRIP, ([4, 0.1, PI], [0, 0.1]), onboard=True)))


def test_a_plan_that_is_followed_to_its_end_keeps_the_limit():
    assert_crosses(LosingLoop(crossing(), lambda time: 1.0 < time < 4.5))


def test_a_new_goal_in_a_zone_alongside_does_not_take_it_in_at_speed():
    zone = box(3, 1.15, 6, 2, max_speed=LIMIT)
    scenario = crossing(([0, 0, 0], [6, 0]), zone=zone, body=BODIES["omni"])
    loop = ClosedLoop(scenario)
    assert step_until(loop, 1.5)[-1][0].v > 0.99
    loop.planner.observe(Goal("r0", (2.0, 0.4)), loop.run.time)
    loop.run.set_goals(0, [(2.0, 0.4)])
    assert_crosses(loop)


@pytest.mark.parametrize("time", [1.6, 2.0, 2.4])
def test_a_stop_on_the_approach_keeps_the_limit(time):
    loop = ClosedLoop(crossing())
    step_until(loop, time)
    loop.planner.observe(Halt(True), loop.run.time)
    step_until(loop, time + 0.4)
    loop.planner.observe(Halt(False), loop.run.time)
    assert_crosses(loop)


def test_in_a_zone_that_is_added_round_it_a_vehicle_slows_as_hard_as_it_may():
    query = [0, 0, 0], [9, 0]
    loop = ClosedLoop(fleet(query, body=BRISK))
    step_until(loop, 1.5)
    loop.planner.observe(Reconfigure(crossing(query, zone=box(0, 0, 30, 30, max_speed=LIMIT))), 1.5)
    speeds = [command.v for (command,) in step_until(loop, 3.5)]
    assert speeds[:9] == pytest.approx(1 - 0.1 * np.arange(9), abs=5e-3)
    assert min(speeds) > 0.9 * LIMIT and max(speeds[9:]) <= LIMIT


def test_a_base_in_doubt_creeps_no_faster_than_the_limit():
    stall = {"type": "stall", "vehicle": "r0", "begin": 0.5, "end": 3}
    zone, query = box(0, 0, 9, 9, max_speed=0.1), ([0, 0, 0], [0.4, 0])
    assert_crosses(ClosedLoop(crossing(query, zone=zone, simulation={"faults": [stall]})))


def test_the_pulses_of_a_deadband_add_nothing_to_the_limit():
    body, zone = BODIES["omni"] | {"deadband": [0.1, 0]}, box(0, 0, 9, 9, max_speed=LIMIT)
    loop = ClosedLoop(crossing(([0, 0, 0], [1, 0.2, 0]), zone=zone, body=body))
    speeds = [np.hypot(command.v, command.lateral) for (command,) in step_until(loop, 3)]
    assert 0.9 * LIMIT < max(speeds) <= LIMIT + 1e-12


@pytest.mark.sweep
@pytest.mark.parametrize("kind", BODIES)
@pytest.mark.parametrize(("seed", "lag"), [(6, 0.0), (8, 0.2)])
def test_no_new_goal_lost_plan_or_neighbour_makes_a_vehicle_speed(kind, seed, lag):
    scenario, run = harried_run(seed, BODIES[kind], 8, lag=lag, command_delay=lag / 2)
    # Nobody tells the planner of the lag, so its first plans cannot allow for it.
    assert run.contact is None and -np.inf < excess(scenario, run.trace, 2.5 if lag else 0) <= 0


def test_the_slopes_of_the_rows_are_those_of_their_values():
    random = np.random.default_rng(0)
    rows = SpeedRows(np.array([[0.2, np.inf, 0.5], [np.inf, 0.3, np.inf]]))
    track, change = random.normal(size=(2, 2, 4, 7))
    ahead, behind = values_of(rows, track + change), values_of(rows, track - change)
    assert jacobian_of(rows, track) @ change.ravel() == pytest.approx((ahead - behind) / 2)
