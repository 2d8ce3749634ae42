"""Changes of status, and what is made of them."""

import csv

import numpy as np
import pytest

from ssqcqp_ros.history.changes import LEFT, Activity, Change, ChangeDetector
from ssqcqp_ros.history.events_file import EventsFile
from ssqcqp_ros.history.roll_call import SILENT, Bulletin, RollCall
from ssqcqp_ros.history.throttled_log import ThrottledLog
from ssqcqp_ros.history.totals import Totals

DRIVING, DWELLING = Activity("driving"), Activity("waiting", "dwelling", "at goal 1")
FOR_A, FOR_B = (Activity("waiting", "yielding", f"for {n} to pass", (n,)) for n in "ab")


def totals_of(ticks):
    """Each tick lasts a second."""
    detector, totals = ChangeDetector(), Totals()
    for time, fleet in enumerate(ticks):
        for change in detector.changes(time, fleet):
            totals.add(change)
    totals.end(len(ticks))
    return totals


def test_another_reason_is_a_change_and_so_is_leaving_the_fleet():
    detector = ChangeDetector()
    assert len(detector.changes(0, {"r": FOR_A, "s": DRIVING})) == 2
    assert not detector.changes(1, {"r": FOR_A, "s": DRIVING})
    assert detector.changes(2, {"r": FOR_B}) == [(2, "r", FOR_B), (2, "s", LEFT)]


def test_a_wait_lasts_through_its_reasons_and_a_dwell_is_none():
    said = [DRIVING, FOR_A, FOR_B, FOR_B, *[DWELLING] * 5, FOR_A, FOR_A]
    totals = totals_of([{"r": one} for one in said])
    assert totals.longest_waits == [(3, 1, "r", FOR_B), (2, 9, "r", FOR_A)]
    assert totals.seconds_by_code("r") == {"yielding": 5, "dwelling": 5, "driving": 1}


def test_the_totals_are_those_of_counting_every_tick():
    kinds = DRIVING, DWELLING, FOR_A, FOR_B
    draws = np.random.default_rng(0).choice(4, (500, 3), p=[0.1, 0.1, 0.5, 0.3])
    totals = totals_of([{f"r{n}": kinds[kind] for n, kind in enumerate(row)} for row in draws])
    runs = []
    for place, own in enumerate(draws.T):
        counts = np.bincount(np.minimum(own, 2)).tolist()
        expected = dict(zip(("driving", "dwelling", "yielding"), counts, strict=True))
        assert totals.seconds_by_code(f"r{place}") == expected
        runs += map(len, "".join(np.where(own > 1, "w", " ")).split())
    assert [wait.seconds for wait in totals.longest_waits] == sorted(runs)[:-11:-1]


def test_a_vehicle_that_keeps_changing_neither_floods_the_log_nor_silences_another():
    log, lines = ThrottledLog(), []
    for tick in range(700):
        changes = [Change(0, "r", (FOR_A, FOR_B)[tick % 2])] * (tick < 600)
        lines += log.lines(changes + [Change(0, "s", DRIVING)] * (tick == 300), tick / 10)
    assert 20 <= len(lines) <= 30 and "s driving" in lines
    assert lines[0] == "r waiting: for a to pass [yielding]"
    assert lines[-1].startswith("r waiting: for b to pass [yielding] (the last of ")


@pytest.mark.parametrize("text", ["=1+1", "@x", "-2", " +cmd", "\t=a", "\r=a"])
def test_a_reason_is_never_a_formula(text, tmp_path):
    file = EventsFile(tmp_path / "events.csv")
    reasons = text, 'ein "Rahmen", für\nzwei'
    file.write(Change(0.1 + 0.2, "r", Activity("braking", "no_transform", one)) for one in reasons)
    file.close()
    head, first, second = csv.reader((tmp_path / "events.csv").read_text("utf-8").splitlines())
    assert head == ["time", "vehicle", "status", "code", "reason"]
    assert first[4][0] == "'" and first[4].endswith(text.strip())
    assert second == ["0.3", "r", "braking", "no_transform", 'ein "Rahmen", für zwei']


def test_an_onboard_planner_that_is_missing_or_silent_is_noticed_and_may_come_back():
    roll_call = RollCall()
    for name in "ab":
        roll_call.hear(Bulletin(f"planner_{name}", 0, {name: DRIVING}, fleet_size=3), 0)
    assert roll_call.warnings() == ["1 more of the fleet cannot be heard"]
    roll_call.hear(Bulletin("planner_a", 0, {"a": DRIVING}), 2)
    assert roll_call.take_changes(3)[2:] == [(3, "b", SILENT)]
    roll_call.hear(Bulletin("renamed", 0, {"b": FOR_A}), 3)
    assert roll_call.take_changes(3) == [(3, "b", FOR_A)]


def test_two_fleets_with_the_same_names_are_not_mixed_up():
    roll_call = RollCall()
    for now in range(2):
        roll_call.hear(Bulletin("east/planner", 0, {"r": DRIVING}), now)
        roll_call.hear(Bulletin("west/planner", 0, {"r": FOR_A}), now)
    assert roll_call.take_changes(1) == [(0, "r", DRIVING)]
    assert "--namespace" in roll_call.warnings()[0]
