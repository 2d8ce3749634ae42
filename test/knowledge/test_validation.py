"""Mistakes in a program that uses the planner."""

import numpy as np
import pytest

from ssqcqp_ros import (
    Detection,
    Detections,
    Goal,
    Goals,
    InputError,
    LaserScan,
    Localisation,
    Odometry,
    Planner,
)

from support.fleets import fleet


@pytest.mark.parametrize(
    ("observation", "field"),
    [
        (Odometry("r0", 0.0, (1, 2)), "Odometry.pose"),
        (Odometry("r0", "now", (1, 2, 3)), "Odometry.stamp"),
        (Odometry("r0", 0.0, (1, 2, 3), 0.5), "Odometry.velocity"),
        (Odometry(["r0"], 0.0, (1, 2, 3)), "Odometry.vehicle"),
        (Localisation("r0", 0.0, "123"), "Localisation.pose"),
        (Goal("r0", None), "Goal.pose"),
        (Goals("r0", (1, 2)), "Goals.poses"),
        (Goals("r0", [(1, 2)], "long"), "Goals.dwell"),
        (LaserScan("r0", 0.0, None, 0.1, 0.1, 5.0, [1.0]), "LaserScan.angle_min"),
        (Detections(0.0, [(1, 2)]), "Detections.detections"),
        (Detections(0.0, Detection(1, 2)), "Detections.detections"),
        (Detections(0.0, [Detection(1, "2")]), "Detection.y"),
        (Detections(0.0, [Detection(1, 2, velocity=1.0)]), "Detection.velocity"),
        (Detections(0.0, [Detection(1, 2, id=[1])]), "Detection.id"),
    ],
)
def test_a_field_of_the_wrong_form_is_named(observation, field):
    with pytest.raises(InputError, match=field):
        Planner(fleet((None, None))).observe(observation, 0.0)


def test_arrays_and_their_numbers_are_of_the_right_form():
    planner = Planner(fleet((None, None)))
    planner.observe(Odometry("r0", np.float32(0), np.zeros(3), np.zeros(2), np.int64(0)), 0)
    planner.observe(Goals("r0", np.array([[1, 0], [2, 0]])), 0)
    assert planner.tick(0).commands[0].goals_left == 2


def test_a_path_in_place_of_a_scenario_and_a_time_that_is_none_are_named():
    with pytest.raises(InputError, match="load_scenario"):
        Planner("fleet.yaml")
    with pytest.raises(InputError, match="now"):
        Planner(fleet((None, None))).tick(None)


@pytest.mark.parametrize("thing", [None, [Goal("r0", (1, 0))]])
def test_what_is_no_observation_draws_a_warning(thing):
    planner = Planner(fleet((None, None)))
    planner.observe(thing, 0.0)
    assert f"{type(thing).__name__} is no observation" in planner.tick(0.0).warnings[0]
