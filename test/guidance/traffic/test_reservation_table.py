"""The reservation table and its precedence constraints, by hand and against brute force."""

import itertools
import math

import numpy as np
import pytest
import shapely

from ssqcqp_ros.guidance.route import (
    AT,
    ENTERED,
    FROM,
    LEAST,
    MILEAGES,
    OTHER,
    OWNER,
    PASSED,
    PAST,
    UNTIL,
    WAITER,
    Route,
)
from ssqcqp_ros.guidance.search.query import _merge, taken_times
from ssqcqp_ros.guidance.search.single_agent import solo_query
from ssqcqp_ros.guidance.traffic.reservation_table import ReservationTable

from support.fleets import fleet
from support.routing import routing_of

PAD = 0.05
PADS, NONE = np.full(2, PAD), np.zeros(2)


def reservations(owner, start, end, leaves=0.0, stay=math.inf):
    """A straight route of 4 m, at 1 m/s."""
    times = np.repeat(leaves + np.linspace(0, 4, 9), 2).reshape(-1, 2)
    times[0, 0], times[-1, 1] = 0, math.inf
    return Route(np.linspace(start, end, 9), times, np.ones(8)).reservations(owner, 0.2, stay)


def crossing():
    table = ReservationTable(2, 1.0)
    first = table.replace(0, reservations(0, (-2, 0), (2, 0)))
    table.settle(PADS)
    second = table.replace(1, reservations(1, (0, -2), (0, 2), leaves=10))
    table.settle(PADS)
    return table, np.array([first, second])


def test_the_later_of_two_that_cross_waits_until_the_earlier_has_passed():
    table, starts = crossing()
    (precedence,) = table.precedences(starts, NONE)
    assert (precedence[WAITER], precedence[OTHER]) == (1, 0)
    assert (precedence[AT] - starts[1], precedence[PAST] - starts[0]) == (1.5, 2.5)
    assert not len(table.precedences(starts + [2.5, 0], NONE))


@pytest.mark.parametrize(("driven", "arrival"), [(0, 5), (0.75, 4.25), (3, 4)])
def test_retiming_cuts_a_wait_to_what_the_order_needs(driven, arrival):
    table, starts = crossing()
    table.retime(starts + [driven, 0], NONE, NONE)
    assert table.schedule(0)[-1, FROM] == pytest.approx(4 - driven)
    assert table.schedule(1)[-1, FROM] == pytest.approx(arrival)


def test_a_new_schedule_takes_the_constraints_of_the_old_with_it():
    table, starts = crossing()
    table.replace(0, reservations(0, (-2, 0), (-6, 0)))
    assert len(table.precedences(starts, NONE)) == 1
    table.settle(PADS)
    assert not len(table.precedences(starts, NONE))


def test_whoever_passes_over_an_open_end_waits_until_its_holder_has_gone_on():
    table = ReservationTable(2, 1.0)
    first = table.replace(0, reservations(0, (-4, 0), (0, 0), stay=2))
    starts = np.array([first, table.replace(1, reservations(1, (0, -2), (0, 2), leaves=10))])
    table.settle(PADS)
    assert len(table.precedences(starts + [4, 0], NONE))
    assert table.extend(0, reservations(0, (0, 0), (4, 0), leaves=0), pause=3) == first + 4
    table.retime(starts + [4, 0], np.array([1.0, 0.0]), NONE)
    assert table.schedule(0)[0, UNTIL] == pytest.approx(2)


def test_the_table_does_not_grow_with_the_routes_that_it_has_had():
    table, _ = crossing()
    room = len(table.traffic.rows)
    for _ in range(500):
        table.replace(0, reservations(0, (-2, 0), (2, 0)))
    assert len(table.traffic.rows) == room


def test_spans_are_merged_into_their_union():
    random = np.random.default_rng(0)
    for _ in range(50):
        begins = random.integers(0, 40, 12)
        spans, count, covered = np.empty((12, 2)), 0, np.zeros(50, bool)
        for begin, end in zip(begins, begins + random.integers(1, 6, 12), strict=True):
            count, covered[begin:end] = _merge(spans, count, float(begin), float(end)), True
        edges = np.flatnonzero(np.diff(covered, prepend=False))
        assert spans[:count].ravel().tolist() == edges.tolist()


def random_schedule(random, owner):
    """A walk with random pauses. It pays no heed to any other."""
    count = random.integers(2, 12)
    points = random.uniform(-2, 2, 2) + random.normal(0, 0.4, (count, 2)).cumsum(axis=0)
    seconds = random.uniform(0.2, 1, (count, 2))
    seconds[:, 1] *= random.random(count) < 0.3
    seconds[0], seconds[-1, 1] = (0, random.uniform(0, 10)), math.inf
    route = Route(points, seconds.cumsum().reshape(-1, 2), np.ones(count - 1))
    return route.reservations(owner, random.uniform(0.1, 0.3), random.choice([2.0, math.inf]))


def random_table(random, vehicles=6):
    """Return a table after many changes, and in a plain list what it should hold."""
    table, schedules = ReservationTable(vehicles, random.choice([0.3, 1.0, 5.0])), {}
    for vehicle in [*range(vehicles), *random.integers(0, vehicles, 120).tolist()]:
        schedules[vehicle] = rows = random_schedule(random, vehicle)
        rows[:, MILEAGES] += table.replace(vehicle, rows)
        table.settle(np.full(vehicles, PAD))
    return table, [schedules[vehicle] for vehicle in range(vehicles)]


