import math
import tracemalloc

import numpy as np
import pytest

from ssqcqp_ros.simulation.contacts import ContactCheck, ContactWatch, Gap
from ssqcqp_ros.simulation.run import Run
from ssqcqp_ros.simulation.trace import Trace

from support.fleets import FORK, OMNI, PI, box, circle, fleet


def drive(scenario, twists, until):
    run = Run(scenario)
    for tick in range(round(until / scenario.planner.period)):
        for index, twist in enumerate(twists):
            run.bodies.command(index, twist, run.time)
        run.advance_to((tick + 1) * scenario.planner.period)
    return run


def test_a_held_twist_drives_an_exact_circle_plus_the_drift():
    run = drive(fleet(([0, 0, 0], None), world={"drift": [0.1, 0]}), [(1.0, PI / 2, 0.0)], 1.0)
    assert run.bodies.poses[0] == pytest.approx([2 / PI + 0.1, 2 / PI, PI / 2])


def test_an_omni_slides_on_an_exact_arc_and_a_differential_ignores_the_lateral_speed():
    run = drive(fleet(([0, 0, 0], None, OMNI), ([0, 5, 0], None)), [(1.0, PI / 2, 0.5)] * 2, 1.0)
    expected = [[1 / PI, 3 / PI, PI / 2], [2 / PI, 5 + 2 / PI, PI / 2]]
    assert run.bodies.poses == pytest.approx(np.array(expected))
    assert [each.velocity for each in run.sensors.odometry(1.0)] == [(1.0, 0.5), (1.0, 0.0)]


@pytest.mark.parametrize(("speed", "still"), [(0.014, True), (0.015, False)])
def test_a_dwell_goes_by_the_whole_speed(speed, still):
    keys = OMNI | {"goals": [[0, 0], [0, 0]], "dwell": 0.3}
    assert drive(fleet(([0, 0, 0], None, keys)), [(speed, 0.0, speed)], 0.5).arrived == still


@pytest.mark.parametrize(
    ("lateral", "drift", "over"), [(0, 0, True), (0.04, 0, False), (0.04, -0.04, True)]
)
def test_a_body_that_slides_over_the_floor_is_not_at_rest(lateral, drift, over):
    scenario = fleet(([0, 0, 0], None, OMNI), world={"drift": [0, drift]})
    run = drive(scenario, [(0.0, 0.0, lateral)], 0.5)
    assert (run.arrived, run.over) == (1, over)


def test_contact_on_the_bulge_of_a_sideways_arc_is_seen():
    """Half a circle of radius 1 in one period, whose chord is clear."""
    scenario = fleet(([0, 0, 0], None, OMNI), world={"obstacles": [circle(-1, 1.25, 0.1)]})
    assert "touched" in drive(scenario, [(0.0, 10 * PI, 10 * PI)], 0.1).contact


def test_commands_act_after_their_delay():
    run = drive(
        fleet(([0, 0, 0], None), simulation={"command_delay": 0.25}), [(1.0, 0.0, 0.0)], 1.0
    )
    assert run.bodies.poses[0, 0] == pytest.approx(0.75)


def test_a_lagging_body_approaches_its_command_exponentially():
    run = drive(fleet(([0, 0, 0], None), simulation={"lag": 0.3}), [(1.0, 0.0, 0.0)], 0.3)
    assert run.bodies.twists[0, 0] == pytest.approx(1 - math.exp(-1))


def test_a_command_lapses():
    run = drive(fleet(([0, 0, 0], None)), [(1.0, 0.0, 0.0)], 0.1)
    for tick in range(2, 20):
        run.advance_to(0.1 * tick)
    assert run.bodies.twists[0, 0] == 0 and 0.59 < run.bodies.poses[0, 0] < 0.71


