import numpy as np
import pytest

from ssqcqp_ros.guidance import cost_to_go
from ssqcqp_ros.guidance.cost_to_go import CostGrid, add_flow, backward_search, cost_from
from ssqcqp_ros.guidance.slices import at_once
from ssqcqp_ros.simulation.closed_loop import ClosedLoop
from ssqcqp_ros.world.environment.zones import packed_zones

from support.fleets import assert_succeeds, box, fleet, states

NO_ZONES = packed_zones([])


def grid_of(*arguments):
    return at_once(CostGrid.drawn(*arguments))


def cost(grid, start, goal):
    work = backward_search(grid, np.array([start, goal], float), 1.0)
    return cost_from(at_once(work), *map(float, start), 0.0)


def test_the_cost_of_going_round_a_wall_is_about_known():
    grid = grid_of(
        np.array([[0.0, -10, 0, 10, 0], [-5, 0, -5, 0, 0], [5, 0, 5, 0, 0]]), NO_ZONES, 0.4
    )
    assert cost(grid, (-3, 0), (3, 0)) == pytest.approx(2 * np.hypot(3, 10), rel=0.05)


@pytest.mark.parametrize("door", np.linspace(0, 0.4, 5))
def test_a_door_as_wide_as_a_vehicle_is_on_the_chart(door):
    walls = np.array(
        [[0.0, -10, 0, door, 0], [0, door + 0.41, 0, 10, 0], [-5, 0, -5, 0, 0], [5, 0, 5, 0, 0]]
    )
    assert cost(grid_of(walls, NO_ZONES, 0.4), (-3, 0), (3, 0)) < 6.1


def test_an_aisle_is_dearer_against_its_traffic_than_with_it():
    grid = grid_of(np.array([[-9.0, y, 9, y, 0] for y in (-0.25, 0.25)]), NO_ZONES, 0.4)
    empty = cost(grid, (-2, 0), (2, 0))
    for x in np.repeat(np.arange(-8, 8, 0.2), 6):
        add_flow(grid, x, 0.0, x + 0.2, 0.0)
    assert cost(grid, (-2, 0), (2, 0)) == pytest.approx(empty)
    assert cost(grid, (2, 0), (-2, 0)) > 1.3 * empty


@pytest.mark.parametrize(("limit", "enters"), [(0.1, False), (0.48, True)])
def test_a_route_goes_round_a_slow_zone_where_that_is_quicker(limit, enters):
    world = {"zones": [box(3, 0, 2, 3, max_speed=limit)]}
    x, y, *_ = states(assert_succeeds(ClosedLoop(fleet(([0, 0, 0], [6, 0]), world=world))))
    assert ((np.abs(x - 3) < 1) & (np.abs(y) < 1.4)).any() == enters


def test_a_grid_that_is_drawn_in_slices_is_the_same(monkeypatch):
    walls = np.pad(np.random.default_rng(0).uniform(-5, 5, (25, 4)), ((0, 0), (0, 1)))
    whole = grid_of(walls, NO_ZONES, 0.4)
    monkeypatch.setattr(cost_to_go, "_CAPSULES_PER_SLICE", 10)
    assert len(list(CostGrid.drawn(walls, NO_ZONES, 0.4))) == 2
    assert (grid_of(walls, NO_ZONES, 0.4).barred == whole.barred).all()
