"""What the planner node takes in, and when, while a simulated clock starts or trails."""

import pytest

from ssqcqp_ros.knowledge.observations import Halt
from ssqcqp_ros.messages import topics
from ssqcqp_ros.nodes.inputs.input_queue import InputQueue, Message
from ssqcqp_ros.nodes.runtime.ros import make
from ssqcqp_ros.world.sections.vehicle import Vehicle

from support.bases import encoder

SOURCES = {source.topic: source for source in topics.inputs([Vehicle(name="r0")])}


def message(topic, stamp=None):
    header = {} if stamp is None else {"header": encoder.header(stamp)}
    return Message(SOURCES[topic], make(SOURCES[topic].type, **header))


def queue(simulated=True):
    taken = []
    return InputQueue(lambda item, now: taken.append((item, now)), simulated), taken


def test_before_the_clock_readings_are_dropped_and_the_rest_is_kept_in_order():
    box, taken = queue()
    kept = [message("obstacles"), Halt(True), message("r0/goal_pose", 2), message("obstacles")]
    for item in (message("r0/odom", 7), message("r0/goal_pose", 1), *kept, message("r0/scan", 7)):
        box.put(item, 0.0)
    assert not taken
    box.on_tick(7.0)
    assert taken == [(item, 7.0) for item in kept]


def test_a_reading_that_overtook_the_clock_waits_for_it_even_past_a_tick():
    box, taken = queue()
    box.put(early := message("r0/odom", 1.6), 1.0)
    box.put(goal := message("r0/goal_pose", 0), 1.0)
    box.on_tick(1.0)
    assert not taken
    box.on_tick(1.6)
    assert taken == [(early, 1.6), (goal, 1.6)]


def test_stamps_that_stay_ahead_are_held_up_only_once():
    box, taken = queue()
    box.put(message("r0/odom", 3.0), 1.0)
    box.on_tick(1.1)
    box.on_tick(1.2)
    box.put(message("r0/odom", 3.2), 1.2)
    assert [now for _, now in taken] == [1.2, 1.2]


@pytest.mark.parametrize(("simulated", "stamp"), [(False, 1.5), (True, 1.7e9), (True, 0.9)])
def test_nothing_waits_on_real_time_or_for_another_clock(simulated, stamp):
    box, taken = queue(simulated)
    box.put(odometry := message("r0/odom", stamp), 1.0)
    assert taken == [(odometry, 1.0)]