def test_noise_is_seeded_and_has_the_stated_spread():
    def samples(seed):
        run = Run(
            fleet(
                ([0, 0, 0], None),
                simulation={"seed": seed, "position_noise": 0.01, "yaw_noise": 0.05},
            )
        )
        return np.array([run.sensors.odometry(0.0)[0].pose for _ in range(1000)])

    assert np.array_equal(samples(1), samples(1)) and not np.array_equal(samples(1), samples(2))
    assert samples(1).std(axis=0) == pytest.approx([0.01, 0.01, 0.05], rel=0.1)


@pytest.mark.parametrize(
    ("world", "others", "touched"),
    [
        ({"obstacles": [circle(1, 0.29, 0.1)]}, [], "obstacle 0"),
        ({"obstacles": [box(1, 0, 0.01, 1)]}, [], "obstacle 0"),
        ({"obstacles": [circle(1, -1, 0.1, velocity=[0, 20])]}, [], "obstacle 0"),
        ({}, [([1, 0.39, 0], None)], "r1"),
        ({"obstacles": [circle(1, 0.31, 0.1)]}, [], None),
    ],
)
def test_contact_between_two_samples_is_seen(world, others, touched):
    run = drive(fleet(([0, 0, 0], None), *others, world=world), [(20.0, 0.0, 0.0)], 0.1)
    assert run.contact == (touched and f"r0 touched {touched} at 0.00 s")


@pytest.mark.parametrize("seed", range(12))
def test_skipping_measurements_never_changes_the_least_gap(seed):
    random = np.random.default_rng(seed)
    mover, visitor = circle(-4, 0, 0.2, velocity=[2, 0]), circle(0, -1, 0.3, when=[[2, 3]])
    world = {"obstacles": [box(0, 2, 3, 0.1), visitor, *[mover] * (seed % 2)]}
    scenario = fleet(
        *[([0, 0, 0], None)] * 2, ([0, 0, 0], None, FORK if seed > 7 else {}), world=world
    )
    check, watch, least = ContactCheck(scenario), ContactWatch(scenario), Gap()
    velocities = random.normal(0, 0.1, (3, 101, 3)).cumsum(axis=1)
    paths = random.uniform(-2, 2, (3, 1, 3)) + 0.04 * velocities.cumsum(axis=1)
    for step in range(100):
        stretch = paths[:, step : step + 2], 0.04 * np.array([step, step + 1])
        watch.follow(*stretch)
        least = min(least, check.least_gap(*stretch))
        assert watch.least == least


@pytest.mark.parametrize("far_off", [0, 100])
def test_a_scan_measures_walls_circles_and_other_vehicles(far_off):
    world = {"obstacles": [box(2, 0, 1, 1), circle(0, 3, 1), *[circle(0, -9, 1)] * far_off]}
    run = Run(fleet(([0, 0, 0], None, {"scan": {"beams": 4}}), ([-1, 0, 0], None), world=world))
    assert run.sensors.scans(0.0, 0.0)[0].ranges == pytest.approx([0.8, math.inf, 1.5, 2.0])


@pytest.mark.parametrize(("body", "last"), [({}, "omega"), (OMNI, "lateral")])
def test_a_trace_reads_back_as_written(tmp_path, body, last):
    scenario = fleet(([0, 0, 0], None), ([0, 3, 1], None, body))
    run = drive(scenario, [(0.3, 0.2, 0.0), (0.1, -1, 0.2)], 1.0)
    run.finish()
    run.trace.write(tmp_path / "trace.csv")
    trace = Trace.read(tmp_path / "trace.csv")
    assert (tmp_path / "trace.csv").read_text().splitlines()[0].endswith(last)
    assert (trace.names, trace.times[-1], trace.slides) == (["r0", "r1"], 1.0, bool(body))
    assert np.array(trace.states) == pytest.approx(np.array(run.trace.states), abs=1e-7)


def test_a_long_trace_is_not_kept_in_memory():
    trace, poses = Trace([f"r{index}" for index in range(500)]), np.ones((500, 3))
    tracemalloc.start()
    for step in range(1000):
        trace.add(step / 10, step * poses, poses)
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held < trace.states.nbytes / 20
    assert trace.times[-1] == 99.9 and trace.states[:, 7, 0].tolist() == list(range(1000))
