"""The body, in `ssqcqp init --from-nav2`."""

import math

import pytest
import shapely

from support.fleets import FORK
from support.nav2_parameters import nodes

BOX = [[0.4, 0.3], [0.4, -0.3], [-0.2, -0.3], [-0.2, 0.3]]


@pytest.mark.parametrize(
    ("keys", "radius"),
    [
        ({"robot_radius": 0.22}, 0.22),
        ({"robot_radius": 0.22, "footprint": "[]"}, 0.22),
        ({"robot_radius": 0.22, "footprint": []}, 0.22),
        ({"robot_radius": 0.22, "footprint_padding": 0.03}, 0.25),
        ({"footprint": [[math.cos(k / 16), math.sin(k / 16)] for k in range(100)]}, 1),
        ({}, 0.1),
    ],
)
def test_the_disc_covers_the_body(draft, keys, radius):
    assert radius <= draft(nodes(local_costmap=keys)).robot.radius < radius + 0.002


def test_of_two_radii_the_larger_is_taken(draft):
    done = draft(nodes(local_costmap={"robot_radius": 0.2}, global_costmap={"robot_radius": 0.3}))
    assert done.robot.radius == 0.3 and "disagree" in done.notes


@pytest.mark.parametrize(
    ("local", "other", "extent", "note"),
    [
        ({"footprint": str(BOX), "robot_radius": 0.9}, {}, (-0.2, -0.3, 0.4, 0.3), ""),
        ({"footprint": BOX, "footprint_padding": 0.1}, {}, (-0.3, -0.4, 0.5, 0.4), ""),
        ({"footprint": BOX}, {"robot_radius": 0.5}, (-0.2, -0.3, 0.4, 0.3), "disagree"),
        (
            {"footprint": BOX},
            {"footprint": [[-x, y] for x, y in BOX]},
            (-0.4, -0.3, 0.4, 0.3),
            "both",
        ),
        ({"footprint": [BOX[k] for k in (0, 2, 1, 3)]}, {}, (-0.2, -0.3, 0.4, 0.3), "crosses"),
    ],
)
def test_a_footprint_carries_over(draft, local, other, extent, note):
    done = draft(nodes(local_costmap=local, global_costmap=other))
    assert shapely.Polygon(done.robot.footprint).equals(shapely.box(*extent))
    assert len(done.robot.footprint) == 4 and note in done.notes


def test_padding_widens_a_fork_on_every_side(draft):
    robot = draft(nodes(local_costmap=FORK | {"footprint_padding": 0.05})).robot
    padded, fork = shapely.Polygon(robot.footprint), shapely.Polygon(FORK["footprint"])
    assert padded.exterior.distance(fork) == pytest.approx(0.05) and padded.contains(fork)
    assert not padded.contains(shapely.Point(0.7, 0))
