import math

import numpy as np
import pytest
import shapely

from ssqcqp_ros.knowledge.observations import Broadcast, Odometry
from ssqcqp_ros.knowledge.peers.commitment import Commitment, Head
from ssqcqp_ros.knowledge.peers.messages import Lease, Notice, pack, unpack
from ssqcqp_ros.onboard import right_of_way
from ssqcqp_ros.onboard.crossings import Crossings
from ssqcqp_ros.onboard.peers import planner_for
from ssqcqp_ros.simulation.onboard_loop import OnboardLoop

from support.fleets import CART, PI, SMOOTH, assert_succeeds, box, fleet, ring, step_until

HEAD_ON = ([-1.5, 0, 0], [1.5, 0]), ([1.5, 0, PI], [-1.5, 0])
DOOR = {
    "bounds": {"x": [-3, 3], "y": [-2, 2]},
    "obstacles": [box(0, 1.4, 0.2, 2), box(0, -1.4, 0.2, 2)],
}
BAD_LINK = {"link_delay": 0.2, "link_loss": 0.3}


def onboard(*trips, **keys):
    return OnboardLoop(fleet(*trips, onboard=True, **keys))


@pytest.mark.sweep
@pytest.mark.parametrize("link", [{}, BAD_LINK], ids=["good link", "bad link"])
@pytest.mark.parametrize(
    ("trips", "world"),
    [(HEAD_ON, None), (ring(4, 1.5), None), (HEAD_ON, DOOR)],
    ids=["head-on", "crossing", "doorway"],
)
def test_meetings_resolve(trips, world, link):
    assert_succeeds(onboard(*trips, world=world, body=SMOOTH, simulation=link))


def test_a_parked_vehicle_leaves_a_doorway_and_comes_back():
    assert_succeeds(onboard(HEAD_ON[0], ([0, 0, 0], [0, 0]), world=DOOR))


@pytest.mark.sweep
@pytest.mark.parametrize(("seed", "body"), [(0, {}), (1, {}), (2, {}), (3, CART)])
def test_safety_rests_on_the_claims_alone(seed, body, monkeypatch):
    """With no right of way all drive at the middle at once, over a link that loses half."""
    monkeypatch.setattr(right_of_way, "crossings_of", lambda *_: Crossings(math.inf, "", []))
    link = {"link_delay": 0.3, "link_loss": 0.5, "seed": seed, "duration": 14}
    loop = onboard(*ring(4, 1.6 if body else 1.0), body=SMOOTH | body, simulation=link)
    outcome = loop.complete().outcome
    assert outcome.contact is None and 0.04 < outcome.min_gap < 0.35


@pytest.mark.sweep
@pytest.mark.parametrize("cut", [1.4, 2.5, 4.0])
def test_with_the_link_cut_each_comes_to_rest_inside_its_last_lease(cut):
    loop = onboard(*ring(4, 2.5), body=SMOOTH)
    step_until(loop, cut)
    loop.link.loss = 1.0
    leases = [
        unpack(loop.planners[f"r{i}"].adopted.commitment, f"r{(i + 1) % 4}")[-1].lease
        for i in range(4)
    ]
    step_until(loop, cut + 6)
    assert loop.run.contact is None and not loop.run.bodies.twists.any()
    assert all(command.status.value in ("waiting", "blocked") for command in loop.commands)
    for lease, pose in zip(leases, loop.run.bodies.poses, strict=True):
        floor = shapely.LineString(np.reshape(lease.capsule[:4], (2, 2))).buffer(lease.capsule[4])
        assert floor.contains(shapely.Point(pose[:2]).buffer(0.2))
    loop.link.loss = 0.0
    assert_succeeds(loop)


def test_a_majority_drives_on_round_one_that_has_left():
    loop = onboard(HEAD_ON[0], ([0, 3, 0], [2, 3]), ([0, -0.6, PI / 2], [0, 2]))
    step_until(loop, 2.0)
    send = loop.link.send
    loop.link.send = lambda sender, *rest: sender == 2 or send(sender, *rest)
    step_until(loop, 25)
    assert [command.status.value for command in loop.commands] == ["arrived", "arrived", "waiting"]
    assert "for a receipt" in loop.commands[2].reason and loop.run.contact is None


def test_a_restarted_planner_claims_nothing_until_it_knows_where_it_is():
    loop = onboard(*HEAD_ON)
    step_until(loop, 3.5)
    loop.planners["r0"] = planner_for(loop.run.scenario, "r0")
    loop.delivers = lambda seen: not (isinstance(seen, Odometry) and seen.vehicle == "r0")
    step_until(loop, 5)
    assert loop.planners["r0"].adopted.commitment is None
    loop.delivers = lambda _: True
    assert_succeeds(loop)


def test_the_first_of_a_pair_goes_alone_from_its_start_but_not_after_a_restart():
    loop = onboard(HEAD_ON[0], ([0, 3, 0], [2, 3]), simulation={"link_loss": 1.0})
    assert step_until(loop, 2.5)[-1][0].v > 0
    loop.planners["r0"] = planner_for(loop.run.scenario, "r0")
    assert step_until(loop, 4.5)[-1][0].summary == "waiting: for a receipt from r1"


