"""The keys of footprints and cars."""

import pytest
import shapely

from ssqcqp_ros import InputError, load_scenario
from ssqcqp_ros.world.scenario import Scenario
from ssqcqp_ros.world.scenario_file import differences, with_changes, with_settings

BOX = "[[0.4, 0.3], [-0.2, 0.3], [-0.2, -0.3], [0.4, -0.3]]"
CORNERS = (0.4, 0.3), (-0.2, 0.3), (-0.2, -0.3), (0.4, -0.3)
CAR = "drive: ackermann, min_turning_radius: 1"


@pytest.fixture
def load(tmp_path):
    def load(own="", defaults="", world=""):
        (path := tmp_path / "fleet.yaml").write_text(
            f"world: {{{world}}}\nvehicle_defaults: {{{defaults}}}\n"
            f"vehicles: [{{name: cart, {own}}}]"
        )
        return load_scenario(path)

    return load


@pytest.mark.parametrize(
    "written",
    [
        BOX,
        f"'{BOX}'",
        '"[ [4e-1,.3],[-.2,.3], [-.2,-.3],[.4,-.3] ]"',
        "[[0.4, 0.3], [0.4, -0.3], [-0.2, -0.3], [-0.2, 0.3], [-0.2, 0.3], [0.4, 0.3]]",
    ],
)
def test_every_spelling_gives_the_same_body(load, written):
    scenario = load(f"footprint: {written}")
    (cart,) = scenario.vehicles
    assert (cart.footprint, cart.radius, scenario.warnings) == (CORNERS, 0.5, ())


def test_a_footprint_may_be_concave_and_is_never_recentred(load):
    corners = [[1, 0], [3, 0], [3, 1], [2, 0.2], [1, 1]]
    (cart,) = load(f"footprint: {corners}").vehicles
    assert shapely.Polygon(cart.footprint).equals(shapely.Polygon(corners))


@pytest.mark.parametrize(
    ("own", "words"),
    [
        ("footprint: [[0, 0], [1, 1], [1, 0], [0, 1]]", "crosses itself"),
        ("footprint: [[0, 0], [1, 1], [0, 0]]", "fewer than three"),
        ("footprint: [[0, 0], [1, 1], [2, 2]]", "no area"),
        ("footprint: [[0, 0], [600, 0], [0, 250]]", "write metres"),
        ("footprint: [[0, 0], [1, 0], [0, .nan]]", "not finite"),
        ("footprint: [0, 0, 1, 0, 0, 1]", "is not [x, y]"),
        ("footprint: '[[0, 0], [1'", "not a list of corners"),
        (f"footprint: {[[x / 10, x * x / 1000] for x in range(65)]}", "the limit is 64"),
        (f"footprint: {BOX}, radius: 1", "both radius and footprint"),
        ("drive: ackermann", "needs min_turning_radius"),
        (f"{CAR}, max_steer_rate: 1", "needs wheelbase"),
    ],
)
def test_a_refusal_names_the_vehicle_and_the_cause(load, own, words):
    with pytest.raises(InputError) as caught:
        load(own)
    assert words in str(caught.value) and "cart" in str(caught.value)


def test_a_car_under_a_drift_is_refused(load):
    with pytest.raises(InputError, match=r"cart is a car.*world\.drift"):
        load(CAR, world="drift: [0.1, 0]")


@pytest.mark.parametrize(
    ("own", "defaults", "size"),
    [
        ("radius: 0.1", f"footprint: {BOX}", (0.1, None)),
        (f"footprint: {BOX}", "radius: 2", (0.5, CORNERS)),
        ("", f"footprint: {BOX}", (0.5, CORNERS)),
        ("radius: 0.1, footprint: '[]'", f"footprint: {BOX}", (0.1, None)),
    ],
)
def test_a_size_on_a_vehicle_replaces_either_default(load, own, defaults, size):
    scenario = load(own, defaults)
    assert (scenario.vehicles[0].radius, scenario.vehicles[0].footprint) == size
    assert Scenario.model_validate_json(scenario.model_dump_json()) == scenario


def test_a_change_of_one_size_displaces_the_other(load):
    disc, cart = load("radius: 0.1"), load(f"footprint: {BOX}")
    assert with_settings(disc, [f"vehicles.cart.footprint={BOX}"]) == cart
    assert with_settings(cart, ["vehicles.cart.radius=0.1"]) == disc
    for old, new in ((disc, cart), (cart, disc)):
        assert with_changes(old, differences(old, new), "") == new


@pytest.mark.parametrize("key", ["min_turning_radius", "wheelbase", "max_steer_rate"])
def test_a_key_of_cars_on_another_drive_draws_a_warning(load, key):
    (warning,) = load(f"{key}: 1").warnings
    assert key in warning and "drive: ackermann" in warning
