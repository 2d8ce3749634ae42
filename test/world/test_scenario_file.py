import codecs

import pytest

from ssqcqp_ros import InputError, load_scenario
from ssqcqp_ros.simulation.contacts import check_starts
from ssqcqp_ros.world.scenario_file import SHIPPED

from support.fleets import SHARED

CLEAN = """# Two robots
vehicle_defaults: {radius: 0.25}
vehicles:
- name: one
  start: [0, -1.5, 0]
  goal: [2, 0]
- name: two
  start: [2, 2, 0]
  radius: 0.1
planner:
  margin: 0.01
  horizon: 10
"""


@pytest.fixture
def load(tmp_path):
    def load(content, *settings):
        path = tmp_path / "fleet.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_scenario(path, settings)

    return load


def test_only_names_are_required(load):
    scenario = load("vehicles: [{name: solo}]")
    assert (scenario.vehicles[0].radius, scenario.planner.period, scenario.steps) == (0.2, 0.1, 30)
    assert scenario.planner.seconds_per_tick == pytest.approx(0.06)


def test_a_vehicle_overrides_the_defaults(load):
    assert [vehicle.radius for vehicle in load(CLEAN).vehicles] == [0.25, 0.1]


def test_a_vehicles_topics_lie_in_its_namespace(load):
    names = "{name: a}, {name: b, namespace: ''}, {name: c, namespace: /hall/c/}"
    vehicles = load(f"vehicles: [{names}]").vehicles
    assert [vehicle.topic("odom") for vehicle in vehicles] == ["a/odom", "odom", "/hall/c/odom"]
    assert vehicles[0].topic("/scan") == "/scan"
    assert "write `namespace: ''`" in load("vehicles: [{name: a, namespace: }]").warnings[0]


def test_a_vehicles_own_sensors_replace_the_default_ones(load):
    own = "{name: a}, {name: b, sensors: [{topic: y}]}, {name: c, scan: {}, sensors: [{topic: x}]}"
    vehicles = load(f"{{vehicle_defaults: {{scan: {{}}}}, vehicles: [{own}]}}").vehicles
    topics = [[sensor.topic for sensor in vehicle.declared] for vehicle in vehicles]
    assert topics == [["scan"], ["y"], ["scan", "x"]]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("namespace: a", "b would share its topics with a"),
        ("namespace: 'my robot'", "namespace: 'my robot' is not a valid ROS name"),
        ("goal: [1, 1], goals: [[2, 2]]", "both goal and goals"),
        ("goals: [1, 2]", r"goals\[0\]: '1' is not a list"),
        ("dwell: -1", "dwell: '-1' is too low"),
        ("scan: {}, sensors: [{topic: scan}]", "the topic 'scan' is taken"),
        ("sensors: [{type: cloud}]", r"sensors\[0\].topic: is missing"),
        ("sensors: [{topic: p, heights: [1, 0]}]", "with low below high"),
    ],
)
def test_bad_wiring_or_goals_are_refused_by_name(load, keys, cause):
    with pytest.raises(InputError, match=cause):
        load(f"vehicles: [{{name: a}}, {{name: b, {keys}}}]")


def test_the_default_horizon_outlasts_a_stop(load):
    assert load("vehicles: [{name: a, max_accel: 0.1}]").steps == 75


@pytest.mark.parametrize(
    "saved",
    [
        codecs.BOM_UTF8 + CLEAN.encode(),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("utf-32"),
        CLEAN.replace("Two robots", "90° café").encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(": ", ":\t").replace("\n", "\t\n"),
        CLEAN.replace(" ", "\u00a0"),
        CLEAN.replace("-1.5", "\u22121.5"),
        CLEAN.replace("0.01", "1e-2"),
        CLEAN.replace("0.01", '" 0.01"').replace("10", "'10'"),
        CLEAN.replace("10", "010"),
        CLEAN.replace("10", "10.0"),
        f"---\n{CLEAN}simulation:\n...\n---\n",
        CLEAN.replace("{radius: 0.25}", "{<<: &body {radius: 0.25}}"),
    ],
)
def test_files_as_people_save_them_read_like_the_clean_one(load, saved):
    assert load(saved) == load(CLEAN)


