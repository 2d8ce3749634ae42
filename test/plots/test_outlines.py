"""Markers, plots and replays show and measure a body at its true shape."""

import numpy as np
import pytest
import shapely
from matplotlib import patches
from matplotlib.figure import Figure
from PIL import Image

from ssqcqp_ros import Odometry, Planner
from ssqcqp_ros.bags.clearances import clearances
from ssqcqp_ros.bags.store import make
from ssqcqp_ros.messages.encode import Encoder
from ssqcqp_ros.messages.marker_codes import Kind
from ssqcqp_ros.messages.markers import Painter
from ssqcqp_ros.messages.portrait import portrait_of
from ssqcqp_ros.plots.animation import animate_run
from ssqcqp_ros.plots.run_plot import plot_run
from ssqcqp_ros.simulation.trace import Trace

from support.fleets import CART, FORK, PI, box, circle, fleet

OUTLINE = shapely.Polygon(FORK["footprint"])


def ticked(scenario):
    planner = Planner(scenario)
    for vehicle in scenario.vehicles:
        planner.observe(Odometry(vehicle.name, 0.0, vehicle.start), 0.0)
    return planner.tick(0.0)


def standing(*poses):
    states = [np.array([[*pose, 0, 0, 0]], float) for pose in poses]
    return Trace(["r0"], list(map(float, range(len(poses)))), states, False)


def test_a_marker_fills_the_footprint_and_no_more():
    tick = ticked(fleet(([1, 2, 0], [5, 2, 0], FORK)))
    markers = Painter(Encoder(make, "map")).paint(tick.plan, tick.commands).markers
    for name, x in (("bodies", 1), ("goals", 5)):
        (marker,) = (each for each in markers if each.ns == name)
        triangles = shapely.polygons(np.reshape([(p.x, p.y) for p in marker.points], (-1, 3, 2)))
        assert (marker.type, marker.pose.position.x) == (Kind.TRIANGLE_LIST, x)
        assert shapely.union_all(triangles).equals(OUTLINE)


def test_the_mark_of_the_heading_lies_within_a_concave_body():
    nose = portrait_of(fleet((None, None, FORK)).vehicles[0]).nose
    assert OUTLINE.covers(shapely.LineString(nose)) and nose[1, 0] > nose[0, 0]


def test_a_run_plot_has_the_outline_at_the_goal_the_start_and_the_end(tmp_path, monkeypatch):
    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: figures.append(figure))
    scenario = fleet(([0, 0, 0], [3, 0, PI], FORK))
    plot_run(scenario, standing([0, 0, 0], [2, 0, 0]), "run", tmp_path / "run.png")
    drawn = figures[0].axes[0].findobj(patches.Polygon)
    outlines = [shapely.Polygon(patch.get_xy()) for patch in drawn]
    assert [each.area for each in outlines] == pytest.approx([OUTLINE.area] * 3)
    assert sorted(each.bounds[0] for each in outlines) == pytest.approx([-0.3, 1.7, 2])


def test_an_animation_shows_a_body_turn(tmp_path):
    trace = standing([0, 0, 0], [0, 0, PI / 2])
    animate_run(fleet(([0, 0, 0], None, CART)), trace, tmp_path / "run.gif")
    aspects = []
    with Image.open(tmp_path / "run.gif") as image:
        for frame in range(2):
            image.seek(frame)
            rows, columns = np.nonzero(np.ptp(np.array(image.convert("RGB")), axis=2) > 60)
            aspects.append(np.ptp(columns) / np.ptp(rows))
    assert aspects == pytest.approx([2.4, 1 / 2.4], rel=0.1)


def test_a_replay_measures_clearance_from_the_outlines():
    trips = [([0, 0, 0], None, FORK), ([9, 0, 0], None, CART), ([9, 0.8, 0], None)]
    trips += [([20, 0, PI / 2], None, CART)]
    world = {"obstacles": [circle(0.8, 0, 0.05), box(21, 0, 0.2, 4)]}
    situation = ticked(fleet(*trips, world=world)).plan.situation
    assert clearances(situation) == pytest.approx([0.15, 0.35, 0.35, 0.65])
