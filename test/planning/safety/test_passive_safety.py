"""Passive safety: whoever stops dead, and whenever, the others stop clear."""

import numpy as np
import pytest
import shapely

from ssqcqp_ros.mpc.track import POSITION
from ssqcqp_ros.simulation.closed_loop import ClosedLoop
from ssqcqp_ros.simulation.onboard_loop import OnboardLoop

from support.fleets import PI, SMOOTH, box, fleet, ring, step_until

FAST = SMOOTH | {"max_speed": 1.0}
AISLE = {"obstacles": [box(3, 0.45, 9, 0.2), box(3, -0.45, 9, 0.2)]}
CONVOY = ([0.6, 0, 0], [7, 0], {"max_speed": 0.7}), ([0, 0, 0], [6, 0])
CROSSING = ([0, -2, PI / 2], [0, 2]), ([-2.1, 0, 0], [2, 0])


def with_stall(loop_type, trips, world, begin, **simulation):
    simulation["faults"] = [{"type": "stall", "vehicle": "r0", "begin": begin}]
    return loop_type(fleet(*trips, world=world, body=FAST, simulation=simulation, iterations=1))


@pytest.mark.sweep
@pytest.mark.parametrize("loop_type", [ClosedLoop, OnboardLoop])
@pytest.mark.parametrize("delay", [0.0, 0.2])
def test_the_next_in_a_convoy_stops_clear_of_a_leader_that_stops_dead(loop_type, delay):
    loop = with_stall(loop_type, CONVOY, AISLE, 4.53, command_delay=delay)
    assert step_until(loop, 4.5)[-1][1].v > 0.6
    step_until(loop, 7)
    assert loop.run.finish().min_gap > 0.03


@pytest.mark.sweep
@pytest.mark.parametrize(("loop_type", "late"), [(ClosedLoop, 0.0), (OnboardLoop, 1.2)])
@pytest.mark.parametrize("begin", [2.1, 2.5, 2.9])
def test_one_that_stops_dead_on_a_crossing_is_not_run_into(loop_type, late, begin):
    loop = with_stall(loop_type, CROSSING, None, begin + late)
    step_until(loop, begin + late + 2.5)
    assert loop.run.finish().min_gap > 0.03


def test_at_every_tick_the_floor_that_each_needs_to_stop_is_its_own():
    loop, least = ClosedLoop(fleet(*ring(5, 1.8), body=FAST, iterations=1)), []
    while not loop.run.over:
        loop.step()
        plan = loop.planner.adopted
        paths = np.concatenate(
            [plan.situation.trails[..., :2], plan.commanded[..., POSITION]], axis=1
        )
        envelopes = shapely.linestrings(paths)
        least.append(shapely.distance(envelopes[:, None], envelopes)[np.triu_indices(5, 1)].min())
    assert loop.run.finish().success and 0.4 + 0.03 < min(least) < 0.4 + 0.1
