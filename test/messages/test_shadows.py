"""Markers that are lists, from the message to what the planner knows."""

import math

import numpy as np
import pytest

from ssqcqp_ros import Odometry, Planner
from ssqcqp_ros.bags.store import make
from ssqcqp_ros.knowledge.knowledge import Knowledge
from ssqcqp_ros.messages import decode, topics
from ssqcqp_ros.messages.encode import Encoder
from ssqcqp_ros.messages.marker_codes import Action, Kind
from ssqcqp_ros.messages.markers import GREY, Painter, marker
from ssqcqp_ros.world.sections.obstacle import MAX_OBSTACLES

from support.fleets import fleet

encoder = Encoder(make, "map")


def listed(kind, points, scale=(0.2, 0.2, 0.2), **fields):
    points = [encoder.point(*point) for point in points]
    return marker(encoder, ("a", 1), kind, scale, GREY, points=points, **fields)


@pytest.fixture
def hear():
    knowledge = Knowledge(fleet(([-9, 0, 0], None), world_from="topics"))

    def hear(now, *markers):
        knowledge.observe(Odometry("r0", now, (-9, 0, 0)), now)
        knowledge.observe(decode.obstacles(make(topics.MARKERS, markers=markers)), now)
        return knowledge.situation(now)

    return hear


@pytest.mark.parametrize(
    ("kind", "points", "scale"),
    [
        (Kind.CUBE_LIST, [(1, 0), (3, 0)], (0.2, 0.2, 0.2)),
        (Kind.SPHERE_LIST, [(1, 0), (3, 0)], (0.2, 0, 0)),
        (Kind.POINTS, [(1, 0), (3, 0)], (0.2, 0.2, 0)),
        (Kind.LINE_LIST, [(1, -1), (1, 1), (3, 0, 0.0), (3, 0, 1.0)], (0.2, 0, 0)),
        (Kind.TRIANGLE_LIST, [(0, 1), (0, -1), (0.6, 0), (1.4, 0), (2, 1), (2, -1)], (2, 1, 1)),
    ],
)
def test_each_item_of_a_list_is_an_obstacle_until_the_list_is_empty(hear, kind, points, scale):
    situation = hear(1, listed(kind, points, scale, pose=(5, 0, math.pi / 2)))
    probes = np.array([[5, 1.05], [5, 2], [5, 3.05], [6, 0.5]])
    assert situation.floor.encloses(probes).tolist() == [True, False, True, False]
    assert situation.holds == (None,) and not hear(2, listed(kind, [], scale)).floor.shapes


def test_an_upright_triangle_is_a_wall(hear):
    sail = listed(Kind.TRIANGLE_LIST, [(0, 0), (2, 0), (1, 0, 1.0)], (1, 1, 1))
    assert hear(1, sail).floor.encloses(np.array([[1.9, 0], [1, 0.01]])).tolist() == [True, False]


def test_items_that_walk_have_a_velocity_and_voxels_that_change_places_have_none(hear):
    for now in np.arange(1, 2, 0.1):
        movers = hear(now, listed(Kind.SPHERE_LIST, [(now, 0), (0, 3), (0, -now)])).movers
    assert movers.velocities == pytest.approx(np.array([[1, 0], [0, -1]]), abs=1e-3)
    for step in range(5):
        window = [(0.2 * (step + index), 0) for index in range(3)]
        situation = hear(5 + step / 10, listed(Kind.CUBE_LIST, window))
    assert len(situation.floor.shapes) == 3 and not len(situation.movers.discs)


def test_a_list_past_the_limit_holds_the_fleet_but_stacked_voxels_count_once(hear):
    row = [(index, 0) for index in range(MAX_OBSTACLES + 9)]
    assert f"over {MAX_OBSTACLES}" in str(hear(1, listed(Kind.POINTS, row)).holds[0])
    tower = hear(2, listed(Kind.CUBE_LIST, [(0, 0, float(z)) for z, _ in row]))
    assert tower.holds == (None,) and len(tower.floor.shapes) == 1


def test_markers_that_cannot_be_read_do_not_pass_for_a_clear_floor(hear):
    clear, mesh = listed(0, [], action=Action.DELETE_ALL), listed(Kind.MESH_RESOURCE, [])
    elsewhere = listed(Kind.CUBE, [])
    elsewhere.header.frame_id = "camera"
    for markers in ([mesh], [clear, mesh], [clear, elsewhere]):
        assert "waiting for the first obstacles" in str(hear(1, *markers).holds[0])
    assert hear(1, clear).holds == (None,)


def test_the_words_of_a_status_are_apart_in_rviz():
    tick = Planner(fleet(([0, 0, 0], None))).tick(0.0)
    (text,) = (m for m in Painter(encoder).paint(tick.plan, tick.commands).markers if m.text)
    assert 0.2 < text.scale.x / text.scale.z < 1