def test_a_name_that_yaml_would_take_for_a_flag_stays_a_name(load):
    assert load("vehicles: [{name: no}]").names == ["no"]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("margin", "margn", "planner: unknown key 'margn'; did you mean 'margin'"),
        ("radius: 0.1", "max_vel_x: 1", "unknown key 'max_vel_x'; did you mean 'max_speed'"),
        ("radius: 0.1", "vy_max: 1", "did you mean 'max_lateral_speed'"),
        ("radius: 0.1", "motion_model: Omni", "did you mean 'drive'"),
        ("radius: 0.1", "drive: Omni", "[1].drive: 'Omni' is not known; write `drive: omni`"),
        ("radius: 0.25", "drive: mecanum", "vehicle_defaults.drive: 'mecanum' is not known; write"),
        ("radius: 0.1", "drive: diff_drive", "write `drive: differential`"),
        ("radius: 0.1", "drive: legs", "'omni' or 'ackermann'"),
        (
            "radius: 0.25",
            "drive: omni, max_lateral_speed: 0.1, deadband: [0.1, 0]",
            "[0].deadband: 0.1 is not below the max_lateral_speed",
        ),
        ("radius: 0.25", "acc_lim_theta: 1", "did you mean 'max_yaw_accel'"),
        ("radius: 0.1", "xy_goal_tolerance: 1", "did you mean planner.goal_tolerance"),
        ("margin", "robot_radius", "did you mean vehicle_defaults.radius"),
        ("# Two robots", "map: floor.yaml", "did you mean world.map"),
        ("[2, 2, 0]", "{x: 2, y: 2, theta: 0}", "start: is a mapping; write a list: [x, y, yaw]"),
        ("[2, 0]", "{position: {x: 2, y: 0}}", "goal: is a mapping; write a list: [x, y, yaw]"),
        ("radius: 0.1", "deadband: [0.5, 0]", "[1].deadband: 0.5 is not below the max_speed"),
        ("radius: 0.25", "deadband: [0, 2]", "[0].deadband: 2 is not below the max_yaw_rate"),
        ("# Two robots", "world: {map: 'https://a/b.yaml'}", "only file:// and package://"),
        (CLEAN, "/**: {ros__parameters: {scenario: site.yaml}}", "--params-file`; give site.yaml"),
        (CLEAN, "a: {b: {ros__parameters: {c: 1}}}", "this is a ROS parameter file"),
        (CLEAN, "vehicles: {one: {radius: 1}}", "with `- name: ...` for each vehicle"),
        ("0.01", "wide", "planner.margin: 'wide' is not a number"),
        ("0.01", "0,01", "with a point"),
        ("0.01", ".nan", "planner.margin: '.nan' is not finite"),
        ("0.01", "1e999", "is not finite"),
        ("0.01", "-1", "planner.margin: '-1' is too low; use at least 0"),
        ("0.25", "true", "vehicle_defaults.radius: 'true' is not a number"),
        ("10", "2.5", "planner.horizon: '2.5' is not a whole number"),
        ("10", "100000", "use at most 500"),
        ("two", "one", "vehicles[1].name: 'one' is a duplicate"),
        ("two", "2 cars", "vehicles[1].name: '2 cars' is not a valid ROS name"),
        ("[2, 0]", "[2]", "vehicles[0].goal: has 1 items; give at least 2"),
        ("[2, 0]", "home", "vehicles[0].goal: 'home' is not a list"),
        ("  horizon: 10", "  margin: 1", "line 12: the key 'margin' is repeated"),
        ("  horizon", "\thorizon", "line 12 is indented with a tab"),
        ("[2, 0]", "[2, 0", "is not valid YAML"),
        ("0.01", "!!python/name:os.system", "is not supported"),
        ("planner:", "---\nplanner:", "a second document"),
        ("# Two robots", "version: 2", "upgrade ssqcqp_ros"),
        ("# Two robots", "world: {bounds: {x: [1, 0]}}", "world.bounds.x: [1.0, 0.0] is empty"),
        ("# Two robots", "world: {drift: [1, 0]}", "cannot hold station"),
        ("# Two robots", "world: {map: gone.yaml}", "world.map"),
        ("# Two robots", "world: {obstacles: [{type: cone}]}", "type 'cone' is not known"),
        (
            "# Two robots",
            "world: {obstacles: [{type: circle, center: [0, 0]}]}",
            "obstacles[0].radius: is missing",
        ),
        (
            "# Two robots",
            "world: {obstacles: [{type: polygon, points: [[0, 0], [1, 1], [1, 0], [0, 1]]}]}",
            "crosses itself",
        ),
    ],
)
def test_a_mistake_gets_one_line_with_file_key_and_fix(load, old, new, words):
    with pytest.raises(InputError) as caught:
        load(CLEAN.replace(old, new))
    message = str(caught.value)
    assert "fleet.yaml" in message and words in message and "\n" not in message


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "vehicles: is missing"),
        (b"\x89PNG\r\n\x1a\n\0\0", "not a text file"),
        ("#" * 3_000_000, "larger than the limit"),
        ("a: " + "[" * 40, "nesting is deeper"),
        (
            "a0: &a0 [x, x]\n"
            + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60)),
            "aliases",
        ),
        ("a: &a [*a]", "no finished anchor"),
        ("vehicles:\n" + "".join(f"- name: v{n}\n" for n in range(1001)), "the limit is 1000"),
        (
            CLEAN
            + "world: {obstacles: [&o {type: circle, center: [9, 9], radius: 1}"
            + ", *o" * 5000
            + "]}",
            "the limit is 5000",
        ),
    ],
    ids=["empty", "binary", "size", "nesting", "aliases", "cycle", "vehicles", "obstacles"],
)
def test_input_past_a_limit_is_refused(load, content, words):
    with pytest.raises(InputError, match=words):
        load(content)


