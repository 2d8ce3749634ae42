import math

import numpy as np
import pytest

from ssqcqp_ros.guidance.route import AT, FROM, OTHER, PAST, UNTIL, WAITER, Route
from ssqcqp_ros.guidance.search.query import _merge
from ssqcqp_ros.guidance.traffic.reservation_table import ReservationTable

PADS, NONE = np.full(2, 0.05), np.zeros(2)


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
def test_retiming_cuts_a_wait_to_what_the_gate_needs(driven, arrival):
    table, starts = crossing()
    table.retime(starts + [driven, 0], NONE, NONE)
    assert table.schedule(0)[-1, FROM] == pytest.approx(4 - driven)
    assert table.schedule(1)[-1, FROM] == pytest.approx(arrival)


def test_a_new_line_takes_the_gates_of_the_old_with_it():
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
