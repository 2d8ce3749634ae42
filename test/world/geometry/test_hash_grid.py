import numpy as np
import pytest
import shapely

from ssqcqp_ros.world.geometry.hash_grid import HashGrid, clearance


@pytest.mark.parametrize("size", [0.02, 0.5, 20.0])
def test_clearance_agrees_with_trying_every_capsule(size):
    random = np.random.default_rng(1)
    begins = random.uniform(-8, 8, (80, 2))
    ends = begins + random.normal(size=(80, 2)) * random.choice([0, 0.3, 5], (80, 1))
    radii = random.choice([0, 0.2], 80)
    grid = HashGrid.of(np.column_stack([begins, ends, radii]), size)
    cores = shapely.linestrings(np.stack([begins, ends], axis=1))
    for a in random.uniform(-8, 8, (200, 2)):
        b = a + random.normal(0, 0.2, 2)
        expected = min((shapely.distance(shapely.LineString([a, b]), cores) - radii).min(), 0.7)
        assert clearance(grid, *a, *b, 0.7) == pytest.approx(expected, abs=1e-9)
