import math

import numpy as np
import pytest
import shapely
from PIL import Image

from ssqcqp_ros import InputError, load_scenario
from ssqcqp_ros.world.environment.occupancy import OccupancyMap
from ssqcqp_ros.world.map_file import read_map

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
        (Image.fromarray(255 - SHADES), "floor.png", {"negate": 2, "free_thresh": 0.25}),
        (Image.fromarray(SHADES), "floor.pgm", {"mode": "Trinary", "free_thresh": 0.25}),
        (Image.fromarray(SHADES.astype(np.uint16) * 257), "floor.png", {"free_thresh": 0.25}),
        (Image.fromarray(SHADES | 1), "floor.pgm", {"free_thresh": 0.0}),
        (
            Image.fromarray(np.array([[100, 255, 0], [0, 0, 0]], np.uint8)),
            "floor.pgm",
            {"mode": "raw"},
        ),
    ],
)
def test_occupied_and_unknown_cells_are_closed(tmp_path, picture, name, changes):
    grid = read_map(write(tmp_path, picture, name, **changes)).occupancy
    assert grid.closed.tolist() == CLOSED
    assert grid.cells.tolist() == [[0, 0, 0], [100, -1, 0]]
    wall, grey, floor, outside = [1.25, 2.75], [1.75, 2.75], [2.25, 2.75], [0, 0]
    assert grid.is_unmapped(np.array([wall, grey, floor, outside])).tolist() == [0, 1, 0, 1]


def with_map(folder, name, *settings):
    (folder / "fleet.yaml").write_text(f"{{world: {{map: '{name}'}}, vehicles: [{{name: a}}]}}")
    return load_scenario(folder / "fleet.yaml", settings)


def test_the_free_threshold_decides_for_every_shade_but_the_unseen_grey(tmp_path):
    shades = Image.fromarray(np.array([[180, 204, 205, 206]], np.uint8))
    path = write(tmp_path, shades, free_thresh=0.25)
    scenario = with_map(tmp_path, path)
    assert scenario.world.occupancy.closed.tolist() == [[1, 0, 1, 0]]
    (warning,) = scenario.warnings
    assert "grey 205" in warning and "world.map_grey to threshold" in warning

    as_before = with_map(tmp_path, path, "world.map_grey=threshold")
    scaled = with_map(tmp_path, write(tmp_path, shades, free_thresh=0.25, mode="SCALE"))
    for scenario in (as_before, scaled):
        assert scenario.world.occupancy.closed.tolist() == [[1, 0, 0, 0]] and not scenario.warnings
    assert not with_map(tmp_path, write(tmp_path, shades)).warnings


@pytest.mark.parametrize(
    "folder",
    [
        "~/share/site/my maps",
        "$HOME/share/site/my maps",
        "file://{home}/share/site/my%20maps",
        "file://localhost{home}/share/site/my maps",
        "package://site/my maps",
        "$(find-pkg-share site)/my maps",
        "package://checkout/share/site/my maps",
    ],
)
def test_a_map_and_its_image_are_found_as_ros_users_name_them(tmp_path, monkeypatch, folder):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("AMENT_PREFIX_PATH", f"{tmp_path}/other:{tmp_path}")
    (tmp_path / "package.xml").write_text("<package><name>checkout</name></package>")
    (maps := tmp_path / "share/site/my maps").mkdir(parents=True)
    folder = folder.format(home=tmp_path)
    write(maps, Image.fromarray(SHADES), image=f"{folder}/floor.png")
    assert with_map(tmp_path, f"{folder}/floor.yaml").world.occupancy.closed.tolist() == CLOSED


def test_the_wrong_one_of_a_map_s_files_names_the_right_one(tmp_path):
    path = write(tmp_path, Image.fromarray(SHADES))
    with pytest.raises(InputError, match=r"this is an image; name .*floor\.yaml"):
        with_map(tmp_path, "floor.png")
    with pytest.raises(InputError, match=r"this is a map; .* world\.map"):
        load_scenario(path)


def test_the_origin_may_be_turned(tmp_path):
    grid = read_map(
        write(tmp_path, Image.fromarray(SHADES), origin=f"[1, 2, {math.pi / 2}]")
    ).occupancy
    points = np.array([[0.25, 2.25], [0.75, 2.25], [1.25, 2.25]])
    assert grid.contains(points).tolist() == [True, False, True]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"image": "gone.pgm"}, "cannot read"),
        ({"image": "floor.yaml"}, "cannot read"),
        ({"resolution": 0}, "resolution"),
        ({"free_thresh": 0.9}, "swap"),
        ({"free_thresh": 0}, "free_thresh: no cell is free by 0: the least occupied is at 0.0039"),
        ({"image": "package://absent/floor.png"}, "image: the package 'absent' is not on"),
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