def test_settings_override_keys_and_list_items(load):
    scenario = load(CLEAN, "planner.margin=0.2", "vehicles.two.goal=[1, 1]", "simulation.seed=3")
    assert (scenario.planner.margin, scenario.vehicles[1].goal, scenario.simulation.seed) == (
        0.2,
        (1, 1),
        3,
    )


@pytest.mark.parametrize("setting", ["planner.margin", "vehicles.three.radius=1", "planner.x=1"])
def test_a_bad_setting_is_named(load, setting):
    with pytest.raises(InputError, match="--set"):
        load(CLEAN, setting)


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("vehicles.two.start=[0, -1.3, 0]", "one overlaps two"),
        ("vehicles.two.start=", r"vehicles\[1\].start: is missing"),
        ("world.obstacles=[{type: box, center: [2, 2], size: [3, 3]}]", "two overlaps obstacle 0"),
        ("world.bounds.x=[1, 5]", "one is outside world.bounds"),
    ],
)
def test_starts_are_checked_for_simulation_only(load, setting, words):
    scenario = load(CLEAN, setting)
    with pytest.raises(InputError, match=words):
        check_starts(scenario, "fleet.yaml")


def test_an_unknown_name_lists_the_shipped_scenarios():
    with pytest.raises(InputError, match="four_cars"):
        load_scenario("five_cars")


@pytest.mark.parametrize("path", sorted(SHIPPED.glob("*.yaml")), ids=lambda path: path.stem)
def test_shipped_scenarios_are_found_by_name(path):
    assert load_scenario(path.stem) == load_scenario(path) and not load_scenario(path).warnings


@pytest.mark.parametrize(
    "path",
    sorted(SHARED.glob("scenarios/*/*.yaml")),
    ids=lambda path: f"{path.parent.name}/{path.stem}",
)
def test_every_public_scenario_loads(path):
    assert all("grey 205" in warning for warning in load_scenario(path).warnings)
