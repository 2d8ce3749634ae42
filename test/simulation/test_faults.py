import math

import numpy as np
import pytest

from ssqcqp_ros.bags import store
from ssqcqp_ros.errors import InputError
from ssqcqp_ros.knowledge.observations import LaserScan, Localisation, Odometry, Removal, Sighting
from ssqcqp_ros.messages import decode
from ssqcqp_ros.messages.encode import Encoder
from ssqcqp_ros.messages.sensed import sensed
from ssqcqp_ros.simulation.closed_loop import ClosedLoop
from ssqcqp_ros.simulation.contacts import check_starts
from ssqcqp_ros.simulation.run import Run
from ssqcqp_ros.world.scenario import Scenario
from ssqcqp_ros.world.scenario_file import load_scenario

from support.fleets import OMNI, PI, SMOOTH, box, circle, fleet, step_until

SENSING = {"localiser": True, "scan": {"beams": 4}}


def faulty(*faults, body=None, world=None, start=(0, 0, 0), **simulation):
    """r0 has the faults. r1 is sound, and out of its way."""
    faults = [{"vehicle": "r0", **fault} for fault in faults]
    trips = (start, None), ([0, 20, 0], None)
    return fleet(*trips, body=body, world=world, simulation={"faults": faults, **simulation})


def drive(scenario, twist, until):
    """Tell both the same. Return the run, and each reading with the time of its arrival."""
    run, heard = Run(scenario), []
    for tick in range(round(until / 0.1)):
        heard += [(tick / 10, item) for item in run.sensors.readings(run.time, run.time)]
        for index in range(2):
            run.bodies.command(index, twist, run.time)
        run.advance_to((tick + 1) * 0.1)
    return run, heard


def timings(heard, kind, vehicle="r0"):
    return [
        (arrival, round(item.stamp, 6))
        for arrival, item in heard
        if isinstance(item, kind) and item.vehicle == vehicle
    ]


def odometry(run):
    return run.sensors.odometry(run.time)[0]


def test_a_stall_stops_one_base_dead_even_within_a_period():
    run, _ = drive(faulty({"type": "stall", "begin": 0.53}), (1.0, 0.0, 0.0), 1.0)
    assert run.bodies.poses[:, 0] == pytest.approx([0.53, 1.0])
    assert odometry(run).velocity == (0.0, 0.0)


@pytest.mark.parametrize(("body", "strength"), [(SMOOTH, 1.5), (None, 2.0)])
def test_a_released_base_speeds_up_by_its_motors_strength(body, strength):
    scenario = faulty({"type": "stall", "end": 1}, body=body)
    assert drive(scenario, (1.0, 0.0, 0.0), 1.4)[0].bodies.twists[0, 0] == pytest.approx(
        0.4 * strength
    )
    assert drive(scenario, (1.0, 0.0, 0.0), 2.0)[0].bodies.twists[0, 0] == 1.0


def test_a_wrong_gain_shows_in_the_odometry():
    run, _ = drive(faulty({"type": "gain", "factors": [1.25, 0.7]}), (0.4, 1.0, 0.0), 1.0)
    assert run.bodies.twists == pytest.approx(np.array([[0.5, 0.7, 0], [0.4, 1.0, 0]]))
    assert odometry(run).pose == pytest.approx(run.bodies.poses[0])


@pytest.mark.parametrize(
    "scenario",
    [
        faulty({"type": "deadband", "below": [0.1, 0.3]}, body=OMNI),
        faulty(body=OMNI | {"deadband": [0.1, 0.3]}),
    ],
)
@pytest.mark.parametrize(
    ("told", "done"), [((-0.09, 0.3, 0.1), [0, 0.3, 0.1]), ((-0.1, 0.29, -0.09), [-0.1, 0, 0])]
)
def test_a_deadband_swallows_each_small_command_on_its_own(scenario, told, done):
    assert drive(scenario, told, 0.1)[0].bodies.twists[0].tolist() == done