def axes(rows):
    return shapely.convex_hull(shapely.multipoints(rows[:, :4].reshape(-1, 2, 2)))


@pytest.mark.parametrize("seed", range(8))
def test_the_times_at_which_a_place_is_taken_are_those_of_trying_every_reservation(seed):
    random = np.random.default_rng(seed)
    table, schedules = random_table(random)
    assert all(np.array_equal(table.schedule(v), rows) for v, rows in enumerate(schedules))
    routing, rows = routing_of(fleet(([0, 0, 0], [1, 0]))), np.concatenate(schedules[1:])
    end_gaps = np.full((len(schedules), 2), np.inf)
    end_gaps[0] = -np.inf
    query = solo_query(routing, 0, routing.goals[0], 0.2)
    query = query._replace(traffic=table.traffic, end_gaps=end_gaps, begins=1.5)
    clock, spans, taken = np.arange(0.005, 30, 0.01)[:, None], np.empty((len(rows), 2)), 0
    for x, y in random.uniform(-3, 3, (60, 2)).tolist():
        count, _ = taken_times(query, x, y, (x, y, x, y), spans)
        near = rows[shapely.distance(shapely.Point(x, y), axes(rows)) < rows[:, 4] + query.spacing]
        expected = ((near[:, FROM] < clock + 1.5) & (clock + 1.5 < near[:, UNTIL])).any(axis=1)
        found = ((spans[:count, 0] < clock) & (clock < spans[:count, 1])).any(axis=1)
        assert np.array_equal(found, expected)
        assert (np.diff(spans[:count].ravel()) > 0).all()
        taken += expected.any()
    assert taken > 5


@pytest.mark.parametrize("seed", range(8))
def test_those_met_along_a_path_come_in_the_order_of_trying_every_reservation(seed):
    random = np.random.default_rng(seed)
    (table, schedules), firsts = random_table(random), {}
    points = np.linspace(*random.uniform(-2, 2, (2, 2)), 20)
    for vehicle, rows in enumerate(schedules):
        rows = rows[rows[:, UNTIL] > np.maximum(rows[:, FROM], 3.0)]
        near = shapely.distance(shapely.points(points)[:, None], axes(rows)) < rows[:, 4] + 0.8
        if near.any():
            point = near.any(axis=1).argmax()
            firsts[vehicle] = point, rows[near[point], FROM].min()
    assert firsts
    assert table.met_along(points, 0.8, 3.0, False, np.ones(6, bool)) == sorted(
        firsts, key=firsts.get
    )


def orders_by_brute_force(schedules):
    """Return a constraint for every two moves or last stays that are near, and apart in time."""
    rows = np.concatenate(schedules)
    rows = rows[rows[:, PASSED] > rows[:, ENTERED]]
    gaps = shapely.distance(axes(rows)[:, None], axes(rows)) - rows[:, 4:5] - rows[:, 4]
    ordered = (rows[:, UNTIL] <= rows[:, FROM, None]) & (rows[:, OWNER] != rows[:, OWNER, None])
    later, earlier = np.nonzero(ordered & (gaps < PAD))
    return np.hstack([rows[later][:, [OWNER, ENTERED]], rows[earlier][:, [OWNER, PASSED]]])


@pytest.mark.parametrize("seed", range(12))
def test_the_constraints_are_some_of_those_that_brute_force_finds_and_imply_the_rest(seed):
    table, schedules = random_table(np.random.default_rng(seed))
    starts = np.array([rows[0, ENTERED] for rows in schedules])
    kept, wanted = table.precedences(starts, 0 * starts), orders_by_brute_force(schedules)
    assert 0 < len(kept) < len(wanted)
    assert {*map(tuple, kept)} <= {*map(tuple, wanted)}
    for waiter, at, other, past in wanted:
        same = kept[(kept[:, WAITER] == waiter) & (kept[:, OTHER] == other)]
        assert ((same[:, AT] <= at) & (same[:, PAST] >= past)).any()


@pytest.mark.parametrize("seed", range(12))
def test_retiming_gives_the_earliest_times_that_keep_the_order(seed):
    table, schedules = random_table(np.random.default_rng(seed))
    starts = np.array([rows[0, ENTERED] for rows in schedules])
    orders = orders_by_brute_force(schedules)
    table.retime(starts, 0 * starts, 0 * starts)
    # When each row ends. Every pass can only put that off, until nothing changes.
    ends = [rows[:, LEAST].cumsum() for rows in schedules]
    for waiter, at, other, past in itertools.chain.from_iterable([orders] * 8):
        own, theirs = schedules[int(waiter)], schedules[int(other)]
        stay = np.flatnonzero(own[:, ENTERED] == at)[0]
        passed = ends[int(other)][np.flatnonzero(theirs[:, PASSED] == past)[0]]
        if stay < len(own) - 1:
            ends[int(waiter)][stay:] += max(passed - ends[int(waiter)][stay], 0)
    for vehicle, expected in enumerate(ends):
        assert table.schedule(vehicle)[:, UNTIL] == pytest.approx(expected)