def test_a_far_vehicle_gets_no_commitments_until_it_is_near():
    trips = ([0, 0, 0], [2, 0]), ([7, 0.3, PI], [-1, 0.3]), ([0, 30, 0], [1, 30])
    loop = onboard(*trips)
    heard = [planner.knowledge.inbox.commitments for planner in loop.planners.values()]
    assert all(command.v > 0 for command in step_until(loop, 1)[-1]) and not any(heard)
    assert_succeeds(loop)
    assert [list(one) for one in heard] == [["r1"], ["r0"], []]


def test_a_program_may_hand_every_message_whole_to_every_other_vehicle():
    loop = onboard(*ring(3, 1.0))

    def hand_round(sender, data, now):
        for planner in loop.planners.values():
            planner.observe(Broadcast(data), now)

    loop.link.send = hand_round
    assert_succeeds(loop)


@pytest.mark.parametrize("version", [1, 2])
def test_beside_an_older_release_all_hold_still_until_it_is_upgraded(version):
    loop = onboard(*ring(3, 1.0))
    send, sent = loop.link.send, []
    head = Head(1, 5, 5, 5, 5, 0.2, 0.3, 0, 0, 0, settled=True)
    old = Commitment.of(
        "r2", head, np.zeros((2, 0)), np.array([[5, 5, 5, 5, 0.3]]), np.zeros((0, 4))
    )
    lease = Lease("r2", 1, 1, 5, 5, (5, 5, 5, 5, 0.3), 0.2, 5.0)
    older = old.data if version == 1 else b"\2" + pack([([], Notice(lease, 3, {}))])[1:]

    def mixed(sender, data, now):
        sent.extend([data] * (sender == 0))
        send(sender, older if sender == 2 else data, now)

    loop.link.send = mixed
    ticks = step_until(loop, 2)
    assert not any(command.v for commands in ticks for command in commands[:2])
    assert all("r2 runs an older release" in command.reason for command in ticks[-1][:2])
    barrier, message = sorted(sent[-2:])
    # Format 2 passes over a claim to all the floor only if its extent is just 10 km.
    assert Commitment(barrier).head.extent > 1e4 and message[0] == 3
    loop.link.send, loop.planners["r2"] = send, planner_for(loop.run.scenario, "r2")
    assert_succeeds(loop)


def test_carts_pass_in_an_aisle_where_the_discs_round_them_could_not():
    aisle = {"obstacles": [box(0, 1.1, 9, 0.2), box(0, -1.1, 9, 0.2)], "bounds": {"x": [-3, 3]}}
    trips = ([-2.5, 0, 0], [2.5, 0, 0]), ([2.5, 0, PI], [-2.5, 0, PI])
    result = assert_succeeds(onboard(*trips, world=aisle, body=SMOOTH | CART))
    assert result.outcome.min_gap > 0.04


def test_carts_park_side_by_side():
    assert_succeeds(onboard(([0, 0.8, 0], [3, 0.36, 0]), ([0, -0.8, 0], [3, -0.36, 0]), body=CART))


def test_visitors_of_one_station_queue_and_none_says_that_it_is_taken():
    trips = [([0, y, 0], None, {"goals": [[2, 0], [0, y]], "dwell": 2}) for y in (-0.8, 0, 0.8)]
    loop, codes = onboard(*trips, body=SMOOTH), set()
    result = loop.complete(lambda _: codes.update(command.code for command in loop.commands))
    assert result.outcome.success and "yielding" in codes and "goal_occupied" not in codes


def test_a_vehicle_that_the_others_scenario_lacks_can_join():
    loop = onboard(*HEAD_ON)
    loop.planners["r0"] = planner_for(fleet(HEAD_ON[0]), "r0")
    assert_succeeds(loop)


def test_of_two_with_the_same_goal_the_farther_says_that_it_is_taken():
    loop = onboard(([-1, 0, 0], [0, 0]), ([2, 0, PI], [0, 0]))
    near, far = step_until(loop, 8)[-1]
    assert (near.summary, far.summary) == ("arrived", "blocked: its goal is taken by r0")


@pytest.mark.sweep
@pytest.mark.parametrize("side", [0, 1, 2, 3])
def test_a_goal_right_beside_a_parked_vehicle_is_reached(side):
    goal = 0.805 * np.array([np.cos(side), np.sin(side)])
    trips = ([0, -1.5, PI / 2], [0, 0]), ([-2, -4, 0], goal.tolist())
    assert_succeeds(onboard(*trips, body=SMOOTH | {"radius": 0.4}, margin=0.01))


def test_bytes_that_are_no_commitment_are_ignored_with_a_warning():
    loop = onboard(*HEAD_ON)
    step_until(loop, 2)
    planner, good = loop.planners["r0"], loop.planners["r1"].adopted.commitment
    for data in (b"", good[:-1], b"\x03" + good[1:]):
        planner.observe(Broadcast(data), loop.run.time)
    assert len(planner.knowledge.warnings.take_fresh()) == 2
    assert_succeeds(loop)
