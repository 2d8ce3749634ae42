"""Cars and omnidirectional drives, in `ssqcqp init --from-nav2`."""

import pytest

from support.nav2_parameters import DWB, MPPI, RPP, following, nodes

TEB = "teb_local_planner::TebLocalPlannerROS"
VECTOR = "vector_pursuit_controller::VectorPursuitController"
OMNI_MPPI = {"plugin": MPPI, "motion_model": "Omni"}
OMNI_DWB = {"plugin": DWB, "max_vel_x": 0.5, "acc_lim_x": 2}
OMNI_DWB |= {"max_vel_y": 0.3, "min_vel_y": -0.2, "acc_lim_y": 1}
SLIDING = {
    "max_velocity": [0.5, 0.4, 2],
    "min_velocity": [-0.5, -0.3, -2],
    "max_accel": [2, 1, 3],
    "max_decel": [-2, -0.8, -3],
}
HYBRID = "nav2_smac_planner::SmacPlannerHybrid"
REEDS_SHEPP = {"plugin": HYBRID, "motion_model_for_search": "REEDS_SHEPP"}
REEDS_SHEPP |= {"minimum_turning_radius": 0.7}
LATTICE = {"plugin": "nav2_smac_planner/SmacPlannerLattice"}
LATTICE |= {"lattice_filepath": "5cm_resolution/0.5m_turning_radius/ackermann/output.json"}
CAR_MPPI = {"plugin": MPPI, "motion_model": "Ackermann"}
CAR_RPP = {"plugin": RPP, "use_rotate_to_heading": False, "allow_reversing": True}


@pytest.mark.parametrize(
    ("plugin", "planner", "radius", "reverse"),
    [
        (CAR_MPPI, {}, 0.2, -0.35),
        (CAR_MPPI | {"AckermannConstraints": {"min_turning_r": 0.9}}, REEDS_SHEPP, 0.9, -0.35),
        (CAR_MPPI | {"AckermannConstraints": {"min_turning_r": 0.3}}, REEDS_SHEPP, 0.7, -0.35),
        (CAR_MPPI, {"plugin": HYBRID}, 0.4, 0),
        (
            {"plugin": MPPI, "motion_model": "own"}
            | {"own": {"plugin": "mppi::AckermannMotionModel", "min_turning_r": 1.1}},
            {},
            1.1,
            -0.35,
        ),
        (CAR_RPP, REEDS_SHEPP, 0.7, -0.5),
        (CAR_RPP, REEDS_SHEPP | {"motion_model_for_search": "DUBIN"}, 0.7, 0),
        (CAR_RPP | {"allow_reversing": False}, REEDS_SHEPP, 0.7, 0),
        (CAR_RPP, LATTICE, 0.5, 0),
        (CAR_RPP, LATTICE | {"allow_reverse_expansion": True}, 0.5, -0.5),
        ({"plugin": TEB, "min_turning_radius": 0.5, "max_vel_y": 0.3}, {}, 0.5, -0.2),
        (CAR_RPP, {}, 0, -0.5),
        ({"plugin": RPP}, REEDS_SHEPP, 0, 0),
        ({"plugin": VECTOR, "min_turning_radius": 0.5}, {}, 0, 0),
        ({"plugin": MPPI, "AckermannConstraints.min_turning_r": 1}, {"plugin": HYBRID}, 0, -0.35),
    ],
)
def test_a_robot_that_nav2_never_spins_is_a_car(draft, plugin, planner, radius, reverse):
    robot = draft(following(**plugin) | nodes(planner_server={"GridBased": planner})).robot
    assert (robot.turning_radius, robot.min_speed, robot.lateral_speed) == (radius, reverse, 0)


def test_a_car_with_no_stated_turn_rate_may_take_full_lock_at_top_speed(draft):
    done = draft(following(**CAR_RPP) | nodes(planner_server={"GridBased": REEDS_SHEPP}))
    assert done.robot.max_yaw_rate == pytest.approx(0.5 / 0.7, abs=1e-3)


