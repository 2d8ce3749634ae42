"""Masks mean what they do to Nav2's map server and its filters."""

import math

import numpy as np
import pytest
import shapely
from scipy import ndimage

from ssqcqp_ros import InputError, load_scenario
from ssqcqp_ros.world.environment.zones import speed_limit
from ssqcqp_ros.world.geometry.shapes import to_world
from ssqcqp_ros.world.map_file import read_mask
from ssqcqp_ros.world.scenario_file import with_changes

from support.commands import saved
from support.fleets import box, fleet_data
from support.masks import SCALE, mask_file, painted

SHADES = [[0, 51, 127, 191, 205, 254, 255]]


@pytest.fixture
def load(tmp_path):
    def loaded(body=None, **world):
        data = fleet_data(([0, 0, 0], None), world=world, body=body)
        return load_scenario(saved(tmp_path / "fleet.yaml", data))

    return loaded


def limit_at(scenario, x, y, top=2.0):
    return speed_limit(scenario.world.driving_zones, float(x), float(y), 0.0, top)


@pytest.mark.parametrize(
    ("keys", "cells"),
    [
        ({}, [100, 100, -1, -1, 0, 0, 0]),
        ({"negate": 1}, [0, 0, -1, 100, 100, 100, 100]),
        (SCALE, [100, 80, 50, 25, 20, 0, 0]),
        ({"mode": "scale"}, [100, 100, 63, 0, 0, 0, 0]),
        ({"mode": "raw"}, [0, 51, -1, -1, -1, -1, -1]),
    ],
)
def test_cells_are_as_the_map_server_gives_them(tmp_path, keys, cells):
    mask_file(tmp_path, SHADES, **keys)
    assert read_mask(tmp_path / "mask.yaml").cells.tolist() == [cells]


def test_a_transparent_cell_is_unknown(tmp_path):
    mask_file(tmp_path, [[[0, 0, 0, 255], [0, 0, 0, 254]]])
    assert read_mask(tmp_path / "mask.yaml").cells.tolist() == [[100, -1]]


@pytest.mark.parametrize("seed", range(4))
def test_just_the_occupied_cells_are_kept_out_wherever_the_mask_lies(tmp_path, load, seed):
    random = np.random.default_rng(seed)
    pixels, origin = random.choice([0, 0, 127, 255], (12, 15)), random.uniform(-3, 3, 3).tolist()
    areas = load(keepout=mask_file(tmp_path, pixels, origin=origin)).world.closed_areas
    places = random.uniform([-3, -3], [18, 15], (600, 2))
    closed = np.pad(pixels == 0, 3)[tuple(np.floor(places[:, ::-1]).astype(int).T + 3)]
    everything = shapely.union_all([one.area.polygon for one in areas])
    assert (shapely.contains_xy(everything, to_world(origin, places / 10)) == closed).all()


@pytest.mark.parametrize(
    ("info", "limits"),
    [
        ({}, [math.inf, 0.4, 1.0, 1.5, math.inf]),
        ({"base": 0, "multiplier": 1}, [math.inf, 1.6, 1.0, 0.5, math.inf]),
        ({"base": 0, "multiplier": 0.01, "percent": False}, [1.0, 0.8, 0.5, 0.25, math.inf]),
        ({"base": 60}, [math.inf, math.inf, 0.2, 0.7, math.inf]),
    ],
    ids=["as shipped", "the cell in percent", "in m/s", "below zero"],
)
def test_a_speed_is_the_base_plus_the_cell_times_the_multiplier(tmp_path, load, info, limits):
    shades = enumerate([0, 51, 127, 191, 255])
    file = mask_file(tmp_path, painted(*((x, 0, x + 1, 1, shade) for x, shade in shades)), **SCALE)
    scenario = load(speed_mask={"map": file} | info if info else file)
    assert [limit_at(scenario, x + 0.5, 0.5) for x in range(5)] == pytest.approx(limits)
    assert limit_at(scenario, 50, 0.5) == math.inf


