"""`back_up_speed`: a vehicle that does not reverse does so where no way leads forward."""

import pytest

from ssqcqp_ros.simulation.closed_loop import ClosedLoop

from support.fleets import PI, SMOOTH, box, drive_keys, fleet, states, step_until

CART = {"footprint": [[0.5, 0.4], [-0.4, 0.4], [-0.4, -0.4], [0.5, -0.4]], "min_speed": 0}


def parked(wall, **keys):
    world = {"obstacles": [box(wall + 0.1, 0, 0.2, 6)]}
    return ClosedLoop(fleet(([0, 0, 0], [-2, 1, PI]), world=world, body=SMOOTH | CART | keys))


@pytest.mark.parametrize("drive", ["differential", "ackermann"])
def test_with_its_nose_to_a_wall_it_backs_out_no_faster_than_it_may(drive):
    result = parked(0.57, back_up_speed=0.1, **drive_keys(drive)).complete()
    assert result.outcome.success and -0.1 - 1e-9 <= states(result)[3].min() < -0.05


def test_where_a_way_leads_forward_it_does_not_reverse():
    result = parked(2.0, back_up_speed=0.1).complete()
    assert result.outcome.success and states(result)[3].min() >= 0


def test_without_the_key_the_reason_names_it():
    (command,) = step_until(parked(0.57), 8)[-1]
    assert command.status == "blocked" and "back_up_speed" in command.reason
