import math

import numpy as np
import pytest
import shapely
from PIL import Image

from ssqcqp_ros import InputError
from ssqcqp_ros.world.map_file import read_map
from ssqcqp_ros.world.occupancy import OccupancyMap

# Top row first: occupied, unknown and free.
SHADES = np.array([[0, 205, 254], [254, 254, 254]], np.uint8)
CLOSED = [[False, False, False], [True, True, False]]
META = {
    "resolution": 0.5,
    "origin": "[1, 2, 0]",
    "negate": 0,
    "occupied_thresh": 0.65,
    "free_thresh": 0.196,
}


def write(folder, picture, name="floor.png", **changes):
    picture.save(folder / name)
    path = folder / "floor.yaml"
    path.write_text(
        "".join(f"{key}: {value}\n" for key, value in (META | {"image": name} | changes).items())
    )
    return path


@pytest.mark.parametrize(
    ("picture", "name", "changes"),
    [
        (Image.fromarray(SHADES), "floor.pgm", {}),
        (Image.fromarray(SHADES), "floor.png", {"written_by": "a mapper"}),
        (Image.fromarray(SHADES).convert("RGB"), "floor.png", {}),
        (Image.fromarray(SHADES).convert("P"), "floor.png", {}),
        (Image.fromarray(SHADES.astype(np.uint16) * 257), "floor.png", {}),
        (Image.fromarray(255 - SHADES), "floor.png", {"negate": "true"}),
        (
            Image.fromarray(np.array([[100, 255, 0], [0, 0, 0]], np.uint8)),
            "floor.pgm",
            {"mode": "raw"},
        ),
    ],
)
def test_occupied_and_unknown_cells_are_closed(tmp_path, picture, name, changes):
    assert read_map(write(tmp_path, picture, name, **changes)).closed.tolist() == CLOSED


def test_the_free_threshold_decides(tmp_path):
    assert read_map(write(tmp_path, Image.fromarray(SHADES), free_thresh=0.25)).closed.sum() == 1


def test_the_origin_may_be_turned(tmp_path):
    grid = read_map(write(tmp_path, Image.fromarray(SHADES), origin=f"[1, 2, {math.pi / 2}]"))
    points = np.array([[0.25, 2.25], [0.75, 2.25], [1.25, 2.25]])
    assert grid.contains(points).tolist() == [True, False, True]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"image": "gone.pgm"}, "cannot read"),
        ({"image": "floor.yaml"}, "cannot read"),
        ({"resolution": 0}, "resolution"),
        ({"free_thresh": 0.9}, "swap"),
    ],
)
def test_a_bad_map_names_the_cause(tmp_path, changes, words):
    with pytest.raises(InputError, match=words):
        read_map(write(tmp_path, Image.fromarray(SHADES), **changes))


@pytest.mark.parametrize("seed", range(5))
def test_walls_are_the_outline_of_the_free_cells(seed):
    closed = np.random.default_rng(seed).random((7, 9)) < 0.4
    rows, columns = np.nonzero(~closed)
    outline = shapely.union_all(shapely.box(columns, rows, columns + 1, rows + 1)).boundary
    walls = OccupancyMap(closed, 1.0, (0.0, 0.0, 0.0)).walls
    assert shapely.union_all(shapely.linestrings(walls.reshape(-1, 2, 2))).equals(outline)