def test_slipping_wheels_count_the_commanded_motion_while_the_body_strays():
    slip = {"type": "slip", "loss": [0.2, 0], "veer": 0.5, "end": 1}
    run, _ = drive(faulty(slip, start=(1, 2, 0)), (1.0, 0.0, 0.0), 2.0)
    assert odometry(run).pose == pytest.approx((3, 2, 0))
    arc = 1 + 2 * math.sin(0.4), 2 + 2 * (1 - math.cos(0.4))
    assert run.bodies.poses[0] == pytest.approx(
        [arc[0] + math.cos(0.4), arc[1] + math.sin(0.4), 0.4]
    )


@pytest.mark.parametrize(
    ("faults", "lag"),
    [
        ([{"type": "stall", "begin": 0.2, "end": 0.7}], 0),
        ([{"type": "gain", "factors": [1.25, 0.7]}], 0),
        ([{"type": "slip", "loss": [0.2, 0.1], "veer": 0.5}], 0),
        ([], 0.3),
    ],
)
def test_faults_and_lag_treat_a_slide_as_a_drive_turned_by_a_right_angle(faults, lag):
    keys = {"body": OMNI | SMOOTH, "lag": lag}
    ahead, _ = drive(faulty(*faults, start=(0, 0, PI / 2), **keys), (0.8, 0.5, 0.0), 1.0)
    aside, _ = drive(faulty(*faults, **keys), (0.0, 0.5, 0.8), 1.0)
    assert aside.bodies.poses[0] == pytest.approx(ahead.bodies.poses[0] - (0, 0, PI / 2))
    assert odometry(aside).pose[:2] == pytest.approx(odometry(ahead).pose[:2])
    assert odometry(aside).velocity == odometry(ahead).velocity[::-1] != (0, 0)


def test_odometry_counts_on_from_its_reset():
    reset = {"type": "odom_reset", "begin": 0.75}
    run, _ = drive(faulty(reset, start=(3, 4, 1)), (1.0, 0.0, 0.0), 1.0)
    assert odometry(run).pose == pytest.approx((0.25, 0, 0))


def test_a_reset_at_the_start_misplaces_the_odometry_frame():
    run = Run(faulty({"type": "odom_reset", "to": [1, 0, -0.785]}))
    assert odometry(run).pose == pytest.approx((1, 0, -0.785))


@pytest.mark.parametrize(
    ("sensor", "kind"), [("odom", Odometry), ("localiser", Localisation), ("scan", LaserScan)]
)
def test_a_dropout_silences_one_sensor_of_one_vehicle(sensor, kind):
    dropout = {"type": f"{sensor}_dropout", "begin": 0.5, "end": 1.5}
    _, heard = drive(faulty(dropout, body=SENSING), (0, 0, 0.0), 2.0)
    for other in (Odometry, Localisation, LaserScan):
        sound = timings(heard, other, "r1")
        kept = [item for item in sound if other is not kind or not 0.5 <= item[0] < 1.5]
        assert timings(heard, other) == kept and kept


def test_late_odometry_keeps_its_stamps_and_order_and_catches_up_at_the_end():
    delay = {"type": "odom_delay", "delay": 0.3, "begin": 0.2, "end": 0.7}
    _, heard = drive(faulty(delay), (1.0, 0.0, 0.0), 0.9)
    arrivals = [0, 0.1, 0.5, 0.6, 0.7, 0.7, 0.7, 0.7, 0.8]
    assert timings(heard, Odometry) == [(time, tick / 10) for tick, time in enumerate(arrivals)]
    assert all(item.pose[0] == pytest.approx(item.stamp) for _, item in heard)


def test_a_localiser_gives_true_poses_twice_a_second_however_late():
    faults = {"type": "localiser_delay", "delay": 1.2}, {"type": "odom_reset", "begin": 0.3}
    _, heard = drive(faulty(*faults, body=SENSING, position_noise=0.1), (1.0, 0.0, 0.0), 2.5)
    assert timings(heard, Localisation) == [(1.2, 0), (1.7, 0.5), (2.2, 1.0)]
    fixes = [item for _, item in heard if isinstance(item, Localisation)]
    assert all(fix.pose[0] == pytest.approx(fix.stamp) for fix in fixes)


