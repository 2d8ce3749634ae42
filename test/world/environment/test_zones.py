import math

import numba
import numpy as np
import pytest
import shapely

from ssqcqp_ros import InputError, load_scenario
from ssqcqp_ros.world.environment.zones import speed_limit
from ssqcqp_ros.world.geometry.shapes import Circle
from ssqcqp_ros.world.scenario_file import with_changes
from ssqcqp_ros.world.sections.zone import MAX_ZONES

BOX = "type: box, center: [1, 0], size: [4, 1]"
ZONES = f"""world.zones=
- {{{BOX}, yaw: 0.5, max_speed: 0.3}}
- {{type: circle, center: [0, 1], radius: 1.5, max_speed: 0.4}}
- {{type: polygon, points: [[-3, -3], [3, -3], [3, 0], [0, -2], [-3, 0]], max_speed: 0.1}}
"""


def _distance(shape, point):
    if isinstance(shape, Circle):
        return math.dist(shape.center, point) - shape.radius
    return shapely.Polygon(shape.corners).distance(shapely.Point(point))


def test_the_limit_is_the_least_of_the_zones_within_reach():
    world, random = load_scenario("ring", [ZONES]).world, np.random.default_rng(0)
    found = set()
    for x, y, reach in random.uniform([-4, -4, -1], [4, 4, 1], (500, 3)).clip([-4, -4, 0]):
        near = [zone for zone in world.zones if _distance(zone.shape(), (x, y)) <= reach]
        found.add(limit := speed_limit(world.driving_zones, x, y, reach, 1.0))
        assert limit == min((zone.max_speed for zone in near), default=math.inf)
    assert found == {0.1, 0.3, 0.4, math.inf}


def test_no_zones_set_no_limit_and_need_no_other_kernel():
    none, some = (load_scenario("ring", keys).world.driving_zones for keys in ([], [ZONES]))
    assert numba.typeof(none) == numba.typeof(some)
    assert speed_limit(none, 0.0, 0.0, math.inf, 1.0) == math.inf


def test_scenarios_compare_and_change_after_their_zones_were_used():
    one, two = load_scenario("ring", [ZONES]), load_scenario("ring", [ZONES])
    assert one.world.driving_zones is not two.world.driving_zones and one == two
    slower = with_changes(one, {"world.zones.1.max_speed": 0.2}, "")
    assert speed_limit(slower.world.driving_zones, 0.0, 2.0, 0.0, 1.0) == 0.2 and slower != one


@pytest.mark.parametrize(
    ("keys", "setting", "words"),
    [
        (BOX, "", r"zones\[0\]: has no rule; give it a max_speed"),
        (f"{BOX}, max_speed: 0", "", r"zones\[0\].max_speed: 0 is too low.*closed: true"),
        (f"{BOX}, max_speed: -1", "", r"zones\[0\].max_speed: -1 is too low"),
        (f"{BOX}, speed_limit: 1", "", "did you mean 'max_speed'"),
        (f"{BOX}, max_speed: 1, velocity: [1, 0]", "", "one place; remove 'velocity'"),
        ("center: [0, 0], radius: 1, max_speed: 1", "", "has no `type`"),
        ("type: polygon, points: [[0, 0], [1, 1], [2, 2]], max_speed: 1", "", "has no area"),
        (f"{BOX}, max_speed: 0.1", "world.drift=[0.1, 0]", "hold station.*more than 0.1"),
        (f"{BOX}, max_speed: 0.1", "vehicles.1.deadband=[0.15, 0]", "deadband.*more than 0.15"),
        (f"{BOX}, max_speed: 0.2", "vehicle_defaults={drive: omni, deadband: [0.15, 0]}", "0.212"),
    ],
)
def test_a_bad_zone_is_named_with_its_cause(keys, setting, words):
    with pytest.raises(InputError, match=words):
        load_scenario("ring", [f"world.zones=[{{{keys}}}]", *filter(None, [setting])])


def test_the_limit_on_the_number_of_zones_is_stated():
    zones = [{"type": "circle", "center": [0, 0], "radius": 1, "max_speed": 1}] * (MAX_ZONES + 1)
    with pytest.raises(InputError, match=f"world.zones: .*the limit is {MAX_ZONES}"):
        with_changes(load_scenario("ring"), {"world.zones": zones}, "")


def test_a_yaw_in_degrees_draws_a_warning():
    (warning,) = load_scenario("ring", [f"world.zones=[{{{BOX}, yaw: 45, max_speed: 1}}]"]).warnings
    assert warning.startswith("world.zones[0].yaw: 45 looks like degrees")


def test_giving_way_is_off_unless_a_vehicle_or_the_defaults_ask():
    assert not any(vehicle.gives_way for vehicle in load_scenario("ring").vehicles)
    settings = ["vehicle_defaults.gives_way=true", "vehicles.0.gives_way=false"]
    first, *others = load_scenario("ring", settings).vehicles
    assert not first.gives_way and all(vehicle.gives_way for vehicle in others)