def test_a_base_that_takes_a_steering_angle_is_warned_of_first(draft):
    keys = {"min_turning_radius": 1, "wheelbase": 0.4, "cmd_angle_instead_rotvel": True}
    done = draft(following(plugin=TEB, **keys))
    assert done.robot.wheelbase == 0.4 and "checked:\n# - DO NOT DRIVE" in done.text


def test_an_unknown_motion_model_is_said(draft):
    done = draft(following(plugin=MPPI, motion_model="Tricycle"))
    assert "Tricycle" in done.notes
    assert "CHECK" in next(line for line in done.text.splitlines() if "drive: diff" in line)


@pytest.mark.parametrize(
    ("plugin", "lateral", "accel"),
    [
        (OMNI_MPPI, 0.5, 3),
        (OMNI_MPPI | {"vy_max": 0.8, "ay_max": 1}, 0.8, 1),
        ({"plugin": MPPI, "motion_model": "own", "own.plugin": "mppi::OmniMotionModel"}, 0.5, 3),
        ({"plugin": MPPI, "motion_model": "DiffDrive", "vy_max": 0.5, "ay_max": 1}, 0, 3),
        ({"plugin": MPPI, "vy_max": 0.5, "max_vel_y": 0.5}, 0, 3),
        (OMNI_DWB, 0.2, 1),
        (OMNI_DWB | {"max_speed_xy": 0.1}, 0.1, 1),
        (OMNI_DWB | {"max_vel_y": 0}, 0, 2),
        ({"plugin": TEB, "max_vel_y": 0.3}, 0.3, 0.5),
        ({"plugin": "own::Own", "max_vel_y": 0.3}, 0.3, None),
        ({"plugin": "own::Own", "vy_max": 0.3}, 0, None),
        ({"plugin": RPP, "max_vel_y": 0.3}, 0, None),
    ],
)
def test_a_robot_is_an_omni_if_its_controller_slides(draft, plugin, lateral, accel):
    done = draft(following(**plugin))
    assert (done.robot.lateral_speed, done.robot.max_accel) == (lateral, accel)
    assert "omnidirectional" not in done.notes


def test_the_smoother_tightens_an_omni_s_limits(draft):
    smoother = SLIDING | {"deadband_velocity": [0.02, 0.04, 0.1]}
    robot = draft(following(**OMNI_MPPI) | nodes(velocity_smoother=smoother)).robot
    assert (robot.lateral_speed, robot.max_accel, robot.deadband) == (0.3, 0.8, (0.04, 0.1))
    smoother["deadband_velocity"] = [0.3, 0, 0]
    assert "left out" in draft(following(**OMNI_MPPI) | nodes(velocity_smoother=smoother)).notes


@pytest.mark.parametrize(
    ("plugin", "others", "cause"),
    [
        (OMNI_MPPI | {"vy_max": 0}, {}, "FollowPath.vy_max"),
        (OMNI_DWB | {"min_vel_y": 0}, {}, "FollowPath.min_vel_y"),
        (OMNI_MPPI, {"velocity_smoother": SLIDING | {"max_velocity": [1, 0, 1]}}, "max_velocity"),
        (OMNI_MPPI, {"velocity_smoother": SLIDING | {"max_accel": None}}, "default for velocity"),
        ({"plugin": RPP}, {"amcl": {"robot_model_type": "nav2_amcl::OmniMotionModel"}}, "never"),
    ],
)
def test_an_omni_that_nav2_does_not_slide_stays_differential_with_the_cause(
    draft, plugin, others, cause
):
    done = draft(following(**plugin) | nodes(**others))
    notes = " ".join(done.notes.split())
    assert done.robot.drive == "differential" and cause in notes and "`drive: omni`" in notes


def test_an_omni_that_is_localised_as_a_differential_is_marked(draft):
    amcl = {"robot_model_type": "nav2_amcl::DifferentialMotionModel"}
    text = draft(following(**OMNI_MPPI) | nodes(amcl=amcl)).text
    assert "CHECK" in next(line for line in text.splitlines() if "drive: omni" in line)