def test_a_hole_has_no_limit_and_a_zone_may_be_stricter(tmp_path, load):
    file = mask_file(tmp_path, painted((0, -2, 4, 2, 127), (1, -1, 3, 1, 255)), **SCALE)
    scenario = load(speed_mask=file, zones=[box(4, 0, 1, 1, max_speed=0.7)])
    assert [limit_at(scenario, x, 0) for x in (0.5, 2, 3.8)] == [1.0, math.inf, 0.7]
    assert limit_at(scenario, 3.8, 0, top=1.0) == 0.5


def test_a_soft_brush_makes_few_zones_and_never_a_higher_limit(tmp_path, load):
    pixels = ndimage.gaussian_filter(painted((1, -1, 5, 1, 102)), 1.0)
    scenario = load(speed_mask=mask_file(tmp_path, pixels, **SCALE))
    assert len(np.unique(pixels)) > 10 and len(scenario.world.driving_zones.rows) <= 2
    for row, column in np.argwhere(pixels < 254):
        limit = limit_at(scenario, (column + 0.5) / 10 - 2, (row + 0.5) / 10 - 3, top=1.0)
        assert limit <= round(pixels[row, column] / 255, 2) + 1e-9


@pytest.mark.parametrize(
    ("key", "shade", "keys", "words"),
    [
        ("keepout", 255, {}, "keeps nothing out"),
        ("keepout", 127, SCALE, "cells only add a cost"),
        ("speed_mask", 127, {}, "no cell limits the speed"),
    ],
)
def test_a_mask_that_does_less_than_was_meant_draws_a_warning(
    tmp_path, load, key, shade, keys, words
):
    pixels = painted((0, 1, 1, 2, shade), (3, 1, 4, 2, 255 * (shade == 255)))
    (warning,) = load(**{key: mask_file(tmp_path, pixels, **keys)}).warnings
    assert warning.startswith(f"world.{key}: ") and words in warning


@pytest.mark.parametrize("key", ["keepout", "speed_mask"])
def test_a_mask_that_does_not_load_is_refused_by_name(tmp_path, load, key):
    with pytest.raises(InputError, match=rf"world\.{key}: .*missing\.yaml"):
        load(**{key: "missing.yaml"})
    file = mask_file(tmp_path, SHADES)
    with pytest.raises(InputError, match=rf"world\.{key}: .*this is an image"):
        load(**{key: "mask.png"})
    (tmp_path / "mask.png").write_text("no image")
    with pytest.raises(InputError, match=rf"world\.{key}: .*mask\.png"):
        load(**{key: file})


def test_a_mask_of_too_many_specks_is_refused(tmp_path, load):
    with pytest.raises(InputError, match=r"world\.keepout: .*limit of 50000 runs"):
        load(keepout=mask_file(tmp_path, 255 * (np.indices((400, 400)).sum(axis=0) % 2)))


def test_a_limit_within_a_deadband_is_refused_also_when_that_is_set_later(tmp_path, load):
    file = mask_file(tmp_path, painted((0, 0, 1, 1, 25)), **SCALE)
    refusal = r"world\.speed_mask: .*0\.1 is within the deadband of r0"
    with pytest.raises(InputError, match=refusal):
        load({"max_speed": 1, "deadband": [0.15, 0]}, speed_mask=file)
    with pytest.raises(InputError, match=refusal):
        with_changes(
            load({"max_speed": 1}, speed_mask=file), {"vehicles.r0.deadband": [0.2, 0]}, ""
        )


def test_a_change_keeps_a_mask_whose_file_has_gone(tmp_path, load):
    scenario = load(speed_mask=mask_file(tmp_path, painted((0, 0, 1, 1, 127)), **SCALE))
    (tmp_path / "mask.yaml").unlink()
    assert limit_at(with_changes(scenario, {"world.speed_mask.base": 75}, ""), 0.5, 0.5) == 0.5


@pytest.mark.parametrize(
    ("zones", "words"),
    [
        ([{}], "has no rule"),
        ([{"name": "north wing"}], "not a valid ROS name"),
        ([{"name": "north"}, {"name": "north"}], r"zones\[1\]\.name: 'north' is a duplicate"),
    ],
)
def test_a_zone_needs_a_rule_and_a_name_of_its_own(load, zones, words):
    with pytest.raises(InputError, match=words):
        load(zones=[box(3, 0, 1, 1, **keys) for keys in zones])
