"""What the tracker makes of scans and clouds, from a robot that drives."""

import numpy as np
import pytest

from ssqcqp_ros import LaserScan, Odometry, PointCloud
from ssqcqp_ros.knowledge.knowledge import Knowledge
from ssqcqp_ros.simulation.closed_loop import ClosedLoop

from support.fleets import box, circle, fleet
from support.people import among, walker

TRIP = [0, 0, 0], [6, 0]
NOISY = {"position_noise": 0.02, "yaw_noise": 0.01}


def movers_of(scenario, seconds):
    loop, movers = ClosedLoop(scenario), []
    while loop.run.time < seconds:
        loop.step()
        movers.append(loop.planner.adopted.situation.movers)
    return movers


def unmapped(*things):
    return {"obstacles": [thing | {"mapped": False} for thing in things]}


@pytest.mark.parametrize(
    ("people", "world"),
    [
        ([walker([6, 2], [-4, 2], speed=1.0)], None),
        ([], unmapped(circle(6, 2, 0.25, velocity=[-1, 0]))),
        ([], unmapped(box(6, 2.2, 1.2, 0.6, velocity=[-1, 0]))),
    ],
    ids=["legs", "a body", "a cart"],
)
def test_what_moves_gets_one_track_with_its_velocity(people, world):
    movers = movers_of(among(people, TRIP, world=world, simulation=NOISY), 5)[15:]
    assert np.mean([len(one.discs) == 1 for one in movers]) > 0.9
    velocities = np.concatenate([one.velocities for one in movers])
    assert np.median(np.hypot(*(velocities - [-1, 0]).T)) < 0.2


@pytest.mark.parametrize("seed", range(3))
def test_walls_posts_and_table_legs_do_not_seem_to_move(seed):
    random = np.random.default_rng(seed)
    places = random.uniform([0, 0.9], [8, 3], (16, 2))
    places[::2, 1] *= -1
    things = [circle(x, y, random.uniform(0.015, 0.15)) for x, y in places[:12].tolist()]
    things += [box(x, y, *random.uniform(0.2, 0.8, 2).tolist()) for x, y in places[12:].tolist()]
    scenario = among([], TRIP, world=unmapped(*things), simulation=NOISY | {"seed": seed})
    assert not any(len(one.discs) for one in movers_of(scenario, 9))


@pytest.mark.parametrize("speed", [0.3, 1.0])
def test_the_glint_of_glass_follows_the_scanner_but_does_not_seem_to_move(speed):
    pane = unmapped(box(4, 1.2, 6, 0.02, glass=True))
    scenario = among([], (*TRIP, {"max_speed": speed}), world=pane)
    assert not any(len(one.discs) for one in movers_of(scenario, 7))


@pytest.mark.parametrize("speed", [0.25, 1.0])
def test_a_flat_cart_that_comes_head_on_is_not_taken_for_glass(speed):
    cart = unmapped(box(3 + 2 * speed, 0, 0.4, 0.5, velocity=[-speed, 0]))
    movers = movers_of(among([], ([0, 0, 0], None), world=cart), 2)
    assert movers[-1].velocities == pytest.approx(np.array([[-speed, 0]]), abs=0.1)


def test_posts_do_not_seem_to_move_when_a_localiser_corrects_the_pose():
    things = unmapped(*(circle(x, y, 0.1) for x in range(1, 8) for y in (-1.2, 1.5)))
    slip = {"type": "slip", "vehicle": "r0", "loss": [0.3, 0], "veer": 0.05}
    simulation = {"faults": [slip]}
    scenario = among([], (*TRIP, {"localiser": True}), world=things, simulation=simulation)
    assert not any(len(one.discs) for one in movers_of(scenario, 9))


def test_a_dark_bench_of_which_parts_drop_out_does_not_seem_to_move():
    knowledge, random = Knowledge(among([], ([0, 0, 0], None))), np.random.default_rng(0)
    angles, seeming = np.linspace(-1.5, 1.5, 512), 0
    for now in np.arange(1, 31, 0.1).tolist():
        ranges = np.where(abs(angles) < 0.12, 4 / np.cos(angles), np.inf)
        if random.random() < 0.3:
            ranges[(angles > random.uniform(-0.1, 0.1)) == (random.random() < 0.5)] = np.inf
        knowledge.observe(Odometry("r0", now, (0.0, 0.0, 0.0), (0.0, 0.0), 0.0), now)
        knowledge.observe(LaserScan("r0", now, -1.5, 3 / 511, 0.1, 5.6, ranges), now)
        seeming += len(knowledge.situation(now).movers.discs)
    assert seeming == 0


def test_a_track_lasts_while_its_person_passes_behind_a_pillar():
    people, world = [walker([4, -3], [4, 4])], unmapped(circle(2.5, 0, 0.25))
    movers = movers_of(among(people, ([0, 0, 0], None), world=world), 4.5)[10:]
    assert all(len(one.discs) == 1 for one in movers)
    truth = [(4, -3 + 0.12 * (tick + 11)) for tick in range(len(movers))]
    assert np.abs([one.discs[0, :2] for one in movers] - np.array(truth)).max() < 0.35


def test_someone_who_stops_becomes_a_fixed_obstacle_and_leaves_no_trail():
    loop = ClosedLoop(among([walker([3, -3], [3, 0], then="stay")], ([0, 0, 0], None)))
    while loop.run.time < 6:
        loop.step()
    situation = loop.planner.adopted.situation
    assert not len(situation.movers.discs)
    assert situation.bystanders[:, :2] == pytest.approx(np.array([[3, 0]]), abs=0.15)
    assert len(situation.points) and np.hypot(*(situation.points - [3, 0]).T).max() < 0.3


@pytest.mark.parametrize("speed", [0, 1])
def test_a_cloud_shows_who_walks(speed):
    sensors = [{"topic": "points", "type": "cloud", "heights": [0.05, 1.5]}]
    knowledge = Knowledge(fleet((None, None, {"sensors": sensors})))
    angles = np.linspace(-0.7, 0.7, 300)
    for tick in range(1, 20):
        now = tick / 10
        centre = complex(3, speed * (now - 1)) / np.exp(1j * angles)
        depth = 0.22**2 - centre.imag**2
        ranges = np.where(depth > 0, centre.real - np.sqrt(np.abs(depth)), 5 / np.cos(angles))
        x, y = ranges * np.cos(angles), ranges * np.sin(angles)
        points = np.concatenate([np.column_stack([x, y, 0 * x + z]) for z in (0.3, 0.6, 0.9)])
        knowledge.observe(Odometry("r0", now, (0, 0, 0)), now)
        knowledge.observe(PointCloud("r0", now, points), now)
        movers = knowledge.situation(now).movers
    assert movers.velocities == pytest.approx(np.array([[0, 1]] * speed).reshape(-1, 2), abs=0.15)
