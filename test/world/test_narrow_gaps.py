import numpy as np
import pytest
import shapely

from ssqcqp_ros.knowledge.observations import MapUpdate, Reconfigure
from ssqcqp_ros.simulation.closed_loop import ClosedLoop
from ssqcqp_ros.world.environment.occupancy import OccupancyMap
from ssqcqp_ros.world.narrow_gaps import without_narrow_gaps
from ssqcqp_ros.world.scenario import Scenario
from ssqcqp_ros.world.scenario_file import with_changes
from ssqcqp_ros.world.sections.vehicle import Vehicle

RESOLUTION = 0.05


def speckled(seed, share=0.3):
    """Speckles of both kinds, round one room, and with a few round holes."""
    random, cells = np.random.default_rng(seed), np.zeros((300, 400), np.int8)
    marked = random.random(cells.shape) < share
    cells[marked] = random.choice([-1, 100], marked.sum())
    cells[20:80, 20:80], (rows, columns) = 0, np.indices(cells.shape)
    for row, column, radius in random.uniform((0, 0, 2), (300, 400, 8), (4, 3)):
        cells[np.hypot(rows - row, columns - column) < radius] = 0
    return OccupancyMap.of(cells, RESOLUTION, (1.0, -2.0, 0.3))


def distances_to_walls(grid, points):
    tree = shapely.STRtree(shapely.linestrings(grid.walls.reshape(-1, 2, 2)))
    return tree.query_nearest(shapely.points(points), return_distance=True, all_matches=False)[1]


@pytest.mark.parametrize(("seed", "radius"), [(0, 0.25), (1, 0.18), (2, 0.3), (3, 0.143)])
def test_the_map_is_unchanged_round_every_place_where_a_body_fits(seed, radius):
    grid = speckled(seed)
    closed = without_narrow_gaps(grid, [Vehicle(name="a", radius=radius)])
    assert (closed.closed > grid.closed).any()
    assert not (closed.closed < grid.closed).any()
    assert closed.with_unknown_free.same_as(grid.with_unknown_free)

    random = np.random.default_rng(seed)
    points = np.array([grid.corner(*cell)[:2] for cell in random.uniform(0, (400, 300), (9000, 2))])
    places = points[(distances_to_walls(grid, points) >= radius) & ~grid.contains(points)]
    turns = random.uniform(0, 2 * np.pi, (40, 1))
    around = places[:, None] + (radius + 1.0) * np.hstack([np.cos(turns), np.sin(turns)])
    around = np.concatenate([places, around.reshape(-1, 2)])
    assert len(places) > 100
    assert (closed.contains(around) == grid.contains(around)).all()


def test_a_footprint_counts_by_its_width_and_a_fleet_by_its_narrowest():
    cells = np.full((120, 600), 100, np.int8)
    cells[10:110, 10:110], cells[58:62, 10:590] = 0, 0  # a room, and a slot of 0.2 m
    grid, wide = OccupancyMap.of(cells, RESOLUTION, (0, 0, 0)), Vehicle(name="a", radius=0.3)
    slim = Vehicle(name="b", footprint=[[0.5, 0.09], [-0.5, 0.09], [-0.5, -0.09], [0.5, -0.09]])
    assert without_narrow_gaps(grid, [wide]).closed[60, 500]
    assert without_narrow_gaps(grid, [wide, slim]) is grid


def test_a_vehicle_that_becomes_narrow_enough_drives_into_a_gap_that_was_closed():
    cells = np.full((60, 300), 100, np.int8)
    cells[5:55, 5:55], cells[26:34, 5:295] = 0, 0  # a room, and a lane of 0.4 m
    vehicle = {"name": "a", "start": [1.5, 1.5, 0], "goal": [13, 1.5], "max_speed": 1.5}
    data = {"vehicles": [vehicle | {"radius": 0.4}], "planner": {"iterations": 1}}
    loop = ClosedLoop(wide := Scenario.model_validate(data))
    loop.observe(MapUpdate(OccupancyMap.of(cells, RESOLUTION, (0, 0, 0))))
    for _ in range(20):
        loop.step()
    assert loop.commands[0].status == "blocked"
    assert loop.planner.adopted.situation.floor.encloses(np.array([[13, 1.5]])).all()
    loop.observe(Reconfigure(with_changes(wide, {"vehicles.a.radius": 0.1}, "test")))
    assert loop.complete().outcome.arrivals["a"] is not None
