import numpy as np
import pytest
import shapely

from ssqcqp_ros.world.environment.floor import Floor

from support.fleets import fleet
from support.routing import area_of, clutter


@pytest.mark.parametrize("seed", range(5))
def test_what_is_inside_and_what_is_near_agree_with_shapely(seed):
    random = np.random.default_rng(seed)
    obstacles = clutter(random, 15, (-3, -3), (3, 3), shapely.Point(9, 9))
    world = fleet(([9, 9, 0], None), world={"obstacles": obstacles}).world
    floor, area = Floor(one.shape() for one in world.obstacles), area_of(obstacles)
    points = random.uniform(-3, 3, (400, 2))
    inside = floor.encloses(points)
    assert inside.any() and np.array_equal(inside, shapely.contains_xy(area, *points.T))
    for point in points[~inside][:60]:
        near = floor.near(point, 0.6)
        axes = shapely.convex_hull(shapely.multipoints(near[:, :4].reshape(-1, 2, 2)))
        gap = (shapely.distance(shapely.Point(point), axes) - near[:, 4]).min(initial=0.6)
        assert gap == pytest.approx(min(area.distance(shapely.Point(point)), 0.6), abs=1e-4)
