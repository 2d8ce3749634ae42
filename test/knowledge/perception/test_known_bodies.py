import math

import numpy as np
import pytest

from ssqcqp_ros.world.geometry.shapes import Circle, Polygon, to_world

from support.fleets import CART, FORK
from support.scanning import POST, Rig, gap


def test_only_returns_inside_the_body_are_its_own():
    points = Rig().scan([Circle((-0.15, 0), 0.02), Circle((0.24, 0), 0.03)])
    assert gap(points, (0.21, 0)) < 0.01 and (points[:, 0] > 0).all()


def test_known_bodies_and_walls_leave_no_marks_but_a_post_beside_them_does():
    rig = Rig(2, mapped=[Polygon.box((-2, 0), (0.2, 4), 0.0)])
    things = [*rig.floor.shapes, Circle((1.0, 0.0), 0.2), Circle((0.0, 2.0), 0.3)]
    for error in (0.0, 0.08):
        rig.bodies[1].pose = (1.0, error, 0.0)
        rig.view()
        assert not len(rig.send(rig.make(things), [(error, 2.0, 0.3)]))
    rig.bodies[1].pose = (1.0, 0.0, 0.0)
    points = rig.send(rig.make([*things, Circle((1.0, 0.27), 0.02)]), [(0.0, 2.0, 0.3)])
    assert len(points) and np.hypot(*(points - (1, 0.27)).T).max() < 0.021


def outline(body, pose):
    return Polygon.of(to_world(pose, np.array(body["footprint"])))


@pytest.mark.parametrize(("body", "place"), [(CART, (0.0, 0.35)), (FORK, (0.7, 0.0))])
def test_a_post_inside_the_enclosing_disc_is_seen(body, place):
    assert gap(Rig(body=body).scan([Circle(place, 0.03)]), place) < 0.035


def test_a_scanner_takes_its_own_tines_for_no_obstacle():
    rig = Rig(body=FORK, pose=[0.35, 0, 0])
    rig.bodies[0].pose = (0.35, 0, 0)
    scan = rig.make([outline(FORK, (0, 0, 0))], near=0.01)
    rig.bodies[0].pose = (0, 0, 0)
    assert not len(rig.send(scan))


def test_another_vehicle_leaves_no_marks_but_a_post_between_its_tines_does():
    rig, there = Rig(2, body=FORK), (3.0, 0.1, math.pi)
    for other in rig.bodies[1:]:
        other.pose = there
    rig.view()
    assert not len(rig.send(rig.make([outline(FORK, there)])))
    points = rig.send(rig.make([outline(FORK, there), Circle((2.3, 0.1), 0.04)]))
    assert len(points) and np.hypot(*(points - (2.3, 0.1)).T).max() < 0.05


def test_a_mark_that_another_left_deep_in_a_body_is_dropped_but_not_one_at_its_skin():
    rig = Rig(2)
    rig.bodies[1].pose = (9.0, 9.0, 0.0)
    rig.scan([POST, Circle((2.14, 0.17), 0.05)])
    points = rig.scan([], (2.0, 0.0, 0.0), index=1, near=0.6)
    assert len(points) and 0.16 < gap(points, (2, 0)) < 0.2
