"""Files that are valid, but may not say what was meant."""

import pytest

from ssqcqp_ros import Planner, load_scenario
from ssqcqp_ros.world.scenario import Scenario
from ssqcqp_ros.world.scenario_file import with_changes, with_settings

from support.commands import run

DEFAULTS = "{max_accel: 1, radius: 0.3, scan: {pose: [0.2, 0, 3], beams: 8}}"


@pytest.fixture
def load(tmp_path):
    def load(own, *settings, defaults=DEFAULTS, count=1):
        vehicles = "".join(f"- {{name: r{index}, {own}}}\n" for index in range(count))
        (tmp_path / "fleet.yaml").write_text(f"vehicle_defaults: {defaults}\nvehicles:\n{vehicles}")
        return load_scenario(tmp_path / "fleet.yaml", settings)

    return load


@pytest.mark.parametrize(
    "setting",
    [
        "vehicles.r0.scan.timeout=1",
        "vehicles.r0.scan={timeout: 1}",
        "vehicle_defaults.scan={timeout: 1}",
    ],
)
def test_the_mount_survives_any_way_of_setting_another_key_of_the_scan(load, setting):
    for scenario in (
        load("scan: {timeout: 1}"),
        load("", setting),
        load("scan: {pose: [0.2, 0, 3]}", setting, defaults="{}"),
        with_settings(load(""), [setting]),
        with_changes(load(""), {"vehicles.r0.scan": {"timeout": 1}}, "parameters"),
    ):
        scan = scenario.vehicles[0].scan
        assert (scan.pose, scan.timeout) == ((0.2, 0, 3), 1)


def test_a_merged_scan_says_how_to_keep_the_old_reading(load):
    (warning,) = load("scan: {timeout: 1}").warnings
    assert warning.startswith("vehicles[0].scan: takes pose, beams from vehicle_defaults.scan")
    kept = load(f"scan: {{timeout: 1, {warning.split('`')[1]}}}")
    assert (
        kept.vehicles[0].scan
        == load("scan: {timeout: 1, pose: [0, 0, 0]}", defaults="{}").vehicles[0].scan
    )
    assert not kept.warnings


@pytest.mark.parametrize(
    ("own", "defaults", "words"),
    [
        ("max_accel: ", DEFAULTS, "vehicles[0].max_accel: is blank, so there is no limit"),
        ("radius: ~", DEFAULTS, "vehicles[0].radius: is blank, so it is 0.2"),
        ("scan: ", DEFAULTS, "vehicles[0].scan: is blank, so there is no scanner"),
        ("scan: ", "{}", "vehicles[0].scan: is blank"),
        ("", "{scan: }", "vehicle_defaults.scan: is blank"),
        ("scan: {pose: , beams: 8}", DEFAULTS, "vehicles[0].scan.pose: is blank"),
        ("start: [0, 0, 90]", "{}", "start: 90 looks like degrees"),
        ("goal: [0, 0, -180]", "{}", "for -180 degrees write -3.142"),
        ("odom_origin: [0, 0, 45]", "{}", "odom_origin: 45 looks like degrees"),
        ("", "{scan: {pose: [0, 0, 180]}}", "scan.pose: 180 looks like degrees"),
        ("max_yaw_rate: 60", "{}", "max_yaw_rate: 60 looks like degrees"),
        ("deadband: [0.3, 0]", "{}", "min_speed: -0.25 is inside its deadband"),
        ("max_lateral_speed: 0.3", "{}", "vehicles[0].max_lateral_speed: has no effect"),
        ("", "{max_lateral_speed: 0.3}", "vehicle_defaults.max_lateral_speed: has no effect"),
        ("drive: omni, max_lateral_speed: ", "{}", "is blank, so an omni's is its max_speed"),
    ],
)
def test_a_doubtful_key_is_named(load, own, defaults, words):
    (warning,) = load(own, defaults=defaults).warnings
    assert words in warning


def test_a_mixed_fleet_may_share_a_lateral_limit_that_an_omni_takes(load):
    keys, omni = {"defaults": "{max_lateral_speed: 0.3}", "count": 2}, "vehicles.r1.drive=omni"
    assert not load("", omni, **keys).warnings
    (warning,) = load("", omni, "vehicles.r1.max_lateral_speed=0.4", **keys).warnings
    assert warning.startswith("vehicle_defaults.max_lateral_speed: has no effect")


def test_none_switches_a_default_off_without_a_warning_and_so_do_a_recording_s_nulls(load):
    scenario = load("max_accel: none, scan: none, start: [90, 90, -6.284]")
    assert scenario == load("max_accel: , scan: , start: [90, 90, -6.284]")
    stored = Scenario.model_validate(scenario.model_dump(mode="json"))
    assert stored == scenario and not scenario.warnings and not stored.warnings
    assert stored.vehicles[0].max_accel is stored.vehicles[0].scan is None


def test_a_large_fleet_draws_few_warnings(load):
    warnings = load("max_accel: , scan: ", count=100).warnings
    assert len(warnings) == 4 and warnings[-1].startswith("197 more of the same kind")


def test_warnings_outlast_changes_and_reach_the_user_once(load, tmp_path):
    scenario = load("max_accel: , start: [0, 0, 90]")
    changed = with_settings(with_changes(scenario, {"planner.margin": 0.1}, ""), ["world.drift="])
    assert changed.warnings == scenario.warnings and len(scenario.warnings) == 2
    planner = Planner(changed)
    assert [planner.tick(now).warnings for now in (50.0, 50.1)] == [scenario.warnings, ()]

    short = "--set=simulation.duration=0.3", "--no-plots", "--record"
    simulated = run("simulate", tmp_path / "fleet.yaml", "--out", tmp_path, *short)
    replay = "replay", tmp_path / "recording", "--no-plots", "--out"
    replayed = run(*replay, tmp_path / "a", "--scenario", tmp_path / "fleet.yaml")
    for done in (simulated, replayed):
        assert [done.err.count(warning) for warning in scenario.warnings] == [1, 1]
    assert "blank" not in run(*replay, tmp_path / "b").err
