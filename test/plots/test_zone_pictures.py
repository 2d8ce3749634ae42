import numpy as np
import pytest
import shapely
from matplotlib.figure import Figure

from ssqcqp_ros import Planner
from ssqcqp_ros.bags.store import make
from ssqcqp_ros.messages.encode import Encoder
from ssqcqp_ros.messages.marker_codes import Action
from ssqcqp_ros.messages.markers import Painter
from ssqcqp_ros.plots.floor_plan import draw_floor
from ssqcqp_ros.simulation.run import Run

from support.fleets import box, circle, fleet

CORNERS = [[0, 0], [4, 0], [4, 3], [2, 0.5], [0, 3]]
ZONES = [{"type": "polygon", "points": CORNERS, "max_speed": 0.2}, circle(6, 0, 1, max_speed=0.35)]
SCENARIO = fleet(([0, 0, 0], None), world={"zones": ZONES})


def painted(painter, scenario):
    tick = Planner(scenario).tick(0.0)
    markers = painter.paint(tick.plan, tick.commands).markers
    return {(each.ns, each.id): each for each in markers if each.ns.startswith("zone")}


def test_markers_fill_each_zone_name_its_limit_and_go_when_it_does():
    painter = Painter(Encoder(make, "map"))
    markers = painted(painter, SCENARIO)
    corners = np.reshape([(p.x, p.y) for p in markers["zones", 0].points], (-1, 3, 2))
    assert shapely.union_all(shapely.polygons(corners)).equals(area := shapely.Polygon(CORNERS))
    assert [markers["zone limits", index].text for index in (0, 1)] == ["0.2 m/s", "0.35 m/s"]
    label = markers["zone limits", 0].pose.position
    assert area.contains(shapely.Point(label.x, label.y))
    ring = markers["zone boundaries", 1].points
    assert [np.hypot(p.x - 6, p.y) for p in ring] == pytest.approx([1] * len(ring))
    after = painted(painter, fleet(([0, 0, 0], None)))
    assert after.keys() == markers.keys()
    assert {each.action for each in after.values()} == {Action.DELETE}


def test_a_zone_is_no_obstacle_to_the_planner_or_on_the_simulator_s_topic():
    sighted = Run(SCENARIO).sensors.obstacles(0.0, 0.0, True).changes
    assert not any(hasattr(change, "shape") for change in sighted)
    assert not Planner(SCENARIO).situation(0.0).floor.shapes


def test_a_floor_plan_has_each_zone_and_its_limit():
    axes = Figure().subplots()
    draw_floor(axes, SCENARIO, np.zeros((1, 2)))
    assert [text.get_text() for text in axes.texts] == ["0.2 m/s", "0.35 m/s"]
    assert axes.patches[0].get_path().vertices[:-1].tolist() == CORNERS


def test_traffic_rules_are_labelled_and_a_direction_has_an_arrow():
    zone = box(2, 0, 4, 2, direction=1.5708, no_waiting=True, name="lane")
    markers = painted(
        Painter(Encoder(make, "map")), fleet(([0, 3, 0], None), world={"zones": [zone]})
    )
    assert markers["zone limits", 0].text == "lane: one way, no waiting"
    tail, tip = markers["zone directions", 0].points[:2]
    assert (tip.x - tail.x, tip.y - tail.y) == pytest.approx((0, 1.8), abs=1e-3)