def test_a_wrong_clock_stamps_all_of_a_vehicles_sensors():
    _, heard = drive(
        faulty({"type": "clock_offset", "offset": -1.2}, body=SENSING), (0, 0, 0.0), 1.0
    )
    assert {type(item) for _, item in heard} == {Odometry, Localisation, LaserScan}
    for arrival, item in heard:
        assert item.stamp - arrival == pytest.approx(-1.2 if item.vehicle == "r0" else 0)


@pytest.mark.parametrize(("reports", "value"), [("zero", 0.0), ("nan", math.nan)])
def test_a_dead_scanner_sends_one_value(reports, value):
    dead = {"type": "scan_dead", "reports": reports, "end": 1}
    run = Run(faulty(dead, body=SENSING, world={"obstacles": [circle(2, 0, 1)]}))
    np.testing.assert_array_equal(run.sensors.scans(0.9, 0.9)[0].ranges, [value] * 4)
    assert run.sensors.scans(1.0, 1.0)[0].ranges[2] == 1.0


@pytest.mark.parametrize(
    ("keys", "near", "far"),
    [
        ({}, -math.inf, math.inf),
        ({"no_return": "zero"}, 0.0, 0.0),
        ({"no_return": "nan", "too_near": "range_min"}, 0.5, math.nan),
        ({"too_near": "nan", "too_far": "range_max"}, math.nan, 3.0),
    ],
)
def test_a_scanner_reports_what_is_out_of_range_in_its_own_way(keys, near, far):
    scan = {"beams": 5, "field_of_view": PI, "range_min": 0.5, "range": 3, **keys}
    world = {"obstacles": [circle(0, -0.5, 0.1), circle(2, 0, 1), circle(0, 4.1, 1)]}
    seen = Run(faulty(body={"scan": scan}, world=world)).sensors.scans(0.0, 0.0)[0]
    assert (seen.angle_min, seen.angle_increment, seen.range_min) == (-PI / 2, PI / 4, 0.5)
    np.testing.assert_array_equal(seen.ranges, [near, far, 1.0, far, far])


def test_each_beam_of_a_sweep_leaves_from_the_pose_of_its_own_time():
    scan = {"beams": 90, "sweep_time": 0.25, "field_of_view": 1, "pose": [0.1, 0, -0.7]}
    world = {"obstacles": [box(3.5, 0, 1, 20, velocity=[-0.5, 0])]}
    run, _ = drive(
        faulty(body={"scan": scan}, world=world, command_delay=0.03), (1.0, 1.0, 0.0), 1.0
    )
    seen = run.sensors.scans(run.time, run.time)[0]
    times = seen.stamp + seen.time_increment * np.arange(90)
    assert times[[0, -1]] == pytest.approx([0.75, 1 - 0.25 / 90])
    yaws = times - 0.03
    angles = yaws - 0.7 + seen.angle_min + seen.angle_increment * np.arange(90)
    hits = np.sin(yaws) + 0.1 * np.cos(yaws) + seen.ranges * np.cos(angles)
    assert hits == pytest.approx(3 - 0.5 * times)


def test_a_sweep_sees_another_vehicle_where_it_was_at_the_time():
    body = {"scan": {"beams": 4, "sweep_time": 0.2}}
    run = Run(fleet(([0, 0, 0], None), ([1, 0, 0], None), body=body))
    run.bodies.command(1, (1.0, 0.0, 0.0), 0.0)
    run.advance_to(0.5)
    assert run.sensors.scans(0.5, 0.5)[0].ranges[2] == pytest.approx(0.8 + 0.4)


