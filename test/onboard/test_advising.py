"""What the leader of an onboard group plans for its members."""

import numpy as np

from ssqcqp_ros.guidance.slices import at_once
from ssqcqp_ros.knowledge.peers.commitment import Head
from ssqcqp_ros.knowledge.peers.intent import Outcome
from ssqcqp_ros.onboard.advising import advise
from ssqcqp_ros.onboard.neighbours import Neighbour

from support.fleets import box, fleet
from support.routing import routing_of


def test_a_member_in_a_closed_zone_is_planned_out_of_it():
    world = {"bounds": {"x": [-3, 5], "y": [-2, 2]}, "zones": [box(4, 0, 2, 2, closed=True)]}
    both = fleet(([0, 0, 0], [1, 1]), ([4, 0, 0], [-1, 0]), world=world)
    place = {"x": 4.0, "y": 0.0, "goal_x": -1.0, "goal_y": 0.0, "radius": both.vehicles[1].radius}
    head = Head(**dict.fromkeys(Head._fields, 0) | place)
    inside = Neighbour("r1", head, np.zeros((0, 5)), np.array([[4.0, 0, 0, 0]] * 2))
    routing = routing_of(both.with_vehicles(both.vehicles[:1]))
    advice = at_once(advise(routing, [inside], [], both.vehicles, seed=1))
    assert [one.outcome for one in advice] == [Outcome.REACHES_GOAL] * 2
    assert advice[1].route[-1, :2].tolist() == [-1, 0]
