"""Budgets on machines of any speed. Real time is replaced by a clock that only work moves on."""

import math
import time

import numpy as np
import pytest

from ssqcqp_ros.planning.budget import Allowance, Budget, after_setting_up
from ssqcqp_ros.planning.optimise import turn, turn_queue
from ssqcqp_ros.planning.planner import Planner
from ssqcqp_ros.simulation.closed_loop import ClosedLoop
from ssqcqp_ros.world.scenario_file import load_scenario
from ssqcqp_ros.world.sections.settings import PlannerSettings

from support.fleets import assert_succeeds, fleet, step_until
from support.interpreting import interpret
from support.people import among, walker

# Seconds on an ordinary machine: between two looks at the clock, and for a direction.
GLANCE, DIRECTION = 0.0003, 0.006


class Machine:
    """Stands in for the real clock, and for the time that a direction takes."""

    def __init__(self, slowness, monkeypatch):
        self._slowness, self._now, self._solver = slowness, 0.0, turn.ROUGH_CLARABEL
        interpret(monkeypatch, turn_queue, "_serve", "_limits")
        monkeypatch.setattr(turn.Directions, "solve", self.solve)
        monkeypatch.setattr(time, "perf_counter", self.read)

    def read(self):
        self._now += self._slowness * GLANCE
        return self._now

    def solve(self, subproblem, guess, deadline):
        self._now = min(self._now + self._slowness * DIRECTION, max(deadline, self._now))
        return self._solver.solve(subproblem, guess, math.inf) if self._now < deadline else None


@pytest.fixture
def four_cars(monkeypatch):
    def on_a_machine(slowness, *settings, clock_waits=True):
        loop = ClosedLoop(load_scenario("four_cars", ["planner.threads=1", *settings]))
        loop.planner.replanner.clock_waits = clock_waits
        Machine(slowness, monkeypatch)
        return loop

    return on_a_machine


@pytest.mark.parametrize("slowness", [1, 20])
def test_where_the_clock_waits_the_four_cars_are_soon_home_on_any_machine(four_cars, slowness):
    result = assert_succeeds(four_cars(slowness))
    assert max(result.outcome.arrivals.values()) < 2 and not result.warnings
    assert (max(result.tick_seconds) > 0.03) == (slowness > 1)


def test_even_a_stretched_tick_ends(four_cars):
    loop = four_cars(300)
    step_until(loop, 0.6)
    assert 1.5 <= max(loop.tick_seconds) < 2.5


@pytest.mark.parametrize(
    ("settings", "clock_waits", "remedy"),
    [([], False, "direction_solver to dual"), (["planner.budget=0.018"], True, "raise planner.b")],
    ids=["real robots", "a stated budget"],
)
def test_any_other_tick_keeps_its_budget_and_says_if_that_is_too_little(
    four_cars, settings, clock_waits, remedy
):
    loop = four_cars(4, *settings, clock_waits=clock_waits)
    step_until(loop, 1.5)
    assert max(loop.tick_seconds) < 0.03
    (warning,) = loop.warnings
    assert "too little time" in warning and remedy in warning


def test_a_budget_of_one_iteration_serves_the_cars_in_turn(four_cars):
    result = assert_succeeds(four_cars(1, "planner.budget=0.01"))
    assert max(result.outcome.arrivals.values()) < 2.5 and not result.warnings


def test_no_time_is_missed_where_nothing_needs_solving_or_nothing_is_asked_for():
    envelopes = [([0, 2 * envelope, 0], None) for envelope in range(12)]
    for scenario in (
        fleet(*envelopes, iterations=None, budget=0),
        load_scenario("four_cars", ["planner.iterations=0"]),
    ):
        loop = ClosedLoop(scenario)
        step_until(loop, 40 * scenario.planner.period)
        assert not loop.warnings


def step_and_repeat(loop, again):
    """Return a tick's work, once another planner has made the same plan with it."""
    loop.step()
    plan = loop.planner.adopted
    again.adopt(again.plan(plan.situation, again.adopted, plan.work))
    assert (again.adopted.tracks == plan.tracks).all() and again.adopted.work == plan.work
    return plan.work


def test_the_work_of_stretched_ticks_repeats_to_the_same_plans(four_cars):
    loop = four_cars(2)
    again = Planner(loop.planner.scenario)
    while not loop.run.over:
        step_and_repeat(loop, again)


def test_vehicles_that_only_the_solver_can_free_get_it_though_no_budget_is_left(monkeypatch):
    nose_to_nose = ([0, 0, 0], [2, 0]), ([0.62, 0, math.pi], [-2, 0])
    unsolved = ClosedLoop(fleet(*nose_to_nose, iterations=0))
    step_until(unsolved, 15)
    assert {command.code for command in unsolved.commands} == {"search_gave_up"}

    loop = ClosedLoop(fleet(*nose_to_nose, iterations=None, budget=0, threads=1))
    again, solved = Planner(loop.planner.scenario), []
    Machine(0.05, monkeypatch)
    while not loop.run.over and loop.run.time < 15:
        solved.append(any(step_and_repeat(loop, again).iterations))
    assert loop.run.finish().success
    assert 0 < sum(solved) <= len(solved) / 5


@pytest.mark.parametrize(("slowness", "further"), [(1, 2), (150, 1)])
def test_searches_for_a_side_beyond_two_wait_for_time_and_repeat(monkeypatch, slowness, further):
    lanes = range(0, 25, 5)
    people = [walker([6, y + 0.05], [-9, y]) | {"detected": True} for y in lanes]
    loop = ClosedLoop(
        among(people, *(([0, y, 0], [9, y]) for y in lanes), iterations=None, threads=1)
    )
    loop.planner.replanner.clock_waits, again = False, Planner(loop.planner.scenario)
    Machine(slowness, monkeypatch)
    slices = [step_and_repeat(loop, again).slices for _ in range(15)]
    assert max(slices[10:]) == further


def test_a_slice_is_refused_for_good_whatever_share_asks_next():
    budget = Budget(PlannerSettings(period=2, budget=60))
    while budget.take_slice(0.0):
        pass
    assert not budget.take_slice(1.0)


def test_plans_that_keep_coming_late_draw_a_warning():
    loop = ClosedLoop(fleet(([0, 0, 0], [5, 0])))
    loop.step()
    log, warnings = loop.planner.knowledge.warnings, []
    for _ in range(20):
        loop.planner.overload.note(loop.planner.adopted, late=True)
        warnings.append(log.take_fresh())
    assert not any(warnings[:5])
    ((warning,),) = filter(None, warnings)
    assert "longer than a period" in warning and "lower planner.iterations" in warning


@pytest.mark.parametrize(("used", "left"), [(0, 1.2), (0.4, 0.8), (1, 0.6), (1.3, 0.4), (4, 0.3)])
def test_what_is_used_of_a_period_comes_off_the_budget_but_never_all_of_it(used, left):
    budget = Budget(PlannerSettings(period=2), used=used)
    assert budget.allowance(1).due - budget.began == pytest.approx(left)


@pytest.mark.parametrize(("due", "later"), [(9.0, 10.6), (11.0, 11.0), (math.inf, math.inf)])
def test_a_set_up_that_ends_past_the_budget_still_leaves_the_turns_a_little(
    due, later, monkeypatch
):
    monkeypatch.setattr(time, "perf_counter", lambda: 10.0)
    allowance = after_setting_up(Allowance(np.ones(1), due), began=8.0)
    assert allowance.due == pytest.approx(later)