@pytest.mark.parametrize(
    ("when", "contact"),
    [
        ([[0, 0.69]], None),
        ([[0, 0.72]], "0.70"),
        ([[0, 0.1], [1.03, 1.04]], "1.03"),
        ([[1.31, None]], None),
    ],
)
def test_an_obstacle_can_be_touched_only_while_it_is_there(when, contact):
    run, _ = drive(
        faulty(world={"obstacles": [circle(1, 0, 0.1, when=when)]}), (1.0, 0.0, 0.0), 2.0
    )
    assert run.contact == (contact and f"r0 touched obstacle 0 at {contact} s")


def test_scans_and_markers_show_an_obstacle_only_while_it_is_there():
    world = {"obstacles": [circle(2, 0, 1, when=[[1, 2]])]}
    sensors = Run(faulty(body=SENSING, world=world)).sensors
    for time, kind, distance in [(0, Removal, math.inf), (1, Sighting, 1), (2, Removal, math.inf)]:
        assert sensors.scans(time, time)[0].ranges[2] == distance
        assert isinstance(sensors.obstacles(time, time, fixed_too=False).changes[0], kind)


def test_the_planner_learns_of_such_an_obstacle_by_its_markers_and_not_from_the_file():
    loop = ClosedLoop(faulty(world={"obstacles": [circle(2, 0, 1, when=[[0.3, 0.6]])]}))
    for time, count in [(0.3, 0), (0.6, 1), (0.9, 0)]:
        step_until(loop, time)
        assert len(loop.planner.knowledge.situation(time).floor.shapes) == count


def test_poses_and_removals_survive_as_messages():
    encoder, fix = Encoder(store.make, "map"), Localisation("r0", -1.25, (1, 2, 0), "map")
    topic, _, message = sensed(encoder, fix)
    assert (topic, decode.localisation("r0", message)) == ("r0/pose", fix)
    run = Run(faulty(world={"obstacles": [circle(2, 0, 1, when=[[1, 2]])]}))
    gone = run.sensors.obstacles(0.0, 0.0, fixed_too=True)
    assert decode.obstacles(sensed(encoder, gone).message) == gone


def test_faults_can_be_set_and_survive_a_dump():
    settings = [
        "simulation.faults=[{type: scan_dead, vehicle: west1, reports: nan}]",
        "simulation.faults.0.end=3",
        "vehicle_defaults.scan={too_near: -inf, too_far: inf}",
        "world.obstacles.0.when=[[1, 2], [3, null]]",
    ]
    scenario = load_scenario("doorway", settings)
    assert scenario.simulation.faults[0].until == 3
    assert Scenario.model_validate_json(scenario.model_dump_json()) == scenario


def one(keys):
    return f"simulation.faults=[{{vehicle: west1, {keys}}}]"


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        (one("type: stal"), r"faults\[0\]: type 'stal' is not known; use one of 'stall'"),
        (one("begin: 1"), r"faults\[0\]: has no `type`"),
        (one("type: deadband"), r"faults\[0\].below: is missing"),
        (one("type: stall, begin: 3, end: 2"), r"faults\[0\]: end 2 is not after begin 3"),
        (one("type: odom_reset, end: 2"), "unknown key 'end'"),
        (one("type: odom_delay, delay: -1"), r"faults\[0\].delay: .* is too low"),
        (one("type: scan_dead"), "west1 has no scanner"),
        (one("type: localiser_dropout"), "west1 has no localiser"),
        ("simulation.faults=[{type: stall, vehicle: west}]", "vehicle: there is no vehicle 'west'"),
        (f"simulation.faults=[&a {{type: stall, vehicle: a}}{', *a' * 1000}]", "limit is 1000"),
        ("world.obstacles.0.when=[[2, 1]]", r"obstacles\[0\].when: \[2, 1\] is empty"),
        ("vehicles.west1.scan={range_min: 6}", "range_min leaves nothing to see"),
        ("vehicles.west1.scan={field_of_view: 270}", "field_of_view: .* is above the limit"),
    ],
    ids=lambda text: text[-40:],
)
def test_a_fault_that_makes_no_sense_is_refused(setting, message):
    with pytest.raises(InputError, match=message):
        check_starts(load_scenario("doorway", [setting]), "doorway")
