"""`ssqcqp init` carries Nav2's keep-out and speed filters over."""

import pytest

from ssqcqp_ros import load_scenario

from support.commands import refusal, run, saved
from support.masks import SCALE, mask_file, painted


@pytest.fixture
def parameters(tmp_path):
    mask_file(tmp_path, painted((0, 1, 1, 2, 0)), "keep")
    mask_file(tmp_path, painted((0, 1, 1, 2, 191)), "slow", **SCALE)

    def write(keep="", slow="", enabled=True, **info):
        costmap = {"robot_radius": 0.2, "plugins": [], "filters": ["a", "b"]}
        nodes = {}
        for name, kind, file in (("a", "KeepoutFilter", keep), ("b", "SpeedFilter", slow)):
            topic = {"filter_info_topic": f"{name}_info"}
            costmap[name] = {"plugin": f"nav2_costmap_2d::{kind}", "enabled": enabled} | topic
            nodes[f"{name}_info_server"] = topic | {"mask_topic": f"/{name}_mask"}
            nodes[f"{name}_mask_server"] = {"topic_name": f"{name}_mask", "yaml_filename": file}
        nodes["b_info_server"] |= {"type": 1, "base": 100.0, "multiplier": -1.0} | info
        data = {name: {"ros__parameters": keys} for name, keys in nodes.items()}
        data["global_costmap"] = {"global_costmap": {"ros__parameters": costmap}}
        return saved(tmp_path / "nav2.yaml", data)

    return write


def drafted(path, *options):
    done = run("init", "--from-nav2", path, *options)
    assert done.status == 0, done.err
    (folder := path.parent / "elsewhere").mkdir(exist_ok=True)
    (folder / "fleet.yaml").write_text(done.out)
    return load_scenario(folder / "fleet.yaml").world, done.err


def test_the_masks_that_the_servers_name_are_carried_over_with_their_info(parameters):
    path = parameters("keep.yaml", "slow.yaml", type=2, base=0.1, multiplier=0.01)
    world, notes = drafted(path)
    (slow,), (kept,) = world.mask_areas.slow, world.mask_areas.kept_out
    assert slow.max_speed == pytest.approx(0.35) and kept.polygon.area == pytest.approx(1)
    assert "NOT obeyed" not in notes


def test_masks_that_a_launch_file_names_are_asked_for_and_then_taken(parameters, tmp_path):
    world, notes = drafted(path := parameters())
    assert not world.mask_files and "with --keepout" in notes and "with --speed-mask" in notes
    flags = "--keepout", tmp_path / "keep.yaml", "--speed-mask", tmp_path / "slow.yaml"
    world, notes = drafted(path, *flags)
    assert world.closed_areas and [zone.share for zone in world.mask_areas.slow] == [0.75]
    assert "NOT obeyed" not in notes


def test_a_filter_that_is_switched_off_is_left_out(parameters):
    world, notes = drafted(parameters("keep.yaml", "slow.yaml", enabled=False))
    assert not world.mask_files and "NOT obeyed" not in notes


def test_a_mask_that_does_not_load_is_a_note_from_the_file_and_an_error_from_a_flag(parameters):
    world, notes = drafted(path := parameters("gone.yaml", "slow.yaml"))
    assert list(world.mask_files) == ["speed_mask"]
    assert "KeepoutFilter is NOT obeyed" in notes and "gone.yaml" in notes
    assert "--keepout: " in refusal("init", "--from-nav2", path, "--keepout", "gone.yaml")
