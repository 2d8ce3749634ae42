import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from ssqcqp_ros.world.geometry.plane import capsule_distance
from ssqcqp_ros.world.geometry.shapes import Polygon, compose, invert

# Whole numbers make segments that touch, overlap or have no length.
coordinate = st.integers(-3, 3).map(float) | st.integers(-3000, 3000).map(lambda n: n / 1000)


@given(st.tuples(*[coordinate] * 8))
def test_capsule_distance_agrees_with_shapely(numbers):
    one, other = (shapely.MultiPoint(ends).convex_hull for ends in np.reshape(numbers, (2, 2, 2)))
    distance = capsule_distance(*numbers[:4], np.array([*numbers[4:], 0.25]))
    assert distance == pytest.approx(one.distance(other) - 0.25, abs=1e-9)


@given(st.tuples(*[coordinate] * 6))
def test_inverting_a_frame_undoes_it(numbers):
    frame, pose = numbers[:3], numbers[3:]
    assert compose(invert(frame), compose(frame, pose)) == pytest.approx(pose, abs=1e-9)


@pytest.mark.parametrize("size", [(1, 1), (0.2, 3), (40, 0.1)])
def test_discs_cover_a_polygon(size):
    shape = Polygon.box((1, 2), size, 0.7)
    discs = [shapely.Point(x, y).buffer(radius * 1.01) for x, y, radius in shape.discs()]
    assert shapely.union_all(discs).covers(shapely.Polygon(shape.corners))
